"""The VARs that carry a state from step to step: `online-var` and `markov-var`."""

import numpy as np
import pytest
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from wflib import make_model
from wflib.models.autoregression._hidden_states import filter_states, smooth_states


@pytest.fixture(scope="module")
def flipping(dataset_of):
    """Farm b follows a, and half-way through begins to oppose it."""
    power = np.random.default_rng(0).normal(0, 0.04, size=(3000, 2))
    power[1:, 1] += np.where(np.arange(2999) < 1500, 1, -1) * power[:-1, 0]
    return dataset_of({"a": 0.5 + power[:, 0], "b": 0.5 + power[:, 1]}, unit="fraction")


@pytest.mark.parametrize(("delay", "diurnal"), [(0, False), (2, True)])
def test_without_forgetting_online_var_equals_the_batch_fit(flipping, delay, diurnal):
    dataset, leads = flipping.replace(power_delay=delay), [1, 2, 7]
    online = make_model("online-var", forgetting=1, diurnal=diurnal)
    online.fit(dataset.until(dataset.time[300]), leads)
    for origin in dataset.time[[300, 301, 2000]]:
        batch = make_model("var", diurnal=diurnal).fit(dataset.until(origin), leads)
        np.testing.assert_allclose(
            online.predict(dataset, origin).power, batch.predict(dataset, origin).power, atol=1e-7
        )


def test_with_forgetting_it_is_weighted_least_squares_and_follows_a_change(flipping):
    model = make_model("online-var", order=1, forgetting=0.998)
    model.fit(flipping.until(flipping.time[1000]), 1)
    power = flipping.power.values
    terms = np.column_stack([np.ones(3000), power - power[:1001].mean(axis=0)])
    weighted = terms[:-1].T * 0.998 ** np.arange(2999)[::-1]
    ridge = 0.05 * (1 - 0.998**2999) * np.eye(3)
    weights = np.linalg.solve(weighted @ terms[:-1] + ridge, weighted @ power[1:])
    found = model.predict(flipping, flipping.end).power[0, 0, :2]
    np.testing.assert_allclose(found, terms[-1] @ weights, atol=1e-7)
    assert weights[1, 1] < -0.75


def test_online_var_does_not_see_whether_a_later_target_will_be_missing(flipping):
    model = make_model("online-var", forgetting=0.99).fit(
        flipping.until(flipping.time[500]), [1, 6]
    )
    power, found = flipping.power.to_pandas().copy(), []
    power.iloc[1000] = np.nan
    for later in (0.5, np.nan):
        power.iloc[1003:] = later
        found.append(model.predict(flipping.replace(power=power), flipping.time[1002]).power)
    np.testing.assert_array_equal(*found)


def test_online_var_comes_through_a_long_silence(flipping):
    power = flipping.power.to_pandas().copy()
    power.iloc[300:1400, 0] = np.nan
    dataset, origins = flipping.replace(power=power), flipping.time[1402:1490]
    model = make_model("online-var", forgetting=0.98).fit(dataset.until(dataset.time[200]), 1)
    errors = dataset.observed(origins, [1]) - model.predict(dataset, origins).power.values[..., :2]
    assert abs(errors).max() < 0.2


@pytest.fixture(scope="module")
def hidden(dataset_of):
    rng, steps = np.random.default_rng(1), 8000
    state, power = np.zeros(steps, dtype=int), np.zeros((steps, 2))
    matrices = np.array([[[0.9, 0], [0, 0.8]], [[0.2, 0], [0.6, 0.1]]])
    for t in range(1, steps):
        state[t] = state[t - 1] ^ (rng.random() < [0.02, 0.05][state[t - 1]])
        power[t] = matrices[state[t]] @ power[t - 1] + rng.normal(0, [0.02, 0.07][state[t]], 2)
    dataset = dataset_of({"a": 0.5 + power[:, 0], "b": 0.5 + power[:, 1]}, unit="fraction")
    return dataset, state, matrices


def test_markov_var_recovers_a_planted_chain(hidden):
    dataset, state, matrices = hidden
    model = make_model("markov-var", order=1).fit(dataset, 1)
    np.testing.assert_allclose(model.transition_, [[0.98, 0.02], [0.05, 0.95]], atol=0.015)
    np.testing.assert_allclose(np.sqrt(model.variances_), [[0.02] * 2, [0.07] * 2], rtol=0.06)
    np.testing.assert_allclose(model.step_weights_[:, 1:].swapaxes(1, 2), matrices, atol=0.05)
    ahead = np.tensordot(model.transition_, matrices, 1)
    np.testing.assert_allclose(model.weights_[0, :, 1:].swapaxes(1, 2), ahead, atol=0.07)
    assert (model.probabilities(dataset, dataset.time).argmax("state") == state).mean() > 0.93


def test_its_probabilities_are_filtered_so_later_data_does_not_move_them(hidden):
    dataset = hidden[0]
    model = make_model("markov-var").fit(dataset, 1)
    found = model.probabilities(dataset, dataset.time[4000:4100])
    cut = found.indexes["origin"][50]
    np.testing.assert_allclose(found[50], model.probabilities(dataset.until(cut), cut)[0])


def test_both_passes_equal_statsmodels(hidden):
    series = 20 * np.diff(hidden[0].power.values[:400, 0])
    peer = MarkovRegression(series, 2, trend="n", switching_variance=True)
    theirs = peer.smooth([0.95, 0.1, 0.2, 2.0])
    variances, transition = np.array([0.2, 2.0]), np.array([[0.95, 0.05], [0.1, 0.9]])
    log_density = -0.5 * (series[:, None] ** 2 / variances + np.log(2 * np.pi * variances))
    filtered, likelihood = filter_states(log_density, transition, np.array([2, 1]) / 3)
    assert likelihood == pytest.approx(theirs.llf)
    np.testing.assert_allclose(filtered, theirs.filtered_marginal_probabilities, atol=1e-9)
    smoothed, _ = smooth_states(filtered, transition)
    np.testing.assert_allclose(smoothed, theirs.smoothed_marginal_probabilities, atol=1e-9)


def test_one_state_is_a_var(hidden):
    dataset = hidden[0]
    found, expected = (
        model.fit(dataset, [1, 3]).predict(dataset, dataset.time[-5:]).power
        for model in (make_model("markov-var", states=1), make_model("var"))
    )
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("name", ["online-var", "markov-var"])
def test_an_origin_far_outside_the_data_gets_the_mean(flipping, name):
    model = make_model(name).fit(flipping, 1)
    found = model.predict(flipping, ["1900-01-01", "2200-01-01"]).power[:, 0, :2]
    np.testing.assert_allclose(found, 0.5, atol=0.01)
