"""One site: its forward model, its options and its bad input."""

import numpy as np
import pytest
from crusts import PERIODS, TIMES, noisy_data, random_crust

import lithoscope as ls
from lithoscope.inversion.data import prepare
from lithoscope.inversion.likelihood import predictions
from lithoscope.inversion.options import site_options
from lithoscope.inversion.prior import BUILT_IN_START, draw_from_prior
from lithoscope.inversion.problem import evaluate, make_problem
from lithoscope.inversion.profile import COVER_THICKNESS, GAINS, MOHO_DEPTH, SEDIMENT_THICKNESS, group_of, profiles

CRUST = random_crust(4)
CURVES, TRACE = noisy_data(CRUST, 4)
PHASE = {"rayleigh_phase": CURVES["rayleigh_phase"]}
# One stretch of the chains is enough where the test is not of convergence.
SHORT = {"max_models": 1}


def flagged(result, words):
    return any(words in flag for flag in result.flags)


@pytest.mark.parametrize("water", [0, 1.5])
def test_the_chain_s_few_layers_predict_what_the_profile_in_thin_ones_does(water):
    periods = np.geomspace(6, 80, 60)
    curves = dict.fromkeys(
        ("rayleigh_phase", "rayleigh_group", "love_phase", "love_group", "hv"), (periods, periods**0, 1)
    )
    bounds = {"sediment_thickness": (1, 3), "sediment_vs": (1.3, 3), "second_sediment_thickness": (0.1, 0.2)}
    options = site_options({"water_depth": water, "moho_depth": (25, 50), "second_sediment_vs": (0.6, 1.2)} | bounds)
    data = prepare(curves, [TRACE], (-1, 15), [])
    problem = make_problem(data, options, BUILT_IN_START, cover=True)
    models = draw_from_prior(problem.prior, 5, np.random.default_rng(0))
    models[:, group_of(problem.structure, GAINS)] = 0
    predicted = predictions(evaluate(problem, models).vectors, data, problem.observations)
    for index, model in enumerate(models):
        tops = [water, water + model[COVER_THICKNESS], water + model[SEDIMENT_THICKNESS], model[MOHO_DEPTH], 200]
        edges = np.unique(np.r_[0, np.linspace(tops[:-1], tops[1:], 50).ravel(), 260, 330, 410, 660, 900])
        middles = edges[:-1] + np.diff(edges) / 2
        vs, vp, density, anisotropy = profiles(model[None], problem.structure, np.minimum(middles, 200))[:, 0]
        vs[-5:], anisotropy[-5:], density[-5:] = [4.56, 4.66, 4.8, 5.35, 6.1], 0, [3.43, 3.46, 3.49, 3.9, 4.4]
        vp[-5:], q = 1.79 * vs[-5:], np.select([middles < tops[2], middles < tops[3]], [80, 600], 150)
        thin = ls.LayeredModel(np.diff(edges), vp, vs, density, qs=q, vsh=vs * (200 + anisotropy) / (200 - anisotropy))
        for wave in ("rayleigh", "love"):
            phase, group = (
                solve(thin, periods, wave, spherical=True) for solve in (ls.phase_velocity, ls.group_velocity)
            )
            assert np.median(abs(predicted[f"{wave}_phase"][index] / phase - 1)) < 0.001
            assert np.median(abs(predicted[f"{wave}_group"][index] / group - 1)) < 0.002
        assert np.median(abs(predicted["hv"][index] / abs(ls.ellipticity(thin, periods, spherical=True)) - 1)) < 0.005
        upper = ls.LayeredModel(*(values[:-5] for values in (np.diff(edges), vp, vs, density)), qs=q[:-5])
        assert np.std(predicted["receiver"][index] - ls.receiver_function(upper, data.traces[0].times)) < 0.008


