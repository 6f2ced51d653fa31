"""A stack of uniform layers over a half-space."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.layered import medium

# Flattening does not hold in the core, and no wave of up to 500 s reaches it.
_DEEPEST_SHELL = 2800.0
_NAMES = ("thickness", "vp", "vs", "density", "qp", "qs", "vsh")


@dataclass(frozen=True, init=False, eq=False)
class LayeredModel:
    """Uniform layers, from the top down. The last is the half-space, whatever its thickness.

    Parameters
    ----------
    thickness : km
    vp, vs : km/s
        With Q, the velocities at 1 s. ``vs = 0`` in the top layers is water.
    density : g/cm³
    qp, qs : optional
        Quality factors, per layer or one for all. ``inf`` is elastic. With ``qs`` alone, all loss is in shear.
    vsh : km/s, optional
        Velocity of horizontally polarised shear waves. ``vs`` is then Vsv, and only Love waves feel ``vsh``.

    Raises
    ------
    ValueError
        If a value is impossible, or looks like another unit. The message counts layers from 1 at the top.

    Examples
    --------
    >>> LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.35]).vs
    array([3.6, 4.5])
    """

    thickness: Array
    vp: Array
    vs: Array
    density: Array
    qp: Array | None
    qs: Array | None
    vsh: Array | None
    _layers: Array = field(repr=False)

    def __init__(
        self,
        thickness: ArrayLike,
        vp: ArrayLike,
        vs: ArrayLike,
        density: ArrayLike,
        qp: ArrayLike | None = None,
        qs: ArrayLike | None = None,
        vsh: ArrayLike | None = None,
    ) -> None:
        given = dict(zip(_NAMES, (thickness, vp, vs, density, qp, qs, vsh), strict=True))
        columns = _as_columns({name: value for name, value in given.items() if value is not None})
        _check_values(columns)
        for name in _NAMES:
            object.__setattr__(self, name, columns.get(name))
        object.__setattr__(self, "_layers", _layer_table(columns))

    @cached_property
    def _shells(self) -> tuple[Array, Array]:
        """The layers cut into thin shells, and the layer that each shell came from.

        A uniform shell flattens into a gradient, and so does the half-space, which fills the sphere.
        """
        tops = np.concatenate([[0.0], np.cumsum(self.thickness[:-1])])
        cuts = np.concatenate([[0.0], np.geomspace(104.0, _DEEPEST_SHELL + 100, 90) - 100])
        edges = np.union1d(tops[tops < cuts[-1]], cuts)
        parents = np.searchsorted(tops, edges, side="right") - 1
        shells = self._layers[parents]
        shells[:, medium.THICKNESS] = np.append(np.diff(edges), 0.0)
        return shells, parents

    def _medium(self, wave: int, spherical: bool) -> Array:
        if not spherical:
            return self._layers
        shells, _ = self._shells
        flat = np.empty_like(shells)
        medium.flatten(shells, wave, flat)
        return flat


def _as_columns(given: dict[str, ArrayLike]) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    for name, value in given.items():
        try:
            column = np.array(value, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a list of numbers, one per layer") from None
        if column.ndim != 1 or column.size == 0:
            raise InputError(f"{name} has shape {column.shape}; give a flat list with one value per layer")
        count = columns.get("thickness", column).size
        if name in ("qp", "qs") and np.ndim(value) == 0:
            column = np.repeat(column, count)
        if column.size != count:
            raise InputError(
                f"layer {min(count, column.size) + 1}: the lengths differ, as thickness has {count} values and "
                f"{name} has {column.size}; give one per layer, the half-space included"
            )
        column.flags.writeable = False
        columns[name] = column
    return columns


def _check_values(columns: dict[str, Array]) -> None:
    def require(name: str, sound: Array, cure: str) -> None:
        if not sound.all():
            layer = int(sound.argmin())
            value = columns[name][layer]
            raise InputError(f"layer {layer + 1}: {name} is {'NaN' if np.isnan(value) else f'{value:g}'}; {cure}")

    thickness, vp, vs, density = (columns[name] for name in _NAMES[:4])
    solid = vs > 0
    half_space = np.arange(vs.size) == vs.size - 1
    for name, column in columns.items():
        require(name, column == column, "every value must be a number")
    require("thickness", thickness >= 0, "a thickness cannot be negative")
    require("vp", vp > 0, "velocities must be positive")
    require("vs", vs >= 0, "velocities cannot be negative")
    for name in ("vp", "vs", "vsh"):
        if name in columns:
            require(name, columns[name] < 20, "that looks like m/s, so divide by 1000 for km/s")
    require("density", density > 0, "densities must be positive")
    require("density", density < 25, "that looks like kg/m³, so divide by 1000 for g/cm³")
    require("thickness", (thickness <= medium.EARTH_RADIUS) | half_space, "that looks like m, so give km")
    require("vs", 4 * vs * vs < 3 * vp * vp, "that is too high for its vp: a solid's Vs is under 0.866 Vp")
    require("vs", solid == np.logical_or.accumulate(solid), "water cannot lie below rock, only on top")
    require("vs", solid | ~half_space, "the half-space must be rock, not water")
    if "vsh" in columns:
        vsh = columns["vsh"]
        require("vsh", np.where(solid, vsh > 0, vsh == 0), "it must be positive in rock and 0 in water")
        require("vsh", vsh < vp, "that is too high for its vp")
    for name in ("qp", "qs"):
        if name in columns:
            sound = (columns[name] >= 2) | (~solid & (columns[name] == 0))
            require(name, sound, "give Q itself, at least 2, not 1/Q; inf means no attenuation")


def _layer_table(columns: dict[str, Array]) -> Array:
    vp, vs = columns["vp"], columns["vs"]
    layers = np.zeros((vs.size, medium.COLUMNS))
    layers[:-1, medium.THICKNESS] = columns["thickness"][:-1]
    layers[:, medium.VP], layers[:, medium.VS] = vp, vs
    layers[:, medium.VSH] = columns.get("vsh", vs)
    layers[:, medium.DENSITY] = columns["density"]
    if "qs" in columns:
        np.divide(1 / np.pi, columns["qs"], out=layers[:, medium.S_LOSS], where=vs > 0)
        layers[:, medium.P_LOSS] = 4 / 3 * (vs / vp) ** 2 * layers[:, medium.S_LOSS]
    if "qp" in columns:
        np.divide(1 / np.pi, columns["qp"], out=layers[:, medium.P_LOSS], where=columns["qp"] > 0)
    return layers
