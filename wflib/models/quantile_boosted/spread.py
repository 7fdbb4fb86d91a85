"""A small network that turns a central estimate into quantiles, by the pinball loss."""

import numpy as np
from scipy.special import expit, logit, ndtri

from wflib.models.boosted.networks import MARGIN, Weights, descend

KNOTS = np.array([1, 2.5, 5, 10, 17, 25, 33, 42, 50, 58, 67, 75, 83, 90, 95, 97.5, 99]) / 100
MEDIAN = len(KNOTS) // 2
HIDDEN = 48
BATCH = 256
WEIGHT_DECAY = 0.5
STRETCHES = np.linspace(0.7, 1.6, 46)


def train_spread(
    features: np.ndarray,
    series: np.ndarray,
    centre: np.ndarray,
    power: np.ndarray,
    count: int,
    updates: int,
    rng: np.random.Generator,
) -> Weights:
    """Fit one network for all the series. Each argument has a row for each case and series.

    Parameters
    ----------
    features : (row, feature), standardised.
    series : the position of each row's series, below `count`.
    centre, power : the estimate and the outcome, as fractions of capacity.
    """
    weights = _initial_weights(features.shape[1], count, rng)

    def slopes() -> Weights:
        rows = rng.integers(len(features), size=BATCH)
        return gradients(weights, features[rows], series[rows], centre[rows], power[rows])

    descend(weights, slopes, updates, WEIGHT_DECAY)
    return weights


def knot_quantiles(
    weights: Weights, features: np.ndarray, series: np.ndarray, centre: np.ndarray
) -> np.ndarray:
    """(row, knot), within `MARGIN` of 0 to 1. They may cross."""
    return _layers(weights, features, series, centre)[-1] * (1 + 2 * MARGIN) - MARGIN


def gradients(
    weights: Weights,
    features: np.ndarray,
    series: np.ndarray,
    centre: np.ndarray,
    power: np.ndarray,
) -> Weights:
    """Of the pinball loss, summed over rows and knots."""
    first, second, output = _layers(weights, features, series, centre)
    is_above = output * (1 + 2 * MARGIN) - MARGIN > power[:, None]
    at_output = (is_above - KNOTS.astype(output.dtype)) * (1 + 2 * MARGIN) * output * (1 - output)
    at_second = at_output @ weights["last"].T * (second > 0)
    at_first = at_second @ weights["second"].T * (first > 0)
    membership = series == np.arange(len(weights["series_bias"]))[:, None]
    return {
        "first": features.T @ at_first,
        "series_bias": membership @ at_first,
        "second": first.T @ at_second,
        "second_bias": at_second.sum(axis=0),
        "last": second.T @ at_output,
        "last_bias": at_output.sum(axis=0),
    }


def best_stretch(quantiles: np.ndarray, power: np.ndarray) -> np.ndarray:
    """For each knot, the factor on its distance from the median with the least pinball loss."""
    losses = []
    for factor in STRETCHES:
        error = power[:, None] - stretched(quantiles, factor).clip(0, 1)
        losses.append(np.maximum(KNOTS * error, (KNOTS - 1) * error).mean(axis=0))
    # Where the factor makes no difference, as at a constant farm, 1 wins.
    return STRETCHES[np.argmin(losses + 1e-9 * abs(STRETCHES - 1)[:, None], axis=0)]


def stretched(quantiles: np.ndarray, factors: np.ndarray | float) -> np.ndarray:
    """Quantiles at the knots, moved away from their median by `factors`."""
    median = quantiles[..., MEDIAN : MEDIAN + 1]
    return median + factors * (quantiles - median)


def at_levels(quantiles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """From the knots to `levels`, linearly in the normal score: exact for a normal distribution."""
    blend = [np.interp(ndtri(levels), ndtri(KNOTS), unit) for unit in np.eye(len(KNOTS))]
    return np.sort(quantiles, axis=-1) @ np.array(blend)


def _layers(
    weights: Weights, features: np.ndarray, series: np.ndarray, centre: np.ndarray
) -> list[np.ndarray]:
    first = np.maximum(features @ weights["first"] + weights["series_bias"][series], 0)
    second = np.maximum(first @ weights["second"] + weights["second_bias"], 0)
    start = logit((centre[:, None] + MARGIN) / (1 + 2 * MARGIN))
    return [first, second, expit(start + second @ weights["last"] + weights["last_bias"])]


def _initial_weights(inputs: int, series: int, rng: np.random.Generator) -> Weights:
    """A start at which the quantiles are those of a logit-normal about the centre."""
    weights = {
        "first": rng.normal(0, inputs**-0.5, (inputs, HIDDEN)),
        "series_bias": np.zeros((series, HIDDEN)),
        "second": rng.normal(0, HIDDEN**-0.5, (HIDDEN, HIDDEN)),
        "second_bias": np.zeros(HIDDEN),
        "last": rng.normal(0, 0.1 * HIDDEN**-0.5, (HIDDEN, len(KNOTS))),
        "last_bias": 0.6 * ndtri(KNOTS),
    }
    return {name: value.astype(np.float32) for name, value in weights.items()}
