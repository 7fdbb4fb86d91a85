"""Fill each missing input with its linear expectation, given the inputs that are there.

Passing that expectation through a least-squares fit gives the forecast of a model that was fitted
without the missing inputs. So one fit serves for every pattern of silent farms.
"""

import numpy as np

Moments = dict[str, np.ndarray]

ROUNDS = 3
FEWEST_VALUES = 24
SMALLEST_SHARE = 0.05
RIDGE = 1e-7


def learn_moments(inputs: np.ndarray) -> Moments:
    """Mean and inverse covariance of `inputs` (case, input), by a few rounds of EM.

    An input that is nearly always missing is not `used`: too little is known of it to trust it.
    """
    missing = np.isnan(inputs)
    counts = len(inputs) - np.count_nonzero(missing, axis=0)
    used = counts >= max(min(FEWEST_VALUES, len(inputs) / 2), SMALLEST_SHARE * len(inputs), 1)
    values, missing = np.where(missing, 0.0, inputs)[:, used], missing[:, used]
    mean = values.sum(axis=0) / counts[used]
    values -= mean
    values[missing] = 0.0
    precision = _inverse(values.T @ values, len(values))
    for _ in range(ROUNDS if missing.any() else 0):
        doubt = _expect(values, missing, precision)
        shift = values.mean(axis=0)
        mean += shift
        values -= shift
        precision = _inverse(values.T @ values + doubt, len(values))
    return {"used": used, "mean": mean, "precision": precision}


def filled(inputs: np.ndarray, moments: Moments) -> np.ndarray:
    """`inputs` (case, input) with no gaps. An input that is not used is zero."""
    used = moments["used"]
    if used.all() and not np.isnan(inputs).any():
        return inputs
    values = inputs[:, used] - moments["mean"]
    _expect(values, np.isnan(values), moments["precision"])
    whole = np.zeros_like(inputs)
    whole[:, used] = values + moments["mean"]
    return whole


def _same_rows(mask: np.ndarray) -> list[list[int]]:
    """The positions of the rows of a boolean matrix, with equal rows grouped."""
    groups: dict[bytes, list[int]] = {}
    for position, row in enumerate(np.packbits(mask, axis=1)):
        groups.setdefault(row.tobytes(), []).append(position)
    return list(groups.values())


def _expect(values: np.ndarray, missing: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Fill the centred `values` in place, and return the summed covariance of what was filled."""
    doubt = np.zeros_like(precision)
    values[missing] = 0.0
    gappy = np.flatnonzero(missing.any(axis=1))
    for group in _same_rows(missing[gappy]):
        rows = gappy[group]
        absent = np.flatnonzero(missing[rows[0]])
        links = precision[absent]
        covariance = np.linalg.inv(links[:, absent])
        values[rows[:, None], absent] = -(values[rows] @ links.T) @ covariance
        doubt[absent[:, None], absent] += len(rows) * covariance
    return doubt


def _inverse(scatter: np.ndarray, cases: int) -> np.ndarray:
    covariance = scatter / max(cases, 1)
    ridge = RIDGE * np.diag(covariance).max(initial=1e-6)
    return np.linalg.inv(covariance + ridge * np.eye(len(covariance)))
