import os

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import wflib
from wflib.data.download import DataUnavailable

matplotlib.use("Agg")
# Tests never reach past this machine: real data comes from WFLIB_DATA or the cache, or is skipped.
os.environ["WFLIB_OFFLINE"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def real_data():
    """Load a catalogue set once, or skip the test. With WFLIB_DATA set, a missing set fails."""
    loaded = {}

    def load(name):
        try:
            if name not in loaded:
                loaded[name] = wflib.load(name)
        except DataUnavailable:
            if os.environ.get("WFLIB_DATA"):
                raise
            pytest.skip(f"needs {name}: run `wflib fetch {name}`, or set WFLIB_DATA")
        return loaded[name]

    return load


@pytest.fixture(scope="session")
def fleet():
    """Four simulated farms for 90 days, with weather runs, measured wind and prices."""
    return wflib.simulate(farms=4, days=90, seed=1)


@pytest.fixture(scope="session")
def dataset_of():
    """A dataset from plain columns of power, starting at 2020-01-01 00:00."""

    def build(columns, step="1h", capacity=None, **details):
        power = pd.DataFrame({site: np.asarray(v, dtype=float) for site, v in columns.items()})
        power.index = pd.date_range("2020-01-01", periods=len(power), freq=step)
        sites = None if capacity is None else pd.DataFrame({"capacity": capacity}, list(columns))
        return wflib.Dataset(power, sites, **details)

    return build
