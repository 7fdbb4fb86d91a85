import numpy as np
import pandas as pd
import pytest

from wflib import characterise
from wflib.errors import InputError

KM = np.array([0, 15, 60, 140, 300, 520])
DISTANCES = abs(KM[:, None] - KM)


@pytest.mark.parametrize(("planted", "intercept"), [(1, 1), (0.8, None)])
@pytest.mark.parametrize("scale", [1, 0.001])
def test_the_fit_recovers_a_planted_decay(labelled, with_covariance, planted, intercept, scale):
    truth = planted * np.exp(-DISTANCES / 250) + (1 - planted) * np.eye(6)
    pairs = characterise.correlation_by_distance(
        labelled(with_covariance(truth)), DISTANCES * scale
    )
    decay = characterise.fit_distance_decay(pairs, intercept)
    assert len(pairs) == 15
    assert decay.length_km == pytest.approx(250 * scale, rel=1e-3)
    assert decay(250 * scale) == pytest.approx(planted / np.e, rel=1e-3)
    assert decay.rmse < 1e-4


def test_negative_correlations_pull_the_curve_down():
    pairs = pd.DataFrame({"distance_km": [100, 900], "correlation": [0.7, -0.2]})
    assert characterise.fit_distance_decay(pairs).length_km < -100 / np.log(0.7)


def test_gaps_constant_farms_and_unknown_places(labelled):
    values = np.random.default_rng(0).normal(size=(50, 4))
    total = values.sum(axis=1)
    values[:10, 0], values[:, 2] = np.nan, 0.1
    distances = DISTANCES[:4, :4].astype(float)
    distances[3, :] = distances[:, 3] = np.nan
    pairs = characterise.correlation_by_distance(labelled(values), distances)
    expected = pytest.approx(np.corrcoef(values[10:, :2].T)[0, 1])
    assert pairs.to_numpy().tolist() == [["farm0", "farm1", 15, expected]]
    with_total = characterise.correlation_with_total(labelled(values), labelled(total))
    assert with_total["farm0"] == pytest.approx(np.corrcoef(values[10:, 0], total[10:])[0, 1])
    assert np.isnan(with_total["farm2"])


def test_mistakes_are_named(labelled):
    power = labelled(np.random.default_rng(0).normal(size=(50, 2)))
    with pytest.raises(InputError, match="there are 2 sites"):
        characterise.correlation_by_distance(power, DISTANCES)
    with pytest.raises(InputError, match="above 0 km"):
        characterise.fit_distance_decay(
            characterise.correlation_by_distance(power, np.zeros((2, 2)))
        )
