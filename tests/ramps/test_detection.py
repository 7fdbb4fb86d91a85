import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wflib import Forecast
from wflib.errors import InputError
from wflib.ramps import (
    BinaryRule,
    FuzzyRule,
    comparable_ramps,
    detect_ramps,
    filtered_signals,
    forecast_ramps,
    observed_ramps,
)

START, HOUR = pd.Timestamp("2020-01-01"), pd.Timedelta(hours=1)
WALKS = st.lists(st.sampled_from([-4, -2, -1, -1, 0, 1, 1, 2, 4, np.nan]), min_size=2, max_size=40)


def in_hours(table):
    return [
        ((r.start - START) / HOUR, (r.end - START) / HOUR, r.direction) for r in table.itertuples()
    ]


def walk(moves):
    return np.where(np.isnan(moves), np.nan, np.nancumsum(moves))


def by_definition(power, change, steps, error):
    """Every window is tried, and the overlaps are resolved afterwards."""
    ramps = []
    for direction, sign in [("up", 1), ("down", -1)]:
        x, m = sign * power, sign * error
        windows = [
            (i, j)
            for j in range(len(x))
            for i in range(max(j - steps, 0), j)
            if not np.isnan(x[i : j + 1]).any()
            and x[j] + max(m[j], 0) - x[i] - min(m[i], 0) >= change
        ]
        moving = set()
        for i, j in windows:
            if any(i <= k and n <= j and (k, n) != (i, j) for k, n in windows):
                continue
            while i > max(j - steps, 0) and x[i - 1] < x[i]:
                i -= 1
            while j + 1 < len(x) and x[j + 1] > x[j]:
                j += 1
            moving |= set(range(i, j))
        starts = sorted(i for i in moving if i - 1 not in moving)
        ends = sorted(i + 1 for i in moving if i + 1 not in moving)
        ramps += [(i, j, direction) for i, j in zip(starts, ends, strict=True)]
    return sorted(ramps)


@pytest.mark.parametrize("step", ["1h", "10min"])
@pytest.mark.parametrize("shape", ["straight", "s-shaped"])
def test_planted_ramps_are_found_exactly(series, step, shape):
    """Among 300 ramps lie moves that are too small, too slow, or hidden by a gap."""
    rng, per_hour = np.random.default_rng(0), HOUR // pd.Timedelta(step)
    power, planted = [10.0], []
    while len(planted) < 300:
        power += [power[-1]] * (6 * per_hour)
        level, sign = power[-1], 1 if power[-1] < 25 else -1
        kind = rng.choice(["ramp", "small", "slow", "hidden"])
        size = {"small": 14.9, "slow": 20}.get(kind, rng.choice([15, rng.uniform(15, 25)]))
        steps = 12 * per_hour if kind == "slow" else rng.integers(1, 5 * per_hour + 1)
        progress = np.arange(1, steps + 1) / steps
        progress = progress if shape == "straight" else (1 - np.cos(np.pi * progress)) / 2
        if kind == "ramp":
            first = START + (len(power) - 1) * pd.Timedelta(step)
            planted.append(
                (first, first + steps * pd.Timedelta(step), "up" if sign > 0 else "down", size)
            )
        power += (
            [np.nan, level + sign * size]
            if kind == "hidden"
            else list(level + sign * size * progress)
        )

    found = detect_ramps(series(power, step), capacity=50)
    assert list(zip(found.start, found.end, found.direction, strict=True)) == [
        p[:3] for p in planted
    ]
    assert found["size"].tolist() == pytest.approx([p[3] for p in planted])
    assert found["share"].tolist() == pytest.approx([p[3] / 50 for p in planted])


@settings(max_examples=150)
@given(WALKS, st.integers(1, 6), st.integers(0, 2))
def test_detection_agrees_with_trying_every_window(series, moves, steps, spread):
    power = walk(moves)
    error = np.random.default_rng(steps).integers(-spread, spread + 1, len(power))
    found = detect_ramps(
        series(power), 100, BinaryRule(0.04, steps), series(error) if spread else None
    )
    assert sorted(in_hours(found)) == by_definition(power, 4, steps, error)
    if not spread:
        assert (found["size"] >= 4 - 1e-9).all()
        assert (found["start"].values[1:] >= found["end"].values[:-1]).all()


@pytest.mark.parametrize("rule", [BinaryRule(), FuzzyRule()])
def test_a_gap_is_never_a_ramp(series, rule):
    for gap in (np.nan, np.inf):
        assert detect_ramps(series([0, 0, gap, 1, 1, gap, gap, 0]), 1, rule).empty
    assert detect_ramps(series([0, 0, 0, np.nan, 1, 1]).dropna(), 1, rule).empty
    assert in_hours(detect_ramps(series([0, 0.5, np.nan, 0.5, 1]), 1, rule)) == [
        (0, 1, "up"),
        (3, 4, "up"),
    ]


def test_the_limits_themselves_count(series):
    assert len(detect_ramps(series(np.linspace(0.4, 0.7, 6)), 1)) == 1
    assert detect_ramps(series(np.linspace(0.4, 0.7, 7)), 1).empty


