"""The elastic wave equation M ü + D u̇ + K u = f on a mesh, for a batch of sources at once.

Units are km, s, g/cm³ and so GPa. All three matrices are symmetric, so the solver is its own adjoint.
"""

import math
from copy import copy
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from lithoscope.adjoint import elements
from lithoscope.adjoint.basis import DEGREE, DERIVATIVE, STIFFNESS, WEIGHTS
from lithoscope.adjoint.medium import Medium
from lithoscope.adjoint.mesh import OUTER_DASHPOT, Axis, Mesh
from lithoscope.adjoint.tiling import Tiling, aligned_zeros
from lithoscope.core.arrays import Array
from lithoscope.core.errors import StageError
from lithoscope.core.single_lanes import WIDTH

EAST, NORTH, DOWN = range(3)
# No stable run gathers its motion to this many times all that was put in.
_RUNAWAY = 1e4


class UnstableError(StageError):
    """A simulation grew without bound."""


@dataclass(frozen=True)
class Probes:
    """Places in the wavefield, each in one source's lanes and one component.

    Both matrices act on the field's numbers at ``offsets``: one reads the motion, and one turns forces into it.
    """

    offsets: Array
    reading: sparse.csr_array
    pushing: sparse.csr_array


class Solver:
    """A wavefield at rest, and the operator that steps it. ``impedance`` on the elements is that of the padding."""

    def __init__(self, mesh: Mesh, medium: Medium, impedance: Array, tiling: Tiling, step: float) -> None:
        self.mesh, self.tiling, self.step = mesh, tiling, step
        counts = mesh.east.count // tiling.shape[0], mesh.north.count // tiling.shape[1], mesh.down.count
        self.shape = tuple(DEGREE * count + 1 for count in counts)
        self.mass = mass_of(mesh, medium.density)
        drag = _outer_dashpots(mesh, impedance) * step / (2 * self.mass)
        self._gain = (step**2 / (self.mass * (1 + drag))).astype(np.float32)
        axes = [tiling.along(direction, _axis_table(axis)) for direction, axis in enumerate(mesh.axes)]
        places = [tiling.tile_of_lane(direction) for direction in (EAST, NORTH)]
        self.operator = elements.Operator(
            counts,
            (0,) * tiling.count,
            np.concatenate(axes, dtype=np.float32).ravel(),
            np.array([table[1:].any() for table in np.concatenate(axes)]),
            tiling.split(np.stack([medium.a, medium.c, medium.f, medium.l, medium.n], axis=-1)).ravel(),
            np.zeros(0, np.float32) if mesh.elevation is None else tiling.split(_slopes(mesh), 0).ravel(),
            tiling.split(impedance / step, 0).ravel(),
            tiling.split(np.stack([self._gain, (1 - drag) / (1 + drag)], axis=-1)).ravel(),
            (tiling.shape[1] * (tiling.shape[0] > 1), int(tiling.shape[1] > 1)),
            np.array([(place > 0, place < place.max()) for place in places], np.float32).ravel(),
        )
        self.displacement, self.increment = (aligned_zeros(math.prod(self.shape) * elements.POINT) for _ in range(2))
        self.scratch = aligned_zeros(elements.SCRATCH)
        self._force = aligned_zeros(6 * self.shape[1] * self.shape[2] * elements.POINT)
        self._put_in = 0.0

    def probes(self, positions: Array, sources: Array, components: Array | int) -> Probes:
        """Probes at (east, north, depth below the surface), each for the given source of the batch."""
        components = np.broadcast_to(components, len(positions))
        parts = [self._stencil(*probe) for probe in zip(positions, sources, components, strict=True)]
        offsets, reading, pushing = (np.concatenate(values) for values in zip(*parts, strict=True))
        rows = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
        offsets, columns = np.unique(offsets, return_inverse=True)
        return Probes(
            offsets,
            sparse.csr_array((reading, (rows, columns)), (len(parts), offsets.size)),
            sparse.csr_array((pushing, (columns, rows)), (offsets.size, len(parts))),
        )

    def read(self, probes: Probes) -> Array:
        return probes.reading @ self.displacement[probes.offsets]

    def advance(self, probes: Probes, forces: Array) -> None:
        """One step, under these forces at its start."""
        squares = elements.advance(self.operator, self.displacement, self.increment, self._force, self.scratch)
        if not math.sqrt(squares) <= _RUNAWAY * self._put_in:
            raise UnstableError(
                f"the simulation became unstable with a step of {self.step:.3g} s; smooth the model's sharpest "
                "contrasts or the topography, or change the element size"
            )
        push = (probes.pushing @ forces).astype(np.float32)
        self._put_in += float(np.abs(push).sum())
        self.increment[probes.offsets] += push
        self.displacement[probes.offsets] += push

    def scale_for(self, probes: Probes, forces: Array) -> float:
        """What brings forces on (probe, step) to a size that single precision carries well."""
        largest = float(abs(probes.pushing).max() * np.abs(forces).max())
        return 1 / largest if largest else 1.0

    def run(self, sources: Probes, forces: Array, receivers: Probes) -> Array:
        """Displacement on (receiver, step) under forces on (probe, step), from rest."""
        scale = self.scale_for(sources, forces)
        traces = np.empty((receivers.reading.shape[0], forces.shape[1]))
        for step, force in enumerate(scale * forces.T):
            traces[:, step] = self.read(receivers)
            self.advance(sources, force)
        return traces / scale

    def at_rest(self) -> "Solver":
        """Another wavefield on the same operator."""
        other = copy(self)
        other.displacement, other.increment = (aligned_zeros(self.displacement.size) for _ in range(2))
        other._put_in = 0.0
        return other

    def in_lanes(self, field: Array) -> Array:
        """A view on (east, north, down, component, lane)."""
        return field.reshape(*self.shape, 3, WIDTH)

    def _stencil(self, position: Array, source: int, component: int) -> tuple[Array, Array, Array]:
        """The offsets of an element's points in every tile that holds them. Only its own tile is read."""
        located = [axis.locate(float(value)) for axis, value in zip(self.mesh.axes, position, strict=True)]
        points = np.array(np.meshgrid(*(DEGREE * element + np.arange(5) for element, _ in located), indexing="ij"))
        points = points.reshape(3, -1)
        weights = np.einsum("i,j,k->ijk", *(values for _, values in located)).ravel()
        spans = np.array(self.shape[:2]) - 1
        own = points[:2, 0] // spans
        near = [
            range(max(tile - 1, 0), min(tile + 2, count)) for tile, count in zip(own, self.tiling.shape, strict=True)
        ]
        parts = []
        for tile in product(*near):
            local = points - np.append(tile * spans, 0)[:, None]
            held = ((local[:2] >= 0) & (local[:2] <= spans[:, None])).all(axis=0)
            lane = source * self.tiling.count + tile[0] * self.tiling.shape[1] + tile[1]
            offsets = (
                np.ravel_multi_index(tuple(local[:, held]), self.shape) * elements.POINT + component * WIDTH + lane
            )
            parts.append((offsets, weights[held] * (own == tile).all(), (weights * self._gain[tuple(points)])[held]))
        offsets, reading, pushing = (np.concatenate(values) for values in zip(*parts, strict=True))
        return offsets, reading, pushing


