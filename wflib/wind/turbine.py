"""An idealised turbine."""

import numpy as np
from numpy.typing import ArrayLike


def generic_power_curve(
    speed: ArrayLike, cut_in: float = 3.0, rated: float = 12.5, cut_out: float = 25.0
) -> np.ndarray:
    """Power as a fraction of capacity: cubic from `cut_in` to `rated`, and 0 from `cut_out` on.

    All speeds are in m/s at hub height. NaN stays NaN.
    """
    wind = np.asarray(speed, dtype=float)
    fraction = np.clip((wind**3 - cut_in**3) / (rated**3 - cut_in**3), 0.0, 1.0)
    return np.where(wind >= cut_out, 0.0, fraction)
