"""Smooth surfaces through values at stations, with their gradients and Laplacians."""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import MEAN_RADIUS, unit_vectors
from lithoscope.core.stretches import robust_spread
from lithoscope.tomography.mesh import local_axes

FEWEST_STATIONS = 6
_THINNEST_ARRAY = 0.06


class Places(NamedTuple):
    """Points in km from the Earth's centre, and the unit vectors east and north there, each on (point, 3)."""

    points: Array
    east: Array
    north: Array

    @classmethod
    def at(cls, longitude: Array, latitude: Array) -> "Places":
        vectors = unit_vectors(longitude, latitude)
        return cls(MEAN_RADIUS * vectors, *local_axes(vectors))

    def only(self, chosen: Array) -> "Places":
        return Places(*(part[chosen] for part in self))

    def flat(self, vectors: Array) -> Array:
        """Each point's vector as east + i north."""
        return np.sum(vectors * self.east, axis=-1) + 1j * np.sum(vectors * self.north, axis=-1)

    def away_from(self, source: Array) -> Array:
        """The direction of the great circle from a source, as east + i north."""
        direction = -self.flat(source)
        return direction / (np.abs(direction) + 1e-30)


def spans_an_area(points: Array) -> bool:
    """Whether there are enough points, not all on one line, to tell a gradient."""
    if len(points) < FEWEST_STATIONS:
        return False
    spread = linalg.svdvals(_tangent_plane(points)[0])
    return bool(spread[1] > _THINNEST_ARRAY * spread[0])


class Surface(NamedTuple):
    """A spline's coefficients. ``misses`` is how far each value lies from the surface through the others."""

    weights: Array
    slope: Array
    misses: Array


class Spline:
    """Cubic smoothing splines, Σ w r³ plus a plane, on some points. r is the chord, so no place is special."""

    def __init__(self, points: Array) -> None:
        self.points = points
        flat, self._axes = _tangent_plane(points)
        self._plane = np.column_stack([np.ones(len(points)), flat])
        self._kernel = cdist(points, points) ** 3
        free = linalg.qr(self._plane, check_finite=False)[0][:, 3:]
        values, vectors = linalg.eigh(free.T @ self._kernel @ free, driver="evd", check_finite=False)
        self._values, self._vectors = np.maximum(values, 0), free @ vectors

    def fit(self, values: Array, least_noise: float = 0.0) -> Surface:
        """The surface whose smoothing makes the values most probable (Wahba 1985), given the least noise in them."""
        parts = self._vectors.T @ values
        smoothings = np.geomspace(0.01 * np.median(self._values) + 1e-9, 10 * self._values[-1], 40)
        trials = self._values + smoothings[:, None]
        misfits = np.mean(parts**2 / trials, axis=1)
        scales = np.maximum(misfits, least_noise**2 / smoothings) + 1e-300
        costs = misfits / scales + np.log(scales) + np.log(trials).mean(axis=1)
        chosen = trials[costs.argmin()]
        weights = self._vectors @ (parts / chosen)
        plane = np.linalg.lstsq(self._plane, values - self._kernel @ weights)[0]
        return Surface(weights, plane[1:] @ self._axes, weights / (self._vectors**2 @ (1 / chosen) + 1e-300))

    def derivatives(self, surface: Surface, places: Places, distances: Array) -> tuple[Array, Array]:
        """The gradient per km, as east + i north, and the Laplacian. ``distances`` are on (place, point)."""
        centre = self.points[0]
        total = distances @ surface.weights
        moment = distances @ (surface.weights[:, None] * (self.points - centre))
        return places.flat(3 * (total[:, None] * (places.points - centre) - moment) + surface.slope), 9 * total


def outliers(misses: Array, harmless: float) -> Array:
    """The worst values that the others do not predict. Only the worst, since each spoils its neighbours' too."""
    sizes = np.abs(misses)
    return sizes > max(4 * robust_spread(sizes), harmless, 0.7 * sizes.max())


def surrounded(nodes: Places, points: Array, reach: float) -> tuple[Array, Array]:
    """The nodes with points within ``reach`` km in three quadrants (Lin et al. 2009), and their distances from all."""
    centre = points.mean(axis=0)
    near = np.flatnonzero(cdist(nodes.points, [centre])[:, 0] < cdist(points, [centre]).max() + reach / 2)
    distances = cdist(nodes.points[near], points)
    node, point = np.nonzero(distances < reach)
    offsets = nodes.only(near[node]).flat(points[point])
    occupied = np.zeros((near.size, 4), bool)
    occupied[node, 2 * (offsets.real > 0) + (offsets.imag > 0)] = True
    inside = occupied.sum(axis=1) >= 3
    return near[inside], distances[inside]


def _tangent_plane(points: Array) -> tuple[Array, Array]:
    centre = points.mean(axis=0)
    axes = np.array(local_axes(centre))
    return (points - centre) @ axes.T, axes
