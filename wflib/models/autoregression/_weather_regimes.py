"""Regimes of the forecast weather, by k-means, and a least-squares fit within each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.cluster import KMeans

from wflib.data import Known
from wflib.models.autoregression._least_squares import LeastSquares, weighted_sum

Clusters = dict[str, np.ndarray]

UNKNOWN = -1
CASES_PER_TERM = 5
MOST_CLUSTERED = 20_000


def conditions(
    known: Known, variables: Sequence[str], offset: Any, places: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The weather as (place, origin, coordinate), and the variable behind each coordinate.

    A direction is a point on the unit circle, so that 359 degrees lies next to 1.
    """
    columns, owners = [], []
    for position, variable in enumerate(variables):
        values = known.weather(variable, [offset], places)[:, 0].T
        is_angle = variable.startswith("direction")
        parts = [np.sin(np.radians(values)), np.cos(np.radians(values))] if is_angle else [values]
        columns += parts
        owners += [position] * len(parts)
    return np.stack(columns, axis=-1), np.array(owners)


def learn_clusters(points: np.ndarray, owners: np.ndarray, count: int, seed: int) -> Clusters:
    """At most `count` centres for `points` (case, coordinate), in order of their first coordinate.

    Each variable is scaled to a variance of 1, which a direction's two coordinates share.
    """
    points = points[~np.isnan(points).any(axis=1)]
    points = points[:: len(points) // MOST_CLUSTERED + 1]
    if not len(points):
        return {"spread": np.ones(len(owners)), "centres": np.zeros((1, len(owners)))}
    spread = np.sqrt(np.bincount(owners, points.var(axis=0)))[owners]
    spread[spread < 1e-9] = 1.0
    scaled = points / spread
    # k-means cannot find more clusters than there are different points.
    count = min(count, len(np.unique((scaled @ np.sqrt(np.arange(2, 2 + len(owners)))).round(6))))
    centres = KMeans(count, n_init=3, random_state=seed).fit(scaled).cluster_centers_
    return {"spread": spread, "centres": centres[np.argsort(centres[:, 0])]}


def nearest(points: np.ndarray, clusters: Clusters) -> np.ndarray:
    """The regime of each of `points` (case, coordinate), or `UNKNOWN` where one has a gap."""
    centres = clusters["centres"]
    closeness = (points / clusters["spread"]) @ centres.T - (centres**2).sum(axis=1) / 2
    return np.where(np.isnan(closeness[:, 0]), UNKNOWN, closeness.argmax(axis=1))


class RegimeFits:
    """Least squares on `design` within each of `count` regimes, and pooled over them all.

    The last `hours` columns are diurnal terms, which a regime that is too thin for them goes
    without. The pooled factorisation is always shared, and the regimes' while the labels stay.
    """

    def __init__(self, design: np.ndarray, count: int, hours: int = 0) -> None:
        self.pooled, self.count = LeastSquares(design), count
        self.sizes = [LeastSquares(design[:, :-hours]), self.pooled] if hours else [self.pooled]
        self.labels = np.empty(0)
        self.within: list[tuple[int, np.ndarray, LeastSquares]] = []

    def solve(self, targets: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Weights (regime, term, target). The pooled fit is last, and replaces a thin regime."""
        if not np.array_equal(labels, self.labels):
            members = (np.flatnonzero(labels == regime) for regime in range(self.count))
            self.labels = labels
            self.within = [
                (regime, rows, whole.on(rows))
                for regime, rows in enumerate(members)
                for whole in self.sizes
                if len(rows) >= CASES_PER_TERM * len(whole.whiten)
            ]
        weights = np.repeat(self.pooled.solve(targets)[None], self.count + 1, axis=0)
        for regime, rows, fit in self.within:
            own, terms = np.zeros_like(weights[regime]), len(fit.whiten)
            own[:terms] = fit.solve(targets.take(rows, axis=0), CASES_PER_TERM * terms)
            np.copyto(weights[regime], own, where=~np.isnan(own[0]))
        return weights


def switched(design: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(case, target), each case by its regime's weights. `UNKNOWN` picks the last, pooled, ones."""
    result = np.empty((len(design), weights.shape[-1]))
    for regime in range(UNKNOWN, len(weights) - 1):
        rows = np.flatnonzero(labels == regime)
        result[rows] = weighted_sum(design[rows], weights[regime])
    return result
