import numpy as np
import pytest
import statsmodels.api as sm

import wflib
from wflib.data import select_sites
from wflib.models.reconciliation import minimum_trace

SUMMING = np.vstack([np.eye(3), [1, 1, 0], [1, 1, 1]])


def test_mint_is_generalised_least_squares():
    rng = np.random.default_rng(0)
    covariance, forecasts = np.cov(rng.normal(size=(5, 9))), rng.random(5)
    expected = sm.GLS(forecasts, SUMMING, covariance).fit().params
    np.testing.assert_allclose(minimum_trace(SUMMING, covariance) @ forecasts, expected)


def test_forecasts_that_agree_are_left_alone():
    mixing = minimum_trace(SUMMING, np.diag([1.0, 2, 3, 4, 5]))
    np.testing.assert_allclose(mixing @ SUMMING, np.eye(3), atol=1e-12)


def test_farms_add_up_to_the_total_within_their_bounds(fleet):
    region = select_sites(fleet, fleet.site_names)
    setting = {"train_until": fleet.time[1400], "leads": [1, 12]}
    model = wflib.make_model("reconciled", clusters=2)
    power = wflib.backtest(model, region, **setting).power
    farms = power.sel(site=region.site_names)
    np.testing.assert_allclose(farms.sum("site", skipna=False), power.sel(site="total"))
    assert farms.min() >= 0 and not (farms > region.sites["capacity"].to_numpy()).any()
    assert abs(farms - wflib.backtest("rpc", region, **setting).power).max() > 0.01


class Noisy(wflib.Forecaster):
    """Knows the daily cycle of the total, and the farms' only with an error."""

    def targets(self, dataset):
        return dataset.series_names

    def infer(self, known):
        hour = known.hour_of_day(self.leads_)
        wrong = 0.3 * np.sin(7 * hour)
        return np.dstack([cycle(hour) + wrong, 2 * cycle(hour) + wrong, self.share * cycle(hour)])

    def learn(self, dataset):
        self.share = 12 if dataset.measures_total else 3


def cycle(hour):
    return 2 + np.sin(hour * np.pi / 12)


@pytest.mark.parametrize("measured_apart", [False, True])
def test_a_good_total_corrects_poor_farms(dataset_of, measured_apart):
    rng, shape = np.random.default_rng(0), cycle(np.arange(3000))
    farms = {"a": shape + rng.normal(0, 0.01, 3000), "b": 2 * shape + rng.normal(0, 0.01, 3000)}
    data = dataset_of(farms | ({"total": 12 * shape} if measured_apart else {}))
    setting = {"train_until": data.time[2400], "leads": [1], "every": "6h"}
    models = (Noisy(), wflib.make_model("reconciled", base=Noisy()))
    errors = wflib.score([wflib.backtest(m, data, **setting) for m in models], data).by_site("rmse")
    assert (errors["reconciled"][["a", "b"]] < 0.15 * errors["Noisy"][["a", "b"]]).all()
    assert errors["reconciled"]["total"] < 0.02