def mass_of(mesh: Mesh, density: Array) -> Array:
    """The mass of each point."""
    area = np.outer(mesh.east.weights, mesh.north.weights)
    return area[..., None] * to_points(density * mesh.down.local_weights)


def to_points(values: Array) -> Array:
    """Add up values on (..., layer, node) at the points that layers share."""
    points = np.zeros((*values.shape[:-2], DEGREE * values.shape[-2] + 1), values.dtype)
    points[..., :-1] = values[..., :-1].reshape(*values.shape[:-2], -1)
    points[..., DEGREE::DEGREE] += values[..., -1]
    return points


def impedance_of(medium: Medium) -> Array:
    """ρ Vs of each element, from its middle column."""
    middle = np.s_[DEGREE // 2 :: DEGREE, DEGREE // 2 :: DEGREE]
    return np.sqrt(medium.density[middle] * medium.l[middle]) @ WEIGHTS / 2


def stable_step(mesh: Mesh, medium: Medium, impedance: Array) -> float:
    """The longest step for which M - Δt D/2 - Δt² K/4 is positive in every element, were it all of its fastest rock.

    The elastic energy is at most ρ Vp² |∇u|², so the three directions can be bounded one by one.
    """
    speed = np.sqrt(_largest_in_elements(np.maximum(medium.a, medium.c) / medium.density))
    drag = impedance * _largest_in_elements(1 / medium.density)
    tilts = np.zeros((1, 1, 2)) if mesh.elevation is None else np.abs(_slopes(mesh)).max(axis=(2, 3))
    scales = np.meshgrid(*(2 / axis.sizes for axis in mesh.axes), indexing="ij", sparse=True)
    roots = np.outer(WEIGHTS, WEIGHTS) ** 0.5
    stiffest = np.linalg.eigvalsh(STIFFNESS / roots)[-1]
    squares = sum((scales[side] + tilts[..., side, None] * scales[DOWN]) ** 2 for side in (EAST, NORTH))
    quadratic = stiffest * speed**2 * (squares + scales[DOWN] ** 2) / 4
    fastest = np.meshgrid(*(axis.rates.max(axis=1) for axis in mesh.axes), indexing="ij", sparse=True)
    linear = drag * sum(rate * scale for rate, scale in zip(fastest, scales, strict=True)) / 2
    return float((2 / (linear + np.sqrt(linear**2 + 4 * quadratic))).min())


def memory_of(mesh: Mesh, tiling: Tiling) -> float:
    """Bytes at the peak of setting up and running a solver, snapshots aside."""
    # The medium twice over and its tables, in single precision, measured on the 80 points that an element holds.
    return 2 * field_bytes(mesh, tiling, mesh.down.count) + 80 * 4 * 36.0 * mesh.elements


def field_bytes(mesh: Mesh, tiling: Tiling, layers: int) -> float:
    """The size of one wavefield in the top ``layers``."""
    counts = mesh.east.count // tiling.shape[0], mesh.north.count // tiling.shape[1], layers
    return 4.0 * elements.POINT * math.prod(DEGREE * count + 1 for count in counts)


def _largest_in_elements(values: Array) -> Array:
    values = values.max(axis=-1)
    for _ in range(2):
        inner = values[:-1].reshape(-1, DEGREE, *values.shape[1:]).max(axis=1)
        values = np.maximum(inner, values[DEGREE::DEGREE]).swapaxes(0, 1)
    return values


def _axis_table(axis: Axis) -> Array:
    return np.column_stack([2 / axis.sizes, [elements.even_odd(matrix) for matrix in axis.damping]])


def _slopes(mesh: Mesh) -> Array:
    """The surface's slope east and north, on (element east, element north, node, node, 2)."""
    assert mesh.elevation is not None
    heights = mesh.elevation[mesh.east.local_to_point[:, None, :, None], mesh.north.local_to_point[None, :, None, :]]
    east = np.einsum("ia,xyaj,x->xyij", DERIVATIVE, heights, 2 / mesh.east.sizes)
    north = np.einsum("ja,xyia,y->xyij", DERIVATIVE, heights, 2 / mesh.north.sizes)
    return np.stack([east, north], axis=-1)


def _outer_dashpots(mesh: Mesh, impedance: Array) -> Array:
    """Force per velocity at the points of the sides and the floor."""
    weights = [axis.weights for axis in mesh.axes]
    dashpots = np.zeros([values.size for values in weights])
    if mesh.absorbing:
        owners = [np.minimum(np.arange(4 * axis.count + 1) // DEGREE, axis.count - 1) for axis in mesh.axes]
        for direction, end in ((EAST, 0), (EAST, -1), (NORTH, 0), (NORTH, -1), (DOWN, -1)):
            first, second = (other for other in range(3) if other != direction)
            face = impedance.take(end, direction)[np.ix_(owners[first], owners[second])]
            np.moveaxis(dashpots, direction, 0)[end] += OUTER_DASHPOT * face * np.outer(weights[first], weights[second])
    return dashpots
