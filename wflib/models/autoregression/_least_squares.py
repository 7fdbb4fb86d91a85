"""Least squares for many targets on one matrix of inputs, which is factorised once."""

from copy import copy
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.linalg.lapack import dposv

CASES_PER_TERM = 2
SMALLEST_EIGENVALUE = 1e-9
JITTER = 1e-10


class LeastSquares:
    """The map that makes `inputs` (case, input) and an intercept orthonormal.

    Constant and repeated inputs are harmless: of all the best fits, the smallest is taken.
    """

    def __init__(self, inputs: np.ndarray) -> None:
        cases, width = inputs.shape
        self.mean = inputs.sum(axis=0) / max(cases, 1)
        self.terms = np.ones((cases, 1 + width))
        np.subtract(inputs, self.mean, out=self.terms[:, 1:])
        self._factorise()

    def on(self, rows: np.ndarray) -> Self:
        """The same problem on only these cases."""
        part = copy(self)
        part.terms = self.terms.take(rows, axis=0)
        part._factorise()
        return part

    def _factorise(self) -> None:
        cases, gram = max(len(self.terms), 1), self.terms.T @ self.terms
        shift = gram[0, 1:] / cases
        values, vectors = np.linalg.eigh(gram[1:, 1:] - cases * shift[:, None] * shift)
        kept = values > SMALLEST_EIGENVALUE * values.max(initial=1.0)
        self.variances = np.append(np.inf, values[kept] / cases)
        self.whiten = np.zeros((len(gram), len(self.variances)))
        self.whiten[1:, 1:] = vectors[:, kept] / np.sqrt(values[kept])
        self.whiten[0] = -shift @ self.whiten[1:]
        self.whiten[0, 0] = cases**-0.5

    def solve(
        self, targets: np.ndarray, fewest: int | None = None, ridge: float = 0.0
    ) -> np.ndarray:
        """Weights (1 + input, target), the intercept first, for `targets` (case, target).

        Each target is fitted exactly on the cases where it is not NaN. One with under `fewest`
        of them, by default two for each term, gets NaN. `ridge` times the squared weights is
        added to the mean squared error, in which a gap counts as zero.
        """
        fewest = CASES_PER_TERM * len(self.whiten) if fewest is None else fewest
        whiten = self.whiten / np.sqrt(1 + ridge / self.variances)
        rows, columns = np.divmod(np.flatnonzero(np.isnan(targets)), targets.shape[1])
        present = targets.copy()
        present[rows, columns] = 0.0
        solution = whiten.T @ (self.terms.T @ present)

        absent = np.bincount(columns, minlength=targets.shape[1])
        enough = len(targets) - absent >= fewest
        gappy, position = np.unique(rows, return_inverse=True)
        basis, position = self.terms[gappy] @ whiten, position[np.argsort(columns, kind="stable")]
        alike: dict[bytes, list[int]] = {}
        for column, (start, end) in enumerate(pairwise([0, *absent.cumsum().tolist()])):
            if start < end and enough[column]:
                alike.setdefault(position[start:end].tobytes(), []).append(column)
        for key, group in alike.items():
            dropped = basis.take(np.frombuffer(key, position.dtype), axis=0)
            chosen = group if len(group) > 1 else group[0]  # One column is quicker as a view.
            solution[:, chosen] = _without(dropped, solution[:, chosen])

        weights = np.where(enough, whiten @ solution, np.nan)
        weights[0] -= self.mean @ weights[1:]
        return weights


def weighted_sum(inputs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(case, input) through (..., 1 + input, target), giving (..., case, target)."""
    return inputs @ weights[..., 1:, :] + weights[..., :1, :]


def _without(dropped: np.ndarray, solution: np.ndarray) -> np.ndarray:
    """Solve (I - D'D) x = solution, which takes the cases D out of a fit, by the smaller system."""
    cases, terms = dropped.shape
    if cases >= terms:
        return _solve_complement(dropped.T @ dropped, solution)
    # Woodbury's identity.
    return solution + dropped.T @ _solve_complement(dropped @ dropped.T, dropped @ solution)


def _solve_complement(leverage: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve (I - leverage) x = right. LAPACK is called bare, as there are thousands of these."""
    system = -leverage
    system.ravel()[:: len(system) + 1] += 1 + JITTER
    _, solution, failed = dposv(system, right)
    # It is singular where an input varies only in the dropped cases.
    return np.linalg.lstsq(system, right, rcond=1e-6)[0] if failed else solution
