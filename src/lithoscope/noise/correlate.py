"""Stacked correlations C(τ) = Σ a(t) b(t + τ) of many channels. Positive lag is travel from a to b."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg import blas

from lithoscope.core.arrays import Array
from lithoscope.core.filters import band_taper

# A product over this many windows runs near the processor's peak, and their spectra still fit in memory.
_WINDOWS_PER_PRODUCT = 96
_BYTES_WAITING = 300_000_000


@dataclass(frozen=True)
class Windows:
    """How a day is cut. Lengths are in samples, and ``band`` holds the shortest and longest period in samples.

    With ``unit_amplitude``, windows overlap by half, each is whitened on its own, and one with a gap is skipped.
    """

    length: int
    max_lag: int
    band: tuple[float, float]
    unit_amplitude: bool = False

    @classmethod
    def for_lag(cls, max_lag: int, samples_per_day: int, band: tuple[float, float]) -> "Windows":
        """Windows that fill a day, and are at least four times the longest lag."""
        return cls(samples_per_day // max(samples_per_day // (4 * max_lag), 1), max_lag, band)

    @property
    def size(self) -> int:
        return int(fft.next_fast_len(self.length + self.max_lag, real=True))

    @property
    def bins(self) -> int:
        return min(int(1.2 / self.band[0] * self.size) + 2, self.size // 2 + 1)

    def spectra(self, records: Array, weights: Array) -> tuple[Array, Array]:
        """One station's spectra, (component, window, bin), and the weights whose products count the overlap.

        ``weights`` is (component, any even sampling of the day).
        """
        step = self.length // 2 if self.unit_amplitude else self.length
        cut = sliding_window_view(records, self.length, axis=1)[:, ::step]
        spectra = fft.rfft(cut, self.size)[..., : self.bins]
        if not self.unit_amplitude:
            return spectra, weights * np.float32(np.sqrt(1 / weights.shape[1]))
        gaps = np.pad(np.cumsum(weights < 0.99, axis=1), [(0, 0), (1, 0)])
        starts = np.arange(cut.shape[1]) * step
        first, last = (
            np.round(edge * weights.shape[1] / records.shape[1]).astype(int) for edge in (starts, starts + self.length)
        )
        whole = gaps[:, last] == gaps[:, first]
        spectra *= whole[..., None]
        power = np.sum(spectra.real**2 + spectra.imag**2, axis=0) / np.maximum(whole.sum(axis=0), 1)[:, None]
        taper = band_taper(np.arange(self.bins) / self.size, *self.band) * np.sqrt(step)
        spectra *= (taper / np.sqrt(np.maximum(power, 1e-20))).astype(np.float32)
        return spectra, whole * np.float32(np.sqrt(step / records.shape[1]))

    def correlations(self, cross: Array) -> Array:
        """Cross-spectra on the last axis as correlations. Two windows share fewer samples the longer the lag."""
        traces = fft.irfft(cross, self.size)
        traces = np.concatenate([traces[..., -self.max_lag :], traces[..., : self.max_lag + 1]], axis=-1)
        return traces / (1 - np.abs(np.arange(-self.max_lag, self.max_lag + 1, dtype=np.float32)) / self.length)


# A day is each station's first channel number, records (component, time) and weights, which are zero in gaps.
Day = Iterable[tuple[int, Array, Array]]


@dataclass(frozen=True)
class CrossSpectra:
    """Summed products (bin, channel, channel), and the days that each two channels shared."""

    sums: Array
    days: Array
    windows: Windows
    split: int

    def of(self, pairs: Array) -> tuple[Array, Array]:
        """The summed correlations (pair, lag) and the days of pairs of channels, (pair, 2)."""
        low, high = pairs.min(axis=1), pairs.max(axis=1) - self.split
        cross = self.sums.reshape(len(self.sums), -1).take(low * self.sums.shape[2] + high, axis=1)
        backward = pairs[:, 0] > pairs[:, 1]
        cross[:, backward] = cross[:, backward].conj()
        return self.windows.correlations(cross.T), self.days[low, high]


def stack_correlations(days: Iterable[Day], windows: Windows, channels: int, split: int = 0) -> CrossSpectra:
    """Sum the cross-spectra of all channels over days, by one matrix product per frequency.

    With ``split``, only those between the channels below that number and the rest.
    """
    rows, columns = (split, channels - split) if split else (channels, channels)
    cross = np.zeros((windows.bins, rows, columns), np.complex64)
    overlap = np.zeros((rows, columns))
    waiting, filled = np.empty(0), 0
    for day in days:
        spectra, weights = _spectra_of_day(day, windows, channels)
        if not spectra.size:
            continue
        count = spectra.shape[1]
        if not waiting.size:
            held = max(min(_WINDOWS_PER_PRODUCT // count, _BYTES_WAITING // spectra.nbytes), 1)
            waiting = np.empty((held * count, windows.bins, channels), np.complex64)
        for window in range(count):
            waiting[filled + window] = spectra[:, window].T
        filled += count
        overlap += weights[:rows] @ weights[split:].T
        if filled == len(waiting):
            add_cross_spectra(waiting, cross, split)
            filled = 0
    if filled:
        add_cross_spectra(waiting[:filled], cross, split)
    return CrossSpectra(cross, overlap, windows, split)


def add_cross_spectra(spectra: Array, cross: Array, split: int = 0) -> None:
    """Add the products of spectra (window, bin, channel) to ``cross``. With no split, only its upper triangles."""
    for at_bin, total in zip(spectra.transpose(1, 2, 0), cross, strict=True):
        if split:
            blas.cgemm(1, at_bin[split:], at_bin[:split], 1, total.T, trans_b=2, overwrite_c=True)
        else:
            blas.cherk(1, at_bin, 1, total.T, lower=True, overwrite_c=True)


def stack_few(days: Iterable[Day], pairs: Array, windows: Windows, channels: int) -> tuple[Array, Array]:
    """The same sums and days, where each channel is in so few pairs that a matrix product would be wasted."""
    cross = np.zeros((len(pairs), windows.bins), np.complex64)
    overlap = np.zeros(len(pairs))
    for day in days:
        spectra, weights = _spectra_of_day(day, windows, channels)
        if not spectra.size:
            continue
        for first in np.unique(pairs[:, 0]):
            conjugate = spectra[first].conj()
            for pair in np.flatnonzero(pairs[:, 0] == first):
                cross[pair] += (conjugate * spectra[pairs[pair, 1]]).sum(axis=0)
        overlap += np.sum(weights[pairs[:, 0]] * weights[pairs[:, 1]], axis=1)
    return windows.correlations(cross), overlap


def _spectra_of_day(day: Day, windows: Windows, channels: int) -> tuple[Array, Array]:
    spectra = weights = np.empty(0)
    for first, records, weight in day:
        own, counted = windows.spectra(records, weight)
        if not spectra.size:
            spectra, weights = (
                np.zeros((channels, *own.shape[1:]), np.complex64),
                np.zeros((channels, counted.shape[1])),
            )
        spectra[first : first + len(own)], weights[first : first + len(own)] = own, counted
    return spectra, weights
