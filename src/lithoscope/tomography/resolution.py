"""What the paths can see: variances, resolution kernels, density and azimuths, and test patterns."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import MEAN_RADIUS
from lithoscope.tomography.mesh import Mesh
from lithoscope.tomography.rays import Rays
from lithoscope.tomography.solver import Solver

_WIDTHS = 16
_VALUES_AT_ONCE = 500_000


class Appraisal(NamedTuple):
    """At some places: the diagonal of the inverse normal matrix, and the resolution in km."""

    variance: Array
    resolution: Array


def appraise(solver: Solver, mesh: Mesh, first: int, places: Array, freedom: float, teeth: int = 12) -> Appraisal:
    """Appraise the field whose unknowns start at ``first``, from columns of the inverse normal matrix.

    Large systems are probed with combs of spikes, ``teeth`` squared of them. The spikes of one comb lie several
    resolution lengths apart, which the field's degrees of ``freedom`` tell, so one solution serves them all.
    """
    rows, columns = mesh.grid.shape
    block = slice(first, first + mesh.grid.size)
    seen = np.count_nonzero(solver.diagonal[block])
    stride = 1 if solver.direct else int(np.ceil(5 * np.sqrt(seen / max(freedom, 1)) / teeth))
    stride = min(stride, max(min(rows, columns) // 4, 1))
    lattice_rows, lattice_columns = (np.unique(np.r_[np.arange(0, n, stride), n - 1]) for n in (rows, columns))
    to_places = mesh.interpolation(places) @ sparse.kron(_linear(lattice_rows), _linear(lattice_columns), format="csr")
    probed = np.unique(to_places.indices)
    row, column = np.divmod(probed, lattice_columns.size)
    comb = np.arange(probed.size) if solver.direct else row % teeth * teeth + column % teeth
    comb = np.unique(comb, return_inverse=True)[1]
    row, column = lattice_rows[row], lattice_columns[column]
    nodes = row * columns + column

    # Random signs keep what leaks from one spike to the next from adding up.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], nodes.size)
    spikes = np.zeros((solver.diagonal.size, comb.max() + 1))
    spikes[first + nodes, comb] = signs
    responses = solver.solve(spikes, tolerance=1e-2)
    least = 1 / (solver.diagonal + solver.penalty.matrix.diagonal())[first + nodes]
    variance = np.maximum(signs * responses[first + nodes, comb], least)
    # A row of the resolution matrix I - H⁻¹Q.
    kernels = (spikes - solver.penalty.times(responses))[block]
    reach = max(rows, columns) if solver.direct else (teeth * stride - 1) // 2
    resolution = _gaussian_widths(mesh, kernels, comb, signs, row, column, reach)
    to_places = to_places[:, probed]
    return Appraisal(np.exp(to_places @ np.log(variance)), np.exp(to_places @ np.log(resolution)))


def _linear(lattice: Array) -> sparse.csr_array:
    """Linear interpolation from some whole numbers to all that lie among them."""
    every = np.arange(lattice[-1] + 1)
    return sparse.csr_array(np.array([np.interp(every, lattice, spike) for spike in np.eye(lattice.size)]).T)


def _gaussian_widths(
    mesh: Mesh, kernels: Array, comb: Array, signs: Array, row: Array, column: Array, reach: int
) -> Array:
    """Twice the standard deviation, in km, of the Gaussian that best fits each kernel within ``reach`` nodes."""
    rows, columns = mesh.grid.shape
    north, east = (np.arange(-min(reach, n - 1), min(reach, n - 1) + 1) for n in (rows, columns))
    widths = mesh.step * np.geomspace(0.5, max(reach, 1), _WIDTHS)
    kernels = kernels.reshape(rows, columns, -1)
    scores = []
    for part in np.array_split(np.arange(row.size), row.size * north.size * east.size // _VALUES_AT_ONCE + 1):
        at_row, at_column = row[part, None] + north, column[part, None] + east
        window = kernels[
            at_row.clip(0, rows - 1)[:, :, None], at_column.clip(0, columns - 1)[:, None], comb[part, None, None]
        ]
        # The Gaussian is a product of two, each on (node, width, offset), and is zero off the mesh.
        down = np.exp(-0.5 * (mesh.step * north / widths[:, None]) ** 2) * ((at_row >= 0) & (at_row < rows))[:, None]
        offsets = mesh.step * mesh.narrowing[row[part], None, None] * east
        across = np.exp(-0.5 * (offsets / widths[:, None]) ** 2) * ((at_column >= 0) & (at_column < columns))[:, None]
        overlap = signs[part, None] * np.sum(down @ window * across, axis=2)
        scores.append(overlap / np.sqrt(np.sum(down**2, axis=2) * np.sum(across**2, axis=2)))
    score = np.concatenate(scores)
    best = score.argmax(axis=1)
    before, peak, after = (score[np.arange(row.size), np.clip(best + step, 0, _WIDTHS - 1)] for step in (-1, 0, 1))
    vertex = best + 0.5 * (after - before) / (2 * peak - before - after + 1e-300)
    return 2 * np.exp(np.interp(vertex, np.arange(_WIDTHS), np.log(widths)))


def azimuthal_cover(rays: Rays, kept: Array, places: Array) -> tuple[Array, Array]:
    """At places: the paths that cross a cell of the azimuthal mesh, and how evenly they point, from 0 to 1."""
    assert rays.azimuthal_mesh
    mesh, first = rays.azimuthal_mesh, rays.mesh.grid.size
    size = mesh.grid.size
    sums = np.zeros((5, size))
    for paths in np.array_split(np.flatnonzero(kept), rays.matrix.nnz // (4 * _VALUES_AT_ONCE) + 1):
        matrix = rays.matrix[paths]
        along = matrix[:, first : first + size]
        cosine, sine = along.data, matrix[:, first + size :].data
        lengths = np.hypot(cosine, sine) + 1e-30
        parts = lengths, cosine, sine, (cosine**2 - sine**2) / lengths, 2 * cosine * sine / lengths
        sums += [np.bincount(along.indices, part, size) for part in parts]
    sums = (mesh.interpolation(places) @ (sums * mesh.step / mesh.areas()).T).T
    second, fourth = (sums[1::2] + 1j * sums[2::2]) / (sums[0] + 1e-30)
    return sums[0], evenness(second, fourth)


def evenness(second: Array, fourth: Array) -> Array:
    """Twice the least variance of cos 2(ψ - φ) for any φ, from the means of exp(2iψ) and exp(4iψ).

    It is 1 where all azimuths are equally common, and 0 where they cannot tell both 2ψ terms from the isotropic one.
    """
    return np.maximum(1 - np.abs(second) ** 2 - np.abs(fourth - second**2), 0)


def patterns(mesh: Mesh, size: float) -> Array:
    """A checkerboard with squares of ``size`` km and lone spikes half as wide, on (node, 2), between -1 and 1."""
    longitude, latitude = (np.radians(x - x.mean()) for x in mesh.grid.nodes())
    east, north = MEAN_RADIUS * longitude * np.median(mesh.narrowing) / size, MEAN_RADIUS * latitude / size
    checkerboard = np.cos(np.pi * east) * np.cos(np.pi * north)
    nearest = np.round(np.array([east, north]) / 2)
    spikes = -np.exp(-8 * np.sum((np.array([east, north]) - 2 * nearest) ** 2, axis=0)) * (-1) ** nearest.sum(axis=0)
    return np.column_stack([checkerboard, spikes])
