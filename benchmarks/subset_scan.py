"""All subsets of 23 farms on a year of hours, beside a loop over numpy.linalg.lstsq.

    python benchmarks/subset_scan.py

Both fit on the first half of the year and score on the second. The search's time runs from the
raw arrays to its tables. Each time is the least of several, taken in turn. Needs Linux or macOS,
for the memory figure. The data is synthetic; the work does not depend on its values.
"""

import resource
import sys
from functools import partial
from timeit import timeit

import numpy as np
from threadpoolctl import threadpool_limits

from wflib.selection import SubsetScorer, search_subsets

FARMS, HOURS, ROUNDS = 23, 8760, 6
FIT, SCORE = slice(HOURS // 2), slice(HOURS // 2, None)


def search(X, y, n_jobs):
    return search_subsets(SubsetScorer(X[FIT], y[FIT], X[SCORE], y[SCORE]), n_jobs=n_jobs)


def lstsq_loop(designs, y, subsets):
    scores = []
    for subset in subsets:
        rmse = []
        for design, target in zip(designs, y.T, strict=True):
            chosen = design[:, [*subset, FARMS]]
            weights = np.linalg.lstsq(chosen[FIT], target[FIT])[0]
            rmse.append(np.sqrt(np.mean((target[SCORE] - chosen[SCORE] @ weights) ** 2)))
        scores.append(np.mean(rmse))
    return scores


def compare(leads, rng):
    X = rng.normal(scale=0.4**0.5, size=(HOURS, leads, FARMS))
    X += rng.normal(scale=0.6**0.5, size=(HOURS, leads, 1))
    y = X.sum(axis=2) + rng.normal(size=(HOURS, leads))
    designs = [np.asfortranarray(np.c_[X[:, lead], np.ones(HOURS)]) for lead in range(leads)]
    subsets = [np.flatnonzero(rng.random(FARMS) < 0.5) for _ in range(480 // leads)]

    found = search(X, y, 2)  # Also compiles.
    np.testing.assert_allclose(lstsq_loop(designs, y, [found.best]), found.by_size["rmse"].min())
    runs = [
        partial(lstsq_loop, designs, y, subsets),
        partial(search, X, y, 1),
        partial(search, X, y, 2),
    ]
    loop, one, two = np.min(
        [[timeit(run, number=1) for run in runs] for _ in range(ROUNDS)], axis=0
    )
    count, loop_rate = 2**FARMS - 1, len(subsets) / loop
    print(
        f"{leads:2} lead(s): lstsq {loop_rate:,.0f} subsets/s; search {one:.2f} s on one core "
        f"({count / one / loop_rate:,.0f} times), {two:.2f} s on two "
        f"({count / two / loop_rate:,.0f} times); two cores are {one / two:.2f} times one"
    )


if __name__ == "__main__":
    with threadpool_limits(1):  # So that one core means one. These fits gain nothing from more.
        for leads in (1, 48):
            compare(leads, np.random.default_rng(0))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"peak memory {peak / (1e6 if sys.platform == 'darwin' else 1e6 / 1024):,.0f} MB")