def test_three_kinds_of_data_give_the_crust_and_narrow_it():
    dispersion = {name: curve for name, curve in CURVES.items() if name != "hv"}
    alone, with_hv = ls.invert_site(dispersion).profile, ls.invert_site(CURVES).profile
    joint = ls.invert_site(CURVES, [ls.ReceiverFunction(*TRACE)])
    profile = joint.profile.sel(depth=slice(0, 150))
    assert not joint.flags
    assert abs(profile.moho_depth - CRUST.moho) < 2 * profile.moho_depth_sigma < 0.5 * alone.moho_depth_sigma
    assert (abs(profile.vs - CRUST.vs(profile.depth.values)) < 2 * profile.vs_sigma).mean() > 0.88
    assert with_hv.vs_sigma.sel(depth=slice(0, 5)).mean() < 0.9 * alone.vs_sigma.sel(depth=slice(0, 5)).mean()
    middle = (CRUST.sediment + CRUST.moho) / 2
    truths = {"vs_top_4km": (0, 4), "vs_mid_crust": (middle - 2, middle + 2), "vs_55_65km": (55, 65)}
    for name, depths in (truths | {"vs_lowest_crust": (CRUST.moho - 4, CRUST.moho)}).items():
        assert abs(profile[name] - CRUST.vs(np.linspace(*depths, 401)[:-1]).mean()) < 2.5 * profile[f"{name}_sigma"]
    jump = np.diff(CRUST.vs(CRUST.moho + np.array([-0.01, 0.01])))
    assert abs(profile.moho_jump.item() - jump) < 2.5 * profile.moho_jump_sigma.item()
    assert set(joint.fits.quantity) == {*CURVES, "receiver"}
    assert joint.samples.posterior.vs.dims == ("chain", "draw", "depth")


def test_planted_radial_anisotropy_comes_back(record_property):
    curves, _ = noisy_data(random_crust(6, anisotropy=5), 6, love=True)
    profile = ls.invert_site(curves).profile.sel(depth=[10, 20, 80])
    value, sigma = profile.radial_anisotropy.values, profile.radial_anisotropy_sigma.values
    record_property("anisotropy and σ at 10, 20 and 80 km", (value.round(1), sigma.round(1)))
    assert (abs(value - [5, 5, 0]) < 2 * sigma).all()
    assert (value[:2] > 2 * sigma[:2]).all()


def test_errors_that_are_too_small_are_raised():
    periods, values, sigmas = PHASE["rayleigh_phase"]
    right, small = (ls.invert_site({"rayleigh_phase": (periods, values, sigmas / n)}, settings=SHORT) for n in (1, 6))
    assert small.profile.noise_factor_rayleigh_phase > 2 > right.profile.noise_factor_rayleigh_phase
    assert small.profile.vs_mid_crust_sigma > 0.55 * right.profile.vs_mid_crust_sigma
    assert flagged(small, "no model fits")


def test_water_a_fixed_ratio_and_held_depths():
    sea = ls.LayeredModel([2, 1, 17, 0], [1.5, 3.6, 6.48, 7.9], [0, 1.8, 3.6, 4.4], [1.02, 2.3, 2.8, 3.35])
    curves = {"rayleigh_phase": (PERIODS, ls.phase_velocity(sea, PERIODS), 0.01)}
    settings = {"spherical": False, "attenuation": False, "free_depth": 80, "crust_vp_vs": "start", "moho_range": 5}
    profile = ls.invert_site(curves, start=sea, settings=settings | SHORT).profile
    assert (profile.vs.sel(depth=slice(0, 1.5)) == 0).all()
    assert profile.vs.sel(depth=slice(80, 200)).values == pytest.approx(4.4)
    assert profile.crust_vp_vs == pytest.approx(1.8)
    assert abs(profile.moho_depth - 20) < 2 * profile.moho_depth_sigma < 5
    assert profile.misfit < 1


def test_a_low_velocity_zone_is_found_only_where_it_is_allowed():
    vs = np.array([3.6, 3.05, 3.8, 4.45])
    model = ls.LayeredModel([14, 14, 16, 0], 1.75 * vs, vs, ls.brocher_density(1.75 * vs), qs=[600, 600, 600, 150])
    periods = np.geomspace(4, 60, 16)
    curves = {"rayleigh_phase": (periods, ls.phase_velocity(model, periods, spherical=True), 0.01)}
    rising, free = (
        ls.invert_site(curves, settings=SHORT | setting).profile
        for setting in ({"crustal_reversal": 0}, {"low_velocity_zone": True})
    )
    assert (rising.vs.diff("depth").sel(depth=slice(0, 25)) >= 0).all()
    assert free.vs.sel(depth=7) - free.vs.sel(depth=21) > 0.3


