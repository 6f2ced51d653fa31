"""Ambient noise: Rayleigh waves that cross a known Earth on straight rays, from every direction."""

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from lithoscope.core.arrays import Array
from lithoscope.core.filters import band_taper
from lithoscope.noise.preprocess import DAY
from lithoscope.synthetic.earth import Earth

FREQUENCIES = fft.rfftfreq(DAY)
# Fewer would leave more than half a cycle between neighbouring directions on the longest path.
_DIRECTIONS = 480
_BAND = (4.5, 90.0)
_PERIODS = np.geomspace(130, 3.5, 40)
_POINTS_PER_RAY = 60
_FREQUENCIES_AT_ONCE = 256
_LOCAL_NOISE = 0.5


def noise_spectra(earth: Earth, stations: Array, days: int, random: np.random.Generator) -> Array:
    """Spectra of vertical ground velocity at 1 Hz, (station, day, frequency), for stations in km east and north."""
    azimuths = 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    times = CubicSpline(1 / _PERIODS, _travel_times(earth, stations, azimuths))
    strength = np.sqrt((1 + 0.3 * np.cos(azimuths - 1)) / _DIRECTIONS).astype(np.float32)
    level = _microseism(FREQUENCIES) * band_taper(FREQUENCIES, *_BAND)
    spectra = np.zeros((len(stations), days, FREQUENCIES.size), np.complex64)
    excited = np.flatnonzero(level > 0)
    for bins in np.array_split(excited, excited.size // _FREQUENCIES_AT_ONCE):
        phase = (2 * np.pi * FREQUENCIES[bins, None, None] * times(FREQUENCIES[bins])).astype(np.float32)
        waves = (strength * (np.cos(phase) - 1j * np.sin(phase))) @ _gaussian(random, bins.size, _DIRECTIONS, days)
        waves += _LOCAL_NOISE * _gaussian(random, *waves.shape)
        spectra[..., bins] = waves.transpose(1, 2, 0) * level[bins]
    return spectra


def _gaussian(random: np.random.Generator, *shape: int) -> Array:
    return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def _microseism(frequencies: Array) -> Array:
    """The two peaks of ocean noise over a floor, which give about 1 µm/s."""
    octaves = np.log2(np.maximum(frequencies, 1e-6)[:, None] * np.array([7.0, 15.0]))
    return 3e-5 * (1 + np.exp(-((octaves / 0.4) ** 2)) @ np.array([15.0, 3.0]))


def _travel_times(earth: Earth, stations: Array, azimuths: Array) -> Array:
    """Phase times (period, station, direction) from a straight front that starts outside the array."""
    slowness = earth.slowness(_PERIODS)
    edge = slowness.grid[0][-1]
    headings = np.column_stack([np.sin(azimuths), np.cos(azimuths)])
    shares = (np.arange(_POINTS_PER_RAY) + 0.5) / _POINTS_PER_RAY
    times = []
    for station in stations:
        lengths = edge + headings @ station
        points = station - (lengths[:, None] * headings)[:, None] * shares[:, None]
        times.append(lengths[:, None] * slowness(np.clip(points, -edge, edge)).mean(axis=1))
    return np.array(times).transpose(2, 0, 1)
