"""Damping transients and whitening, with one weight and one spectrum for all of a station's components."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter, uniform_filter1d

from lithoscope.core.arrays import Array
from lithoscope.noise.preprocess import Recipe, passband

# Wider than the ripple that a long lag puts in a spectrum, and narrower than an instrument's tone.
_WHITENING_BINS = 101
# The vertical sets the whitening, so that tilt does not drown it, unless the horizontals are this much louder.
_LOUDEST_HORIZONTAL = 3.0
# Samples between the frames of a spectrogram, and the frames and bins over which its level is taken.
_HOP = 256
_PATCH = (3, 9)
# The rows that go together, by the number of rows: Z alone, N and E alone, or all three.
_KINDS = {1: [slice(0, 1)], 2: [slice(0, 2)], 3: [slice(0, 1), slice(1, 3)]}


def normalise(spectra: Array, weights: Array, recipe: Recipe) -> Array:
    """A day's records, with transients damped, whitened, and of unit RMS on the first component.

    ``spectra`` and ``weights`` have the rows Z, or N and E, or Z, N and E. All rows are scaled alike at each time
    and frequency, so their ratios survive, and the result does not depend on how the horizontals are turned.
    """
    size = weights.shape[1]
    spectra = spectra / np.abs(spectra.real).max()
    if recipe.normalisation == "time_frequency":
        spectra = _transform(
            fft.rfft, _by_time_and_frequency(_whiten(spectra, weights, recipe), weights) * weights, size
        )
    elif recipe.normalisation == "running_mean":
        quakes = _transform(fft.irfft, spectra * passband(recipe.normalisation_band, recipe), size)
        width = round(recipe.normalisation_window * recipe.sampling_rate)
        level = uniform_filter1d(_magnitude(quakes, weights), width | 1)
        level = np.maximum(level, 0.05 * np.median(level[weights.any(axis=0)]))
        spectra = _transform(fft.rfft, _transform(fft.irfft, spectra, size) * weights / level, size)
    elif recipe.normalisation == "one_bit":
        velocity = fft.irfft(spectra, size)
        spectra = fft.rfft(velocity * weights / np.maximum(_magnitude(velocity, weights), 1e-6))
    white = _whiten(spectra, weights, recipe) * weights
    first = _KINDS[len(white)][0]
    return white * np.sqrt(np.sum(weights[first] ** 2) / np.sum(white[first] ** 2))


def _whiten(spectra: Array, weights: Array, recipe: Recipe) -> Array:
    power = spectra.real**2 + spectra.imag**2
    levels = [np.sqrt(power[rows].mean(axis=0) / weights[rows.start].mean()) for rows in _KINDS[len(spectra)]]
    level = uniform_filter1d(levels[0], _WHITENING_BINS)
    if len(levels) > 1:
        level = np.maximum(level, uniform_filter1d(levels[1], _WHITENING_BINS) / _LOUDEST_HORIZONTAL)
    gain = passband(recipe.band, recipe) / np.maximum(level, 1e-7 * level.max())
    return _transform(fft.irfft, spectra * gain, weights.shape[1])


def _transform(transform: Callable[[Array, int], Array], rows: Array, size: int) -> Array:
    """SciPy transforms four rows at once in vector lanes, and three one by one, which takes twice as long."""
    return transform(np.vstack([rows, rows[:1]]), size)[:3] if len(rows) == 3 else transform(rows, size)


def _magnitude(records: Array, weights: Array) -> Array:
    """The length of the motion's vector, in units of its usual size each way: else the louder way is cut harder."""
    total = np.zeros(records.shape[1], np.float32)
    for rows in _KINDS[len(records)]:
        live = weights[rows.start] > 0
        sample = records[rows][:, live][:, ::7].astype(float)
        # Tyler's estimate of the covariance's shape, which no earthquake can sway.
        inverse = np.eye(len(sample))
        for _ in range(6):
            directions = sample / np.sqrt(np.sum(sample * (inverse @ sample), axis=0) + 1e-300)
            inverse = np.linalg.pinv(directions @ directions.T / sample.shape[1] * len(sample))
        power = np.abs(np.sum(records[rows] * (inverse @ records[rows]), axis=0))
        # The medians of χ² with one and two degrees of freedom.
        total += live * power * ((0.455, 1.386)[len(sample) - 1] / np.median(power[live][::7]))
    return np.sqrt(total / np.maximum(np.count_nonzero(weights, axis=0), 1).astype(np.float32))


def _by_time_and_frequency(white: Array, weights: Array) -> Array:
    """Turn each patch of the spectrogram down to the day's usual level at its frequency.

    A transient then costs only the band that it fills, where one weight for all frequencies either misses it
    or costs them all.
    """
    size = weights.shape[1]
    padded = np.pad(white, [(0, 0), (_HOP, _HOP + -size % _HOP)])
    window = np.sin(np.pi * (np.arange(2 * _HOP, dtype=np.float32) + 0.5) / (2 * _HOP))
    spectra = fft.rfft(sliding_window_view(padded, 2 * _HOP, axis=1)[:, ::_HOP] * window)
    excess = np.zeros(spectra.shape[1:], np.float32)
    present = np.zeros((len(excess), 1), np.float32)
    for rows in _KINDS[len(white)]:
        power = uniform_filter((spectra[rows].real ** 2 + spectra[rows].imag ** 2).sum(axis=0), _PATCH)
        weight = weights[rows.start, ::_HOP]
        live = np.flatnonzero(weight >= weight.max() / 2)
        usual = np.maximum(np.sort(power[live].T)[:, live.size // 2], 1e-12 * power.max())
        excess += power * ((rows.stop - rows.start) / usual)
        present[live] += rows.stop - rows.start
    spectra *= 1 / np.sqrt(np.maximum(excess / np.maximum(present, 1), 1))
    frames = fft.irfft(spectra)
    frames *= window
    return (frames[:, :-1, _HOP:] + frames[:, 1:, :_HOP]).reshape(len(white), -1)[:, :size]
