import pytest

# NRMSE of the total, mean over the quick profile's leads.
STORED = {
    "gefcom2012": {"persistence": 16.71, "rpc": 8.08, "fnn": 7.25, "combination": 6.39},
    "simulated": {"persistence": 26.67, "rpc": 11.13, "fnn": 11.22, "combination": 10.07},
}


def test_regional_models(run_notebook):
    results = run_notebook("02")
    figures, stored = results["figures"], STORED[results["dataset"]["name"]]
    total = figures["total"]
    assert {name: total[name] for name in stored} == pytest.approx(stored, rel=0.03)

    assert figures["blend"]["by hand"] == pytest.approx(figures["blend"]["library"], abs=1e-5)
    assert figures["learning_step_agrees"] and figures["mint_agrees"]
    assert figures["search"]["best"] <= figures["search"]["start"]
    assert figures["total_over_farms"] < 1
    assert all(hours >= 1 for hours in figures["power_helps_until"].values())
    members = [total[name] for name in ("boosted", "fnn, adaptive", "fnn, adaptive, direct")]
    assert total["combination"] < 1.02 * min(members)
    late = figures["late_total"]["all leads"]
    assert late.pop("upscaled-persistence") > 1.5 * max(late.values())
    changed = figures["adapting"]["cut by a third"]
    assert changed["adaptive"] < 0.8 * changed["fixed"]
    if "disagreement" in figures:
        assert figures["disagreement"]["reconciled"] < 1e-9 < figures["disagreement"]["apart"]
    findings = figures["findings"]
    for claim, gain in findings["gain (%)"].items():
        assert findings["low"][claim] <= gain <= findings["high"][claim]
