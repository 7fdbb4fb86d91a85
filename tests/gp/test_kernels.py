"""The compiled float32 code against numpy, scipy and the trees' own invariants."""

from threading import Event

import numpy as np
import pytest
from scipy.optimize import least_squares

from wflib.gp import Formula, SymbolicRegressor
from wflib.gp.evaluation import new_cases
from wflib.gp.evolution import Run, _nested, lengths, non_dominated
from wflib.gp.operators import CONSTANT, NAMES, VARIABLE
from wflib.gp.scoring import SCORE, new_desk, score
from wflib.gp.simplify import bounds, count_nodes
from wflib.gp.trees import NODE


def flatten(tree):
    if isinstance(tree, tuple):
        below = [node for argument in tree[1:] for node in flatten(argument)]
        return [(NAMES.index(tree[0]), 1 + len(below), 0.0), *below]
    return [(CONSTANT, 1, tree) if isinstance(tree, float) else (VARIABLE + tree, 1, 0.0)]


def run_kernel(tree, X, y, scaled=False, steps=0):
    trees, scores = np.array([flatten(tree)], NODE), np.zeros(1, SCORE)
    desk, cases = new_desk(trees.shape[1], len(y)), new_cases(X, y, scaled)
    score(trees, np.array([steps]), cases, np.zeros((0, 2)), scores, desk, 0, 1)
    return desk.values[: len(y)].astype(float), scores[0], _nested(trees[0])


def in_numpy(tree, X):
    return Formula(tree, tuple("abc"[: X.shape[1]]), (), np.nan).predict(X)


def subtrees(tree):
    yield tree
    for argument in tree[1:] if isinstance(tree, tuple) else ():
        yield from subtrees(argument)


def depth(tree):
    return 1 + max(map(depth, tree[1:])) if isinstance(tree, tuple) else 0


def evolved(X, y, **settings):
    model = SymbolicRegressor(**{"population_size": 200, "generations": 8} | settings)
    run = Run(model._pose(X, y, seed=0), seed=0, threads=1)
    run.evolve(np.inf, Event())
    return run


@pytest.mark.parametrize(
    ("name", "reference", "grid", "scale", "tolerance"),
    [
        ("exp", np.exp, np.linspace(-86, 50, 200_001), np.abs, 2e-7),
        ("log", np.log, np.geomspace(1e-11, 1e30, 200_001), lambda y: np.abs(y).clip(1), 3e-7),
        ("sin", np.sin, np.linspace(-1e4, 1e4, 200_001), np.ones_like, 3e-7),
        ("cos", np.cos, np.linspace(-1e4, 1e4, 200_001), np.ones_like, 3e-7),
        ("tanh", np.tanh, np.linspace(-60, 60, 200_001), np.ones_like, 3e-7),
    ],
)
def test_polynomials_have_their_stated_accuracy(name, reference, grid, scale, tolerance):
    x = grid.astype(np.float32).astype(float)
    values, _, _ = run_kernel((name, 0), x[:, None], x)
    assert (np.abs(values - reference(x)) / scale(reference(x))).max() < tolerance


@pytest.mark.parametrize("tree", [(name, 0) for name in NAMES[5:]] + [("div", 3.0, 0)])
def test_guards_agree_with_numpy_on_extreme_arguments(tree):
    X = np.array([[0.0, 1e-13, -1e-13, -2.0, 51.0, -200.0, 1e5, -1e5, 1e30, -1e30]]).T
    values, _, _ = run_kernel(tree, X, X[:, 0] * 0)
    np.testing.assert_allclose(values, in_numpy(tree, X), rtol=1e-6, atol=1e-6)


def test_an_overflow_has_infinite_error():
    X = np.full((5, 1), 1e30)
    for scaled in (True, False):
        assert run_kernel(("log", ("square", 0)), X, np.arange(5.0), scaled)[1]["rmse"] == np.inf


@pytest.mark.parametrize("rows", [1, 127, 128, 129, 1500])
def test_random_trees_evaluate_as_in_numpy(rows):
    X = np.random.default_rng(rows).uniform(0.5, 2, (rows, 3))
    settings = {"operators": NAMES, "generations": 0, "max_length": 24, "initial_depth": 3}
    agree = []
    for tree in map(_nested, evolved(X, X[:, 0], **settings).trees):
        values, scored, _ = run_kernel(tree, X, X[:, 0])
        expected = in_numpy(tree, X)
        if max(np.abs(in_numpy(part, X)).max() for part in subtrees(tree)) < 50:
            np.testing.assert_allclose(values, expected, rtol=1e-3, atol=1e-3)
            rmse = np.sqrt(np.mean((expected - X[:, 0]) ** 2))
            agree.append(scored["rmse"] == pytest.approx(rmse, rel=1e-4, abs=1e-5))
    assert len(agree) > 100 and all(agree)


