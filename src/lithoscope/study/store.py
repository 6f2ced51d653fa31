"""What a study keeps between runs: each unit's result, and a record of each stage."""

import io
import json
import zipfile
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from lithoscope.core.notes import Notes
from lithoscope.core.version import FORMAT_VERSION, VERSION
from lithoscope.formats.files import replacing
from lithoscope.formats.netcdf import check_format_version

STORE = ".store"
_PLAIN = "__plain__"

# A unit's result: arrays, and whatever JSON can hold.
Result = dict[str, Any]


class DamagedUnitError(Exception):
    """A stored unit cannot be read back."""


@dataclass
class Record:
    """How a stage last ended. ``products`` holds digests, by name relative to the results.

    A stage with ``crashed_units`` counts as done, yet the next run tries those units again.
    """

    key: str
    state: str
    summary: str
    products: dict[str, str] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)
    settings: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0
    crashed_units: int = 0
    lithoscope_version: str = VERSION
    format_version: int = FORMAT_VERSION


class Store:
    """The hidden folder inside ``results``."""

    def __init__(self, results: Path) -> None:
        self.results, self.folder = results, results / STORE

    def units_of(self, stage: str) -> Path:
        return self.folder / "units" / stage

    def internal(self, stage: str, name: str) -> Path:
        """Where a stage keeps a file that is for later stages, and not for the user."""
        return self.folder / "products" / stage / name

    def read_record(self, stage: str) -> Record | None:
        """The stage's record. A damaged one counts as none, so that the stage is done again."""
        path = self.folder / f"{stage}.json"
        try:
            stored = json.loads(path.read_bytes())
            version = int(stored["format_version"])
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
            return None
        check_format_version(path, version)
        try:
            known = {name: value for name, value in stored.items() if name in Record.__dataclass_fields__}
            known["notes"], known["products"] = Notes.from_json(stored["notes"]), dict(stored["products"])
            return Record(**known)
        except (KeyError, TypeError, ValueError):
            return None

    def write_record(self, stage: str, record: Record) -> None:
        with replacing(self.folder / f"{stage}.json") as temporary:
            temporary.write_text(json.dumps(asdict(record) | {"notes": record.notes.as_json()}, default=_plain))

    def remove_record(self, stage: str) -> None:
        (self.folder / f"{stage}.json").unlink(missing_ok=True)

    def claim(self, stage: str, path: Path) -> None:
        """Note a file before it is written, so that a stage that is cut short leaves nothing unaccounted for."""
        with (self.folder / f"{stage}.claims").open("a", encoding="ascii") as file:
            file.write(json.dumps(path.relative_to(self.results).as_posix()) + "\n")

    def claims(self, stage: str) -> set[str]:
        names = set()
        with suppress(FileNotFoundError, ValueError):
            for line in (self.folder / f"{stage}.claims").read_bytes().splitlines():
                names.add(str(json.loads(line)))
        return names

    def drop_claims(self, stage: str) -> None:
        (self.folder / f"{stage}.claims").unlink(missing_ok=True)


def write_unit(path: Path, result: Result | None, notes: Notes) -> None:
    """Store a unit's result. ``None`` marks a unit that was left out, for the reason in its notes."""
    arrays: dict[str, Any] = {name: value for name, value in (result or {}).items() if isinstance(value, np.ndarray)}
    rest = None if result is None else {name: value for name, value in result.items() if name not in arrays}
    text = json.dumps({"result": rest, "notes": notes.as_json()}, default=_plain)
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays, **{_PLAIN: np.frombuffer(text.encode(), np.uint8)})


def read_unit(path: Path) -> tuple[Result | None, Notes]:
    """A unit's result and notes. The archive's checksums tell a damaged one."""
    try:
        with zipfile.ZipFile(path) as archive:
            # Each member is read to its end before it is parsed, or a damaged shape would escape the checksum.
            arrays = {
                member.filename.removesuffix(".npy"): np.load(io.BytesIO(archive.read(member)), allow_pickle=False)
                for member in archive.infolist()
            }
        plain = json.loads(arrays.pop(_PLAIN).tobytes())
    except MemoryError:
        raise
    # A damaged archive raises whatever its decoder runs into.
    except Exception as error:
        raise DamagedUnitError(path.name) from error
    return None if plain["result"] is None else plain["result"] | arrays, Notes.from_json(plain["notes"])


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be stored")
