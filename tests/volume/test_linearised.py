"""The linearised inversion, on data made with sharp layers that it does not have, and dispersion from disba."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from disba import PhaseDispersion
from support import write_study

import lithoscope as ls

PERIODS = np.geomspace(6, 60, 16)
TIMES = np.arange(-2, 25, 0.25)


def truth(longitude):
    """The Moho steps from 42 km in the west to 32 km, and a slow body lies at 60-100 km in the east."""
    moho, body = (42 if longitude < 122 else 32), (4.2 if longitude > 122.9 else 4.45)
    vs = np.array([2.4, 3.35, 3.55, 3.75, 4.45, body, 4.45, 4.55, 4.75, 5.25])
    vp = vs * np.r_[1.92, [1.75] * 9]
    return np.diff([0, 1, 11, 23, moho, 60, 100, 170, 260, 410, 410]), vp, vs, (vp + 2.4) / 3.125


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("linear"), np.random.default_rng(0)
    curves, traces = [], []
    for longitude in np.arange(120, 124.1, 0.5):
        phase = PhaseDispersion(*truth(longitude))(PERIODS).velocity
        trace = ls.receiver_function(ls.LayeredModel(*truth(longitude)), TIMES, 0.064, 1.25)
        for latitude in (44, 44.5, 45):
            place = {"longitude": longitude, "latitude": latitude}
            noisy = phase + random.normal(0, 0.01, phase.size)
            curves.append(pd.DataFrame(place | {"period_s": PERIODS, "value": noisy, "sigma": 0.01}))
            if (longitude + latitude) % 1 == 0:
                noisy = trace + 0.01 * np.convolve(random.normal(size=trace.size), [0.5] * 4, "same")
                station = {"site": f"S{len(traces)}", "longitude": longitude + 0.1, "latitude": latitude - 0.05}
                traces.append(pd.DataFrame(station | {"time_s": TIMES, "value": noisy, "sigma": 0.01}))
    pd.concat(curves).assign(quantity="rayleigh_phase").to_csv(folder / "curves.csv", index=False)
    pd.concat(traces).assign(slowness_s_km=0.064, gaussian=1.25).to_csv(folder / "rf.csv", index=False)
    settings = '[invert]\nmethod = "linear"\nspherical = false\nattenuation = false'
    study = write_study(folder, settings, curves="curves.csv", receiver_functions="rf.csv")
    study.run(workers=1)
    return study


@pytest.fixture(scope="module")
def model(study):
    return xr.load_dataset(study.results / "model.nc")


def test_the_moho_step_is_recovered(model, record_property):
    west, east = (model.moho_depth.sel(longitude=part) for part in (slice(0, 121), slice(122.5, 130)))
    record_property("west, east, σ", [float(x.mean()) for x in (west, east, model.moho_depth_sigma)])
    assert abs(west - 42).max() < 3
    assert abs(east - 32).max() < 3


def test_the_slow_body_is_recovered(model, record_property):
    vs = model.vs.sel(depth=slice(65, 95)).mean(("depth", "latitude"))
    contrast = float(vs.sel(longitude=slice(123.5, 124)).mean() - vs.sel(longitude=slice(120, 121)).mean())
    record_property("contrast, of -0.25", contrast)
    assert -0.32 < contrast < -0.15


def test_errors_cover_the_truth(model, record_property):
    scores = []
    for longitude in model.longitude.values:
        thickness, _, vs, _ = truth(longitude)
        column = model.sel(longitude=longitude, depth=slice(0, 150))
        true = vs[np.searchsorted(np.cumsum(thickness), column.depth, side="right")]
        scores.append((column.vs - true[:, None]) / column.vs_sigma)
    record_property("within 2σ, RMS over σ", (np.mean(np.abs(scores) < 2), np.std(scores)))
    assert np.mean(np.abs(scores) < 2) > 0.88
    assert np.std(scores) > 0.4


def test_the_trade_off_runs_both_ways_and_is_reported(study):
    checks = xr.load_dataset(study.results / "linear.nc")
    surface, receiver = checks.misfit_by_influence.values.T
    assert (np.diff(surface) < 0).all()
    assert (np.diff(receiver) > 0).all()
    assert (checks.misfit_by_iteration[-1] < 2).all()
    assert xr.corr(checks.planted, checks.recovered) > 0.7
    assert study.status()[-1].notes.warnings == []
    assert {"linear_trade_offs.png", "linear_recovery.png"} <= {path.name for path in study.results.glob("figures/*")}
