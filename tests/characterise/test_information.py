import numpy as np
import pytest
from scipy import stats
from sklearn.feature_selection import mutual_info_regression

from wflib.characterise import mutual_information
from wflib.errors import InputError


def gaussians(r, n, seed=0):
    return np.random.default_rng(seed).multivariate_normal([0, 0], [[1, r], [r, 1]], n).T


@pytest.mark.parametrize("r", [0, 0.3, -0.6, 0.9, 0.99, 0.999])
def test_gaussians_match_the_closed_form(r):
    estimate = mutual_information(*gaussians(r, 50_000))
    assert estimate == pytest.approx(-np.log(1 - r**2) / 2, abs=0.015)


@pytest.mark.parametrize(("n", "bias"), [(500, 0.02), (5000, 0.005)])
def test_chance_adds_what_the_docstring_says(n, bias):
    estimates = [mutual_information(*gaussians(0, n, seed)) for seed in range(20)]
    assert np.mean(estimates) == pytest.approx(bias, rel=0.3)


def test_units_and_order_do_not_matter():
    x, y = gaussians(0.7, 3000)
    assert mutual_information(np.exp(x), 1000 * y**3) == pytest.approx(mutual_information(x, y))
    assert mutual_information(y, x) == pytest.approx(mutual_information(x, y), abs=0.003)


def test_a_power_curve_with_ties_at_both_ends_agrees_with_nearest_neighbours():
    rng = np.random.default_rng(1)
    speed = 8 * rng.weibull(2, 10_000)
    power = np.clip((speed + rng.normal(0, 1.5, speed.size) - 3) / 9, 0, 1) ** 2
    expected = mutual_info_regression(speed[:, None], power, n_neighbors=10, random_state=0)[0]
    assert mutual_information(speed, power) == pytest.approx(expected, rel=0.06)


def test_dependence_that_correlation_misses_is_seen():
    x, noise = gaussians(0, 10_000)
    y = x**2 + noise
    expected = mutual_info_regression(x[:, None], y, n_neighbors=10, random_state=0)[0]
    assert abs(np.corrcoef(x, y)[0, 1]) < 0.05
    assert 0.75 * expected < mutual_information(x, y) < expected


@pytest.mark.parametrize("kappa", [0.5, 4, 100])
def test_two_directions_match_the_von_mises_closed_form(kappa):
    rng = np.random.default_rng(2)
    x = rng.uniform(0, 360, 30_000)
    y = x + 70 + np.degrees(rng.vonmises(0, kappa, x.size))
    expected = np.log(2 * np.pi) - stats.vonmises(kappa).entropy()
    assert mutual_information(x, y, x_period=360, y_period=360) == pytest.approx(expected, abs=0.03)


def test_where_north_lies_does_not_matter():
    rng = np.random.default_rng(3)
    direction = np.degrees(rng.vonmises(0, 1, 5000))
    power = np.sin(np.radians(direction)) + rng.normal(0, 0.5, 5000)
    turned = [mutual_information(direction + turn, power, x_period=360) for turn in (0, 90, 180)]
    assert min(turned) > 0.3
    assert np.ptp(turned) < 0.003


def test_gaps_constants_and_copies():
    x, y = gaussians(0.8, 1000)
    gappy = np.where(np.arange(1000) < 100, np.nan, x)
    assert mutual_information(gappy, y) == mutual_information(x[100:], y[100:])
    assert mutual_information(np.ones(1000), y) == 0
    assert mutual_information(x, x) == pytest.approx(np.log(1000))
    assert np.isnan(mutual_information(x[:9], y[:9]))


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match=r"shape \(3,\) and y has shape \(4,\)"):
        mutual_information(np.zeros(3), np.zeros(4))
    with pytest.raises(InputError, match="period"):
        mutual_information(np.zeros(3), np.zeros(3), x_period=0)
