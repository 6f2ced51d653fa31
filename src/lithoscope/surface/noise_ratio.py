"""Rayleigh-wave H/V from nine-component correlations (Li et al. 2016, section 3.1 and appendix A)."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.stretches import robust_spread
from lithoscope.surface.bands import band_noise, gaussian_band, wave_window
from lithoscope.surface.neighbours import sides

# Times about the compressed pulse, in periods.
_AROUND = np.linspace(-2, 2, 33)
# No path's H/V is trusted further than this share, however well a few of them agree.
_LEAST_SCATTER = 0.04


class Ratios(NamedTuple):
    """By (path, period): H/V, the correlation that is 1 for retrograde motion, and the lower of the two SNRs."""

    hv: Array
    correlation: Array
    snr: Array


def measure_ratios(
    rayleigh: Array,
    interval: float,
    distances: Array,
    periods: Array,
    group_times: Array,
    velocities: tuple[float, float],
) -> tuple[Ratios, Ratios]:
    """The ratios at the source, from the negative lags, and at the receiver, from the positive ones.

    ``rayleigh`` is (path, 2, 2, lag) in Z and R, and ``group_times`` (path, period) sets the phase-matched filter.
    """
    positive, negative = sides(rayleigh)
    # Seen from the other end the components change places, and R points the other way.
    negative = negative.transpose(0, 2, 1, 3) * np.array([[1, -1], [-1, 1]], np.float32)[..., None]
    arguments = interval, distances, periods, group_times, velocities
    return _at_receiver(negative, *arguments), _at_receiver(positive, *arguments)


def _at_receiver(
    traces: Array,
    interval: float,
    distances: Array,
    periods: Array,
    group_times: Array,
    velocities: tuple[float, float],
) -> Ratios:
    length = traces.shape[-1]
    size = fft.next_fast_len(length + int(2 * periods[-1] / interval), real=True)
    # A wave from a radial force trails one from a vertical force by a quarter period, so H[ZZ] joins RZ, and H[ZR] RR.
    stacked = fft.irfft(-1j * fft.rfft(np.nan_to_num(traces[:, 0]), size), size)[..., :length] + traces[:, 1]
    vertical, radial = stacked[:, 0], stacked[:, 1]
    late = distances / velocities[0] + periods[-1]
    noise = [band_noise(part, interval, late, periods) for part in (vertical, radial)]
    window = wave_window(np.arange(length) * interval, distances, velocities, periods[-1])
    omega = 2 * np.pi * fft.rfftfreq(size, interval)
    delays = np.array([np.interp(omega, 2 * np.pi / periods[::-1], times[::-1]) for times in group_times])
    matched = np.exp(1j * np.cumsum(delays, axis=1) * omega[1]).astype(np.complex64)
    spectra = fft.rfft(np.nan_to_num(stacked) * window[:, None], size) * matched[:, None]
    result = Ratios(*np.empty((3, len(traces), periods.size)))
    for number, period in enumerate(periods):
        gain = gaussian_band(omega, period)
        band = gain > 1e-4
        synthesis = (gain[band, None] * np.exp(1j * np.outer(omega[band], _AROUND * period))).astype(np.complex64)
        up, along = (spectra[..., band] @ synthesis * 2 / size).transpose(1, 0, 2)
        peaks = np.abs(up).max(axis=1), np.abs(along).max(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            result.hv[:, number] = peaks[1] / peaks[0]
            # In retrograde motion the radial leads the upward by a quarter period.
            agreement = np.sum(along * np.conj(1j * up), axis=1).real
            result.correlation[:, number] = agreement / (np.linalg.norm(up, axis=1) * np.linalg.norm(along, axis=1))
            result.snr[:, number] = np.minimum(peaks[0] / noise[0][:, number], peaks[1] / noise[1][:, number])
    return result


def mean_ratio(ratios: Array) -> tuple[float, float, int]:
    """The geometric mean, whose reciprocal is the mean Z/H; its standard error as a share of it; and the count.

    Values far from the median are left out first.
    """
    logarithms = np.log(ratios)
    deviations = np.abs(logarithms - np.median(logarithms))
    logarithms = logarithms[deviations <= 4 * max(robust_spread(deviations), _LEAST_SCATTER)]
    scatter = max(float(logarithms.std(ddof=1)), _LEAST_SCATTER) if logarithms.size > 1 else 2 * _LEAST_SCATTER
    return float(np.exp(logarithms.mean())), scatter / np.sqrt(logarithms.size), logarithms.size
