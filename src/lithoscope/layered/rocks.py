"""The scalings of ``scaling`` for notebooks: numbers, lists or arrays, checked. NaN stays NaN."""

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.layered import scaling


def brocher_vp(vs: ArrayLike) -> Array:
    """Vp of crustal rock from its Vs, both in km/s (Brocher 2005, eq. 9). Fitted for Vs up to 4.5 km/s.

    Examples
    --------
    >>> brocher_vp([1.0, 3.5]).round(2)
    array([2.46, 5.96])
    """
    return scaling.brocher_vp.py_func(_velocities("vs", vs))


def brocher_density(vp: ArrayLike) -> Array:
    """Density in g/cm³ on the Nafe-Drake curve (Brocher 2005, eq. 1). Fitted for Vp of 1.5 to 8.5 km/s.

    Examples
    --------
    >>> brocher_density([3.0, 6.0]).round(2)
    array([2.22, 2.72])
    """
    return scaling.brocher_density.py_func(_velocities("vp", vp))


def birch_density(vp: ArrayLike) -> Array:
    """Density in g/cm³ from Birch's law, Vp = 3.125 ρ - 2.40. Too light for sediments.

    Examples
    --------
    >>> birch_density([6.0, 8.0]).round(2)
    array([2.69, 3.33])
    """
    return scaling.birch_density.py_func(_velocities("vp", vp))


def mantle_density(vs: ArrayLike) -> Array:
    """Upper-mantle density after Hacker & Abers (2004): 3.42 g/cm³ at 4.5 km/s, and 0.01 more per 1 % of Vs.

    Examples
    --------
    >>> mantle_density([4.5, 4.59]).round(2)
    array([3.42, 3.44])
    """
    return scaling.mantle_density.py_func(_velocities("vs", vs))


def _velocities(name: str, given: ArrayLike) -> Array:
    values = np.asarray(given, dtype=float)
    wrong = (values < 0) | (values >= 20)
    if wrong.any():
        place = int(wrong.argmax())
        raise InputError(f"layer {place + 1}: {name} is {values.flat[place]:g}; give it in km/s, not m/s or negative")
    return values
