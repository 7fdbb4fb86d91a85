import pytest

# The pinball loss of rpc and of climatology, and the correlation of the farms' errors.
STORED = {"gefcom2012": (4.40, 8.52, 0.249), "simulated": (3.90, 9.76, 0.746)}


def test_uncertainty(run_notebook):
    results = run_notebook("07")
    figures = results["figures"]
    loss = figures["ranking"]["pinball"]

    found = (loss["rpc"], loss["climatology"], figures["error_correlation"])
    assert found == pytest.approx(STORED[results["dataset"]["name"]], rel=0.03)

    assert figures["pinball"]["by hand"] == pytest.approx(figures["pinball"]["by library"])
    assert figures["audit_passed"]
    assert max(loss, key=loss.get) == "climatology"
    assert figures["sharpness"]["resolution"]["climatology"] == pytest.approx(0, abs=1e-6)
    assert figures["largest_miss"]["rpc"] <= 2
    assert figures["largest_miss"]["quantile-forest, adaptive"] <= 2

    widths = figures["width_by_correlation"]
    assert widths == sorted(widths) and widths[-1] == pytest.approx(100, abs=2)
    held = figures["region"]["coverage 80"]
    assert held["independent"] < held["copula"] < held["added quantiles"]
    gain = figures["copula_gain"]
    assert gain["farms crps"] == pytest.approx(0, abs=1e-6)
    assert gain["farms variogram"] > 0 and gain["region energy"] > 0
