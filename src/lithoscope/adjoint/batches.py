"""One batch of sources in one model: its seismograms, their residuals and, if asked, its kernels."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lithoscope.adjoint.basis import DEGREE
from lithoscope.adjoint.clock import Clock
from lithoscope.adjoint.earth import Earth
from lithoscope.adjoint.kernels import Storage, kernels_of
from lithoscope.adjoint.layout import Batch, Domain, snapshot_interval
from lithoscope.adjoint.medium import bilinear_weights, homogenise, linear_weights, medium_on
from lithoscope.adjoint.misfit import Windows, residuals_and_derivative
from lithoscope.adjoint.options import Band, Network, Options
from lithoscope.adjoint.relief import Relief, relief_at, smooth_relief
from lithoscope.adjoint.solver import DOWN, Solver, impedance_of, stable_step
from lithoscope.core.arrays import Array
from lithoscope.core.filters import ramp
from lithoscope.core.geodesy import KM_PER_DEGREE

_SAMPLES_PER_PERIOD = 6
_SOURCE_DEPTH = 1.0


@dataclass(frozen=True)
class Setting:
    """A domain with the starting model on it. The model's grid is cut to the ``part`` that the mesh covers.

    Changes to the model are given at ``depths``, and fall to nothing at the base of the domain's kernel layers.
    """

    domain: Domain
    part: tuple[tuple[int, int], tuple[int, int]]
    longitude: Array
    latitude: Array
    depths: Array
    averages: Array
    places: Array
    bands: list[Band]
    pulse_width: float
    snapshot_interval: float

    @property
    def cut(self) -> tuple[slice, slice]:
        return slice(*self.part[0]), slice(*self.part[1])

    def times(self, batch: Batch) -> Array:
        """Those of a batch's traces."""
        interval = min(band[0] for band in self.bands) / _SAMPLES_PER_PERIOD
        return interval * np.arange(-np.ceil(3 * self.pulse_width / interval), batch.duration // interval + 1)

    def closing(self, batch: Batch) -> Array:
        """The taper that ends a batch's traces, synthetic and observed alike."""
        return ramp(self.times(batch), batch.duration, batch.duration - max(band[1] for band in self.bands) / 3)


@dataclass(frozen=True)
class Target:
    """What a batch is fitted to: observed traces, and windows that count them from the batch's first."""

    observed: Array
    windows: Windows


@dataclass(frozen=True)
class Job:
    """``change`` is in ln Vs, ln bulk sound speed and ln density, on (3, latitude, longitude, depth)."""

    setting: Setting
    batch: Batch
    change: Array
    target: Target | None
    kernels: bool


def set_up(
    domain: Domain, earth: Earth, depths: Array, network: Network, relief: Relief | None, options: Options
) -> Setting:
    longitude, latitude = domain.geographic()
    part = _covering(earth.grid.latitude, latitude), _covering(earth.grid.longitude, longitude)
    rows, columns = slice(*part[0]), slice(*part[1])
    if relief is not None:
        steps = (
            np.ptp(relief.latitude) / (relief.latitude.size - 1),
            np.ptp(relief.longitude) / (relief.longitude.size - 1),
        )
        spacing = KM_PER_DEGREE * steps[0], KM_PER_DEGREE * steps[1] * np.cos(np.radians(domain.centre[1]))
        smooth = smooth_relief(relief.elevation, spacing, domain.mesh.east.sizes.min())
        elevation = relief_at(relief.latitude, relief.longitude, smooth, latitude, longitude)
        domain = replace(domain, mesh=replace(domain.mesh, elevation=elevation))
    return Setting(
        replace(domain, batches=()),
        part,
        earth.grid.longitude[columns],
        earth.grid.latitude[rows],
        depths,
        homogenise(earth.rock(rows, columns), domain.mesh.down),
        domain.project(network.longitude, network.latitude),
        options.bands,
        options.pulse_width,
        snapshot_interval(options),
    )


def run_job(job: Job) -> dict[str, Array]:
    """``traces``; with a target, ``residuals``; and ``kernels``, on (4, latitude, longitude, depth).

    The kernels are the misfit's derivatives by the three changes, then the size of the first, source by source.
    """
    setting, batch, domain, mesh = job.setting, job.batch, job.setting.domain, job.setting.domain.mesh
    longitude, latitude = domain.geographic()
    across = bilinear_weights(setting.latitude, setting.longitude, latitude, longitude)
    down = linear_weights(np.append(setting.depths, mesh.down.edges[domain.layers]), mesh.down.points).toarray()[:, :-1]
    medium = medium_on(mesh, setting.averages, across)
    # The padding stays as it is in the starting model, so that it adds nothing to the gradient.
    impedance = impedance_of(medium)
    local = down[mesh.down.local_to_point].reshape(-1, setting.depths.size).T.astype(np.float32)
    changes = (across.astype(np.float32) @ change.reshape(across.shape[1], -1) @ local for change in job.change)
    medium = medium.changed(*(change.reshape(medium.density.shape) for change in changes))

    clock = Clock.for_pulse(stable_step(mesh, medium, impedance), setting.pulse_width, batch.duration)
    solver, bulk = Solver(mesh, medium, impedance, domain.tiling, clock.step), medium.bulk
    del medium
    lanes, first = np.unique(batch.lanes, return_index=True)
    depth = min(_SOURCE_DEPTH, mesh.down.sizes[0] / 6)
    sources = solver.probes(np.insert(setting.places[batch.stations[first, 0]], 2, depth, axis=1), lanes, DOWN)
    receivers = solver.probes(np.insert(setting.places[batch.stations[:, 1]], 2, 0.0, axis=1), batch.lanes, DOWN)
    forces, times, closing = np.tile(clock.pulse(), (lanes.size, 1)), setting.times(batch), setting.closing(batch)
    result: dict[str, Array] = {}

    def compare(steps: Array) -> Array:
        result["traces"] = (clock.to_true_time(steps, times) * closing).astype(np.float32)
        if job.target is None:
            return steps
        result["residuals"], derivative = residuals_and_derivative(
            result["traces"].astype(float), job.target.observed, times, setting.bands, job.target.windows
        )
        return clock.to_steps(derivative * closing, times)

    if not job.kernels:
        compare(solver.run(sources, forces, receivers))
        return result
    storage = Storage(max(int(setting.snapshot_interval / clock.step), 1), domain.layers, domain.segments)
    kernels = kernels_of(solver, bulk, sources, forces, receivers, compare, storage)
    top = down[: DEGREE * domain.layers + 1]
    fields = (*kernels, np.abs(kernels.vs))
    result["kernels"] = np.array([_on_grid(field, across, top) for field in fields], np.float32)
    result["kernels"] = result["kernels"].reshape(4, *job.change.shape[1:])
    return result


def _on_grid(kernel: Array, across: sparse.csr_array, down: Array) -> Array:
    return across.T @ (kernel.sum(axis=0).reshape(across.shape[0], -1) @ down)


def _covering(axis: Array, values: Array) -> tuple[int, int]:
    first = max(int(np.searchsorted(axis, values.min())) - 1, 0)
    return first, min(int(np.searchsorted(axis, values.max())) + 1, axis.size)
