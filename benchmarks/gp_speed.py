"""Symbolic regression beside gplearn and Operon: the same data, operators, population and cores.

    python benchmarks/gp_speed.py speed      nodes times rows evaluated a second, over the whole fit
    python benchmarks/gp_speed.py accuracy   median test error over ten seeds, at equal wall time

The data is Friedman's first problem (1991): five inputs, and noise with a standard deviation of 1.
"""

import argparse
import time

import numpy as np
import pandas as pd
from gplearn.functions import make_function
from gplearn.genetic import SymbolicRegressor as Gplearn
from pyoperon.sklearn import SymbolicRegressor as Operon
from sklearn.datasets import make_friedman1

from wflib.gp import SymbolicRegressor

OPERATORS = ("add", "sub", "mul", "div", "exp", "log", "sin", "cos")
POPULATION, MAX_LENGTH, UNLIMITED = 1000, 50, 10**6


def guarded_exp(x):
    return np.exp(np.minimum(x, 50.0))


def wflib_model(cores, seed, make=SymbolicRegressor, **settings):
    return make(
        operators=OPERATORS,
        population_size=POPULATION,
        max_length=MAX_LENGTH,
        n_runs=1,
        validation_fraction=0.0,
        n_jobs=cores,
        random_state=seed,
        **settings,
    )


def operon_model(cores, seed, **settings):
    return Operon(
        allowed_symbols=",".join([*OPERATORS, "constant", "variable"]),
        population_size=POPULATION,
        max_length=MAX_LENGTH,
        max_evaluations=10**9,
        n_threads=cores,
        random_state=seed,
        **settings,
    )


def gplearn_model(cores, seed, **settings):
    exp = make_function(function=guarded_exp, name="exp", arity=1)
    return Gplearn(
        function_set=[exp if name == "exp" else name for name in OPERATORS],
        population_size=POPULATION,
        n_jobs=cores,
        random_state=seed,
        **settings,
    )


def timed_fit(model, X, y):
    start = time.perf_counter()
    model.fit(X, y)
    return time.perf_counter() - start


def evaluations(model, rows):
    if isinstance(model, SymbolicRegressor):
        return model.history_["evaluations"].iloc[-1]
    if isinstance(model, Gplearn):
        return sum(model.run_details_["average_length"]) * POPULATION * rows
    # Operon does not count nodes, so it is credited with the longest tree at every evaluation.
    return model.stats_["evaluation_count"] * MAX_LENGTH * rows


def speed(rows, options):
    X, y = make_friedman1(rows, n_features=5, noise=1.0, random_state=0)
    cores, generations = options.cores, options.generations
    models = {
        "wflib": wflib_model(cores, 0, generations=generations),
        "wflib, thesis": wflib_model(cores, 0, SymbolicRegressor.thesis, generations=generations),
        "Operon": operon_model(cores, 0, generations=generations),
        "gplearn": gplearn_model(cores, 0, generations=generations + 1),  # It counts the first.
    }
    table = pd.DataFrame({"seconds": {name: timed_fit(m, X, y) for name, m in models.items()}})
    work = pd.Series({name: evaluations(model, rows) for name, model in models.items()})
    table["billion a second"] = work / table["seconds"] / 1e9
    for peer in ("Operon", "gplearn"):
        table[f"times {peer}"] = table["billion a second"] / table["billion a second"][peer]
    return table


def fit_gplearn_for(seconds, model, X, y):
    """gplearn has no time limit, so it is given generations until the time has passed."""
    spent = timed_fit(model, X, y)
    while spent < seconds:
        spent += timed_fit(model.set_params(generations=model.generations + 1), X, y)
    return spent


def accuracy(rows, options):
    X, y = make_friedman1(rows, n_features=5, noise=1.0, random_state=0)
    test_X, test_y = make_friedman1(10_000, n_features=5, noise=1.0, random_state=1)
    cores, seconds, results = options.cores, options.seconds, []
    for seed in range(options.seeds):
        limits = {"generations": UNLIMITED, "max_time": seconds}
        models = {
            # A tenth of the time is kept for what follows the last generation.
            "wflib": wflib_model(cores, seed, generations=UNLIMITED, max_seconds=0.9 * seconds),
            "Operon": operon_model(cores, seed, **limits),
            "Operon, fitted constants": operon_model(cores, seed, optimizer_iterations=3, **limits),
            "gplearn": gplearn_model(cores, seed, generations=1, warm_start=True, metric="rmse"),
        }
        for name, model in models.items():
            is_gplearn = name == "gplearn"
            spent = fit_gplearn_for(seconds, model, X, y) if is_gplearn else timed_fit(model, X, y)
            error = np.sqrt(np.mean((test_y - model.predict(test_X)) ** 2))
            results.append((name, spent, np.nan_to_num(error, nan=np.inf)))
    groups = pd.DataFrame(results, columns=["", "seconds", "rmse"]).groupby("", sort=False)
    return groups[["seconds"]].median().join(groups["rmse"].agg(["median", "min", "max"]))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=["speed", "accuracy"])
    parser.add_argument("--rows", type=int, nargs="+", default=[5000, 50_000])
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--generations", type=int, default=20)
    parser.add_argument("--seconds", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    X, y = make_friedman1(200, n_features=5, random_state=0)
    for make in (wflib_model, operon_model, gplearn_model):  # Compile, and start worker processes.
        make(options.cores, 0, generations=1).fit(X, y)
    for rows in options.rows:
        table = (speed if options.measure == "speed" else accuracy)(rows, options)
        print(f"\n{rows} rows\n{table.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
