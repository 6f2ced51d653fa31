"""The stage, through whole studies."""

import shutil

import numpy as np
import pytest
import xarray as xr
from adjoint_cases import FLAT_AND_ELASTIC, analytic_study, layered_volume, square_array
from support import command, read_result, write_study

import lithoscope as ls
from lithoscope.adjoint import batches, problem
from lithoscope.adjoint.solver import UnstableError

PLACES = square_array(2, 170)
SMALL = "[adjoint]\nbands = [[20, 40]]\niterations = 2\npoint_spread = false\nbatch_size = 1\n"


def write_hills(path, longitude=(120, 130)):
    axes = {"lat": np.linspace(49, 41, 81), "lon": np.linspace(*longitude, 101)}
    heights = 1500 * np.outer(np.sin(2 * axes["lat"]), np.cos(axes["lon"]))
    path.parent.mkdir(exist_ok=True)
    xr.Dataset({"z": (tuple(axes), heights)}, axes).to_netcdf(path)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """With topography, and with a stage ``dispersion`` that keeps nothing."""
    folder = tmp_path_factory.mktemp("adjoint")
    write_hills(folder / "hills.nc")
    tables = f"[dispersion]\nmin_wavelengths = 1000\n{SMALL}".replace("point_spread = false", "holdout = 0.2")
    study = analytic_study(folder, PLACES, layered_volume(0.97), tables, topography="hills.nc")
    study.run(workers=1)
    return study


def test_the_misfit_falls_though_dispersion_keeps_nothing(finished):
    history = read_result(finished, "adjoint_history.csv")
    assert {status.name: status.state for status in finished.status()}["dispersion"] == "failed"
    assert list(history.columns[:5]) == ["iteration", "misfit", "residual_mean_s", "residual_sigma_s", "windows"]
    assert history.iteration.tolist() == [0, 1, 2]
    assert history.residual_mean_s[0] < -1.5
    assert history.misfit[2] < history.misfit[0] / 5
    assert history.holdout_misfit[2] < history.holdout_misfit[0] / 2


def test_density_follows_vs(finished):
    model = xr.load_dataset(finished.results / "adjoint_model.nc").sel(depth=30)
    assert model.vs.dims == ("latitude", "longitude")
    assert (model.vs / model.vs_start).max() > 1.02
    np.testing.assert_allclose(model.density / 2.9, (model.vs / model.vs_start) ** 0.33, rtol=1e-5)


def test_melt_follows_the_refined_mantle(finished):
    model = xr.load_dataset(finished.results / "adjoint_model.nc")
    assert model.melt_fraction.sel(depth=30).isnull().all()
    mantle = model.sel(depth=50, method="nearest")
    deficit = 100 * (1 - mantle.vs / mantle.vs.mean())
    assert mantle.melt_fraction.max() > 0.02
    np.testing.assert_allclose(mantle.melt_fraction, deficit.clip(min=0) / 5.4, atol=0.003)


def test_a_table_with_no_correlations_to_fit_is_warned_of(tmp_path):
    (tmp_path / "curves.csv").write_text("longitude,latitude,quantity,period_s,value,sigma\n1,2,love_phase,20,3.6,0.1")
    write_study(tmp_path, "[adjoint]", curves="curves.csv")
    for arguments in (("check", tmp_path), ("run", tmp_path, "--until", "curves")):
        assert "the stage adjoint does not run" in command(*arguments, "--workers", 1).out


def test_the_report_shows_it_all(finished):
    drawn = " ".join(path.name for path in (finished.results / "figures").iterdir())
    for name in ("misfit", "residuals", "waveforms_20-40s", "kernels", "vs_", "melt", "point_spread"):
        assert f"adjoint_{name}" in drawn


def test_a_stopped_run_resumes_within_an_iteration(finished, tmp_path, monkeypatch):
    shutil.copytree(finished.results.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / "results" / "adjoint_model.nc").unlink()
    stored = sorted((tmp_path / "results/.store/units/adjoint").iterdir(), key=lambda path: path.stat().st_mtime)
    stored[-5].unlink()
    done, run_job = [], batches.run_job
    monkeypatch.setattr(batches, "run_job", lambda job: done.append(job) or run_job(job))
    study = ls.Study.open(tmp_path)
    study.run(until="adjoint", workers=1)
    assert len(done) == 1
    xr.testing.assert_equal(*(xr.load_dataset(one.results / "adjoint_model.nc") for one in (study, finished)))


