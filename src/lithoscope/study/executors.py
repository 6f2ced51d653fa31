"""Where units of work run: in this process, in local processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import loky
from threadpoolctl import threadpool_limits

from lithoscope.core.errors import InputError
from lithoscope.formats.limits import WORKERS
from lithoscope.study.faults import FaultError
from lithoscope.study.progress import Progress

_WORKER_ENVIRONMENT = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
) | {
    # Loky would take compiled code and caches for a leak, and restart the worker.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"
}
_MOST_RESTARTS = 3


class Workers(Executor):
    """An executor that knows its size. This one works in the caller's process."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        future: Future = Future()
        future.set_result(fn(*args, **kwargs))
        return future

    def count(self) -> int:
        """How many units can run at once, for now."""
        return 1

    def recover(self, stage: str) -> None:
        """Be ready for work again after a `BrokenExecutor`, or raise `FaultError`."""
        raise FaultError(f"{stage}: the workers were lost; run again, and the run resumes")


class _Processes(Workers):
    """Loky's workers start afresh and never import the caller's script, which so needs no ``__main__`` guard."""

    def __init__(self, count: int, progress: Progress) -> None:
        self._count, self._progress = count, progress
        self._losses: list[str] = []
        self._pool = self._start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        with _interrupt_deferred():
            return self._pool.submit(fn, *args, **kwargs)

    def count(self) -> int:
        return self._count

    def recover(self, stage: str) -> None:
        self._losses.append(stage)
        if self._losses.count(stage) > _MOST_RESTARTS:
            raise FaultError(
                f"{stage}: a worker died {_MOST_RESTARTS + 1} times, perhaps for lack of memory; "
                "run again with fewer --workers, and the run resumes"
            )
        self._progress.tell(f"{stage}: a worker died, or was killed for lack of memory; its work is being done again")
        self.shutdown()
        self._pool = self._start()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(kill_workers=True)

    def _start(self) -> Any:
        return loky.ProcessPoolExecutor(
            self._count, env=_WORKER_ENVIRONMENT, initializer=_attach_to_parent, initargs=(os.getpid(),)
        )


@contextmanager
def open_executor(workers: int | None, scheduler: str | None, shared: Path, progress: Progress) -> Iterator[Workers]:
    """Workers: a cluster's, which must all see the file ``shared``, or by default one for each core."""
    count = check_workers(workers)
    # Sums come out in another order on more threads, and results must not depend on the machine's cores.
    with threadpool_limits(1):
        if scheduler is not None:
            from lithoscope.study.cluster import Cluster

            executor: Workers = Cluster(scheduler, shared, progress)
        else:
            executor = Workers() if count == 1 else _Processes(count, progress)
        with executor:
            yield executor


def check_workers(workers: int | None) -> int:
    """The number of local processes to use."""
    if workers is not None and not 1 <= workers <= WORKERS:
        raise InputError(f"workers is {workers}; give 1 to {WORKERS:,}")
    return workers or loky.cpu_count()


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """A worker that starts in here inherits the block, so that Ctrl-C during its start prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _attach_to_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even when it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    import psutil

    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    except psutil.NoSuchProcess:
        pass
    os._exit(1)
