"""Kills, workers and Dask in every stage, from raw records to the adjoint model and the report."""

import os
import shutil
import signal
import time

import numpy as np
import psutil
import pytest
from killing import alive, differences, kill_in_every_stage, start, wait_until
from local_cluster import local_cluster
from tiny_study import write_tiny_study

import lithoscope as ls
from lithoscope.study.stages import STAGES

pytestmark = pytest.mark.slow
NAMES = [stage.name for stage in STAGES]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    write_tiny_study(folder)
    return folder


@pytest.fixture
def fresh(clean, tmp_path):
    return shutil.copytree(clean, tmp_path / "study", ignore=shutil.ignore_patterns("results"))


def test_kills_in_every_stage_change_nothing(fresh, clean, record_property):
    shutil.rmtree(clean / "results", ignore_errors=True)
    kills = kill_in_every_stage(fresh, clean, NAMES, np.random.default_rng(0), rounds=2)
    record_property("kills", kills)
    assert [status.state for status in ls.Study.open(fresh).status()] == ["done"] * len(NAMES)
    assert min(kills.values()) >= 1


def test_two_workers_give_what_one_gives(fresh, clean):
    ls.Study.open(clean).run(workers=1)
    ls.Study.open(fresh).run(workers=2)
    assert differences(fresh, clean) == []


def test_dask_gives_what_one_process_gives(fresh, clean, tmp_path):
    ls.Study.open(clean).run(workers=1)
    with local_cluster(2, tmp_path, threads_per_worker=1) as cluster:
        ls.Study.open(fresh).run(scheduler=cluster.scheduler_address)
    assert differences(fresh, clean) == []


@pytest.mark.parametrize(("stage", "workers"), [("invert", 1), ("adjoint", 1), ("adjoint", 2)])
def test_ctrl_c_stops_compiled_code(clean, tmp_path, stage, workers, record_property):
    ls.Study.open(clean).run(workers=1)
    folder = shutil.copytree(clean, tmp_path / "study")
    units = folder / "results/.store/units" / stage
    shutil.rmtree(units)
    (folder / f"results/.store/{stage}.json").unlink()
    with start("run", folder, "--workers", workers) as process:
        wait_until(lambda: list(units.glob("[!.]*.npz")))
        time.sleep(0.3)
        family, pressed = psutil.Process(process.pid).children(recursive=True), time.monotonic()
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=30)[0]
    wait_until(lambda: not any(map(alive, family)), 30)
    record_property("s until all had ended", time.monotonic() - pressed)
    assert (process.returncode, "Traceback" in said) == (130, False), said
