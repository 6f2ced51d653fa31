"""From velocities at any depths to stiffnesses at the mesh's points.

Whatever is finer than an element is homogenised: thin layers act on long waves as a transversely isotropic solid
(Backus 1962). Each average is weighted with its point's Lagrange polynomial, so that an interface inside an
element keeps its depth.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lithoscope.adjoint.basis import DEGREE, WEIGHTS, cardinal
from lithoscope.adjoint.mesh import Axis, Mesh
from lithoscope.core.arrays import Array

_GAUSS = np.polynomial.legendre.leggauss(3)
# How far an average may fall below the least value that it averages.
_UNDERSHOOT = 0.7
_COLUMNS_AT_ONCE = 2048


@dataclass(frozen=True)
class Columns:
    """Values on (column, knot), linear between the knots and constant beyond. A repeated depth is an interface."""

    depth: Array
    vs: Array
    vp: Array
    density: Array
    vsh: Array | None = None


class Medium(NamedTuple):
    """Density, Love's five moduli and the bulk modulus, each on (east, north, layer, node)."""

    density: Array
    a: Array
    c: Array
    f: Array
    l: Array  # noqa: E741
    n: Array
    bulk: Array

    def changed(self, vs: Array, bulk_sound: Array, density: Array) -> "Medium":
        """The medium after changes in the logarithms of Vs, bulk sound speed and density."""
        shear = np.exp(density + 2 * vs, dtype=np.float32)
        bulk = self.bulk * np.exp(density + 2 * bulk_sound, dtype=np.float32)
        a, c, f = (bulk + shear * (modulus - self.bulk) for modulus in (self.a, self.c, self.f))
        return Medium(self.density * np.exp(density, dtype=np.float32), a, c, f, shear * self.l, shear * self.n, bulk)


def homogenise(columns: Columns, down: Axis) -> Array:
    """Backus's seven averages, on (average, column, layer, node). They may be interpolated between columns."""
    averages = np.empty((7, len(columns.vs), down.count, DEGREE + 1), np.float32)
    for layer in range(down.count):
        depths, sharp, positive = _quadrature(columns.depth, *down.edges[layer : layer + 2])
        sample = linear_weights(columns.depth, depths).T.toarray()
        for first in range(0, len(columns.vs), _COLUMNS_AT_ONCE):
            some = slice(first, first + _COLUMNS_AT_ONCE)
            fields = columns.vs, columns.vs if columns.vsh is None else columns.vsh, columns.vp, columns.density
            values = _to_be_averaged(*(field[some] @ sample for field in fields))
            averages[:, some, layer] = _bounded(values @ sharp, values @ positive, _UNDERSHOOT * values.min(axis=-1))
    return averages


def medium_on(mesh: Mesh, averages: Array, interpolation: sparse.csr_array) -> Medium:
    """The medium at the points (east, north) to which ``interpolation`` takes the columns."""
    shape = (mesh.east.points.size, mesh.north.points.size, *averages.shape[2:])
    weights = interpolation.astype(np.float32)
    density, over_c, over_l, over_bulk, n, plane, coupling = (
        (weights @ average.reshape(len(average), -1)).reshape(shape) for average in averages
    )
    f = coupling / over_c
    return Medium(density, plane + n + coupling * f, 1 / over_c, f, 1 / over_l, n, 1 / over_bulk)


def linear_weights(knots: Array, positions: Array) -> sparse.csr_array:
    """The matrix of linear interpolation, constant beyond the ends."""
    return _matrix(*_neighbours(knots, positions), knots.size)


def bilinear_weights(rows: Array, columns: Array, row_of: Array, column_of: Array) -> sparse.csr_array:
    """The same from a grid, whose nodes are numbered row by row, to scattered places."""
    (row, along), (column, across) = _neighbours(rows, row_of.ravel()), _neighbours(columns, column_of.ravel())
    nodes, shares = row[:, :, None] * columns.size + column[:, None], along[:, :, None] * across[:, None]
    return _matrix(nodes.reshape(-1, 4), shares.reshape(-1, 4), rows.size * columns.size)


def _neighbours(knots: Array, positions: Array) -> tuple[Array, Array]:
    place = np.interp(positions, knots, np.arange(knots.size))
    before = place.astype(int)
    share = place - before
    return np.column_stack([before, np.minimum(before + 1, knots.size - 1)]), np.column_stack([1 - share, share])


def _matrix(nodes: Array, shares: Array, count: int) -> sparse.csr_array:
    rows = np.repeat(np.arange(len(nodes)), nodes.shape[1])
    return sparse.csr_array((shares.ravel(), (rows, nodes.ravel())), (len(nodes), count))


def _quadrature(knots: Array, top: float, base: float) -> tuple[Array, Array, Array]:
    """Depths in a layer, and two sets of weights (depth, node): Lagrange's, and plain means over each node's share."""
    shares = top + (base - top) * np.cumsum([0, *WEIGHTS]) / 2
    cuts = np.union1d(shares, knots[(knots > top) & (knots < base)])
    halves = np.diff(cuts)[:, None] / 2
    depths, lengths = (cuts[:-1, None] + halves * (1 + _GAUSS[0])).ravel(), (halves * _GAUSS[1]).ravel()
    scale = lengths[:, None] / np.diff(shares)
    inside = (depths[:, None] >= shares[:-1]) & (depths[:, None] < shares[1:])
    return depths, scale * cardinal(2 * (depths - top) / (base - top) - 1), scale * inside


def _to_be_averaged(vs: Array, vsh: Array, vp: Array, density: Array) -> Array:
    """All but the last must stay positive, and then so does the elastic energy."""
    shear, n, c = density * vs**2, density * vsh**2, density * vp**2
    f = c - 2 * shear
    return np.array([density, 1 / c, 1 / shear, 1 / (c - 4 / 3 * shear), n, c - f**2 / c - n, f / c])


def _bounded(sharp: Array, positive: Array, least: Array) -> Array:
    """Lagrange's averages, moved toward the plain ones where a strong contrast would take them too low."""
    with np.errstate(divide="ignore", invalid="ignore"):
        allowed = np.where(sharp < least[..., None], (positive - least[..., None]) / (positive - sharp), 1)
    return positive + allowed[:-1].min(axis=(0, 2))[:, None] * (sharp - positive)
