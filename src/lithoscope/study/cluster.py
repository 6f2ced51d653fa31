"""The workers of a Dask cluster that shares a file system with this machine."""

import pickle
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from pathlib import Path
from typing import Any

from lithoscope.core.errors import InputError, first_line
from lithoscope.core.version import VERSION
from lithoscope.study.executors import Workers
from lithoscope.study.faults import FaultError
from lithoscope.study.progress import Progress

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5.0
# HDF5, Matplotlib's settings and the limit on BLAS threads all belong to a whole process.
_ONE_AT_A_TIME = threading.Lock()


class Cluster(Workers):
    """Dask itself gives a lost worker's units to another. Workers may come and go during a run."""

    def __init__(self, address: str, shared: Path, progress: Progress) -> None:
        self._address, self._shared, self._progress = address, shared, progress
        self._client = _connect(address)
        self._known: set[str] = set()
        self._counted = -_RECOUNT_SECONDS
        self._tasks: dict[Future, Any] = {}
        self._trouble = ""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        # As bytes, the arguments are safe from Dask's search for keys and collections inside them.
        call = pickle.dumps((fn, args, kwargs))
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                task = self._client.submit(_call, call, str(self._shared), VERSION, pure=False)
        # Dask raises a bare Exception once its scheduler is gone.
        except Exception as error:
            raise BrokenExecutor from error
        future: Future = Future()
        self._tasks[future] = task
        task.add_done_callback(lambda _: self._settle(future))
        return future

    def count(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            try:
                workers = set(self._client.nthreads())
            except Exception as error:
                raise BrokenExecutor from error
            if self._known - workers:
                self._progress.tell(f"{len(self._known - workers)} of the cluster's workers left; others do their work")
            if not workers and (self._known or self._counted < 0):
                self._progress.tell(f"the cluster at {self._address} has no workers; waiting for them")
            self._known, self._counted = workers, time.monotonic()
        return max(len(self._known), 1)

    def recover(self, stage: str) -> None:
        cause = self._trouble or f"the scheduler at {self._address} was lost; start it again"
        raise FaultError(f"{stage}: {cause}, and the next run resumes")

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        # The scheduler drops what a closed client was waiting for. The cluster itself is not ours to stop.
        self._client.close()

    def _settle(self, future: Future) -> None:
        from distributed import KilledWorker

        try:
            error, result = self._tasks.pop(future).result()
        except BaseException as lost:
            if isinstance(lost, KilledWorker):
                self._trouble = "a unit killed every worker that tried it; give the workers more memory"
            elif isinstance(lost, ImportError):
                self._trouble = f"a worker cannot load the program ({first_line(lost)}); install Lithoscope there"
            error, result = BrokenExecutor(), None
        if error is None:
            future.set_result(result)
        else:
            future.set_exception(error)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with: pip install distributed") from None
    if not address.strip() or (address.endswith(".json") and not Path(address).is_file()):
        raise InputError(f"--scheduler is {address!r}; give an address such as tcp://HOST:8786, or a scheduler file")
    where = {"scheduler_file": address} if address.endswith(".json") else {"address": address}
    try:
        return Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"--scheduler is {address!r} ({first_line(error)}); write it as tcp://HOST:8786") from None
    except (OSError, RuntimeError) as error:
        raise FaultError(f"no Dask scheduler answers at {address}; start it, or check the address") from error


def _call(call: bytes, shared: str, version: str) -> tuple[BaseException | None, Any]:
    """The error, or else the result. An error is returned, so that whatever is raised is the cluster's own."""
    if version != VERSION:
        return FaultError(f"a worker has Lithoscope {VERSION}, and this is {version}; install the same on all"), None
    if not Path(shared).exists():
        return FaultError(f"a worker cannot see {shared}; put the study where all machines have it at one path"), None
    try:
        function, args, kwargs = pickle.loads(call)
        with _ONE_AT_A_TIME:
            return None, function(*args, **kwargs)
    except Exception as error:
        return error, None
