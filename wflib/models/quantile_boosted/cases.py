"""What the trees and the quantile networks read, for each origin, lead and series."""

from typing import NamedTuple

import numpy as np

from wflib.data import Dataset, Known
from wflib.data.times import nanoseconds
from wflib.models.boosted.inputs import BoostedInputs
from wflib.models.boosted.recent import Recent
from wflib.models.boosted.weather import CENTRE, some_of

NEARBY_HOURS = np.array([0.0, -3, -1, 1, 3])
MEMORY_HOURS = 24


class Cases(NamedTuple):
    """A case is an origin and a lead, origins first. Power is a fraction of capacity.

    Attributes
    ----------
    guess : the networks' power from the weather, (case, series). NaN where there is no forecast.
    correction : what recent power adds to it, (case, series).
    weather : the trees' features, (case, series, feature).
    context : the quantile networks' features, (case, series, feature).
    hours, fold : each case's lead, and the fold of its target time or -1.
    """

    guess: np.ndarray
    correction: np.ndarray
    weather: np.ndarray
    context: np.ndarray
    hours: np.ndarray
    fold: np.ndarray


def cases_at(inputs: BoostedInputs, known: Known, recent: Recent, hours: np.ndarray) -> Cases:
    """The cases from each origin of `known`, whose `recent` is given, at leads of `hours`."""
    networks, origins = inputs.weather_, len(known.origins)
    offsets, spread = np.unique(np.add.outer(hours, NEARBY_HOURS).round(6), return_inverse=True)
    rows = np.add.outer(np.arange(origins) * len(offsets), spread.ravel())
    rows = rows.reshape(-1, len(NEARBY_HOURS))
    window = networks.window(known, offsets)
    power = networks.power(window)[rows].transpose(0, 2, 1)
    window = type(window)(*(part[rows[:, 0]] for part in window))
    guess, nearby = power[:, :, 0], power[:, :, 1:] - power[:, :, :1]

    recent, lead = recent.at(known, hours), np.tile(hours, origins)[:, None]
    # A year holds few independent months, so at long leads the past only invites overfitting.
    memory = np.minimum(MEMORY_HOURS / lead, 1)
    correction = memory * inputs.correction(guess, recent, hours)
    last, fleet = recent.power[:, :, 0], inputs.fleet_mean(guess)[:, None]
    hour = known.hour_of_day(hours).reshape(-1, 1)
    weather = [np.arange(guess.shape[1]), guess, nearby, fleet, fleet - guess, hour]
    weather += inputs.weather_features(window)

    speed = window.local
    fresh = _joined(
        guess,
        last - guess,
        abs(last - guess),
        last,
        np.isnan(last),
        -np.diff(recent.power),
        recent.error[:, :, 0],
        abs(recent.error[:, :, 0]),
        np.sqrt(recent.summary[:, :, 0]),
    )
    slow = _joined(
        guess,
        recent.error[:, :, -4:],
        recent.summary[:, :, 2] - guess,
        *_clock(np.repeat(known.hour_of_day([0]), len(hours))[:, None]),
    )
    context = _joined(
        guess,
        nearby,
        np.sqrt((nearby**2).mean(axis=2)),
        speed[:, :, CENTRE],
        speed.mean(axis=2),
        speed.std(axis=2),
        window.others,
        *_clock(hour),
        lead**-0.5,
        np.log(np.minimum(lead, 4 * MEMORY_HOURS)),
        fresh * lead[..., None] ** -0.5,
        slow * memory[..., None],
    )
    fold = networks.fold(window.time)
    return Cases(guess, correction, _joined(guess, *weather), context, lead[:, 0], fold)


def training_cases(
    inputs: BoostedInputs, dataset: Dataset, most: int, rng: np.random.Generator
) -> tuple[Cases, np.ndarray]:
    """At most `most` target times, each from a lead drawn at random, and the power at them."""
    targets = some_of(dataset.time[~np.isnan(dataset.values).all(axis=1)], most, rng)
    drawn = rng.permutation(len(targets)) % len(inputs.hours_)
    origins = targets - nanoseconds(inputs.hours_)[drawn].view("m8[ns]")
    distinct = origins.unique().sort_values()
    recent = inputs.recent(dataset.known_at(distinct))
    parts, power = [], []
    for position in np.unique(drawn):
        known, hours = dataset.known_at(origins[drawn == position]), inputs.hours_[[position]]
        rows = distinct.get_indexer(known.origins)
        parts.append(cases_at(inputs, known, Recent(*(part[rows] for part in recent)), hours))
        power.append(dataset.observed(known.origins, hours, inputs.series_)[:, 0] / inputs.scale_)
    return Cases(*map(np.concatenate, zip(*parts, strict=True))), np.concatenate(power)


def _clock(hour: np.ndarray) -> list[np.ndarray]:
    angle = hour * np.pi / 12
    return [np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)]


def _joined(like: np.ndarray, *parts: np.ndarray) -> np.ndarray:
    """(case, series, feature), from blocks of that shape and columns that broadcast to `like`."""
    blocks = [p if p.ndim == 3 else np.broadcast_to(p, like.shape)[..., None] for p in parts]
    return np.concatenate(blocks, axis=2, dtype=np.float32)
