"""Dispersion and H/V against published programs."""

import numpy as np
import pandas as pd
import pytest
from layered_models import reference_models

import lithoscope as ls

WAVES = ("rayleigh", "love")


def test_flat_models(field_data, record_property):
    table = pd.read_csv(field_data / "layered-reference" / "dispersion_flat.csv")
    models, phase, group, ratio = reference_models(field_data), [], [], []
    assert len(models) == 6
    for name, rows in table.groupby("model"):
        for wave in WAVES:
            phase += list(ls.phase_velocity(models[name], rows.period_s, wave) - rows[f"{wave}_phase_km_s"])
            group += list(ls.group_velocity(models[name], rows.period_s, wave) - rows[f"{wave}_group_km_s"])
        if name != "ocean":
            ratio += list(np.arctan(ls.ellipticity(models[name], rows.period_s)) - np.arctan(rows.rayleigh_hv))
    errors = [np.abs(each).max() for each in (phase, group, ratio)]
    record_property("phase, group, arctan(H/V)", np.array(errors))
    assert (table.rayleigh_hv < 0).any()
    assert np.less(errors, [1e-4, 5e-4, 1e-3]).all()


@pytest.mark.parametrize("kind", ["elastic", "anelastic"])
@pytest.mark.parametrize("wave", WAVES)
def test_mineos(field_data, record_property, kind, wave):
    folder = field_data / "layered-reference"
    _, _, vp, vs, density, q_mu, q_kappa = (layers := pd.read_csv(folder / "spherical_model.csv")).to_numpy().T
    share = 4 / 3 * (vs / vp) ** 2
    quality = {"qs": q_mu, "qp": 1 / (share / q_mu + (1 - share) / q_kappa)} if kind == "anelastic" else {}
    model = ls.LayeredModel(layers.bottom_km - layers.top_km, vp, vs, density, **quality)
    table = pd.read_csv(folder / f"dispersion_spherical_{kind}.csv")
    phase = ls.phase_velocity(model, table.period_s, wave, spherical=True) - table[f"{wave}_phase_km_s"].to_numpy()
    group = ls.group_velocity(model, table.period_s, wave, spherical=True) - table[f"{wave}_group_km_s"].to_numpy()
    ratio = ls.ellipticity(model, table.period_s, spherical=True) / table.rayleigh_hv.to_numpy() - 1
    errors = np.abs([phase, group, ratio]).max(axis=1)
    record_property("phase, group, relative H/V", errors)
    assert (errors < [0.005, 0.005, 0.01]).all()


@pytest.mark.parametrize("wave", WAVES)
def test_ak135f(field_data, record_property, wave):
    folder = field_data / "forward-reference" / "ak135f"
    table = pd.read_csv(
        folder / "17.txt",
        sep=r"\s+",
        skiprows=1,
        names=["wave", "kind", "mode", "period", "mineos", "flattened", "sigma"],
    )
    rows = table[(table.wave == wave[0].upper()) & (table.kind == "C") & (table["mode"] == 0) & (table.period < 101)]
    ours = ls.phase_velocity(ls.read_model96(folder / "nntak135sph.mod"), rows.period, wave, spherical=True)
    error = abs(ours - rows.mineos.to_numpy())
    record_property("phase", f"{error.max():.4f} at {rows.period.iloc[error.argmax()]:.0f} s, of {len(rows)} periods")
    assert len(rows) > 8
    assert error.max() < 0.005


def test_a_poisson_half_space_has_retrograde_motion():
    np.testing.assert_allclose(ls.ellipticity(ls.LayeredModel([0], [np.sqrt(3)], [1], [2]), [1, 50]), 0.68125, 1e-4)


@pytest.mark.parametrize("mode", range(4))
@pytest.mark.parametrize("vsh", [3.5, 3.3, 3.8])
def test_loves_equation_with_radial_anisotropy(mode, vsh):
    model = ls.LayeredModel([30, 0], [6.2, 8.1], [3.5, 4.5], [2.7, 3.3], vsh=[vsh, 4.7])
    c = ls.phase_velocity(model, 2.0, "love", mode)
    inside, below = np.sqrt(c**2 - vsh**2) / 3.5, np.sqrt(4.7**2 - c**2) / 4.5
    expected = np.arctan(3.3 * 4.5**2 * below / (2.7 * 3.5**2 * inside)) + mode * np.pi
    assert np.pi / c * 30 * inside == pytest.approx(expected, abs=1e-6)


def test_deep_water_carries_a_scholte_wave():
    model = ls.LayeredModel([5, 0], [1.5, 2.0], [0, 0.8], [1.0, 2.0])
    c = ls.phase_velocity(model, 0.05)
    water, p, s = np.sqrt(1 - (c / np.array([1.5, 2.0, 0.8])) ** 2)
    assert 4 * p * s - (1 + s * s) ** 2 == pytest.approx(0.5 * (c / 0.8) ** 4 * p / water, rel=1e-6)
    assert ls.ellipticity(model, 0.05) == pytest.approx((1 + s * s - 2 * p * s) / (p * (1 - s * s)), rel=1e-6)
