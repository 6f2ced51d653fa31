"""What the parts of a download share: the data centre, the threads, and the memory of earlier downloads."""

import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

from lithoscope.core.notes import Notes
from lithoscope.formats.fdsn import DataCentre, RequestError
from lithoscope.formats.files import replacing
from lithoscope.study.progress import Progress
from lithoscope.study.settings.download import Download

Task = TypeVar("Task")

_WRITTEN = "written.txt"
_RESTRICTED = (
    "its data are restricted; set LITHOSCOPE_FDSN_USER and LITHOSCOPE_FDSN_PASSWORD to a login that has access"
)


class Ledger:
    """A set of lines that only grows, each on disk as soon as it is known."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, Lock()
        # A line that a killed download left unfinished has no end mark, and so matches nothing.
        self._lines = set(path.read_text("utf-8", "replace").split("\n")) if path.exists() else set()

    def __contains__(self, line: str) -> bool:
        return f"{line};" in self._lines

    def add(self, line: str) -> None:
        with self._lock:
            if line not in self:
                self._lines.add(f"{line};")
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with self._path.open("a", encoding="utf-8") as file:
                    file.write(f"\n{line};")


@dataclass
class Session:
    """``folder`` holds the replies and ledgers that let a download resume. ``refresh`` sets them aside."""

    settings: Download
    centre: DataCentre
    folder: Path
    refresh: bool
    progress: Progress
    notes: Notes = field(default_factory=Notes)
    failures: list[str] = field(default_factory=list)

    def for_each(self, work: Callable[[Task], Any], tasks: Sequence[Task], kind: str) -> None:
        """Do the tasks, a few at once. One that fails is noted under its ``str``, and the rest go on."""
        self.progress.start("download", kind, len(tasks), 0)
        waiting = iter(tasks)
        running: dict[Future, Task] = {}
        with ThreadPoolExecutor(self.settings.connections) as pool:
            try:
                while True:
                    room = self.settings.connections - len(running)
                    running |= {pool.submit(work, task): task for task in islice(waiting, room)}
                    if not running:
                        return
                    for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                        self._settle(future, kind, str(running.pop(future)))
            except BaseException:
                self.centre.stop()
                raise

    def publish(self, path: Path, content: bytes) -> None:
        """Write a file of metadata, unless what is there is the user's own, or was edited."""
        if path.exists() and path.read_bytes() == content:
            return
        if self.is_users(path):
            self.notes.warn(f"{path.name} is not as a download wrote it, and is left alone; remove it to have it anew")
            return
        Ledger(self.folder / _WRITTEN).add(hashlib.sha256(content).hexdigest())
        save(path, content)

    def is_users(self, path: Path) -> bool:
        """Whether a file is there that no download wrote."""
        present = path.read_bytes() if path.exists() else b""
        return bool(present) and hashlib.sha256(present).hexdigest() not in Ledger(self.folder / _WRITTEN)

    def _settle(self, future: Future, kind: str, name: str) -> None:
        try:
            future.result()
        except RequestError as error:
            restricted = error.status in (401, 403)
            self.notes.leave_out(kind, name, _RESTRICTED if restricted else f"the request failed ({error})")
            self.failures.append(f"{name}: {_RESTRICTED if restricted else error}")
        self.progress.advance()


def save(path: Path, content: bytes) -> None:
    """Write a file that is either whole or absent."""
    with replacing(path) as temporary:
        temporary.write_bytes(content)