def test_a_posterior_on_a_bound_is_flagged_and_a_short_run_says_so():
    result = ls.invert_site(CURVES, settings={"moho_depth": (15, 22), "second_sediment": "never"} | SHORT)
    assert flagged(result, "moho_depth at 22")
    assert flagged(ls.invert_site(PHASE, settings={"sampler": "metropolis", "steps": 4000} | SHORT), "raise max_models")


def test_zh_given_as_hv_is_left_out():
    curves, _ = noisy_data(random_crust(3), 3)
    phase, (periods, values, sigmas) = {"rayleigh_phase": curves["rayleigh_phase"]}, curves["hv"]
    wrong = ls.invert_site(phase | {"hv": (periods, 1 / values, sigmas / values**2)}, settings=SHORT)
    right = ls.invert_site(phase | {"zh": (periods, 1 / values, sigmas / values**2)}, settings=SHORT)
    assert flagged(wrong, "looks like Z/H")
    assert set(wrong.fits.quantity) == {"rayleigh_phase"}
    assert right.fits.query("quantity == 'hv'").value.values == pytest.approx(values)
    assert not flagged(right, "Z/H")


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (2.5 / np.sqrt(np.pi), "unit area"),
        pytest.param(1 / TRACE[1].max(), "peak of 1", marks=pytest.mark.slow),
        (100, "another amplitude convention"),
        (-1, "starts negative"),
    ],
)
def test_another_amplitude_convention_is_named(factor, words):
    result = ls.invert_site(CURVES, [(TIMES, factor * TRACE[1], abs(factor) * 0.015)], settings=SHORT)
    assert flagged(result, words)
    assert abs(result.profile.moho_depth - CRUST.moho) < 2.5 * result.profile.moho_depth_sigma


def test_values_without_an_error_are_left_out():
    periods, values, sigmas = PHASE["rayleigh_phase"]
    result = ls.invert_site({"rayleigh_phase": (periods, values, np.r_[0, -1, np.nan, sigmas[3:]])}, settings=SHORT)
    assert flagged(result, "3 of 18 values of rayleigh_phase")
    assert len(result.fits) == 15


@pytest.mark.parametrize(
    ("curves", "settings", "message"),
    [
        (PHASE, {"sediment_thickness": (9, 12), "moho_depth": (10, 11)}, "prior is empty.*sediment_thickness"),
        (PHASE, {"start_moho_depth": 60, "moho_range": 5, "moho_depth": (20, 40)}, "prior is empty.*moho_depth"),
        (PHASE, {"moho_dept": 30}, "did you mean moho_depth"),
        (PHASE, {"crust_vp_vs": "free"}, "one number to fix it"),
        (PHASE, {"ensemble": "li2016"}, "needs sampler"),
        ({"rayleigh_phase": (PERIODS, 6.5 - PERIODS / 40, 0.01)}, {}, "no model fits"),
        ({"rayleigh_phase": (PERIODS, 3.5 + 0 * PERIODS, 0)}, {}, "no positive sigma"),
        ({"rayleigh_phase": (PERIODS, [3.5, 3.6], 0.01)}, {}, "one length"),
        ({"phase": PHASE["rayleigh_phase"]}, {}, "must be one of"),
    ],
)
def test_bad_input_is_refused_with_its_cause(curves, settings, message):
    with pytest.raises(ls.InputError, match=message):
        ls.invert_site(curves, settings=settings)


@pytest.mark.slow
def test_loose_sediment_gets_a_second_layer():
    vs = np.array([0.45, 2.0, 3.5, 3.8, 4.45])
    vp = vs * [3, 2, 1.75, 1.75, 1.79]
    model = ls.LayeredModel(
        [0.3, 3, 16, 15, 0], vp, vs, ls.brocher_density(np.maximum(vp, 1.5)), qs=[80, 80, 600, 600, 150]
    )
    curves = {"rayleigh_phase": (PERIODS, ls.phase_velocity(model, PERIODS, spherical=True), 0.015)}
    profile = ls.invert_site(curves, [(TIMES, ls.receiver_function(model, TIMES), 0.01)]).profile
    assert profile.sediment_layers == 2
    assert abs(profile.moho_depth - 34.3) < 1.5
