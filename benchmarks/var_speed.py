"""`regime-var` and `lasso-var` on 24 simulated farms, 36 leads and a year, beside their peers.

    python benchmarks/var_speed.py

wflib's time is the whole of `fit`: reading the weather, clustering, filling gaps and solving. A
peer is handed its finished matrices, and only its fits are timed. Everything runs on one thread.
"""

from functools import partial
from time import perf_counter
from timeit import repeat

import numpy as np
import statsmodels.api as sm
from sklearn.linear_model import Lasso
from threadpoolctl import threadpool_limits

import wflib

LEADS = range(1, 37)


def timed_fit(model, dataset):
    return min(repeat(lambda: model.fit(dataset, LEADS), number=1, repeat=4))


def cases(model, dataset):
    """For each lead and farm: the origins, the model's own lag matrix, and the target."""
    known, design = model._lag_matrix(dataset)
    for row in range(len(LEADS)):
        for site, target in enumerate(model._outcomes(dataset, known.origins, row).T):
            seen = ~np.isnan(target)
            yield row, site, known.origins[seen], design[seen], target[seen]


def regime_var(dataset):
    model = wflib.make_model("regime-var")
    ours = timed_fit(model, dataset)
    labels = model.classify(dataset, dataset.time)[..., 0].to_pandas()
    theirs, fits, difference = 0.0, 0, 0.0
    for row, site, origins, design, target in cases(model, dataset):
        regimes = labels.iloc[:, row][origins].to_numpy()
        for regime in range(model.regimes):
            inside = regimes == regime
            x, y = np.column_stack([np.ones(inside.sum()), design[inside]]), target[inside]
            weights = model.weights_[row, regime, :, site]
            if np.array_equal(weights, model.weights_[row, -1, :, site]):
                continue  # A thin regime, which the peer is spared too.
            start = perf_counter()
            fitted = sm.OLS(y, x).fit()
            theirs, fits = theirs + perf_counter() - start, fits + 1
            difference = max(difference, abs(x @ (fitted.params - weights)).max())
    print(
        f"regime-var {ours:.2f} s; {fits:,} statsmodels fits {theirs:.1f} s: "
        f"{theirs / ours:.1f} times. Fitted values differ by at most {difference:.0e} of capacity."
    )


def lasso_var(dataset):
    tuned = wflib.make_model("lasso-var")
    tuning = timed_fit(tuned, dataset)
    alpha = float(np.median(tuned.alphas_))
    model = wflib.make_model("lasso-var", alpha=alpha)
    ours = timed_fit(model, dataset)
    print(f"lasso-var {ours:.2f} s at alpha = {alpha:.1e}, or {tuning:.2f} s with its validation.")

    def objective(weights, x, y):
        return np.mean((y - weights[0] - x @ weights[1:]) ** 2) / 2 + alpha * abs(weights[1:]).sum()

    theirs, excess = 0.0, []
    for row, site, _, design, target in cases(model, dataset):
        x = np.asfortranarray(design)
        start = perf_counter()
        # With far more cases than terms, the Gram matrix is scikit-learn's quick way.
        peer = Lasso(alpha, precompute=True, max_iter=100_000).fit(x, target)
        theirs += perf_counter() - start
        reached = objective(np.append(peer.intercept_, peer.coef_), x, target)
        excess.append(objective(model.weights_[row, :, site], x, target) / reached - 1)
    print(
        f"{len(excess)} scikit-learn fits {theirs:.1f} s: {theirs / ours:.1f} times. "
        f"wflib's objective over scikit-learn's, less 1: {min(excess):.0e} to {max(excess):.0e}."
    )


def online_var(dataset):
    """The cost of a step, after a short history and after a long one."""
    for steps in (1000, 8000):
        model = wflib.make_model("online-var").fit(dataset.until(dataset.time[steps]), LEADS)
        run = partial(model.predict, dataset, dataset.time[steps : steps + 500])
        each = min(repeat(run, number=1, repeat=3)) / 500
        print(f"online-var after {steps:,} steps: {1000 * each:.2f} ms to update and forecast.")


if __name__ == "__main__":
    fleet = wflib.simulate(farms=24, days=365)
    with threadpool_limits(1):
        regime_var(fleet)
        lasso_var(fleet)
        online_var(fleet)
