"""Many correlations at once, in narrow bands."""

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.filters import ramp

_ALPHA = 20.0
# In s: how much of the trace after the wave stands for its noise.
NOISE_WINDOW = 500.0


def gaussian_band(omega: Array, period: float) -> Array:
    """The gain exp(-α (ω/ω₀ - 1)²), with a floor that keeps it out of the denormal range."""
    return np.exp(np.maximum(-_ALPHA * (omega * period / (2 * np.pi) - 1) ** 2, -40)).astype(np.float32)


def wave_window(times: Array, distances: Array, velocities: tuple[float, float], period: float) -> Array:
    """One between the fastest and the slowest arrival, (path, time), fading over about a period."""
    early, late = distances[:, None] / velocities[1], distances[:, None] / velocities[0]
    return (ramp(times / early, 0.3, 0.9) * ramp(times - late, period, 0)).astype(np.float32)


def band_peaks(
    traces: Array, interval: float, distances: Array, periods: Array, velocities: tuple[float, float]
) -> Array:
    """The height of the surface wave's envelope, (path, period), in traces that begin at zero lag."""
    times = np.arange(min(traces.shape[1], int((distances.max() / velocities[0] + periods[-1]) / interval))) * interval
    size = fft.next_fast_len(times.size + int(2 * periods[-1] / interval), real=True)
    spectra = fft.rfft(traces[:, : times.size] * wave_window(times, distances, velocities, periods[-1]), size)
    omega = 2 * np.pi * fft.rfftfreq(size, interval)
    peaks = []
    for period in periods:
        band = omega < 4 * np.pi / period
        signals = fft.ifft(
            spectra[:, band] * gaussian_band(omega[band], period), fft.next_fast_len(2 * band.sum()), norm="forward"
        )
        peaks.append(np.abs(signals).max(axis=1) * 2 / size)
    return np.column_stack(peaks)


def band_noise(traces: Array, interval: float, starts: Array, periods: Array) -> Array:
    """The RMS in each band, (path, period), of 500 s from each start. A short trace gives its last fifth."""
    known = np.isfinite(traces).sum(axis=1)
    firsts = np.minimum(starts / interval, 0.8 * known).astype(int)
    lengths = np.maximum(np.minimum(known - firsts, int(NOISE_WINDOW / interval)), 1)
    samples = np.arange(lengths.max())
    position = (samples + 0.5) / lengths[:, None]
    taper = ramp(position, 0, 0.1) * ramp(position, 1, 0.9)
    noise = np.nan_to_num(
        np.take_along_axis(traces, np.minimum(firsts[:, None] + samples, traces.shape[1] - 1), axis=1)
    )
    size = fft.next_fast_len(max(2 * samples.size, int(20 * periods[-1] / interval)), real=True)
    omega = 2 * np.pi * fft.rfftfreq(size, interval)
    gains = np.array([gaussian_band(omega, period) for period in periods], float)
    variance = np.abs(fft.rfft(noise * taper, size)) ** 2 @ gains.T**2 * 2 / (size * np.sum(taper**2, axis=1))[:, None]
    return np.sqrt(variance)
