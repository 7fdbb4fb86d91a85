"""The compiled learning rules of `fnn` beside the same rules in a numpy loop.

    python benchmarks/fnn_training.py

Both make one pass over the same 8,760 cases, from the same start, and must end with the same rules.
The numpy loop is vectorised over rules and inputs; cases cannot be, as each changes the rules for
the next. Each time is the least of five runs, on one core, without compilation.
"""

from math import prod
from time import process_time

import numpy as np

from wflib.models.fnn.network import SETS
from wflib.models.fnn.rules import NARROWEST, Rules, descend

CASES = 8760
RATES = np.array([0.01, 0.01, 0.3])
ARCHITECTURES = {
    "small": {"power": 2, "speed": 3, "direction": 2},
    "the thesis's inputs": {"power": 3, "speed": 4, "direction": 3},
    "the default": SETS,
    "large": {"power": 3, "speed": 5, "direction": 4, "hour": 4},
}


def numpy_descend(rules, inputs, targets, rates):
    centres, widths, outputs, circular = rules
    wraps = circular[:, None]
    for x, y in zip(inputs[:, :, None], targets, strict=True):
        gap = x - centres
        reach = (gap - wraps * np.floor(gap + 0.5)) / widths
        distance = (reach * reach).sum(axis=0)
        weights = np.exp(distance.min() - distance)
        weights /= weights.sum()
        forecast = weights @ outputs
        error = y - forecast
        pull = 2 * error * weights * (outputs - forecast) * reach / widths
        centres += rates[0] * pull
        np.maximum(widths + rates[1] * pull * reach, NARROWEST, out=widths)
        outputs += rates[2] * error * weights


def timed(learn, start, inputs, targets):
    seconds = []
    for _ in range(5):
        rules, began = start.copy(), process_time()
        learn(rules, inputs, targets, RATES)
        seconds.append(process_time() - began)
    return min(seconds), rules


def main():
    rng = np.random.default_rng(0)
    print(f"{'architecture':22}{'rules':>6}{'numpy (ms)':>12}{'numba (ms)':>12}{'ratio':>7}")
    for name, sets in ARCHITECTURES.items():
        inputs = rng.random((CASES, len(sets)))
        targets = 0.3 * inputs[:, 0] + 0.6 * inputs[:, 1] ** 2 + rng.normal(0, 0.1, CASES)
        circular = [each in ("direction", "hour") for each in sets]
        start = Rules.on_grid(list(sets.values()), circular, targets.mean())
        slow, expected = timed(numpy_descend, start, inputs, targets)
        fast, found = timed(descend, start, inputs, targets)
        for ours, theirs in zip(found, expected, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-8)
        rules = prod(sets.values())
        print(f"{name:22}{rules:6}{1000 * slow:12.1f}{1000 * fast:12.2f}{slow / fast:7.0f}")


if __name__ == "__main__":
    main()
