"""Whether the error bars hold, on crusts that the splines do not span, and what each kind of data adds."""

import numpy as np
import pytest
import xarray as xr
from crusts import noisy_data, random_crust

import lithoscope as ls

pytestmark = pytest.mark.slow
SEEDS = range(100, 132)
DISPERSION = ("rayleigh_phase", "rayleigh_group")


def inverted(quantities, receiver):
    profiles = []
    for seed in SEEDS:
        crust = random_crust(seed)
        curves, trace = noisy_data(crust, seed)
        profile = ls.invert_site({name: curves[name] for name in quantities}, [trace] if receiver else []).profile
        error = profile.vs - crust.vs(profile.depth.values)
        profile = profile.assign(error=error, moho_error=profile.moho_depth - crust.moho)
        profiles.append(profile.sel(depth=slice(0, 150)))
    return xr.concat(profiles, "site")


@pytest.fixture(scope="module")
def joint():
    return inverted((*DISPERSION, "hv"), receiver=True)


@pytest.fixture(scope="module")
def alone():
    return inverted(DISPERSION, receiver=False)


def rms(values, dim=None):
    return np.sqrt((values**2).mean(dim))


@pytest.mark.parametrize("data", ["joint", "alone"])
def test_calibration(data, request, record_property):
    sites = request.getfixturevalue(data)
    within = abs(sites.error) < 2 * sites.vs_sigma
    figures = {
        "Vs within 2σ": within.mean(),
        "the same, in blocky crusts": within[1::2].mean(),
        "σ over the error, median of depths": (rms(sites.vs_sigma, "site") / rms(sites.error, "site")).median(),
        "σ over the error, largest": (rms(sites.vs_sigma, "site") / rms(sites.error, "site")).max(),
        "Moho RMS error": rms(sites.moho_error),
        "Moho within 2σ": (abs(sites.moho_error) < 2 * sites.moho_depth_sigma).mean(),
        "converged": ((sites.rhat < 1.05) & (sites.ess > 400)).mean(),
    }
    record_property(data, {name: round(float(value), 3) for name, value in figures.items()})
    assert figures["Vs within 2σ"] >= 0.88
    assert figures["σ over the error, largest"] <= 2.5
    assert figures["Moho within 2σ"] >= 0.85
    assert figures["converged"] >= 0.9
    # Dispersion alone does not place the Moho, and says so in its σ.
    assert figures["Moho RMS error"] < 2 or data == "alone"


def test_hv_narrows_the_top_and_receiver_functions_the_moho(joint, alone, record_property):
    with_hv = inverted((*DISPERSION, "hv"), receiver=False)
    tops = [rms(sites[["vs_sigma", "error"]].sel(depth=slice(0, 5))) for sites in (alone, with_hv)]
    mohos = [float(sites.moho_depth_sigma.median()) for sites in (alone, with_hv, joint)]
    record_property("σ and error in the top 5 km", [top.to_array().values.round(3) for top in tops])
    record_property("median Moho σ: dispersion, with H/V, with both", np.round(mohos, 2))
    assert tops[1].vs_sigma < 0.8 * tops[0].vs_sigma
    assert tops[1].error < tops[0].error
    assert mohos[2] < 0.5 * min(mohos[:2])
