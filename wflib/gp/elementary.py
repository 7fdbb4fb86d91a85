"""Guarded exp, log, sine and division on `Lanes`, as polynomials that vectorise.

numba compiles `math.exp` and its kin to one library call a row. These reduce the argument to a
small interval and sum a Taylor series there. Against float64, for the same float32 argument:
exp is within 2e-7 relative; log within 3e-7 of max(1, |log x|); sin, cos and tanh within 3e-7.
"""

import math
from typing import Any

from wflib.gp.lanes import (
    biased_exponent,
    inlined,
    low_bits_to_exponent,
    magnitude,
    mantissa,
    multiply_add,
    root,
    where_less,
)
from wflib.gp.operators import ANGLE_LIMIT, COS, EXP, EXP_LIMIT, LOG, SQRT, SQUARE, TANH, TINY

_ROUNDER = 1.5 * 2**23  # Adding this leaves a float32 no bits for a fraction.

# Each constant is split so that its leading parts times a whole number are exact in float32.
_LN2_HEAD = 355 / 512
_LN2_TAIL = math.log(2) - _LN2_HEAD
_PI_HEAD = 201 / 64
_PI_MIDDLE = 507 / 2**19
_PI_TAIL = math.pi - _PI_HEAD - _PI_MIDDLE


@inlined
def divide(a: Any, b: Any) -> Any:
    return where_less(magnitude(b), TINY, 1.0, a / b)


@inlined
def _exp(x: Any) -> Any:
    x = where_less(EXP_LIMIT, x, EXP_LIMIT, where_less(x, -87.0, -87.0, x))
    shifted = multiply_add(x, 1 / math.log(2), _ROUNDER + 127)
    doublings = shifted - (_ROUNDER + 127)
    r = multiply_add(doublings, -_LN2_TAIL, multiply_add(doublings, -_LN2_HEAD, x))
    series = multiply_add(multiply_add(r, 1 / 5040, 1 / 720), r, 1 / 120)
    series = multiply_add(multiply_add(multiply_add(series, r, 1 / 24), r, 1 / 6), r, 1 / 2)
    return multiply_add(multiply_add(series, r, 1.0), r, 1.0) * low_bits_to_exponent(shifted)


@inlined
def _log(x: Any) -> Any:
    x = where_less(magnitude(x), TINY, 1.0, magnitude(x))
    m = mantissa(x)
    doublings = biased_exponent(x) - where_less(m, math.sqrt(2), 127.0, 126.0)
    m = where_less(m, math.sqrt(2), m, m * 0.5)
    s = (m - 1.0) / (m + 1.0)  # log m = 2 artanh s
    s2 = s * s
    series = multiply_add(multiply_add(multiply_add(s2, 2 / 7, 2 / 5), s2, 2 / 3), s2, 2.0)
    # x - x carries an overflow through as NaN, which the bits alone would hide.
    return multiply_add(doublings, math.log(2), multiply_add(series, s, x - x))


@inlined
def sine(x: Any, half_turns: float) -> Any:
    """sin(x + half_turns * pi)."""
    x = where_less(ANGLE_LIMIT, x, ANGLE_LIMIT, where_less(x, -ANGLE_LIMIT, -ANGLE_LIMIT, x))
    whole = multiply_add(x, 1 / math.pi, half_turns) + _ROUNDER - _ROUNDER
    k = whole - half_turns
    r = multiply_add(k, -_PI_TAIL, multiply_add(k, -_PI_MIDDLE, multiply_add(k, -_PI_HEAD, x)))
    odd = magnitude(multiply_add(multiply_add(whole, 0.5, _ROUNDER) - _ROUNDER, -2.0, whole))
    r = r * multiply_add(odd, -2.0, 1.0)
    r2 = r * r
    series = multiply_add(multiply_add(r2, -1 / 39916800, 1 / 362880), r2, -1 / 5040)
    series = multiply_add(multiply_add(series, r2, 1 / 120), r2, -1 / 6)
    return multiply_add(series * r2, r, r)


@inlined
def apply_unary(op: int, x: Any) -> Any:
    if op == SQUARE:
        return x * x
    if op == SQRT:
        return root(magnitude(x))
    if op == LOG:
        return _log(x)
    if op == EXP or op == TANH:  # noqa: SIM109  (a tuple here compiles to a loop)
        grown = _exp(x * (1.0 if op == EXP else 2.0))
        return grown if op == EXP else (grown - 1.0) / (grown + 1.0)
    return sine(x, 0.5 if op == COS else 0.0)
