import numpy as np
import pandas as pd
import pytest
import xarray as xr

from wflib import Forecast


@pytest.fixture(scope="session")
def series():
    def build(values, step="1h"):
        return pd.Series(values, pd.date_range("2020-01-01", periods=len(values), freq=step), float)

    return build


@pytest.fixture(scope="session")
def ensemble():
    """An hourly forecast for the site "a", from members given as (origin, member, lead)."""

    def build(members, origins=("2020-01-01",)):
        values = np.asarray(members, dtype=float).swapaxes(1, 2)[:, :, None]
        leads = np.arange(1, values.shape[1] + 1)
        power = Forecast.from_array(values[..., 0], list(origins), leads, ["a"]).power
        return Forecast(power, members=xr.DataArray(values, power.coords, (*power.dims, "member")))

    return build
