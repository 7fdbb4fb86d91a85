"""A small network that gives quantiles at fixed levels, the knots, by the pinball loss."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from wflib.models.boosted.networks import BATCH, MARGIN, Weights, descend

KNOTS = np.array([1, 2.5, 5, 10, 17, 25, 33, 42, 50, 58, 67, 75, 83, 90, 95, 97.5, 99]) / 100
MEDIAN = len(KNOTS) // 2
HIDDEN = 32


class Rows(NamedTuple):
    """Standardised `features` (row, feature), and the logits (row, knot) that the network moves."""

    features: np.ndarray
    start: np.ndarray


def train_quantiles(
    rows: Rows,
    power: np.ndarray,
    updates: int,
    dropout: float,
    decay: float,
    rng: np.random.Generator,
) -> Weights:
    """Fit one network to `power` (row), a fraction of capacity with no gaps."""
    features, start, power = (part.astype(np.float32) for part in (*rows, power))
    weights = _initial_weights(features.shape[1], rng)

    def slopes() -> Weights:
        batch = rng.integers(len(features), size=BATCH)
        kept = rng.random((BATCH, features.shape[1]), dtype=np.float32) >= dropout
        thinned = features[batch] * kept / (1 - dropout)
        return gradients(weights, Rows(thinned, start[batch]), power[batch])

    descend(weights, slopes, updates, decay)
    return weights


def knot_quantiles(weights: Weights, rows: Rows) -> np.ndarray:
    """(row, knot), within `MARGIN` of 0 to 1. They may cross."""
    # Double precision, lest a forecast depend on how many others are made with it.
    output = _layers(weights, Rows(rows.features.astype(float), rows.start))[-1]
    return output * (1 + 2 * MARGIN) - MARGIN


def as_logit(power: np.ndarray) -> np.ndarray:
    """The start from which a network that adds nothing gives `power`, if that is near 0 to 1."""
    return logit((power.clip(-MARGIN / 2, 1 + MARGIN / 2) + MARGIN) / (1 + 2 * MARGIN))


def gradients(weights: Weights, rows: Rows, power: np.ndarray) -> Weights:
    """Of the pinball loss, summed over rows and knots."""
    first, second, output = _layers(weights, rows)
    is_above = output * (1 + 2 * MARGIN) - MARGIN > power[:, None]
    at_output = (is_above - KNOTS.astype(output.dtype)) * (1 + 2 * MARGIN) * output * (1 - output)
    at_second = at_output @ weights["last"].T * (second > 0)
    at_first = at_second @ weights["second"].T * (first > 0)
    return {
        "first": rows.features.T @ at_first,
        "first_bias": at_first.sum(axis=0),
        "second": first.T @ at_second,
        "second_bias": at_second.sum(axis=0),
        "last": second.T @ at_output,
        "last_bias": at_output.sum(axis=0),
    }


def at_levels(quantiles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """From the knots to `levels`, linearly in the normal score: exact for a normal distribution."""
    blend = [np.interp(ndtri(levels), ndtri(KNOTS), unit) for unit in np.eye(len(KNOTS))]
    return np.sort(quantiles, axis=-1) @ np.array(blend)


def _layers(weights: Weights, rows: Rows) -> list[np.ndarray]:
    first = np.maximum(rows.features @ weights["first"] + weights["first_bias"], 0)
    second = np.maximum(first @ weights["second"] + weights["second_bias"], 0)
    return [first, second, expit(rows.start + second @ weights["last"] + weights["last_bias"])]


def _initial_weights(inputs: int, rng: np.random.Generator) -> Weights:
    weights = {
        "first": rng.normal(0, inputs**-0.5, (inputs, HIDDEN)),
        "first_bias": np.zeros(HIDDEN),
        "second": rng.normal(0, HIDDEN**-0.5, (HIDDEN, HIDDEN)),
        "second_bias": np.zeros(HIDDEN),
        "last": rng.normal(0, 0.1 * HIDDEN**-0.5, (HIDDEN, len(KNOTS))),
        "last_bias": np.zeros(len(KNOTS)),
    }
    return {name: value.astype(np.float32) for name, value in weights.items()}
