"""Stacked correlations of all pairs of channels."""

from collections.abc import Iterable

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array

# A product over this many windows runs near the processor's peak, and their spectra still fit in memory.
_WINDOWS_PER_PRODUCT = 48
_BYTES_PER_PRODUCT = 16_000_000


def stack_correlations(
    days: Iterable[tuple[Array, Array]], pairs: Array, max_lag: int, highest_frequency: float
) -> tuple[Array, Array]:
    """Sum C(τ) = Σ a(t) b(t + τ) over days, for each pair (a, b). Positive lag is travel from a to b.

    Parameters
    ----------
    days
        For each day the records and their weights, both (channel, time) and zero in gaps.
    pairs : (pair, 2)
        Channel numbers.
    max_lag : samples
    highest_frequency : cycles per sample
        The records hold nothing above it.

    Returns
    -------
    sums : (pair, 2 max_lag + 1)
    overlap : (pair,)
        The number of samples that both channels had.
    """
    overlap = np.zeros(len(pairs))
    cross: Array | None = None
    waiting: list[Array] = []
    for records, weights in days:
        windows = max(records.shape[1] // (4 * max_lag), 1)
        length = records.shape[1] // windows
        size = fft.next_fast_len(length + max_lag, real=True)
        bins = min(int(highest_frequency * size) + 2, size // 2 + 1)
        if cross is None:
            cross = np.zeros((bins, len(pairs)), np.complex64)
        cut = records[:, : windows * length].reshape(len(records), windows, length)
        waiting.append(fft.rfft(cut, size)[..., :bins].transpose(2, 0, 1).copy())
        overlap += (weights @ weights.T)[pairs[:, 0], pairs[:, 1]]
        if len(waiting) * windows >= _WINDOWS_PER_PRODUCT:
            _add_cross_spectra(waiting, pairs, cross)
    sums = np.zeros((len(pairs), 2 * max_lag + 1), np.float32)
    if cross is None:
        return sums, overlap
    _add_cross_spectra(waiting, pairs, cross)
    lags = np.arange(-max_lag, max_lag + 1)
    for first in range(0, len(pairs), 512):
        # Two windows share fewer samples the longer the lag.
        sums[first : first + 512] = fft.irfft(cross[:, first : first + 512].T, size)[:, lags] / (
            1 - np.abs(lags) / length
        )
    return sums, overlap


def _add_cross_spectra(waiting: list[Array], pairs: Array, cross: Array) -> None:
    """One matrix product per frequency, over all channels and all waiting windows; then empty the list."""
    if not waiting:
        return
    channels = waiting[0].shape[1]
    places = pairs[:, 0] * channels + pairs[:, 1]
    batch = max(_BYTES_PER_PRODUCT // (8 * channels**2), 1)
    for first in range(0, len(cross), batch):
        spectra = np.concatenate([day[first : first + batch] for day in waiting], axis=2)
        products = spectra.conj() @ spectra.transpose(0, 2, 1)
        cross[first : first + batch] += products.reshape(len(spectra), -1)[:, places]
    waiting.clear()
