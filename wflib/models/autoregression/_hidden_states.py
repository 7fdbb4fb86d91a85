"""The two passes over a hidden Markov chain."""

import numpy as np
from numba import njit


@njit(cache=True)
def filter_states(
    log_density: np.ndarray, transition: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, float]:
    """P(state at t | data up to t), (step, state), and the log-likelihood. Hamilton (1989).

    `log_density` is (step, state), and `transition[i, j]` is the chance of going from i to j.
    """
    steps, states = log_density.shape
    filtered, prior, total = np.empty((steps, states)), start.copy(), 0.0
    for t in range(steps):
        top, evidence = log_density[t].max(), 0.0
        for i in range(states):
            filtered[t, i] = prior[i] * np.exp(log_density[t, i] - top)
            evidence += filtered[t, i]
        total += top + np.log(evidence)
        prior[:] = 0.0
        for i in range(states):
            filtered[t, i] /= evidence
            for j in range(states):
                prior[j] += filtered[t, i] * transition[i, j]
    return filtered, total


@njit(cache=True)
def smooth_states(filtered: np.ndarray, transition: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P(state at t | ALL the data), and the expected count of each move. Kim (1994).

    This looks ahead. It serves to estimate parameters within the training data, never to forecast.
    """
    steps, states = filtered.shape
    smoothed, moves = np.zeros((steps, states)), np.zeros((states, states))
    for j in range(states):
        smoothed[steps - 1, j] = filtered[steps - 1, j]
    for t in range(steps - 2, -1, -1):
        for j in range(states):
            prior = 0.0
            for i in range(states):
                prior += filtered[t, i] * transition[i, j]
            for i in range(states):
                move = filtered[t, i] * transition[i, j] * smoothed[t + 1, j] / prior
                moves[i, j] += move
                smoothed[t, i] += move
    return smoothed, moves
