"""The H/V of one earthquake's Rayleigh wave, by period (Tanimoto & Rivera 2008; Lin et al. 2012)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError

_NOISE_WINDOW, _SHORTEST_NOISE = 500.0, 100.0
# The share of a record at each end that its taper and the filters' edges spoil.
_EDGE = 0.05
# In logarithms: how far a filter may be moved to bring the wave's own period to the wanted one, and what may remain.
_MOST_RETUNING, _PERIOD_TOLERANCE = 0.2, 0.05


class RayleighMotion(NamedTuple):
    """Measurements by period, NaN where the vertical has no arrival of that period inside the window.

    ``hv`` is the ratio of RMS amplitudes about the arrival, each less its noise; ``peak_hv`` is the ratio of
    the envelopes' peaks. ``correlation`` is that of the vertical with the radial delayed a quarter period, and
    ``phase_error`` is in degrees from retrograde motion. ``group_delay`` is the radial's peak time less the
    vertical's, in s, and ``snr`` is the lower of the two components'.
    """

    hv: Array
    peak_hv: Array
    correlation: Array
    phase_error: Array
    group_delay: Array
    snr: Array


def measure_ellipticity(
    times: ArrayLike,
    vertical: ArrayLike,
    radial: ArrayLike,
    distance: float,
    periods: ArrayLike,
    velocities: tuple[float, float] = (2.5, 4.6),
) -> RayleighMotion:
    """Measure the H/V of an earthquake's Rayleigh wave in Gaussian bands, with all that is needed to judge it.

    Parameters
    ----------
    times : s after the origin, evenly spaced
    vertical, radial
        Up, and away from the source, with their ends tapered.
    distance : km
    periods : s
    velocities : km/s
        The slowest and the fastest group velocity to look for.

    Returns
    -------
    RayleighMotion
        With ``hv``, ``peak_hv``, ``correlation``, ``phase_error``, ``group_delay`` and ``snr``, each by period. A
        retrograde Rayleigh wave has a correlation near +1.

    Examples
    --------
    >>> times = np.arange(3000.0)
    >>> envelope, phase = np.exp(-(((times - 1400) / 80) ** 2)), 2 * np.pi * times / 30
    >>> motion = measure_ellipticity(times, envelope * np.cos(phase), -0.8 * envelope * np.sin(phase), 5000, [30])
    >>> motion.hv.round(3), motion.correlation.round(3)
    (array([0.8]), array([1.]))
    """
    times, periods = np.asarray(times, float), np.atleast_1d(np.asarray(periods, float))
    if times.ndim != 1 or times.size < 2 or not times.shape == np.shape(vertical) == np.shape(radial):
        raise InputError("times, vertical and radial differ in length; cut them to the same times")
    interval = times[1] - times[0]
    if not (distance > 0 and periods.min() > 2 * interval > 0):
        raise InputError("distance must be positive, times must ascend, and periods must exceed two samples")
    length = fft.next_fast_len(times.size + round(5 * periods.max() / interval), real=True)
    # Only the frequencies that a filter passes are transformed back, which samples the envelopes more coarsely.
    size = fft.next_fast_len(int(2 * length * interval / periods.min()) + 1)
    spectra = fft.rfft(np.array([vertical, radial], float), length)[:, :size]
    frequencies = np.arange(spectra.shape[1]) / (length * interval)
    grid = times[0] + np.arange(size) * length * interval / size
    inside = np.flatnonzero((grid >= distance / velocities[1]) & (grid <= min(distance / velocities[0], times[-1])))
    if inside.size < 3:
        return RayleighMotion(*np.full((6, periods.size), np.nan))

    sharpness = np.clip(20 * np.sqrt(distance / 1000), 15, 60)
    rows, centres = np.arange(periods.size), 1 / periods
    for retuned in (False, True):
        filters = np.exp(-sharpness * (frequencies / centres[:, None] - 1) ** 2)
        up = fft.ifft(spectra[0] * filters, size)
        peak = inside[np.abs(up[:, inside]).argmax(axis=1)]
        # The window is half as long again as the filter's own pulse.
        window = np.exp(-(((grid - grid[peak, None]) * np.pi / (1.5 * periods[:, None])) ** 2) / (2 * sharpness))
        # A sloping spectrum puts the wave's instantaneous frequency to one side of the filter's centre.
        slope = np.sum(window * fft.ifft(spectra[0] * filters * frequencies, size) * up.conj(), axis=1).real
        with np.errstate(invalid="ignore", divide="ignore"):
            detuning = np.log(slope / np.sum(window * np.abs(up) ** 2, axis=1) * periods)
        if not retuned:
            centres = centres * np.exp(-np.clip(np.nan_to_num(detuning), -_MOST_RETUNING, _MOST_RETUNING))
    # In retrograde motion the radial leads the vertical by a quarter period.
    away = -1j * fft.ifft(spectra[1] * filters, size)
    radial_peak = inside[np.abs(away[:, inside]).argmax(axis=1)]

    envelopes = np.abs([up, away])
    cross = np.sum(window * away * up.conj(), axis=1)
    energies = np.sum(window * envelopes**2, axis=2)
    peaks = np.array([envelopes[0, rows, peak], envelopes[1, rows, radial_peak]])
    noise = _noise(envelopes, grid, times, grid[inside[-1]])
    # Horizontals are the noisier, which would bias H/V high. The noise's envelope has twice its mean square.
    signals = np.maximum(energies - 2 * noise**2 * window.sum(axis=1), energies / 2)
    with np.errstate(invalid="ignore", divide="ignore"):
        measured = [
            np.sqrt(signals[1] / signals[0]),
            peaks[1] / peaks[0],
            cross.real / np.sqrt(energies.prod(axis=0)),
            np.angle(away[rows, peak] / up[rows, peak], deg=True),
            _peak_time(envelopes[1], radial_peak, grid) - _peak_time(envelopes[0], peak, grid),
            (peaks / noise).min(axis=0),
        ]
    found = (peak > inside[0]) & (peak < inside[-1]) & (np.abs(detuning) < _PERIOD_TOLERANCE)
    return RayleighMotion(*np.where(found, measured, np.nan))


def _peak_time(envelopes: Array, peak: Array, grid: Array) -> Array:
    before, at, after = (envelopes[np.arange(peak.size), (peak + step) % grid.size] for step in (-1, 0, 1))
    return grid[peak] + (grid[1] - grid[0]) * np.clip((before - after) / (2 * (before - 2 * at + after)), -1, 1)


def _noise(envelopes: Array, grid: Array, times: Array, signal_end: float) -> Array:
    """The RMS at the record's end, or else what its quietest quarter implies for Gaussian noise."""
    margin = _EDGE * (times[-1] - times[0])
    usable = (grid > times[0] + margin) & (grid < times[-1] - margin)
    trailing = usable & (grid > max(signal_end, times[-1] - margin - _NOISE_WINDOW))
    if trailing.sum() * (grid[1] - grid[0]) >= _SHORTEST_NOISE:
        return np.sqrt(np.mean(envelopes[..., trailing] ** 2, axis=2) / 2)
    return np.quantile(envelopes[..., usable], 0.25, axis=2) / np.sqrt(-2 * np.log(0.75))
