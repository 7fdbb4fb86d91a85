"""A tree written out: as text, as a Python function and as a SymPy expression."""

import keyword
import re
from collections.abc import Callable, Sequence
from typing import Any

from wflib.gp.operators import ANGLE_LIMIT, EXP_LIMIT, GUARDED, SIGNS, TINY
from wflib.gp.simplify import Ranges, Tree, bounds

_PRECEDENCE = {"add": 1, "sub": 1, "mul": 2, "div": 2}
_HELD_ANGLE = f"min(max(a, -{ANGLE_LIMIT}), {ANGLE_LIMIT})"
_PYTHON_GUARDS = {
    "div": f"def div(a, b):\n    return 1.0 if abs(b) < {TINY} else a / b",
    "square": "def square(a):\n    return a * a",
    "sqrt": "def sqrt(a):\n    return math.sqrt(abs(a))",
    "exp": f"def exp(a):\n    return math.exp(min(a, {EXP_LIMIT}))",
    "log": f"def log(a):\n    return 0.0 if abs(a) < {TINY} else math.log(abs(a))",
    "sin": f"def sin(a):\n    return math.sin({_HELD_ANGLE})",
    "cos": f"def cos(a):\n    return math.cos({_HELD_ANGLE})",
    "tanh": "def tanh(a):\n    return math.tanh(a)",
}
_RESERVED = {*_PYTHON_GUARDS, "math", "value", "formula"}


def rounded(number: float, digits: int = 4) -> str:
    """Trailing zeros stay, so that 1.0002 does not pass for an exact 1."""
    return f"{number:{'' if number.is_integer() else '#'}.{digits}g}".removesuffix(".")


def write(
    tree: Tree, names: Sequence[str], number: Callable[[float], str], signs: dict[str, str]
) -> str:
    """Infix text. An operator that has no entry in `signs` is written as a call."""
    if not isinstance(tree, tuple):
        return number(tree) if isinstance(tree, float) else names[tree]
    name, parts = tree[0], [write(argument, names, number, signs) for argument in tree[1:]]
    if name not in signs:
        return f"{name}({', '.join(parts)})"
    for side, argument in enumerate(tree[1:]):
        is_infix = isinstance(argument, tuple) and argument[0] in signs
        # On the right, equal precedence keeps its brackets too: rounding depends on the order.
        if is_infix and _PRECEDENCE[argument[0]] < _PRECEDENCE[name] + side:
            parts[side] = f"({parts[side]})"
    return f" {signs[name]} ".join(parts)


def _operators_in(tree: Tree) -> set[str]:
    return {tree[0]}.union(*map(_operators_in, tree[1:])) if isinstance(tree, tuple) else set()


def _identifiers(names: Sequence[str]) -> list[str]:
    """Distinct Python names, so that a column's name can never become code."""
    taken: list[str] = []
    for name in names:
        word = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
        word = word if word.isidentifier() else f"x{word}"
        while word in taken or word in _RESERVED or keyword.iskeyword(word):
            word += "_"
        taken.append(word)
    return taken


def to_python(tree: Tree, names: Sequence[str], fallback: float) -> str:
    arguments, used = _identifiers(names), _operators_in(tree)
    signs = {name: sign for name, sign in SIGNS.items() if name != "div"}
    function = (
        f"def formula({', '.join(arguments)}):\n"
        f"    value = {write(tree, arguments, repr, signs)}\n"
        f"    return value if math.isfinite(value) else {fallback!r}\n"
    )
    guards = [source for name, source in _PYTHON_GUARDS.items() if name in used]
    return "\n\n\n".join(["import math", *guards, function])


def to_sympy(tree: Tree, names: Sequence[str], ranges: Ranges) -> Any:
    import sympy  # Slow to import, and most fits never need it.
    from sympy.utilities.lambdify import implemented_function

    plain = {
        "add": sympy.Add,
        "sub": lambda a, b: a - b,
        "mul": sympy.Mul,
        "div": lambda a, b: a / b,
        "square": lambda a: a**2,
    }

    def convert(node: Tree) -> Any:
        if isinstance(node, int):
            return sympy.Symbol(names[node])
        if isinstance(node, float):
            return sympy.Integer(int(node)) if node in (0, 1, -1, 2) else sympy.Float(node, 17)
        name, arguments = node[0], [convert(argument) for argument in node[1:]]
        if not bounds(node, ranges)[2]:
            return implemented_function(f"p{name}", GUARDED[name])(*arguments)
        if name == "exp":  # Left alone, SymPy takes exp(x - 800) apart into 0 * exp(x).
            return sympy.exp(*arguments, evaluate=False)
        return (plain.get(name) or getattr(sympy, name))(*arguments)

    return convert(tree)


def to_latex(expression: Any, digits: int) -> str:
    import sympy
    from sympy.printing.latex import LatexPrinter

    class Printer(LatexPrinter):
        def _print_Float(self, number: Any) -> str:
            mantissa, _, exponent = rounded(float(number), digits).partition("e")
            return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa

    symbols = {symbol: _latex_name(symbol.name) for symbol in expression.atoms(sympy.Symbol)}
    return Printer({"symbol_names": symbols, "ln_notation": True}).doprint(expression)


def _latex_name(name: str) -> str:
    """v1 and v_era5 get a subscript; any other name is set as the text that it is."""
    if match := re.fullmatch(r"([A-Za-z])(?:_([A-Za-z0-9]+)|([0-9]*))", name):
        subscript = match[2] or match[3]
        return rf"{match[1]}_{{\mathrm{{{subscript}}}}}" if subscript else name
    special = {"\\": r"\backslash ", "^": r"\wedge ", "~": r"\sim ", " ": r"\ "}
    escaped = (special.get(c, f"\\{c}" if c in "#$%&_{}" else c) for c in re.sub(r"\s", " ", name))
    return rf"\mathrm{{{''.join(escaped)}}}"
