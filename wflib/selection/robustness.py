"""How much a choice of columns changes: from size to size, and from sample to sample."""

from collections.abc import Collection

import numpy as np


def stability(first: Collection[int], second: Collection[int]) -> float:
    """The share of the smaller subset that the other holds: 1 if nested, 0 if disjoint.

    NaN if either is empty.

    References
    ----------
    Siebert (2008), equation 5.10.
    """
    smaller = min(len(set(first)), len(set(second)))
    return len(set(first) & set(second)) / smaller if smaller else np.nan
