"""Units of work: run by the workers, stored, and never run twice."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from lithoscope.core.errors import LithoscopeError, first_line
from lithoscope.core.notes import Notes
from lithoscope.study.executors import Workers
from lithoscope.study.faults import FaultError, raise_machine_fault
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
    """Runs one stage's units, and remembers which of the stored ones are still wanted.

    ``crashed`` counts the units that met an unforeseen error, which the next run tries again.
    """

    def __init__(self, stage: str, version: int, folder: Path, workers: Workers, progress: Progress) -> None:
        self._stage, self._version, self._folder = stage, version, folder
        self._workers, self._progress = workers, progress
        self._wanted: set[Path] = set()
        self.crashed = 0

    def run(
        self, work: Callable[..., Result], units: Sequence[Unit], kind: str, notes: Notes
    ) -> Iterator[tuple[Unit, Result]]:
        """Do what is not stored, then give each result in order. Units that fail go into ``notes``."""
        paths = [self._path(work, unit) for unit in units]
        self._wanted.update(paths)
        # One listing, since a network file system remembers for a while that a name was asked for in vain.
        stored = set(self._folder.glob("*"))
        missing = {path: unit for path, unit in zip(paths, units, strict=True) if path not in stored}
        self._progress.start(self._stage, kind, len(units), len(units) - len(missing))
        crashes = self._perform_all(work, missing, kind)
        for path, unit in zip(paths, units, strict=True):
            result, its_notes = (None, Notes()) if crashes.get(path) else self._read(work, unit, kind, path, crashes)
            if crashes.get(path):
                self.crashed += 1
                notes.leave_out(kind, unit.name, crashes[path])
            notes.extend(its_notes)
            if result is not None:
                yield unit, result

    def prune(self) -> None:
        """Remove the stored units that this run of the stage did not ask for."""
        for path in set(self._folder.glob("*")) - self._wanted:
            path.unlink(missing_ok=True)

    def _path(self, work: Callable[..., Result], unit: Unit) -> Path:
        key = unit.arguments if unit.key is None else unit.key
        return self._folder / f"{fingerprint(self._version, work.__name__, unit.name, key)}.npz"

    def _read(
        self, work: Callable[..., Result], unit: Unit, kind: str, path: Path, crashes: dict[Path, str]
    ) -> tuple[Result | None, Notes]:
        try:
            return read_unit(path)
        except DamagedUnitError:
            # Not a warning in the notes: the report of a mended run is that of a clean one.
            self._progress.tell(f"{self._stage}: the stored result of {kind} {unit.name} is damaged; making it again")
        crashes |= self._perform_all(work, {path: unit}, kind)
        try:
            return (None, Notes()) if crashes[path] else read_unit(path)
        except DamagedUnitError:
            raise FaultError(f"{path}: was just written, and cannot be read back; check the disk") from None

    def _perform_all(self, work: Callable[..., Result], units: dict[Path, Unit], kind: str) -> dict[Path, str]:
        waiting = list(units)[::-1]
        running: dict[Future, Path] = {}
        crashes = {}
        while waiting or running:
            try:
                # Arguments wait here, and not in the executor's queue, where each would be copied.
                while len(running) < 2 * self._workers.count() and waiting:
                    running[self._workers.submit(_perform, work, units[waiting[-1]], kind, waiting[-1])] = waiting[-1]
                    waiting.pop()
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    crashes[running[future]] = future.result()
                    del running[future]
                    self._progress.advance()
            except BrokenExecutor:
                self._workers.recover(self._stage)
                waiting += running.values()
                running.clear()
        return crashes


def _perform(work: Callable[..., Result], unit: Unit, kind: str, path: Path) -> str:
    """Store a unit's result. An unforeseen error is returned and not stored, so that a rerun tries again."""
    notes = Notes()
    result = None
    try:
        with threadpool_limits(1):
            result = work(*unit.arguments, notes)
    except LithoscopeError as error:
        raise_machine_fault(error)
        notes.leave_out(kind, unit.name, str(error))
    except (OSError, MemoryError):
        raise
    except Exception as error:
        return f"an unforeseen {type(error).__name__} ({first_line(error)}); please report it"
    write_unit(path, result, notes)
    return ""
