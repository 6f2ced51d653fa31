"""One channel's raw records to a day of ground velocity."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.filters import band_taper, ramp, resample
from lithoscope.core.response import evaluate_response
from lithoscope.noise.health import live_stretches

DAY = 86400
# Ground never stands still this many output samples: such a stretch is a filled gap or a dead sensor.
_LONGEST_CONSTANT = 60
_WATER_LEVEL = 1e-5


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


def velocity_spectrum(segments: list[Segment], recipe: Recipe) -> tuple[Array, Array]:
    """The spectrum of a day of live segments on the common time grid, and a weight that is 0 in gaps and rises to 1."""
    size = recipe.samples_per_day
    edge = recipe.band[1] * recipe.sampling_rate
    weight = np.zeros(size, np.float32)
    counts_by_response: dict[bytes, Array] = {}
    filled = 0
    for segment in segments:
        if segment.samples.size / segment.rate < 4 * recipe.band[1]:
            continue
        centred = np.subtract(segment.samples, segment.samples[segment.samples.size // 2], dtype=np.float32)
        first, values = resample(centred, segment.rate, segment.start, recipe.sampling_rate)
        # Where records overlap, the earlier one has the time already.
        begin = max(first, filled)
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
        filled = begin + values.size
    spectrum = np.zeros(size // 2 + 1, np.complex64)
    for key, counts in counts_by_response.items():
        spectrum += fft.rfft(counts) * _inverse_response(key, recipe)
    return spectrum, weight


def live_segments(segments: list[Segment], recipe: Recipe) -> list[Segment]:
    """The segments in order, less their NaNs and their long runs of one value."""
    return [
        Segment(segment.samples[begin:end], segment.rate, segment.start + begin / segment.rate, segment.response)
        for segment in sorted(segments, key=lambda segment: segment.start)
        for begin, end in live_stretches(segment.samples, int(_LONGEST_CONSTANT * segment.rate / recipe.sampling_rate))
    ]


def _detrended(values: Array) -> Array:
    time = np.arange(values.size, dtype=np.float32) - np.float32((values.size - 1) / 2)
    values = values - values.mean()
    return values - time * (time @ values / (time @ time))


@lru_cache(maxsize=8)
def passband(band: tuple[float, float], recipe: Recipe) -> Array:
    """A band's taper, at the frequencies of a day."""
    frequencies = fft.rfftfreq(recipe.samples_per_day, 1 / recipe.sampling_rate)
    return band_taper(frequencies, *band).astype(np.float32)


@lru_cache(maxsize=256)
def _inverse_response(table: bytes, recipe: Recipe) -> Array:
    taper = passband(recipe.band, recipe)
    if not table:
        return taper
    frequencies = fft.rfftfreq(recipe.samples_per_day, 1 / recipe.sampling_rate)
    response = evaluate_response(np.frombuffer(table).reshape(2, -1), frequencies)
    amplitude = np.abs(response)
    floored = np.maximum(amplitude, _WATER_LEVEL * amplitude[taper > 0].max())
    return (taper * np.exp(-1j * np.angle(response)) / floored).astype(np.complex64)
