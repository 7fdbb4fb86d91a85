"""Wind at another height. Speeds are in m/s, heights in m above ground; arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike


def power_law(
    speed: ArrayLike, height: ArrayLike, to_height: ArrayLike, exponent: ArrayLike = 1 / 7
) -> np.ndarray:
    """Speed at `to_height`, by v (z' / z)^exponent. 1/7 suits open land in neutral air."""
    return np.asarray(speed, dtype=float) * _ratio(to_height, height) ** np.asarray(exponent)


def log_law(
    speed: ArrayLike, height: ArrayLike, to_height: ArrayLike, roughness: ArrayLike = 0.03
) -> np.ndarray:
    """Speed at `to_height`, by v ln(z' / z0) / ln(z / z0), which holds in neutral air.

    The roughness length z0 is about 0.0002 m at sea, 0.03 m on grass and 1 m over forest. The speed
    at and below it is 0.
    """
    above = np.log(_ratio(height, roughness))
    if (above <= 0).any():
        raise ValueError("The speed must be measured above the roughness length. Both are in m.")
    return np.asarray(speed, dtype=float) * np.log(_ratio(to_height, roughness)).clip(0) / above


def shear_exponent(
    speed: ArrayLike, height: ArrayLike, other_speed: ArrayLike, other_height: ArrayLike
) -> np.ndarray:
    """The power law's exponent through two levels. NaN where either is calm."""
    first, second = np.asarray(speed, dtype=float), np.asarray(other_speed, dtype=float)
    blows = (first > 0) & (second > 0)
    growth = np.log(np.where(blows, second, np.nan) / np.where(blows, first, np.nan))
    return growth / _log_gap(other_height, height)


def interpolate_height(
    value: ArrayLike,
    height: ArrayLike,
    other_value: ArrayLike,
    other_height: ArrayLike,
    to_height: ArrayLike,
) -> np.ndarray:
    """A speed, u or v between two levels, linear in log height. Outside them it extrapolates.

    This is the log law with the roughness that the two levels imply. Interpolate u and v, never a
    direction.
    """
    first, second = np.asarray(value, dtype=float), np.asarray(other_value, dtype=float)
    return first + (second - first) * np.log(_ratio(to_height, height)) / _log_gap(
        other_height, height
    )


def _ratio(height: ArrayLike, other: ArrayLike) -> np.ndarray:
    top, bottom = np.asarray(height, dtype=float), np.asarray(other, dtype=float)
    if (top <= 0).any() or (bottom <= 0).any():
        raise ValueError("Heights and roughness lengths must be above 0, in metres above ground.")
    return top / bottom


def _log_gap(height: ArrayLike, other: ArrayLike) -> np.ndarray:
    gap = np.log(_ratio(height, other))
    if (gap == 0).any():
        raise ValueError("The two levels are at the same height. Give two different heights.")
    return gap
