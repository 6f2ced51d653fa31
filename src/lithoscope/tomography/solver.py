"""Penalised least squares: (GᵀWG + Q) x = b, for many b at once.

Small systems are inverted. Large ones are never formed: conjugate gradients run on the rays themselves, with a
right-hand side in each vector lane.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from lithoscope.core.arrays import Array
from lithoscope.core.errors import LithoscopeError
from lithoscope.core.jit import jit
from lithoscope.core.lanes import WIDTH, load, spread, store
from lithoscope.tomography.penalties import Penalty

_MOST_DIRECT = 900
# With few paths each one's leverage matters, and only the inverse gives it.
_FEW_PATHS, _MOST_DIRECT_WITH_FEW_PATHS = 300, 2000
_MOST_ITERATIONS = 3000


class Solver:
    """The normal equations of a ray matrix, with weights for its rows."""

    def __init__(self, matrix: sparse.csr_array, weights: Array) -> None:
        self.matrix, self.weights = matrix, weights
        paths, size = matrix.shape
        self.direct = size <= (_MOST_DIRECT_WITH_FEW_PATHS if paths < _FEW_PATHS else _MOST_DIRECT)
        self._rows = matrix.indptr, matrix.indices, matrix.data, weights
        self._normal = np.zeros((size, size) if self.direct else (size, 1))
        _accumulate(*self._rows, self._normal)
        self.diagonal = self._normal.diagonal() if self.direct else self._normal[:, 0]

    def reweigh(self, weights: Array) -> None:
        """Take other weights. Robust fitting leaves most as they were, and only the others cost anything."""
        _accumulate(*self._rows[:3], weights - self.weights, self._normal)
        self.weights, self._rows = weights, (*self._rows[:3], weights)

    def penalise(self, penalty: Penalty) -> None:
        """Set Q."""
        self.penalty = penalty
        if self.direct:
            size = self.diagonal.size
            dense = penalty.times(np.eye(size)) if penalty.product else penalty.matrix.toarray()
            upper = linalg.lapack.dpotri(linalg.cho_factor(self._normal + dense, check_finite=False)[0])[0]
            self._inverse = np.triu(upper) + np.triu(upper, 1).T
            return
        # The preconditioner keeps the penalty, and takes the rays' part as diagonal.
        near = sparse.csr_array(penalty.matrix + sparse.diags_array(self.diagonal))
        self._order = reverse_cuthill_mckee(near, symmetric_mode=True)
        lower = sparse.tril(near[self._order][:, self._order], format="coo")
        band = np.zeros((np.max(lower.row - lower.col) + 1, near.shape[0]), order="F")
        band[lower.row - lower.col, lower.col] = lower.data
        self._band = np.ascontiguousarray(linalg.cholesky_banded(band, True, lower=True, check_finite=False).T)

    def back_project(self, delays: Array) -> Array:
        """GᵀW d, for delays on (path, set)."""
        return self.matrix.T @ (self.weights[:, None] * delays)

    def solve(self, right: Array, start: Array | None = None, tolerance: float = 1e-3) -> Array:
        """x on (unknown, set). ``tolerance`` is relative, in the preconditioner's norm."""
        if self.direct:
            return self._inverse @ right
        count = right.shape[1]
        padding = ((0, 0), (0, -count % WIDTH))
        right = np.pad(right, padding)
        result = np.zeros(right.shape) if start is None else np.pad(start, padding)
        for first in range(0, count, WIDTH):
            lanes = np.s_[:, first : first + WIDTH]
            result[lanes] = self._iterate(right[lanes].copy(), result[lanes].copy(), tolerance)
        return result[:, :count]

    def resolved(self) -> Array:
        """The diagonal of the resolution matrix. For direct solvers only."""
        return np.einsum("ij,ij->i", self._inverse, self._normal)

    def spreads(self) -> Array:
        """The variance of each path's predicted time, over that of a datum of unit weight. For direct solvers only."""
        result = np.empty(self.weights.size)
        _quadratic_forms(*self._rows[:3], self._inverse, result)
        return result

    def _iterate(self, right: Array, solution: Array, tolerance: float) -> Array:
        wanted = tolerance**2 * _dot(right, self._precondition(right))
        residual = right - self._product(solution) if solution.any() else right
        direction = self._precondition(residual)
        size = _dot(residual, direction)
        for _ in range(_MOST_ITERATIONS):
            if np.all(size <= wanted):
                return solution
            product = self._product(direction)
            step = size / (_dot(direction, product) + 1e-300)
            solution += step * direction
            residual -= step * product
            steepest = self._precondition(residual)
            size, previous = _dot(residual, steepest), size
            direction = steepest + size / (previous + 1e-300) * direction
        raise LithoscopeError("its equations do not converge; raise maps.smoothing or maps.spacing")

    def _product(self, fields: Array) -> Array:
        result = _aligned(self.penalty.times(fields))
        _add_normal_product(*self._rows, _aligned(fields), result)
        return result

    def _precondition(self, fields: Array) -> Array:
        ordered, result = _aligned(fields[self._order]), np.empty(fields.shape)
        _substitute(self._band, ordered)
        result[self._order] = ordered
        return result


