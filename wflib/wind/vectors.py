"""Wind as a vector. A direction is where the wind blows from, in degrees clockwise from north."""

import numpy as np
from numpy.typing import ArrayLike


def wind_direction(u: ArrayLike, v: ArrayLike) -> np.ndarray:
    """Direction in [0, 360) of the wind with eastward part `u` and northward part `v`.

    A westerly (u > 0, v = 0) gives 270. A calm has no direction, and gives 0.
    """
    east, north = np.asarray(u, dtype=float), np.asarray(v, dtype=float)
    degrees = 180.0 + np.degrees(np.arctan2(east, north))
    return np.where((degrees > 360 - 1e-9) | ((east == 0) & (north == 0)), 0.0, degrees)


def wind_components(speed: ArrayLike, direction: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Eastward and northward parts (u, v), in the unit of `speed`."""
    length, angle = np.asarray(speed, dtype=float), np.radians(np.asarray(direction, dtype=float))
    return -length * np.sin(angle), -length * np.cos(angle)


def mean_direction(direction: ArrayLike, axis: int | None = None) -> np.ndarray:
    """Direction of the mean unit vector: 359 and 1 give 0. Gaps are skipped; all gaps give NaN."""
    u, v = wind_components(1.0, direction)
    mean = wind_direction(np.nansum(u, axis=axis), np.nansum(v, axis=axis))
    return np.where(np.isnan(u).all(axis=axis), np.nan, mean)
