"""Empirical Green's functions, made comparable with the solver's flat, elastic seismograms."""

import numpy as np
from scipy import fft, signal

from lithoscope.adjoint.misfit import band_pass
from lithoscope.adjoint.options import Band
from lithoscope.core.arrays import Array
from lithoscope.core.filters import ramp

# The standard deviation, in ln(frequency), over which amplitude spectra are smoothed.
_SPECTRAL_SMOOTHING = 0.25
_WATER_LEVEL = 0.05


def green_function(folded: Array, interval: float) -> Array:
    """-dC/dt of a symmetric correlation, both from zero lag."""
    even = np.concatenate([folded, folded[-2:0:-1]])
    return fft.irfft(-2j * np.pi * fft.rfftfreq(even.size, interval) * fft.rfft(even), even.size)[: folded.size]


def on_times(green: Array, interval: float, times: Array, periods: Array, advances: Array) -> Array:
    """A series from zero lag on other even ``times``, with each of the ascending ``periods`` advanced by some s."""
    length = fft.next_fast_len(int(2 * (times[-1] - times[0]) / interval), real=True)
    kept = green[: length * 3 // 4]
    kept = kept * ramp(np.arange(kept.size), kept.size, 0.95 * kept.size)
    frequencies = fft.rfftfreq(length, interval)[1:]
    frequencies = frequencies[frequencies < 1 / periods[0]]
    spectrum = fft.rfft(kept, length)[1 : frequencies.size + 1] * ramp(frequencies, 1 / periods[0], 0.8 / periods[0])
    shifted = times[:, None] + np.interp(1 / frequencies, periods, advances)
    return 2 / length * (np.exp(2j * np.pi * frequencies * shifted) @ spectrum).real


def shaped_like(synthetic: Array, observed: Array) -> Array:
    """The observed trace with the synthetic's smoothed amplitude spectrum, and its own phase.

    Noise and whitening shape a stack's spectrum, and two dispersed waves of unlike spectra seem shifted in time.
    """
    spectra = fft.rfft([synthetic, observed], 2 * observed.size)
    logarithm = np.log(np.maximum(np.arange(spectra.shape[1]), 0.5))
    weights = np.exp(-(((logarithm[:, None] - logarithm) / _SPECTRAL_SMOOTHING) ** 2) / 2)
    wanted, present = np.sqrt(np.abs(spectra) ** 2 @ (weights / weights.sum(axis=0)))
    gain = wanted / np.maximum(present, _WATER_LEVEL * present.max() + np.finfo(float).tiny)
    return fft.irfft(spectra[1] * gain)[: observed.size]


def signal_to_noise(green: Array, interval: float, band: Band, arrival: Array) -> float:
    """The envelope's peak between two times over the RMS of what trails it; infinite if too little does."""
    filtered = band_pass(green, interval, band)
    times = np.arange(green.size) * interval
    noise = filtered[(times > arrival[1] + 2 * band[1]) & (times < min(arrival[1] + 20 * band[1], times[-1] - band[1]))]
    if noise.size * interval < 2 * band[1] or not noise.any():
        return np.inf
    inside = (times >= arrival[0]) & (times <= arrival[1])
    return float(np.abs(signal.hilbert(filtered))[inside].max(initial=0) / np.sqrt(np.mean(noise**2)))
