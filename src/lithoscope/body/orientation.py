"""A sensor's orientation from the particle motion of teleseismic P waves (after Niu & Li 2011)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.body.rotation import signed_angle, simplest_fault
from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.stretches import cheapest_stretches, robust_spread

# Structure near a station bends P waves by about this many degrees, and alike for all events of one sector.
_BENDING, _SECTOR = 4.0, 30.0
_ANGLES = np.arange(0, 360, 2.0)
# In log-likelihood, of which one clear P wave gives 5 or 6 against an angle that is far off.
_COST_OF_CHANGE, _COST_OF_MIRROR = 13.0, 7.0
_SMALLEST_CHANGE = 10.0
_RIGHT_HANDED, _LEFT_HANDED, _ERRATIC = range(3)


class Orientation(NamedTuple):
    """A sensor's state over ``events``, a slice of the measurements. Angles are in degrees.

    ``scatter`` is that of single events. ``wiring_tested`` is false where all back azimuths lie near one line, so
    that a wiring fault would pass for a rotation.
    """

    events: slice
    misorientation: float
    sigma: float
    wiring: str
    scatter: float
    wiring_tested: bool


def p_wave_direction(vertical: ArrayLike, north: ArrayLike, east: ArrayLike) -> tuple[float, float]:
    """The back azimuth that a P wave's motion points to, and how well that motion keeps to one line.

    A P wave moves the ground up and away from the source together. So the horizontal motion that is in phase
    with the vertical gives the direction over the full circle, and noise on the horizontals does not bias it.

    Parameters
    ----------
    vertical, north, east
        A window about the P wave, band-passed.

    Returns
    -------
    back_azimuth : degrees
    coherence : 0 to 1

    Examples
    --------
    >>> pulse = np.array([0.0, 1.0, -0.5])
    >>> [round(value, 3) for value in p_wave_direction(pulse, 0 * pulse, 0.4 * pulse)]
    [270.0, 1.0]
    """
    if not np.shape(vertical) == np.shape(north) == np.shape(east):
        raise InputError("vertical, north and east differ in length; cut them to the same times")
    up, horizontal = np.asarray(vertical, float), np.array([north, east], float)
    away = horizontal @ up
    energy = (up @ up) * np.sum(horizontal**2)
    if not energy > 0:
        return np.nan, 0.0
    return float(np.degrees(np.arctan2(-away[1], -away[0])) % 360), float(np.hypot(*away) / np.sqrt(energy))


def direction_error(coherence: Array) -> Array:
    """Degrees by which noise moves a direction, in a window that holds about six independent samples."""
    return np.degrees(np.sqrt(np.maximum(1 / coherence**2 - 1, 0) / 12))


def sensor_orientation(back_azimuth: ArrayLike, measured: ArrayLike, error: ArrayLike = 0.0) -> list[Orientation]:
    """A sensor's misorientation and wiring, for each stretch of time in which they hold.

    A turned sensor shifts all directions alike. Swapped horizontals, or one reversed, mirror them.

    Parameters
    ----------
    back_azimuth, measured : degrees
        Each event's true back azimuth and the one from `p_wave_direction`, in order of time.
    error : degrees
        The error that noise causes in each.

    Returns
    -------
    list of Orientation
        With ``events`` (a slice), ``misorientation`` (true azimuth minus declared), ``sigma``, ``wiring`` and
        ``scatter``. `correct_orientation` takes the misorientation and the wiring.

    Examples
    --------
    >>> (found,) = sensor_orientation([10, 100, 200, 320], [34, 124, 224, 344])
    >>> round(found.misorientation), found.wiring
    (-24, 'normal')
    """
    true, seen = np.asarray(back_azimuth, float), np.asarray(measured, float)
    if true.ndim != 1 or true.shape != seen.shape or not true.size or not np.isfinite([true, seen]).all():
        raise InputError("back_azimuth and measured must be finite, and one of each is needed for every event")
    width = np.hypot(_BENDING + 1, np.broadcast_to(error, true.shape))
    # The azimuth of the north channel, if the pair is right-handed and if it is left-handed.
    angles = np.array([true - seen, true + seen])
    costs = np.hstack([*(_cost(each, width) for each in angles), np.zeros((true.size, 1))])
    entry = np.repeat([0, _COST_OF_MIRROR, _COST_OF_MIRROR], [_ANGLES.size, _ANGLES.size, 1])
    stretches = [(span, state // _ANGLES.size) for span, state in cheapest_stretches(costs, _COST_OF_CHANGE, entry)]
    while True:
        found = [_estimate(span, kind, angles, true, width) for span, kind in stretches]
        alike = [
            stretches[index][1] == stretches[index + 1][1] and _alike(*pair)
            for index, pair in enumerate(pairwise(found))
        ]
        if not any(alike):
            return found
        index = alike.index(True)
        joined = slice(stretches[index][0].start, stretches[index + 1][0].stop)
        stretches[index : index + 2] = [(joined, stretches[index][1])]


def _cost(angles: Array, width: Array) -> Array:
    """The wrapped Cauchy distribution, whose tails forgive an outlier, over the uniform one."""
    radius = np.exp(-np.radians(width))[:, None]
    return np.log((1 + radius**2 - 2 * radius * np.cos(np.radians(angles[:, None] - _ANGLES))) / (1 - radius**2))


def _alike(one: Orientation, other: Orientation) -> bool:
    limit = max(_SMALLEST_CHANGE, 3 * np.hypot(one.sigma, other.sigma))
    return one.wiring == other.wiring and bool(abs(signed_angle(one.misorientation - other.misorientation)) < limit)


def _estimate(span: slice, kind: int, both_hands: Array, back_azimuth: Array, width: Array) -> Orientation:
    angles, back_azimuth, width = both_hands[int(kind == _LEFT_HANDED), span], back_azimuth[span], width[span]
    centre = _ANGLES[_cost(angles, width).sum(axis=0).argmin()]
    sectors = (back_azimuth % 360 // _SECTOR).astype(int)
    # A crowded sector repeats its own bending, so it counts for less than its number.
    weights = 1 / (width**2 + _BENDING**2 * (np.bincount(sectors)[sectors] - 1))
    for _ in range(5):
        residuals = signed_angle(angles - centre)
        shares = weights * np.maximum(1 - (residuals / 4.7 / np.maximum(width, robust_spread(residuals))) ** 2, 0) ** 2
        shares /= shares.sum()
        centre += shares @ residuals
    residuals = signed_angle(angles - centre)
    scatter = robust_spread(residuals)
    noise = np.sum(shares**2 * np.maximum(width**2 - _BENDING**2, scatter**2))
    sigma = float(np.sqrt(noise + _BENDING**2 * np.sum(np.bincount(sectors, shares) ** 2)))
    other_hand = _cost(both_hands[int(kind != _LEFT_HANDED), span], width).sum(axis=0).min()
    tested = bool(other_hand - _cost(angles, width).sum(axis=0).min() > 3)
    angle, wiring = simplest_fault(float(centre)) if kind == _LEFT_HANDED else (float(signed_angle(centre)), "normal")
    return Orientation(span, angle, sigma, wiring, max(scatter, 90.0) if kind == _ERRATIC else scatter, tested)
