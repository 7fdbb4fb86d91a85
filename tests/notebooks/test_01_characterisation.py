import numpy as np
import pytest

# The smoothing factor, the mean correlation, and the information in the averaged speed.
STORED = {"gefcom2012": (0.3725, 0.5706, 0.628), "simulated": (0.0846, 0.9043, 0.972)}
LENGTH_KM = {"ireland": 692, "simulated": 820}


def test_characterisation(run_notebook):
    results = run_notebook("01")
    figures = results["figures"]
    information = figures["averaged_information"]

    found = (figures["smoothing"], figures["mean_correlation"], information["speed"])
    assert found == pytest.approx(STORED[results["dataset"]["name"]], abs=0.005)
    if figures["geography"] == "ireland" or results["dataset"]["name"] == "simulated":
        assert figures["length_km"] == pytest.approx(LENGTH_KM[figures["geography"]], rel=0.01)

    assert figures["smoothing_by_hand"] == pytest.approx(figures["smoothing"])
    assert figures["information_kernel"] == pytest.approx(figures["information_exact"], abs=0.015)
    by_farms = np.array(figures["smoothing_by_farms"])
    assert by_farms[[0, -1]] == pytest.approx([0, figures["smoothing"]], abs=1e-9)
    assert max(figures["best_correlation"]) <= 1 + 1e-9
    assert figures["hours_above_08"] <= figures["hours_above_05"]
    assert figures["smoothing_smallest"] < figures["smoothing_largest"]
    assert information["speed"] > information["direction"]
    assert 0 < figures["explained"]["daily"] + figures["explained"]["seasonal"] < 1
    low, high = figures["drift_by_luck"]
    assert 0 < low < high < figures["deviation"]
    if results["dataset"]["name"] == "gefcom2012":
        assert figures["explained"] == pytest.approx({"daily": 0.003, "seasonal": 0.109}, abs=0.001)
        assert (low, high, figures["drift"]) == pytest.approx((3.4, 6.4, 7.4), abs=0.3)
    if figures["geography"] == "ireland":
        assert figures["columns_rising"] == [1, 16]
    assert figures["fleet_combinations"] == 2**23 - 1
