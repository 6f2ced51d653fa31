"""The root is that of the mode which was asked for, in models that make step searches fail."""

from collections import Counter

import numpy as np
import pytest
from disba import DispersionError, PhaseDispersion
from layered_models import LAND, columns, count_by_finite_elements, random_crust, random_extreme

import lithoscope as ls
from lithoscope.layered import roots

WAVES = ("rayleigh", "love")
PERIODS = np.geomspace(1, 100, 16)
STEP = 0.0005


def assert_right_root(model, periods, wave, mode):
    for period, velocity in zip(periods, ls.phase_velocity(model, periods, wave, mode), strict=True):
        if np.isnan(velocity):
            assert count_by_finite_elements(model, period, model.vs[-1], wave, [1 - 1e-5])[0] <= mode
        else:
            below, above = count_by_finite_elements(model, period, velocity, wave, [1 - 1e-5, 1 + 1e-5])
            assert below <= mode < above, (period, velocity)


def disba(model, periods, wave, mode, step=STEP):
    result = np.full(len(periods), np.nan)
    try:
        curve = PhaseDispersion(*columns(model), dc=step)(periods, mode, wave)
    except DispersionError:
        return result
    result[np.isin(periods, curve.period)] = curve.velocity
    return result


def explain(model, period, wave, mode):
    """Why disba's curve differs from ours at this period."""
    ours = ls.phase_velocity(model, period, wave, mode)
    if model.vs[-1] - ours < STEP:
        return "within a step of the cutoff"
    if np.isclose(disba(model, np.array([period]), wave, mode), ours, atol=1e-4, equal_nan=True):
        return "disba agrees when given that period alone"
    if np.isclose(disba(model, np.array([period]), wave, mode, STEP / 25), ours, atol=1e-4, equal_nan=True):
        return "disba agrees at a step 25 times finer"
    near = np.array([ls.phase_velocity(model, period, wave, each) for each in range(mode + 3)])
    if (np.diff(near) < STEP).any() and abs(disba(model, np.array([period]), wave, mode)[0] - near[-1]) < 1e-4:
        return "disba steps over two close modes"
    for lower in range(mode, -1, -1):
        theirs = disba(model, np.array([period]), wave, lower)[0]
        if theirs > 0 and count_by_finite_elements(model, period, theirs, wave, [0.9999])[0] < lower:
            return "disba counts a lower branch again"
    return "unexplained"


@pytest.mark.parametrize("count", [30, pytest.param(1000, marks=pytest.mark.slow)])
def test_random_crusts_beside_disba(count, record_property):
    reasons = Counter()
    for model in map(random_crust, range(count)):
        for wave in WAVES:
            for mode in range(3):
                ours = ls.phase_velocity(model, PERIODS, wave, mode)
                agree = np.isclose(ours, disba(model, PERIODS, wave, mode), rtol=0, atol=1e-4, equal_nan=True)
                reasons["agree"] += int(agree.sum())
                assert_right_root(model, PERIODS[~agree], wave, mode)
                for period in PERIODS[~agree]:
                    reasons[explain(model, period, wave, mode)] += 1
    record_property("roots", dict(reasons))
    assert "unexplained" not in reasons


def simple(thickness, vs, ratio=1.8):
    return ls.LayeredModel(thickness, ratio * np.array(vs), vs, 1.7 + 0.33 * np.array(vs))


