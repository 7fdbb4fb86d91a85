"""Small neural networks that turn the weather of a region into the power of all its sites.

They are written out here because scikit-learn's take neither gaps in a target nor absolute loss.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

HIDDEN = 64
BATCH = 128
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 2.0
DROPOUT = 0.4
# Biases and local weights are few and must travel far, so they learn this much faster.
HASTE = 5
LAYERS = ("first", "second", "last")
# The output reaches a little past 0 and 1, so that calm and full power need no infinite input.
MARGIN = 0.03

Weights = dict[str, np.ndarray]


def train_network(
    region: np.ndarray,
    local: np.ndarray,
    power: np.ndarray,
    loss: str,
    updates: int,
    restraint: float,
    rng: np.random.Generator,
) -> Weights:
    """Fit one network by AdamW, with a learning rate that falls to zero.

    Parameters
    ----------
    region : (case, input), standardised. It feeds two hidden layers that the series share.
    local : (case, series, input), standardised. It goes straight to its own series' output.
    power : (case, series), as a fraction of capacity. NaN is left out of the loss.
    restraint : the share of `DROPOUT` and `WEIGHT_DECAY` to apply.
    """
    dropout, decay = restraint * DROPOUT, restraint * WEIGHT_DECAY
    weights = _initial_weights(region.shape[1], local.shape[1], local.shape[2], rng)

    def slopes() -> Weights:
        rows = rng.integers(len(region), size=BATCH)
        kept = rng.random((BATCH, region.shape[1]), dtype=np.float32) >= dropout
        thinned = region[rows] * kept / (1 - dropout)
        return gradients(weights, thinned, local[rows], power[rows], loss)

    descend(weights, slopes, updates, decay)
    return weights


def descend(weights: Weights, slopes: Callable[[], Weights], updates: int, decay: float) -> None:
    """Move `weights` in place by AdamW. `slopes` gives the gradients on a new batch."""
    mean = {name: np.zeros_like(value) for name, value in weights.items()}
    square = {name: np.zeros_like(value) for name, value in weights.items()}
    for update in range(1, updates + 1):
        rate = LEARNING_RATE * (1 - (update - 1) / updates)
        step = rate * (1 - 0.99**update) ** 0.5 / (1 - 0.9**update)
        for name, slope in slopes().items():
            mean[name] += 0.1 * (slope - mean[name])
            square[name] += 0.01 * (slope * slope - square[name])
            if name in LAYERS:
                weights[name] *= 1 - rate * decay
            size = step if name in LAYERS else HASTE * step
            weights[name] -= size * mean[name] / (np.sqrt(square[name]) + 1e-8)


def network_power(weights: Weights, region: np.ndarray, local: np.ndarray) -> np.ndarray:
    """(case, series), as a fraction of capacity, within `MARGIN` of 0 to 1."""
    return _stretched(_layers(weights, region, local)[-1])


def gradients(
    weights: Weights, region: np.ndarray, local: np.ndarray, power: np.ndarray, loss: str
) -> Weights:
    """Of the absolute error, or half the squared error, summed over all that is not NaN."""
    first, second, output = _layers(weights, region, local)
    excess = _stretched(output) - power
    excess[np.isnan(excess)] = 0
    slope = np.sign(excess) if loss == "absolute" else excess
    at_output = slope * (1 + 2 * MARGIN) * output * (1 - output)
    at_second = at_output @ weights["last"].T * (second > 0)
    at_first = at_second @ weights["second"].T * (first > 0)
    return {
        "first": region.T @ at_first,
        "first_bias": at_first.sum(axis=0),
        "second": first.T @ at_second,
        "second_bias": at_second.sum(axis=0),
        "last": second.T @ at_output,
        "last_bias": at_output.sum(axis=0),
        "local": np.einsum("cs,csi->si", at_output, local),
    }


def _layers(weights: Weights, region: np.ndarray, local: np.ndarray) -> list[np.ndarray]:
    first = np.maximum(region @ weights["first"] + weights["first_bias"], 0)
    second = np.maximum(first @ weights["second"] + weights["second_bias"], 0)
    direct = np.einsum("csi,si->cs", local, weights["local"])
    return [first, second, expit(second @ weights["last"] + weights["last_bias"] + direct)]


def _stretched(output: np.ndarray) -> np.ndarray:
    return output * (1 + 2 * MARGIN) - MARGIN


def _initial_weights(inputs: int, series: int, local: int, rng: np.random.Generator) -> Weights:
    """A start at which each series is near a plain power curve of its local inputs."""
    weights = {
        "first": rng.normal(0, inputs**-0.5, (inputs, HIDDEN)),
        "first_bias": np.zeros(HIDDEN),
        "second": rng.normal(0, HIDDEN**-0.5, (HIDDEN, HIDDEN)),
        "second_bias": np.zeros(HIDDEN),
        "last": rng.normal(0, 0.1 * HIDDEN**-0.5, (HIDDEN, series)),
        "last_bias": np.full(series, -0.8),
        "local": np.full((series, local), 1.4 / local),
    }
    return {name: value.astype(np.float32) for name, value in weights.items()}
