"""best_subsets beside R's leaps, on 8,760 rows of columns correlated at 0.6.

    python benchmarks/subset_leaps.py

Needs Rscript and its package leaps (Debian: r-cran-leaps). Each side is timed inside its own
process, from arrays in memory, as the least of three runs. Their answers must agree.
"""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from timeit import repeat

import numpy as np

from wflib.selection import best_subsets

ROWS = 8760
LEAPS = """
arguments <- commandArgs(TRUE)
n <- as.integer(arguments[2])
values <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
table <- matrix(values, ncol = n + 1, byrow = TRUE)
X <- table[, 1:n]
y <- table[, n + 1]
seconds <- Inf
for (run in 1:3) {
  started <- Sys.time()
  fit <- leaps::regsubsets(X, y, nvmax = n, method = "exhaustive", really.big = TRUE)
  seconds <- min(seconds, as.numeric(Sys.time() - started, units = "secs"))
}
cat(format(c(seconds, sqrt(summary(fit)$rss / nrow(X))), digits = 15))
"""


def leaps(X, y):
    with tempfile.TemporaryDirectory() as folder:
        script, table = Path(folder, "time.R"), Path(folder, "table.bin")
        script.write_text(LEAPS, encoding="utf-8")
        np.column_stack([X, y]).tofile(table)
        output = subprocess.check_output(["Rscript", script, table, str(X.shape[1])])
    seconds, *rmse = map(float, output.split())
    return seconds, rmse


if __name__ == "__main__":
    if not shutil.which("Rscript"):
        sys.exit("Rscript was not found. Install R and its package leaps.")
    rng = np.random.default_rng(0)
    cases = {
        "23 columns, all matter equally": np.ones(23),
        "23 columns, weights 0.5 to 1.5": rng.uniform(0.5, 1.5, 23),
        "23 columns, normal weights": rng.normal(size=23),
        "35 columns, five matter": rng.permutation(np.arange(35) < 5).astype(float),
    }
    for name, weights in cases.items():
        X = 0.6**0.5 * rng.normal(size=(ROWS, 1)) + 0.4**0.5 * rng.normal(size=(ROWS, len(weights)))
        y = X @ weights + rng.normal(size=ROWS)
        theirs, rmse = leaps(X, y)
        np.testing.assert_allclose(best_subsets(X, y)["rmse"], rmse, rtol=1e-9)  # Also compiles.
        ours = min(repeat(partial(best_subsets, X, y), number=1, repeat=3))
        print(f"{name}: leaps {theirs:.3f} s, best_subsets {ours:.3f} s, ratio {theirs / ours:.1f}")
