import numpy as np
import pandas as pd
import pytest
import xarray as xr

from wflib.characterise import information_by_lead
from wflib.data import Dataset, Weather
from wflib.errors import InputError
from wflib.wind import wind_components

TIME = pd.date_range("2020-01-01", periods=24_000, freq="h")
SITES = ["a", "b", "c"]


def gaussian_information(error_variance):
    return np.log(1 + 1 / error_variance) / 2


def region(truth, weather, **options):
    power = pd.DataFrame(dict.fromkeys(SITES, 10 + truth), TIME)
    return Dataset(power, weather=weather, **options)


@pytest.mark.parametrize("delay", [0, 1])
def test_runs_with_a_planted_error_match_the_closed_form(delay):
    rng = np.random.default_rng(0)
    truth, issues, leads = (
        rng.normal(size=len(TIME)),
        np.arange(0, len(TIME) - 4, 4),
        np.arange(1, 5),
    )
    error = rng.normal(size=(len(issues), 4, 3)) * leads[:, None] / 2
    speed = 20 + truth[issues[:, None] + leads][..., None] + error
    runs = xr.Dataset(
        {"speed": (("issue_time", "lead", "point"), speed)},
        {"issue_time": TIME[issues], "lead": leads, "point": SITES},
    )
    found = information_by_lead(region(truth, Weather(runs), weather_delay=delay), "1,3,9")
    variance = ((np.array([1, 3]) + delay) / 2) ** 2
    reached = found.sel(variable="speed", lead=[1, 3])
    np.testing.assert_allclose(
        reached["at_site"].mean("site"), gaussian_information(variance), atol=0.03
    )
    np.testing.assert_allclose(reached["averaged"], gaussian_information(variance / 3), atol=0.03)
    assert (reached["chance"] < 0.01).all()
    assert found["averaged"].sel(lead=9).isnull().all()


def test_directions_either_side_of_north_are_averaged_as_vectors():
    rng = np.random.default_rng(1)
    truth = rng.normal(size=len(TIME))
    direction = 10 * (truth[:, None] + rng.normal(size=(len(TIME), 3)))
    u, v = wind_components(rng.uniform(1, 20, direction.shape), direction)
    dims = ("time", "point")
    series = xr.Dataset({"u": (dims, u), "v": (dims, v)}, {"time": TIME, "point": SITES})
    found = information_by_lead(region(truth, Weather(series, known_ahead="48h")), 1)["averaged"]
    expected = pytest.approx(gaussian_information(1 / 3), abs=0.03)
    assert found.sel(variable="direction").item() == expected
    assert found.sel(variable="speed").item() < 0.01


def test_no_weather_is_named():
    with pytest.raises(InputError, match="no forecast wind"):
        information_by_lead(region(np.zeros(len(TIME)), None))