def test_local_times_across_a_clock_change_are_read_as_utc():
    times = pd.date_range("2023-10-29 00:00", periods=5, freq="h", tz="Europe/Copenhagen")
    found = detect_ramps(pd.Series([0, 0, 0, 1, 1], times).iloc[::-1], 1)
    assert found["start"].tolist() == [pd.Timestamp("2023-10-29 00:00")]


def test_the_error_counts_only_where_it_enlarges_the_change(series):
    def count(power, error):
        return len(detect_ramps(series(power), 100, error=series(error)))

    assert count([20, 45], [0, 0]) == count([20, 45], [9, -9]) == count([45, 20], [-9, 9]) == 0
    assert count([20, 45], [-2, 3]) == count([20, 45], [9, 5]) == count([45, 20], [3, -2]) == 1
    assert count([20, 50], [9, -9]) == count([20, 50], [np.nan, np.nan]) == 1


def test_filtered_signals_keep_their_sign_and_stop_at_gaps(series):
    power = series([10, 30, 20, np.nan, 50], "30min")
    signals = filtered_signals(power, 100, "1h")
    assert signals.columns.tolist() == [0.5, 1]
    np.testing.assert_allclose(signals.T, [[0.2, -0.1, *[np.nan] * 3], [0.1, *[np.nan] * 4]])
    aware = filtered_signals(power, 100, "1h", error=series([-1, 2, 4, 0, 0], "30min"))
    np.testing.assert_allclose(aware[0.5].iloc[:2], [0.23, -0.12])


def test_each_site_is_judged_by_its_own_capacity(dataset_of):
    dataset = dataset_of({"007": [0, 0, 4, 4], "NA": [9, 0, 0, 0]}, capacity=[10, 20])
    found = observed_ramps(dataset)
    assert found[["site", "direction"]].values.tolist() == [
        ["007", "up"],
        ["NA", "down"],
        ["total", "down"],
    ]
    assert found["share"].tolist() == pytest.approx([0.4, 0.45, 0.3])


def test_the_jump_between_forecasts_is_no_ramp(dataset_of):
    dataset = dataset_of({"a": np.zeros(9), "b": np.zeros(9)}, capacity=[10, 100])
    values = np.array([[[0, 0], [0, 0], [0, 0]], [[9, 50], [9, 50], [5, 25]]])
    forecast = Forecast.from_array(values, [START, START + 3 * HOUR], [1, 2, 3], ["a", "b"])
    found = forecast_ramps(forecast, dataset)
    assert in_hours(found) == [(5, 6, "down")]
    assert found[["origin", "site", "size"]].values.tolist() == [[START + 3 * HOUR, "a", 4]]
    error = (0 * forecast.power - 5).transpose("site", ...)
    aware = forecast_ramps(forecast, dataset, BinaryRule(window="1h"), error.sel(site=["b"]))
    assert aware["site"].tolist() == ["a", "b"]


def test_outages_of_either_side_are_left_out_of_matching(dataset_of):
    rise = [0, 0, 1, 1]
    dataset = dataset_of({"a": [0, *rise, 1, 1, np.nan, 1, 1, 1, 0, 0]}, capacity=1)
    values = np.array([rise, [1, 1, 0, 0], [np.nan] * 4])[..., None]
    forecast = Forecast.from_array(values, dataset.time[:-1:4], [1, 2, 3, 4], ["a"])
    for table in (observed_ramps(dataset).query("site == 'a'"), forecast_ramps(forecast, dataset)):
        assert len(table) == 2
        assert in_hours(comparable_ramps(table, forecast, dataset, "1-4", "1h")) == [(2, 3, "up")]
    hourly = Forecast.from_array(values[:2], dataset.time[:2], [1, 2, 3, 4], ["a"])
    with pytest.raises(InputError, match="forecast twice"):
        comparable_ramps(table, hourly, dataset, "1-4", "1h")


def test_mistakes_are_named(series, dataset_of):
    power = series([0, 1, 1])
    sparse = Forecast.from_array(np.zeros((1, 2, 1)), [START], [1, 6], ["a"])
    mistakes = {
        "0.3 for 30%": lambda: BinaryRule(30),
        "above zero": lambda: BinaryRule(window=0),
        "multiple of 1h": lambda: detect_ramps(power, 1, BinaryRule(window="90min")),
        "like BinaryRule": lambda: detect_ramps(power, 1, 0.3),
        "one unit": lambda: detect_ramps(50 * power, 1),
        "0.2 for 20%": lambda: FuzzyRule().severity(20, 3),
        "capacity must": lambda: detect_ramps(power, np.nan),
        "Series indexed by time": lambda: detect_ramps(power.values, 1),
        "'a' has none": lambda: observed_ramps(dataset_of({"a": [0, 1]})),
        "every step": lambda: forecast_ramps(sparse, dataset_of({"a": [0, 1]}, capacity=1)),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(InputError, match=message):
            mistake()
