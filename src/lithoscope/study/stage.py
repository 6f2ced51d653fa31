"""What a stage is, and what it is given to work with."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lithoscope.core.errors import InputError, StageError
from lithoscope.core.notes import Notes
from lithoscope.report.blocks import Section
from lithoscope.study.faults import raise_machine_fault
from lithoscope.study.files import InputFile
from lithoscope.study.settings.file import Settings
from lithoscope.study.store import Record, Result, Store
from lithoscope.study.units import Unit, UnitRunner


@dataclass(frozen=True)
class Results:
    """The study as a stage or a report section reads it: settings, input files, and the stages that are done."""

    settings: Settings
    inputs: dict[str, list[InputFile]]
    store: Store
    records: dict[str, Record]

    def ran(self, stage: str) -> bool:
        return stage in self.records

    def made(self, stage: str, product: str) -> bool:
        """Whether a stage is done, and wrote this file in ``results``."""
        return self.ran(stage) and product in self.records[stage].products

    def path(self, name: str) -> Path:
        """A product in ``results``."""
        return self.store.results / name

    def internal(self, stage: str, name: str) -> Path:
        """A file that a stage kept for later stages."""
        return self.store.internal(stage, name)

    def kept_by_stages(self, name: str) -> list[Path]:
        """The internal files of one name, in the order of the stages that kept them."""
        return [
            self.internal(stage, name)
            for stage, record in self.records.items()
            if self.internal(stage, name).relative_to(self.store.results).as_posix() in record.products
        ]


@dataclass
class Context:
    """One run of one stage. ``provenance`` holds its settings and those of the stages that led to it."""

    stage: str
    results: Results
    provenance: dict[str, Any]
    runner: UnitRunner
    notes: Notes = field(default_factory=Notes)
    written: list[Path] = field(default_factory=list)

    @property
    def settings(self) -> Settings:
        return self.results.settings

    def files(self, key: str) -> list[InputFile]:
        """The files of an input that the stage declares."""
        return self.results.inputs[key]

    def one_file(self, key: str) -> Path | None:
        """The file of an input that takes no more than one."""
        files = self.files(key)
        if len(files) > 1:
            raise InputError(f"inputs.{key} holds {len(files)} files; name one")
        return files[0].path if files else None

    def product(self, name: str) -> Path:
        """Where to write a product for the user."""
        self.written.append(self.results.path(name))
        self.results.store.claim(self.stage, self.written[-1])
        return self.written[-1]

    def internal(self, name: str) -> Path:
        """Where to write a file for later stages."""
        self.written.append(self.results.internal(self.stage, name))
        return self.written[-1]

    def map_units(self, work: Callable[..., Result], units: Sequence[Unit], kind: str) -> Iterator[tuple[Unit, Result]]:
        """Each unit with its result, in order and one at a time. ``work`` is a function at a module's top level."""
        return self.runner.run(work, units, kind, self.notes)

    def read_all(self, key: str, read: Callable[[Path, Notes], Any], files: list[InputFile] | None = None) -> list[Any]:
        """What ``read`` makes of each file of an input. A bad file stops the stage only if all are bad."""
        values, errors = [], Notes()
        for file in self.files(key) if files is None else files:
            with leaving_out(file, errors):
                values.append(read(file.path, self.notes))
        if errors.omissions and not values:
            raise InputError(errors.warnings[0] if errors.warnings else commonest_reason(errors))
        self.notes.extend(errors)
        return values

    def nothing_left(self, what: str) -> StageError:
        """The error of a stage that kept nothing."""
        return StageError(f"{self.stage}: no {what} is left. {commonest_reason(self.notes)}".strip())


@dataclass(frozen=True)
class Cost:
    """What a stage would take from nothing: s on one core, bytes in one worker, bytes on disk, and for what work."""

    seconds: float
    memory: float
    disk: float
    work: str = ""


@dataclass(frozen=True)
class Stage:
    """An adapter between the study and a method.

    ``applies`` is given the settings and the earlier stages that apply. ``run`` returns a one-line summary. The
    stage is done again when its ``version``, its own table, one of its other ``tables``, one of its ``inputs``
    or a stage that it ``needs`` changes. ``section`` makes its part of the report, which is also
    drawn again when a later stage in ``section_needs`` changes. ``cost`` is for
    ``lithoscope check``, and can count on no stage but ``index`` having run.
    """

    name: str
    version: int
    applies: Callable[[Settings, set[str]], bool]
    run: Callable[[Context], str]
    inputs: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    # With some settings a stage needs only these, and then runs even if another stage before it fails.
    needs_only: Callable[[Settings], tuple[str, ...] | None] = lambda settings: None
    tables: tuple[str, ...] = ()
    section: Callable[[Results], Section] | None = None
    section_needs: tuple[str, ...] = ()
    cost: Callable[[Results], Cost | None] | None = None


@contextmanager
def leaving_out(file: InputFile, notes: Notes) -> Iterator[None]:
    """Turn a file's bad content into an omission, and into a warning too if the study file names it."""
    try:
        yield
    except (InputError, PermissionError, FileNotFoundError) as error:
        raise_machine_fault(error)
        message = str(error)
        if isinstance(error, OSError):
            message = f"{file.path.name}: cannot be opened ({error.strerror}); check its link and permissions"
        notes.leave_out("file", file.name, message.removeprefix(file.path.name).lstrip(":, "))
        if file.named:
            notes.warn(message)


def commonest_reason(notes: Notes) -> str:
    """A sentence on the largest group of omissions."""
    for kind, reason, count, names in notes.grouped():
        return f"Commonest reason, for {counted(count, kind)} such as {names[0]}: {reason}"
    return ""


def counted(count: int, noun: str) -> str:
    """``1 path``, or ``1,200 paths``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
