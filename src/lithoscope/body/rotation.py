"""Turning horizontal components: to radial and transverse, and from a sensor's faults to true north and east."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.rotation import turning_matrix

Wiring = Literal["normal", "east_reversed", "north_reversed", "swapped", "swapped_and_reversed"]
# What undoes each fault, on (north, east). Two reversed channels are no fault of their own, but a turn of 180°.
_MENDS: dict[str, list[list[int]]] = {
    "normal": [[1, 0], [0, 1]],
    "east_reversed": [[1, 0], [0, -1]],
    "swapped": [[0, 1], [1, 0]],
    "north_reversed": [[-1, 0], [0, 1]],
    "swapped_and_reversed": [[0, -1], [-1, 0]],
}


def horizontal_correction(misorientation: float, wiring: str = "normal") -> Array:
    """The matrix from the declared north and east to the true ones."""
    if wiring not in _MENDS:
        raise InputError(f"wiring is {wiring!r}; it must be one of {', '.join(_MENDS)}")
    cosine, sine = np.cos(np.radians(misorientation)), np.sin(np.radians(misorientation))
    return np.array([[cosine, -sine], [sine, cosine]]) @ _MENDS[wiring]


def correct_orientation(
    north: ArrayLike, east: ArrayLike, misorientation: float, wiring: Wiring = "normal"
) -> tuple[Array, Array]:
    """True north and east, from the horizontals of a sensor that is turned or wrongly wired.

    Parameters
    ----------
    north, east
        The records, as their metadata declare them.
    misorientation
        The pair's true azimuth minus its declared one, in degrees clockwise, once the wiring is mended.
    wiring
        ``normal``, ``north_reversed``, ``east_reversed``, ``swapped`` or ``swapped_and_reversed``.

    Examples
    --------
    A sensor whose north channel points east:

    >>> north, east = correct_orientation([1.0], [0.0], 90)
    >>> north.round(6), east.round(6)
    (array([0.]), array([1.]))
    """
    if np.shape(north) != np.shape(east):
        raise InputError(f"north has shape {np.shape(north)} and east {np.shape(east)}; cut them to the same times")
    true = np.tensordot(horizontal_correction(misorientation, wiring), np.array([north, east], float), 1)
    return true[0], true[1]


def simplest_fault(azimuth: float) -> tuple[float, str]:
    """The misorientation and wiring of a left-handed pair whose north channel points to ``azimuth``.

    All four faults describe it, each with its own angle. This is the one whose angle is within 45°.
    """
    quarters = round(azimuth / 90)
    return azimuth - 90 * quarters, list(_MENDS)[1 + quarters % 4]


def radial_transverse(north: Array, east: Array, back_azimuth: float) -> tuple[Array, Array]:
    """R points away from the source, and T is R turned 90° clockwise."""
    radial, transverse = turning_matrix(back_azimuth + 180)[1:, 1:] @ np.array([north, east])
    return radial, transverse


def signed_angle(degrees: ArrayLike) -> Array:
    """The same angles, between -180° and 180°."""
    return 180 - (180 - np.asarray(degrees, float)) % 360
