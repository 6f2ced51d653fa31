"""Reversed verticals and turned horizontals, from the phase of the Rayleigh wave."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.surface.neighbours import Neighbours, sides

# Periods as multiples of the shortest, and slownesses in s/km.
_PERIODS = np.geomspace(2, 7, 10)
_SLOWNESSES = np.linspace(1 / 4.6, 1 / 1.8, 240)
# A path's phase differs from the array's mean curve by about this share.
_HETEROGENEITY = 0.04
_FEWEST_PARTNERS = 3
_FEWEST_OTHERS = 5
_LEAST_TURN = 15.0


class Turn(NamedTuple):
    """The horizontals' true azimuth minus their declared one, in degrees; ``mirrored`` if no turn explains them."""

    angle: float
    mirrored: bool


def reversed_stations(traces: Array, neighbours: Neighbours) -> list[int]:
    """The stations whose ZZ stacks (pair, lag) are half a period off the curve that the other stations give."""
    times = np.arange(traces.shape[1] // 2 + 1) * neighbours.interval
    folded = np.add(*sides(traces)) * neighbours.window(np.arange(len(traces)), times)
    omega = 2 * np.pi / (neighbours.shortest * _PERIODS)
    phases = np.exp(1j * np.angle(folded @ np.exp(-1j * np.outer(times, omega))))
    radians = np.outer(neighbours.distances, omega) / 3.3
    weights = folded.any(axis=1, keepdims=True) * (radians > 5) * np.exp(-0.5 * (_HETEROGENEITY * radians) ** 2)
    travel = np.exp(1j * np.outer(neighbours.distances, omega)[..., None] * _SLOWNESSES).astype(np.complex64)
    # The causal side of a correlation has the phase π/4 - kr, and that of a Green's function -π/4 - kr.
    fits = [((weights * phases * np.exp(-1j * start))[..., None] * travel).real for start in (np.pi / 4, -np.pi / 4)]
    fit = max(fits, key=lambda fit: fit.sum(axis=0).max(axis=1).sum())
    found: list[int] = []
    while True:
        total = fit.sum(axis=0)
        scores = {
            station: _reversal(fit, total, weights, neighbours.of(station)[0])
            for station in np.unique(neighbours.ends).tolist()
            if station not in found
        }
        if max(scores.values(), default=0) <= 0:
            return found
        found.append(max(scores, key=lambda station: scores[station]))
        fit[neighbours.of(found[-1])[0]] *= -1


def _reversal(fit: Array, total: Array, weights: Array, pairs: Array) -> float:
    """How strongly a station's pairs oppose the curve that fits all others, or 0 if there is any doubt."""
    pairs = pairs[weights[pairs].sum(axis=1) > 0.5]
    others, weight = total - fit[pairs].sum(axis=0), weights.sum() - weights[pairs].sum()
    if pairs.size < _FEWEST_PARTNERS or np.count_nonzero(weights.any(axis=1)) - pairs.size < _FEWEST_OTHERS:
        return 0.0
    own = fit[pairs][:, np.arange(len(others)), others.argmax(axis=1)]
    # Slow ground under a station can turn the phase too, but less the longer the period.
    halves = [own[:, half].sum() / max(weights[pairs][:, half].sum(), 0.3) for half in (slice(5), slice(5, None))]
    opposed = max(halves) < -0.3 and np.mean(halves) < -0.45 and np.mean(own.sum(axis=1) < 0) >= 0.75
    return float(-np.mean(halves)) if opposed and others.max(axis=1).sum() > 0.45 * weight else 0.0


def horizontal_turn(traces: Array, azimuths: Array, neighbours: Neighbours, station: int) -> Turn | None:
    """What is wrong with a station's horizontals, if anything: retrograde motion must lie along each path.

    ``traces`` is (pair, 3, 3, lag) in Z, R and T, and ``azimuths`` (pair, 2) gives R at each end.
    """
    pairs, roles = neighbours.of(station)
    # With the station as the receiver, R and T point the other way.
    own = np.where(roles[:, None, None] > 0, traces[pairs, 0], traces[pairs, :, 0] * np.array([[1], [-1], [-1]]))
    times = np.arange(own.shape[2] // 2 + 1) * neighbours.interval
    spectra = fft.rfft(np.add(*sides(own)) * neighbours.window(pairs, times)[:, None])
    periods = 1 / np.maximum(fft.rfftfreq(times.size, neighbours.interval), 1e-9) / neighbours.shortest
    spectra = spectra[..., (periods > 2) & (periods < 6)]
    along, across = (np.sum(spectra[:, part] * np.conj(1j * spectra[:, 0]), axis=1).real for part in (1, 2))
    sizes = np.linalg.norm(spectra[:, 0], axis=1) * np.linalg.norm(spectra[:, 1:], axis=(1, 2))
    clear = np.hypot(along, across) > 0.6 * sizes
    if clear.sum() < _FEWEST_PARTNERS + 1:
        return None
    turns = np.exp(-1j * np.arctan2(across, along))[clear]
    headings = np.radians(azimuths[pairs, (roles + 1) // 2])[clear]
    steady, mirrored = abs(turns.mean()), abs(np.mean(turns * np.exp(-2j * headings)))
    if mirrored > max(0.9, steady + 0.15):
        return Turn(0.0, True)
    angle, scatter = np.degrees([np.angle(turns.mean()), np.sqrt(-2 * np.log(np.clip(steady, 1e-9, 1)))])
    certain = steady > 0.85 and abs(angle) > max(_LEAST_TURN, 5 * scatter / np.sqrt(turns.size - 1))
    return Turn(round(float(angle)), False) if certain else None
