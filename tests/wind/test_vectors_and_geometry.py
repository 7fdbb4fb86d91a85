import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics.pairwise import haversine_distances

from wflib import wind


@pytest.mark.parametrize(
    ("u", "v", "direction"), [(5, 0, 270), (0, 5, 180), (-5, 0, 90), (0, -5, 0), (0, 0, 0)]
)
def test_direction_is_where_the_wind_blows_from(u, v, direction):
    assert wind.wind_direction(u, v) == direction


@given(st.floats(0.1, 60), st.floats(0, 359.99))
def test_components_give_back_speed_and_direction(speed, direction):
    u, v = wind.wind_components(speed, direction)
    assert np.hypot(u, v) == pytest.approx(speed)
    assert wind.wind_direction(u, v) == pytest.approx(direction, abs=1e-6)


def test_directions_average_across_north():
    assert wind.mean_direction([359, 1, np.nan]) == pytest.approx(0, abs=1e-9)
    assert np.isnan(wind.mean_direction([np.nan]))


def test_distances_equal_scikit_learn():
    places = np.random.default_rng(0).uniform([-90, -180], [90, 360], (20, 2))
    expected = haversine_distances(np.radians(places)) * 6371.0088
    np.testing.assert_allclose(wind.distance_matrix(*places.T), expected, atol=1e-6)


def test_generic_power_curve():
    power = wind.generic_power_curve([0, 3, 8, 12.5, 24.9, 25, np.nan])
    np.testing.assert_allclose(power, [0, 0, (512 - 27) / (12.5**3 - 27), 1, 1, 0, np.nan])
