"""Which of a station's receiver functions to keep (Shen et al. 2013), and whether sediment rings in them."""

from typing import NamedTuple

import numpy as np

from lithoscope.body.rotation import signed_angle
from lithoscope.core.arrays import Array

_COMPARED = (0.0, 10.0)
_GROUP_WIDTH, _FEWEST_IN_GROUP = 20.0, 5
# With no limit given, a trace may lie this many times as far from its group as the usual one does.
_USUAL_DISTANCES, _LEAST_LIMIT = 2.5, 0.03
# Crystalline crust leaves the first peak within this many s of P, and no deeper trough in the autocorrelation.
_LATE_PEAK, _DEEP_TROUGH = 0.3, -0.35


class Ringing(NamedTuple):
    """The delay in s of a stack's first peak, and the depth and lag of its autocorrelation's trough."""

    delay: float
    trough: float
    lag: float

    @property
    def rings(self) -> bool:
        return self.delay > _LATE_PEAK or self.trough < _DEEP_TROUGH


def begins_upward(times: Array, traces: Array, window: float) -> Array:
    """Whether each trace's first large swing within ``window`` s of P is positive. With 0, its value at P."""
    at_p = int(np.abs(times).argmin())
    early = traces[:, at_p : max(int(np.searchsorted(times, window, "right")), at_p + 1)]
    first = (np.abs(early) >= 0.5 * np.abs(early).max(axis=1, keepdims=True)).argmax(axis=1)
    return early[np.arange(len(early)), first] > 0


def unlike_their_group(times: Array, traces: Array, back_azimuth: Array, limit: float | None) -> Array:
    """Which traces lie further than ``limit``, in RMS over 0-10 s, from the median of those from their direction."""
    if len(traces) < 3:
        return np.zeros(len(traces), bool)
    early = traces[:, (times >= _COMPARED[0]) & (times <= _COMPARED[1])]
    distances = np.empty(len(traces))
    directions = np.round(back_azimuth / 5) * 5
    for direction in np.unique(directions):
        apart = np.abs(signed_angle(back_azimuth - direction))
        group = apart <= max(_GROUP_WIDTH, np.sort(apart)[:_FEWEST_IN_GROUP][-1])
        own = directions == direction
        distances[own] = np.sqrt(np.mean((early[own] - np.median(early[group], axis=0)) ** 2, axis=1))
    return distances > (max(_USUAL_DISTANCES * np.median(distances), _LEAST_LIMIT) if limit is None else limit)


def measure_ringing(times: Array, stack: Array) -> Ringing:
    """Slow sediment hides the direct P behind its own conversion, and then echoes with alternating sign.

    The echo makes a trough in the autocorrelation at the S wave's two-way time (Yu et al. 2015).
    """
    early = (times > -1) & (times < 3)
    part = stack[(times > -2) & (times < 20)]
    autocorrelation = np.correlate(part, part, "full")[part.size - 1 :] / max(part @ part, 1e-300)
    interval = times[1] - times[0]
    lag = int(autocorrelation[: round(8 / interval)].argmin())
    return Ringing(float(times[early][stack[early].argmax()]), float(autocorrelation[lag]), float(lag * interval))
