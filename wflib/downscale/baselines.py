"""The classic methods side by side, for a site inside a grid."""

from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from wflib.data import Dataset
from wflib.downscale.weights import (
    best_coefficients,
    best_weights,
    bilinear_weights,
    inverse_distance_weights,
    nearest_weights,
    neighbours,
)
from wflib.errors import InputError


def cell_corners(dataset: Dataset, site: str) -> list[str]:
    """The weather points around a site, nearest first; none if no cell of a grid holds it."""
    dataset.columns([site])
    if dataset.weather is None or site not in dataset.site_names:
        return []
    points, place = dataset.weather.points, dataset.sites.loc[site, ["latitude", "longitude"]]
    try:
        return list(neighbours(points[bilinear_weights(points, *place) > 0], *place).index)
    except InputError:
        return []


def baseline_weights(
    dataset: Dataset, site: str, points: Sequence[str], X: ArrayLike, y: ArrayLike
) -> pd.DataFrame:
    """All five methods' weights, (point, method), for the `points` of `cell_corners`.

    The last two are fitted to the site's values y from the points' values X (row, point).
    """
    if dataset.weather is None or not len(points):
        raise InputError(f"No cell of a weather grid holds the site {site!r}.")
    corners = dataset.weather.points.loc[list(points)]
    place = dataset.sites.loc[site, ["latitude", "longitude"]]
    return pd.DataFrame(
        {
            "nearest point": nearest_weights(corners, *place),
            "inverse distance": inverse_distance_weights(corners, *place),
            "bilinear": bilinear_weights(corners, *place),
            "best weights": best_weights(X, y),
            "best coefficients": best_coefficients(X, y),
        }
    )
