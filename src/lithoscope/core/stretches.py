"""Cutting a series of measurements into stretches over which one state holds."""

from itertools import pairwise

import numpy as np

from lithoscope.core.arrays import Array


def cheapest_stretches(costs: Array, change: float, entry: Array | float = 0.0) -> list[tuple[slice, int]]:
    """The stretches, each with its state, whose total cost is least (Viterbi's algorithm).

    ``costs`` are negative log-likelihoods on (measurement, state). Each change of state costs ``change``, and each
    stretch also costs its state's ``entry``.
    """
    total = costs[0] + entry
    stayed = np.ones(costs.shape, bool)
    best_before = np.zeros(len(costs), int)
    for index in range(1, len(costs)):
        best_before[index] = total.argmin()
        changed = total.min() + change + entry
        stayed[index] = total <= changed
        total = np.minimum(total, changed) + costs[index]
    states = np.full(len(costs), total.argmin())
    for index in range(len(costs) - 1, 0, -1):
        states[index - 1] = states[index] if stayed[index, states[index]] else best_before[index]
    edges = [0, *(np.flatnonzero(np.diff(states)) + 1).tolist(), len(costs)]
    return [(slice(first, last), int(states[first])) for first, last in pairwise(edges)]


def robust_spread(residuals: Array) -> float:
    """The standard deviation that the median absolute residual implies."""
    return float(1.4826 * np.median(np.abs(residuals)))
