"""What H-κ and the topography tell the inversion of a site."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import write_study

import lithoscope as ls

PERIODS, TIMES = np.geomspace(8, 50, 10), np.arange(-5, 40, 0.1)
# By longitude: the thickness and the Vp/Vs of a crust whose Vp is the 6.3 km/s that H-κ assumes.
CRUSTS = {120: (28, 1.86), 123: (42, 1.68)}


def curve(site, longitude, model):
    place = {"site": site, "longitude": longitude, "latitude": 44, "quantity": "rayleigh_phase"}
    return pd.DataFrame(place | {"period_s": PERIODS, "value": ls.phase_velocity(model, PERIODS), "sigma": 0.02})


def sites_of(folder, tables, **inputs):
    study = write_study(folder, f"[invert]\nspherical = false\nattenuation = false\n{tables}", **inputs)
    study.run(until="invert", workers=1)
    return xr.load_dataset(study.results / "sites.nc")


@pytest.fixture
def stations(tmp_path):
    """Each station's curve, and the pulses of Zhu & Kanamori's equations 2-4 at six slownesses."""
    curves, traces = [], []
    for longitude, (thickness, ratio) in CRUSTS.items():
        model = ls.LayeredModel([thickness, 0], [6.3, 7.9], [6.3 / ratio, 4.5], [2.8, 3.3])
        curves.append(curve(f"S{longitude}", longitude, model))
        for slowness in np.linspace(0.045, 0.075, 6):
            p, s = (thickness * np.sqrt(speed**-2 - slowness**2) for speed in (6.3, 6.3 / ratio))
            pulses = {0: 0.45, s - p: 0.15, s + p: 0.1, 2 * s: -0.1}
            values = sum(size * np.exp(-((2.5 * (TIMES - time)) ** 2)) for time, size in pulses.items())
            row = {"site": f"S{longitude}", "longitude": longitude, "latitude": 44, "slowness_s_km": slowness}
            traces.append(pd.DataFrame(row | {"time_s": TIMES, "value": values, "sigma": 0.02, "gaussian": 2.5}))
    pd.concat(curves).to_csv(tmp_path / "curves.csv", index=False)
    pd.concat(traces).to_csv(tmp_path / "rf.csv", index=False)
    return {"curves": "curves.csv", "receiver_functions": "rf.csv"}


def test_h_kappa_gives_each_site_its_moho_and_its_ratio_unless_the_site_has_its_own(stations, tmp_path):
    tables = 'use_h_kappa = true\nquantities = ["rayleigh_phase"]\ncrust_vp_vs = "start"\nmoho_range = 0\n'
    sites = sites_of(tmp_path, tables + "[invert.sites.S123]\ncrust_vp_vs = 1.75", **stations)
    assert sites.moho_depth.values == pytest.approx([28, 42], abs=0.3)
    assert sites.crust_vp_vs.values == pytest.approx([1.86, 1.75], abs=0.011)


def test_the_linear_method_takes_that_ratio_in_the_crust_alone(stations, tmp_path):
    sites = sites_of(tmp_path, 'use_h_kappa = true\nmethod = "linear"\nquantities = ["rayleigh_phase"]', **stations)
    ratios = (sites.vp / sites.vs).sel(depth=[20, 80]).values
    assert ratios == pytest.approx(np.array([[1.86, 1.75], [1.68, 1.75]]), abs=0.011)


def test_a_site_below_sea_level_is_under_water(tmp_path):
    rock = np.array([[1, 3.6, 1.8, 2.3], [20, 6.3, 3.6, 2.8], [0, 7.9, 4.4, 3.3]])
    land, sea = ls.LayeredModel(*rock.T), ls.LayeredModel(*np.vstack([[2.5, 1.5, 0, 1.02], rock]).T)
    pd.concat([curve("LAND", 130, land), curve("SEA", 134, sea)]).to_csv(tmp_path / "curves.csv", index=False)
    axes = {"lat": [45.0, 44, 43], "lon": [129.0, 131, 133, 135]}
    xr.Dataset({"z": (tuple(axes), [[400, 100, -2000, -3000]] * 3)}, axes).to_netcdf(tmp_path / "relief.nc")
    sites = sites_of(tmp_path, "water_from_topography = true", curves="curves.csv", topography="relief.nc")
    assert sites.water_depth.values == pytest.approx([0, 2.5])
    assert (sites.misfit < 1).all()
    assert (abs(sites.moho_depth - [21, 23.5]) < 2 * sites.moho_depth_sigma).all()
