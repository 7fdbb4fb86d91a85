import pytest

# Training RMSE of the nearest point and of best coefficients, on the four-node example.
STORED = {"mast": (2.014, 1.976), "simulated": (1.652, 1.402)}


def test_gp_downscaling(run_notebook):
    results = run_notebook("04")
    figures, four_node_set = results["figures"], results["other_datasets"][0]["name"]
    test, baselines = figures["test"]["rmse"], figures["baselines"]

    assert results["dataset"]["name"] == "haute-borne" and results["dataset"]["reanalysis"]
    assert (test["v1 as it is"], test["best coefficients"]) == pytest.approx(
        (1.337, 1.258), abs=0.002
    )
    found = (baselines["nearest point"], baselines["best coefficients"])
    assert found == pytest.approx(STORED[four_node_set], abs=0.002)
    # A search takes another path on a processor that rounds otherwise, so these are loose.
    assert (test["linear"], test["gp"]) == pytest.approx((1.196, 1.17), abs=0.04)
    assert figures["routes"]["rmse"]["gp"] == pytest.approx(11.4, abs=0.6)

    assert figures["length"] <= 30
    fixed = [baselines[name] for name in ("nearest point", "inverse distance", "bilinear")]
    assert baselines["best coefficients"] <= baselines["best weights"] <= min(fixed)
    assert figures["bloat"]["free"] > figures["bloat"]["pressed"]
    assert figures["spread"]["median"]["default"] < figures["spread"]["median"]["thesis"]
    assert figures["law_error"] < 0.01
