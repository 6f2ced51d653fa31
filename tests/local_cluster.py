"""A Dask cluster of worker processes on loopback, with no dashboard."""

import logging

from distributed import LocalCluster

ON_LOOPBACK = {"host": "127.0.0.1", "worker_dashboard_address": None, "silence_logs": logging.CRITICAL}


def local_cluster(workers, tmp_path, **options):
    # Even with no dashboard the scheduler has a web server, which would take port 8787 on every interface.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=workers,
        dashboard_address=None,
        scheduler_kwargs=scheduler,
        local_directory=tmp_path / "dask",
        **ON_LOOPBACK,
        **options,
    )
