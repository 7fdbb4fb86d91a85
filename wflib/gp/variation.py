"""Making trees: the first generation, tournaments, crossover and mutation.

Every tree draws from a random stream of its own, seeded by its generation and its place in the
population. That is why a seed gives the same result however the places are shared among threads.
"""

from typing import NamedTuple

import numpy as np

from wflib.gp.lanes import as_int, kernel, routine
from wflib.gp.operators import ADD, CONSTANT, DIV, MUL, VARIABLE
from wflib.gp.trees import NODE, copy_subtree, depth, needs_guard, second_argument, splice

MUTATIONS = ("subtree", "point", "insert", "delete", "term")
_SUBTREE, _POINT, _INSERT, _DELETE, _TERM = range(5)
_ATTEMPTS = 8  # At a legal child, before the parent is copied instead.


class Rules(NamedTuple):
    """What breeding needs of the estimator's parameters."""

    operators: np.ndarray  # Codes, each repeated in proportion to its chance of being drawn.
    mutations: np.ndarray
    ranges: np.ndarray  # (column, 2): each input's lowest and highest value.
    multiplies: bool
    avoid_poles: bool
    initial_depth: int
    max_depth: int
    tournament_size: int
    crossover_rate: float
    mutation_rate: float
    constant_rate: float
    constant_steps: int
    front_rate: float


class Bench(NamedTuple):
    """One thread's working space for breeding."""

    stream: np.ndarray
    crossed: np.ndarray
    graft: np.ndarray
    levels: np.ndarray
    bounds: np.ndarray


def new_bench(max_length: int) -> Bench:
    room = max_length + 5  # An insertion is built before its size is checked.
    return Bench(
        np.zeros(1, np.uint64),
        np.zeros(room, NODE),
        np.zeros(room, NODE),
        np.zeros(room, np.int64),
        np.zeros((room, 2)),
    )


@routine
def _uniform(stream: np.ndarray) -> float:
    """SplitMix64 (Steele, Lea and Flood, 2014), as a number in [0, 1)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    z = stream[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return as_int((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@routine
def _below(stream: np.ndarray, n: int) -> int:
    return int(_uniform(stream) * n)


@routine
def _put_leaf(tree: np.ndarray, i: int, columns: int, stream: np.ndarray) -> None:
    """An input, or one time in four a constant of either sign between 0.1 and 30."""
    op, value = VARIABLE + _below(stream, columns), 0.0
    if _uniform(stream) < 0.25:
        op, value = CONSTANT, 0.1 * 300.0 ** _uniform(stream)
        value = -value if _uniform(stream) < 0.3 else value
    tree[i].op, tree[i].size, tree[i].value = op, 1, value


@routine
def _grow(
    tree: np.ndarray, room: int, levels: int, leaf_rate: float, rules: Rules, bench: Bench
) -> None:
    """A random tree within `room` nodes and `levels` deep: Koza's "full" if `leaf_rate` is 0."""
    stream, pending = bench.stream, bench.levels
    pending[0], waiting, length = 0, 1, 0
    while waiting:
        waiting -= 1
        level = pending[waiting]
        stops = level > 0 and _uniform(stream) < leaf_rate
        if stops or level >= levels or length + waiting + 3 > room:
            _put_leaf(tree, length, len(rules.ranges), stream)
        else:
            op = rules.operators[_below(stream, len(rules.operators))]
            tree[length].op, tree[length].value = op, 0.0
            pending[waiting] = pending[waiting + 1] = level + 1
            waiting += 2 if op <= DIV else 1
        length += 1
    for i in range(length - 1, -1, -1):
        if tree[i].op < CONSTANT:
            second = tree[second_argument(tree, i)].size if tree[i].op <= DIV else 0
            tree[i].size = 1 + tree[i + 1].size + second


@routine
def _tournament(fitness: np.ndarray, size: int, stream: np.ndarray) -> int:
    winner = _below(stream, len(fitness))
    for _ in range(size - 1):
        rival = _below(stream, len(fitness))
        winner = rival if fitness[rival] < fitness[winner] else winner
    return winner


@routine
def _crossover_point(tree: np.ndarray, room: int, stream: np.ndarray) -> int:
    """A subtree of at most `room` nodes: nine times in ten not a leaf, as in Koza (1992)."""
    if _uniform(stream) < 0.9:
        for _ in range(12):
            i = _below(stream, tree[0].size)
            if 1 < tree[i].size <= room:
                return i
    while True:
        i = _below(stream, tree[0].size)
        if tree[i].size == 1:
            return i


