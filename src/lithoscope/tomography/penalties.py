"""What a map pays for roughness, in s², as a matrix on the fractional change of slowness at the nodes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import KM_PER_DEGREE
from lithoscope.tomography.mesh import Mesh

# Barmin's program sums roughness over cells of 2°, whatever its grid, and so its weights do not depend on the grid.
_UNIT_AREA = (2 * KM_PER_DEGREE) ** 2
_DENSITY_DECAY = 0.147


class Penalty(NamedTuple):
    """A sparse matrix or, where that would be dense, a ``product`` with it and a ``matrix`` that is roughly like it."""

    matrix: sparse.csr_array
    product: Callable[[Array], Array] | None = None

    def times(self, fields: Array) -> Array:
        """The product with fields on (unknown, field)."""
        return self.product(fields) if self.product else self.matrix @ fields


def joined(penalties: Sequence[Penalty]) -> Penalty:
    """The penalty on several sets of unknowns, one after another."""
    matrix = sparse.block_diag([penalty.matrix for penalty in penalties], format="csr")
    if not any(penalty.product for penalty in penalties):
        return Penalty(matrix)
    cuts = np.cumsum([penalty.matrix.shape[0] for penalty in penalties])[:-1]
    return Penalty(matrix, lambda x: np.vstack([*map(Penalty.times, penalties, np.split(x, cuts))]))


def field_precision(mesh: Mesh, reach: float) -> sparse.csr_array:
    """The inverse covariance of a Whittle-Matérn field of unit variance: ∫ (m/reach² - ∇²m)² reach²/4π.

    Lindgren et al. (2011), eq. 2 with α = 2. Its correlation falls to 0.6 at ``reach`` km.
    """
    rows, columns = mesh.grid.shape
    along, across = (sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n)) for n in (columns, rows))
    narrowing = mesh.narrowing
    between = sparse.diags_array((narrowing[1:] + narrowing[:-1]) / 2)
    stiffness = sparse.kron(sparse.diags_array(1 / narrowing), along.T @ along)
    stiffness += sparse.kron(across.T @ between @ across, sparse.eye_array(columns))
    operator = stiffness + sparse.diags_array(mesh.areas() / reach**2)
    return sparse.csr_array(operator @ sparse.diags_array(reach**2 / (4 * np.pi * mesh.areas())) @ operator)


def weight_per_smoothing(length: float, reach: float) -> float:
    """The weight of `field_precision` that has the roughness term of `barmin_penalty` with a smoothing of 1.

    A field's distance from its Gaussian mean tends to -length² ∇²m / 2 as the length shrinks.
    """
    return np.pi * length**4 / (_UNIT_AREA * reach**2)


def barmin_penalty(mesh: Mesh, smoothing: float, length: float, damping: Array) -> Penalty:
    """smoothing² ∫ (m - its Gaussian mean)², plus the ``damping`` of each node (Barmin et al. 2001)."""
    weights = (smoothing**2 * mesh.areas() / _UNIT_AREA)[:, None]

    def product(fields: Array) -> Array:
        rough = weights * (fields - mesh.blur(fields, length))
        return rough - mesh.blur(rough, length) + damping[:, None] * fields

    return Penalty(sparse.diags_array(0.5 * weights[:, 0] + damping, format="csr"), product)


def density_damping(mesh: Mesh, crossings: Array, sensitivity: float, weight: float, length: float) -> Array:
    """Barmin's pull towards the mean, which fades where paths are many.

    ``crossings`` is the km of ray per km², and ``sensitivity`` the mean diagonal of the normal equations.
    """
    paths_nearby = 2.55 * KM_PER_DEGREE * mesh.blur(crossings, length)
    return weight * sensitivity * np.exp(-_DENSITY_DECAY * paths_nearby)
