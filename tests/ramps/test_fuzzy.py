import numpy as np
import pytest
from scipy.integrate import trapezoid

from wflib.errors import InputError
from wflib.ramps import FuzzyRule, detect_ramps


def mamdani(percent, hours):
    """Table 7.4 of the thesis, one line a rule, with the Gaussians written by their deviation."""
    sigma = 7.5 / np.sqrt(2 * np.log(2))
    low, medium, high = (
        np.exp(-(d**2) / (2 * sigma**2)) for d in (percent, percent - 15, min(percent - 30, 0))
    )
    fast, middling, slow = np.clip([(3 - hours) / 2, 1 - abs(hours - 3), (hours - 3) / 2], 0, 1)
    rules = [
        (high, 1),
        (min(fast, medium), 0.75),
        (min(middling, medium), 0.75),
        (min(slow, medium), 0.5),
    ]
    rules += [(min(fast, low), 0.5), (min(middling, low), 0.5), (min(slow, low), 0)]
    x = np.linspace(-0.5, 1.5, 4001)
    outline = np.max(
        [np.interp(x, [p - 0.25, p, p + 0.25], [0, 1, 0]).clip(max=top) for top, p in rules], axis=0
    )
    return trapezoid(x * outline, x) / trapezoid(outline, x)


def test_severity_is_mamdanis():
    rng = np.random.default_rng(0)
    change, hours = rng.uniform(0, 0.8, 40), rng.uniform(0.1, 5, 40)
    expected = [mamdani(100 * c, h) for c, h in zip(change, hours, strict=True)]
    assert FuzzyRule().severity(change, hours) == pytest.approx(expected, abs=1e-3)
    assert FuzzyRule(0.15, "1h").severity(-change / 2, hours / 5) == pytest.approx(
        expected, abs=1e-3
    )


def test_severity_at_the_corners():
    severity = FuzzyRule().severity([0, 0, 1, np.nan], [1, 5, 5, 1])
    assert severity == pytest.approx([0.5, 0, 1, np.nan], abs=0.06, nan_ok=True)


@pytest.mark.parametrize(("step", "per_hour"), [("1h", 1), ("10min", 6)])
def test_a_quick_near_ramp_counts_and_a_slow_one_does_not(series, step, per_hour):
    hours = np.arange(50 * per_hour) / per_hour
    power = series(np.interp(hours, [10, 12, 20, 25, 35, 39], [0, 0.21, 0.21, 0, 0, 0.5]), step)
    found = detect_ramps(power, 1, FuzzyRule())
    assert (found["start"].dt.hour.tolist(), found["end"].dt.hour.tolist()) == ([10, 11], [12, 15])
    assert found["share"].tolist() == pytest.approx([0.21, 0.5])
    assert len(detect_ramps(power, 1)) == 1


def test_every_binary_ramp_meets_a_fuzzy_one(fleet):
    power, capacity = fleet.power.to_pandas().iloc[:, 0], fleet.capacity.iloc[0]
    binary, fuzzy = detect_ramps(power, capacity), detect_ramps(power, capacity, FuzzyRule())
    assert len(binary) > 50
    for ramp in binary.itertuples():
        assert (
            (fuzzy.direction == ramp.direction)
            & (fuzzy.start < ramp.end)
            & (fuzzy.end > ramp.start)
        ).any()


def test_a_threshold_that_steady_power_passes_is_refused():
    with pytest.raises(InputError, match="steady power"):
        FuzzyRule(threshold=0.4)
