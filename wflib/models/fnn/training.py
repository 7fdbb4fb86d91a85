"""Train a rule base for recursive forecasts, stop early, and search its architecture."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from wflib.models.fnn.box_complex import box_complex
from wflib.models.fnn.rules import Rules, descend, recurse
from wflib.progress import progress

CIRCULAR = ("direction", "hour")
CASES_AN_EPOCH = 8000
VALIDATION_CASES = 12_000
RATE_DECAY = 0.9
PATIENCE = 6
SNAPSHOTS = 16
FIRST_EPOCHS = 4
MOST_SETS = 6
MOST_SEARCHED_RULES = 250
SEARCHED_RATES = ((1e-3, 1e-3, 0.03), (0.3, 0.3, 1.0))


class Paths(NamedTuple):
    """What a recursion meets from each origin: inputs (origin, step, name), targets (origin, step).

    The input "power" counts only at the first step: later ones are the network's own forecasts.
    """

    names: list[str]
    inputs: np.ndarray
    targets: np.ndarray

    def of(self, names: Sequence[str]) -> "Paths":
        """The same paths, with only these inputs."""
        columns = [self.names.index(name) for name in names]
        return Paths(list(names), self.inputs.take(columns, axis=2), self.targets)

    def run(self, rules: Rules, origins: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
        """The forecasts from some origins, and the inputs that they were made from."""
        inputs = np.array(self.inputs[origins], order="C")
        return recurse(rules, inputs, self.fed_back), inputs

    @property
    def fed_back(self) -> int:
        return self.names.index("power") if "power" in self.names else -1


def train(
    paths: Paths,
    held_out: np.ndarray,
    sets: Mapping[str, int],
    rates: Sequence[float],
    epochs: int,
    seed: int,
) -> tuple[Rules, np.ndarray]:
    """The rules that did best on the `held_out` targets, and the RMSE after each epoch.

    The errors are (epoch, 2): on the epoch's own cases, and on those held out, over every step.
    An epoch follows paths of random length, so that the first steps, whose relation to the inputs
    changes fastest, get more than their share of the cases.
    """
    rng = np.random.default_rng(seed)
    paths = paths.of([name for name, count in sets.items() if count])
    learnt, checked = (np.where(hide, np.nan, paths.targets) for hide in (held_out, ~held_out))
    steps = learnt.shape[1]
    learning = np.flatnonzero(~np.isnan(learnt).all(axis=1))
    checking = rng.permutation(np.flatnonzero(~np.isnan(checked).all(axis=1)))
    checking = checking[np.argsort(np.isnan(checked[checking]).mean(axis=1) > 0.5, kind="stable")]
    checking = checking[: max(VALIDATION_CASES // steps, 50)]
    counts = np.array([sets[name] for name in paths.names])
    circular = np.array([name.startswith(CIRCULAR) for name in paths.names])
    rules = Rules.on_grid(counts.tolist(), circular.tolist(), float(np.nanmean(learnt)))
    if circular.any() and not circular.all():
        # Start every direction and hour from what holds for all, so a rare one is not left blank.
        plain = {name: sets[name] for name in paths.names if not name.startswith(CIRCULAR)}
        first = train(paths, held_out, plain, rates, min(epochs, FIRST_EPOCHS), seed)[0]
        position = np.indices(counts.tolist()).reshape(len(counts), -1)[~circular]
        source = np.ravel_multi_index(tuple(position), counts[~circular].tolist())
        rules.centres[~circular] = first.centres[:, source]
        rules.widths[~circular] = first.widths[:, source]
        rules.outputs[:] = first.outputs[source]

    best, smooth, least, errors = rules.copy(), rules.copy(), np.inf, []
    for epoch in range(epochs):
        cases = []
        for length in np.geomspace(1, steps, 4).round().astype(int):
            chosen = rng.choice(learning, max(CASES_AN_EPOCH // int(4 * length**0.8), 1))
            inputs = np.ascontiguousarray(paths.inputs[chosen, :length])
            forecasts = recurse(rules, inputs, paths.fed_back)
            whole = ~np.isnan(forecasts + learnt[chosen, :length])
            cases.append((inputs[whole], learnt[chosen, :length][whole], forecasts[whole]))
        x, y, before = (np.concatenate(part) for part in zip(*cases, strict=True))
        order = rng.permutation(len(y))
        for part in np.array_split(order, SNAPSHOTS):
            descend(rules, x[part], y[part], np.array(rates, dtype=float) * RATE_DECAY**epoch)
            # A running mean of the rules is free of the jitter that the last few cases leave.
            for mean, now in zip(smooth[:3], rules[:3], strict=True):
                mean += (now - mean) * 2 / SNAPSHOTS
        errors.append((_rms(y - before), _rms(checked[checking] - paths.run(smooth, checking)[0])))
        if errors[-1][1] < least:
            best, least = smooth.copy(), errors[-1][1]
        elif min(error for _, error in errors[-PATIENCE:]) > least:
            break
    return best, np.array(errors)


def search_architecture(
    sites: Sequence[tuple[Paths, np.ndarray]],
    sets: Mapping[str, int],
    rates: Sequence[float],
    epochs: int,
    evaluations: int,
    seed: int,
) -> tuple[list[dict[str, int]], np.ndarray, np.ndarray]:
    """The sets, rates and mean held-out RMSE of each architecture tried, starting from this one."""

    def sets_at(point: np.ndarray) -> dict[str, int]:
        return {name: round(count) for name, count in zip(sets, point.tolist(), strict=False)}

    def allowed(point: np.ndarray) -> bool:
        return 1 < rule_count(sets_at(point)) <= max(MOST_SEARCHED_RULES, rule_count(sets))

    start = np.r_[list(sets.values()), np.log(rates)]
    low = np.r_[np.zeros(len(sets)), np.log(SEARCHED_RATES[0])]
    high = np.r_[np.full(len(sets), MOST_SETS), np.log(SEARCHED_RATES[1])]
    with progress("Searching", evaluations) as advance:

        def cost(point: np.ndarray) -> float:
            settings = (sets_at(point), np.exp(point[-3:]).tolist(), epochs, seed)
            advance(1)
            return float(np.mean([train(p, hide, *settings)[1][:, 1].min() for p, hide in sites]))

        points, costs = box_complex(
            cost,
            start,
            np.minimum(low, start),
            np.maximum(high, start),
            evaluations=evaluations,
            rng=np.random.default_rng(seed),
            allowed=allowed,
            tolerance=1e-4,
        )
    return [sets_at(point) for point in points], np.exp(points[:, -3:]), costs


def rule_count(sets: Mapping[str, int]) -> int:
    """One rule for each combination of sets. An input with no set is left out."""
    return prod(max(count, 1) for count in sets.values())


def _rms(errors: np.ndarray) -> float:
    """Infinite for a network that has diverged, or has nothing to be judged on."""
    errors = errors[~np.isnan(errors)].clip(-1e6, 1e6)
    return float(np.sqrt(np.mean(errors**2))) if errors.size else np.inf
