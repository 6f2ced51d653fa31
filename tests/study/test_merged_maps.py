"""Paths and simulated earthquakes over the demo's Earth, as far as the curves and the report on the maps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from arrays import at_nodes, path_table, travel_times
from support import read_result, write_study

from lithoscope.formats.netcdf import read_netcdf
from lithoscope.report.maps import maps_section
from lithoscope.report.page import render_section
from lithoscope.synthetic.archive import Station, write_metadata
from lithoscope.synthetic.earth import Earth, scatter_stations
from lithoscope.synthetic.earthquakes import write_earthquakes
from lithoscope.synthetic.quirks import Quirks

PERIODS = [10, 20, 30, 40, 50, 60]


@pytest.fixture(scope="module")
def truth():
    earth = Earth()
    slowness = earth.slowness(np.array(PERIODS, float))
    return lambda period: (
        lambda x, y, _=None: 1 / slowness(earth.local(np.array(x), np.array(y)))[:, PERIODS.index(period)]
    )


@pytest.fixture(scope="module")
def study(truth, tmp_path_factory):
    folder, earth, random = tmp_path_factory.mktemp("merged"), Earth(), np.random.default_rng(0)
    places = scatter_stations(earth, 5, random)
    coordinates = np.column_stack(earth.geographic(*places.T))
    stations = [
        Station(f"S{n:02d}", *map(float, coordinates[n]), tuple(places[n]), n % 2, 0.0, Quirks()) for n in range(25)
    ]
    write_metadata(folder / "stations.xml", stations)
    write_earthquakes(folder, earth, stations, count=12)
    pairs = np.triu_indices(25, 1)
    ends, tables = np.hstack([coordinates[end] for end in pairs]), []
    for period in PERIODS[:4]:
        distances, times = travel_times(ends, truth(period))
        tables.append(path_table(ends, distances / (times + random.normal(0, 0.3, times.size)), period))
    names = {end: [stations[n].name for n in each] * 4 for end, each in zip(("source", "receiver"), pairs, strict=True)}
    pd.concat(tables).assign(**names).to_csv(folder / "paths.csv", index=False)
    inputs = {"paths": "paths.csv", "events": "events.xml", "event_waveforms": "events"}
    study = write_study(folder, stations=["stations.xml", "event_stations.xml"], **inputs)
    study.run(until="curves", workers=1)
    return study


@pytest.mark.slow
@pytest.mark.parametrize("period", PERIODS)
def test_the_merged_maps_are_true_within_their_errors(study, truth, period, record_property):
    nodes = at_nodes(xr.load_dataset(study.results / "maps.nc").sel(period=period))
    error = nodes.rayleigh_phase - truth(period)(nodes.longitude, nodes.latitude)
    record_property("RMS error, median σ", (np.sqrt(np.mean(error**2)), nodes.rayleigh_phase_sigma.median()))
    assert error.abs().median() < 0.02
    assert np.mean(error.abs() < 2 * nodes.rayleigh_phase_sigma) > 0.9


@pytest.mark.slow
def test_noise_gives_way_to_earthquakes(study):
    maps = xr.load_dataset(study.results / "maps.nc")
    np.testing.assert_array_equal(maps.rayleigh_phase.sel(period=60), maps.rayleigh_phase_earthquake.sel(period=60))
    assert maps.rayleigh_phase_earthquake.sel(period=20).isnull().all()
    nodes = at_nodes(maps.sel(period=40), "rayleigh_phase_earthquake")
    assert np.isclose(2 * nodes.rayleigh_phase, nodes.rayleigh_phase_noise + nodes.rayleigh_phase_earthquake).any()


@pytest.mark.slow
def test_stations_have_dispersion_and_ellipticity_and_nodes_are_few(study, record_property):
    curves = read_result(study, "curves.csv")
    stations = curves[curves.site.str.startswith("XS.")]
    assert stations.query("quantity == 'rayleigh_phase'").site.nunique() == 25
    assert len(stations.query("quantity == 'hv'")) == len(read_result(study, "ellipticity.csv")) > 0
    record_property("nodes", curves.site.nunique() - 25)
    assert curves.site.nunique() - 25 <= 100


@pytest.mark.slow
def test_the_report_shows_every_method(study):
    products = [read_netcdf(study.results / x) for x in ("maps.nc", "map_tests.nc", ".store/products/maps/places.nc")]
    names = " ".join(render_section(lambda: maps_section(*products), ["png"])[2])
    assert all(word in names for word in ("patterns", "smoothing", "eikonal", "earthquake", "helmholtz"))
