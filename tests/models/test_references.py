import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import wflib
from wflib.wind import generic_power_curve


def predict(name, data, step, leads=1, **parameters):
    model = wflib.make_model(name, **parameters).fit(data, leads)
    return model.predict(data, data.time[[step]]).power[0].to_pandas()


def test_persistence_looks_into_a_gap_only_as_far_as_it_is_told(dataset_of):
    data = dataset_of({"a": [1, 2, np.nan, np.nan]})
    assert predict("persistence", data, 1, "1-2")["a"].tolist() == [2, 2]
    assert predict("persistence", data, 2)["a"].isna().all()
    assert predict("persistence", data, 2, max_age="1h")["a"].item() == 2
    assert predict("persistence", data, 3, max_age="1h")["a"].isna().all()


def test_moving_average_equals_pandas(fleet):
    model = wflib.make_model("moving-average", span="5h").fit(fleet, 1)
    expected = fleet.series.to_pandas().rolling(5, min_periods=1).mean()
    np.testing.assert_allclose(model.predict(fleet, fleet.time).power[:, 0], expected, atol=1e-9)


def test_climatology_gives_the_mean_or_the_quantiles(dataset_of):
    data = dataset_of({"a": np.arange(101) ** 2})
    assert predict("climatology", data, 0)["a"].item() == pytest.approx(3350)
    forecast = wflib.make_model("climatology").fit(data, 1, quantiles=4).predict(data, data.end)
    assert forecast.quantiles[0, 0, 0].values == pytest.approx([400, 1600, 3600, 6400])
    assert forecast.power[0, 0, 0] == 2500


@pytest.mark.parametrize("delay", [0, 2])
def test_new_reference_recovers_the_correlation_of_an_ar1(dataset_of, delay):
    power = 50 + lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=40_000))
    data = dataset_of({"a": power}, power_delay=delay)
    weights = 0.8 ** (np.array([1, 3, 9]) + delay)
    expected = 50 + weights * (power[500 - delay] - 50)
    assert predict("new-reference", data, 500, "1,3,9")["a"].values == pytest.approx(
        expected, abs=0.07
    )


def test_upscaled_persistence_uses_only_the_farms_that_report(dataset_of):
    power = {"a": [1, 1], "b": [3, np.nan], "late": [9, 9], "total": [0, 0]}
    delays = {"late": "1h", "total": "1d"}
    data = dataset_of(power, capacity=[2, 8, 10, 100], site_delays=delays)
    assert predict("upscaled-persistence", data, 0).to_dict("list") == {"total": [40]}
    assert predict("upscaled-persistence", data, 1).to_dict("list") == {"total": [50]}


def test_power_curve_recovers_a_planted_curve(fleet):
    speed = fleet.known_at(fleet.time).weather("speed", [0])[:, 0]
    capacity = fleet.sites["capacity"].to_numpy()
    planted = generic_power_curve(speed, cut_out=99) * capacity
    data = fleet.replace(power=pd.DataFrame(planted, fleet.time, fleet.site_names))
    speeds = np.tile([[4.0], [8.0], [11.0], [40.0]], 4)
    found = wflib.make_model("power-curve").fit(data, 1).apply(speeds) / capacity
    np.testing.assert_allclose(found, generic_power_curve(speeds, cut_out=99), atol=1e-3)


def test_persistence_on_gefcom2014(real_data):
    data = real_data("gefcom2014")
    period = {"train_until": "2013-01-01", "leads": "1,2,3,6,12"}
    expected = {"persistence": [6.75, 10.58, 13.34, 19.24, 25.71], "power-curve": [12.85] * 5}
    for name, figures in expected.items():
        found = wflib.score(wflib.backtest(name, data, **period), data).by_lead("mae")[name]
        assert found.values == pytest.approx(figures, abs=0.007)


def test_references_on_gefcom2012(real_data):
    data = real_data("gefcom2012")
    period = {"train_until": "2010-07-01", "test_until": "2011-01-01", "every": "12h"}
    names = ["climatology", "persistence", "new-reference"]
    scores = wflib.score([wflib.backtest(n, data, leads="1-48", **period) for n in names], data)
    found = scores.overall("rmse", "total")

    total = data.total.to_series() / 7
    past, origins = total[:"2010-07-01 00:00"], scores.errors.indexes["origin"]
    blends = {k: past.mean() + past.autocorr(k) * (total - past.mean()) for k in range(1, 49)}
    errors = [(total.shift(-k) - blend)[origins] for k, blend in blends.items()]
    by_pandas = 100 * np.sqrt(np.nanmean(np.square(errors), axis=1)).mean()
    assert found.values == pytest.approx([24.52, 22.96, by_pandas], abs=0.005)
    assert by_pandas == pytest.approx(20.0, abs=0.15)
