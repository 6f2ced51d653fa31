"""Ambient noise: Rayleigh and Love waves that cross a known Earth on straight rays, from every direction."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline, RegularGridInterpolator

from lithoscope.core.arrays import Array
from lithoscope.core.filters import band_taper
from lithoscope.layered.dispersion import ellipticity
from lithoscope.noise.preprocess import DAY
from lithoscope.synthetic.earth import Earth

FREQUENCIES = fft.rfftfreq(DAY)
# Fewer would leave more than half a cycle between neighbouring directions on the longest path.
_DIRECTIONS = 480
# Neighbouring frequencies take turns at the directions, which saves work and shows only at lags of two hours.
_TURNS = 12
_BAND = (4.5, 90.0)
_PERIODS = np.geomspace(130, 3.5, 40)
_POINTS_PER_RAY = 30
# Km to either side of a ray, for the gradient of slowness across it.
_ACROSS = 4.0
_FREQUENCIES_AT_ONCE = 256


@dataclass(frozen=True)
class Field:
    """Amplitudes beside that of the Rayleigh waves' vertical motion, and a persistent source's km east and north."""

    love: float = 1.0
    local: float = 0.5
    source: tuple[float, float] | None = None
    source_strength: float = 1.0


def noise_spectra(earth: Earth, stations: Array, days: int, random: np.random.Generator, field: Field) -> Array:
    """Spectra of ground velocity at 1 Hz, (station, Z N E, day, frequency), for stations in km east and north."""
    level = (_microseism(FREQUENCIES) * band_taper(FREQUENCIES, *_BAND)).astype(np.float32)
    excited = np.flatnonzero(level > 0)
    ratios = CubicSpline(1 / _PERIODS, site_ratios(earth, stations, _PERIODS).T)
    slowness = {wave: earth.slowness(_PERIODS, wave) for wave in ("rayleigh", "love")[: 1 + bool(field.love)]}
    spectra = np.zeros((len(stations), 3, days, FREQUENCIES.size), np.complex64)
    for turn in range(_TURNS):
        azimuths = 2 * np.pi * np.arange(turn, _DIRECTIONS, _TURNS) / _DIRECTIONS
        headings = np.column_stack([np.sin(azimuths), np.cos(azimuths)])
        edge = 1.5 * earth.half_width
        starts = stations[:, None] - (edge + stations @ headings.T)[..., None] * headings
        strength = np.sqrt((1 + 0.3 * np.cos(azimuths - 1)) / azimuths.size)
        fronts = [
            _Front(wave, table, starts, stations, strength * (field.love if wave == "love" else 1))
            for wave, table in slowness.items()
        ]
        if field.source is not None:
            starts = np.broadcast_to(field.source, (len(stations), 1, 2))
            fronts.append(_Front("source", slowness["rayleigh"], starts, stations, np.array([field.source_strength])))
        own = excited[turn::_TURNS]
        for bins in np.array_split(own, own.size // _FREQUENCIES_AT_ONCE):
            motion = np.concatenate([front.motion(FREQUENCIES[bins], ratios) for front in fronts], axis=-1)
            waves = motion.reshape(bins.size, -1, motion.shape[-1]) @ _gaussian(
                random, bins.size, motion.shape[-1], days
            )
            waves += field.local * _gaussian(random, *waves.shape)
            spectra[..., bins] = (waves.transpose(1, 2, 0) * level[bins]).reshape(len(stations), 3, days, -1)
    return spectra


def site_ratios(earth: Earth, stations: Array, periods: Array) -> Array:
    """The true H/V, (station, period)."""
    return np.array([ellipticity(earth.column(*place), periods) for place in stations])


class _Front:
    """Waves of one kind, on straight rays from ``starts`` (station, direction, 2)."""

    def __init__(
        self, wave: str, slowness: RegularGridInterpolator, starts: Array, stations: Array, strength: Array
    ) -> None:
        rays = stations[:, None] - starts
        lengths = np.linalg.norm(rays, axis=2)
        shares = (np.arange(_POINTS_PER_RAY) + 0.5) / _POINTS_PER_RAY
        edge = slowness.grid[0][-1]
        points = starts[:, :, None] + rays[:, :, None] * shares[:, None]
        across = (rays[..., ::-1] * [1, -1] / lengths[..., None])[:, :, None] * _ACROSS
        left, right = (slowness(np.clip(points + side * across, -edge, edge)) for side in (-1, 1))
        step = lengths[..., None, None] / _POINTS_PER_RAY
        # A front that has tilted advances less along the ray. Without this term of the eikonal equation, waves
        # from beside a path would come later than those along it, and all paths would seem slow.
        tilt = np.cumsum(right - left, axis=2) * step / (2 * _ACROSS)
        along = np.sqrt(np.maximum(((left + right) / 2) ** 2 - tilt**2, (0.45 * (left + right)) ** 2))
        times = np.sum(along * step, axis=2)
        self._times = CubicSpline(1 / _PERIODS, times.transpose(2, 0, 1))
        self._east, self._north = (rays / lengths[..., None]).transpose(2, 0, 1).astype(np.float32)
        self._wave, self._strength = wave, strength.astype(np.float32)

    def motion(self, frequencies: Array, ratios: CubicSpline) -> Array:
        """The motion that each wave gives, (frequency, station, Z N E, direction)."""
        phase = (2 * np.pi * frequencies[:, None, None] * self._times(frequencies)).astype(np.float32)
        wave = self._strength * (np.cos(phase) - 1j * np.sin(phase))
        if self._wave == "love":
            return np.stack([0 * wave, -self._east * wave, self._north * wave], axis=2)
        if self._wave == "source":
            wave *= band_taper(frequencies, 9, 13).astype(np.float32)[:, None, None]
        # In retrograde motion the radial leads the upward by a quarter period.
        radial = 1j * ratios(frequencies).astype(np.float32)[..., None] * wave
        return np.stack([wave, self._north * radial, self._east * radial], axis=2)


def _gaussian(random: np.random.Generator, *shape: int) -> Array:
    return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def _microseism(frequencies: Array) -> Array:
    """The two peaks of ocean noise over a floor, which give about 1 µm/s."""
    octaves = np.log2(np.maximum(frequencies, 1e-6)[:, None] * np.array([7.0, 15.0]))
    return 3e-5 * (1 + np.exp(-((octaves / 0.4) ** 2)) @ np.array([15.0, 3.0]))
