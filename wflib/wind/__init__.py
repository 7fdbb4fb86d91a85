"""Physics and geometry of the wind, on plain arrays."""

from wflib.wind.geometry import distance, distance_matrix
from wflib.wind.shear import interpolate_height, log_law, power_law, shear_exponent
from wflib.wind.turbine import generic_power_curve
from wflib.wind.vectors import mean_direction, wind_components, wind_direction

__all__ = [
    "distance",
    "distance_matrix",
    "generic_power_curve",
    "interpolate_height",
    "log_law",
    "mean_direction",
    "power_law",
    "shear_exponent",
    "wind_components",
    "wind_direction",
]
