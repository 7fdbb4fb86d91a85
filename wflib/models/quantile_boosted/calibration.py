"""Widen or narrow quantiles about their median, to suit outcomes that they did not learn from."""

import numpy as np

from wflib.models.quantile_boosted.network import KNOTS, MEDIAN

FACTORS = np.linspace(0.5, 2, 76)
FEWEST_ROWS = 500
MOST_ROWS = 20_000


def best_stretch(quantiles: np.ndarray, power: np.ndarray) -> np.ndarray:
    """For each knot, the factor on its distance from the median with the least pinball loss.

    `quantiles` is (row, knot) and `power` (row), as fractions of capacity. Few rows give 1.
    """
    if len(power) < FEWEST_ROWS:
        return np.ones(len(KNOTS))
    rows = np.linspace(0, len(power) - 1, min(len(power), MOST_ROWS)).astype(int)
    quantiles, power, losses = quantiles[rows], power[rows, None], []
    for factor in FACTORS:
        error = power - stretched(quantiles, factor).clip(0, 1)
        losses.append((error * (KNOTS - (error < 0))).mean(axis=0))
    # Where the factor makes no difference, as at the median, 1 wins.
    return FACTORS[np.argmin(losses + 1e-9 * abs(FACTORS - 1)[:, None], axis=0)]


def stretched(quantiles: np.ndarray, factors: np.ndarray | float) -> np.ndarray:
    """Quantiles at the knots, moved away from their median by `factors`."""
    median = quantiles[..., MEDIAN, None]
    return median + factors * (quantiles - median)