@routine
def _mutant_branch(
    tree: np.ndarray, i: int, kind: int, room: int, rules: Rules, bench: Bench
) -> None:
    """Write to `bench.graft` what is to replace the subtree at `i`."""
    stream, graft, op = bench.stream, bench.graft, tree[i].op
    drawn = rules.operators[_below(stream, len(rules.operators))]
    if kind == _SUBTREE:
        _grow(graft, room, _below(stream, rules.initial_depth + 1), 0.4, rules, bench)
    elif kind == _INSERT:
        start = 1
        if drawn <= DIV:
            _put_leaf(graft, 1, len(rules.ranges), stream)
            start = 2
            # A weight of one or an offset of zero changes no value: fitting takes it from there.
            if rules.constant_rate > 0 and graft[1].op == CONSTANT and drawn < DIV:
                graft[1].value = 1.0 if drawn == MUL else 0.0
        elif rules.multiplies and _uniform(stream) < 0.5:
            # A function's shape depends on its argument's scale, so give it one to fit.
            graft[1].op, graft[1].size, graft[1].value = MUL, 2 + tree[i].size, 0.0
            graft[2].op, graft[2].size, graft[2].value = CONSTANT, 1, 2 * _uniform(stream) - 1
            start = 3
        graft[0].op, graft[0].size, graft[0].value = drawn, copy_subtree(tree, i, graft, start), 0.0
    elif op >= CONSTANT:
        _put_leaf(graft, as_int(0), len(rules.ranges), stream)
    elif kind == _DELETE:
        kept = second_argument(tree, i) if op <= DIV and _uniform(stream) < 0.5 else i + 1
        copy_subtree(tree, kept, graft, as_int(0))
    else:
        copy_subtree(tree, i, graft, as_int(0))
        for _ in range(_ATTEMPTS):
            if drawn != op and (drawn <= DIV) == (op <= DIV):
                graft[0].op = drawn
                break
            drawn = rules.operators[_below(stream, len(rules.operators))]


@routine
def _with_term(
    tree: np.ndarray, i: int, donor: np.ndarray, room: int, rules: Rules, bench: Bench
) -> None:
    """Write to `bench.graft` the subtree at `i` plus c times a branch, new or of the donor.

    Crossover seldom improves a good tree, because the new branch has the wrong size of effect.
    Here c starts at 0 and is then fitted, so the child is at least as accurate as its parent.
    """
    stream, graft = bench.stream, bench.graft
    start = copy_subtree(tree, i, graft, as_int(1))
    branch, room = graft[start + 2 :], max(1, room - start - 2)
    if _uniform(stream) < 0.5:
        _grow(branch, room, _below(stream, 3), 0.4, rules, bench)
    else:
        copy_subtree(donor, _crossover_point(donor, room, stream), branch, as_int(0))
    weight = 0.0 if rules.constant_steps else _uniform(stream) - 0.5
    graft[0].op, graft[0].size, graft[0].value = ADD, start + 2 + branch[0].size, 0.0
    graft[start].op, graft[start].size, graft[start].value = MUL, 2 + branch[0].size, 0.0
    graft[start + 1].op, graft[start + 1].size, graft[start + 1].value = CONSTANT, 1, weight


@routine
def _is_legal(tree: np.ndarray, rules: Rules, bench: Bench) -> bool:
    if tree[0].size > rules.max_depth and depth(tree, bench.levels) > rules.max_depth:
        return False
    return not (rules.avoid_poles and needs_guard(tree, rules.ranges, bench.bounds))


@kernel
def seed_population(
    trees: np.ndarray, seeds: np.ndarray, rules: Rules, bench: Bench, start: int, stop: int
) -> None:
    """Ramped half-and-half: depths from 2 up in turn, and at each, half full and half grown."""
    shallowest = min(2, rules.initial_depth)
    for k in range(start, stop):
        bench.stream[0] = seeds[k]
        levels = shallowest + k // 2 % (rules.initial_depth - shallowest + 1)
        for attempt in range(_ATTEMPTS * (levels + 1)):  # The last attempts are single leaves.
            _grow(
                trees[k], trees.shape[1], levels - attempt // _ATTEMPTS, 0.4 * (k % 2), rules, bench
            )
            if _is_legal(trees[k], rules, bench):
                break


@kernel
def breed(
    parents: np.ndarray,
    fitness: np.ndarray,
    front: np.ndarray,
    children: np.ndarray,
    steps: np.ndarray,
    seeds: np.ndarray,
    rules: Rules,
    bench: Bench,
    start: int,
    stop: int,
) -> None:
    """Fill `children[start:stop]`, and say in `steps` how long to fit each one's constants."""
    stream, crossed, limit, root = bench.stream, bench.crossed, children.shape[1], as_int(0)
    for k in range(start, stop):
        stream[0] = seeds[k]
        mother = parents[_tournament(fitness, rules.tournament_size, stream)]
        father = parents[_tournament(fitness, rules.tournament_size, stream)]
        if _uniform(stream) < rules.front_rate and len(front):
            mother = front[_below(stream, len(front))]
        crosses = _uniform(stream) < rules.crossover_rate
        mutates = _uniform(stream) < rules.mutation_rate
        steps[k] = rules.constant_steps if _uniform(stream) < rules.constant_rate else 0
        child, is_born = children[k], False
        for _ in range(_ATTEMPTS):
            if crosses:
                i = _crossover_point(mother, limit, stream)
                j = _crossover_point(father, limit - mother[0].size + mother[i].size, stream)
                splice(mother, i, father, j, crossed)
            else:
                copy_subtree(mother, root, crossed, root)
            if mutates:
                kind = rules.mutations[_below(stream, len(rules.mutations))]
                i = _below(stream, crossed[0].size)
                room = limit - crossed[0].size + crossed[i].size
                if kind == _TERM:
                    _with_term(crossed, i, father, room, rules, bench)
                else:
                    _mutant_branch(crossed, i, kind, room, rules, bench)
                if bench.graft[0].size > room:
                    continue
                splice(crossed, i, bench.graft, root, child)
                if kind in (_INSERT, _TERM):
                    steps[k] = rules.constant_steps
            else:
                copy_subtree(crossed, root, child, root)
            is_born = _is_legal(child, rules, bench)
            if is_born:
                break
        if not is_born:
            copy_subtree(mother, root, child, root)
