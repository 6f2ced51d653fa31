"""Mending the whole cycles in an earthquake's phase times across an array."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lithoscope.core.arrays import Array
from lithoscope.tomography.splines import Places

_NEIGHBOURS = 6
_SLOWNESSES = 1 / np.linspace(2.6, 5.0, 121)
# How far one event's plane wave may depart from the array's slowness and from the great circle.
_STRETCHES, _TURNS = np.linspace(-0.08, 0.08, 17), np.radians(np.linspace(-20, 20, 21))


class Arrival(NamedTuple):
    """One earthquake at one period: its place in km, and at each station its distance, phase time and amplitude.

    Phase times are known only to within whole periods.
    """

    source: Array
    stations: Places
    distances: Array
    times: Array
    amplitudes: Array

    def only(self, chosen: Array) -> "Arrival":
        return Arrival(self.source, self.stations.only(chosen), *(part[chosen] for part in self[2:]))


def neighbours(points: Array) -> Array:
    """The nearest other points, on (point, neighbour)."""
    return KDTree(points).query(points, range(2, min(_NEIGHBOURS + 1, len(points)) + 1))[1]


def array_slowness(arrivals: Sequence[Arrival], period: float) -> float:
    """The slowness along great circles that best explains the phase between neighbours, over all events."""
    agreement = np.zeros(_SLOWNESSES.size)
    for arrival in arrivals:
        near = neighbours(arrival.stations.points)
        delay, farther = ((x[:, None] - x[near]).ravel() for x in (arrival.times, arrival.distances))
        agreement += np.cos(2 * np.pi / period * (delay - _SLOWNESSES[:, None] * farther)).sum(axis=1)
    return float(_SLOWNESSES[agreement.argmax()])


def mend_cycles(arrival: Arrival, period: float, slowness: float) -> tuple[Array, float]:
    """Phase times with no jump between neighbours, and how well a plane wave explains those, up to 1.

    Only neighbours are compared, so the front may bend as it will over a large array.
    """
    stations, omega = arrival.stations, 2 * np.pi / period
    near = neighbours(stations.points)
    sideways = np.cross(arrival.source, stations.points)
    sideways /= np.linalg.norm(sideways, axis=1, keepdims=True) + 1e-30

    def offsets(one: Array | int, others: Array) -> Array:
        across = np.sum((stations.points[one] - stations.points[others]) * sideways[one], axis=-1)
        return arrival.distances[one] - arrival.distances[others] + 1j * across

    every = np.arange(len(near))[:, None]
    delays, apart = arrival.times[every] - arrival.times[near], offsets(every, near)
    waves = (slowness * (1 + _STRETCHES[:, None]) * np.exp(1j * _TURNS)).ravel()
    agreement = np.cos(omega * (delays - (waves[:, None, None] * apart).real)).mean(axis=2)
    # Of waves that fit alike, as aliases do in a sparse array, the least strange is taken.
    best = np.argmax(agreement.mean(axis=1) - 2 * np.abs(waves / slowness - 1) ** 2)

    # The mended region grows from a station that agrees with its neighbours, and takes in those that do not last.
    distances = cdist(stations.points, stations.points)
    last = np.where(agreement[best] < 0.3, 1e5, 0.0)
    times, done = arrival.times.copy(), [int(agreement[best].argmax())]
    gap = np.full(times.size, np.inf)
    for _ in range(times.size - 1):
        last[done[-1]], gap = np.inf, np.minimum(gap, distances[done[-1]])
        station = int(np.argmin(gap + last))
        known = np.array(done)[np.argsort(distances[station, done])[:3]]
        expected = np.median(times[known] + (waves[best] * offsets(station, known)).real)
        times[station] += period * np.round((expected - times[station]) / period)
        done.append(station)
    return times, float(agreement[best].mean())
