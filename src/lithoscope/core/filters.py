"""Tapers, and band-limited resampling."""

import math
from functools import lru_cache

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit

# The resampling filter is flat to 0.3 of the slower rate and 90 dB down from 0.7, so no alias falls below 0.3.
PASSBAND = 0.3
_HALF_LENGTH = 8
_KAISER_BETA = 9.0
_PHASES_PER_SAMPLE = 2048


def ramp(x: Array, zero: float, one: float) -> Array:
    """A half cosine that is 0 at ``zero`` and beyond, and 1 at ``one`` and beyond."""
    return 0.5 - 0.5 * np.cos(np.pi * np.clip((x - zero) / (one - zero), 0, 1))


def band_taper(frequencies: Array, shortest: float, longest: float) -> Array:
    """One between two periods, falling to zero a fifth of the frequency beyond each."""
    return ramp(frequencies, 0.8 / longest, 1 / longest) * ramp(frequencies, 1.2 / shortest, 1 / shortest)


def resample(samples: Array, rate: float, start: float, new_rate: float) -> tuple[int, Array]:
    """Low-pass a series that begins at time ``start``, and sample it at whole multiples of 1/``new_rate``.

    One polyphase filter serves any ratio of rates and any offset, with no delay. Returns the multiple at
    which the result begins, and the result in single precision.
    """
    first = math.ceil(start * new_rate - 1e-6)
    last = math.floor((start + (samples.size - 1) / rate) * new_rate + 1e-6)
    kernels = _kernels(round(max(rate / new_rate, 1.0), 3))
    padded = np.pad(samples.astype(np.float32, copy=False), kernels.shape[1], mode="edge")
    offset = (first / new_rate - start) * rate + kernels.shape[1]
    return first, _filter_at(padded, kernels, offset, rate / new_rate, max(last - first + 1, 0))


@lru_cache(maxsize=16)
def _kernels(ratio: float) -> Array:
    """A Kaiser-windowed sinc for each fraction of a sample by which an output can be offset."""
    half = math.ceil(_HALF_LENGTH * ratio)
    phases = math.ceil(_PHASES_PER_SAMPLE / ratio)
    lags = (np.arange(1 - half, half + 1) - np.arange(phases + 1)[:, None] / phases) / ratio
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (lags / _HALF_LENGTH) ** 2, 0)))
    kernels = np.sinc(lags) * window * (np.abs(lags) < _HALF_LENGTH)
    return (kernels / kernels.sum(axis=1, keepdims=True)).astype(np.float32)


@jit(reorder_sums=True)
def _filter_at(samples: Array, kernels: Array, offset: float, step: float, count: int) -> Array:
    phases, taps = kernels.shape[0] - 1, kernels.shape[1]
    result = np.empty(count, np.float32)
    for index in range(count):
        position = offset + index * step
        whole = int(position)
        kernel = kernels[int((position - whole) * phases + 0.5)]
        stretch = samples[whole + 1 - taps // 2 :]
        total = np.float32(0)
        for tap in range(taps):
            total += kernel[tap] * stretch[tap]
        result[index] = total
    return result
