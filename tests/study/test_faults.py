"""Real faults: kills, Ctrl-C, a full disk, damaged files, a second run, a later release."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time

import netCDF4
import numpy as np
import psutil
import pytest
from killing import alive, differences, kill_in, kill_in_every_stage, start, wait_until, workers_of
from support import command, write_study

import lithoscope as ls
from lithoscope.formats import waveforms
from lithoscope.study.stages import maps

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these faults are made with POSIX signals")
RUN = ("--until", "maps", "--workers", "1")


@pytest.fixture
def fresh(folder):
    shutil.rmtree(folder / "results")
    return folder


def test_kills_in_every_stage_to_the_curves_change_nothing(fresh, tmp_path, record_property):
    clean = shutil.copytree(fresh, tmp_path / "clean")
    stages = [status.name for status in ls.Study.open(fresh).status()]
    kills = kill_in_every_stage(fresh, clean, stages[: stages.index("curves") + 1], np.random.default_rng(0), rounds=1)
    record_property("kills", kills)
    assert min(kills.values()) >= 1
    assert not list(fresh.rglob(".partial-*"))


def test_what_a_killed_stage_wrote_is_not_left_as_current(fresh):
    ls.Study.open(fresh).run(until="dispersion", workers=1)
    assert kill_in(fresh, "maps", once_there=fresh / "results/maps.nc")
    study = write_study(fresh, "[maps]\nspacing = 1", waveforms="archive", stations="stations.xml")
    study.run(until="dispersion", workers=1)
    assert not (fresh / "results/maps.nc").exists()


def test_a_busy_study_refuses_a_second_run_and_ctrl_c_leaves_no_worker(fresh, record_property):
    with start("run", fresh, "--workers", "2") as process:
        wait_until(lambda: list(fresh.glob("results/.store/units/index/*.npz")))
        second = command("run", fresh, *RUN)
        family, pressed = psutil.Process(process.pid).children(recursive=True), time.monotonic()
        assert len(workers_of(process)) == 2
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=30)[0]
    wait_until(lambda: not any(map(alive, family)), 30)
    record_property("s from Ctrl-C to the last process's end", time.monotonic() - pressed)
    assert (second.code, "another run is busy" in second.error) == (1, True)
    assert process.returncode == 130
    assert said.strip().endswith("the same command resumes.")
    assert "Traceback" not in said


@pytest.mark.slow
def test_workers_end_with_a_killed_run_and_its_lock_is_free(fresh, small_archive):
    with start("run", fresh, "--workers", "2") as process:
        wait_until(lambda: list(fresh.glob("results/.store/units/index/*.npz")))
        workers = workers_of(process)
        process.kill()
    wait_until(lambda: not any(map(alive, workers)), 30)
    assert len(workers) == 2
    assert command("run", fresh, *RUN).code == 0
    assert differences(fresh, small_archive) == []


def test_two_spawned_workers_of_which_one_is_killed_give_what_one_gave(fresh, small_archive):
    with start("run", fresh, "--until", "maps", "--workers", "2") as process:
        wait_until(lambda: len(workers_of(process)) == 2)
        workers_of(process)[0].kill()
        said = process.communicate(timeout=300)[0]
    assert process.returncode == 0, said
    assert "a worker died" in said
    assert differences(fresh, small_archive) == []


def can_mount():
    line = ["unshare", "--mount", "--map-root-user", "true"]
    return shutil.which("unshare") and subprocess.run(line, capture_output=True, check=False).returncode == 0


FILL_AND_MEND = """
import subprocess, sys, shutil
import lithoscope as ls
study, results = ls.Study.open(sys.argv[1]), sys.argv[1] + "/results"
for size in (int(8 * 1.25**step) for step in range(50)):
    subprocess.run(["mount", "-o", f"remount,size={size}k", results], check=True)
    try:
        study.run(until="maps", workers=1)
        break
    except ls.StageError as error:
        print(error)
