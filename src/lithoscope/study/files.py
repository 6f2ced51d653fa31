"""Finding a study's input files, and telling whether they changed."""

import errno
import glob
import hashlib
import json
import os
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from lithoscope.core.errors import InputError
from lithoscope.formats.files import replacing
from lithoscope.formats.limits import FOLDER_DEPTH, check_limit

STUDY_FILE = "study.toml"
RESULTS = "results"
_READING_THREADS = 4
_FILES_AT_ONCE = 1000


@dataclass(frozen=True)
class InputFile:
    """A file by its name relative to the study. Its place is no part of its identity, so a study can move.

    ``named`` is true of a file that the study file names itself, and not through a folder or a glob.
    """

    name: str
    digest: str
    path: Path = field(compare=False)
    named: bool = field(compare=False, default=False)


def files_under(folder: Path, excluded: Path) -> list[Path]:
    """The files at any depth in a folder, links followed, less hidden ones and those in ``excluded``."""
    found, seen = [], {excluded.resolve()}
    for parent, folders, names in os.walk(folder, followlinks=True):
        if Path(parent).resolve() in seen:
            folders.clear()
            continue
        seen.add(Path(parent).resolve())
        depth = len(Path(parent).relative_to(folder).parts)
        check_limit(folder, depth, FOLDER_DEPTH, "levels of folders", "name the one that holds the data")
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        found += [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
    # A broken link is kept, so that it is reported.
    return [path for path in found if path.is_file() or (path.is_symlink() and not path.exists())]


def place_of(study_file: Path, key: str, location: str) -> Path:
    """The path or the glob that an input names, whether or not it exists."""
    where = f"{study_file.name}: inputs.{key} is {location[:200]!r}"
    whole = study_file.parent / _pattern(location)
    try:
        if not location.strip():
            raise ValueError("it is empty")
        with suppress(FileNotFoundError, NotADirectoryError):
            whole.stat()
    except (OSError, ValueError) as error:
        # Windows takes no * in a path.
        if not set("*?") & set(location) or isinstance(error, ValueError) or error.errno == errno.ENAMETOOLONG:
            cause = getattr(error, "strerror", error)
            raise InputError(
                f"{where}, which cannot be used ({cause}); give a path relative to the study file"
            ) from None
    if whole.resolve().is_relative_to((study_file.parent / RESULTS).resolve()):
        raise InputError(f"{where}, inside {RESULTS}/, which a run rewrites; copy it elsewhere")
    return whole


def _pattern(location: str) -> str:
    # A study file that was written on Windows may part its paths with backslashes.
    return os.path.expanduser(location.replace("\\", "/"))  # noqa: PTH111 (Path's raises on an unknown user)


def find_files(study_file: Path, key: str, locations: tuple[str, ...]) -> dict[Path, bool]:
    """The files of one input, and whether each was named itself."""
    folder = study_file.parent
    results = (folder / RESULTS).resolve()
    found: dict[Path, bool] = {}
    for location in locations:
        where = f"{study_file.name}: inputs.{key} is {location!r}"
        whole, pattern = place_of(study_file, key, location), _pattern(location)
        matches = [pattern] if whole.exists() else sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
        if not matches:
            raise InputError(f"{where}, which does not exist; give a path relative to the study file")
        files = [
            path
            for match in (folder / match for match in matches)
            for path in (files_under(match, results) if match.is_dir() else [match])
            if match.is_dir() or not match.resolve().is_relative_to(results)
        ]
        if whole.exists() and not (whole.is_file() or whole.is_dir()):
            raise InputError(f"{where}, which is a pipe or a device; save the data in a file")
        if not files:
            raise InputError(f"{where}, which holds no files; point it at your data")
        found |= {path: path == whole for path in files if path != study_file}
    return found


class Digests:
    """Digests of files' contents. A file is read again only when its size or its times change."""

    def __init__(self, folder: Path, cache: Path) -> None:
        self._folder, self._cache = folder, cache
        self._known: dict[str, list] = {}
        self._changed = False
        with suppress(OSError, ValueError, TypeError):
            stored = dict(json.loads(cache.read_bytes()))
            self._known = {name: entry for name, entry in stored.items() if isinstance(entry, list) and len(entry) == 4}

    def of(self, path: Path) -> str:
        """The digest, or nothing for a file that cannot be read."""
        try:
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                return ""
            stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
            if self._known.get(self._name(path), [])[:3] != stamp:
                with path.open("rb") as file:
                    self._known[self._name(path)] = [
                        *stamp,
                        hashlib.file_digest(file, "sha256").hexdigest()[:32],
                    ]
                self._changed = True
        except OSError:
            return ""
        return str(self._known[self._name(path)][3])

    def identify(self, found: dict[Path, bool]) -> list[InputFile]:
        paths, digests = list(found), list[str]()
        with ThreadPoolExecutor(_READING_THREADS) as pool:
            for first in range(0, len(paths), _FILES_AT_ONCE):
                digests += pool.map(self.of, paths[first : first + _FILES_AT_ONCE])
        return [
            InputFile(self._name(path), digest, path, named)
            for (path, named), digest in zip(found.items(), digests, strict=True)
        ]

    def save(self) -> None:
        if self._changed:
            with replacing(self._cache) as temporary:
                temporary.write_text(json.dumps(self._known))
            self._changed = False

    def _name(self, path: Path) -> str:
        return (path.relative_to(self._folder) if path.is_relative_to(self._folder) else path).as_posix()
