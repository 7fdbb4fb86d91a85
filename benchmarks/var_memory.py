"""Peak memory of `lasso-var`, validation included, on 500 simulated farms, a year and 36 leads.

    python benchmarks/var_memory.py

The figure is the whole process's, with the simulation in it. Needs Linux or macOS.
"""

import resource
import sys
from time import perf_counter

import wflib


def peak_gb():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


if __name__ == "__main__":
    fleet = wflib.simulate(farms=500, days=365)
    print(f"after simulating: {peak_gb():.2f} GB")
    start = perf_counter()
    model = wflib.make_model("lasso-var").fit(fleet, "1-36")
    print(f"after fitting, in {perf_counter() - start:.0f} s: {peak_gb():.2f} GB")
    print(f"weights that are not zero: {float((model.coefficients() != 0).mean()):.1%}")
