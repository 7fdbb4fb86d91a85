"""Scoring a population, and fitting trees' constants by Levenberg-Marquardt on the way.

The gradient is exact, by reverse-mode differentiation over every row. The curvature, which costs
the square of the number of constants, is taken from the first rows alone (they are shuffled). That
changes the path to the least-squares constants, and not where it ends.
"""

import math
from typing import NamedTuple

import numpy as np

from wflib.gp.elementary import apply_unary, divide, sine
from wflib.gp.evaluation import Cases, evaluate, fit_line
from wflib.gp.lanes import (
    WIDTH,
    aligned_zeros,
    as_int,
    broadcast,
    kernel,
    load,
    magnitude,
    multiply_add,
    routine,
    store,
    total,
    where_less,
)
from wflib.gp.operators import (
    ADD,
    CONSTANT,
    COS,
    DIV,
    EXP,
    LOG,
    MUL,
    SIN,
    SQRT,
    SQUARE,
    SUB,
    TINY,
    VARIABLE,
)
from wflib.gp.trees import needs_guard, second_argument

_CURVATURE_ROWS = 8 * WIDTH
_MOST_CONSTANTS = 32  # Of a tree with more, the first are fitted.

SCORE = np.dtype([("rmse", float), ("slope", float), ("centre", float), ("passes", float)])


class Desk(NamedTuple):
    """One thread's working space for scoring."""

    program: np.ndarray
    slots: np.ndarray  # A block for each node's value.
    adjoints: np.ndarray  # A block for the derivative of the tree's value by each node's.
    values: np.ndarray
    jacobian: np.ndarray
    gradient: np.ndarray
    places: np.ndarray  # Where the constants stand in the tree.
    previous: np.ndarray
    system: np.ndarray  # The normal equations, and a copy to eliminate in.
    bounds: np.ndarray


def new_desk(max_length: int, rows: int) -> Desk:
    unknowns = _MOST_CONSTANTS + 1
    return Desk(
        np.zeros((3 * max_length, 3), np.int64),
        aligned_zeros(max_length * WIDTH),
        aligned_zeros(max_length * WIDTH),
        aligned_zeros(rows + WIDTH),
        aligned_zeros(unknowns * _CURVATURE_ROWS),
        aligned_zeros(unknowns * WIDTH),
        np.zeros(unknowns, np.int64),
        np.zeros(unknowns),
        np.zeros((2, unknowns, unknowns + 1)),
        np.zeros((max_length, 2)),
    )


@routine
def _differentiate(
    tree: np.ndarray, cases: Cases, row: int, slots: np.ndarray, adjoints: np.ndarray
) -> None:
    """Fill `slots` and `adjoints` for the block that starts at `row`."""
    for i in range(tree[0].size - 1, -1, -1):
        op, left = as_int(tree[i].op), (i + 1) * WIDTH
        if op == CONSTANT:
            x = broadcast(tree[i].value)
        elif op >= VARIABLE:
            x = load(cases.inputs, (op - VARIABLE) * len(cases.target) + row)
        elif op <= DIV:
            right = second_argument(tree, i) * WIDTH
            a, b = load(slots, left), load(slots, right)
            x = a + b if op == ADD else a - b if op == SUB else a * b if op == MUL else divide(a, b)
        else:
            x = apply_unary(op, load(slots, left))
        store(slots, i * WIDTH, x)
    store(adjoints, 0, broadcast(1.0))
    for i in range(tree[0].size):
        op, left = as_int(tree[i].op), (i + 1) * WIDTH
        if op >= CONSTANT:
            continue
        d = load(adjoints, i * WIDTH)
        if op <= DIV:
            right = second_argument(tree, i) * WIDTH
            if op == ADD:
                store(adjoints, right, d)
            elif op == SUB:
                store(adjoints, right, d * -1.0)
            elif op == MUL:
                store(adjoints, right, d * load(slots, left))
                d = d * load(slots, right)
            else:
                b = load(slots, right)
                d = where_less(magnitude(b), TINY, 0.0, d / b)
                store(adjoints, right, d * load(slots, i * WIDTH) * -1.0)
        else:
            a, x = load(slots, left), load(slots, i * WIDTH)
            if op == SQUARE:
                d = d * (a + a)
            elif op == EXP:
                d = d * x
            elif op == SQRT:
                d = where_less(magnitude(a), TINY, 0.0, d * x / (a + a))
            elif op == LOG:
                d = where_less(magnitude(a), TINY, 0.0, d / a)
            elif op in (SIN, COS):
                d = d * sine(a, 0.5 if op == SIN else 1.0)
            else:
                d = d * (1.0 - x * x)
        store(adjoints, left, d)


