"""Known Earths come back, and real data are fitted."""

import numpy as np
import pytest
import xarray as xr
from adjoint_cases import CRUST, FLAT_AND_ELASTIC, analytic_study, layered_volume, make_problem, square_array
from obspy.io.sac import SACTrace
from support import open_example, read_result, write_study

import lithoscope as ls

pytestmark = pytest.mark.slow


def inside(study, places):
    longitude, latitude = np.array(list(places.values())).T
    model = xr.load_dataset(study.results / "adjoint_model.nc")
    return model.sel(longitude=slice(longitude.min(), longitude.max()), latitude=slice(latitude.min(), latitude.max()))


def test_a_start_three_per_cent_too_slow(tmp_path, record_property):
    places = square_array(3, 110)
    tables = FLAT_AND_ELASTIC + "[adjoint]\niterations = 4\nbands = [[15, 30], [20, 40]]\npoint_spread = false"
    study = analytic_study(tmp_path, places, layered_volume(0.97), tables)
    study.run(until="adjoint", workers=1)
    history = read_result(study, "adjoint_history.csv")
    error = float(abs(inside(study, places).vs.sel(depth=30) / 3.8 - 1).max())
    figures = history.residual_mean_s.iloc[-1], history.misfit.iloc[-1] / history.misfit[0], error
    record_property("mean residual, share of the misfit left, largest error of Vs at 30 km", figures)
    assert (np.abs(figures) < (0.4, 0.2, 0.015)).all()


def test_a_spherical_anelastic_earth_fits_its_own_model(tmp_path, record_property):
    """With the defaults, the data of such an Earth leave the residuals that a flat, elastic one's leave."""
    places, thickness, vp, vs, density = square_array(2, 330), *CRUST.T
    lossy = ls.LayeredModel(thickness, vp, vs, density, qs=[600, 600, 150])
    cases = {
        "flat": (FLAT_AND_ELASTIC, lambda periods: ls.phase_velocity(ls.LayeredModel(*CRUST.T), periods)),
        "lossy": ("[invert]\nspherical = false\n", lambda periods: ls.phase_velocity(lossy, periods)),
        "both": ("", lambda periods: ls.phase_velocity(lossy, periods, spherical=True)),
        "ignored": (FLAT_AND_ELASTIC, lambda periods: ls.phase_velocity(lossy, periods)),
    }
    means = {}
    for name, (tables, velocity) in cases.items():
        tables += "[adjoint]\niterations = 0\nbands = [[20, 40]]"
        study = analytic_study(tmp_path / name, places, layered_volume(), tables, velocity)
        study.run(until="adjoint", workers=1)
        means[name] = read_result(study, "adjoint_history.csv").residual_mean_s[0]
    record_property("mean residuals", means)
    assert max(abs(means[name] - means["flat"]) for name in ("lossy", "both")) < 0.03
    assert means["ignored"] - means["flat"] > 0.25


def test_domains_are_joined_with_no_seam(tmp_path, record_property):
    places = {f"S{n}": (121.5 + 1.75 * (n // 2), 44.4 + 1.2 * (n % 2)) for n in range(10)}
    tables = "[adjoint]\niterations = 2\nbands = [[20, 40]]\npoint_spread = false\ndomain_size = 450\noverlap = 290"
    study = analytic_study(tmp_path, places, layered_volume(0.97), FLAT_AND_ELASTIC + tables)
    status = {one.name: one for one in study.run(until="adjoint", workers=1)}["adjoint"]
    error = float(abs(inside(study, places).vs.sel(depth=30) / 3.8 - 1).max())
    record_property("largest error of Vs at 30 km", error)
    assert "its stations share no domain" in [omission.reason for omission in status.notes.omissions]
    assert error < 0.015


def checkerboard(longitude, latitude, depth):
    """±4 % in cells 130 km wide, which change sign at 22 km."""
    across = np.sin(np.pi * (longitude - 125) * 78.6 / 130) * np.sin(np.pi * (latitude - 45) * 111.2 / 130)
    return 0.04 * across * np.tanh((22 - depth) / 5) * (1 - np.tanh((depth - 65) / 10)) / 2


def test_a_checkerboard_comes_back(tmp_path, record_property):
    """The data are our own solver's, on another mesh, so this shows resolution and not that the solver is right."""
    places, bands = square_array(4, 95), [(12, 24), (20, 40)]
    truth = make_problem(places, bands=bands, element_size=23, vertical_smoothing=4, min_wavelengths=0, sources=8)
    change = checkerboard(truth.grid.longitude[:, None], truth.grid.latitude[:, None, None], truth.depths)
    traces = truth.simulate("", truth.with_density(np.array([change, change / 2])), [None] * len(truth.batches), False)
    (tmp_path / "stacks").mkdir()
    for (setting, batch), rows in zip(truth.batches, traces.traces, strict=True):
        for ends, row in zip(np.array(list(places))[batch.stations], rows, strict=True):
            sac = SACTrace(data=np.pad(row[setting.times(batch) >= 0], (0, 60)).astype(np.float32), b=0.0, delta=2.0)
            sac.evlo, sac.evla, sac.stlo, sac.stla = *places[ends[0]], *places[ends[1]]
            sac.write(str(tmp_path / "stacks" / f"COR_{ends[0]}_{ends[1]}.SAC"))
    layered_volume().to_netcdf(tmp_path / "start.nc")
    tables = (
        f"[dispersion]\ngreen_function = true\n[adjoint]\nbands = {[list(band) for band in bands]}\niterations = 11"
    )
    tables = FLAT_AND_ELASTIC + tables + "\npoint_spread = false"
    study = write_study(tmp_path, tables, correlations="stacks", start_model="start.nc")
    study.run(until="adjoint", workers=1)

    model = inside(study, places).sel(depth=[10, 40])
    found, true = xr.broadcast(
        np.log(model.vs / model.vs_start), checkerboard(model.longitude, model.latitude, model.depth)
    )
    likeness = xr.corr(found, true, ("latitude", "longitude")).values
    strength = ((found * true).sum(("latitude", "longitude")) / (true**2).sum(("latitude", "longitude"))).values
    record_property("correlation and share of the amplitude at 10 and 40 km", (likeness, strength))
    assert (likeness > 0.8).all()
    assert (strength > 0.4).all()


def test_yunnan(field_data, tmp_path, record_property):
    study = open_example("yunnan-adjoint", tmp_path, field_data / "ccf-yunnan-x1")
    study.run()
    history = read_result(study, "adjoint_history.csv")
    first, last = history.iloc[0], history.iloc[-1]
    record_property("first and last", (first.to_dict(), last.to_dict()))
    assert last.misfit < 0.8 * first.misfit
    assert last.holdout_misfit < 0.9 * first.holdout_misfit
