"""The stages maps and curves, from tables of paths."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from arrays import ENDS, Network, at_nodes, path_table, travel_times
from support import command, read_result, write_study


def mapped(folder, table, tables="", until="maps"):
    table.to_csv(folder / "paths.csv", index=False)
    study = write_study(folder, tables, paths="paths.csv")
    study.run(until=until, workers=1)
    return study, xr.load_dataset(study.results / "maps.nc")


def notes_of(study):
    notes = next(status for status in study.status() if status.name == "maps").notes
    return " ".join(notes.warnings + [omission.reason for omission in notes.omissions])


@pytest.mark.parametrize("anisotropy", [2, 0])
def test_a_checkerboard_across_the_date_line(anisotropy, tmp_path, record_property):
    network = Network(180, 50, 11, 10, 70)

    def velocity(longitude, latitude, azimuth=75):
        east, north = network.local(longitude, latitude)
        isotropic = 3.5 * (1 + 0.04 * np.sin(np.pi * east / 200) * np.sin(np.pi * north / 200))
        return isotropic * (1 + anisotropy / 200 * np.cos(2 * np.radians(azimuth - 30)))

    distances, times = travel_times(network.ends(), velocity)
    skipped = network.random.random(times.size) < 0.03
    cycles = np.where(times > 40, network.random.choice([-1, 1], times.size), 1)
    times += network.random.normal(0, 0.5, times.size) + 20 * skipped * cycles
    study, maps = mapped(tmp_path, path_table(network.ends(), distances / times, 20))
    nodes = at_nodes(maps.sel(period=20))
    nodes = nodes[network.inside(nodes.longitude, nodes.latitude)]
    error = nodes.rayleigh_phase - velocity(nodes.longitude, nodes.latitude)
    rms, covered = 100 * np.sqrt(np.mean(error**2)) / 3.5, np.mean(error.abs() < 2 * nodes.rayleigh_phase_sigma)
    size, axis = (nodes.rayleigh_phase_anisotropy - anisotropy).abs(), (nodes.rayleigh_phase_fast_axis - 30).abs()
    record_property("RMS %, within 2σ, anisotropy's and axis's error", (rms, covered, size.median(), axis.median()))
    assert len(nodes) > 200
    assert rms < 0.5
    assert covered >= 0.8
    assert nodes.rayleigh_phase_sigma.median() < 3 * 3.5 * rms / 100
    assert size.quantile(0.9) < (0.5 if anisotropy else 0.4)
    assert not anisotropy or axis.quantile(0.9) < 5
    rejected = read_result(study, "paths.csv").rejected == "residual against the map"
    assert rejected[skipped].all()
    assert rejected[~skipped].mean() < 0.002
    tests = at_nodes(xr.load_dataset(study.results / "map_tests.nc").sel(period=20), "rayleigh_phase_checkerboard")
    assert tests.rayleigh_phase_checkerboard.corr(tests.rayleigh_phase_checkerboard_input) > 0.9


@pytest.fixture
def paths():
    network = Network(25, 40, 4, 4, 80)
    distances, times = travel_times(network.ends(), lambda longitude, *_: 3.5 + 0.05 * (longitude - 25))
    table = path_table(network.ends(), distances / (times + network.random.normal(0, 0.2, times.size)), 10)
    return table.assign(distance_km=distances)


@pytest.mark.parametrize("cause", ["swapped", "m/s"])
def test_a_wrong_table_is_refused_with_its_cause(paths, cause, tmp_path):
    if cause == "swapped":
        paths[ENDS] = paths[ENDS].to_numpy()[:, [1, 0, 3, 2]]
    else:
        paths["velocity_km_s"] *= 1000
    paths.to_csv(tmp_path / "paths.csv", index=False)
    write_study(tmp_path, paths="paths.csv")
    outcome = command("run", tmp_path, "--workers", 1)
    assert outcome.code == 2
    assert "paths.csv" in outcome.error
    assert cause in outcome.error


def test_repeated_empty_and_swapped_paths_leave_the_map_as_it_is(paths, tmp_path_factory):
    _, clean = mapped(tmp_path_factory.mktemp("clean"), paths)
    backwards, empty, swapped = paths.copy(), paths[:2].copy(), paths[:2].copy()
    backwards[ENDS] = paths[ENDS].to_numpy()[:, [2, 3, 0, 1]]
    empty[ENDS] = empty[ENDS].to_numpy()[:, [0, 1, 0, 1]]
    swapped[ENDS] = swapped[ENDS].to_numpy()[:, [1, 0, 2, 3]]
    study, maps = mapped(tmp_path_factory.mktemp("spoilt"), pd.concat([paths, paths, backwards, empty, swapped]))
    np.testing.assert_allclose(maps.rayleigh_phase, clean.rayleigh_phase, rtol=1e-3)
    np.testing.assert_allclose(maps.rayleigh_phase_sigma, clean.rayleigh_phase_sigma, rtol=0.1)
    assert all(cause in notes_of(study) for cause in ("repeat", "one place", "swapped"))


def test_a_period_with_three_paths(paths, tmp_path):
    table = pd.concat([paths, paths[13:16].assign(period_s=20)])
    study, maps = mapped(tmp_path, table)
    assert list(maps.period) == [10]
    assert "name it in maps.periods" in notes_of(study)
    study, maps = mapped(tmp_path, table, "[maps]\nperiods = [10, 20]")
    few, many = (at_nodes(maps.sel(period=period)) for period in (20, 10))
    assert 0 < len(few) < 0.6 * len(many)
    assert np.all((few.rayleigh_phase - 3.5 - 0.05 * (few.longitude - 25)).abs() < 2 * few.rayleigh_phase_sigma)
    assert few.rayleigh_phase_anisotropy.isna().all()
    assert "under 10 paths" in notes_of(study)


@pytest.mark.parametrize("north", [0, 0.3])
def test_stations_on_a_line_give_a_strip(north, tmp_path):
    first, second = np.triu_indices(14, 1)
    ends = np.column_stack([100 + 0.5 * first, north * first, 100 + 0.5 * second, north * second])
    distances, times = travel_times(ends, lambda longitude, *_: 3.2 + 0.03 * (longitude - 100))
    study, maps = mapped(tmp_path, path_table(ends, distances / times, 10))
    nodes = at_nodes(maps.sel(period=10))
    assert np.all((nodes.latitude - 2 * north * (nodes.longitude - 100)).abs() < 1)
    assert np.all((nodes.rayleigh_phase - 3.2 - 0.03 * (nodes.longitude - 100)).abs() < 2 * nodes.rayleigh_phase_sigma)
    assert nodes.rayleigh_phase_anisotropy.isna().all()
    assert "on a line" in notes_of(study)


def test_group_times_have_their_own_limit(paths, tmp_path):
    paths.loc[14, "velocity_km_s"] = paths.distance_km[14] / (paths.distance_km[14] / paths.velocity_km_s[14] + 8)
    table = pd.concat([paths, paths.assign(quantity="rayleigh_group")])
    study, _ = mapped(tmp_path, table, "[maps]\nmax_residual = 5\nmax_group_residual = 12")
    assert list(read_result(study, "paths.csv").query("rejected != ''").quantity) == ["rayleigh_phase"]


def test_eikonal_maps_or_their_errors_can_go_on_to_curves(paths, tmp_path):
    _, maps = mapped(tmp_path, paths, "[maps]\nmethod = 'eikonal'")
    np.testing.assert_array_equal(maps.rayleigh_phase, maps.rayleigh_phase_eikonal)
    _, other = mapped(tmp_path, paths, "[maps]\nerrors = 'eikonal'")
    np.testing.assert_array_equal(other.rayleigh_phase, maps.rayleigh_phase_rays)
    assert float(other.rayleigh_phase_sigma.max()) == pytest.approx(2 * float(maps.rayleigh_phase_sigma.mean()))


def test_curves_stand_at_nodes_and_at_stations(paths, tmp_path):
    first, second = np.triu_indices(16, 1)
    paths = paths.assign(source=[f"XX.S{n}" for n in first], receiver=[f"XX.S{n}" for n in second])
    table = pd.concat(paths.assign(period_s=period) for period in (8, 10, 12, 14))
    study, maps = mapped(tmp_path, table, until="curves")
    curves = read_result(study, "curves.csv")
    stations, nodes = (curves[curves.site.str.startswith("XX") == wanted] for wanted in (True, False))
    assert len(stations) == 16 * 4
    assert np.all((stations.value - 3.5 - 0.05 * (stations.longitude - 25)).abs() < 2 * stations.sigma)
    assert stations.sigma.median() < 0.05
    node = nodes.iloc[len(nodes) // 2]
    there = maps.rayleigh_phase.sel(period=node.period_s, longitude=node.longitude, latitude=node.latitude)
    assert node.value == pytest.approx(float(there), abs=1e-5)
