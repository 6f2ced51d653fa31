"""A stack of uniform layers over a half-space."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.layered import medium
from lithoscope.layered.validation import NAMES, checked_tables

# Flattening does not hold in the core, and no wave of up to 500 s reaches it.
_DEEPEST_SHELL = 2800.0
_CUTS = np.geomspace(104.0, _DEEPEST_SHELL + 100, 90) - 100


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
        given = (thickness, vp, vs, vsh, density, qp, qs)
        values, tables = checked_tables(given, many=False)
        self._adopt(given, values[0], tables[0])

    @classmethod
    def batch(
        cls,
        thickness: ArrayLike,
        vp: ArrayLike,
        vs: ArrayLike,
        density: ArrayLike,
        qp: ArrayLike | None = None,
        qs: ArrayLike | None = None,
        vsh: ArrayLike | None = None,
    ) -> list["LayeredModel"]:
        """Many models at once, from arrays with a row per model. A flat list is shared by all.

        Examples
        --------
        >>> len(LayeredModel.batch([[30, 0], [35, 0], [40, 0]], [6.3, 8.1], [3.6, 4.5], [2.8, 3.35]))
        3
        """
        given = (thickness, vp, vs, vsh, density, qp, qs)
        values, tables = checked_tables(given, many=True)
        models = [cls.__new__(cls) for _ in tables]
        for model, columns, table in zip(models, values, tables, strict=True):
            model._adopt(given, columns, table)
        return models

    def _adopt(self, given: tuple[ArrayLike | None, ...], values: Array, table: Array) -> None:
        for column, name in enumerate(NAMES):
            self.__dict__[name] = None if given[column] is None else values[column]
        self.__dict__["_layers"] = table

    @cached_property
    def _shells(self) -> tuple[Array, Array]:
        """The layers cut into thin shells, and the layer that each shell came from.

        A uniform shell flattens into a gradient, and so does the half-space, which fills the sphere.
        """
        tops = np.concatenate([[0.0], np.cumsum(self.thickness[:-1])])
        tops = tops[tops < _CUTS[-1]]
        edges = np.concatenate([tops, _CUTS])
        order = np.argsort(edges, kind="stable")
        edges, parents = edges[order], np.cumsum(order < tops.size) - 1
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


def one_model(model: object) -> LayeredModel:
    """The argument, if it is a model."""
    if not isinstance(model, LayeredModel):
        raise InputError(f"model is a {type(model).__name__}; make one with LayeredModel(thickness, vp, vs, density)")
    return model


def many_models(models: Sequence[LayeredModel]) -> list[LayeredModel]:
    """The argument, if it is a sequence of models."""
    return [one_model(model) for model in (models if np.iterable(models) else [models])]
