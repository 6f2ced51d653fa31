"""Choosing what to fit: a window on each surface wave, and tests of the data in it (after Maggi et al. 2009)."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from lithoscope.adjoint.misfit import FLANK, FREQUENCIES, advanced, band_pass, delay_of, measure, window_taper
from lithoscope.adjoint.options import Band, Options, central_period
from lithoscope.core.arrays import Array

CYCLE_SKIP = "a cycle may be skipped"
# A window's flat part ends where the synthetic's envelope has fallen to this share of its peak.
_WATER_LEVEL = 0.3
# In central periods.
_LONGEST_SIDE = 3.0
_SHORTEST_FOR_MULTITAPER = 3.5
_ENVELOPE_AGREEMENT = 0.75
_BAND_AGREEMENT = 0.4


class Candidate(NamedTuple):
    """One band of one trace. ``rejected`` is empty if it is fit to use."""

    rejected: str
    start: float = np.nan
    end: float = np.nan
    correlation: float = np.nan
    delay: float = np.nan
    multitaper: bool = False
    sigma: Array = np.full(FREQUENCIES, np.nan)


def choose_windows(
    synthetic: Array, observed: Array, times: Array, arrivals: Array, barred: list[str], options: Options
) -> list[Candidate]:
    """A candidate for each band of one pair. ``arrivals`` (band, 2) brackets the wave; ``barred`` holds reasons.

    Bands are taken from the longest period down, since a long period counts the cycles for the next.
    """
    chosen = [Candidate(reason) for reason in barred]
    guide: Candidate | None = None
    for number in np.argsort([-central_period(band) for band in options.bands], kind="stable"):
        if barred[number]:
            continue
        band = options.bands[number]
        pair = band_pass(np.array([synthetic, observed]), times[1] - times[0], band)
        candidate = _candidate(pair[0], pair[1], times, arrivals[number], band, options)
        apart = guide is not None and abs(candidate.delay - guide.delay) > _BAND_AGREEMENT * central_period(band)
        if apart and not candidate.rejected:
            candidate = candidate._replace(rejected=f"{CYCLE_SKIP}: a longer period has another delay")
        elif candidate.correlation >= options.min_correlation and not apart:
            guide = candidate
        chosen[number] = candidate
    return chosen


def _candidate(
    synthetic: Array, observed: Array, times: Array, arrival: Array, band: Band, options: Options
) -> Candidate:
    period, interval = central_period(band), times[1] - times[0]
    envelope = np.abs(signal.hilbert(synthetic, 2 * times.size)[: times.size])
    peak = int(np.where((times >= arrival[0]) & (times <= arrival[1]), envelope, 0).argmax())
    if not 0 < peak < times.size - 1 or envelope[peak] < envelope[peak - 1 : peak + 2].max():
        return Candidate("the synthetic has no clear surface wave")
    faint = (envelope < _WATER_LEVEL * envelope[peak]) | (np.abs(times - times[peak]) > _LONGEST_SIDE * period)
    start = max(times[:peak][faint[:peak]].max(initial=times[0]) - FLANK * period, times[0])
    end = min(times[peak:][faint[peak:]].min(initial=times[-1]) + FLANK * period, times[-1])
    taper = window_taper(times, start, end, band)
    ours, theirs = taper * synthetic, taper * observed
    if not theirs.any():
        return Candidate("the stack is empty")

    delay = delay_of(ours, theirs, interval, 2 * period)
    aligned = advanced(theirs, interval, delay, 1)[0]
    correlation = float(ours @ aligned / (np.linalg.norm(ours) * np.linalg.norm(theirs)))
    packet = np.abs(signal.hilbert(signal.correlate(theirs, ours))).argmax() - (times.size - 1)
    tests = {
        f"waveforms correlate under {options.min_correlation:g}": correlation < options.min_correlation,
        f"{CYCLE_SKIP}: the delay is over {options.max_shift:g} periods": abs(delay) > options.max_shift * period,
        f"{CYCLE_SKIP}: the envelope has another delay": abs(packet * interval - delay) > _ENVELOPE_AGREEMENT * period,
    }
    for reason, failed in tests.items():
        if failed:
            return Candidate(reason, start, end, correlation, delay)

    multitaper = options.measurement == "multitaper" and end - start >= _SHORTEST_FOR_MULTITAPER * period
    found = measure(synthetic, observed, times, taper, band, multitaper)
    if multitaper and max(np.abs(found.residuals - delay).max(), 2 * found.errors.max()) > period / 4:
        multitaper, found = False, measure(synthetic, observed, times, taper, band, False)
    return Candidate("", start, end, correlation, delay, multitaper, np.hypot(found.errors, options.min_sigma))
