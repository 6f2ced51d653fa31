"""Where units of work run."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

import loky
from threadpoolctl import threadpool_limits

from lithoscope.core.errors import InputError

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class _InThisProcess(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        future: Future = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextmanager
def open_executor(workers: int | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and the number of its workers: by default one for each core that this process may use.

    Loky's workers start afresh and never import the caller's script, which so needs no ``__main__`` guard.
    """
    workers = loky.cpu_count() if workers is None else workers
    if workers < 1:
        raise InputError(f"workers is {workers}; give 1 or more")
    # Sums come out in another order on more threads, and results must not depend on the machine's cores.
    with threadpool_limits(1):
        if workers == 1:
            yield _InThisProcess(), 1
            return
        executor = loky.ProcessPoolExecutor(workers, env=_ONE_THREAD)
        try:
            yield executor, workers
        finally:
            executor.shutdown(kill_workers=True)
