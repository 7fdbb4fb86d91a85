import numpy as np
import pandas as pd
import pytest
import xarray as xr


@pytest.fixture
def labelled():
    """Give (time) or (time, site) values their labels."""

    def label(values, step="h"):
        values = np.asarray(values, dtype=float)
        coords = {"time": pd.date_range("2020-01-01", periods=len(values), freq=step)}
        if values.ndim == 2:
            coords["site"] = [f"farm{i}" for i in range(values.shape[1])]
        return xr.DataArray(values, coords=coords, dims=list(coords))

    return label


@pytest.fixture
def with_covariance():
    """Rows whose sample covariance is exactly the given matrix."""

    def draw(covariance, steps=200):
        noise = np.random.default_rng(0).normal(size=(steps, len(covariance)))
        white = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(steps - 1)
        return white @ np.linalg.cholesky(covariance).T

    return draw
