import pytest

# Recall of the plain and the error-aware detector, then the Brier skill of the scenarios.
STORED = {"gefcom2012": (0.381, 0.574, 0.085), "haute-borne": (0.157, 0.255, 0.179)}


def test_ramps(run_notebook):
    results = run_notebook("08")
    figures = results["figures"]
    detectors, skill = figures["detectors"], figures["skill"]
    plain, aware, control = (detectors[name] for name in ("plain", "error-aware", "control"))

    found = plain["recall"], aware["recall"], skill["scenarios"]["skill"]
    assert found == pytest.approx(STORED[results["dataset"]["name"]], abs=0.02)
    assert skill["scenarios"]["low"] > 0
    assert figures["over_plain"]["recall"]["low"] > 0
    assert plain["precision"] > detectors["a week late"]["precision"]

    assert figures["recall_by_hand"] == pytest.approx(plain["recall"])
    for worked in (figures["severity"], figures["probability"]):
        assert worked["by hand"] == pytest.approx(worked["library"], abs=1e-3)
    assert len({each["hits"] + each["misses"] for each in detectors.values()}) == 1
    alarms = [each["hits"] + each["false_alarms"] for each in (aware, control)]
    assert alarms[0] == pytest.approx(alarms[1], rel=0.05)
    assert figures["shuffled"]["shuffled"]["mean"] > skill["scenarios"]["mean"]
