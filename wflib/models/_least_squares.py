"""Least squares for many targets on one matrix of inputs, which is factorised once."""

import numpy as np

from wflib.models._gaps import same_rows

CASES_PER_TERM = 2
SMALLEST_EIGENVALUE = 1e-9
JITTER = 1e-10


class LeastSquares:
    """An orthonormal basis for `inputs` (case, input) and an intercept.

    Constant and repeated inputs are harmless: of all the best fits, the smallest is taken.
    """

    def __init__(self, inputs: np.ndarray) -> None:
        cases, width = inputs.shape
        mean = inputs.sum(axis=0) / max(cases, 1)
        centred = inputs - mean
        values, vectors = np.linalg.eigh(centred.T @ centred)
        kept = values > SMALLEST_EIGENVALUE * values.max(initial=1.0)
        whiten = vectors[:, kept] / np.sqrt(values[kept])
        self.variances = np.append(np.inf, values[kept] / max(cases, 1))
        self.to_weights = np.zeros((1 + width, 1 + whiten.shape[1]))
        self.to_weights[0] = [max(cases, 1) ** -0.5, *(-mean @ whiten)]
        self.to_weights[1:, 1:] = whiten
        self.basis = np.empty((cases, 1 + whiten.shape[1]))
        self.basis[:, 0], self.basis[:, 1:] = self.to_weights[0, 0], centred @ whiten

    def solve(
        self, targets: np.ndarray, fewest: int | None = None, ridge: float = 0.0
    ) -> np.ndarray:
        """Weights (1 + input, target), the intercept first, for `targets` (case, target).

        Each target is fitted exactly on the cases where it is not NaN. One with under `fewest`
        of them, by default two for each term, gets NaN. `ridge` times the squared weights is
        added to the mean squared error, in which a gap counts as zero.
        """
        fewest = CASES_PER_TERM * len(self.to_weights) if fewest is None else fewest
        missing = np.isnan(targets)
        absent = np.count_nonzero(missing, axis=0)
        enough = len(targets) - absent >= fewest
        shrink = (1 + ridge / self.variances) ** -0.5
        solution = shrink[:, None] * (self.basis.T @ np.where(missing, 0.0, targets))
        gappy = np.flatnonzero(enough & (absent > 0))
        for group in same_rows(missing.T[gappy]):
            columns = gappy[group]
            dropped = self.basis[missing[:, columns[0]]] * shrink
            solution[:, columns] = _without(dropped, solution[:, columns])
        return np.where(enough, self.to_weights @ (shrink[:, None] * solution), np.nan)


def weighted_sum(inputs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(case, input) through (..., 1 + input, target), giving (..., case, target)."""
    return inputs @ weights[..., 1:, :] + weights[..., :1, :]


def _without(dropped: np.ndarray, solution: np.ndarray) -> np.ndarray:
    """Solve (I - D'D) x = solution, which takes the cases D out of a fit, by the smaller system."""
    cases, terms = dropped.shape
    if cases >= terms:
        return np.linalg.solve((1 + JITTER) * np.eye(terms) - dropped.T @ dropped, solution)
    inner = (1 + JITTER) * np.eye(cases) - dropped @ dropped.T  # Woodbury's identity.
    return solution + dropped.T @ np.linalg.solve(inner, dropped @ solution)
