import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from wflib import InputError, Weather

START = pd.Timestamp("2020-01-01")
HOUR = pd.Timedelta(hours=1)


def runs(values, every=6, leads=None, name="speed"):
    leads = np.arange(1, values.shape[1] + 1) if leads is None else leads
    issues = START + HOUR * every * np.arange(len(values))
    coords = {"issue_time": issues, "lead": leads, "point": ["a", "b"][: values.shape[2]]}
    return Weather(xr.DataArray(values, coords, tuple(coords)).to_dataset(name=name))


def series(hours, known_ahead, **variables):
    coords = {"time": START + HOUR * np.array(hours), "point": ["a"]}
    fields = {k: (("time", "point"), np.array(v, float)[:, None]) for k, v in variables.items()}
    return Weather(xr.Dataset(fields, coords), known_ahead)


def test_power_is_known_from_its_label_plus_its_delay(dataset_of):
    count = np.arange(10)
    data = dataset_of({"a": count, "b": count}, power_delay="90min", site_delays={"a": 0})
    recent = data.known_at(START + 5 * HOUR).power(2, ["a", "b", "total"])
    np.testing.assert_array_equal(recent[0], [[5, 3, 6], [4, 2, 4]])


@given(st.integers(0, 10**6), st.integers(0, 4), st.integers(0, 3))
def test_recent_power_equals_a_loop(dataset_of, seed, carry, delay):
    rng = np.random.default_rng(seed)
    power = np.where(rng.random(20) < 0.4, np.nan, rng.random(20))
    hours = rng.integers(-8, 32, 5)
    data = dataset_of({"a": power}, power_delay=delay)
    found = data.known_at(START + HOUR * hours).power(3, carry=carry)[..., 0]
    for row, hour in enumerate(hours):
        for lag in range(3):
            steps = [hour - delay - lag - back for back in range(carry + 1)]
            values = [power[k] for k in steps if 0 <= k < 20 and not np.isnan(power[k])]
            np.testing.assert_equal(found[row, lag], values[0] if values else np.nan)


@given(st.integers(0, 10**6), st.integers(0, 7))
def test_weather_comes_from_the_newest_known_run_that_has_it(dataset_of, seed, delay):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((5, 14, 2)) < 0.3, np.nan, rng.random((5, 14, 2)))
    data = dataset_of(
        {"b": np.zeros(40), "a": np.zeros(40)}, weather=runs(values), weather_delay=delay
    )
    hours, offsets = rng.integers(-3, 40, 6), [-5, 0, 1, 9, 14]
    found = data.known_at(START + HOUR * hours).weather("speed", offsets)
    for (row, column, site), value in np.ndenumerate(found):
        expected = np.nan
        for run in range(5):
            lead = hours[row] + offsets[column] - 6 * run
            if 6 * run + delay <= hours[row] and 1 <= lead <= 14:
                candidate = values[run, lead - 1, 1 - site]
                expected = expected if np.isnan(candidate) else candidate
        np.testing.assert_equal(value, expected)


def test_coarse_runs_are_interpolated_within_one_run(dataset_of):
    weather = runs(np.array([[3.0, 6.0, 9.0], [30.0, 60.0, 90.0]])[..., None], 3, [0, 3, 6])
    data = dataset_of({"a": np.zeros(60)}, step="10min", weather=weather)
    found = data.known_at(START + 2 * HOUR).weather("speed", [1 / 6, 2, 4, 5])
    np.testing.assert_allclose(found.ravel(), [5 + 1 / 6, 7, 9, np.nan])


def test_a_series_is_not_interpolated_from_a_value_that_is_not_yet_known(dataset_of):
    weather = series([0, 3, 6], "4h", speed=[0, 3, 6])
    known = dataset_of({"a": np.zeros(40)}, step="15min", weather=weather).known_at(START)
    found = known.weather("speed", [-1, 0.25, 3, 3.25, 6])
    np.testing.assert_allclose(found.ravel(), [np.nan, 0.25, 3, np.nan, np.nan])


def test_directions_are_interpolated_across_north(dataset_of):
    weather = series([0, 2], "48h", speed=[10, 10], direction=[359, 1])
    known = dataset_of({"a": np.zeros(3)}, weather=weather).known_at(START)
    assert known.weather("direction", [1]).item() == pytest.approx(0, abs=1e-6)
    assert known.weather("speed", [1]).item() == 10


def test_the_total_has_the_weather_of_its_sites_by_capacity(dataset_of):
    weather = runs(np.array([[[4.0, 8.0], [np.nan, 8.0]]]))
    data = dataset_of({"a": [0, 0], "b": [0, 0]}, capacity=[3, 1], weather=weather)
    assert list(data.known_at(START).weather("speed", [1, 2], ["total"]).ravel()) == [5, 8]


def test_a_site_takes_the_nearest_point(fleet):
    points = fleet.weather.points
    for (_, site), point in zip(fleet.sites.iterrows(), fleet.site_points, strict=True):
        assert abs(points.iloc[point] - site[["latitude", "longitude"]]).max() <= 0.31


def test_a_misspelt_variable_names_the_nearest(fleet):
    with pytest.raises(InputError, match="Did you mean 'temperature'"):
        fleet.known_at(fleet.end).weather("temprature", [1])


def test_prices_are_known_from_the_auction_or_a_day_after(dataset_of):
    labels = pd.date_range("2020-06-30 01:00", periods=96, freq="h")
    prices = pd.DataFrame({"day_ahead": 1.0, "imbalance": 2.0}, labels)
    data = dataset_of({"a": [0, 0]}, prices=prices, market_timezone="Europe/Copenhagen")

    def newest(origin, variable):
        offsets = labels - pd.Timestamp(origin)
        return labels[~np.isnan(data.known_at(origin).price(variable, offsets)[0])][-1]

    # In summer, 13:00 in Copenhagen is 11:00 UTC, and its day ends at 22:00 UTC.
    assert newest("2020-07-01 10:59", "day_ahead") == pd.Timestamp("2020-07-01 22:00")
    assert newest("2020-07-01 11:00", "day_ahead") == pd.Timestamp("2020-07-02 22:00")
    assert newest("2020-07-01 11:00", "imbalance") == pd.Timestamp("2020-06-30 11:00")


def test_until_keeps_exactly_what_is_known_at_the_cut(fleet):
    data = fleet.replace(power_delay="2h", weather_delay="5h", site_delays={"total": "1d"})
    cut = pd.Timestamp("2021-02-01 03:00")
    past = data.until(cut)
    last = past.series.to_pandas().apply(pd.Series.last_valid_index)
    assert list(cut - last) == [2 * HOUR] * 4 + [24 * HOUR]
    assert past.wind["speed"].dropna("time", how="all").indexes["time"][-1] == cut - 2 * HOUR
    assert past.weather.values.indexes["issue_time"][-1] == pd.Timestamp("2021-01-31 12:00")
    assert past.prices["day_ahead"].to_series().last_valid_index() == cut + 20 * HOUR
    for view in (lambda k: k.power(30), lambda k: k.weather("u", range(-3, 60))):
        np.testing.assert_array_equal(view(past.known_at(cut)), view(data.known_at(cut)))