@pytest.mark.slow
def test_workers_change_no_bit(finished, tmp_path):
    shutil.copytree(finished.results.parent, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("results"))
    study = ls.Study.open(tmp_path)
    study.run(until="adjoint", workers=2)
    xr.testing.assert_equal(*(xr.load_dataset(one.results / "adjoint_model.nc") for one in (study, finished)))


def test_a_failed_line_search_keeps_the_last_good_model(finished, tmp_path, monkeypatch):
    shutil.copytree(finished.results.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / "results" / "adjoint_model.nc").unlink()
    simulate = problem.Problem.simulate

    def unstable_after_the_first_iteration(self, title, *arguments):
        if title.startswith("model") and int(title.split()[1]) > 2:
            raise UnstableError
        return simulate(self, title, *arguments)

    monkeypatch.setattr(problem.Problem, "simulate", unstable_after_the_first_iteration)
    study = ls.Study.open(tmp_path)
    status = {one.name: one for one in study.run(until="adjoint", workers=1)}["adjoint"]
    assert "the model of iteration 1 is kept" in " ".join(status.notes.warnings)
    assert read_result(study, "adjoint_history.csv").equals(read_result(finished, "adjoint_history.csv")[:2])


def test_a_notebook_needs_no_study(finished):
    stacks, start = xr.load_dataset(finished.results / "correlations/ZZ.nc"), layered_volume(0.97)
    settings = {"bands": [(20, 40)], "iterations": 0, "batch_size": 1, "holdout": 0.2}
    _, history, windows = ls.adjoint_tomography(stacks, start, settings, finished.results.parent / "hills.nc")
    assert history.misfit[0] == pytest.approx(read_result(finished, "adjoint_history.csv").misfit[0])
    assert windows.held_out.sum() == 1


def with_gap(name, **place):
    start = layered_volume()
    start[name][place] = np.nan
    return start


@pytest.mark.parametrize(
    ("start", "tables", "message"),
    [
        (layered_volume(longitude=(120, 125)), SMALL, "does not cover the array.*inputs.start_model"),
        (with_gap("vs", depth=2, latitude=4, longitude=5), SMALL, "NaN.*125°, 45°, 17.01 km.*inputs.start_model"),
        (with_gap("vs", latitude=4, longitude=5), SMALL, "NaN.*inputs.start_model"),
        (with_gap("vs", depth=2), SMALL, "NaN.*inputs.start_model"),
        (layered_volume(), SMALL + "element_size = 90", "cannot carry 20 s.*adjoint.element_size"),
        (layered_volume(), SMALL + "element_size = 0.5", "GiB.*adjoint.memory or adjoint.element_size"),
        (layered_volume(), "[adjoint]\nbands = [[1, 3]]", "sampled every 1 s.*adjoint.bands"),
    ],
    ids=["too small", "a NaN", "a NaN column", "a NaN depth", "coarse mesh", "huge mesh", "short band"],
)
def test_bad_input_is_refused_before_any_simulation(start, tables, message, tmp_path):
    study = analytic_study(tmp_path, PLACES, start, tables)
    with pytest.raises(ls.InputError, match=message):
        study.run(until="adjoint", workers=1)
    assert not list(study.results.glob(".store/units/adjoint/*"))


def test_topography_must_cover_the_array(tmp_path):
    write_hills(tmp_path / "hills.nc", longitude=(120, 125))
    with pytest.raises(ls.InputError, match=r"hills.nc: does not cover.*inputs.topography"):
        analytic_study(tmp_path, PLACES, layered_volume(), SMALL, topography="hills.nc").run("adjoint", workers=1)


def test_check_gives_the_cost_beforehand(tmp_path):
    analytic_study(tmp_path, PLACES, layered_volume(), FLAT_AND_ELASTIC + SMALL)
    outcome = command("check", tmp_path)
    assert outcome.code == 0
    assert "2 iterations of 3 sources" in " ".join(outcome.out.split())


def test_a_start_that_is_too_far_off_says_so(tmp_path):
    study = analytic_study(tmp_path, PLACES, layered_volume(0.97), SMALL + "max_shift = 0.01")
    with pytest.raises(ls.StageError, match=r"no window is left.*cycle may be skipped.*closer starting model"):
        study.run(until="adjoint", workers=1)
