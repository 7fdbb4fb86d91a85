"""The lasso and the group lasso for many targets, by coordinate descent on one Gram matrix."""

from collections.abc import Iterator

import numpy as np
from numba import njit

TOLERANCE = 1e-10  # The least gain of a sweep, as a share of the variance.
MOST_SWEEPS = 10_000
SWEEPS_BETWEEN_LEAPS = 3


class SparseLeastSquares:
    """Minimise mean(error²) / 2 + alpha × the sum over groups of √size × ‖weights‖.

    `groups` labels each of the `inputs` (case, input). Groups of one give the lasso.

    References
    ----------
    Friedman, Hastie and Tibshirani (2010), Journal of Statistical Software 33(1).
    Yuan and Lin (2006), Journal of the Royal Statistical Society B 68(1), 49-67.
    """

    def __init__(self, inputs: np.ndarray, groups: np.ndarray) -> None:
        self.order = np.argsort(groups, kind="stable")
        self.edges = np.append(np.unique(groups[self.order], return_index=True)[1], len(groups))
        self.mean = inputs.sum(axis=0) / max(len(inputs), 1)
        self.centred = np.ascontiguousarray((inputs - self.mean)[:, self.order])
        self.gram = self.centred.T @ self.centred

    def path(self, targets: np.ndarray, alphas: np.ndarray) -> Iterator[np.ndarray]:
        """Weights (1 + input, target) for each of `alphas` in turn, each started from the last.

        Each target is fitted exactly on the cases where it is not NaN; with none, it gets zeros.
        """
        missing = np.isnan(targets)
        counts = np.maximum(len(targets) - missing.sum(axis=0), 1)
        level = np.nansum(targets, axis=0) / counts
        anomalies = np.where(missing, 0.0, targets - level)
        cross, squares = anomalies.T @ self.centred, (anomalies**2).sum(axis=0)
        gaps = [np.flatnonzero(column) for column in missing.T]
        slopes = np.zeros_like(cross)
        for alpha in alphas:
            weights = np.empty((1 + len(self.gram), len(level)))
            for target, count in enumerate(counts):
                dropped = self.centred[gaps[target]]
                shift = -dropped.sum(axis=0) / count  # The inputs' mean over this target's cases.
                # Both the gaps and the move of the mean come off the Gram matrix as outer products.
                removed = np.vstack([dropped, np.sqrt(count) * shift])
                _descend(
                    self.gram,
                    removed,
                    cross[target],
                    self.edges,
                    alpha * count,
                    TOLERANCE * squares[target],
                    slopes[target],
                )
                weights[0, target] = level[target] - shift @ slopes[target]
            weights[1 + self.order] = slopes.T
            weights[0] -= self.mean @ weights[1:]
            yield weights


