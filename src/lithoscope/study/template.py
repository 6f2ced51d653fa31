"""A commented study file for the data in a folder."""

import json
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from lithoscope.core.errors import InputError
from lithoscope.core.notes import Notes
from lithoscope.formats.correlations import read_stacks
from lithoscope.formats.files import kind_of, replacing
from lithoscope.formats.measurements import read_curves, read_paths
from lithoscope.formats.station_table import read_station_table
from lithoscope.formats.waveforms import scan_waveforms
from lithoscope.study.files import RESULTS, STUDY_FILE, files_under
from lithoscope.study.settings.file import Settings, check_preset, tables_of

# A correlation is seldom this long, in s, and a continuous record seldom shorter.
_LONGEST_CORRELATION = 20_000


def write_study_file(folder: Path, preset: str = "default") -> dict[str, list[str]]:
    """Write ``study.toml`` for what is in a folder, and return the inputs that were found."""
    check_preset(preset)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; give the folder that holds your data")
    if (folder / STUDY_FILE).exists():
        raise InputError(f"{folder / STUDY_FILE}: exists already; edit it, or remove it to start afresh")
    folder.mkdir(parents=True, exist_ok=True)
    inputs = _find_inputs(folder)
    with replacing(folder / STUDY_FILE) as temporary:
        temporary.write_text(study_text({"inputs": inputs}, preset), encoding="utf-8")
    return inputs


def study_text(values: dict[str, dict[str, Any]], preset: str = "default") -> str:
    """A study file with these values by table, and every other setting as a comment."""
    lines = ["# A Lithoscope study. To change a setting, remove the # before it.", f'preset = "{preset}"']
    for name, table in tables_of(Settings).items():
        given = values.get(name, {})
        # Some stages run only if their table is there.
        optional = Settings.model_fields[name].default is None and name not in values
        lines += [
            "",
            f"# {(table.__doc__ or '').splitlines()[0]}",
            f"# [{name}]" if optional else f"[{name}]",
        ]
        for key, field in table.model_fields.items():
            usual = table.presets.get(preset, {}).get(key, field.examples[0] if field.examples else field.default)
            entry = f"{key} = {_toml(given[key])}" if key in given else f"# {key} = {_toml(usual)}"
            lines.append(f"{entry:<40}  # {field.description}")
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def _find_inputs(folder: Path) -> dict[str, Any]:
    roles = {path.relative_to(folder): _role(path) for path in files_under(folder, folder / RESULTS)}
    inside: dict[Path, set[str]] = defaultdict(set)
    for path, role in roles.items():
        for parent in path.parents[:-1] if role else ():
            inside[parent].add(role)
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for path, role in roles.items():
        if role:
            whole = next((parent for parent in path.parents[-2::-1] if inside[parent] == {role}), None)
            found[role][(whole or _widest_glob(path, roles)).as_posix()] = None
    if "waveforms" in found:
        found.pop("correlations", None)
    return {role: list(places) if len(places) > 1 else next(iter(places)) for role, places in found.items()}


def _widest_glob(path: Path, roles: dict[Path, str]) -> Path:
    if roles[path] not in ("waveforms", "correlations") or not re.fullmatch(r"\.[A-Za-z]\w*", path.suffix):
        return path
    siblings = (role for other, role in roles.items() if (other.parent, other.suffix) == (path.parent, path.suffix))
    return path.with_name(f"*{path.suffix}") if all(role == roles[path] for role in siblings) else path


def _role(path: Path) -> str:
    """The input that a file can serve as, or nothing."""
    with suppress(InputError, OSError):
        kind = kind_of(path)
        if kind in ("stationxml", "resp", "pole_zero"):
            return "stations"
        if kind == "text":
            return _table_role(path)
        if kind in ("miniseed", "seed", "sac"):
            return _record_role(path, kind)
    return ""


def _record_role(path: Path, kind: str) -> str:
    try:
        _, start, end, _ = scan_waveforms(path, Notes())[0][0]
    except InputError:
        return "stations" if kind == "seed" else ""
    if kind == "sac" and end - start < _LONGEST_CORRELATION:
        with suppress(InputError):
            return "correlations" if read_stacks(path, {}) else ""
    return "waveforms"


def _table_role(path: Path) -> str:
    for role, read in (("paths", read_paths), ("curves", read_curves)):
        with suppress(InputError):
            read(path, Notes())
            return role
    return "stations" if read_station_table(path, Notes()) else ""