@pytest.mark.parametrize("noise", [1.0, 1e-3])
def test_linear_scaling_is_least_squares_even_far_from_zero(noise):
    rng = np.random.default_rng(0)
    x = rng.normal(1000, 10, 777).astype(np.float32).astype(float)
    y = 0.3 * x + noise * rng.normal(size=777)
    _, scored, _ = run_kernel(0, x[:, None], y, scaled=True)
    line = np.polyfit(x, y, 1)
    assert scored["slope"] == pytest.approx(line[0], rel=1e-5)
    assert scored["rmse"] == pytest.approx(np.std(y - np.polyval(line, x)), rel=0.01)


@pytest.mark.parametrize("rows", [300, 3000])
@pytest.mark.parametrize("scaled", [True, False])
@pytest.mark.parametrize("name", NAMES[4:])
def test_fitted_constants_reach_scipys_minimum(name, scaled, rows):
    def tree(a, b):
        inner = (name, ("add", ("mul", float(a), 0), 1))
        return ("sub", inner, ("div", 1, ("sub", 0, float(b))))

    def residuals(constants):
        f = in_numpy(tree(*constants), X)
        return y - (np.polyval(np.polyfit(f, y, 1), f) if scaled else f)

    rng = np.random.default_rng(1)
    X = rng.uniform(0.2, 1.5, (rows, 2))
    y = in_numpy(tree(0.8, -0.5), X) + 0.02 * rng.normal(size=rows)
    _, scored, fitted = run_kernel(tree(1.0, -0.8), X, y, scaled, steps=30)
    best = least_squares(residuals, [1.0, -0.8])
    assert scored["rmse"] == pytest.approx(np.sqrt(np.mean(best.fun**2)), rel=1e-4)
    assert [fitted[1][1][1][1], fitted[2][2][2]] == pytest.approx(best.x, abs=2e-3)


@pytest.mark.parametrize("max_length, max_depth", [(5, 17), (7, 2), (24, 17), (60, 4)])
def test_breeding_keeps_trees_whole_within_limits_and_free_of_poles(max_length, max_depth):
    rng = np.random.default_rng(2)
    X = rng.uniform(-1, 3, (60, 3))
    run = evolved(X, rng.normal(size=60), max_length=max_length, max_depth=max_depth, parsimony=0)
    for nodes in run.trees:
        tree = _nested(nodes)
        assert nodes["size"][: count_nodes(tree)].tolist() == [n[1] for n in flatten(tree)]
        assert count_nodes(tree) <= max_length - 4 and depth(tree) <= max_depth
        for part in subtrees(tree):
            low, high, idle = bounds(part, run.ranges)
            values = in_numpy(part, X)
            slack = 1e-9 * np.abs(values).max()
            assert idle and low - slack <= values.min() and values.max() <= high + slack


def test_the_first_generation_is_ramped_half_and_half():
    X = np.random.default_rng(3).normal(size=(20, 3))
    settings = SymbolicRegressor.thesis(generations=0).get_params()
    run = evolved(X, X[:, 0], **settings)
    full, grown = lengths(run.trees[::2]), lengths(run.trees[1::2])
    assert np.unique_counts(full).values.tolist() == [7, 15, 31, 63, 127]
    assert set(np.unique_counts(full).counts) == {100}
    assert (grown <= full).all() and grown.min() == 3 and len(set(grown)) > 15


def test_non_dominated_matches_brute_force():
    rng = np.random.default_rng(4)
    for _ in range(50):
        length, error = rng.integers(1, 12, 30), rng.integers(0, 20, 30).astype(float)
        error[rng.random(30) < 0.1] = np.inf
        pairs = set(zip(length, error, strict=True))
        expected = sorted(
            p
            for p in pairs
            if p[1] < np.inf and not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs)
        )
        kept = non_dominated(length, error)
        assert list(zip(length[kept], error[kept], strict=True)) == expected
