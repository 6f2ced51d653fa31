"""Units of work: run by the workers, stored, and never run twice."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from lithoscope.core.errors import LithoscopeError, first_line
from lithoscope.core.notes import Notes
from lithoscope.study.fingerprint import fingerprint
from lithoscope.study.progress import Progress
from lithoscope.study.store import DamagedUnitError, Result, read_unit, write_unit


@dataclass(frozen=True)
class Unit:
    """One call ``work(*arguments, notes)``. It is known by its arguments, or by ``key`` where one is given."""

    name: str
    arguments: tuple[Any, ...]
    key: Any = None


class UnitRunner:
    """Runs one stage's units, and remembers which of the stored ones are still wanted."""

    def __init__(
        self, stage: str, version: int, folder: Path, executor: Executor, workers: int, progress: Progress
    ) -> None:
        self._stage, self._version, self._folder = stage, version, folder
        self._executor, self._workers, self._progress = executor, workers, progress
        self._wanted: set[Path] = set()

    def run(
        self, work: Callable[..., Result], units: Sequence[Unit], kind: str, notes: Notes
    ) -> Iterator[tuple[Unit, Result]]:
        """Do what is not stored, then give each result in order. Units that fail go into ``notes``."""
        paths = [self._path(work, unit) for unit in units]
        self._wanted.update(paths)
        missing = {path: unit for path, unit in zip(paths, units, strict=True) if not path.exists()}
        self._progress.start(self._stage, kind, len(units), len(units) - len(missing))
        crashes = self._perform_all(work, missing, kind)
        for path, unit in zip(paths, units, strict=True):
            try:
                stored = None if crashes.get(path) else read_unit(path)
            except DamagedUnitError:
                notes.warn(f"the stored result of {kind} {unit.name} was damaged, and has been made again")
                crashes[path] = self._executor.submit(_perform, work, unit, kind, path).result()
                stored = None if crashes[path] else read_unit(path)
            if stored is None:
                notes.leave_out(kind, unit.name, crashes[path])
                continue
            notes.extend(stored[1])
            if stored[0] is not None:
                yield unit, stored[0]

    def prune(self) -> None:
        """Remove the stored units that this run of the stage did not ask for."""
        for path in set(self._folder.glob("*")) - self._wanted:
            path.unlink()

    def _path(self, work: Callable[..., Result], unit: Unit) -> Path:
        key = unit.arguments if unit.key is None else unit.key
        return self._folder / f"{fingerprint(self._version, work.__name__, unit.name, key)}.npz"

    def _perform_all(self, work: Callable[..., Result], units: dict[Path, Unit], kind: str) -> dict[Path, str]:
        waiting = list(units.items())[::-1]
        running: dict[Future, Path] = {}
        crashes = {}
        while waiting or running:
            # Arguments wait here, and not in the executor's queue, where each would be copied.
            while waiting and len(running) < 2 * self._workers:
                path, unit = waiting.pop()
                running[self._executor.submit(_perform, work, unit, kind, path)] = path
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                crashes[running.pop(future)] = future.result()
                self._progress.advance()
        return crashes


def _perform(work: Callable[..., Result], unit: Unit, kind: str, path: Path) -> str:
    """Store a unit's result. An unforeseen error is returned and not stored, so that a rerun tries again."""
    notes = Notes()
    result = None
    try:
        with threadpool_limits(1):
            result = work(*unit.arguments, notes)
    except LithoscopeError as error:
        notes.leave_out(kind, unit.name, str(error))
    except (OSError, MemoryError):
        raise
    except Exception as error:
        return f"an unforeseen {type(error).__name__} ({first_line(error)}); please report it"
    write_unit(path, result, notes)
    return ""
