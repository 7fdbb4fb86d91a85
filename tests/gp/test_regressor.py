import numpy as np
import pandas as pd
import pytest
import sympy
from sklearn.utils.estimator_checks import parametrize_with_checks

from wflib.gp import SymbolicRegressor

SMALL = {"population_size": 150, "generations": 15, "random_state": 0}
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.uniform(1, 4, (400, 3)), columns=["a", "b", "c"])
TRUTH = (2.5 * X.a * X.b / X.c + 7).to_numpy()
y = TRUTH + 0.3 * rng.normal(size=400)


def rmse(observed, predicted):
    return np.sqrt(np.mean((observed - predicted) ** 2))


@parametrize_with_checks([SymbolicRegressor(population_size=40, generations=3, n_jobs=1)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_recovers_a_planted_formula_and_ignores_an_idle_input():
    model = SymbolicRegressor(generations=30, random_state=0).fit(X.assign(d=rng.random(400)), y)
    a, b, c = sympy.symbols("a b c")
    terms = model.formula_.to_sympy().as_coefficients_dict()
    assert terms.keys() == {a * b / c, 1}
    assert [terms[a * b / c], terms[1]] == pytest.approx([2.5, 7], abs=0.06)


@pytest.mark.parametrize("make", [SymbolicRegressor, SymbolicRegressor.thesis])
@pytest.mark.parametrize("n_runs", [1, 2])
def test_a_seed_gives_the_same_result_on_any_number_of_cores(make, n_runs):
    fits = [make(**SMALL, n_runs=n_runs, sample_size=200, n_jobs=n).fit(X, y) for n in (1, 2, 5)]
    for other in fits[1:]:
        assert other.formula_.to_dict() == fits[0].formula_.to_dict()
        pd.testing.assert_frame_equal(other.history_, fits[0].history_, check_exact=True)
    reseeded = make(**SMALL | {"random_state": 1}, n_runs=n_runs, sample_size=200).fit(X, y)
    assert not reseeded.history_.equals(fits[0].history_)


def test_the_front_trades_length_for_error_and_reports_it_truly():
    model = SymbolicRegressor(**SMALL, n_runs=2, max_length=18).fit(X, y)
    front = model.front_
    assert (np.diff(front.index) > 0).all() and (np.diff(front["rmse"]) < 0).all()
    assert front.index[0] == 1 and front.index[-1] <= 18
    for length, row in front.iterrows():
        assert row.formula.length == length
        assert row.rmse == pytest.approx(rmse(y, row.formula.predict(X)))
    errors = [rmse(y, formula.predict(X)) for formula in model.ensemble_]
    assert len(set(errors)) > 20 and errors[0] < 1.1 * model.runs_["rmse"].min()


def test_the_thesis_fitness_never_worsens_under_elitism_and_parsimony_stops_bloat():
    def history(k):
        settings = SMALL | {"n_runs": 3, "parsimony": k, "generations": 40}
        return SymbolicRegressor.thesis(**settings).fit(X, y + 3 * np.sin(3 * X.a)).history_

    pressed, free = history(0.1), history(0.0)
    t = pressed["length"]
    fitness = pressed["rmse"] + 0.1 * np.sqrt(t**2 * np.log2(t) / 320)  # Equation 4.1
    assert (fitness.groupby("run").diff().dropna() <= 1e-12).all()
    last = [h.xs(40, level="generation")["mean_length"].mean() for h in (pressed, free)]
    assert last[1] > 2 * last[0]


def test_validation_rows_choose_but_do_not_train():
    settings = SMALL | {"validation_fraction": 0.25, "n_runs": 3, "parsimony": 0.0}
    model = SymbolicRegressor(**settings).fit(X, y)
    spoilt = SymbolicRegressor(**settings).fit(X, np.r_[y[:300], -y[300:]])
    pd.testing.assert_series_equal(model.history_["rmse"], spoilt.history_["rmse"])
    assert spoilt.formula_.tree != model.formula_.tree
    held = rmse(y[300:], model.predict(X[300:]))
    assert held == pytest.approx(model.runs_["validation_rmse"].min())
    assert held <= model.history_["validation_rmse"].min() * (1 + 1e-4)


def test_sampling_evaluates_fewer_rows_and_the_count_is_nodes_times_rows():
    for sample_size, rows in ((None, 320), (50, 50)):
        history = (
            SymbolicRegressor.thesis(**SMALL, n_runs=1, sample_size=sample_size).fit(X, y).history_
        )
        assert history["evaluations"].iloc[-1] == pytest.approx(
            history["mean_length"].sum() * 150 * rows
        )


def test_the_targets_unit_does_not_matter():
    plain = SymbolicRegressor(**SMALL).fit(X, y).predict(X)
    huge = SymbolicRegressor(**SMALL).fit(X, y * 2.0**70).predict(X)
    np.testing.assert_allclose(huge / 2.0**70, plain)


@pytest.mark.parametrize("make", [SymbolicRegressor, SymbolicRegressor.thesis])
def test_degenerate_data_and_unseen_inputs_give_finite_predictions(make):
    model = make(**SMALL, n_runs=1, operators=["div", "exp", "mul"])
    for inputs, target in ((X * 0, y), (X, y * 0 + 3), (X * 1e29, y), (X[:2], y[:2])):
        model.fit(inputs, target)
        assert np.isfinite(model.predict(pd.concat([X * 0, X * 1e300, -X]))).all()
    assert model.fit(X, y * 0 + 3).predict(X) == pytest.approx(3)


def test_a_time_limit_stops_the_search():
    assert len(SymbolicRegressor(**SMALL, max_seconds=0).fit(X, y).history_) == 1


@pytest.mark.parametrize(
    "bad",
    [{"operators": ["pow"]}, {"operators": "add"}, {"operators": []}, {"population_size": 1},
     {"generations": 1.5}, {"mutation_rate": 2}, {"parsimony": np.nan}, {"max_length": 4},
     {"elite_size": 1000}, {"mutations": ["swap"]}, {"max_length": 10**6}, {"n_jobs": 0}],
)  # fmt: skip
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        SymbolicRegressor(**bad).fit(X, y)


def test_progress_is_printed_only_when_asked_for(capsys):
    SymbolicRegressor(**SMALL).fit(X, y)
    assert capsys.readouterr().err == ""
    SymbolicRegressor(**SMALL, n_runs=2, verbose=True).fit(X, y)
    assert "Run 2 of 2, generation 15: RMSE" in capsys.readouterr().err
