"""The spectral-element solver on one core: a step, a gradient, and the memory of one of the paper's domains.

SPECFEM3D is not built here. Its best build takes 2.4-3.6 µs per element, step and source, and 4.0 on deformed
elements, on a core whose single-precision matrix product runs at 100 GFLOP/s.
"""

import resource
import sys
import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from lithoscope.adjoint.batches import Target, run_job
from lithoscope.adjoint.earth import waves_under
from lithoscope.adjoint.layout import GIB, lay_out, seconds_needed
from lithoscope.adjoint.medium import bilinear_weights, medium_on
from lithoscope.adjoint.misfit import FREQUENCIES, Windows
from lithoscope.adjoint.options import Network, Options
from lithoscope.adjoint.problem import Problem
from lithoscope.adjoint.solver import DOWN, Solver, impedance_of, stable_step
from lithoscope.adjoint.tiling import Tiling
from lithoscope.layered.column import make_column
from lithoscope.study.settings.adjoint import Adjoint

CRUST = make_column(np.array([0, 2, 36, 38, 200.0]), np.array([2.9, 3.4, 3.85, 4.45, 4.5]))


def cpu_seconds(function, repeats):
    """The least of several calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def make_problem(stations, degrees, run=lambda _, jobs: map(run_job, jobs), **settings):
    shares = np.random.default_rng(0).uniform(size=(2, stations))
    shares[:, :4] = [[0, 1, 0, 1], [0, 0, 1, 1]]
    network = Network.of_all_pairs(115 + degrees[0] * shares[0], 41 + degrees[1] * shares[1])
    options = Options(**dict(Adjoint(**settings)), spherical=False, attenuation=False)
    waves = waves_under([CRUST], options)
    return Problem(network, lambda *_: CRUST, waves, lay_out(network, waves, options), None, options, run)


def target_for(setting, batch):
    """Any data will do for timing: one window, on the shortest path."""
    count, times, one = batch.pairs.size, setting.times(batch), np.ones(1)
    nearest = np.linalg.norm(np.diff(setting.places[batch.stations], axis=1), axis=(1, 2)).argmin(keepdims=True)
    windows = Windows(nearest, 0 * one, 0 * one, times[-1] * one, one > 0, np.ones((1, FREQUENCIES)), one)
    return Target(np.tile(np.sin(2 * np.pi * times / setting.bands[0][1]), (count, 1)), windows)


def step_times():
    setting = make_problem(17, (7, 5), batch_size=1, bands=[(12, 40)]).batches[0][0]
    flat = setting.domain.mesh
    longitude, latitude = setting.domain.geographic()
    medium = medium_on(
        flat, setting.averages, bilinear_weights(setting.latitude, setting.longitude, latitude, longitude)
    )
    hilly, impedance = replace(flat, elevation=np.sin(3 * longitude) * np.cos(3 * latitude)), impedance_of(medium)
    for sources, mesh in ((16, flat), (16, hilly), (4, flat), (4, hilly), (1, flat)):
        solver = Solver(mesh, medium, impedance, Tiling(sources), stable_step(mesh, medium, impedance))
        probes, forces = solver.probes(np.zeros((sources, 3)), np.arange(sources), DOWN), np.ones((sources, 3))
        seconds = cpu_seconds(lambda: solver.run(probes, forces, probes), 8)  # noqa: B023
        print(
            f"{sources} sources in a batch, {mesh.elements:,} {'box' if mesh is flat else 'deformed'} elements with "
            f"their boundaries: {1e6 * seconds / (3 * sources * mesh.elements):.2f} µs per element, step and source "
            "(target 1.0 with 16, aim 0.5)"
        )


def gradient_cost():
    problem = make_problem(9, (3.5, 2.5), batch_size=4, sources=4, bands=[(15, 40)])
    change, ((setting, batch),) = problem.with_density(problem.unchanged), problem.batches
    targets = [target_for(setting, batch)]
    forward = cpu_seconds(lambda: problem.simulate("", change, [None], False), 2)
    for segments in (1, 8):
        problem.batches = [(replace(setting, domain=replace(setting.domain, segments=segments)), batch)]
        gradient = cpu_seconds(lambda: problem.simulate("", change, targets, True), 2)
        print(f"a gradient in {segments} segments: {gradient / forward:.1f} forward runs (target at most 4)")


def paper_memory():
    """A whole gradient takes many minutes. So this one has as many snapshots, but one at every step."""
    problem = make_problem(44, (7, 8), **Adjoint.presets["liu2017"] | {"domain_size": 1000.0})
    (domain,), (setting, batch) = problem.layout.domains, problem.batches[0]
    snapshots = (batch.duration + problem.options.shortest) / setting.snapshot_interval
    step = domain.mesh.down.sizes[0] / 72
    short = replace(batch, duration=snapshots * step)
    problem.batches = [(replace(setting, snapshot_interval=1e-9, pulse_width=2.5 * step), short)]
    problem.simulate("", problem.with_density(problem.unchanged), [target_for(*problem.batches[0])], True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"7° × 8°, 43 sources, {domain.mesh.elements:,} elements of 10 km, {domain.tiling.sources} sources in a batch, "
        f"{domain.segments} segments: peak {peak / GIB:.1f} GiB (planned {domain.memory / GIB:.1f}, target 8); "
        f"7 iterations would take {seconds_needed(problem.layout, problem.options) / 3600:.0f} core hours"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        matrix = np.ones((1500, 1500), np.float32)
        print(f"a float32 matrix product: {2e-9 * 1500**3 / cpu_seconds(lambda: matrix @ matrix, 5):.0f} GFLOP/s")
        step_times()
        gradient_cost()
        paper_memory()
