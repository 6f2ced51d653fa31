"""Frequency-time analysis with a phase-matched filter (Levshin et al. 1992; Bensen et al. 2007)."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import binary_opening

from lithoscope.core.arrays import Array
from lithoscope.core.filters import ramp
from lithoscope.core.jit import jit
from lithoscope.surface.bands import NOISE_WINDOW
from lithoscope.surface.filter_bank import FilterBank, gaussian_gains

# In natural logarithms of frequency: the interval between filters, and the least and most smoothing of the
# matched curve. Below the clear SNR the curve stiffens, or it would follow noise and put that into the phase.
_FILTER_STEP = 0.04
_MATCH_SMOOTHING = (0.1, 0.6)
_CLEAR_SNR = 60.0
_MATCHED_PASSES = 2
# Sources off the path give early arrivals. A pick may be one where a peak of this relative height follows within
# so many periods. Such a rival is lasting if it spans this many filters.
_RIVAL, _RIVAL_PERIODS = 0.85, 6.0
_LASTING = 9
# The shares by which group and phase times err even on a noiseless correlation. No sub-stack shows this.
_METHOD_ERRORS = (0.006, 0.0015)
# Pure noise peaks at about this many times its RMS, so a ridge cannot be followed through less.
_TRACKABLE_SNR = 3.5


class Picks(NamedTuple):
    """Measurements by period, NaN where the ridge gives none.

    ``phase_time`` is known only up to whole periods. The periods of one ``stretch`` lie on one unbroken ridge
    and share that unknown number; -1 marks no measurement. The sigmas are standard errors in s.
    """

    group_time: Array
    phase_time: Array
    snr: Array
    stretch: Array
    group_sigma: Array
    phase_sigma: Array

    @classmethod
    def nothing(cls, shape: int | tuple[int, ...]) -> "Picks":
        return cls(*(np.full(shape, -1 if field == "stretch" else np.nan) for field in cls._fields))


def fold(correlation: Array) -> Array:
    """The mean of the two sides of a correlation, from zero lag, as far as either side is known."""
    middle = correlation.shape[-1] // 2
    sides = np.array([correlation[..., middle:], correlation[..., middle::-1]], dtype=float)
    known = np.isfinite(sides).sum(axis=0)
    everywhere = known.reshape(-1, middle + 1).all(axis=0)
    length = middle + 1 if everywhere.all() else int(np.argmin(everywhere))
    return np.nansum(sides, axis=0)[..., :length] / known[..., :length]


def filter_sharpness(distance: float | Array, periods: Array, alpha: float | None = None) -> Array:
    """α of the filter exp(-α (ω/ω₀ - 1)²). More wavelengths part the arrivals, and allow a narrower band."""
    if alpha is not None:
        return alpha * np.sqrt(distance / 1000) * np.ones_like(periods)
    return np.clip(4 * np.sqrt(distance / (3.2 * periods)), 8, 40)


def timing_errors(distance: float, periods: Array, snr: Array) -> tuple[Array, Array]:
    """Standard errors in s of group and phase time that noise of this level causes."""
    phase = periods / (2 * np.pi * snr)
    return phase * np.sqrt(filter_sharpness(distance, periods)), phase


def follow_wave(
    trace: Array,
    interval: float,
    distance: float,
    periods: Array,
    velocities: tuple[float, float] = (1.5, 5.0),
    green_function: bool = False,
    alpha: float | None = None,
    correct_chirp: bool = True,
    parts: tuple[Array, Array] | None = None,
) -> Picks:
    """Group and phase travel times of the strongest surface wave in a folded correlation.

    Parameters
    ----------
    trace
        The correlation from zero lag, sampled every ``interval`` seconds.
    distance : km
    periods : s, ascending
    velocities : km/s
        The slowest and the fastest group velocity to look for.
    green_function
        The trace is -dC/dt, not the correlation C.
    alpha
        The filters' α at 1000 km, at all periods, scaled by the root of the distance as in AFTAN.
    correct_chirp
        Measure on the compressed pulse. Otherwise measure on the dispersed wave, as AFTAN does: a Gaussian
        filter then shifts the phase by half of arctan(ω² t'(ω) / 2α), where t is the group time.
    parts
        Sub-stacks in time as sums, (part, lag), and the days in each. Their scatter gives the standard errors.
    """
    earliest = distance / velocities[1]
    latest = min(distance / velocities[0], 0.9 * (trace.size - 1) * interval)
    shortest, longest = max(periods[0] / 1.25, 2.2 * interval), min(periods[-1] * 1.3, latest)
    if latest < earliest + 2 * interval or longest < 1.3 * shortest:
        return Picks.nothing(periods.size)

    centres = 2 * np.pi * np.exp(np.arange(-np.log(longest), -np.log(shortest), _FILTER_STEP))
    bank = FilterBank(centres, filter_sharpness(distance, 2 * np.pi / centres, alpha), interval, latest + 5 * longest)
    # The filters work in single precision, which must hold a correlation in any unit.
    unit = np.abs(trace).max() or 1.0
    trace, times = trace / unit, np.arange(trace.size) * interval
    tail = min(longest, latest / 2)
    window = ramp(times, 0.3 * earliest, 0.9 * earliest) * ramp(times, latest + tail, latest)
    spectrum = bank.spectrum(trace * window)
    noise = _noise_level(trace, interval, latest + tail, centres, bank.sharpness)

    signals = bank.apply(spectrum)
    peaks = bank.peaks(signals, _follow_ridge(signals, bank.step, earliest, latest, noise))
    delay = np.zeros(bank.omega.size)
    for _ in range(_MATCHED_PASSES):
        # Undoing the dispersion found so far compresses the wave to a pulse at time zero. The filters then
        # cut it out of the noise, and the bias that they have on a chirp is gone.
        group_time = np.clip(peaks.time + np.interp(peaks.omega, bank.omega, delay), earliest, latest)
        snr = np.minimum(peaks.amplitude / noise, _CLEAR_SNR)
        # Beyond a jump lies another arrival, which must not bend this one's curve.
        branches = np.split(np.arange(centres.size), np.flatnonzero(_jumps(peaks.omega, group_time)) + 1)
        main = branches[int(np.argmax([np.sum(np.minimum(snr[branch], 20) ** 2) for branch in branches]))]
        delay = _smooth_curve(peaks.omega[main], group_time[main], snr[main], centres[main], bank.omega)
        matched_phase = np.concatenate([[0], np.cumsum((delay[1:] + delay[:-1]) / 2)]) * bank.omega[1]
        pulses = bank.apply(spectrum * np.exp(1j * matched_phase))
        peaks = bank.peaks(pulses, np.zeros(centres.size, np.int64))

    group_time = peaks.time + np.interp(peaks.omega, bank.omega, delay)
    rivalled = bank.rivals(pulses, peaks, _RIVAL_PERIODS) > _RIVAL * peaks.amplitude
    errors = np.array(timing_errors(distance, 2 * np.pi / centres, peaks.amplitude / noise + 1e-9))
    if parts is not None and np.count_nonzero(parts[1]) > 1:
        spectra = bank.spectrum(parts[0][:, : trace.size] * (window / unit)) * np.exp(1j * matched_phase)
        errors = bank.scatter(spectra, parts[1] / parts[1].sum(), peaks, errors)
    errors = np.hypot(errors, np.outer(_METHOD_ERRORS, group_time))
    removed = np.zeros(centres.size)
    if not correct_chirp:
        peaks = bank.peaks(signals, np.round(group_time / bank.step).astype(np.int64))
        group_time, removed = peaks.time, _integral_at(peaks.omega, bank.omega, delay, matched_phase)
    residual_phase = np.unwrap(peaks.omega * peaks.time - peaks.phase - removed)
    snr = peaks.amplitude / noise
    sound = (snr > _TRACKABLE_SNR) & (group_time > earliest) & (group_time < latest)
    sound &= np.abs(np.log(peaks.omega / centres)) < 0.3
    # The count of cycles is carried past a brief rival, but along a lasting one the ridge may have changed arrivals.
    sound &= ~binary_opening(rivalled, np.ones(_LASTING, bool))
    stretches = _unbroken_stretches(peaks.omega, group_time, residual_phase, sound)

    omega = 2 * np.pi / periods
    picks = Picks.nothing(periods.size)
    picks.snr[:] = np.interp(omega, centres, snr, left=np.nan, right=np.nan)
    # The causal half of J0(kr) has the phase π/4 - kr; a time derivative adds a quarter turn, and the sign a half.
    source_phase = -np.pi / 4 if green_function else np.pi / 4
    for number, members in enumerate(sorted(stretches, key=len)):
        known = peaks.omega[members]
        inside = (omega >= known[0]) & (omega <= known[-1]) & (np.interp(omega, known, rivalled[members]) < 0.5)
        wanted = omega[inside]
        phase = _integral_at(wanted, bank.omega, delay, matched_phase) + source_phase
        picks.phase_time[inside] = (phase + np.interp(wanted, known, residual_phase[members])) / wanted
        picks.group_time[inside] = np.interp(wanted, known, group_time[members])
        picks.snr[inside] = np.interp(wanted, known, snr[members])
        picks.stretch[inside] = number
        for sigma, error in zip((picks.group_sigma, picks.phase_sigma), errors, strict=True):
            sigma[inside] = np.interp(wanted, known, error[members])
    return picks


def _noise_level(trace: Array, interval: float, start: float, centres: Array, sharpness: Array) -> Array:
    """The RMS of the trailing window in each filter's band. A short trace gives its last fifth."""
    first = min(int(start / interval), int(0.8 * trace.size))
    noise = trace[first : first + int(NOISE_WINDOW / interval)]
    position = np.linspace(0, 1, noise.size + 2)[1:-1]
    taper = ramp(position, 0, 0.1) * ramp(position, 1, 0.9)
    size = fft.next_fast_len(max(2 * noise.size, int(40 * np.pi / (centres[0] * interval))), real=True)
    power = np.abs(fft.rfft((noise - noise.mean()) * taper, size)) ** 2
    omega = 2 * np.pi * fft.rfftfreq(size, interval)
    band = omega < 2 * centres[-1]
    variance = gaussian_gains(centres, 2 * sharpness, omega[band]) @ power[band] * 2 / (size * np.sum(taper**2))
    return np.maximum(np.sqrt(variance), 1e-7 * np.abs(trace).max())


def _follow_ridge(signals: Array, step: float, earliest: float, latest: float, noise: Array) -> Array:
    """For each filter, the sample on the strongest continuous ridge."""
    samples = np.round(np.geomspace(earliest, latest, 96) / step).astype(np.int64)
    heights = np.abs(signals[:, samples]).astype(float)
    tallest = heights.max(axis=1, keepdims=True)
    trust = np.minimum(tallest / noise[:, None], 10) / 10
    # Moving 10 % in time between neighbouring filters costs as much as missing a filter's peak.
    cost = (np.log(latest / earliest) / (samples.size - 1) / 0.1) ** 2
    return samples[_best_path(trust * heights / tallest, cost)]


@jit
def _best_path(scores: Array, cost: float) -> Array:
    """Viterbi's path through the rows, paying ``cost`` per squared step up to a cap, which allows a jump."""
    rows, columns = scores.shape
    total = scores[0].copy()
    came_from = np.zeros((rows, columns), np.int64)
    jump_cost = 4.0
    reach = int(np.sqrt(jump_cost / cost))
    for row in range(1, rows):
        previous = total.copy()
        leader = previous.argmax()
        for column in range(columns):
            best, origin = previous[leader] - jump_cost, leader
            for other in range(max(column - reach, 0), min(column + reach + 1, columns)):
                value = previous[other] - cost * (other - column) ** 2
                if value > best:
                    best, origin = value, other
            total[column], came_from[row, column] = best + scores[row, column], origin
    path = np.empty(rows, np.int64)
    path[-1] = total.argmax()
    for row in range(rows - 1, 0, -1):
        path[row - 1] = came_from[row, path[row]]
    return path


def _smooth_curve(omega: Array, times: Array, snr: Array, centres: Array, wanted: Array) -> Array:
    """Group time against frequency, by local straight lines through the picks."""
    widths = np.minimum(_MATCH_SMOOTHING[0] * _CLEAR_SNR / snr, _MATCH_SMOOTHING[1])
    offsets = np.log(omega / centres[:, None]) / widths[:, None]
    kernel = np.minimum(snr, 20) ** 2 * (np.exp(-0.5 * offsets**2) + 1e-12)
    kernel /= kernel.sum(axis=1, keepdims=True)
    mean_offset = (kernel * offsets).sum(axis=1)
    centred = offsets - mean_offset[:, None]
    smoother = kernel * (1 - centred * (mean_offset / ((kernel * centred**2).sum(axis=1) + 0.02))[:, None])
    return np.interp(wanted, centres, smoother @ times)


def _integral_at(wanted: Array, omega: Array, delay: Array, integral: Array) -> Array:
    """The integral of the delay between its samples, where straight interpolation would bias the phase."""
    below = np.minimum((wanted / omega[1]).astype(int), omega.size - 1)
    return integral[below] + (wanted - omega[below]) * (delay[below] + np.interp(wanted, omega, delay)) / 2


def _jumps(omega: Array, group_time: Array) -> Array:
    """Between which filters the time changes by more than half a period and 3 %."""
    return np.abs(np.diff(group_time)) >= np.pi / omega[1:] + 0.03 * group_time[1:]


def _unbroken_stretches(omega: Array, group_time: Array, residual_phase: Array, sound: Array) -> list[Array]:
    """Runs of filters with no jump in time, phase or frequency between neighbours."""
    joined = sound[1:] & sound[:-1] & ~_jumps(omega, group_time) & (np.abs(np.diff(residual_phase)) < 0.8)
    joined &= (np.diff(omega) > 0) & (np.diff(np.log(omega)) < 4 * _FILTER_STEP)
    runs = np.split(np.arange(omega.size), np.flatnonzero(~joined) + 1)
    return [run for run in runs if run.size >= 5]
