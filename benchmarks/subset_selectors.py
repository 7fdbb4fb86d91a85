"""Each selector's time, and its distance from the optimum, on 23 simulated farms and 48 leads.

    python benchmarks/subset_selectors.py

The gap is how far a selector's held-out RMSE lies above the best subset's, averaged over the
sizes. The data is simulated, so the gaps say nothing about real accuracy.
"""

from time import perf_counter

import numpy as np

import wflib
from wflib import selection

if __name__ == "__main__":
    fleet = wflib.simulate(days=365)
    model = wflib.make_model("power-curve").fit(fleet, "1-48")
    cascade = selection.LinearCascade(model.predict(fleet, fleet.time[::6]), fleet, fleet.end)
    X, y = cascade.arrays(cascade.training)
    selection.ExhaustiveSelector().fit(X[..., :3], y)  # Compiles.

    places = fleet.sites[["latitude", "longitude"]]
    selectors = {
        "exhaustive": selection.ExhaustiveSelector(),
        "beam, 20 wide": selection.BeamSelector(),
        "forward": selection.ForwardSelector(),
        "MIFS, 21 betas": selection.MIFSSelector(beta=np.linspace(0, 1, 21)),
        "k-means, correlation": selection.KMeansSelector(),
        "k-means, geography": selection.KMeansSelector(coordinates=places),
        "lasso": selection.LassoSelector(),
    }
    print("Simulated data.")
    for name, selector in selectors.items():
        started = perf_counter()
        selector.fit(X, y)
        seconds = perf_counter() - started
        gap = (selector.path_["rmse"] / selectors["exhaustive"].path_["rmse"]).mean() - 1
        print(f"{name:22}{seconds:6.2f} s{selector.n_fits_:11,} fits   gap {abs(gap):.2%}")
