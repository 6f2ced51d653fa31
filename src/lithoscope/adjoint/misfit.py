"""Travel-time residuals in windows, and the exact derivative of their misfit by the synthetic traces.

A residual is observed less synthetic time, so it is positive where the model is too fast.
"""

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.signal.windows import dpss

from lithoscope.adjoint.options import Band, central_period
from lithoscope.core.arrays import Array
from lithoscope.core.filters import ramp

FREQUENCIES = 7
TAPERS = 5
_TIME_BANDWIDTH = 2.5
# In central periods: the length of a window's flanks, and the furthest lag at which a peak is sought.
FLANK = 0.6
_REACH = 0.75


@dataclass(frozen=True)
class Windows:
    """A row for each window: its trace and band, its ends in s, and ``sigma`` on (window, frequency).

    The misfit is the sum of ``weight`` times the mean of (residual/σ)² over frequency.
    """

    trace: Array
    band: Array
    start: Array
    end: Array
    multitaper: Array
    sigma: Array
    weight: Array

    def __getitem__(self, rows: Array) -> "Windows":
        return Windows(*(getattr(self, field.name)[rows] for field in fields(self)))

    def misfits(self, residuals: Array) -> Array:
        return np.mean((residuals / self.sigma) ** 2, axis=1)


class Measurement(NamedTuple):
    """Residuals and their errors at each frequency, and their derivatives on (frequency, time)."""

    residuals: Array
    errors: Array
    derivatives: Array


def band_pass(traces: Array, interval: float, band: Band) -> Array:
    """A zero-phase filter that halves the amplitude at the band's ends. It is its own transpose."""
    length = fft.next_fast_len(traces.shape[-1] + int(6 * band[1] / interval), real=True)
    frequencies = np.maximum(fft.rfftfreq(length, interval), 1e-9)
    offset = (frequencies - 1 / (band[0] * band[1] * frequencies)) / (1 / band[0] - 1 / band[1])
    return fft.irfft(fft.rfft(traces, length) * 0.5 ** (offset**4), length)[..., : traces.shape[-1]]


def window_taper(times: Array, start: float, end: float, band: Band) -> Array:
    flank = FLANK * central_period(band)
    return ramp(times, start, start + flank) * ramp(times, end, end - flank)


def delay_of(synthetic: Array, observed: Array, interval: float, reach: float) -> float:
    """The lag, at most about ``reach``, at which the cross-correlation is highest."""
    length = 2 * synthetic.size
    cross = fft.rfft(observed, length) * fft.rfft(synthetic, length).conj()
    lags = np.arange(-int(4 * reach / interval), int(4 * reach / interval) + 1)
    delay = lags[fft.irfft(cross, 4 * length)[lags].argmax()] * interval / 4
    omega = 2 * np.pi * fft.rfftfreq(length, interval)
    for _ in range(4):
        turned = cross * np.exp(1j * omega * delay)
        curvature = omega**2 @ turned.real
        if curvature > 0:
            delay -= np.clip(omega @ turned.imag / curvature, -interval / 4, interval / 4)
    return float(delay)


def advanced(trace: Array, interval: float, delay: float, orders: int) -> Array:
    """The trace at t + ``delay``, and its derivatives in time, on (order, time)."""
    omega = 2j * np.pi * fft.rfftfreq(2 * trace.size, interval)
    spectrum = fft.rfft(trace, 2 * trace.size) * np.exp(omega * delay)
    return fft.irfft(spectrum * omega ** np.arange(orders)[:, None])[:, : trace.size]


def measure(synthetic: Array, observed: Array, times: Array, taper: Array, band: Band, multitaper: bool) -> Measurement:
    """The residual between two filtered traces: by cross-correlation, and then at each frequency if asked."""
    interval = times[1] - times[0]
    windowed = taper * synthetic
    delay = delay_of(windowed, taper * observed, interval, _REACH * central_period(band))
    aligned, slope, bend = advanced(taper * observed, interval, delay, 3)
    by_synthetic = -taper * slope / (windowed @ bend)
    if multitaper:
        return _by_multitaper(synthetic, observed, times, taper, band, delay, by_synthetic)
    # What the shift leaves unexplained, as a time.
    matched = (windowed @ aligned) / (windowed @ windowed) * windowed
    error = np.linalg.norm(aligned - matched) / np.linalg.norm(slope)
    return Measurement(
        np.full(FREQUENCIES, delay), np.full(FREQUENCIES, error), np.tile(by_synthetic, (FREQUENCIES, 1))
    )


def _by_multitaper(
    synthetic: Array, observed: Array, times: Array, taper: Array, band: Band, delay: float, delay_by_synthetic: Array
) -> Measurement:
    """The phase of the transfer function from the synthetic to the aligned data (Zhou et al. 2004)."""
    inside = np.flatnonzero(taper)
    omega = 2 * np.pi * np.geomspace(1 / band[1], 1 / band[0], 2 * FREQUENCIES + 1)[1::2]
    transform = (_slepians(inside.size) * taper[inside])[:, None] * np.exp(-1j * np.outer(omega, times[inside]))
    aligned, slope = advanced(observed, times[1] - times[0], delay, 2)
    model, data, data_slope = (transform @ trace[inside] for trace in (synthetic, aligned, slope))
    cross = data * model.conj()
    transfer = cross.sum(axis=0)

    # Jackknife: the scatter of the estimates that each leave one taper out.
    without = np.angle((transfer - cross) / transfer)
    errors = np.sqrt((TAPERS - 1) * without.var(axis=0)) / omega

    by_delay = 1 - ((data_slope * model.conj()).sum(axis=0) / transfer).imag / omega
    derivatives = np.outer(by_delay, delay_by_synthetic)
    derivatives[:, inside] -= np.einsum("kf,kft->ft", data / transfer, transform.conj()).imag / omega[:, None]
    return Measurement(delay - np.angle(transfer) / omega, errors, derivatives)


@lru_cache(maxsize=1024)
def _slepians(length: int) -> Array:
    return dpss(length, _TIME_BANDWIDTH, TAPERS)


def residuals_and_derivative(
    synthetic: Array, observed: Array, times: Array, bands: list[Band], windows: Windows
) -> tuple[Array, Array]:
    """Residuals on (window, frequency), and the misfit's derivative by the unfiltered synthetic traces."""
    interval = times[1] - times[0]
    residuals, derivative = np.zeros(windows.sigma.shape), np.zeros(synthetic.shape)
    for number, band in enumerate(bands):
        ours, theirs = band_pass(synthetic, interval, band), band_pass(observed, interval, band)
        filtered = np.zeros(synthetic.shape)
        for row in np.flatnonzero(windows.band == number):
            trace, taper = windows.trace[row], window_taper(times, windows.start[row], windows.end[row], band)
            found = measure(ours[trace], theirs[trace], times, taper, band, windows.multitaper[row])
            residuals[row] = found.residuals
            factors = 2 * windows.weight[row] * found.residuals / windows.sigma[row] ** 2 / FREQUENCIES
            filtered[trace] += factors @ found.derivatives
        derivative += band_pass(filtered, interval, band)
    return residuals, derivative
