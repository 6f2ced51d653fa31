"""A study: its file, its stages, and running those that are not up to date."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from lithoscope.core.errors import InputError, LithoscopeError, StageError, first_line
from lithoscope.core.notes import Notes
from lithoscope.study.executors import Workers, check_workers, open_executor
from lithoscope.study.export import export_product
from lithoscope.study.faults import FaultError, explain_fault
from lithoscope.study.files import RESULTS, STUDY_FILE
from lithoscope.study.plan import Plan, Step
from lithoscope.study.progress import Progress, StageStatus
from lithoscope.study.publish import clear_outdated, publish_tables, set_aside
from lithoscope.study.settings.file import Settings, read_settings
from lithoscope.study.stage import Context
from lithoscope.study.stages import STAGES
from lithoscope.study.store import Record, Store
from lithoscope.study.units import UnitRunner


class Study:
    """A study file, and the ``results`` folder beside it.

    Examples
    --------
    ::

        study = lithoscope.Study.open("study.toml")
        study.run(until="maps")
        xarray.open_dataset(study.results / "maps.nc")
    """

    def __init__(self, path: Path, settings: Settings) -> None:
        self._path, self._settings = path, settings
        self._store = Store(path.parent / RESULTS)

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Study":
        """Read and check a study file, given the file or its folder."""
        file = Path(path) / STUDY_FILE if Path(path).is_dir() else Path(path)
        if not file.is_file():
            raise InputError(f"{file}: does not exist; write one with `lithoscope init FOLDER`")
        return cls(file.absolute(), read_settings(file))

    @property
    def results(self) -> Path:
        """The folder that holds the products."""
        return self._store.results

    def run(
        self, until: str | None = None, workers: int | None = None, scheduler: str | None = None
    ) -> list[StageStatus]:
        """Do every stage that the inputs allow and that is not up to date, and return the status.

        Parameters
        ----------
        until
            The last stage to do.
        workers
            The number of processes; by default one for each core. Results do not depend on it.
        scheduler
            The address of a Dask scheduler, or its ``.json`` file. Its workers then take the place of local ones.

        Raises
        ------
        InputError
            A setting or an input is wrong.
        StageError
            A stage could not finish. What was done before it is kept.
        """
        return self._run(until, workers, scheduler, Progress())

    def status(self) -> list[StageStatus]:
        """Each stage's ``name``, ``state`` (done, stale, failed or pending) and ``summary``. Nothing is written."""
        return self._plan().status()

    def download(self, refresh: bool = False) -> StageStatus:
        """Fetch what the table ``[download]`` asks for and is not there yet, into the places that ``[inputs]`` names.

        A login comes from ``LITHOSCOPE_FDSN_USER`` and ``LITHOSCOPE_FDSN_PASSWORD``. With ``refresh``, metadata and
        the days that had no data are asked for again. `StageError` says that some requests failed; the rest is kept.
        """
        return self._download(refresh, Progress())

    def export(self, product: str, format: str, to: str | os.PathLike[str]) -> list[Path]:
        """Write a product in another program's format, and return the files.

        ``to`` is a folder, or the file of a format that has only one. What the format cannot hold is logged.
        """
        notes = Notes()
        written = export_product(self._plan().results(), product, format, Path(to), notes)
        for warning in notes.warnings:
            Progress().tell(warning)
        return written

    def _download(self, refresh: bool, progress: Progress) -> StageStatus:
        from lithoscope.study.download import download

        with self._lock():
            return download(self._path, self._settings, refresh, progress)

    def _plan(self, retry: bool = False) -> Plan:
        return Plan(self._path, self._settings, self._store, retry)

    def _run(
        self, until: str | None, workers: int | None, scheduler: str | None, progress: Progress
    ) -> list[StageStatus]:
        names = [stage.name for stage in STAGES]
        if until is not None and until not in names:
            raise InputError(f"there is no stage {until!r}; the stages are {', '.join(names)}")
        wanted = names[: names.index(until) + 1] if until else names
        check_workers(workers)
        with self._locked() as plan, open_executor(workers, scheduler, self._store.folder, progress) as executor:
            try:
                plan.digests.save()
                set_aside(plan, progress)
                for warning in plan.warnings():
                    progress.tell(warning)
                _run_steps(plan, wanted, executor, progress)
            finally:
                with suppress(OSError):
                    plan.digests.save()
        return plan.status()

    @contextmanager
    def _locked(self) -> Iterator[Plan]:
        # A new study's inputs are looked for first, so that a wrong path leaves no results folder behind.
        plan = None if self._store.folder.is_dir() else self._plan()
        with self._lock():
            if plan is not None:
                plan.read_records(retry=True)
            yield plan or self._plan(retry=True)

    @contextmanager
    def _lock(self) -> Iterator[None]:
        """The system lets go of the lock when its holder dies, so none is ever left behind."""
        try:
            self._store.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self._store.folder / "lock", timeout=0):
                yield
        except Timeout:
            raise StageError(f"{self._path.name}: another run is busy with this study; wait for it to end") from None
        except (OSError, MemoryError) as error:
            raise FaultError(explain_fault(error)) from error


def _run_steps(plan: Plan, wanted: list[str], workers: Workers, progress: Progress) -> None:
    apart = [name for name in plan.standing_apart() if name in wanted]
    if wanted[-1] in apart:
        wanted = list(plan.leading_to(wanted[-1]))
    failed: set[str] = set()
    for step in (step for step in plan.steps if step.stage.name in wanted):
        name, ran = step.stage.name, step.state != "done"
        if failed & plan.leading_to(name) and name != "report":
            continue
        if ran:
            try:
                _run_step(plan, step, workers, progress)
            except FaultError:
                raise
            except StageError as error:
                if name == "report" or not (going_on := [one for one in apart if name not in plan.leading_to(one)]):
                    raise
                failed.add(name)
                progress.tell(f"{error} Going on to {going_on[0]}, which does not need {name}.")
                continue
            publish_tables(plan, progress)
        progress.finish(step.status(), ran)


def _run_step(plan: Plan, step: Step, workers: Workers, progress: Progress) -> None:
    stage, store = step.stage, plan.store
    runner = UnitRunner(stage.name, stage.version, store.units_of(stage.name), workers, progress)
    context = Context(stage.name, plan.results(), step.provenance, runner)
    started = time.perf_counter()
    try:
        summary = stage.run(context)
    except Exception as error:
        failure = _as_failure(stage.name, error)
        step.record, step.state = Record(step.key, "failed", str(failure), notes=context.notes), "failed"
        with suppress(OSError):
            store.write_record(stage.name, step.record)
        progress.finish(step.status(), True)
        if not isinstance(error, LithoscopeError | OSError | MemoryError):
            raise
        raise failure from None
    products = {path.relative_to(store.results).as_posix(): plan.digests.of(path) for path in context.written}
    seconds = time.perf_counter() - started
    step.record = Record(step.key, "done", summary, products, context.notes, step.provenance, seconds, runner.crashed)
    step.state = "done"
    store.write_record(stage.name, step.record)
    store.drop_claims(stage.name)
    runner.prune()
    clear_outdated(store, stage.name)


def _as_failure(stage: str, error: Exception) -> LithoscopeError:
    if isinstance(error, LithoscopeError):
        return error
    if isinstance(error, OSError | MemoryError):
        return FaultError(f"{stage}: {explain_fault(error)}")
    return StageError(f"{stage}: an unforeseen {type(error).__name__} ({first_line(error)}); please report it")
