"""Kernels against finite differences of the misfit."""

from dataclasses import replace

import numpy as np
import pytest
from adjoint_cases import make_problem, square_array, true_velocity
from support import analytic_correlation

from lithoscope.adjoint.batches import Job, run_job
from lithoscope.adjoint.greens import green_function
from lithoscope.adjoint.relief import Relief


@pytest.fixture(scope="module")
def case():
    """Four stations among hills, with data from an Earth whose waves are 1 to 3 % faster."""
    east, north = np.linspace(122, 128, 61), np.linspace(43, 47, 41)
    hills = Relief(east, north, 2 * np.outer(np.sin(3 * north), np.cos(2 * east)))
    problem = make_problem(square_array(2, 130), relief=hills, bands=[(20, 40)], min_wavelengths=1.0, batch_size=4)

    def velocity(periods):
        return true_velocity(periods) * (1.02 + 0.01 * np.tanh(periods / 10 - 3))

    greens = [green_function(analytic_correlation(km, velocity)[1000:], 1.0) for km in problem.network.distances]
    start = problem.with_density(problem.unchanged)
    problem.choose_windows(greens, 1.0, problem.simulate("", start, [None], False).traces)
    # Half of the windows by each method.
    windows = replace(problem.windows, multitaper=np.arange(problem.windows.trace.size) % 2 == 0)
    targets = [replace(problem.targets[0], windows=windows)]
    assert windows.trace.size == 6
    return problem, targets, problem.simulate("", start, targets, True)


@pytest.mark.parametrize(("parameter", "depth"), [("vs", 25), ("bulk_sound", 8), ("density", 5)])
def test_the_gradient_agrees_with_finite_differences(case, parameter, depth, record_property):
    problem, targets, start = case
    east, north = np.meshgrid(problem.grid.longitude - 125.4, problem.grid.latitude - 44.7)
    body = np.exp(-(east**2) - 2 * north**2)[..., None] * np.exp(-(((problem.depths - depth) / 15) ** 2))
    change = np.zeros_like(start.model)
    change[("vs", "bulk_sound", "density").index(parameter)] = 0.01 * body
    above, below = (problem.simulate("", sign * change, targets, False).misfit for sign in (1, -1))
    error = np.vdot(start.kernels[:3], change) / ((above - below) / 2) - 1
    record_property("relative error", error)
    assert abs(error) < 0.02


def test_checkpoints_change_nothing(case):
    problem, targets, start = case
    setting, batch = problem.batches[0]
    in_three = replace(setting, domain=replace(setting.domain, segments=3))
    kernels = run_job(Job(in_three, batch, start.model[(slice(None), *setting.cut)], targets[0], True))["kernels"]
    assert setting.domain.segments == 1
    np.testing.assert_array_equal(kernels, start.kernels[(slice(None), *setting.cut)])
