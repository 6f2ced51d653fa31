"""One station's raw records to a day of normalised, whitened ground velocity."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter, uniform_filter1d

from lithoscope.core.arrays import Array
from lithoscope.core.filters import band_taper, ramp, resample
from lithoscope.core.jit import jit
from lithoscope.core.response import evaluate_response

DAY = 86400
# Ground never stands still this many output samples: such a stretch is a filled gap or a dead sensor.
_LONGEST_CONSTANT = 60
# Wider than the ripple that a long lag puts in a spectrum, and narrower than an instrument's tone.
_WHITENING_BINS = 101
_WATER_LEVEL = 1e-5
# Samples between the frames of a spectrogram, and the frames and bins over which its level is taken.
_HOP = 256
_PATCH = (3, 9)


@dataclass(frozen=True)
class Recipe:
    """How records are prepared. Bands are the shortest and longest period; all times are in s."""

    sampling_rate: float = 1.0
    band: tuple[float, float] = (4.0, 150.0)
    normalisation_window: float = 80.0
    normalisation_band: tuple[float, float] = (15.0, 50.0)
    normalisation: str = "time_frequency"

    @property
    def samples_per_day(self) -> int:
        return round(DAY * self.sampling_rate)


@dataclass(frozen=True)
class Segment:
    """Unbroken samples from ``start``, in s after midnight. With no response they are used as they are."""

    samples: Array
    rate: float
    start: float
    response: Array | None = None


def ground_velocity(segments: list[Segment], recipe: Recipe) -> tuple[Array, Array]:
    """A day on the common time grid, and a weight that is 0 in gaps and rises to 1 away from them."""
    size = recipe.samples_per_day
    edge = recipe.band[1] * recipe.sampling_rate
    weight = np.zeros(size, np.float32)
    counts_by_response: dict[bytes, Array] = {}
    for segment in _live_stretches(segments, recipe):
        centred = np.subtract(segment.samples, segment.samples[segment.samples.size // 2], dtype=np.float32)
        first, values = resample(centred, segment.rate, segment.start, recipe.sampling_rate)
        # Where records overlap, the earlier one has the time already.
        begin = max(first, 0, int(np.flatnonzero(weight)[-1]) + 1 if weight.any() else 0)
        values = values[begin - first : max(size - first, 0)]
        if values.size < 4 * edge:
            continue
        rising = ramp(np.arange(1.0, edge), 0, edge)
        taper = np.ones(values.size, np.float32)
        taper[: rising.size], taper[-rising.size :] = rising, rising[::-1]
        key = b"" if segment.response is None else segment.response.tobytes()
        counts = counts_by_response.setdefault(key, np.zeros(size, np.float32))
        counts[begin : begin + values.size] = _detrended(values) * taper
        weight[begin : begin + values.size] = taper
    spectrum = np.zeros(size // 2 + 1, np.complex64)
    for key, counts in counts_by_response.items():
        spectrum += fft.rfft(counts) * _inverse_response(key, recipe)
    return fft.irfft(spectrum, size), weight


def normalise(velocity: Array, weight: Array, recipe: Recipe) -> Array:
    """Damp transients, then whiten.

    ``velocity`` is (component, time). The components share one time weight and one whitening spectrum, so
    their amplitude ratios survive.
    """
    velocity = velocity / np.abs(velocity).max()
    if recipe.normalisation == "running_mean":
        velocity = _by_running_mean(velocity, weight, recipe)
    elif recipe.normalisation == "time_frequency":
        velocity = _by_time_and_frequency(_whiten(velocity, recipe), weight) * weight
    white = _whiten(velocity, recipe) * weight
    return white / np.sqrt(np.sum(white**2) / (len(white) * np.sum(weight**2)))


def _whiten(velocity: Array, recipe: Recipe) -> Array:
    spectrum = fft.rfft(velocity)
    level = uniform_filter1d(np.abs(spectrum).mean(axis=0), _WHITENING_BINS)
    spectrum *= _passband(recipe.band, recipe) / np.maximum(level, 1e-7 * level.max())
    return fft.irfft(spectrum, velocity.shape[-1])


def _by_running_mean(velocity: Array, weight: Array, recipe: Recipe) -> Array:
    """Divide by the running absolute mean in the earthquake band (Bensen et al. 2007)."""
    quakes = fft.irfft(fft.rfft(velocity) * _passband(recipe.normalisation_band, recipe), weight.size)
    width = round(recipe.normalisation_window * recipe.sampling_rate)
    level = uniform_filter1d(np.abs(quakes).max(axis=0), width | 1)
    return velocity * weight / np.maximum(level, 0.05 * np.median(level[weight > 0]))


def _by_time_and_frequency(white: Array, weight: Array) -> Array:
    """Turn each patch of the spectrogram down to the day's usual level at its frequency.

    A transient then costs only the band that it fills, where one weight for all frequencies either misses it
    or costs them all.
    """
    padded = np.pad(white, [(0, 0), (_HOP, _HOP + -weight.size % _HOP)])
    window = np.sin(np.pi * (np.arange(2 * _HOP, dtype=np.float32) + 0.5) / (2 * _HOP))
    spectra = fft.rfft(sliding_window_view(padded, 2 * _HOP, axis=1)[:, ::_HOP] * window)
    power = uniform_filter((spectra.real**2 + spectra.imag**2).mean(axis=0), _PATCH)
    live = np.flatnonzero(weight[::_HOP] >= weight[::_HOP].max() / 2)
    usual = np.maximum(np.median(power[live], axis=0), 1e-12 * power.max())
    frames = fft.irfft(spectra * np.sqrt(usual / np.maximum(power, usual))) * window
    return (frames[:, :-1, _HOP:] + frames[:, 1:, :_HOP]).reshape(len(white), -1)[:, : weight.size]


def _live_stretches(segments: list[Segment], recipe: Recipe) -> Iterator[Segment]:
    for segment in sorted(segments, key=lambda segment: segment.start):
        longest = int(_LONGEST_CONSTANT * segment.rate / recipe.sampling_rate)
        for begin, end in _find_live(segment.samples, longest):
            yield Segment(
                segment.samples[begin:end],
                segment.rate,
                segment.start + begin / segment.rate,
                segment.response,
            )


@jit
def _find_live(samples: Array, longest_constant: int) -> list[tuple[int, int]]:
    """The stretches that are left between NaNs and long runs of one value."""
    stretches = []
    begin = run_start = 0
    for index in range(1, samples.size + 1):
        if index < samples.size and samples[index] == samples[run_start]:
            continue
        if index - run_start > longest_constant or not np.isfinite(samples[run_start]):
            if run_start > begin:
                stretches.append((begin, run_start))
            begin = index
        run_start = index
    if samples.size > begin:
        stretches.append((begin, samples.size))
    return stretches


def _detrended(values: Array) -> Array:
    time = np.linspace(-1, 1, values.size, dtype=np.float32)
    values = values - values.mean()
    return values - time * (time @ values / (time @ time))


@lru_cache(maxsize=8)
def _passband(band: tuple[float, float], recipe: Recipe) -> Array:
    frequencies = fft.rfftfreq(recipe.samples_per_day, 1 / recipe.sampling_rate)
    return band_taper(frequencies, *band).astype(np.float32)


@lru_cache(maxsize=512)
def _inverse_response(table: bytes, recipe: Recipe) -> Array:
    passband = _passband(recipe.band, recipe)
    if not table:
        return passband
    frequencies = fft.rfftfreq(recipe.samples_per_day, 1 / recipe.sampling_rate)
    response = evaluate_response(np.frombuffer(table).reshape(2, -1), frequencies)
    amplitude = np.abs(response)
    floored = np.maximum(amplitude, _WATER_LEVEL * amplitude[passband > 0].max())
    return (passband * np.exp(-1j * np.angle(response)) / floored).astype(np.complex64)
