import pytest

# NMAE of ar, var and varx at 1 h, then at 6 h.
STORED = {
    "gefcom2014": (6.84, 6.61, 6.18, 19.12, 17.63, 11.34),
    "simulated": (7.65, 6.96, 5.15, 19.38, 18.61, 8.98),
}


def test_var_forecasting(run_notebook):
    results = run_notebook("05")
    figures = results["figures"]
    mae, rmse, faults = figures["mae"], figures["rmse"], figures["faults"]

    found = [mae[model][lead] for lead in ("1", "6") for model in ("ar", "var", "varx")]
    assert found == pytest.approx(STORED[results["dataset"]["name"]], abs=0.05)

    assert figures["by_hand"] == pytest.approx(figures["by_library"], rel=0.02)
    assert all(rmse[model][lead] >= mae[model][lead] for model in mae for lead in mae[model])
    assert mae["varx"]["6"] < mae["regime-ar"]["6"] < mae["ar"]["6"]
    # One regime is a plain AR, and no other farm's fault can reach an AR.
    plain = figures["by_order"]["ar"][str(figures["order"])]
    assert figures["by_regimes"]["speed"]["1"] == pytest.approx(plain, abs=0.01)
    assert list(faults["ar"].values()) == pytest.approx([faults["ar"]["none"]] * 6)
    assert faults["var"]["impossible"] == pytest.approx(faults["var"]["silent"])
    assert faults["var"]["silent"] < min(faults["var"]["noise"], faults["ar"]["none"])
    assert not results["skipped"]
