"""Resident memory while one run goes through 500 generations, sampled from another thread."""

import threading

import numpy as np
import psutil
from sklearn.datasets import make_friedman1

from wflib.gp import SymbolicRegressor


def megabytes_by_fifth(model, X, y):
    """The peak in each fifth of the fit."""
    samples, process = [], psutil.Process()
    fit = threading.Thread(target=model.fit, args=(X, y))
    fit.start()
    while fit.is_alive():
        samples.append(process.memory_info().rss / 2**20)
        fit.join(0.01)
    return [round(float(part.max()), 1) for part in np.array_split(samples, 5)]


def main():
    X, y = make_friedman1(5000, n_features=5, noise=1.0, random_state=0)
    SymbolicRegressor(generations=1).fit(X, y)  # Compile, or load the compiled code.
    models = {
        "default": SymbolicRegressor(generations=500, random_state=0),
        "thesis": SymbolicRegressor.thesis(generations=500, n_runs=1, random_state=0),
    }
    for name, model in models.items():
        print(f"{name:8} peak MB in each fifth of the fit: {megabytes_by_fifth(model, X, y)}")


if __name__ == "__main__":
    main()
