"""A structured mesh of hexahedra, and the padding that absorbs.

The padding is a super-grid layer (Appelö & Colonius 2009): elements grow outward, and each damps what varies
along the outward axis, the short waves most. Waves that run along the layer are so left alone, and since the
damping is symmetric and only takes energy out, the solver stays reciprocal and stable.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lithoscope.adjoint.basis import DEGREE, MODES, NODES, WEIGHTS, cardinal
from lithoscope.core.arrays import Array

# These and the rates in `_padding` minimise the reflection of a scalar plane wave, over angles of 0-70°, speeds of
# 0.8-1.7 Vs and wavelengths of 1.5-30 elements. What is left is 1-2 %.
_FIRST_PADDING = 1.4
_LAST_PADDING = 0.83
OUTER_DASHPOT = 1.5

# A Rayleigh wave has all but died out this many wavelengths down.
_UNDAMPED_DEPTH = 0.8
_DOWNWARD_GROWTH = 1.3


@dataclass(frozen=True)
class Axis:
    """The elements along one direction. ``rates`` (element, Legendre mode) is the damping, in units of ρ Vs."""

    edges: Array
    rates: Array

    @property
    def count(self) -> int:
        return self.edges.size - 1

    @property
    def sizes(self) -> Array:
        return np.diff(self.edges)

    @property
    def local_to_point(self) -> Array:
        """The number of each element's points, (element, node)."""
        return DEGREE * np.arange(self.count)[:, None] + np.arange(DEGREE + 1)

    @property
    def points(self) -> Array:
        inner = self.edges[:-1, None] + self.sizes[:, None] * (NODES[:-1] + 1) / 2
        return np.append(inner, self.edges[-1])

    @property
    def local_weights(self) -> Array:
        return self.sizes[:, None] * WEIGHTS / 2

    @property
    def weights(self) -> Array:
        """The length that each point stands for."""
        return np.bincount(self.local_to_point.ravel(), self.local_weights.ravel())

    @property
    def damping(self) -> Array:
        """The matrix of each element that takes velocities to tractions."""
        return np.einsum("mi,em,mj->eij", MODES, self.rates, MODES)

    def locate(self, position: float) -> tuple[int, Array]:
        """The element that holds a position, and the weights of its five points there."""
        element = int(np.clip(np.searchsorted(self.edges, position, side="right") - 1, 0, self.count - 1))
        return element, cardinal(2 * (position - self.edges[element]) / self.sizes[element] - 1)


@dataclass(frozen=True)
class Mesh:
    """Axes in km east, north and down from the surface.

    ``elevation`` is in km at the points (east, north). Every column of elements is lifted by it whole.
    """

    east: Axis
    north: Axis
    down: Axis
    elevation: Array | None = None

    @property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        return self.east, self.north, self.down

    @property
    def elements(self) -> int:
        return math.prod(axis.count for axis in self.axes)

    @property
    def absorbing(self) -> bool:
        return bool(self.down.rates.any())


def horizontal_axis(start: float, end: float, size: float, wavelength: float, growth: float, tiles: int) -> Axis:
    """Elements of ``size`` that cover a range, between paddings for waves up to ``wavelength``.

    The range is widened until the elements divide evenly among ``tiles``.
    """
    sizes, rates = _padding(size, wavelength, growth)
    count = max(math.ceil((end - start) / size - 1e-9), 1)
    count += -(count + 2 * sizes.size) % tiles
    inner = (start + end) / 2 + size * (np.arange(count + 1) - count / 2)
    reach = np.cumsum(sizes)
    return Axis(
        np.concatenate([inner[0] - reach[::-1], inner, inner[-1] + reach]),
        np.concatenate([rates[::-1], np.zeros((count, DEGREE + 1)), rates]),
    )


def vertical_axis(edges: Array, wavelength: float, growth: float) -> Axis:
    """The layers between ``edges``, then thicker ones as far down as surface waves reach, then the padding."""
    sizes = list(np.diff(edges))
    size = max(sizes)
    while sum(sizes) < _UNDAMPED_DEPTH * wavelength:
        size *= _DOWNWARD_GROWTH
        sizes.append(size)
    padding, rates = _padding(size, wavelength, growth)
    return Axis(np.cumsum([0, *sizes, *padding]), np.concatenate([np.zeros((len(sizes), DEGREE + 1)), rates]))


def closed_axis(edges: Array) -> Axis:
    """Elements with free ends."""
    return Axis(edges, np.zeros((edges.size - 1, DEGREE + 1)))


def edges_following(interfaces: Sequence[float], bottom: float, size: float) -> Array:
    """Depths at most ``size`` apart, which follow every interface that leaves no element under half as thick."""
    kept = [0.0]
    for depth in interfaces:
        if depth - kept[-1] >= size / 2 and bottom - depth >= size / 2:
            kept.append(depth)
    parts = [
        np.linspace(top, base, max(math.ceil((base - top) / size - 1e-9), 1) + 1)[1:]
        for top, base in zip(kept, [*kept[1:], bottom], strict=True)
    ]
    return np.concatenate([[0.0], *parts])


def _padding(size: float, wavelength: float, growth: float) -> tuple[Array, Array]:
    first = _FIRST_PADDING * size
    last = max(_LAST_PADDING * wavelength, growth * first)
    sizes = np.geomspace(first, last, 1 + math.ceil(math.log(last / first, growth) - 1e-9))
    share, outer = sizes / last, sizes > first
    rates = [
        0.42 * share**2.5,
        0.09 + 0.38 * share**2,
        0.7 + 1.08 * share**2,
        np.where(outer, 5.5, 3.5),
        np.where(outer, 4.5, 3.0),
    ]
    return sizes, np.column_stack(rates)
