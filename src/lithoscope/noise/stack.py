"""Sub-stacks in time, joined into one stack."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from lithoscope.core.arrays import Array

# ZZ, ZR, RZ and RR, among the nine.
_RAYLEIGH = [0, 1, 3, 4]
_SMOOTHING = 11


class Stacker:
    """A linear stack of (pair, component, lag), or with ``power`` a phase-weighted one (Schimmel & Paulssen 1997)."""

    def __init__(self, shape: tuple[int, int, int], power: float = 0) -> None:
        self.days = np.zeros(shape[:2])
        self._sums, self._power = np.zeros(shape, np.float32), power
        self._phasors = np.zeros(shape if power else 0, np.complex64)

    def add(self, counts: Array, scales: Array, days: Array) -> None:
        """Add the sums ``counts`` times ``scales``, of ``days`` each. They may hold only the first component."""
        self.days[:, : days.shape[1]] += days
        for component in range(days.shape[1]):
            sums = counts[:, component] * scales[:, component, None]
            self._sums[:, component] += sums
            if self._power:
                size = fft.next_fast_len(sums.shape[1], real=True)
                analytic = fft.ifft(fft.rfft(sums, size), size)[:, : sums.shape[1]]
                self._phasors[:, component] += analytic / (np.abs(analytic) + 1e-30) * days[:, component, None]

    def mean(self, component: int) -> Array:
        """One component's stacks per day, and NaN for a pair that lacks it."""
        days = np.where(self.days[:, component] > 0, self.days[:, component], np.nan).astype(np.float32)
        stacks = self._sums[:, component] / days[:, None]
        if not self._power:
            return stacks
        # The Rayleigh components share one weight, so that their ratios survive.
        members = _RAYLEIGH if component in _RAYLEIGH and self.days.shape[1] > 1 else [component]
        total = np.maximum(self.days[:, members].sum(axis=1, keepdims=True), 1e-9)
        coherence = sum(np.abs(self._phasors[:, member]) for member in members) / total
        return stacks * uniform_filter1d(coherence.astype(np.float32), _SMOOTHING) ** self._power


def delayed(traces: Array, samples: Array | float) -> Array:
    """Traces moved later by any number of samples, with zeros coming in. NaN stays where it was."""
    shift = np.asarray(samples, float)[..., None]
    size = fft.next_fast_len(traces.shape[-1] + int(np.abs(shift).max()) + 1, real=True)
    turns = np.exp(-2j * np.pi * fft.rfftfreq(size) * shift).astype(np.complex64)
    moved = fft.irfft(fft.rfft(np.nan_to_num(traces), size) * turns, size)[..., : traces.shape[-1]]
    return np.where(np.isnan(traces), np.nan, moved)
