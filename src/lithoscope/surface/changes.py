"""Clocks that step or drift and polarities that flip, from how a station's correlations move in time."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.filters import ramp
from lithoscope.core.stretches import robust_spread
from lithoscope.surface.neighbours import Neighbours

_FEWEST_SPANS = 4
# Matches are in standard deviations of a chance match. Below the first a history cannot be told, and beyond the
# second the noise field's own changes, and not chance, set the limit.
_WEAKEST_MATCH, _STRONGEST_MATCH = 4.5, 12.0
# What a history pays, in the same unit, for a jump or a flip, and for creeping by the shortest period.
_JUMP, _CREEP = 5.0, 6.0
_STEPS_PER_PERIOD = 20
_PERIODS_SEARCHED = 50


class History(NamedTuple):
    """By span of time: a clock's error in s, up to a constant; the polarity, up to a sign; and the stretch.

    Within a stretch the error is a straight line of slope ``rates``, in s per unit of time.
    """

    errors: Array
    rates: Array
    signs: Array
    stretches: Array
    evidence: float


def station_history(
    traces: Array, times: Array, neighbours: Neighbours, station: int, tolerance: float
) -> History | None:
    """From ZZ stacks (span, pair, lag) at these times. ``None`` unless most of its partners agree on a change."""
    pairs, roles = neighbours.of(station)
    own = traces[:, pairs].astype(np.float32)
    live = np.flatnonzero(own.any(axis=2).sum(axis=1) >= 2)
    if live.size < _FEWEST_SPANS:
        return None
    matcher = _Matcher(np.where(roles[:, None] > 0, own[live], own[live, :, ::-1]), neighbours, pairs)
    still = np.zeros(live.size), np.ones(live.size)
    # A template of all spans would blur a change in the middle, so the first and the last third each lead once.
    third = max(live.size // 3, 1)
    found = []
    for members in (np.arange(live.size) < third, np.arange(live.size) >= live.size - third):
        path = matcher.follow(*still, members)
        for _ in range(2):
            if path is not None and (np.ptp(path[0]) > tolerance or np.ptp(path[1])):
                path = matcher.follow(path[0] - np.median(path[0]), path[1], np.ones(live.size, bool))
            else:
                path = None
        if path is not None:
            errors, rates, stretches = _straight_stretches(times[live], path[2], path[1], tolerance)
            gains = matcher.agreement(errors - np.median(errors), path[1]) - matcher.agreement(*still)
            agreed = np.mean(gains[gains != 0] > 0) >= 0.75 if np.count_nonzero(gains) >= 2 else False
            if agreed and (np.ptp(errors) > 1.5 * tolerance or np.ptp(path[1])):
                found.append(History(errors, rates, path[1], stretches, float(np.median(gains[gains != 0]))))
    if not found:
        return None
    best = max(found, key=lambda history: history.evidence)
    nearest = np.abs(times[:, None] - times[live]).argmin(axis=1)
    errors = best.errors[nearest] + best.rates[nearest] * (times - times[live][nearest])
    return History(errors, best.rates[nearest], best.signs[nearest], best.stretches[nearest], best.evidence)


class _Matcher:
    """Matches each span's correlations, all with the station as receiver, against the stack of the other spans."""

    def __init__(self, traces: Array, neighbours: Neighbours, pairs: Array) -> None:
        self._size = fft.next_fast_len(traces.shape[2], real=True)
        self._omega, taper = neighbours.band(self._size)
        self._spectra = fft.rfft(traces, self._size)[..., : self._omega.size] * taper
        self._spectra /= np.linalg.norm(self._spectra, axis=2, keepdims=True) + 1e-30
        lags = np.abs(np.arange(self._size) - traces.shape[2] // 2) * neighbours.interval
        beyond = lags - neighbours.distances[pairs, None] / 2.2
        self._window = ramp(beyond, 8 * neighbours.shortest, 4 * neighbours.shortest).astype(np.float32)
        self._fine = fft.next_fast_len(int(self._size * neighbours.interval / neighbours.shortest * _STEPS_PER_PERIOD))
        reach = min(_PERIODS_SEARCHED * _STEPS_PER_PERIOD, self._fine // 3)
        self._steps = np.arange(-reach, reach + 1)
        self._step = self._size * neighbours.interval / self._fine

    def follow(self, errors: Array, signs: Array, members: Array) -> tuple[Array, Array, Array] | None:
        """The likeliest errors and signs, and each span's own best error beside them."""
        cross = self._spectra * self._templates(errors, signs, members).conj()
        chance = np.sqrt(np.sum(np.abs(cross) ** 2, axis=(1, 2)) / 2) + 1e-30
        match = fft.irfft(cross.sum(axis=1), self._fine)[:, self._steps] * (self._fine / 2 / chance[:, None])
        states = np.stack([match, -match], axis=1)
        usual = float(np.median(np.abs(match).max(axis=1)))
        flips, places = _best_history(states * min(1, _STRONGEST_MATCH / max(usual, 1e-9)))
        rows = states[np.arange(len(states)), flips]
        if np.median(rows[np.arange(len(rows)), places]) < _WEAKEST_MATCH and members.all():
            return None
        around = np.clip(places[:, None] + np.arange(-6, 7), 1, rows.shape[1] - 2)
        spans = np.arange(len(rows))
        tops = around[spans, np.take_along_axis(rows, around, axis=1).argmax(axis=1)]
        before, at, after = (rows[spans, tops + shift] for shift in (-1, 0, 1))
        between = np.clip((after - before) / np.maximum(2 * (2 * at - before - after), 1e-9), -1, 1)
        return self._steps[places] * self._step, 1.0 - 2 * flips, (self._steps[tops] + between) * self._step

    def agreement(self, errors: Array, signs: Array) -> Array:
        """For each pair, how well its spans agree with each other once this history is undone."""
        templates = self._templates(errors, signs, np.ones(len(errors), bool))
        return np.sum(self._undone(errors, signs) * templates.conj(), axis=(0, 2)).real

    def _undone(self, errors: Array, signs: Array) -> Array:
        return (
            self._spectra * (signs[:, None] * np.exp(1j * self._omega * errors[:, None])).astype(np.complex64)[:, None]
        )

    def _templates(self, errors: Array, signs: Array, members: Array) -> Array:
        own = np.zeros_like(self._spectra)
        traces = fft.irfft(self._undone(errors, signs)[members], self._size)
        own[members] = fft.rfft(traces * self._window)[..., : self._omega.size]
        return own.sum(axis=0) - own


def _best_history(scores: Array) -> tuple[Array, Array]:
    """Viterbi's path through (span, sign, error), paying for each creep, jump and flip."""
    slope = np.arange(scores.shape[2]) * _CREEP / _STEPS_PER_PERIOD
    totals = np.empty(scores.shape)
    totals[0] = scores[0] - 1e-3 * np.abs(slope - slope.mean())
    for span in range(1, len(scores)):
        last = totals[span - 1]
        rising = np.maximum.accumulate(last + slope, axis=1) - slope
        falling = np.maximum.accumulate((last - slope)[:, ::-1], axis=1)[:, ::-1] + slope
        totals[span] = scores[span] + np.maximum(np.maximum(rising, falling), last.max() - _JUMP)
    path = [np.unravel_index(totals[-1].argmax(), totals[-1].shape)]
    for last in totals[-2::-1]:
        cost = np.full(last.shape, _JUMP)
        cost[path[-1][0]] = np.minimum(np.abs(slope - slope[path[-1][1]]), _JUMP)
        path.append(np.unravel_index((last - cost).argmax(), last.shape))
    flips, places = np.array(path[::-1]).T
    return flips, places


def _straight_stretches(times: Array, errors: Array, signs: Array, tolerance: float) -> tuple[Array, Array, Array]:
    """The fewest level or sloping lines that the errors call for: their values, slopes and numbers."""
    scatter = robust_spread(np.diff(errors, 2)) / np.sqrt(6)
    price = max(4 * scatter, tolerance / 2) ** 2
    costs, lines = [0.0], [(0, 0.0)]
    for end in range(1, times.size + 1):
        options = []
        for begin in range(end - 1, -1, -1):
            if signs[begin] != signs[end - 1]:
                break
            x, y = times[begin:end] - times[begin:end].mean(), errors[begin:end] - errors[begin:end].mean()
            options.append((costs[begin] + y @ y + 1.5 * price, begin, 0.0))
            if x.size > 2:
                options.append((costs[begin] + y @ y - (x @ y) ** 2 / (x @ x) + 2.4 * price, begin, x @ y / (x @ x)))
        cost, begin, rate = min(options)
        costs.append(cost)
        lines.append((begin, rate))
    fitted, rates, stretches = np.zeros((3, times.size))
    end = times.size
    while end:
        begin, rate = lines[end]
        fitted[begin:end] = errors[begin:end].mean() + rate * (times[begin:end] - times[begin:end].mean())
        rates[begin:end], stretches[begin:end], end = rate, begin, begin
    return fitted, rates, stretches.astype(int)
