"""Sensitivity kernels and eigenfunctions."""

import re

import numpy as np
import pytest
from disba import EigenFunction
from layered_models import LAND, SEA, columns, random_extreme

import lithoscope as ls

PERIODS = np.array([30, 3, 8, 15, 60.0])
QUANTITIES = ("rayleigh_phase", "rayleigh_group", "love_phase", "love_group", "hv")
CASES = {
    "land": LAND,
    "sea, Qs": {**SEA, "qs": 40},
    "both Q, vsh": {**LAND, "qp": 90, "qs": 60, "vsh": 1.04 * np.array(LAND["vs"])},
    "basalt in a basin": {**LAND, "thickness": [0.5, 1, 1.5, 17, 15, 0], "vs": [0.8, 3.4, 1.1, 3.8, 4.5, 4.7]},
}


def predict(model, quantity, mode, spherical):
    if quantity == "hv":
        return ls.ellipticity(model, PERIODS, mode, spherical)
    wave, kind = quantity.split("_")
    return getattr(ls, f"{kind}_velocity")(model, PERIODS, wave, mode, spherical)


def worst_misfit(kernels, given, function):
    """The largest difference from central differences, as a share of each kernel's peak."""
    shares = []
    for name in {"thickness", "vp", "vs", "density", "vsh"} & set(given):
        column, expected = np.array(given[name]), []
        for change in np.diag(2e-6 * column):
            more, less = (function(ls.LayeredModel(**{**given, name: column + sign * change})) for sign in (1, -1))
            expected.append((more - less) / (2 * change.sum() or 1))
        expected, ours = np.transpose(expected), getattr(kernels, name)
        np.testing.assert_array_equal(np.isnan(ours), np.isnan(expected))
        axis = 1 if len(ours) == PERIODS.size else None
        peak = np.maximum(abs(expected).max(axis=axis), 1e-4)
        shares.append(np.nanmax(abs(ours - expected).max(axis=axis) / peak))
    return max(shares)


@pytest.mark.parametrize("case", CASES)
def test_surface_waves_against_finite_differences(case, record_property):
    model, shares = ls.LayeredModel(**CASES[case]), []
    for quantity in QUANTITIES:
        for options in ((0, False), (1, False), (0, True)):
            kernels = ls.sensitivity(model, PERIODS, quantity, *options)
            np.testing.assert_allclose(kernels.value, predict(model, quantity, *options), rtol=1e-6)
            shares.append(worst_misfit(kernels, CASES[case], lambda each, a=quantity, b=options: predict(each, a, *b)))
    record_property("share of the peak", max(shares))
    assert max(shares) < 0.01


@pytest.mark.parametrize("case", CASES)
def test_receiver_functions_against_finite_differences(case, record_property):
    times = np.arange(-2, 15, 0.2)
    kernels = ls.receiver_sensitivity(ls.LayeredModel(**CASES[case]), times, 0.07, 2.0)
    share = worst_misfit(kernels, CASES[case], lambda model: ls.receiver_function(model, times, 0.07, 2.0))
    record_property("share of the peak", share)
    assert share < 0.01


@pytest.mark.parametrize("kind", ["Elastic", "Anelastic"])
@pytest.mark.parametrize("wave", ["Love", "Rayleigh"])
def test_cps(field_data, record_property, kind, wave):
    folder = field_data / "forward-reference" / "cps_kernels"
    model = ls.read_model96(folder / "t.mod")
    if kind == "Elastic":
        model = ls.LayeredModel(*columns(model))
    titles, *rows = re.search(rf"{kind} +{wave}.*\n((.*\n?){{4}})", (folder / "srfker96.txt").read_text())[
        1
    ].splitlines()
    theirs = dict(zip(titles.lower().split(), np.loadtxt(rows).T, strict=True))
    shares = {}
    for letter, quantity in (("c", "phase"), ("u", "group")):
        kernels = ls.sensitivity(model, 14.2, f"{wave.lower()}_{quantity}")
        for symbol, name in (("a", "vp"), ("b", "vs"), ("h", "thickness")):
            if (title := f"d{letter}/d{symbol}") in theirs:
                shares[title] = float(abs(getattr(kernels, name) - theirs[title]).max() / abs(theirs[title]).max())
    record_property("share of the peak", {title: round(share, 4) for title, share in shares.items()})
    if kind == "Anelastic":
        # CPS adds Q to first order, and repeats its elastic thickness kernels. The next test covers these three.
        assert max(shares.pop(title, 0) for title in ("dc/dh", "du/dh", "du/da")) < 0.05
    assert max(shares.values()) < 0.01


def test_the_anelastic_model_of_cps_against_finite_differences():
    given = {"thickness": [20, 20, 0], "vp": [6.1, 6.1, 8.15], "vs": [3.5, 3.5, 4.7], "density": [2.73, 2.73, 3.364]}
    given |= {"qp": 100, "qs": 100}
    for quantity in QUANTITIES:
        kernels = ls.sensitivity(ls.LayeredModel(**given), PERIODS, quantity)
        assert worst_misfit(kernels, given, lambda model, name=quantity: predict(model, name, 0, False)) < 0.01


