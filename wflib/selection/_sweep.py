"""Compiled least squares on Gram matrices, for many subsets and all leads at once.

A *state* holds two Gram matrices of the target (variable 0) and the columns (variables 1 to n):
one over the fitting period and one over the scoring period. Lower triangles are packed row by
row, with the lead as the last axis, so that each inner loop runs on vector instructions.

To take variable p into the model is to replace each variable below it by its residual on p: one
step of an LDL' factorisation. The slopes come from the fitting period and are applied to both, so
entry (0, 0) of the scoring matrix is always the model's mean squared error out of sample.
"""

import numpy as np

from wflib.selection._compile import kernel, step, unsigned

FIT, SCORE = 0, 1

# Columns arrive with unit variance. One with less than this left unexplained by the model is a
# copy, a constant or a combination of the others, to rounding, and gets no weight.
DEPENDENT = 1e-12


@step
def _at(row: int, column: int) -> int:
    return unsigned(row * (row + 1) // 2 + column)


@step
def _take(states: np.ndarray, slopes: np.ndarray, source: int, variable: int) -> None:
    """Add `variable` to the model in `states[source]`, giving `states[variable]`."""
    old, new, pivot = unsigned(source), unsigned(variable), _at(variable, variable)
    leads = unsigned(states.shape[3])
    for row in range(variable):
        i, with_i = unsigned(row), _at(variable, row)
        for lead in range(leads):
            variance = states[old, FIT, pivot, lead]
            slope = states[old, FIT, with_i, lead] / variance
            slopes[new, i, lead] = slope if variance > DEPENDENT else 0.0
        for column in range(row + 1):
            j, with_j, entry = unsigned(column), _at(variable, column), _at(row, column)
            for lead in range(leads):
                states[new, FIT, entry, lead] = (
                    states[old, FIT, entry, lead]
                    - slopes[new, i, lead] * states[old, FIT, with_j, lead]
                )
            for lead in range(leads):
                slope_i, slope_j = slopes[new, i, lead], slopes[new, j, lead]
                left = states[old, SCORE, with_j, lead] - slope_j * states[old, SCORE, pivot, lead]
                states[new, SCORE, entry, lead] = (
                    states[old, SCORE, entry, lead]
                    - slope_i * left
                    - slope_j * states[old, SCORE, with_i, lead]
                )


@kernel
def _aligned(shape: tuple[int, ...]) -> np.ndarray:
    """`np.empty`, starting on a cache line. Vectors that straddle two cost a third more time."""
    size = 1
    for length in shape:
        size *= length
    padded = np.empty(size + 8)
    start = -np.int64(padded.ctypes.data) % 64 // 8
    return padded[start : start + size].reshape(shape)


@kernel
def fit_subsets(grams: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """RMSE (subset, lead) and weights (subset, column, lead) for each row of flags in `members`."""
    leads, largest = grams.shape[2], members.sum(axis=1).max()
    rmse = np.empty((len(members), leads))
    weights = np.zeros((len(members), members.shape[1], leads))
    states = _aligned((largest + 2, 2, (largest + 1) * (largest + 2) // 2, leads))
    slopes = _aligned((largest + 1, largest + 1, leads))
    variables = np.zeros(largest + 1, np.int64)
    for subset in range(len(members)):
        size = 0
        for column in np.flatnonzero(members[subset]):
            size += 1
            variables[size] = column + 1
        for period in range(2):
            for i in range(size + 1):
                for j in range(i + 1):
                    entry, source = _at(i, j), _at(variables[i], variables[j])
                    for lead in range(leads):
                        states[size + 1, period, entry, lead] = grams[period, source, lead]
        for variable in range(size, 0, -1):
            _take(states, slopes, variable + 1, variable)
        for lead in range(leads):
            rmse[subset, lead] = np.sqrt(max(states[1, SCORE, 0, lead], 0.0))
        for i in range(1, size + 1):
            for lead in range(leads):
                weight = slopes[i, 0, lead]
                for j in range(1, i):
                    weight -= slopes[i, j, lead] * weights[subset, variables[j] - 1, lead]
                weights[subset, variables[i] - 1, lead] = weight
    return rmse, weights


@kernel
def scan(
    grams: np.ndarray, columns: int, first: int, stop: int, bins: np.ndarray, keep: int
) -> tuple[np.ndarray, ...]:
    """Summarise the subsets whose bit masks run from `first` up to `stop`, by size.

    Counting visits each mask after the same mask less its lowest bit, whose state is then still
    held, so a subset costs one step. That step touches only the columns below the lowest bit:
    none for half of the masks, one for a quarter, and four entries of each matrix on average.

    `bins` is (size, 3): the histogram's first edge, its bins per unit of RMSE, and its last bin.
    """
    leads = unsigned(grams.shape[2])
    states = _aligned((columns + 2, 2, grams.shape[1], grams.shape[2]))
    slopes = _aligned((columns + 1, columns + 1, grams.shape[2]))
    rmse = _aligned((grams.shape[2],))
    top, top_masks = np.full((columns + 1, keep), np.inf), np.zeros((columns + 1, keep), np.int64)
    worst, worst_masks = np.full(columns + 1, -np.inf), np.zeros(columns + 1, np.int64)
    counts = np.zeros((columns + 1, int(bins[0, 2]) + 1), np.int64)
    lead_sum = np.zeros((columns + 1, grams.shape[2]))
    lead_best = np.full((columns + 1, grams.shape[2]), np.inf)
    lead_masks = np.zeros((columns + 1, grams.shape[2]), np.int64)

    # taken[1 : size + 1] lists the model's variables, highest first; taken[0] is the empty model.
    taken, size = np.full(columns + 1, columns + 1), 0
    for period in range(2):
        for entry in range(grams.shape[1]):
            for lead in range(leads):
                states[columns + 1, period, entry, lead] = grams[period, entry, lead]
    for variable in range(columns, 0, -1):
        if (first - 1) >> (variable - 1) & 1:
            _take(states, slopes, taken[size], variable)
            size += 1
            taken[size] = variable

    for mask in range(first, stop):
        variable = 1
        while taken[size] == variable:  # The carry of adding one to the mask.
            size -= 1
            variable += 1
        _take(states, slopes, taken[size], variable)
        size += 1
        taken[size] = variable

        k, state, score, records = unsigned(size), unsigned(variable), 0.0, 0
        for lead in range(leads):
            square = states[state, SCORE, 0, lead]
            error = np.sqrt(square if square > 0.0 else 0.0)
            rmse[lead] = error
            score += error
            lead_sum[k, lead] += error
            records += error < lead_best[k, lead]
        score /= leads
        if records:
            for lead in range(leads):
                if rmse[lead] < lead_best[k, lead]:
                    lead_best[k, lead], lead_masks[k, lead] = rmse[lead], mask
        counts[k, unsigned(min(max((score - bins[k, 0]) * bins[k, 1], 0.0), bins[k, 2]))] += 1
        if score > worst[k]:
            worst[k], worst_masks[k] = score, mask
        if score < top[k, keep - 1]:
            rank = keep - 1
            while rank > 0 and score < top[k, rank - 1]:
                top[k, rank], top_masks[k, rank] = top[k, rank - 1], top_masks[k, rank - 1]
                rank -= 1
            top[k, rank], top_masks[k, rank] = score, mask
    return top, top_masks, worst, worst_masks, counts, lead_sum, lead_best, lead_masks
