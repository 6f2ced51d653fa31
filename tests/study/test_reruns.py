"""A run does what is out of date, and nothing else."""

import os
import shutil
from unittest import mock

import numpy as np
import obspy
import pytest
import xarray as xr
from killing import differences, products
from support import command, read_result, write_study

import lithoscope as ls
from lithoscope.formats.waveforms import read_records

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
    assert all("map" in name for name in changed)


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


def test_an_added_station_is_the_only_one_decoded(folder, small_archive, tmp_path):
    (folder / "archive/S04").rename(tmp_path / "S04")
    shutil.rmtree(folder / "results")
    study = ls.Study.open(folder)
    study.run(until="maps", workers=1)
    assert "XS.S04" not in (folder / "results/paths.csv").read_text()
    (tmp_path / "S04").rename(folder / "archive/S04")
    with mock.patch("lithoscope.study.archive.read_records", wraps=read_records) as read:
        study.run(until="maps", workers=1)
    assert {call.args[0].parent.name for call in read.call_args_list} == {"S04"}
    assert differences(folder, small_archive) == []


@pytest.mark.parametrize("change", ["a removed station", "a record of the same size and date", "a moved station"])
def test_a_changed_or_removed_input_leaves_what_a_fresh_run_would(folder, small_archive, tmp_path, change):
    if change == "a removed station":
        shutil.rmtree(folder / "archive/S03")
    elif change == "a moved station":
        inventory = obspy.read_inventory(folder / "stations.xml")
        for holder in (inventory[0][0], *inventory[0][0]):
            holder.latitude = float(holder.latitude) + 0.01
        inventory.write(str(folder / "stations.xml"), "STATIONXML")
    else:
        ls.Study.open(folder).run(until="maps", workers=1)
        first, second = (next(folder.glob(f"archive/{code}/*LHZ*01-02.mseed")) for code in ("S01", "S02"))
        before = first.stat()
        swapped = second.read_bytes().replace(b"S02  ", b"S01  ")
        first.write_bytes(swapped[: before.st_size].ljust(before.st_size, b" "))
        os.utime(first, ns=(before.st_atime_ns, before.st_mtime_ns))
    study = ls.Study.open(folder)
    assert states(study)["maps"] == "stale"
    assert command("export", folder, "paths", "--format", "barmin", "--to", tmp_path / "out").code == 2
    fresh = shutil.copytree(folder, tmp_path / "fresh", ignore=shutil.ignore_patterns("results"))
    for place in (folder, fresh):
        ls.Study.open(place).run(until="maps", workers=1)
    assert differences(folder, fresh) == []
    assert "maps.nc" in differences(folder, small_archive)


def test_a_stage_that_no_longer_applies_leaves_no_product(folder):
    shutil.copy(folder / "results/paths.csv", folder)
    write_study(folder, paths="paths.csv").run(until="maps", workers=1)
    current = {name for name in products(folder) if not name.startswith("outdated/")}
    assert "maps.nc" in current
    assert not any(name.startswith(("correlations", "stations")) for name in current)


def test_a_deleted_product_comes_back_from_the_stored_units(folder):
    (folder / "results/maps.nc").unlink()
    changed = rewritten(folder, ls.Study.open(folder))
    assert "results/maps.nc" in changed
    assert not any("/units/" in name for name in changed)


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
