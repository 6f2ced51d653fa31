"""What must hold for every model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layered_models import columns

import lithoscope as ls

PERIODS = np.geomspace(0.7, 90, 9)
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)


@st.composite
def models(draw):
    layer = st.tuples(st.floats(0.01, 30), st.floats(1.6, 2.5), st.floats(0.2, 4.5), st.floats(1.7, 3.4))
    thickness, ratio, vs, density = np.array([*draw(st.lists(layer, min_size=1, max_size=7)), (0, 1.8, 4.6, 3.4)]).T
    rows = np.array([thickness, ratio * vs, vs, density])
    return ls.LayeredModel(*(np.c_[[draw(st.floats(0.1, 5)), 1.5, 0, 1.03], rows] if draw(st.booleans()) else rows))


def curves(model, periods, mode):
    speeds = [
        function(model, periods, wave, mode)
        for function in (ls.phase_velocity, ls.group_velocity)
        for wave in ("rayleigh", "love")
    ]
    return np.array([*speeds, np.sin(2 * np.arctan(ls.ellipticity(model, periods, mode)))])


@seeded
@given(models(), st.integers(0, 8), st.floats(0, 1), st.integers(0, 2))
def test_splitting_a_layer_changes_nothing(model, index, share, mode):
    rows, index = columns(model), index % model.vs.size
    rows = np.insert(rows, index, rows[:, index], axis=1)
    rows[0, index : index + 2] = (model.thickness[index] or 10) * np.array([share, 1 - share])
    np.testing.assert_allclose(curves(ls.LayeredModel(*rows), PERIODS, mode), curves(model, PERIODS, mode), atol=1e-4)


@seeded
@given(models(), st.floats(1e-3, 30), st.integers(0, 2))
def test_lengths_and_periods_scale_together(model, factor, mode):
    scaled = ls.LayeredModel(model.thickness * factor, *columns(model)[1:])
    np.testing.assert_allclose(curves(scaled, PERIODS * factor, mode), curves(model, PERIODS, mode), atol=1e-4)


@seeded
@given(st.floats(0.05, 7), st.floats(1.2, 2.8), st.floats(1, 6), st.floats(1e-3, 1e3))
def test_a_half_space_gives_rayleighs_root(vs, ratio, density, period):
    model = ls.LayeredModel([0], [vs * ratio], [vs], [density])
    cubic = np.roots([1, -8, 24 - 16 / ratio**2, 16 / ratio**2 - 16])
    expected = vs * np.sqrt(cubic.real.min())
    assert ls.phase_velocity(model, period) == pytest.approx(expected, rel=1e-7)
    assert ls.group_velocity(model, period) == pytest.approx(expected, rel=1e-7)
    assert np.isnan([ls.phase_velocity(model, period, "love"), ls.phase_velocity(model, period, mode=1)]).all()


@seeded
@given(models(), st.integers(0, 2))
def test_vsh_equal_to_vs_is_isotropic_and_only_love_waves_feel_it(model, mode):
    isotropic = curves(model, PERIODS, mode)
    np.testing.assert_array_equal(curves(ls.LayeredModel(*columns(model), vsh=model.vs), PERIODS, mode), isotropic)
    faster = curves(ls.LayeredModel(*columns(model), vsh=1.05 * model.vs), PERIODS, mode)
    np.testing.assert_allclose(faster[::2], isotropic[::2], atol=1e-4)
    assert not (faster[1] <= isotropic[1]).any()
