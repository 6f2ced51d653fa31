"""Correlations from J0(kr), with velocities from disba, through every stage."""

import numpy as np
import pytest
import xarray as xr
from disba import GroupDispersion, PhaseDispersion
from support import KNOWN_CRUST, kept_paths, write_analytic_correlations, write_study

PLACES = {
    "A": (178.0, 44.0),
    "B": (-177.5, 44.2),
    "C": (178.3, 47.5),
    "D": (-177.0, 47.9),
    "E": (180.4, 45.6),
    "F": (179.1, 43.1),
}
TRUTH = {
    "phase": lambda periods: PhaseDispersion(*KNOWN_CRUST.T, dc=0.001)(periods).velocity,
    "group": lambda periods: GroupDispersion(*KNOWN_CRUST.T, dc=0.001, dt=0.01)(periods).velocity,
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analytic")
    write_analytic_correlations(folder / "stacks", PLACES, TRUTH["phase"])
    study = write_study(
        folder, "[maps]\nspacing = 4\n[invert]\nspherical = false\nattenuation = false", correlations="stacks"
    )
    study.run(until="model")
    return study


def errors(study, kind):
    paths = kept_paths(study, f"rayleigh_{kind}")
    periods, place = np.unique(paths.period_s.to_numpy(float), return_inverse=True)
    assert len(paths) > 150
    return paths.velocity_km_s / TRUTH[kind](periods)[place] - 1


def test_phase_velocities_have_no_bias(study, record_property):
    error = errors(study, "phase")
    record_property("bias, RMS", (error.mean(), np.sqrt(np.mean(error**2))))
    assert abs(error.mean()) < 0.0005
    assert np.sqrt(np.mean(error**2)) < 0.0025


def test_group_velocities(study, record_property):
    rms = np.sqrt(np.mean(errors(study, "group") ** 2))
    record_property("RMS", rms)
    assert rms < 0.015


def test_the_model_is_the_known_crust(study, record_property):
    model = xr.load_dataset(study.results / "model.nc")
    moho, vs = float(abs(model.moho_depth - 36).max()), float(abs(model.vs.sel(depth=18) - 3.6).max())
    record_property("largest Moho and Vs errors", (moho, vs))
    assert moho < 4
    assert vs < 0.08
    assert np.ptp(model.longitude.values) < 15
