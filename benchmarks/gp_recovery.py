"""How many of ten planted formulas the default search recovers from 1,000 rows with 1% noise.

A formula counts as recovered if, against the noise-free truth, its error is under a third of the
noise on fresh rows and under the noise itself on ranges widened by half, and if it is no longer
than the planted formula with a slope, an intercept and one spare constant. The last two conditions
fail a formula that merely approximates.
"""

import argparse
import re

import numpy as np
import pandas as pd
import sympy

from wflib.gp import SymbolicRegressor

NOISE = 0.01

# Each formula, with the range of all its inputs.
PLANTED = {
    "0.5 * a * b**3": (1, 5),  # The power in the wind
    "a * log(b / c)": (1, 5),  # The logarithmic profile
    "sqrt(a**2 + b**2)": (1, 5),  # Speed from its components
    "3.48 * a / (b + 2.7)": (1, 5),  # Density, in form
    "a * b / c**2": (1, 5),  # Gravitation
    "a * exp(-b / c)": (1, 5),  # Decay
    "a * sin(b) + 2 * c": (0, 5),
    "a * b + c * d": (-3, 3),
    "a * b * (c - d)": (1, 5),
    "(a + b) / (c + d)": (1, 5),
}


def relative_error(formula, truth, X):
    expected = truth(*X.to_numpy().T)
    return np.sqrt(np.mean((formula.predict(X) - expected) ** 2)) / expected.std()


def recover(planted, low, high, seed):
    expression = sympy.sympify(planted)
    names = sorted(map(str, expression.free_symbols))
    truth, rng = sympy.lambdify(names, expression), np.random.default_rng(seed)
    X, fresh, wider = (
        pd.DataFrame(rng.uniform(low, top, (1000, len(names))), columns=names)
        for top in (high, high, high + (high - low) / 2)
    )
    y = truth(*X.to_numpy().T)
    y += NOISE * y.std() * rng.normal(size=len(y))
    formula = SymbolicRegressor(random_state=seed).fit(X, y).formula_
    inside, outside = (relative_error(formula, truth, rows) for rows in (fresh, wider))
    nodes = len(re.findall(r"[\w.]+|\*\*|[-+*/]", planted))
    return inside < NOISE / 3 and outside < NOISE and formula.length <= nodes + 6, formula


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    for seed in range(parser.parse_args().seeds):
        results = {text: recover(text, *span, seed) for text, span in PLANTED.items()}
        print(f"\nSeed {seed}: {sum(found for found, _ in results.values())} of {len(results)}")
        for text, (found, formula) in results.items():
            print(f"  {'yes' if found else 'no':4}{text:24}{formula}", flush=True)


if __name__ == "__main__":
    main()
