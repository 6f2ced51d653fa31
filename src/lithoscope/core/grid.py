"""Regular grids in longitude and latitude."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import MEAN_RADIUS, unit_vectors

_ROUND_SPACINGS = np.array([0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0])


@dataclass(frozen=True)
class Grid:
    """Nodes at every longitude and latitude. Node numbers run along longitude first."""

    longitude: Array
    latitude: Array
    spacing: float

    @classmethod
    def around(cls, longitude: Array, latitude: Array, spacing: float, margin: int = 0) -> "Grid":
        """The grid on multiples of ``spacing`` that holds the points, with ``margin`` nodes to spare."""

        def axis(values: Array) -> Array:
            first = np.floor(values.min() / spacing + 1e-6) - margin
            last = np.ceil(values.max() / spacing - 1e-6) + margin
            return np.round(np.arange(first, last + 1) * spacing, 9)

        latitudes = axis(latitude)
        return cls(axis(longitude), latitudes[np.abs(latitudes) <= 90], spacing)

    @property
    def shape(self) -> tuple[int, int]:
        return self.latitude.size, self.longitude.size

    @property
    def size(self) -> int:
        return self.latitude.size * self.longitude.size

    def nodes(self) -> tuple[Array, Array]:
        """The longitude and the latitude of every node."""
        longitude, latitude = np.meshgrid(self.longitude, self.latitude)
        return longitude.ravel(), latitude.ravel()


def round_spacing(degrees: float) -> float:
    """The nearest round grid spacing."""
    return float(_ROUND_SPACINGS[np.abs(np.log(_ROUND_SPACINGS / max(degrees, 1e-6))).argmin()])


def place_keys(longitude: Array, latitude: Array) -> Array:
    """Longitude + i latitude, equal for one place however its longitude is written."""
    return np.round(np.asarray(longitude) % 360 + 1j * np.asarray(latitude), 7)


def nearest_spacing(longitude: ArrayLike, latitude: ArrayLike) -> float:
    """The usual distance in km from a point to the nearest other. It is 0 for one point, or none."""
    if np.size(longitude) < 2:
        return 0.0
    points = MEAN_RADIUS * unit_vectors(longitude, latitude)
    return float(np.median(KDTree(points).query(points, [2])[0]))


def typical_separation(longitude: Array, latitude: Array) -> float:
    """The side in km of the square that each point has to itself; for points in a line, their interval."""
    places = np.unique(place_keys(longitude, latitude))
    if places.size < 2:
        return 0.0
    points = MEAN_RADIUS * unit_vectors(places.real, places.imag)
    # Evenly spread points fill √12 standard deviations along each principal axis.
    _, short, long = np.sqrt(12 * np.maximum(np.linalg.eigvalsh(np.cov(points.T, bias=True)), 0))
    return float(max(np.sqrt(short * long / places.size), long / places.size))
