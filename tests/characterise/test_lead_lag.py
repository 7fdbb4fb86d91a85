import numpy as np
import pytest

from wflib import InputError
from wflib.characterise.lead_lag import cross_correlation, who_leads


@pytest.fixture(scope="module")
def walk():
    return np.random.default_rng(0).normal(size=4000).cumsum()


def test_the_farm_that_moves_first_peaks_at_a_negative_lag(dataset_of, walk):
    power = dataset_of({"early": walk[3:], "late": walk[:-3]}, step="10min").power
    table = cross_correlation(power, "late", "1h")
    assert table.idxmax().tolist() == pytest.approx([-0.5, 0])
    assert table["early"].iloc[-1] == pytest.approx(np.corrcoef(walk[9:], walk[:-9])[0, 1])
    with pytest.raises(InputError, match="lat"):
        cross_correlation(power, "lat")


def test_the_leader_changes_with_the_regime(dataset_of, walk):
    other = np.where(np.arange(4000) < 2000, np.roll(walk, 1), np.roll(walk, -1))
    power = dataset_of({"a": walk, "b": other, "still": np.ones(4000)}).power
    times = power.indexes["time"]
    first, second = (who_leads(power, when=when) for when in (times[5:1990], times[2010:-5]))
    assert first.loc["a", "b"] == pytest.approx(1, abs=0.07)
    assert second.loc["a", "b"] == pytest.approx(-1, abs=0.07)
    assert first.loc["b", "a"] == -first.loc["a", "b"] and first["still"].isna().all()