@pytest.mark.parametrize("quantity", ["rayleigh_phase", "love_phase"])
def test_kernels_obey_the_laws_of_scale_in_extreme_models(quantity):
    for model in map(random_extreme, range(150)):
        kernels = ls.sensitivity(model, np.geomspace(0.1, 100, 8), quantity)
        total = kernels.vs @ model.vs + kernels.vp @ model.vp + kernels.thickness @ model.thickness
        np.testing.assert_allclose(total, kernels.value, rtol=1e-4)
        np.testing.assert_allclose(kernels.density @ model.density, 0 * kernels.value, atol=1e-4)


def test_an_empty_layer_has_a_thickness_kernel_on_the_sphere_too():
    given = [[10, 0, 25, 0], [6, 4, 6.6, 8.1], [3.5, 2.2, 3.8, 4.5], [2.7, 2.4, 2.9, 3.3]]
    flat, round_ = (ls.sensitivity(ls.LayeredModel(*given), 20, spherical=flag).thickness for flag in (False, True))
    np.testing.assert_allclose(round_, flat, rtol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("mode", [0, 1])
def test_eigenfunctions_against_disba(mode):
    model = ls.LayeredModel(**LAND)
    peer = EigenFunction(*columns(model))
    rayleigh, love = peer(8.0, mode, "rayleigh"), peer(8.0, mode, "love")
    tops = np.cumsum(model.thickness) - model.thickness
    ours = ls.eigenfunctions(model, 8, tops, mode=mode)
    np.testing.assert_allclose([ours.horizontal, ours.vertical], [rayleigh.ur, rayleigh.uz], atol=1e-3)
    # disba sets the last value to zero.
    np.testing.assert_allclose(ls.eigenfunctions(model, 8, tops[:-1], "love", mode).horizontal, love.uu[:-1], atol=1e-3)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
@pytest.mark.parametrize(("period", "mode"), [(0.5, 0), (0.5, 3), (6, 1), (25, 0)])
def test_eigenfunctions_give_the_density_kernel_and_obey_hookes_law(wave, period, mode):
    model = ls.LayeredModel(**SEA)
    points, weights = np.polynomial.legendre.leggauss(80)
    thickness = np.r_[model.thickness[:-1], 500][:, None]
    depths, weights = np.cumsum(thickness, axis=0) + thickness * (points - 1) / 2, thickness * weights / 2
    shape, below = (ls.eigenfunctions(model, period, depths + step, wave, mode) for step in (0, 1e-6))
    c, u, w = shape.phase_velocity, shape.horizontal, shape.vertical
    k, density = 2 * np.pi / (period * c), model.density[:, None]
    mu, modulus = density * model.vs[:, None] ** 2, density * model.vp[:, None] ** 2
    u_slope, w_slope = (below.horizontal - u) / 1e-6, (below.vertical - w) / 1e-6
    np.testing.assert_allclose(shape.shear, mu * (u_slope + k * w), atol=1e-3 * abs(shape.shear).max())
    # Rayleigh's principle: a denser layer of the same velocities adds strain energy and kinetic energy.
    strain = mu * (u_slope + k * w) ** 2 + mu * (k * u) ** 2
    if wave == "rayleigh":
        normal = modulus * w_slope - (modulus - 2 * mu) * k * u
        np.testing.assert_allclose(shape.normal, normal, atol=1e-3 * abs(normal).max())
        strain += modulus * (w_slope - k * u) ** 2 + mu * k * u * (4 * w_slope - k * u)
    kinetic = density * (u * u + w * w)
    group = ls.group_velocity(model, period, wave, mode)
    expected = ((strain / k**2 - c * c * kinetic) * weights).sum(axis=1) / (2 * group * (kinetic * weights).sum())
    ours = ls.sensitivity(model, period, f"{wave}_phase", mode).density * model.density
    np.testing.assert_allclose(ours, expected, atol=2e-4)


def test_a_mode_trapped_far_down_keeps_its_faint_motion_at_the_surface():
    model = ls.LayeredModel([40, 5, 0], [6.5, 4.5, 8], [3.8, 2.5, 4.5], [2.8, 2.5, 3.3])
    shape = ls.eigenfunctions(model, 1, [0, 42.5])
    assert abs(shape.vertical[1]) > 1e20
    assert shape.horizontal[0] == pytest.approx(ls.ellipticity(model, 1), rel=1e-6)


def test_a_half_space_has_rayleighs_shape_and_no_overtone():
    model, depths = ls.LayeredModel([0], [np.sqrt(3)], [1], [2]), np.array([0, 0.1, 0.5, 2])
    shape = ls.eigenfunctions(model, 1, depths)
    p_part, s_part = np.exp(-np.outer([0.8475, 0.3933], 2 * np.pi / 0.9194 * depths))
    np.testing.assert_allclose(shape.horizontal, (p_part - 0.5773 * s_part) / 0.6204, atol=3e-4)
    np.testing.assert_allclose(shape.vertical, (1.4679 * s_part - 0.8475 * p_part) / 0.6204, atol=3e-4)
    assert np.isnan(ls.eigenfunctions(model, 1, depths, mode=1).vertical).all()
