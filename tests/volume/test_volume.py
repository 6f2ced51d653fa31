"""From sites to a volume, on profiles whose truth is known between the sites."""

import numpy as np
import pytest
import xarray as xr

import lithoscope as ls
from lithoscope.core.grid import Grid, typical_separation
from lithoscope.inversion.gridding import Interpolator
from lithoscope.inversion.profile import DEPTHS
from lithoscope.inversion.volume import grid_sites
from lithoscope.inversion.volume_products import add_products


def make_sites(longitude, latitude, moho, mantle=4.5, water=0.0, sigma=0.02):
    longitude, latitude, moho, mantle, water = np.broadcast_arrays(longitude, latitude, moho, mantle, water)
    vs = np.where(moho[:, None] > DEPTHS, 3.6, mantle[:, None]) * (water[:, None] <= DEPTHS)
    profiles = {"vs": vs, "vs_sigma": sigma * (vs > 0), "vp": np.maximum(1.75 * vs, 1.5), "density": 1 + 0.5 * vs}
    values = {"longitude": longitude, "latitude": latitude, "moho_depth": moho, "water_depth": water}
    values |= {"moho_depth_sigma": 0.5 + 0 * moho, "sediment_thickness": 0 * moho, "sediment_thickness_sigma": 0 * moho}
    variables = {name: (("site", "depth")[: x.ndim], x.astype(float)) for name, x in (profiles | values).items()}
    return xr.Dataset(variables, {"depth": DEPTHS})


def gridded(sites, spacing=0.5, method="kriging", reach=500):
    places = sites.longitude.values, sites.latitude.values
    return grid_sites(sites, Grid.around(*places, spacing), typical_separation(*places), reach, method)


@pytest.mark.parametrize("method", ["kriging", "minimum_curvature"])
def test_the_moho_stays_one_sharp_step_between_sites(method):
    model = gridded(make_sites([120, 122, 120, 122], [44, 44, 45, 45], [30.5, 44.5, 30.5, 44.5]), method=method)
    middle = model.sel(longitude=121, latitude=44.5)
    assert float(middle.moho_depth) == pytest.approx(37.5, abs=0.5)
    np.testing.assert_allclose(middle.vs.sel(depth=[33, 36, 39, 42]), [3.6, 3.6, 4.5, 4.5], atol=0.01)
    assert middle.vs_sigma.sel(depth=36) > 10 * middle.vs_sigma.sel(depth=15)
    at_site = model.sel(longitude=120, latitude=44)
    np.testing.assert_allclose(at_site.vs.sel(depth=[30, 31]), [3.6, 4.5], atol=0.05)
    np.testing.assert_allclose(at_site.vs_sigma.sel(depth=[15, 80]), 0.02, atol=1e-3)


@pytest.mark.parametrize("method", ["kriging", "minimum_curvature"])
def test_errors_cover_the_truth_between_sites(method, record_property):
    def moho(east, north):
        return 38 + 5 * np.sin(east) * np.cos(1.3 * north)

    random = np.random.default_rng(0)
    east, north = random.uniform(176, 184, 60), random.uniform(42, 48, 60)
    model = gridded(make_sites(east, north, moho(east, north) + random.normal(0, 0.5, 60)), method=method, reach=60)
    scores = ((model.moho_depth - moho(model.longitude, model.latitude)) / model.moho_depth_sigma).values
    scores = scores[np.isfinite(scores)]
    record_property("within 2σ, RMS over σ", (np.mean(abs(scores) < 2), scores.std()))
    assert scores.size < model.moho_depth.size
    assert np.mean(abs(scores) < 2) > 0.9
    assert scores.std() > 0.4


def test_a_small_gap_between_sites_is_filled_and_a_large_one_is_not():
    east, north = np.mgrid[:12, :7].reshape(2, -1)
    missing = ((east == 2) & (north == 3)) | ((abs(east - 8) <= 1) & (abs(north - 3) <= 1))
    sites = make_sites(east[~missing], north[~missing], 35)
    sigma = gridded(sites, reach=None).moho_depth_sigma.sel(latitude=3)
    assert sigma.sel(longitude=2).notnull()
    assert sigma.sel(longitude=[7, 8, 9]).isnull().all()
    assert gridded(sites, reach=90).moho_depth.sel(longitude=2, latitude=3).isnull()


def test_an_uncertain_site_counts_for_less():
    places = np.array([(east, north) for east in range(3) for north in range(3)], float)
    values, sure = np.array([3.4, 3.5, 3.6, 3.5, 4.0, 3.5, 3.6, 3.5, 3.4]), np.full(9, 0.02)
    interpolator = Interpolator(places, places[4:5], 111)
    assert interpolator.interpolate(values, sure)[0] == pytest.approx(4.0, abs=1e-3)
    assert interpolator.interpolate(values, np.where(values == 4, 0.5, sure))[0] < 3.6


def test_sites_with_dispersion_alone_do_not_ripple_the_moho_between_stations():
    east, north = np.mgrid[:9, :9].reshape(2, -1) / 2
    station = (east % 1 == 0) & (north % 1 == 0)
    sites = make_sites(east, north, 32 + 3 * east + 3 * ~station)
    sites["moho_depth_sigma"] = "site", np.where(station, 0.3, 4)

    def ripple(model):
        return float(abs(model.moho_depth - 32 - 3 * model.longitude).sel(longitude=east, latitude=north).max())

    assert ripple(gridded(sites.assign(misfit_receiver=("site", np.where(station, 1, np.nan))))) < 1.2
    # Among sites with the same kinds of data, the ripple may be real, and it stays.
    assert ripple(gridded(sites)) == pytest.approx(3, abs=0.01)


def test_many_sites_are_kriged_in_patches_without_seams():
    random = np.random.default_rng(0)
    sites, nodes = random.uniform(0, 10, (900, 2)), random.uniform(1, 9, (500, 2))
    mapped, _ = Interpolator(sites, nodes, 37).interpolate(np.sin(sites).sum(axis=1), np.full(900, 0.01))
    np.testing.assert_allclose(mapped, np.sin(nodes).sum(axis=1), atol=0.08)


def test_water_and_rock_do_not_mix():
    model = gridded(make_sites([120, 122], [44, 44], 30.5, water=[0, 3]))
    assert set(np.unique(model.vs.sel(depth=slice(0, 5)).round(3))) == {0, 3.6}
    assert model.vp.sel(depth=1, longitude=122).item() == 1.5


def test_derived_products():
    model = gridded(make_sites([120, 121], [44, 44], 35.5, mantle=[4.5, 4.5 * (1 - 0.054)]), spacing=1)
    add_products(model, [(80, 100)], 4.5)
    np.testing.assert_allclose(model.melt_fraction.sel(depth=80), [[0, 1]], atol=1e-3)
    assert model.melt_fraction.sel(depth=20).isnull().all()
    np.testing.assert_allclose(model.vs_80_100km, [[4.5, 4.257]], atol=1e-3)
    assert model.vs_regional.sel(depth=80) == pytest.approx(4.3785, abs=1e-3)


def test_a_section_crosses_the_date_line_and_is_empty_outside():
    moho = xr.DataArray([[30.0, 34, 38]] * 2, {"latitude": [-1, 1], "longitude": [179, 180, 181]})
    cut = ls.section(xr.Dataset({"moho_depth": moho}), (179.5, 0), (-177.5, 0), 4)
    np.testing.assert_allclose(cut.moho_depth[[0, 1, 3]], [32, 36, np.nan])
    assert float(cut.distance[-1]) == pytest.approx(333.96, abs=0.01)
