"""Gaussian filters side by side, and the peaks of their envelopes."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit


class Peaks(NamedTuple):
    """For each filter, the envelope's peak, and the instantaneous angular frequency and phase there."""

    time: Array
    omega: Array
    phase: Array
    amplitude: Array


def gaussian_gains(centres: Array, sharpness: Array, omega: Array) -> Array:
    """exp(-α (ω/ω₀ - 1)²), on (filter, frequency)."""
    offsets = (omega / centres[:, None] - 1).astype(np.float32)
    # The floor keeps the far tails out of the denormal range, where arithmetic crawls.
    return np.exp(np.maximum(-sharpness[:, None].astype(np.float32) * offsets**2, -40))


class FilterBank:
    """Gaussian filters that give analytic signals, sampled no finer than their band needs."""

    def __init__(self, centres: Array, sharpness: Array, interval: float, duration: float) -> None:
        self.centres, self.sharpness = centres, sharpness
        self._size = fft.next_fast_len(int(duration / interval) + 1, real=True)
        omega = 2 * np.pi * fft.rfftfreq(self._size, interval)
        self.omega = omega[omega < 2 * centres[-1]]
        self._gains = gaussian_gains(centres, sharpness, self.omega)
        self._samples = fft.next_fast_len(int(1.5 * self.omega.size))
        self.step = self._size * interval / self._samples

    def spectrum(self, trace: Array) -> Array:
        return fft.rfft(trace, self._size)[..., : self.omega.size] * (2 / self._size)

    def apply(self, spectrum: Array) -> Array:
        return fft.ifft(self._gains * spectrum.astype(np.complex64), self._samples, norm="forward")

    def scatter(self, spectra: Array, shares: Array, peaks: Peaks, expected: Array) -> Array:
        """Standard errors of the group and phase times, from how far each part of a stack pulls at its peaks.

        A few parts give a poor variance, so the SNR's counts as two more parts where it is the larger.
        """
        angles = np.outer(peaks.time, self.omega).astype(np.float32)
        # NumPy vectorises the sine and the cosine, and not the complex exponential.
        at_peaks = (self._gains * np.cos(angles) + 1j * (self._gains * np.sin(angles))).astype(complex)
        value, slope = (at_peaks @ (spectra * factor).T for factor in (1, 1j * self.omega))
        total, rate = value.sum(axis=1, keepdims=True) + 1e-300, slope.sum(axis=1, keepdims=True)
        curvature = (at_peaks @ (-(self.omega**2) * spectra.sum(axis=0))[:, None] / total - (rate / total) ** 2).real
        group = (slope / total - rate * value / total**2).real / np.maximum(-curvature, 1e-12)
        phase = (value / total).imag / peaks.omega[:, None]
        pulls = np.array([group - shares * group.sum(axis=1, keepdims=True), phase])
        freedom = 1 / np.sum(shares**2) - 1
        variance = np.sum(pulls**2, axis=2) * (freedom + 1) / freedom
        return np.sqrt(variance + 2 * np.maximum(expected**2 - variance, 0) / (freedom + 2))

    def rivals(self, signals: Array, peaks: Peaks, periods: float) -> Array:
        """The height of the tallest peak within so many periods after each filter's own."""
        reach = np.minimum(periods * 2 * np.pi / self.centres / self.step, self._samples / 2)
        return _tallest_peak(signals, peaks.time / self.step + 2, peaks.time / self.step + reach)

    def peaks(self, signals: Array, near: Array) -> Peaks:
        """The envelope peak uphill of each given sample, placed between samples."""
        index = _climb(signals, near)
        before, at, after = signals[np.arange(index.size), (index + np.array([[-1], [0], [1]])) % self._samples].astype(
            complex
        )
        # The complex logarithm of a Gaussian wave packet is a parabola.
        carrier = np.exp(1j * self.centres * self.step)
        forward, backward = np.log(after / (at * carrier)), np.log(before * carrier / at)
        slope, curvature = (forward - backward) / 2, forward + backward
        shift = np.clip(-slope.real / np.minimum(curvature.real, -1e-12), -1, 1)
        peak = at * np.exp(slope * shift + curvature * shift**2 / 2 + 1j * self.centres * self.step * shift)
        omega = self.centres + (slope + curvature * shift).imag / self.step
        return Peaks((index + shift) * self.step, np.maximum(omega, self.centres / 2), np.angle(peak), np.abs(peak))


@jit
def _climb(signals: Array, start: Array) -> Array:
    """The envelope's local maximum uphill of each row's start. The rows wrap around, so an index may be negative."""
    size = signals.shape[1]
    result = start.copy()
    for row in range(start.size):
        signal, index = signals[row], start[row]
        direction = 1 if abs(signal[(index + 1) % size]) > abs(signal[index % size]) else -1
        while abs(signal[(index + direction) % size]) > abs(signal[index % size]):
            index += direction
        result[row] = index
    return result


@jit
def _tallest_peak(signals: Array, after: Array, before: Array) -> Array:
    """The envelope's tallest local maximum between two places, in samples, of each row. The rows wrap around."""
    size = signals.shape[1]
    result = np.zeros(after.size)
    for row in range(after.size):
        if not before[row] > after[row]:
            continue
        for index in range(math.floor(after[row]) + 1, math.ceil(before[row])):
            height = abs(signals[row, index % size])
            if height > max(result[row], abs(signals[row, (index - 1) % size]), abs(signals[row, (index + 1) % size])):
                result[row] = height
    return result
