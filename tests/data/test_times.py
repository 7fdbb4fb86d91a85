import numpy as np
import pandas as pd
import pytest

from wflib import InputError
from wflib.data.times import duration, in_hours, instant, lead_times, regular_grid


@pytest.mark.parametrize(
    ("leads", "step", "hours"),
    [
        ("1-3", "1h", [1, 2, 3]),
        ("6,1, 3,3", "1h", [1, 3, 6]),
        ("1-2", "30min", [1, 1.5, 2]),
        ("30min-1h,2d", "15min", [0.5, 0.75, 1, 48]),
        ("1-48", "1d", [24, 48]),
        (range(1, 3), "10min", [1, 2]),
        (np.array([1 / 6, 24]), "10min", [1 / 6, 24]),
        (pd.to_timedelta([2], unit="h"), "1h", [2]),
        (np.int64(6), "1h", [6]),
    ],
)
def test_leads(leads, step, hours):
    assert in_hours(lead_times(leads, duration(step))) == pytest.approx(hours)


@pytest.mark.parametrize(
    "leads", ["0", "0-3", "-1", "6-1", "1.5", "1,,2", "a", "1-999999", [], True]
)
def test_bad_leads_are_refused(leads):
    with pytest.raises(InputError, match="lead"):
        lead_times(leads, duration("1h"))


def test_instants_are_utc():
    assert instant("2013-01-01") == pd.Timestamp("2013-01-01 00:00")
    assert instant("2013-01-01T10:00+10:00") == pd.Timestamp("2013-01-01 00:00")


@pytest.mark.parametrize(
    "text", ["03/04/2023", "2013-13-01", "", "soon", "9999-01-01", "now", 2013]
)
def test_unclear_instants_are_refused(text):
    with pytest.raises(InputError, match="Write it like"):
        instant(text)


def test_a_mistyped_year_is_refused_before_it_is_filled_in():
    times = pd.date_range("2023-01-01", periods=100, freq="10min", unit="ns")
    with pytest.raises(InputError, match="year mistyped"):
        regular_grid(times.append(pd.DatetimeIndex(["2203-01-01"]).as_unit("ns")), "It")
