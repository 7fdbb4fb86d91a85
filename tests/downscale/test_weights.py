import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator
from sklearn.linear_model import LinearRegression

from wflib.downscale import (
    best_coefficients,
    best_weights,
    bilinear_weights,
    inverse_distance_weights,
    nearest_weights,
    sector_inliers,
    sector_of,
)
from wflib.errors import InputError
from wflib.wind import generic_power_curve


def grid(latitudes, longitudes):
    index = pd.MultiIndex.from_product([latitudes, longitudes])
    return index.to_frame(name=["latitude", "longitude"])


def test_bilinear_matches_scipy_on_an_uneven_shuffled_grid():
    rng = np.random.default_rng(0)
    axes = ([50.0, 50.5, 51.5, 52.0], [3.0, 3.25, 4.0])
    values, order = rng.normal(size=12), rng.permutation(12)
    places = [*rng.uniform([50, 3], [52, 4], (30, 2)), (50.5, 3.1), (52.0, 4.0)]
    found = [values[order] @ bilinear_weights(grid(*axes).iloc[order], *p) for p in places]
    assert found == pytest.approx(RegularGridInterpolator(axes, values.reshape(4, 3))(places))


@pytest.mark.parametrize("method", [bilinear_weights, inverse_distance_weights])
@pytest.mark.parametrize(
    ("longitudes", "longitude", "expected"),
    [(range(360), -3.7, (356, 357)), (range(360), -0.4, (359, 0)), (range(-5, 5), 359.6, (-1, 0))],
)
def test_four_neighbours_on_any_convention(method, longitudes, longitude, expected):
    weights = method(grid([42, 41, 40, 39], longitudes), 40.4, longitude)
    assert set(weights[weights > 0].index) == {(a, b) for a in (40, 41) for b in expected}


def test_inverse_distance_by_hand_and_on_a_point():
    points = grid([0], [1, 2, 50])
    assert inverse_distance_weights(points, 0, 0, count=2).tolist() == pytest.approx([0.8, 0.2, 0])
    assert inverse_distance_weights(points, 0, 2).tolist() == [0, 1, 0]
    assert nearest_weights(points, 0, 30).tolist() == [0, 0, 1]


def test_a_site_outside_the_grid_or_without_a_place_is_refused():
    with pytest.raises(InputError, match="not inside a cell"):
        bilinear_weights(grid([50, 51], [3, 4]), 52, 3.5)
    with pytest.raises(InputError, match="not inside a cell"):
        bilinear_weights(grid([50, 51], [3, 4]).iloc[1:], 50.5, 3.5)
    with pytest.raises(InputError, match="no coordinates"):
        nearest_weights(grid([50], [3]), np.nan, np.nan)


def test_fitted_weights_against_least_squares_and_lagrange():
    rng = np.random.default_rng(1)
    X = rng.uniform(0, 15, (200, 4))
    y = X @ [0.9, -0.2, 0.1, 0.5] + rng.normal(size=200)
    free = LinearRegression(fit_intercept=False).fit(X, y).coef_
    pull = np.linalg.solve(X.T @ X, np.ones(4))
    gappy = np.vstack([X, [np.nan] * 4]), np.append(y, 3)
    assert best_coefficients(*gappy) == pytest.approx(free)
    assert best_weights(*gappy) == pytest.approx(free + pull * (1 - free.sum()) / pull.sum())
    assert best_weights(X[:, [0, 0, 0]], y) == pytest.approx([1 / 3] * 3)
    assert best_weights(X[:, :1], y) == pytest.approx([1])
    with pytest.raises(InputError, match="No row"):
        best_weights(X * np.nan, y)


def test_sectors_follow_table_6_1():
    directions = [348.75, 0, 360, 11.24, 11.25, 270, 348.74, -10, np.nan]
    assert sector_of(directions).tolist() == [0, 0, 0, 0, 1, 12, 15, 0, -1]


def test_outliers_are_stops_and_not_a_sheltered_sector():
    rng = np.random.default_rng(2)
    speed, direction = rng.uniform(8, 14, 8000), rng.uniform(0, 360, 8000)
    sheltered, stopped = sector_of(direction) == 3, rng.random(8000) < 0.02
    power = generic_power_curve(speed) * np.where(sheltered, 0.6, 1) * ~stopped
    power += rng.normal(0, 0.01, 8000)
    kept = sector_inliers(speed, direction, power)
    assert kept[stopped].mean() < 0.05
    assert kept[sheltered].mean() == pytest.approx(0.9, abs=0.01)
    assert sector_inliers(speed, direction, power, sectors=1)[sheltered].mean() < 0.3
    assert sector_inliers([5, np.nan], [0, 0], [1, 1]).tolist() == [True, False]
