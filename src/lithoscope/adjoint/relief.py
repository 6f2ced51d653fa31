"""Topography as a mesh can carry it."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lithoscope.adjoint.medium import bilinear_weights
from lithoscope.core.arrays import Array

# In elements. Rougher relief would fall between the points, and come out as false slopes.
_SMOOTHING = 0.25


class Relief(NamedTuple):
    """Elevation in km on an even grid (latitude, longitude)."""

    longitude: Array
    latitude: Array
    elevation: Array


def smooth_relief(elevation: Array, spacing: tuple[float, float], element_size: float) -> Array:
    """Elevation on an even grid with this ``spacing`` in km, without what is finer than the mesh's points."""
    return ndimage.gaussian_filter(elevation, [_SMOOTHING * element_size / step for step in spacing], mode="nearest")


def relief_at(rows: Array, columns: Array, elevation: Array, row_of: Array, column_of: Array) -> Array:
    """A grid's elevation at other places, level beyond its edges."""
    return (bilinear_weights(rows, columns, row_of, column_of) @ elevation.ravel()).reshape(np.shape(row_of))
