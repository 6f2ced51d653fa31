"""Synthetic receiver functions, and the ground's response to a plane P wave."""

import numpy as np
import pandas as pd
import pytest
from layered_models import LAND, SEA, columns, random_crust, reference_models
from scipy.linalg import expm

import lithoscope as ls
from lithoscope.layered.response import surface_response
from lithoscope.layered.synthesis import receiver_plan, solve_receiver

TIMES = np.arange(-60, 300) * 0.05
CRUST = ls.LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.35])


def basalt_in_a_basin(seed):
    random = np.random.default_rng(seed)
    vs = np.r_[random.uniform(0.5, 3.5, 4), 3.6, 4.5]
    return ls.LayeredModel(np.r_[random.uniform(0.1, 2, 4), 30, 0], 1.8 * vs, vs, 1.7 + 0.33 * vs)


def by_long_transform(model, slowness, damping=0.0):
    """The definition, with a period of 3,277 s."""
    frequencies = np.fft.rfftfreq(2**16, 0.05)[:12000] - 0.5j * damping / np.pi
    radial, upward = surface_response(model, frequencies, slowness)
    trace = np.fft.irfft(radial / upward * np.exp(-((np.pi * frequencies / 2.5) ** 2)), 2**16)
    return trace[np.rint(TIMES / 0.05).astype(int)] * np.sqrt(np.pi) / (2.5 * 0.05) * np.exp(damping * TIMES)


def test_reference_models_in_long_and_short_windows(field_data, record_property):
    table = pd.read_csv(field_data / "layered-reference" / "receiver_functions.csv", index_col="time_s")
    models = reference_models(field_data)
    windows = (table, table.loc[0:10], table.loc[-5:1], table.loc[25:26])
    error = np.max(
        [
            abs(ls.receiver_function(models[name], part.index) - part[name].to_numpy()).max()
            for name in table
            for part in windows
        ]
    )
    record_property("largest error", error)
    assert table.shape[1] == 5
    assert error < 3e-3


@pytest.mark.parametrize("gaussian", [0.5, 2.5, 10])
@pytest.mark.parametrize("slowness", [0, 0.04, 0.08])
def test_a_half_space_gives_one_pulse_of_known_height(slowness, gaussian):
    result = ls.receiver_function(ls.LayeredModel([0], [6], [3.5], [2.7]), TIMES, slowness, gaussian)
    expected = np.tan(2 * np.arcsin(3.5 * slowness)) * np.exp(-((gaussian * TIMES) ** 2))
    np.testing.assert_allclose(result, expected, atol=2e-5)


def test_the_moho_conversion_and_its_multiples_have_their_times_and_signs():
    p_delay, s_delay = 35 * np.sqrt(1 / np.array([6.3, 3.6]) ** 2 - 0.06**2)
    for time, sign in ((s_delay - p_delay, 1), (s_delay + p_delay, 1), (2 * s_delay, -1)):
        around = sign * ls.receiver_function(CRUST, time + np.array([-0.01, 0, 0.01]))
        assert around.argmax() == 1
        assert around[1] > 0.1


@pytest.mark.parametrize("seed", [0, 1, 4, 10, 40])
def test_a_ratio_that_rings_before_time_zero_is_still_the_definition(seed):
    model = basalt_in_a_basin(seed)
    expected = by_long_transform(model, 0.075)
    assert abs(expected[TIMES < -2]).max() > 0.01 or seed == 0
    np.testing.assert_allclose(ls.receiver_function(model, TIMES, 0.075), expected, atol=3e-3)


def test_ringing_that_never_dies_is_announced():
    with pytest.warns(UserWarning, match="ringing leaves errors"):
        ls.receiver_function(basalt_in_a_basin(18), np.arange(-2, 10, 0.05), 0.075)


@pytest.mark.parametrize("qs", [None, 25, [20, 20, 20, *[np.inf] * 5]])
def test_water_and_q(qs):
    model = ls.LayeredModel(**SEA, qs=qs)
    np.testing.assert_allclose(ls.receiver_function(model, TIMES), by_long_transform(model, 0.06, 0.005), atol=1e-4)


def test_q_damps_a_conversion_by_the_difference_in_t_star():
    lossy = ls.LayeredModel(*columns(CRUST), qp=[200, np.inf], qs=[100, np.inf])
    times = np.arange(2.5, 6.5, 0.02)
    omega, pulses = 2 * np.pi, [ls.receiver_function(model, times, 0.02, 5) for model in (lossy, CRUST)]
    ratio = np.divide(*(pulses @ np.exp(-1j * omega * times)))
    assert abs(ratio) == pytest.approx(np.exp(-omega / 2 * (35 / 3.6 / 100 - 35 / 6.3 / 200)), rel=0.01)
    # At 1 Hz the velocities are the given ones, so the phase is the elastic one.
    assert abs(np.angle(ratio)) < 0.03


def test_the_response_solves_the_equations_of_motion():
    """Against matrix exponentials of the raw equations, for the motion exp(iω(t - px))."""
    model, p, omega = ls.LayeredModel(**LAND, qp=60, qs=30), 0.07, 2.0
    radial, upward = (part[0] for part in surface_response(model, np.array([omega / (2 * np.pi)]), p))
    state, logarithm = np.array([radial, -upward, 0, 0]), np.log(1j * omega / (2 * np.pi)) / np.pi
    for thickness, vp, vs, density in columns(model).T:
        state = state * np.exp(-1j * omega * thickness * np.sqrt(1 / vp**2 - p * p))
        vp, vs = vp * (1 + logarithm / 60), vs * (1 + logarithm / 30)
        mu, coupling = density * vs**2, p * (1 - 2 * (vs / vp) ** 2)
        system = [
            [0, -p, 1 / mu, 0],
            [-coupling, 0, 0, 1 / (density * vp**2)],
            [density - 4 * mu * p * p * (1 - (vs / vp) ** 2), 0, 0, -coupling],
            [0, density, -p, 0],
        ]
        state = expm(-1j * omega * thickness * np.array(system)) @ state
    slownesses, shapes = np.linalg.eig(system)
    s_up, p_up = (shapes * np.linalg.solve(shapes, state)).T[slownesses.real.argsort()[:2]]
    np.testing.assert_allclose(s_up, 0, atol=1e-9)
    assert p_up[0] == pytest.approx(p * vp)


def test_a_chains_kernel_gives_the_public_result_and_nan_where_p_cannot_travel():
    plan, result = receiver_plan(TIMES, 2.5), np.empty(TIMES.size)
    for model in map(random_crust, range(100)):
        solve_receiver(model._layers, 0.06, False, plan, result)
        np.testing.assert_allclose(result, ls.receiver_function(model, TIMES), atol=1e-4)
    solve_receiver(model._layers, 0.2, False, plan, result)
    assert np.isnan(result).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"slowness": 6.7}, "layer 2: no P wave.*s/degree"),
        ({"slowness": -0.06}, "slowness is -0.06"),
        ({"slowness": np.nan}, "slowness is nan"),
        ({"slowness": [0.05, 0.06]}, "one number"),
        ({"gaussian": 0}, "gaussian is 0"),
        ({"times": [0, np.nan]}, "time 2 is nan"),
        ({"times": [1.3e9]}, "in s after P"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        ls.receiver_function(CRUST, **{"times": TIMES, **arguments})
