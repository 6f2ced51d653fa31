"""Phase velocity, group velocity and ellipticity of surface waves."""

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.jit import jit
from lithoscope.layered.medium import LOVE, RAYLEIGH
from lithoscope.layered.model import LayeredModel
from lithoscope.layered.roots import ELLIPTICITY, GROUP, PHASE, curve_table, solve_curves

_WAVES = {"rayleigh": RAYLEIGH, "love": LOVE}
_TOLERANCE = 1e-7


def phase_velocity(
    model: LayeredModel, periods: ArrayLike, wave: str = "rayleigh", mode: int = 0, spherical: bool = False
) -> Array:
    """Phase velocity in km/s, and NaN where the mode does not exist.

    Parameters
    ----------
    model
        The layers. With Q, their velocities change with period.
    periods : s
        In any order. The result has the same shape.
    wave : "rayleigh" or "love"
    mode
        0 is the fundamental, 1 the first overtone.
    spherical
        Take the layers as shells of a sphere of radius 6371 km.

    Examples
    --------
    >>> crust = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.35])
    >>> phase_velocity(crust, [10, 40]).round(2)
    array([3.33, 3.92])
    """
    return _curve(model, periods, wave, mode, spherical, PHASE)


def group_velocity(
    model: LayeredModel, periods: ArrayLike, wave: str = "rayleigh", mode: int = 0, spherical: bool = False
) -> Array:
    """Group velocity dω/dk in km/s. The arguments are those of `phase_velocity`.

    With Q it includes the frequency dependence of the moduli, as a seismogram does.
    """
    return _curve(model, periods, wave, mode, spherical, GROUP)


def ellipticity(model: LayeredModel, periods: ArrayLike, mode: int = 0, spherical: bool = False) -> Array:
    """Rayleigh-wave H/V: positive when retrograde, negative when prograde. Under water, at the sea floor.

    The arguments are those of `phase_velocity`.
    """
    return _curve(model, periods, "rayleigh", mode, spherical, ELLIPTICITY)


def _curve(model: LayeredModel, periods: ArrayLike, wave: str, mode: int, spherical: bool, row: int) -> Array:
    if wave not in _WAVES:
        raise InputError(f"wave is {wave!r}; it must be 'rayleigh' or 'love'")
    if not isinstance(mode, int | np.integer) or mode < 0:
        raise InputError(f"mode is {mode!r}; it must be 0 for the fundamental, or a higher whole number")
    periods = np.asarray(periods, dtype=float)
    sound = (periods > 0) & (periods < np.inf)
    if not sound.all():
        place = int(sound.argmin())
        raise InputError(f"period {place + 1} is {periods.flat[place]:g}; periods must be positive and finite")
    layers = model._medium(_WAVES[wave], spherical)
    return _in_given_order(layers, _WAVES[wave], int(mode), periods.ravel(), row).reshape(periods.shape)


@jit
def _in_given_order(layers: Array, wave: int, mode: int, periods: Array, row: int) -> Array:
    order = np.argsort(periods)
    table = curve_table(periods[order])
    solve_curves(layers, wave, mode, table, row == GROUP, row == ELLIPTICITY, _TOLERANCE)
    result = np.empty(periods.size)
    for column in range(periods.size):
        result[order[column]] = table[row, column]
    return result