def _aligned(fields: Array) -> Array:
    """A copy in which each row of lanes fills one cache line, and does not straddle two."""
    room = np.empty(fields.size + WIDTH)
    copy = room[-room.ctypes.data // room.itemsize % WIDTH :][: fields.size].reshape(fields.shape)
    copy[:] = fields
    return copy


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->j", first, second)


@jit
def _accumulate(offsets: Array, columns: Array, values: Array, weights: Array, normal: Array) -> None:
    """Add GᵀWG to a square matrix, or its diagonal to a single column."""
    for row in np.flatnonzero(weights):
        for one in range(offsets[row], offsets[row + 1]):
            scaled, target = weights[row] * values[one], normal[columns[one]]
            if target.size == 1:
                target[0] += scaled * values[one]
            else:
                for other in range(offsets[row], offsets[row + 1]):
                    target[np.uint32(columns[other])] += scaled * values[other]


@jit(reorder_sums=True)
def _quadratic_forms(offsets: Array, columns: Array, values: Array, matrix: Array, result: Array) -> None:
    for row in range(result.size):
        total = 0.0
        for one in range(offsets[row], offsets[row + 1]):
            line = matrix[columns[one]]
            part = 0.5 * line[columns[one]] * values[one]
            for other in range(offsets[row], one):
                part += line[np.uint32(columns[other])] * values[other]
            total += 2 * part * values[one]
        result[row] = total


@jit
def _add_normal_product(
    offsets: Array, columns: Array, values: Array, weights: Array, fields: Array, result: Array
) -> None:
    for row in range(weights.size):
        if weights[row] == 0:
            continue
        entries = range(np.uint64(offsets[row]), np.uint64(offsets[row + 1]))
        # Two sums take turns, so that one need not wait for the other.
        delay = other = spread(0.0)
        for entry in entries:
            delay, other = other, delay + values[entry] * load(fields, columns[entry], 0)
        delay = (delay + other) * weights[row]
        for entry in entries:
            column = columns[entry]
            store(result, column, 0, load(result, column, 0) + values[entry] * delay)


@jit
def _substitute(band: Array, fields: Array) -> None:
    """Solve L Lᵀ x = fields in place, where L[i + k, i] is band[i, k]."""
    size, width = band.shape
    for row in range(size):
        value = load(fields, row, 0) / band[row, 0]
        store(fields, row, 0, value)
        for below in range(1, min(width, size - row)):
            store(fields, row + below, 0, load(fields, row + below, 0) - band[row, below] * value)
    for row in range(size - 1, -1, -1):
        value = load(fields, row, 0)
        for below in range(min(width, size - row) - 1, 0, -1):
            value = value - band[row, below] * load(fields, row + below, 0)
        store(fields, row, 0, value / band[row, 0])
