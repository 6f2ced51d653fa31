"""The short paths on which stations are checked, and the two sides of their correlations."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.filters import band_taper, ramp

_PARTNERS = 10
# A path shorter than this many km per s of the shortest period holds no wave clear of zero lag.
_CLEAR_OF_ZERO = 8.0


@dataclass(frozen=True)
class Neighbours:
    """Pairs as station numbers (pair, 2), their km, the s between lags, and the shortest period in s to trust."""

    ends: Array
    distances: Array
    interval: float
    shortest: float

    def of(self, station: int) -> tuple[Array, Array]:
        """A station's pairs, and for each +1 where it is the receiver and -1 where it is the source."""
        pairs, end = np.nonzero(self.ends == station)
        return pairs, 2 * end - 1

    def band(self, size: int) -> tuple[Array, Array]:
        """The angular frequencies of a transform, as far as the checks' band reaches, and that band's taper."""
        frequencies = fft.rfftfreq(size, self.interval)
        frequencies = frequencies[frequencies < 1.2 / self.shortest]
        return 2 * np.pi * frequencies, band_taper(frequencies, self.shortest, 7 * self.shortest).astype(np.float32)

    def window(self, pairs: Array, times: Array) -> Array:
        """One while a surface wave passes, (pair, time)."""
        distances = self.distances[pairs, None]
        early, late = distances / 4.5 - self.shortest, distances / 2.2 + 3 * self.shortest
        fade = 2 * self.shortest
        return (ramp(times - early, -fade, 0) * ramp(times - late, fade, 0) * ramp(times, 0, fade)).astype(np.float32)


def nearest_pairs(ends: Array, distances: Array, shortest: float) -> Array:
    """The numbers of the pairs that join each station to its nearest partners, not counting the very near."""
    rank = np.where(distances > _CLEAR_OF_ZERO * shortest, distances, 1e6 - distances)
    stations, pairs = ends.T.ravel(), np.tile(np.arange(len(ends)), 2)
    order = np.lexsort((rank[pairs], stations))
    place = np.arange(order.size) - np.searchsorted(stations[order], stations[order])
    return np.unique(pairs[order[place < _PARTNERS]])


def sides(traces: Array) -> tuple[Array, Array]:
    """The positive lags and the negative ones, both from zero outward."""
    middle = traces.shape[-1] // 2
    return traces[..., middle:], traces[..., middle::-1]