@routine
def _normal_equations(
    tree: np.ndarray, cases: Cases, slope: float, centre: float, constants: int, desk: Desk
) -> None:
    """Set up the Gauss-Newton step in `desk.system[0]`. The last unknown is the line's slope."""
    jacobian, gradient, stride = desk.jacobian, desk.gradient, len(cases.target)
    sampled = min(cases.rows, _CURVATURE_ROWS)
    for k in range(constants + 1):
        store(gradient, k * WIDTH, broadcast(0.0))
    for row in range(0, stride, WIDTH):
        _differentiate(tree, cases, row, desk.slots, desk.adjoints)
        for lane in range(cases.rows - row, WIDTH):
            desk.slots[lane] = centre
        residual = load(cases.target, row) - (load(desk.slots, 0) - centre) * slope
        for k in range(constants + 1):
            if k < constants:
                d = load(desk.adjoints, desk.places[k] * WIDTH) * slope
            else:
                d = (load(desk.slots, 0) - centre) * (1.0 if cases.scaled else 0.0)
            store(gradient, k * WIDTH, multiply_add(d, residual, load(gradient, k * WIDTH)))
            if row < sampled:
                store(jacobian, k * _CURVATURE_ROWS + row, d)
    padded = min(stride, _CURVATURE_ROWS)
    for k in range(constants + 1):
        start = k * _CURVATURE_ROWS
        # Centring a column takes the line's intercept out of the problem.
        sums = broadcast(0.0)
        for row in range(sampled, padded):
            jacobian[start + row] = 0.0
        for row in range(start, start + padded, WIDTH):
            sums = sums + load(jacobian, row)
        mean = total(sums) / sampled if cases.scaled else 0.0
        for row in range(sampled, padded):
            jacobian[start + row] = mean
        for row in range(start, start + padded, WIDTH):
            store(jacobian, row, load(jacobian, row) - mean)
        for j in range(k + 1):
            sums = broadcast(0.0)
            for row in range(0, padded, WIDTH):
                other = load(jacobian, j * _CURVATURE_ROWS + row)
                sums = multiply_add(load(jacobian, start + row), other, sums)
            desk.system[0, j, k] = total(sums) * cases.rows / sampled
        # A constant that only moves the intercept has rounding for a column: hold it still.
        desk.system[0, k, k] += 1e-7 * mean * mean * cases.rows + 1e-30
        desk.system[0, k, constants + 1] = total(load(gradient, k * WIDTH))


@routine
def _solve(system: np.ndarray, n: int, damping: float) -> None:
    """Solve the damped equations (upper triangle of `system[0]`) into `system[1, :n, n]`."""
    for i in range(n):
        for j in range(i, n + 1):
            system[1, i, j] = system[0, i, j]
        system[1, i, i] *= 1.0 + damping
    for i in range(n):
        for k in range(i + 1, n):
            factor = system[1, i, k] / system[1, i, i]
            for j in range(k, n + 1):
                system[1, k, j] -= factor * system[1, i, j]
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            system[1, i, n] -= system[1, i, j] * system[1, j, n]
        system[1, i, n] /= system[1, i, i]


@kernel
def score(
    trees: np.ndarray,
    steps: np.ndarray,
    cases: Cases,
    pole_free: np.ndarray,
    scores: np.ndarray,
    desk: Desk,
    start: int,
    stop: int,
) -> None:
    """Fill `scores[start:stop]`, after trying `steps[t]` improvements of tree t's constants.

    A step is refused if a guard could then act within the ranges `pole_free`, unless that is empty.
    `passes` counts how often the tree was evaluated on the cases, for its values or its gradient.
    """
    for t in range(start, stop):
        tree, constants = trees[t], 0
        for i in range(tree[0].size if steps[t] else 0):
            if tree[i].op == CONSTANT and constants < _MOST_CONSTANTS:
                desk.places[constants] = i
                constants += 1
        rmse, slope, centre, passes, damping = math.inf, 0.0, 0.0, 0, 1e-3
        for step in range(steps[t] + 1):
            trial = (math.inf, 0.0, 0.0)
            if not (step and len(pole_free) and needs_guard(tree, pole_free, desk.bounds)):
                evaluate(tree, cases, desk.program, desk.slots, desk.values)
                trial = fit_line(desk.values, cases)
                passes += 1
            gain = rmse - trial[0]
            if gain > 0:
                rmse, slope, centre = trial
                damping = max(0.1 * damping, 1e-6)
            else:
                damping *= 100.0
                for k in range(constants if step else 0):
                    tree[desk.places[k]].value = desk.previous[k]
            if step == steps[t] or not constants or slope == 0.0 or abs(gain) <= 1e-6 * rmse:
                break
            if gain > 0:
                _normal_equations(tree, cases, slope, centre, constants, desk)
                passes += 1
            _solve(desk.system, constants + 1, damping)
            for k in range(constants):
                node = tree[desk.places[k]]
                desk.previous[k] = node.value
                moved = node.value + desk.system[1, k, constants + 1]
                node.value = moved if abs(moved) < 1e30 else node.value
        result = scores[t]
        result.rmse, result.slope, result.centre, result.passes = rmse, slope, centre, passes
