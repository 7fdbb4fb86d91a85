import pytest

# NMAE at 1 h and 6 h, then the NRMSE of the power curve at 24 h.
STORED = {"gefcom2014": (6.75, 19.24, 17.48), "haute-borne": (4.88, 11.74, 11.42)}


def test_first_forecast(run_notebook):
    results = run_notebook("00")
    figures = results["figures"]
    mae, rmse = figures["mae"], figures["rmse"]

    found = (mae["persistence"]["1"], mae["persistence"]["6"], rmse["power-curve"]["24"])
    assert found == pytest.approx(STORED[results["dataset"]["name"]], abs=0.02)

    assert figures["by_hand"] == pytest.approx(figures["by_library"])
    assert figures["audit_passed"]
    assert rmse["persistence"]["1"] < rmse["climatology"]["1"]
    assert rmse["persistence"]["48"] > rmse["climatology"]["48"]
    assert all(rmse[model][lead] >= mae[model][lead] for model in mae for lead in mae[model])
    assert len({counts["scored"] for counts in figures["cases"].values()}) == 1
    theory = figures["theory"]
    assert theory["ratio, measured"] == pytest.approx(theory["ratio, by the formula"], abs=0.15)
