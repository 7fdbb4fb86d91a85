"""The backtest beside hand-written numpy, and its cost as the sites grow.

python benchmarks/backtest_speed.py
"""

import time
import tracemalloc

import numpy as np

import wflib

LEADS = np.arange(1, 13)


def by_hand(power, first):
    """Persistence at every site and for their sum, within 0 and capacity: (origin, lead, site)."""
    series = np.column_stack([power, power.sum(axis=1)])
    last = series[first:-1].clip(0, [1] * power.shape[1] + [power.shape[1]])
    return np.repeat(last[:, None], len(LEADS), axis=1)


def scored_by_hand(power, first):
    forecast = by_hand(power, first)[..., :-1]
    padded = np.vstack([power, np.full((LEADS[-1], power.shape[1]), np.nan)])
    observed = padded[np.arange(first, len(power) - 1)[:, None] + LEADS]
    return 100 * np.nanmean(np.abs(observed - forecast), axis=0).mean(axis=1)


def by_wflib(dataset, cut):
    return wflib.backtest("persistence", dataset, train_until=cut, leads="1-12")


def scored_by_wflib(dataset, cut):
    return wflib.score(by_wflib(dataset, cut), dataset).by_lead("mae").to_numpy().ravel()


def median_seconds(jobs, repeats):
    """The jobs take turns, so that a drift in the machine's speed touches them alike."""
    taken = np.empty((repeats + 1, len(jobs)))
    for row, column in np.ndindex(taken.shape):
        start = time.perf_counter()
        jobs[column]()
        taken[row, column] = time.perf_counter() - start
    return np.median(taken[1:], axis=0)


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def beside_numpy():
    dataset, cut = wflib.load("gefcom2014"), "2013-01-01"
    power, first = dataset.power.values.copy(), dataset.time.searchsorted(cut)
    np.testing.assert_allclose(by_wflib(dataset, cut).power, by_hand(power, first))
    np.testing.assert_allclose(scored_by_wflib(dataset, cut), scored_by_hand(power, first))
    for name, jobs in {
        "backtest": [lambda: by_wflib(dataset, cut), lambda: by_hand(power, first)],
        "with NMAE": [lambda: scored_by_wflib(dataset, cut), lambda: scored_by_hand(power, first)],
    }.items():
        ours, theirs = 1000 * median_seconds(jobs, 51)
        print(
            f"gefcom2014, {name}: wflib {ours:.1f} ms, numpy {theirs:.1f} ms: {ours / theirs:.2f}x"
        )


def as_sites_grow():
    fleets = [wflib.simulate(farms=farms, days=455) for farms in (20, 200)]
    jobs = [lambda fleet=fleet: by_wflib(fleet, "2021-04-01") for fleet in fleets]
    few, many = median_seconds(jobs, 11)
    small, large = map(peak_bytes, jobs)
    print(f"20 to 200 simulated sites: {many / few:.1f}x the time, {large / small:.1f}x the memory")


if __name__ == "__main__":
    beside_numpy()
    as_sites_grow()
