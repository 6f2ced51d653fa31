"""Phase velocity, group velocity and ellipticity of surface waves."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.jit import jit
from lithoscope.layered.derivatives import exact_group
from lithoscope.layered.medium import LOVE, RAYLEIGH
from lithoscope.layered.model import LayeredModel, many_models
from lithoscope.layered.roots import ELLIPTICITY, GROUP, PHASE, curve_table, solve_curves

Models = LayeredModel | Sequence[LayeredModel]

_WAVES = {"rayleigh": RAYLEIGH, "love": LOVE}
_TOLERANCE = 1e-7
# Where modes crowd together, the slope changes much faster than the root.
_GROUP_TOLERANCE = 1e-11


def phase_velocity(
    model: Models, periods: ArrayLike, wave: str = "rayleigh", mode: int = 0, spherical: bool = False
) -> Array:
    """Phase velocity in km/s, and NaN where the mode does not exist.

    Parameters
    ----------
    model
        The layers. With Q, their velocities change with period. A list of models gives a row for each.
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
    array([3.33, 3.94])
    """
    return _curve(model, periods, wave, mode, spherical, PHASE)


def group_velocity(
    model: Models, periods: ArrayLike, wave: str = "rayleigh", mode: int = 0, spherical: bool = False
) -> Array:
    """Group velocity dω/dk in km/s. The arguments are those of `phase_velocity`.

    With Q it includes the frequency dependence of the moduli, as a seismogram does.
    """
    return _curve(model, periods, wave, mode, spherical, GROUP)


def ellipticity(model: Models, periods: ArrayLike, mode: int = 0, spherical: bool = False) -> Array:
    """Rayleigh-wave H/V: positive when retrograde, negative when prograde. Under water, at the sea floor.

    The arguments are those of `phase_velocity`.
    """
    return _curve(model, periods, "rayleigh", mode, spherical, ELLIPTICITY)


def checked_request(periods: ArrayLike, wave: str, mode: int) -> tuple[Array, int, int]:
    """The periods, wave and mode as the solvers take them."""
    if wave not in _WAVES:
        raise InputError(f"wave is {wave!r}; it must be 'rayleigh' or 'love'")
    if not isinstance(mode, (int, np.integer)) or mode < 0:
        raise InputError(f"mode is {mode!r}; it must be 0 for the fundamental, or a higher whole number")
    try:
        periods = np.asarray(periods, dtype=float)
    except (TypeError, ValueError):
        raise InputError("periods must be numbers, in s") from None
    # A copy, so that read-only arrays do not need a second compilation.
    place = _first_unsound(periods.flatten())
    if place >= 0:
        raise InputError(f"period {place + 1} is {periods.flat[place]:g}; periods must be positive, from 1e-6 to 1e9 s")
    return periods, _WAVES[wave], int(mode)


@jit
def _first_unsound(periods: Array) -> int:
    for place in range(periods.size):
        if not 1e-6 <= periods[place] <= 1e9:
            return place
    return -1


def _curve(model: Models, periods: ArrayLike, wave: str, mode: int, spherical: bool, row: int) -> Array:
    periods, kind, mode = checked_request(periods, wave, mode)
    order = periods.argsort(axis=None)
    blank = curve_table(periods.ravel()[order])
    single = isinstance(model, LayeredModel)
    models = [model] if isinstance(model, LayeredModel) else many_models(model)
    result = np.empty((len(models), periods.size))
    for index, each in enumerate(models):
        table = blank.copy()
        fill_row(
            each._medium(kind, spherical), kind, mode, table, row, _GROUP_TOLERANCE if row == GROUP else _TOLERANCE
        )
        result[index][order] = table[row, : periods.size]
    return result.reshape(periods.shape if single else (len(models), *periods.shape))


def fill_row(layers: Array, wave: int, mode: int, table: Array, row: int, tolerance: float) -> None:
    """Solve a curve table for its phase velocities and this row."""
    solve_curves(layers, wave, mode, table, False, row == ELLIPTICITY, tolerance)
    if row == GROUP:
        exact_group(layers, wave, table)