HARD = {
    "soil": (simple([0.02, 0.3, 30, 0], [0.1, 0.8, 3.5, 4.5], np.array([15, 3, 1.75, 1.8])), [0.1, 0.5, 0.8, 3, 50]),
    "slab in soil": (simple([1, 0.01, 5, 0], [0.1, 4.5, 0.15, 0.3]), [5, 30, 100]),
    "slow half-space": (simple([2, 10, 0], [2.0, 4.0, 3.0]), [0.5, 2, 5, 20, 200]),
    "twin channels": (simple([20, 5, 30, 5, 0], [4.0, 2.5, 4.0, 2.5, 4.0]), [0.7, 2, 5]),
    "100 wavelengths thick": (simple([35, 0], [3.5, 4.5]), [0.1]),
    "one layer": (simple([0], [3.0]), [0.01, 1000]),
    "500 layers": (simple(np.full(500, 0.4), np.linspace(3, 4.5, 500) + 0.5 * (-1) ** np.arange(1, 501)), [1, 20]),
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("wave", WAVES)
def test_hard_models_against_finite_elements(name, wave):
    model, periods = HARD[name]
    for mode in range(3):
        assert_right_root(model, periods, wave, mode)


def test_finite_elements_tell_a_root_from_its_neighbourhood():
    model = ls.LayeredModel(**LAND)
    root = ls.phase_velocity(model, 2, mode=1)
    counts = [
        count_by_finite_elements(model, 2, root * off, "rayleigh", [0.99999, 1.00001]) for off in (0.9999, 1, 1.0001)
    ]
    assert counts == [[1, 1], [1, 2], [2, 2]]


@pytest.mark.parametrize("seeds", [[3, 8, 101, 199], pytest.param(range(200), marks=pytest.mark.slow)])
def test_extreme_models_against_finite_elements(seeds):
    for seed in seeds:
        for wave in WAVES:
            assert_right_root(random_extreme(seed), [0.27, 2, 15, 100], wave, seed % 3)


def test_a_branch_that_bends_back_gives_its_slowest_root():
    model, period = random_crust(161), 6.615
    assert count_by_finite_elements(model, period, 2.9663, "rayleigh", [0.999, 1.001]) == [1, 2]
    assert ls.phase_velocity(model, period, mode=1) == pytest.approx(
        disba(model, np.array([period]), "rayleigh", 1)[0], abs=1e-4
    )
    assert ls.phase_velocity(model, period, mode=1) < 1.1


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("mode", range(3))
def test_group_velocity_is_the_slope_of_the_curve(wave, mode):
    # Two modes of crust 149 come within 0.0002 km/s of each other.
    models = [random_crust(24), random_crust(149), *map(random_extreme, range(120))]
    higher, lower = (factor / ls.phase_velocity(models, PERIODS / factor, wave, mode) for factor in (1.00001, 0.99999))
    np.testing.assert_allclose(ls.group_velocity(models, PERIODS, wave, mode), 2e-5 / (higher - lower), atol=2e-4)


@pytest.mark.parametrize("wave", range(2))
@pytest.mark.parametrize("mode", range(2))
def test_a_warm_start_gives_the_cold_answer(wave, mode):
    table = roots.curve_table(PERIODS)
    for seed in range(300):
        model = random_extreme(seed) if seed % 3 == 0 else random_crust(seed)
        roots.solve_curves(model._layers, wave, mode, table, False, False, 1e-7)
        np.testing.assert_allclose(table[roots.PHASE], ls.phase_velocity(model, PERIODS, WAVES[wave], mode), rtol=2e-7)


def test_a_chains_quick_curves_meet_the_tolerances():
    table = roots.curve_table(PERIODS[5:13])
    for model in map(random_crust, range(300)):
        roots.solve_curves(model._layers, 0, 0, table, True, True, 2e-5)
        np.testing.assert_allclose(table[roots.PHASE], ls.phase_velocity(model, PERIODS[5:13]), atol=1e-4)
        np.testing.assert_allclose(table[roots.GROUP], ls.group_velocity(model, PERIODS[5:13]), atol=5e-4)
        angles = np.arctan([table[roots.ELLIPTICITY], ls.ellipticity(model, PERIODS[5:13])])
        np.testing.assert_allclose(*angles, atol=1e-3)


def test_periods_far_apart_do_not_disturb_each_other():
    periods, models = np.geomspace(0.1, 100, 8), list(map(random_extreme, range(95, 125)))
    for function in (ls.phase_velocity, ls.group_velocity):
        np.testing.assert_allclose(function(models, periods).T, [function(models, each) for each in periods], rtol=1e-5)


def test_periods_come_in_any_order_and_shape_with_nan_in_place():
    model, periods = ls.LayeredModel(**LAND), np.array([[80, 2, 7], [2, 300, 0.5]])
    for function in (ls.phase_velocity, ls.group_velocity, ls.ellipticity):
        result = function(model, periods, mode=1)
        np.testing.assert_array_equal(np.isnan(result), periods > 50)
        np.testing.assert_allclose(result.ravel(), [function(model, each, mode=1) for each in periods.flat], rtol=1e-6)
        assert function(model, []).shape == (0,)


@pytest.mark.parametrize("name", ["Denolle1", "Denolle2", "HoA", "HoB"])
def test_published_prograde_models(field_data, name):
    model = ls.read_model96(field_data / "forward-reference" / "prograde_models" / f"{name}.mod")
    assert_right_root(model, [0.3, 1.0, 3.0], "rayleigh", 0)
    for period in (0.3, 1.0, 3.0):
        assert ls.ellipticity(model, period) == pytest.approx(ls.eigenfunctions(model, period, 0).horizontal, rel=1e-5)
