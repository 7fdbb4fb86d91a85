"""Recent power, and how wrong the weather alone has been about it lately."""

from typing import NamedTuple

import numpy as np

from wflib.data import Known
from wflib.data.known import take_rows
from wflib.data.times import HOUR, in_hours
from wflib.models.boosted.weather import WeatherToPower

LAGS = 3
DAYS = 20
VALUES_AT_ONCE = 100_000


class Recent(NamedTuple):
    """What each origin knows, as fractions of capacity: (origin, series, ...).

    An error is power less the networks' estimate of it from the weather.

    Attributes
    ----------
    power : the newest `LAGS` steps.
    error : at those steps, then its means over 6 hours, a day, four days and `DAYS`.
    by_hour : the mean error over `DAYS` around each hour of the day, in UTC.
    summary : how much power has moved from step to step, and its mean and peak over a day.
    """

    power: np.ndarray
    error: np.ndarray
    by_hour: np.ndarray
    summary: np.ndarray

    def at(self, known: Known, hours: np.ndarray) -> "Recent":
        """A row for each origin and lead, in which `by_hour` holds the target's hour alone."""
        origin = np.repeat(np.arange(len(self.power)), len(hours))
        by_hour = self.by_hour[origin, :, known.hour_of_day(hours).astype(int).ravel()]
        return Recent(
            self.power[origin], self.error[origin], by_hour[..., None], self.summary[origin]
        )


def recent_past(known: Known, weather: WeatherToPower, scale: np.ndarray) -> Recent:
    """The past of `weather.series_`, each from its own newest known step."""
    step, series = known.dataset.step / HOUR, weather.series_
    power = known.power(2 * LAGS + 1, series, carry="3h").transpose(0, 2, 1) / scale[:, None]
    late = np.ceil(in_hours(known.dataset.delays[series].to_numpy()) / step - 1e-9)
    error = power[:, :, :LAGS].copy()
    for steps in np.unique(late):
        estimate = weather.power(weather.window(known, -(steps + np.arange(LAGS)) * step))
        estimate = estimate.reshape(-1, LAGS, len(series)).transpose(0, 2, 1)
        error[:, late == steps] -= estimate[:, late == steps]

    hourly_power, hourly_error, newest = _replay(known, weather, scale)
    now = newest, np.arange(len(series))
    slow = [_trailing_mean(hourly_error, hours)[now] for hours in (6, 24, 96, 24 * DAYS)]
    movement = _trailing_mean(abs(np.diff(power)).T, 2 * LAGS)[-1].T
    day = hourly_power[newest - np.arange(24)[:, None, None], now[1]]
    return Recent(
        power[:, :, :LAGS],
        np.dstack([error, *slow]),
        _by_hour(hourly_error, newest),
        np.dstack([movement, _trailing_mean(hourly_power, 24)[now], np.fmax.reduce(day)]),
    )


def _replay(
    known: Known, weather: WeatherToPower, scale: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Power and error once an hour for whole days, and the last row that each origin knows.

    The first two are (hour, series), and the last (origin, series). An error uses the weather that
    was known at its own time, so that all origins can share it.
    """
    dataset, series = known.dataset, weather.series_
    start, step = dataset.start.value, dataset.step.value
    newest = (start + known.newest_step(series) * step) // HOUR.value
    first = (newest.min() // 24 - DAYS - 1) * 24
    newest -= first
    needed = np.zeros((newest.max() // 24 + 1) * 24, dtype=bool)
    for last in np.unique(newest):
        needed[last - 24 * DAYS : last + 1] = True
    steps = ((first + np.arange(len(needed))) * HOUR.value - start) // step
    power = take_rows(dataset.values, steps, dataset.columns(series)) / scale
    error = np.full_like(power, np.nan)
    rows = np.flatnonzero(needed & ~np.isnan(power).all(axis=1))
    at_once = max(VALUES_AT_ONCE // len(series), 1)
    for part in (rows[k : k + at_once] for k in range(0, len(rows), at_once)):
        window = weather.window(dataset.known_at(dataset.time[steps[part]]), [0])
        error[part] = power[part] - weather.power(window)
    return power, error, newest


def _by_hour(error: np.ndarray, newest: np.ndarray) -> np.ndarray:
    """(origin, series, hour of day), from hourly errors for whole days."""
    means = _trailing_mean(error.reshape(len(error) // 24, -1), DAYS).reshape(error.shape)
    last_seen = newest[..., None] - (newest[..., None] - np.arange(24)) % 24
    by_hour = np.nan_to_num(means[last_seen, np.arange(error.shape[1])[:, None]])
    return (np.roll(by_hour, 1, axis=2) + by_hour + np.roll(by_hour, -1, axis=2)) / 3


def _trailing_mean(values: np.ndarray, rows: int) -> np.ndarray:
    """Over each row and those before it, skipping gaps: pandas' `rolling`, for many columns."""
    sums, counts = np.nancumsum(values, axis=0), np.cumsum(~np.isnan(values), axis=0)
    for running in (sums, counts):
        running[rows:] -= running[:-rows].copy()
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
