"""Sensitivity kernels: a forward run, an adjoint run, and their products at a few steps per period.

The forward field is kept in memory only as often as the shortest period needs. Where even that is too much, the
run is cut into segments, and each is simulated again from a checkpoint when the adjoint field reaches it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lithoscope.adjoint import elements
from lithoscope.adjoint.basis import DEGREE
from lithoscope.adjoint.mesh import Mesh
from lithoscope.adjoint.solver import Probes, Solver, field_bytes, memory_of, to_points
from lithoscope.adjoint.tiling import Tiling, aligned_zeros
from lithoscope.core.arrays import Array
from lithoscope.core.single_lanes import WIDTH


class Storage(NamedTuple):
    """The forward field is kept at every ``stride``-th step, in the top ``layers``, one of ``segments`` at a time."""

    stride: int
    layers: int
    segments: int


class Kernels(NamedTuple):
    """The misfit's derivatives by ln Vs, ln bulk sound speed and ln density, on (source, east, north, down)."""

    vs: Array
    bulk_sound: Array
    density: Array


def kernels_of(
    solver: Solver,
    bulk: Array,
    sources: Probes,
    forces: Array,
    receivers: Probes,
    misfit_derivative: Callable[[Array], Array],
    storage: Storage,
) -> Kernels:
    """Kernels of the misfit whose derivative by the traces (receiver, step) is ``misfit_derivative(traces)``.

    With A u = f the discrete equation, δχ = -Σ w(N - n) · δA u(n), where w answers the reversed derivative.
    """
    stride, layers, segments = storage
    steps, points = forces.shape[1], DEGREE * layers + 1
    scale = solver.scale_for(sources, forces)
    per_segment = math.ceil(math.ceil(steps / stride) / segments)
    starts = range(0, steps, per_segment * stride)
    snapshots = aligned_zeros(per_segment, *solver.shape[:2], points, 3, WIDTH)

    def forward(start: int, keep: bool) -> None:
        for step in range(start, min(start + starts.step, steps)):
            if keep and step % stride == 0:
                snapshots[(step - start) // stride] = solver.in_lanes(solver.displacement)[:, :, :points]
            traces[:, step] = solver.read(receivers)
            solver.advance(sources, scale * forces[:, step])

    traces = np.empty((receivers.reading.shape[0], steps))
    checkpoints = []
    for start in starts:
        if start != starts[-1]:
            checkpoints.append((solver.displacement.copy(), solver.increment.copy()))
        forward(start, keep=start == starts[-1])

    derivative = misfit_derivative(traces / scale)
    adjoint_scale = solver.scale_for(receivers, derivative)
    adjoint, columns = solver.at_rest(), solver.shape[0] * solver.shape[1]
    strains = aligned_zeros(*solver.shape[:2], layers, DEGREE + 1, 2, WIDTH)
    inertia = aligned_zeros(*solver.shape[:2], points, WIDTH)
    for start in reversed(starts):
        if start != starts[-1]:
            solver.displacement[:], solver.increment[:] = checkpoints.pop()
            forward(start, keep=True)
        for step in reversed(range(start, min(start + starts.step, steps))):
            snapshot = snapshots[(step - start) // stride].ravel()
            if step % stride == 0:
                elements.add_strain_products(
                    solver.operator, layers, snapshot, adjoint.displacement, strains.ravel(), solver.scratch
                )
                # Summed by parts, w · ü is ẅ · u, and ẅ is the change in w's increment.
                elements.add_dot_products(columns, snapshot, adjoint.increment, -1.0, inertia.ravel())
            adjoint.advance(receivers, adjoint_scale * derivative[:, step])
            if step % stride == 0:
                elements.add_dot_products(columns, snapshot, adjoint.increment, 1.0, inertia.ravel())
    snapshots = snapshot = np.empty(0)

    unit = -stride / (scale * adjoint_scale)
    products = solver.tiling.join(strains, add=True)
    stiffness = unit * to_points(products[..., 0]).astype(float)
    compression = unit * to_points(products[..., 1] * bulk[:, :, :layers]).astype(float)
    mass = unit / solver.step**2 * solver.mass[..., :points] * solver.tiling.join(inertia, add=False)
    return Kernels(2 * (stiffness - compression), 2 * compression, stiffness + mass)


def kernel_memory(mesh: Mesh, tiling: Tiling, snapshots: int, layers: int, segments: int) -> float:
    """Bytes at the peak of a gradient."""
    # The products, and the kernels that are made of them, take as much as three snapshots.
    held = (math.ceil(snapshots / segments) + 3) * field_bytes(mesh, tiling, layers)
    return memory_of(mesh, tiling) + held + 2 * segments * field_bytes(mesh, tiling, mesh.down.count)
