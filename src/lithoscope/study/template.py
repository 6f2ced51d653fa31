"""A commented study file for the data in a folder."""

import json
from pathlib import Path
from typing import Any

from lithoscope.core.errors import InputError
from lithoscope.formats.files import replacing
from lithoscope.study.discover import find_inputs
from lithoscope.study.files import STUDY_FILE
from lithoscope.study.settings.file import Settings, check_preset, tables_of


def write_study_file(folder: Path, preset: str = "default") -> dict[str, Any]:
    """Write ``study.toml`` for what is in a folder, and return the inputs that were found."""
    check_preset(preset)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; give the folder that holds your data")
    if (folder / STUDY_FILE).exists():
        raise InputError(f"{folder / STUDY_FILE}: exists already; edit it, or remove it to start afresh")
    folder.mkdir(parents=True, exist_ok=True)
    inputs = find_inputs(folder)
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
