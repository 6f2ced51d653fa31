"""Killing a run for real, and comparing what it leaves with what a clean run leaves."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import psutil

import lithoscope as ls


def products(folder):
    """Every file in the results but the store's, by name, as bytes."""
    results = folder / "results"
    files = (path for path in results.rglob("*") if path.is_file() and ".store" not in path.parts)
    return {path.relative_to(results).as_posix(): path.read_bytes() for path in files}


def differences(folder, clean):
    ours, theirs = products(folder), products(clean)
    assert theirs
    return sorted(name for name in ours.keys() | theirs.keys() if ours.get(name) != theirs.get(name))


def run_watching_renames(folder, stage, watch):
    """Run as far as a stage, with a call of ``watch`` before and after each file takes its name."""
    rename = Path.replace

    def watched(source, target):
        watch()
        rename(source, target)
        watch()

    with mock.patch.object(Path, "replace", watched):
        return ls.Study.open(folder).run(until=stage, workers=1)


def kill_in(folder, stage, moment=None, seconds=None, once_there=None):
    """SIGKILL a run at one of its renames, after some time, or once a file is there.

    Says whether it was still running. The run is a fork, which saves importing and loading the compiled code again.
    """
    calls = iter(range(10**9))

    def watch():
        if next(calls) == moment or (once_there and once_there.exists()):
            os.kill(os.getpid(), signal.SIGKILL)

    process = multiprocessing.get_context("fork").Process(target=run_watching_renames, args=(folder, stage, watch))
    process.start()
    process.join(seconds)
    process.kill()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0


def kill_in_every_stage(folder, clean, stages, random, rounds):
    """Run ``clean`` undisturbed, and ``folder`` with kills in each stage. Returns the number of kills by stage."""
    kills = {}
    for stage in stages:
        moments = []
        statuses = run_watching_renames(clean, stage, lambda moments=moments: moments.append(0))
        seconds = next(status.seconds for status in statuses if status.name == stage)
        # The first kill comes in the first half, so that it is sure to hit and leaves work for the others.
        kills[stage] = kill_in(folder, stage, moment=random.integers(len(moments) // 2))
        for _ in range(rounds):
            kills[stage] += kill_in(folder, stage, seconds=random.uniform(0, seconds))
            kills[stage] += kill_in(folder, stage, moment=random.integers(len(moments) // 2))
        ls.Study.open(folder).run(until=stage, workers=1)
        assert differences(folder, clean) == [], stage
    return kills


def start(*arguments):
    """The command line, in a process group of its own, as a terminal starts it."""
    line = [sys.executable, "-m", "lithoscope", *map(str, arguments)]
    return subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True)


def workers_of(process):
    children = psutil.Process(process.pid).children(recursive=True)
    return [child for child in children if "popen_loky" in " ".join(child.cmdline())]


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value
