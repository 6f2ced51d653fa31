"""Receiver functions by iterative (Ligorría & Ammon 1999) or water-level (Langston 1979) deconvolution."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.jit import jit

# The smoothing in Hz of the power that is whitened, and its floor as a share of its peak.
_WHITENING_WIDTH, _WHITENING_FLOOR = 0.12, 0.01
_INDEX_BITS = 2**20 - 1
_MAGNITUDE_BITS = 2**63 - 1 - _INDEX_BITS


class Deconvolved(NamedTuple):
    """Receiver functions at ``times`` in s after P, and the per cent of each record's power that they explain."""

    times: Array
    values: Array
    fit: Array


def deconvolve(
    horizontal: ArrayLike,
    vertical: ArrayLike,
    interval: float,
    gaussian: float = 2.5,
    times: tuple[float, float] = (-5.0, 30.0),
    method: Literal["iterative", "water_level"] = "iterative",
    iterations: int = 400,
    min_improvement: float = 0.001,
    water_level: float = 0.01,
    spikes: tuple[float, float] | None = None,
    whiten: bool = False,
    prefilter: bool = True,
    transform_length: int | None = None,
) -> Deconvolved:
    """Deconvolve the vertical from the radial or the transverse record of a P wave.

    Parameters
    ----------
    horizontal
        One record, or several on the first axis, over the same times as ``vertical``. Taper them first.
    interval : s
    gaussian
        The a of the filter exp(-ω²/4a²). A unit spike comes out with a peak of 1.
    times : s
        The first and last time of the result.
    iterations, min_improvement
        It stops after this many spikes, or at one that improves the fit by less than this, in per cent.
    water_level
        The floor under the vertical's power spectrum, as a share of its peak.
    spikes : s
        The earliest and latest spike. By default, ``times``.
    whiten
        Raise the weak high frequencies of both records alike before the spikes are fitted. The quotient stays the
        same, but the spikes no longer neglect what carries little power, such as the sharp echoes of sediment.
    prefilter
        Filter the records before fitting them. Zhu's ``iter_decon -F1`` filters only its result.
    transform_length
        Convolve in a circle of this many samples, as Ammon's and Herrmann's programs do with the next power of
        two. By default nothing wraps around.

    Returns
    -------
    Deconvolved
        With ``times``, ``values`` and ``fit`` in per cent.

    Examples
    --------
    >>> vertical = np.exp(-((np.arange(400) - 100) / 4.0) ** 2)
    >>> result = deconvolve(0.4 * vertical + 0.1 * np.roll(vertical, 45), vertical, 0.1)
    >>> np.interp([0, 4.5], result.times, result.values).round(2)
    array([0.4, 0.1])
    """
    records, source = np.asarray(horizontal, float), np.asarray(vertical, float)
    _check(records, source, interval, gaussian, times, method)
    shown, lags = (np.arange(round(a / interval), round(b / interval) + 1) for a, b in (times, spikes or times))
    if not 0 < lags.size <= (transform_length or _INDEX_BITS) or (transform_length or source.size) < source.size:
        raise InputError("spikes must ascend, and transform_length must hold both them and the records")
    reach = int(max(lags.size, np.abs(lags).max(), np.abs(shown).max()) + 6 / gaussian / interval)
    # Long enough that no lag in use, and no difference of two, wraps around.
    length = transform_length or fft.next_fast_len(source.size + reach, real=True)
    bell = np.exp(-((np.pi * fft.rfftfreq(length, interval) / gaussian) ** 2))
    spectra = fft.rfft(np.vstack([source, records]), length)
    if method == "iterative":
        filtered = spectra * bell if prefilter else spectra
        fitted = filtered * _whitening(spectra[0], length * interval) if whiten else filtered
        trains, fit = _iterative(fitted, lags, length, iterations, min_improvement / 100)
        values = fft.irfft(trains * bell, length) * (length / _total(bell))
        fit = _fit(filtered, trains) if whiten else fit
    else:
        values, fit = _water_level(spectra, bell, length, water_level)
    shape = records.shape[:-1]
    return Deconvolved(shown * interval, values[:, shown % length].reshape(*shape, -1), 100 * fit.reshape(shape)[()])