shutil.copytree(results, sys.argv[2], dirs_exist_ok=True)
"""


@pytest.mark.skipif(not can_mount(), reason="no small file system can be mounted here")
def test_a_disk_that_fills_at_any_point_says_so_and_the_rerun_mends_it(fresh, small_archive, tmp_path, record_property):
    """The results lie on a tiny file system, which only the test's own process sees, and which grows by steps."""
    (fresh / "results").mkdir()
    python = shlex.join([sys.executable, "-c", FILL_AND_MEND, str(fresh), str(tmp_path / "mended/results")])
    script = f"mount -t tmpfs -o size=4k none {shlex.quote(str(fresh / 'results'))} && {python}"
    outcome = subprocess.run(
        ["unshare", "--mount", "--map-root-user", "sh", "-c", script], capture_output=True, text=True, check=False
    )
    assert outcome.returncode == 0, outcome.stderr
    messages = outcome.stdout.splitlines()
    record_property("full disks", len(messages))
    assert len(messages) > 4
    assert all("No space left on device; the disk or its quota is full" in message for message in messages), messages
    assert differences(tmp_path / "mended", small_archive) == []


def test_a_netcdf_product_that_does_not_fit_names_the_file_and_the_cause(folder, small_archive):
    import resource

    (folder / "results/maps.nc").unlink()
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, ((small_archive / "results/maps.nc").stat().st_size - 1000, before[1]))
    try:
        outcome = command("run", folder, *RUN)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert (outcome.code, "quota is full" in outcome.error) == (1, True), outcome.error
    assert command("run", folder, *RUN).code == 0
    assert differences(folder, small_archive) == []


@pytest.mark.parametrize("damage", ["emptied", "cut short", "one bit flipped"])
def test_damaged_stored_files_are_named_and_made_again(folder, small_archive, damage):
    store = folder / "results/.store"
    for path in [*(min(units.glob("*.npz")) for units in store.glob("units/*")), *store.glob("products/*/*")]:
        content = bytearray(path.read_bytes())
        content[min(150, len(content) - 1)] ^= 1
        path.write_bytes({"emptied": b"", "cut short": content[: len(content) // 2]}.get(damage, content))
    (store / "digests.json").write_text("[1, ")
    (store / "dispersion.json").write_text('{"format_version": 1}')
    outcome = command("run", folder, *RUN)
    assert outcome.code == 0, outcome.error
    assert "maps: the stored result of" in outcome.out
    assert differences(folder, small_archive) == []


def test_a_passing_read_error_is_not_stored_as_a_bad_file(fresh, small_archive, monkeypatch):
    def fail(*_, **__):
        raise OSError(5, "Input/output error")

    with monkeypatch.context() as patch:
        patch.setattr(waveforms, "_decode", fail)
        outcome = command("run", fresh, *RUN)
    assert (outcome.code, "Input/output error" in outcome.error) == (1, True)
    assert command("run", fresh, *RUN).code == 0
    assert differences(fresh, small_archive) == []


def test_a_unit_that_crashed_is_tried_again_by_the_next_run(fresh, small_archive, monkeypatch):
    from lithoscope.study import units

    perform, calls = units._perform, []

    def crash(*_):
        raise RuntimeError("by chance")

    def crash_once(work, unit, kind, path):
        calls.append(path.parent.name)
        return perform(crash if calls.count(maps.STAGE.name) == 1 else work, unit, kind, path)

    monkeypatch.setattr(units, "_perform", crash_once)
    assert "unforeseen RuntimeError" in command("run", fresh, *RUN).out
    assert command("run", fresh, *RUN).code == 0
    assert differences(fresh, small_archive) == []


@pytest.mark.parametrize("name", ["paths.csv", "maps.nc"])
def test_an_edited_product_is_kept(folder, small_archive, name):
    edited = (folder / "results" / name).read_bytes() + b"# mine\n"
    (folder / "results" / name).write_bytes(edited)
    assert f"kept as edited/{name}" in command("run", folder, *RUN).out
    assert (folder / "results/edited" / name).read_bytes() == edited
    assert differences(folder, small_archive) == [f"edited/{name}"]


@pytest.mark.parametrize("name", ["maps.json", "maps.nc"])
def test_results_of_a_later_format_are_refused_by_name_and_left_alone(folder, tmp_path, name):
    if name == "maps.nc":
        with netCDF4.Dataset(folder / "results/maps.nc", "a") as file:
            file.format_version = 99
    else:
        record = folder / "results/.store/maps.json"
        record.write_text(json.dumps(json.loads(record.read_text()) | {"format_version": 99}))
    before = shutil.copytree(folder, tmp_path / "before")
    for outcome in (command("run", folder, *RUN), command("status", folder)):
        assert outcome.code == 2
        assert f"{name}: has format version 99" in outcome.error
    assert differences(folder, before) == []
