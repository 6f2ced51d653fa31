"""Distances and directions on the Earth."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from lithoscope.core.arrays import Array

KM_PER_DEGREE = 111.195
MEAN_RADIUS = 6371.0
_WGS84 = Geod(ellps="WGS84")


def geodesic(
    longitude: ArrayLike, latitude: ArrayLike, to_longitude: ArrayLike, to_latitude: ArrayLike
) -> tuple[Array, Array, Array]:
    """WGS84 distance in km, and azimuth and back azimuth in degrees clockwise from north."""
    ends = np.broadcast_arrays(*(np.asarray(x, float) for x in (longitude, latitude, to_longitude, to_latitude)))
    # pyproj takes an array of one element for a scalar, and warns; it takes lists as they are.
    flat: list[Any] = [end.ravel().tolist() if end.size == 1 else end.ravel() for end in ends]
    azimuth, back_azimuth, metres = (np.reshape(x, ends[0].shape) for x in _WGS84.inv(*flat))
    return metres / 1000, azimuth % 360, back_azimuth % 360


def points_between(start: tuple[float, float], end: tuple[float, float], count: int) -> tuple[Array, Array]:
    """Longitudes and latitudes of evenly spaced points on a geodesic, both ends included."""
    points = np.array(_WGS84.npts(*start, *end, count, initial_idx=0, terminus_idx=0))
    return longitudes_near(points[:, 0], start[0]), points[:, 1]


def unit_vectors(longitude: ArrayLike, latitude: ArrayLike) -> Array:
    """Points on the unit sphere, with x, y and z on the last axis."""
    east, north = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def longitudes_near(longitude: ArrayLike, centre: float) -> Array:
    """The same longitudes, written within 180° of ``centre``."""
    longitude = np.asarray(longitude, float)
    return longitude - 360 * np.round((longitude - centre) / 360)


def seamless_longitudes(longitude: ArrayLike) -> Array:
    """The same longitudes with no seam among them, left as they are wherever that allows."""
    longitude = np.asarray(longitude, float)
    if np.ptp(longitude) <= 180:
        return longitude
    around = np.unique(longitude % 360)
    gaps = np.diff(around, append=around[0] + 360)
    centre = (around[gaps.argmax()] + gaps.max() / 2 + 180) % 360
    return longitudes_near(longitude, centre - 360 if centre > 270 else centre)
