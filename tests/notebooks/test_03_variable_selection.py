from math import comb

import pandas as pd
import pytest

# NRMSE of the best single farm and of the best subset: for telemetry, then for weather.
STORED = {"gefcom2014": (17.33, 13.65, 13.23, 8.37), "simulated": (22.27, 21.47, 15.04, 14.55)}
WEATHER_POINTS = {"gefcom2014": 8, "simulated": 9}


def test_variable_selection(run_notebook):
    results = run_notebook("03")
    figures, name = results["figures"], results["dataset"]["name"]
    by_size = {base: pd.DataFrame(table) for base, table in figures["by_size"].items()}

    found = [x for table in by_size.values() for x in (table["rmse"]["1"], table["rmse"].min())]
    assert found == pytest.approx(STORED[name], abs=0.05)
    assert figures["verdict"]["points"] == WEATHER_POINTS[name]

    assert [figures["by_hand"], figures["by_gram"]] == pytest.approx([figures["by_library"]] * 2)
    assert figures["audit_passed"]
    assert figures["found_planted"]
    assert figures["fleet_searched"]["subsets"] == 2**14 - 1
    for base, table in by_size.items():
        sizes = list(range(1, len(table) + 1))
        assert list(table["count"]) == [comb(len(table), size) for size in sizes]
        assert (table["mean"].between(table["rmse"] - 1e-9, table["worst"] + 1e-9)).all()
        assert list(pd.DataFrame(figures["picks"][base]).sum(axis=1)) == pytest.approx(sizes)
        enough = list(figures["costs"][base]["enough"].values())
        assert len(figures["answers"][base]["farms"]) == enough.index(True) + 1
    for key in ("selectors", "fleet_selectors"):
        gaps, fits = figures[key]["gap (%)"], figures[key]["subsets fitted"]
        assert gaps["beam"] < 0.1 < gaps["lasso"]
        assert fits["forward"] < fits["beam"] < fits["every subset"]
