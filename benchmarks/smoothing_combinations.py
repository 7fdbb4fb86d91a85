"""Time the smoothing factor of every combination of 23 farms, beside two plainer ways.

    python benchmarks/smoothing_combinations.py

The plainer ways would take minutes or hours, so they are timed on random combinations and scaled.
They find the smoothing factor alone; wflib also finds the correlation and both distances.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from wflib.characterise import Combinations, study_combinations
from wflib.data import Dataset, simulate
from wflib.wind import distance_matrix


def seconds(work: Callable[[], object]) -> float:
    """The least processor time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def study(fleet: Dataset) -> Combinations:
    distances = distance_matrix(fleet.sites["latitude"], fleet.sites["longitude"])
    return study_combinations(fleet.power, fleet.capacity, total=fleet.total, distances=distances)


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    fleet = simulate()
    power = np.ascontiguousarray(fleet.power.dropna("time").to_numpy().T)
    capacity = fleet.sites["capacity"].to_numpy()
    covariance = np.cov(power, bias=True)
    own = np.diag(covariance) / capacity**2
    drawn = np.random.default_rng(0).random((2000, len(capacity))) < 0.5
    subsets = [np.flatnonzero(row) for row in drawn if row.any()]

    def smoothing(variance_of_sum: Callable[[np.ndarray], float]) -> list[float]:
        return [1 - variance_of_sum(s) / capacity[s].sum() ** 2 / own[s].mean() for s in subsets]

    peers = {
        "summing each combination's series": lambda s: power[s].sum(axis=0).var(),
        "a loop over the covariance matrix": lambda s: covariance[np.ix_(s, s)].sum(),
    }
    found, ours = study(fleet), seconds(partial(study, fleet))
    by_farms = found.smoothing_by_farms
    mean = np.average(by_farms["mean"], weights=by_farms["count"])
    print(f"Simulated fleet, {found.coverage}")
    print(f"  wflib: {ours:.2f} s, mean smoothing {mean:.4f}")
    for name, variance in peers.items():
        scaled = seconds(partial(smoothing, variance)) * found.possible / len(subsets)
        print(
            f"  {name}: {scaled:.0f} s (scaled), {scaled / ours:.0f} times as long, "
            f"mean smoothing {np.mean(smoothing(variance)):.4f}"
        )
    print("Time and peak memory by number of farms, on 60 days")
    for farms in (18, 23, 25, 100):
        work = partial(study, simulate(farms=farms, days=60))
        print(f"  {farms}: {seconds(work):.2f} s, {peak_megabytes(work):.0f} MB, {work().coverage}")


if __name__ == "__main__":
    main()
