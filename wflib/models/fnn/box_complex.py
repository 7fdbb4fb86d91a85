"""Box's Complex method: a search within bounds that needs no gradient."""

from collections.abc import Callable

import numpy as np

POINTS = 24
REFLECTION = 1.3
RETREATS = 4


def box_complex(
    cost: Callable[[np.ndarray], float],
    start: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    *,
    evaluations: int,
    rng: np.random.Generator,
    allowed: Callable[[np.ndarray], bool] = lambda point: True,
    tolerance: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Every point tried, (evaluation, coordinate), and its cost.

    The complex is `start` and 23 random points. Its worst point is reflected *through* the
    centroid of the others. While the new point is still the worst, it retreats halfway to the
    centroid. If even the centroid is the worst, the same step would repeat for ever, so the search
    ends. It is for `cost` to round any coordinate that must be a whole number.

    Parameters
    ----------
    start : a point that is `allowed`. It is tried first, so the best is never worse.
    evaluations : the most calls of `cost`.
    allowed : a further constraint. A point that breaks it moves halfway to the centroid.
    tolerance : stop once the costs of the complex lie within this of each other.

    References
    ----------
    Box (1965), The Computer Journal 8(1); Siebert (2008), section 4.4.1.
    """
    tried, costs = [start], [cost(start)]

    def attempt(point: np.ndarray, centre: np.ndarray) -> int:
        point, centre = point.clip(low, high), centre if allowed(centre) else start
        for share in [*0.5 ** np.arange(20), 0.0]:
            if allowed(moved := centre + share * (point - centre)):
                break
        tried.append(moved)
        costs.append(cost(moved))
        return len(tried) - 1

    scattered = rng.uniform(low, high, (min(POINTS, evaluations) - 1, len(start)))
    members = [0] + [attempt(point, start) for point in scattered]
    while len(tried) < evaluations:
        members.sort(key=costs.__getitem__)
        if costs[members[-1]] - costs[members[0]] <= tolerance:
            break
        worst = members.pop()
        centroid = np.mean([tried[member] for member in members], axis=0)
        for reach in [*REFLECTION * 0.5 ** np.arange(RETREATS), 0.0]:
            new = attempt(centroid + reach * (centroid - tried[worst]), centroid)
            if costs[new] < costs[members[-1]] or len(tried) == evaluations:
                break
        else:
            break
        members.append(new)
    return np.array(tried), np.array(costs)