def _check(
    records: Array, source: Array, interval: float, gaussian: float, times: tuple[float, float], method: str
) -> None:
    if source.ndim != 1 or records.ndim not in (1, 2) or records.shape[-1] != source.size:
        raise InputError(
            f"horizontal has shape {records.shape} and vertical {source.shape}; cut them to the same times"
        )
    if not (np.isfinite(records).all() and np.isfinite(source).all() and source.any()):
        raise InputError("the records must be finite, and the vertical not all zero")
    if not (interval > 0 and gaussian > 0 and 0 < times[1] - times[0] < _INDEX_BITS * interval):
        raise InputError("interval and gaussian must be positive, and times must ascend over under a million samples")
    if method not in ("iterative", "water_level"):
        raise InputError(f"method is {method!r}; it must be iterative or water_level")


def _iterative(
    spectra: Array, lags: Array, length: int, iterations: int, min_improvement: float
) -> tuple[Array, Array]:
    correlations = fft.irfft(spectra * spectra[0].conj(), length)
    power = correlations[0, 0]
    autocorrelation = correlations[0, np.arange(1 - lags.size, lags.size)] / power
    spikes, fit = np.zeros((len(spectra) - 1, length)), np.zeros(len(spectra) - 1)
    for row, spectrum in enumerate(spectra[1:]):
        energy = _energy(spectrum) / length / power
        correlation = correlations[row + 1, lags % length] / power
        found, explained = _place_spikes(correlation, autocorrelation, iterations, min_improvement * energy)
        spikes[row, lags % length] = found
        fit[row] = explained / energy if energy > 0 else 0
    return fft.rfft(spikes), fit


def _whitening(source: Array, duration: float) -> Array:
    power = gaussian_filter1d(np.abs(source) ** 2, _WHITENING_WIDTH * duration)
    # Below the peak lies long-period noise, which is not to be raised.
    power[: power.argmax()] = power.max()
    return (power / power.max() + _WHITENING_FLOOR) ** -0.5


def _fit(spectra: Array, ratios: Array) -> Array:
    """The share of the horizontals' power that the vertical, which comes first, explains through these quotients."""
    power = _energy(spectra[1:])
    return np.where(power > 0, 1 - _energy(spectra[1:] - ratios * spectra[0]) / np.maximum(power, 1e-300), 0)


@jit
def _place_spikes(correlation: Array, autocorrelation: Array, iterations: int, least: float) -> tuple[Array, float]:
    """Each spike takes a shifted autocorrelation out of the residual's correlation, so nothing is transformed."""
    size = correlation.size
    spikes, bits = np.zeros(size), correlation.view(np.int64)
    explained = 0.0
    for _ in range(iterations):
        # Floats order as their bits do. With the index in the lowest bits, an integer maximum, which the compiler
        # can vectorise, finds the peak's place.
        largest = 0
        for index in range(size):
            largest = max(largest, (bits[index] & _MAGNITUDE_BITS) | index)
        place = largest & _INDEX_BITS
        amplitude = correlation[place]
        spikes[place] += amplitude
        explained += amplitude**2
        if amplitude**2 <= least:
            break
        shifted = autocorrelation[size - 1 - place :]
        for index in range(size):
            correlation[index] -= amplitude * shifted[index]
    return spikes, explained


def _water_level(spectra: Array, bell: Array, length: int, level: float) -> tuple[Array, Array]:
    power = np.abs(spectra[0]) ** 2
    ratios = spectra * spectra[0].conj() / np.maximum(power, max(level, 1e-30) * power.max())
    values = fft.irfft(ratios * bell, length)
    # A quotient of spectra explains nearly any record. Only its causal half can be the Earth's, so that is tested.
    causal = fft.irfft(ratios[1:], length)
    causal[:, length // 2 : -max(length // 50, 1)] = 0
    # The water level lowers every pulse as it does the vertical's own (Ammon 1991).
    return values[1:] / values[0, 0], _fit(spectra * bell, fft.rfft(causal))


def _energy(spectrum: Array) -> Array:
    return _total(spectrum.real**2 + spectrum.imag**2)


def _total(one_sided: Array) -> Array:
    """The sum over positive and negative frequencies."""
    return 2 * one_sided.sum(axis=-1) - one_sided[..., 0]