@njit(cache=True, fastmath=True)
def _descend(
    gram: np.ndarray,
    removed: np.ndarray,
    cross: np.ndarray,
    edges: np.ndarray,
    penalty: float,
    tolerance: float,
    slopes: np.ndarray,
) -> None:
    """Improve `slopes` in place, for the Gram matrix `gram - removed' removed`.

    Sweeps run over a working set of groups, which grows by those that would leave zero. Only its
    rows of the target's own Gram matrix are ever formed.
    """
    width, groups = len(slopes), len(edges) - 1
    rows, members = np.empty((width, width)), np.empty(width, np.int64)
    joined, starts = np.zeros(groups, np.bool_), np.zeros(groups + 1, np.int64)
    size, count = 0, 0
    pull, urge = cross.copy(), np.zeros(groups)
    for g in range(groups):
        for j in range(edges[g], edges[g + 1]):
            if slopes[j] != 0:
                urge[g] = 2.0
    for round_ in range(groups + 2):
        # Inputs are alike, so most that want to join at first are not needed in the end.
        room = groups if round_ == 0 else max(8, count // 2)
        before = count
        while count - before < room:
            g = int(np.argmax(urge))
            if urge[g] <= 1 + 1e-9:
                break
            urge[g], joined[g] = 0.0, True
            for j in range(edges[g], edges[g + 1]):
                members[size] = j
                for k in range(width):
                    rows[size, k] = gram[j, k]
                for case in range(len(removed)):
                    for k in range(width):
                        rows[size, k] -= removed[case, j] * removed[case, k]
                size += 1
            count += 1
            starts[count] = size
        if count == before and round_ > 0:
            return
        _sweep(rows, members[:size], starts[: count + 1], cross, penalty, tolerance, slopes)
        for k in range(width):
            pull[k] = cross[k]
        for i in range(size):
            for k in range(width):
                pull[k] -= slopes[members[i]] * rows[i, k]
        for g in range(groups):
            strength = 0.0
            for j in range(edges[g], edges[g + 1]):
                strength += pull[j] ** 2
            urge[g] = 0.0 if joined[g] else np.sqrt(strength / (edges[g + 1] - edges[g])) / penalty


@njit(cache=True, fastmath=True)
def _sweep(
    rows: np.ndarray,
    members: np.ndarray,
    starts: np.ndarray,
    cross: np.ndarray,
    penalty: float,
    tolerance: float,
    slopes: np.ndarray,
) -> None:
    """Proximal steps on each group of the working set in turn, until a sweep gains little."""
    size = len(members)
    gram, pull, own = np.empty((size, size)), np.empty(size), np.empty(size)
    for i in range(size):
        own[i], pull[i] = slopes[members[i]], cross[members[i]]
        for k in range(size):
            gram[i, k] = rows[i, members[k]]
            pull[i] -= gram[i, k] * slopes[members[k]]
    for sweep in range(1, MOST_SWEEPS):
        gain = 0.0
        for g in range(len(starts) - 1):
            first, last = starts[g], starts[g + 1]
            curvature, length = 1e-12, 1e-300  # The trace bounds the block's largest eigenvalue.
            for i in range(first, last):
                curvature += gram[i, i]
            for i in range(first, last):
                slopes[members[i]] = own[i] + pull[i] / curvature
                length += slopes[members[i]] ** 2
            kept = max(1 - penalty * np.sqrt((last - first) / length) / curvature, 0.0)
            for i in range(first, last):
                slopes[members[i]] *= kept
                change, own[i] = slopes[members[i]] - own[i], slopes[members[i]]
                if change != 0:
                    gain += curvature * change**2
                    for k in range(size):
                        pull[k] -= change * gram[i, k]
        if gain <= tolerance:
            return
        if sweep % (SWEEPS_BETWEEN_LEAPS + size // 16) == 0:
            _leap(gram, starts, penalty, own, pull)


@njit(cache=True, fastmath=True)
def _leap(
    gram: np.ndarray, starts: np.ndarray, penalty: float, slopes: np.ndarray, pull: np.ndarray
) -> None:
    """Newton's step on the groups that are not zero, shortened until the objective falls.

    Neighbouring farms are so alike that sweeps alone would need thousands of rounds. A group that
    the step would carry through zero stops there.
    """
    lengths, sizes = _group_lengths(slopes, starts), starts[1:] - starts[:-1]
    live = np.flatnonzero(lengths)
    index, owner, count = np.empty(len(slopes), np.int64), np.empty(len(slopes), np.int64), 0
    for g in live:
        for i in range(starts[g], starts[g + 1]):
            index[count], owner[count] = i, g
            count += 1
    hessian, step = np.empty((count, count)), np.empty(count)
    for a in range(count):
        i, g = index[a], owner[a]
        bend = penalty * np.sqrt(sizes[g]) / lengths[g]
        step[a] = pull[i] - bend * slopes[i]
        for b in range(a + 1):
            hessian[a, b] = gram[i, index[b]]
            if owner[b] == g and sizes[g] > 1:
                hessian[a, b] += bend * ((a == b) - slopes[i] * slopes[index[b]] / lengths[g] ** 2)
    _cholesky_solve(hessian, step)
    moved, push = np.zeros(len(slopes)), np.empty(len(slopes))
    for halving in range(12):
        along = np.zeros(len(sizes))
        for a in range(count):
            moved[index[a]] = slopes[index[a]] + step[a] / 2**halving
            along[owner[a]] += moved[index[a]] * slopes[index[a]]
        push[:] = 0.0
        for a in range(count):
            i = index[a]
            if along[owner[a]] <= 0:
                moved[i] = 0.0
            change = moved[i] - slopes[i]
            for k in range(len(slopes)):
                push[k] += change * gram[i, k]
        rise, reached = 0.0, _group_lengths(moved, starts)
        for g in live:
            rise += penalty * np.sqrt(sizes[g]) * (reached[g] - lengths[g])
        for k in range(len(slopes)):
            rise += (moved[k] - slopes[k]) * (push[k] / 2 - pull[k])
        if rise < 0:
            for k in range(len(slopes)):
                slopes[k], pull[k] = moved[k], pull[k] - push[k]
            return


@njit(cache=True, fastmath=True)
def _group_lengths(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    lengths = np.zeros(len(starts) - 1)
    for g in range(len(lengths)):
        for i in range(starts[g], starts[g + 1]):
            lengths[g] += values[i] ** 2
        lengths[g] = np.sqrt(lengths[g])
    return lengths


@njit(cache=True, fastmath=True)
def _cholesky_solve(lower: np.ndarray, right: np.ndarray) -> None:
    """Solve in place from the lower triangle. Unlike LAPACK's, it goes on where inputs repeat."""
    size = len(right)
    for i in range(size):
        for j in range(i + 1):
            rest = lower[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            if j < i:
                lower[i, j] = rest / lower[j, j]
                right[i] -= lower[i, j] * right[j]
            else:
                lower[i, i] = np.sqrt(max(rest, 1e-10 * lower[i, i]) + 1e-12)
        right[i] /= lower[i, i]
    for i in range(size - 1, -1, -1):
        right[i] /= lower[i, i]
        for k in range(i):
            right[k] -= lower[i, k] * right[i]
