"""Dask: a cluster of two worker processes on loopback, with no dashboard."""

import shutil
import socket
import threading

import psutil
import pytest
from distributed import Client
from killing import differences, wait_until
from local_cluster import local_cluster
from support import command

from lithoscope.study import cluster as our_cluster


def test_dask_gives_what_one_process_gave_though_a_worker_is_lost(folder, small_archive, tmp_path):
    shutil.rmtree(folder / "results")
    with local_cluster(2, tmp_path, threads_per_worker=2) as cluster:
        ours = [psutil.Process(), *psutil.Process().children(recursive=True)]
        assert {c.laddr.ip for p in ours for c in p.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}
        killed = []

        def kill_a_busy_worker():
            busy = wait_until(lambda: [w for w in list(cluster.scheduler.workers.values()) if w.processing])[0]
            killed.extend(nanny.pid for nanny in cluster.workers.values() if nanny.worker_address == busy.address)
            psutil.Process(killed[0]).kill()

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        outcome = command("run", folder, "--until", "maps", "--scheduler", cluster.scheduler_address)
        killer.join()
        with Client(cluster, set_as_default=False) as client:
            assert client.submit(abs, -1).result() == 1
        assert cluster.scheduler.n_tasks > 10
    assert (outcome.code, len(killed)) == (0, 1), outcome.error
    assert differences(folder, small_archive) == []


def test_a_scheduler_that_ends_during_a_run_is_named(folder, tmp_path):
    (folder / "results/.store/units").rename(tmp_path / "units")
    (folder / "results/maps.nc").unlink()
    with local_cluster(0, tmp_path) as cluster:
        closer = threading.Thread(target=lambda: wait_until(lambda: cluster.scheduler.tasks) and cluster.close())
        closer.start()
        outcome = command("run", folder, "--scheduler", cluster.scheduler_address)
        closer.join()
    assert "has no workers; waiting" in outcome.out
    assert (outcome.code, "was lost" in outcome.error) == (1, True), outcome.error


def test_a_wrong_address_gets_one_line(folder, monkeypatch):
    monkeypatch.setattr(our_cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        outcome = command("run", folder, "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert (outcome.code, "no Dask scheduler answers" in outcome.error) == (1, True)
    assert command("run", folder, "--scheduler", "pigeon://127.0.0.1:port").code == 2


@pytest.mark.parametrize(
    ("version", "shared", "words"), [("0.0", ".", "install the same"), (None, "gone", "cannot see")]
)
def test_a_worker_that_is_unfit_says_why(tmp_path, version, shared, words):
    error, _ = our_cluster._call(b"", str(tmp_path / shared), version or our_cluster.VERSION)
    assert words in str(error)
