"""Distributions held as quantiles on a grid, joined by straight lines on the normal scale."""

import numpy as np
from scipy.special import ndtri

GRID = np.array([1, 2, 5, 10, 15, 20, 30, 40, 50, 60, 70, 80, 85, 90, 95, 98, 99]) / 100
MOST_KNOTS = 11
ORIGINS_A_KNOT = 40


def value_at(quantiles: np.ndarray, levels: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The quantiles (..., level) read at the normal scores `z` (..., any), past the ends too."""
    grid = ndtri(levels)
    upper = np.searchsorted(grid, z).clip(1, len(grid) - 1)
    low, high = (np.take_along_axis(quantiles, k, axis=-1) for k in (upper - 1, upper))
    return low + (high - low) * (z - grid[upper - 1]) / np.diff(grid)[upper - 1]


def score_of(
    quantiles: np.ndarray, levels: np.ndarray, value: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest normal score at which `value_at` gives `value`.

    They differ where the distribution has a lump, as at zero power. NaN in gives NaN out.
    """
    grid, ends = ndtri(levels), []
    for below in (np.less, np.less_equal):
        count = below(quantiles, value[..., None]).sum(axis=-1)
        upper = count.clip(1, len(grid) - 1)
        pair = np.take_along_axis(quantiles, np.stack([upper - 1, upper], axis=-1), axis=-1)
        rise, off = pair[..., 1] - pair[..., 0], np.where(count == 0, -np.inf, np.inf)
        share = np.divide(value - pair[..., 0], rise, out=off, where=rise > 0)
        z = grid[upper - 1] + share * np.diff(grid)[upper - 1]
        ends.append(np.where(np.isnan(value + rise), np.nan, z))
    return ends[0], ends[1]


def error_table(forecast: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Quantiles of the error near each of a few forecast values, from (origin, lead) cases.

    A row holds that value, and then the quantiles at `GRID`. Errors are small in a calm and
    lopsided near capacity, so one distribution for all forecasts would be too wide or too narrow.
    """
    whole = ~np.isnan(forecast + observed)
    count = int(np.clip(whole.any(axis=1).sum() // ORIGINS_A_KNOT, 1, MOST_KNOTS))
    forecast, error = forecast[whole], (observed - forecast)[whole]
    knots = np.unique(np.quantile(forecast, np.linspace(0, 1, count)))
    edges = np.r_[-np.inf, knots, np.inf]
    near = [(forecast >= edges[k]) & (forecast <= edges[k + 2]) for k in range(len(knots))]
    # This method takes the (n + 1) p-th of n errors, as conformal prediction does.
    rows = [[forecast[n].mean(), *np.quantile(error[n], GRID, method="weibull")] for n in near]
    return np.array(rows)


def dressed(forecast: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Quantiles at `GRID`, on a new last axis: each forecast plus its errors in `error_table`."""
    errors = [np.interp(forecast, table[:, 0], column) for column in table.T[1:]]
    return forecast[..., None] + np.stack(errors, axis=-1)
