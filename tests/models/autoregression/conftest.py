import pandas as pd
import pytest
import xarray as xr

import wflib


@pytest.fixture(scope="session")
def weather_for(dataset_of):
    """Hourly sites s0, s1, ... with no capacity, from (time, site) arrays of power and weather."""

    def build(power, **fields):
        names = [f"s{site}" for site in range(power.shape[1])]
        coords = {"time": pd.date_range("2020-01-01", periods=len(power), freq="h"), "point": names}
        values = xr.Dataset({name: (("time", "point"), v) for name, v in fields.items()}, coords)
        weather = wflib.Weather(values, known_ahead="48h")
        return dataset_of(dict(zip(names, power.T, strict=True)), weather=weather)

    return build
