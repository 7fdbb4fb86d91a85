import pytest

# NMAE at 6 h with the slip and without it.
STORED = {"gefcom2014": (7.80, 12.51), "haute-borne": (5.15, 7.60)}


def test_look_ahead(run_notebook):
    results = run_notebook("06")
    figures = results["figures"]
    slip, hidden = figures["slip"], figures["flattery"]["flattery"]

    found = (slip["breakthrough"]["6"], slip["mended"]["6"])
    assert found == pytest.approx(STORED[results["dataset"]["name"]], abs=0.05)

    assert slip["breakthrough"]["1"] == pytest.approx(slip["mended"]["1"])
    assert len(figures["caught"]) == 6 and all(figures["caught"].values())
    assert figures["mended_passes"] and figures["own_model_passes"] and figures["fooled"]
    assert figures["passes_at_steps"] == {"1": True, "2": False}
    assert len(set(figures["moved"]["Mended"].values())) == 1
    assert len(set(figures["moved"]["Breakthrough"].values())) == 2
    assert min(hidden["slip of one index"], hidden["centred window"]) > 20
    assert hidden["run before its issue"] > 2 > abs(hidden["scaler on everything"])
