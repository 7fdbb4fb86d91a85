"""Shortening a formula without changing its value on the ranges of its inputs.

SymPy's own simplification knows nothing of guards (it would make 0 of 0/x and infinity of x/0), and
takes seconds on a large tree. This folds constants, gathers like terms and moves weights outward.
"""

import math
from typing import Any

import numpy as np

from wflib.gp.operators import GUARDED, NAMES, SQUARE, value_range

# A float is a constant, an int is a column's position, and a tuple is (operator, *arguments).
Tree = Any
Ranges = tuple[tuple[float, float], ...]

_MOST_TERMS = 24  # A gathered sum is a chain, as deep as it is long.


def count_nodes(tree: Tree) -> int:
    if type(tree) is not tuple:
        return 1
    return 1 + count_nodes(tree[1]) + (count_nodes(tree[2]) if len(tree) == 3 else 0)


def count_levels(tree: Tree) -> int:
    return 1 + max(map(count_levels, tree[1:])) if isinstance(tree, tuple) else 0


def bounds(tree: Tree, ranges: Ranges) -> tuple[float, float, bool]:
    """The tree's lowest and highest possible value, and whether its root's guard stays idle."""
    if isinstance(tree, float):
        return tree, tree, True
    if isinstance(tree, int):
        return (*ranges[tree], True)
    first = bounds(tree[1], ranges)[:2]
    if tree[0] == "mul" and _key(tree[1]) == _key(tree[2]):
        return value_range(SQUARE, *first, *first)
    second = bounds(tree[2], ranges)[:2] if len(tree) == 3 else first
    return value_range(NAMES.index(tree[0]), *first, *second)


def _key(tree: Tree) -> str:
    """Python holds 1 == 1.0, but column 1 is not the constant 1."""
    return repr(tree)


def simplify(tree: Tree, ranges: Ranges) -> Tree:
    """An equal tree that is no longer."""
    if not isinstance(tree, tuple):
        return tree
    name, arguments = tree[0], [simplify(argument, ranges) for argument in tree[1:]]
    tree = (name, *arguments)
    if all(isinstance(argument, float) for argument in arguments):
        with np.errstate(all="ignore"):
            value = float(GUARDED[name](*arguments))
        return value if math.isfinite(value) else tree
    if len(arguments) == 1:
        return tree
    if name == "div":
        tree = _quotient(arguments[0], arguments[1], ranges)
    elif name == "mul":
        (a, left), (b, right) = map(_split_weight, arguments)
        if left is not None and right is not None and a * b != 1 and math.isfinite(a * b):
            tree = min(_weighted(a * b, ("mul", left, right)), tree, key=count_nodes)
        weight, term = _split_weight(tree)
        if isinstance(term, tuple) and term[0] == "div" and isinstance(term[1], float):
            scaled = ("div", weight * term[1], term[2])
            tree = scaled if math.isfinite(scaled[1]) and bounds(term, ranges)[2] else tree
    else:
        weight, term = _split_weight(arguments[1])
        if weight < 0:
            tree = ("sub" if name == "add" else "add", arguments[0], _weighted(-weight, term))
    if not isinstance(tree, tuple) or (
        tree[0] in ("mul", "div") and _split_weight(tree)[1] is tree
    ):
        return tree
    terms: dict[str, tuple[float, Tree]] = {}
    _gather(tree, 1.0, terms)
    if len(terms) > _MOST_TERMS or not all(math.isfinite(w) for w, _ in terms.values()):
        return tree
    return min(_add_up(list(terms.values())), tree, key=count_nodes)


def _quotient(top: Tree, bottom: Tree, ranges: Ranges) -> Tree:
    tree = ("div", top, bottom)
    if _key(top) == _key(bottom):
        return 1.0
    if not bounds(tree, ranges)[2]:
        return 1.0 if isinstance(bottom, float) else tree
    (a, top), (b, bottom) = _split_weight(top), _split_weight(bottom)
    if bottom is None:
        return _weighted(1 / b, tree[1])
    if not (math.isfinite(a / b) and bounds(("div", 1.0, bottom), ranges)[2]):
        return tree
    if top is None:
        return ("div", a / b, bottom) if a else 0.0
    return _weighted(a / b, ("div", top, bottom))


def _split_weight(tree: Tree) -> tuple[float, Tree]:
    if isinstance(tree, float):
        return tree, None
    if isinstance(tree, tuple) and tree[0] == "mul":
        for weight, term in (tree[1:], tree[:0:-1]):
            if isinstance(weight, float):
                return weight, term
    return 1.0, tree


def _weighted(weight: float, term: Tree) -> Tree:
    if term is None:
        return weight
    return term if weight == 1 else ("mul", weight, term)


def _gather(tree: Tree, weight: float, terms: dict[str, tuple[float, Tree]]) -> None:
    """Add the tree's terms, times `weight`, to `terms`. The constant term is None."""
    factor, term = _split_weight(tree)
    if term is not None and term is not tree:
        _gather(term, weight * factor, terms)
    elif isinstance(term, tuple) and term[0] in ("add", "sub"):
        _gather(term[1], weight, terms)
        _gather(term[2], weight if term[0] == "add" else -weight, terms)
    else:
        key = _key(term)
        terms[key] = (terms.get(key, (0.0,))[0] + weight * factor, term)


def _add_up(terms: list[tuple[float, Tree]]) -> Tree:
    # A positive term leads, which spares a product with -1; otherwise the constant comes last.
    terms = sorted((pair for pair in terms if pair[0]), key=lambda p: (p[0] < 0, p[1] is None))
    if not terms:
        return 0.0
    tree = _weighted(*terms[0])
    for weight, term in terms[1:]:
        tree = ("add" if weight > 0 else "sub", tree, _weighted(abs(weight), term))
    return tree
