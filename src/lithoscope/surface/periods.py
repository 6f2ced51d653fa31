"""The periods that an array can measure."""

import numpy as np

from lithoscope.core.arrays import Array

_LADDER = np.concatenate(
    [
        [0.1, 0.12, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.2, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7],
        np.arange(8, 33, 2),
        [35, 40, 45, 50, 55, 60, 70, 80, 90, 100],
    ]
)


def shortest_period(distances: Array, interval: float) -> float:
    """In s: five samples, or twenty wavelengths on a usual path if that is longer, up to 5 s."""
    return max(5 * interval, min(float(np.median(distances)) / 60, 5))


def measurable_periods(distances: Array, interval: float) -> Array:
    """Round periods in s, from five samples or twenty wavelengths on a usual path to two on the longest."""
    shortest = shortest_period(distances, interval)
    return _LADDER[(0.999 * shortest <= _LADDER) & (distances.max() / 6 >= _LADDER)]
