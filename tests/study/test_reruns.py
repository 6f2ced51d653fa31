"""A run does what is out of date, and nothing else."""

import numpy as np
import xarray as xr
from support import read_result, write_study

import lithoscope as ls

INPUTS = {"waveforms": "archive", "stations": "stations.xml"}


def stamps(folder):
    files = (path for path in folder.rglob("*") if path.suffix in (".npz", ".nc", ".mseed", ".xml"))
    return {path.relative_to(folder).as_posix(): path.stat().st_mtime_ns for path in files}


def rewritten(folder, study):
    before = stamps(folder)
    study.run(until="maps", workers=1)
    return sorted(name for name, stamp in stamps(folder).items() if before.get(name) != stamp)


def states(study):
    return {stage.name: stage.state for stage in study.status()}


def test_a_second_run_of_a_moved_study_does_nothing(folder):
    assert rewritten(folder, ls.Study.open(folder)) == []


def test_a_changed_setting_redoes_only_what_follows(folder):
    study = write_study(folder, "[maps]\nspacing = 0.5", **INPUTS)
    assert [states(study)[name] for name in ("dispersion", "maps", "invert")] == ["done", "stale", "pending"]
    changed = rewritten(folder, study)
    assert "results/maps.nc" in changed
    assert all("maps" in name for name in changed)


def test_added_days_are_added_to_the_old_stacks(folder, tmp_path):
    whole = xr.load_dataset(folder / "results/correlations/ZZ.nc")
    last_day = {path: tmp_path / path.name for path in folder.glob("archive/*/*01-03.mseed")}
    for path, elsewhere in last_day.items():
        path.rename(elsewhere)
    study = ls.Study.open(folder)
    study.run(until="correlate", workers=1)
    assert xr.load_dataset(folder / "results/correlations/ZZ.nc").days.max() < 2.01
    assert not (folder / "results/maps.nc").exists()
    assert (folder / "results/outdated/maps/maps.nc").exists()
    for path, elsewhere in last_day.items():
        elsewhere.rename(path)
    changed = rewritten(folder, study)
    # The day is prepared for each of four stations, checked, and stacked.
    assert [sum(part in name for name in changed) for part in ("prepared/", "units/correlate")] == [4, 3]
    xr.testing.assert_identical(xr.load_dataset(folder / "results/correlations/ZZ.nc"), whole)


def test_a_deleted_product_comes_back_from_the_stored_units(folder):
    (folder / "results/maps.nc").unlink()
    assert rewritten(folder, ls.Study.open(folder)) == ["results/maps.nc"]


def test_what_a_stage_writes_starts_another_study(folder, tmp_path):
    first = ls.Study.open(folder)
    first.export("correlations", "sac", tmp_path / "sac")
    from_stacks = write_study(tmp_path / "second", correlations=tmp_path / "sac")
    from_paths = write_study(tmp_path / "third", paths=first.results / "paths.csv")
    for study in (from_stacks, from_paths):
        study.run(until="maps", workers=1)
    xr.testing.assert_allclose(*(xr.load_dataset(x.results / "maps.nc") for x in (first, from_paths)), atol=1e-3)
    # SAC holds no sub-stacks, so the sigmas, and with them the maps, differ a little.
    ours, again = (read_result(study, "paths.csv").velocity_km_s for study in (first, from_stacks))
    np.testing.assert_allclose(again, ours, atol=1e-3)
    assert list(read_result(from_stacks, "stations.csv").station) == ["XS.S01", "XS.S02", "XS.S03", "XS.S04"]
