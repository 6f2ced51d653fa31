"""An instrument response, tabulated so that it is evaluated once and small enough to store."""

import numpy as np

from lithoscope.core.arrays import Array

RESPONSE_FREQUENCIES = np.geomspace(5e-4, 50.0, 301)


def tabulate_response(counts_per_velocity: Array) -> Array:
    """Log amplitude and unwrapped phase of a response given at ``RESPONSE_FREQUENCIES``."""
    amplitude = np.maximum(np.abs(counts_per_velocity), 1e-300)
    return np.array([np.log(amplitude), np.unwrap(np.angle(counts_per_velocity))])


def evaluate_response(table: Array, frequencies: Array) -> Array:
    """The complex response, in counts per m/s."""
    known, wanted = np.log(RESPONSE_FREQUENCIES), np.log(np.maximum(frequencies, RESPONSE_FREQUENCIES[0]))
    return np.exp(np.interp(wanted, known, table[0]) + 1j * np.interp(wanted, known, table[1]))
