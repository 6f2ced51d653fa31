"""Other people's paths, against other people's maps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from arrays import ENDS, Network, as_function, at_nodes, path_table, travel_times, usant15
from support import read_result, write_study

import lithoscope as ls

AS_BARMIN = "[maps]\nspacing = 0.5\nsmoothing = 850\nsmoothing_length = 175\ndamping = 1\nanisotropy = false"


def mapped(folder, table, tables=""):
    table.to_csv(folder / "paths.csv", index=False)
    study = write_study(folder, tables, paths="paths.csv")
    study.run(until="maps", workers=1)
    return read_result(study, "paths.csv"), xr.load_dataset(study.results / "maps.nc")


def gridded(longitude, latitude, values):
    index = pd.MultiIndex.from_arrays([latitude, longitude], names=["latitude", "longitude"])
    return as_function(pd.Series(values, index).to_xarray().sortby(["latitude", "longitude"]))


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


def test_barmins_settings_give_barmins_map(field_data, tmp_path, record_property):
    given = np.loadtxt(field_data / "tomo-wus-6s-barmin/QC_6_R_ph.lst")
    paths, maps = mapped(tmp_path, path_table(given[:, [2, 1, 4, 3]], given[:, 5], 6), AS_BARMIN)
    nodes = at_nodes(maps.sel(period=6))
    theirs = gridded(*np.loadtxt(field_data / "tomo-wus-6s-barmin/QC_850_175_1_6.1").T)(nodes.longitude, nodes.latitude)
    score, residual = nodes.rayleigh_phase.corr(pd.Series(theirs)), rms(paths.residual_s)
    record_property("correlation, RMS residual, RMS difference", (score, residual, rms(nodes.rayleigh_phase - theirs)))
    assert score >= 0.97
    assert residual == pytest.approx(1.327, rel=0.05)


@pytest.fixture(scope="module")
def usa(field_data, tmp_path_factory):
    given = np.load(field_data / "tomo-usa-10s/usa_rayleigh_10s.npz")
    table = path_table(given["station_coords"][:, [1, 0, 3, 2]], 1e-3 / given["slowness"], 10)
    paths, maps = mapped(tmp_path_factory.mktemp("usa"), table)
    nodes = at_nodes(maps.sel(period=10))
    nodes["theirs"] = usant15(field_data, 10)(nodes.longitude, nodes.latitude)
    return paths, maps.sel(period=10), nodes.query("rayleigh_phase_density > 20").dropna(subset="theirs")


@pytest.mark.slow
def test_the_united_states_by_rays(usa, record_property):
    paths, maps, nodes = usa
    distances, times = travel_times(paths[ENDS].to_numpy(), as_function(maps.rayleigh_phase), 20)
    residuals = rms(paths.residual_s), rms(distances / paths.velocity_km_s - times)
    score = nodes.rayleigh_phase.corr(nodes.theirs)
    covered = np.mean((nodes.rayleigh_phase - nodes.theirs).abs() < 2 * nodes.rayleigh_phase_sigma)
    record_property(
        "RMS, that of the isotropic map, nodes, correlation, within 2σ", (*residuals, len(nodes), score, covered)
    )
    assert paths.residual_s.count() == 137_871
    assert np.isnan(times).mean() < 0.01
    assert max(residuals) <= 2.2
    assert score >= 0.95
    assert covered >= 0.8


@pytest.mark.slow
def test_the_united_states_by_eikonal(usa, record_property):
    nodes = usa[2].dropna(subset="rayleigh_phase_eikonal")
    score = nodes.rayleigh_phase_eikonal.corr(nodes.theirs)
    covered = np.mean((nodes.rayleigh_phase_eikonal - nodes.theirs).abs() < 2 * nodes.rayleigh_phase_eikonal_sigma)
    record_property("nodes, correlation, within 2σ", (len(nodes), score, covered))
    assert len(nodes) > 2500
    assert score >= 0.85
    assert covered >= 0.8


def test_yunnan_is_fitted_as_well_as_by_its_authors(field_data, tmp_path, record_property):
    rows = []
    for line in (field_data / "tomo-yunnan/China_YN_Rayleigh_RS_5-40s.dat").read_text().splitlines():
        words = line.split()
        if words[0] == "#":
            source = float(words[2]), float(words[1]), int(words[3]) + 4
        elif source[2] in (10, 20, 30):
            rows.append([*source[:2], float(words[1]), float(words[0]), float(words[2]), source[2]])
    given = np.array(rows)
    paths, maps = mapped(tmp_path, path_table(given[:, :4], given[:, 4], given[:, 5]))
    for period, theirs in {10: 0.056, 20: 0.044, 30: 0.066}.items():
        here = paths[paths.period_s == period]
        distances, times = travel_times(here[ENDS].to_numpy(), as_function(maps.rayleigh_phase.sel(period=period)))
        isotropic = np.nanstd(here.velocity_km_s - distances / times)
        whole = np.std(here.velocity_km_s - distances / (distances / here.velocity_km_s - here.residual_s))
        record_property(f"km/s at {period} s, after the map and after its isotropic part alone", (whole, isotropic))
        assert round(whole, 3) <= theirs
        # Fitted beside 2 % of anisotropy, the isotropic part is not the best isotropic fit.
        assert isotropic < 1.1 * theirs


@pytest.mark.parametrize(("side", "spacing"), [(2, 200), (3, 150), (5, 80)])
def test_errors_hold_for_small_arrays_on_a_real_earth(side, spacing, field_data, record_property):
    scores = []
    for period in (6, 12, 25):
        truth = usant15(field_data, period)
        for seed, place in enumerate([(-118, 41), (-108, 38), (-98, 34), (-88, 38), (-103, 44)]):
            network = Network(*place, side, side, spacing, seed)
            distances, times = travel_times(network.ends(), truth)
            velocities = distances / (times + network.random.normal(0, 0.3, times.size))
            nodes = at_nodes(ls.ray_tomography(network.ends(), velocities, period), "velocity")
            scores += list((nodes.velocity - truth(nodes.longitude, nodes.latitude)) / nodes.sigma)
    record_property("share within 2σ, RMS of error over σ", (np.mean(np.abs(scores) < 2), rms(scores)))
    assert np.mean(np.abs(scores) < 2) > 0.9
    assert rms(scores) > 0.5
