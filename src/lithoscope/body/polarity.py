"""The polarity of verticals, from the first swings of one P wave across an array."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lithoscope.core.arrays import Array
from lithoscope.core.stretches import cheapest_stretches

FEWEST_STATIONS = 3
_LEAST_CORRELATION = 0.7
# A ringing wave fits upside down at half a period's lag. A vote needs this lead over that other fit.
_LEAD = 0.1
_MAJORITY = 0.6


def polarity_votes(waves: Array, max_shift: int) -> Array:
    """For each station, +1 if its P wave is the array's, -1 if it is upside down, and 0 if that cannot be told.

    ``waves`` is (station, time), about the predicted arrivals. Each may be early or late by ``max_shift`` samples,
    which are to spare at both ends.
    """
    votes = np.zeros(len(waves), int)
    if len(waves) < FEWEST_STATIONS:
        return votes
    shifted = sliding_window_view(waves, waves.shape[1] - 2 * max_shift, axis=1)
    shifted = shifted / np.maximum(np.linalg.norm(shifted, axis=2, keepdims=True), 1e-300)
    shifts = np.full(len(waves), max_shift)
    for _ in range(2):
        # The first singular vector is the common wave, whichever stations have it upside down.
        common = np.linalg.svd(shifted[np.arange(len(waves)), shifts], full_matrices=False)[2][0]
        correlation = shifted @ common
        shifts = np.abs(correlation).argmax(axis=1)
    upright, inverted = correlation.max(axis=1), -correlation.min(axis=1)
    clear = (np.maximum(upright, inverted) > _LEAST_CORRELATION) & (np.abs(upright - inverted) > _LEAD)
    votes[clear] = np.sign(upright - inverted)[clear]
    if clear.sum() < FEWEST_STATIONS or max(np.sum(votes > 0), np.sum(votes < 0)) < _MAJORITY * clear.sum():
        return 0 * votes
    return votes * np.sign(votes.sum())


def polarity_stretches(votes: Array) -> list[tuple[slice, int]]:
    """The polarity over one station's votes, in order of time. It takes three to reverse it, and four to change it."""
    costs = np.column_stack([votes < 0, votes > 0]).astype(float)
    return [(span, 1 - 2 * state) for span, state in cheapest_stretches(costs, 3.2, np.array([0, 2.5]))]
