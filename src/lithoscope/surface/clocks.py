"""Constant clock errors, from the asymmetry of a correlation's two sides (Stehly et al. 2007).

A receiver whose clock is ahead by δ moves the whole correlation to later lags by δ, so that its sides differ by 2δ.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.stretches import robust_spread
from lithoscope.surface.neighbours import Neighbours, sides

_UPSAMPLING = 8
# Two sides hold the same wave when their correlation coefficient is above this.
_ALIKE = 0.45
_FEWEST_PARTNERS = 3
_SIGMAS = 5.0


class Offset(NamedTuple):
    """A station's clock minus true time and its standard error, in s, and the share of paths that side with it."""

    seconds: float
    sigma: float
    support: float

    def is_error(self, tolerance: float) -> bool:
        return abs(self.seconds) > max(tolerance, _SIGMAS * self.sigma) and self.support >= 0.75


def clock_offset(traces: Array, neighbours: Neighbours, station: int) -> Offset | None:
    """From ZZ stacks (pair, lag). ``None`` where too few of the station's paths show a wave on both sides."""
    pairs, roles = neighbours.of(station)
    known = traces[pairs].any(axis=1)
    pairs, roles = pairs[known], roles[known]
    if pairs.size < _FEWEST_PARTNERS:
        return None
    length = traces.shape[1]
    size = fft.next_fast_len(2 * length, real=True)
    omega, taper = neighbours.band(size)
    spectra = fft.rfft(np.where(roles[:, None] > 0, traces[pairs], traces[pairs, ::-1]), size)[:, : omega.size] * taper
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True)
    best = 0.0, 0.0, np.empty(0), np.empty(0)
    for guess in _guesses(spectra * np.exp(1j * omega * (length // 2) * neighbours.interval), size, neighbours):
        moved = fft.irfft(spectra * np.exp(1j * omega * guess), size)[:, :length]
        offsets, likeness = _likeness(moved, neighbours, pairs)
        # Zero is tried first, and a far-fetched error must do clearly better.
        if (score := likeness.mean(axis=0).max()) > 1.1 * best[0]:
            best = score, guess, offsets, likeness
    score, guess, offsets, likeness = best
    if score < 0.8 * _ALIKE:
        return None
    peak = int(likeness.mean(axis=0).argmax())
    near = np.abs(offsets - offsets[peak]) <= neighbours.shortest / 4
    good = likeness[:, near].max(axis=1) > _ALIKE
    if good.sum() < _FEWEST_PARTNERS:
        return None
    each = guess + offsets[near][likeness[good][:, near].argmax(axis=1)]
    scatter = max(robust_spread(each - np.median(each)), 0.03 * neighbours.shortest)
    at_zero = np.array([np.interp(-guess, offsets, row, left=0, right=0) for row in likeness[good]])
    support = float(np.mean(likeness[good, peak] > at_zero))
    return Offset(guess + float(offsets[peak]), float(scatter / np.sqrt(each.size)), support)


def _guesses(spectra: Array, size: int, neighbours: Neighbours) -> list[float]:
    """A trace that is even about δ, convolved with itself, peaks at 2δ whatever the path's length."""
    heights = np.abs(fft.ifft(np.sum(spectra**2, axis=0), size))
    offsets = fft.fftfreq(size, 1 / size) * neighbours.interval / 2
    guesses = [0.0]
    for _ in range(3):
        heights[np.abs(offsets - guesses[-1]) < neighbours.shortest] = 0
        guesses.append(float(offsets[heights.argmax()]))
    return guesses


def _likeness(traces: Array, neighbours: Neighbours, pairs: Array) -> tuple[Array, Array]:
    """Trial offsets in s, and at each the correlation coefficient of each pair's two sides."""
    window = neighbours.window(pairs, np.arange(traces.shape[1] // 2 + 1) * neighbours.interval)
    positive, negative = (side * window for side in sides(traces))
    reach = int(4 * neighbours.shortest / neighbours.interval)
    size = fft.next_fast_len(window.shape[1] + reach, real=True)
    cross = fft.irfft(fft.rfft(positive, size) * fft.rfft(negative, size).conj(), size * _UPSAMPLING) * _UPSAMPLING
    steps = np.arange(-reach * _UPSAMPLING, reach * _UPSAMPLING + 1)
    norms = np.linalg.norm(positive, axis=1) * np.linalg.norm(negative, axis=1)
    return steps * neighbours.interval / (2 * _UPSAMPLING), cross[:, steps] / (norms[:, None] + 1e-30)
