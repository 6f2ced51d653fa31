"""The phase time and amplitude of one earthquake's Rayleigh wave at every station of an array."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.filters import ramp

_SHARPNESS = 25.0
_GROUP_SLOWNESSES = 1 / np.linspace(2.5, 4.4, 191)
_SLOWEST_CODA = 2.3
_DEAD = 10.0
_NEIGHBOURS = 8


class Phases(NamedTuple):
    """On (station, period). A phase time is in s after the origin, less an unknown number of periods."""

    times: Array
    amplitudes: Array
    snr: Array


def measure_phases(
    records: Sequence[Array], starts: Array, distances: Array, interval: float, periods: Array
) -> Phases:
    """Measure vertical records that begin ``starts`` s after the origin, ``distances`` km away.

    Each period's group velocity is picked on the array's stacked envelopes, so that all stations measure the same
    wave. Phase and amplitude are the windowed record's spectrum at exactly that period: a filter's instantaneous
    period would differ from station to station.
    """
    sizes = np.array([record.size for record in records])
    samples = np.array([np.pad(record, (0, sizes.max() - record.size)) for record in records])
    times = starts[:, None] + interval * np.arange(sizes.max())
    recorded = np.arange(sizes.max()) < sizes[:, None]
    length = fft.next_fast_len(sizes.max() + int(4 * periods.max() / interval))
    spectra, frequencies = fft.rfft(samples, length), fft.rfftfreq(length, interval)
    moveout = np.rint((distances[:, None] * _GROUP_SLOWNESSES - starts[:, None]) / interval).astype(int)
    held = (moveout >= 0) & (moveout < sizes[:, None])
    result = Phases(*np.empty((3, len(records), periods.size)))
    for index, period in enumerate(periods):
        band = np.exp(-_SHARPNESS * (frequencies * period - 1) ** 2)
        envelopes = 2 * np.abs(fft.ifft(spectra * band, length)[:, : sizes.max()])
        along = held * np.take_along_axis(envelopes, moveout.clip(0, sizes.max() - 1), axis=1)
        stack = np.sum(along / (along.max(axis=1, keepdims=True) + 1e-300), axis=0)
        arrival = distances[:, None] * _GROUP_SLOWNESSES[stack.argmax()]
        half = 2.5 * period + 0.03 * np.median(arrival)
        # Overtones come before the wave. What was bent on its way comes after it, and obeys the same wave equation.
        window = ramp(times - arrival, -1.5 * half, -0.5 * half) * ramp(times - arrival, 2.5 * half, 1.5 * half)
        spectrum = np.sum(window * samples * np.exp(-2j * np.pi / period * times), axis=1) * interval
        result.times[:, index] = -np.angle(spectrum) * period / (2 * np.pi) % period
        result.amplitudes[:, index] = np.abs(spectrum)
        noise = _noise(envelopes, times, recorded, distances, arrival, half)
        result.snr[:, index] = np.max(envelopes * window, axis=1) / (noise + 1e-300)
    return result


def _noise(envelopes: Array, times: Array, recorded: Array, distances: Array, arrival: Array, half: float) -> Array:
    """The RMS of the filtered record after the coda or, if the record ends too soon, anywhere away from the wave."""
    away = recorded & (np.abs(times - arrival - 0.5 * half) > 2 * half)
    late = away & (times > np.maximum(distances[:, None] / _SLOWEST_CODA, arrival))
    enough = late.sum(axis=1, keepdims=True) * (times[0, 1] - times[0, 0]) > 1.5 * half
    quiet = np.where(enough, late, np.where(away.any(axis=1, keepdims=True), away, recorded))
    return np.sqrt(np.sum(quiet * envelopes**2, axis=1) / (2 * quiet.sum(axis=1)))


def dead_stations(amplitudes: Array, points: Array) -> Array:
    """Stations whose amplitudes, on (station, period), are ten times their neighbours' or a tenth of them."""
    logs = np.log(amplitudes + 1e-300)
    near = np.argsort(np.linalg.norm(points[:, None] - points, axis=-1), axis=1)[:, : _NEIGHBOURS + 1]
    return np.abs(np.median(logs - np.median(logs[near], axis=1), axis=1)) > np.log(_DEAD)
