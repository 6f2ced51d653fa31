"""Turning three components: from a sensor's axes to up, north and east, and from those to radial and transverse."""

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError

# The volume that three unit axes span. Below it, two of them are within 30° of each other.
_LEAST_VOLUME = 0.5


def axis_vector(azimuth: float, dip: float) -> Array:
    """Up, north and east parts of an axis. Azimuth is clockwise from north, and dip is down from horizontal."""
    heading, slope = np.radians(azimuth), np.radians(dip)
    return np.array([-np.sin(slope), np.cos(slope) * np.cos(heading), np.cos(slope) * np.sin(heading)]).round(12)


def to_zne(records: Array, axes: ArrayLike) -> Array:
    """Three records, (channel, time), as up, north and east. ``axes`` holds each channel's `axis_vector`."""
    matrix = np.asarray(axes, float)
    if abs(np.linalg.det(matrix)) < _LEAST_VOLUME:
        raise InputError("its channels are declared to point nearly the same way; mend their azimuths and dips")
    return np.linalg.inv(matrix).astype(np.result_type(records, np.float32)) @ records


def turning_matrix(azimuth: ArrayLike) -> Array:
    """Takes Z, N, E to Z, R, T, with R along an azimuth in degrees and T 90° clockwise of it: (..., 3, 3)."""
    angle = np.radians(azimuth)
    matrix = np.zeros((*np.shape(angle), 3, 3), np.float32)
    matrix[..., 0, 0] = 1
    matrix[..., 1, 1] = matrix[..., 2, 2] = np.cos(angle)
    matrix[..., 1, 2], matrix[..., 2, 1] = np.sin(angle), -np.sin(angle)
    return matrix


def turn_correlations(correlations: Array, at_source: ArrayLike, at_receiver: ArrayLike) -> Array:
    """Correlations (..., 3, 3, lag), with each end's horizontals turned clockwise by its angle in degrees.

    What is NaN spoils only the components that it would enter.
    """
    first, second = turning_matrix(at_source), turning_matrix(at_receiver)
    both = np.einsum("...ia,...jb->...ijab", first, second).reshape(*first.shape[:-2], 9, 9)
    flat = correlations.reshape(*correlations.shape[:-3], 9, -1)
    unknown = np.isnan(flat)
    if not unknown.any():
        return (both @ flat).reshape(correlations.shape)
    turned = both @ np.where(unknown, 0, flat)
    kinds = np.array([0, 1, 1, 2, 3, 3, 2, 3, 3])
    for kind in range(4):
        spoilt = unknown[..., kinds == kind, :].any(axis=-2, keepdims=True)
        turned[..., kinds == kind, :] = np.where(spoilt, np.nan, turned[..., kinds == kind, :])
    return turned.reshape(correlations.shape)
