"""The whole study file, read and checked."""

import difflib
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from lithoscope.core.errors import InputError
from lithoscope.formats.toml import read_toml
from lithoscope.study.settings.adjoint import Adjoint
from lithoscope.study.settings.base import Table
from lithoscope.study.settings.correlate import Correlate
from lithoscope.study.settings.dispersion import Dispersion
from lithoscope.study.settings.download import Download
from lithoscope.study.settings.ellipticity import Ellipticity
from lithoscope.study.settings.formats import Emc, Formats
from lithoscope.study.settings.inputs import Inputs
from lithoscope.study.settings.invert import Invert
from lithoscope.study.settings.maps import Curves, Maps
from lithoscope.study.settings.model import Model
from lithoscope.study.settings.orient import Orient
from lithoscope.study.settings.receiver import Receiver
from lithoscope.study.settings.report import Report

PRESETS = ("default", "zheng2011", "guo2015", "li2016", "kang2016", "liu2017")


class Settings(Table):
    """Every table. A stage's table bears its name."""

    preset: str = "default"
    inputs: Inputs
    orient: Orient = Orient()
    correlate: Correlate = Correlate()
    dispersion: Dispersion = Dispersion()
    ellipticity: Ellipticity = Ellipticity()
    receiver: Receiver = Receiver()
    maps: Maps = Maps()
    curves: Curves = Curves()
    invert: Invert = Invert()
    model: Model = Model()
    adjoint: Adjoint | None = None
    report: Report = Report()
    formats: Formats = Formats()
    emc: Emc = Emc()
    download: Download | None = None


def tables_of(model: type[BaseModel]) -> dict[str, type[Table]]:
    """The tables inside a table, by name."""
    return {
        name: kind
        for name, field in model.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and issubclass(kind, Table)
    }


def check_preset(preset: Any, where: str = "preset") -> None:
    """Refuse a preset that does not exist."""
    if preset not in PRESETS:
        raise InputError(f"{where} is {repr(preset)[:60]}; it must be one of {', '.join(PRESETS)}")


def read_settings(path: Path) -> Settings:
    """The settings in a study file, laid over those of its preset."""
    given = read_toml(path)
    preset = given["preset"] = str(given.get("preset", "default")).lower()
    check_preset(preset, f"{path.name}: preset")
    for name, table in tables_of(Settings).items():
        if preset in table.presets and isinstance(given.get(name, {}), dict):
            given[name] = table.presets[preset] | given.get(name, {})
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{path.name}: {_explain(dict(problems[0]))}") from None


def _explain(problem: dict[str, Any]) -> str:
    table: type[BaseModel] = Settings
    names: list[str] = []
    for part in problem["loc"]:
        if part not in table.model_fields:
            continue
        names.append(part)
        if part not in tables_of(table):
            break
        table = tables_of(table)[part]
    if problem["type"] == "extra_forbidden":
        return _unknown(names, str(problem["loc"][-1]), table)
    key = ".".join(names)
    if problem["type"] == "missing" and key == "inputs":
        return "has no [inputs] table; add one that names your data"
    if problem["type"] == "missing" and isinstance(problem["input"], dict):
        return f"{key} is missing; add it"
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if problem["type"] == "model_type":
        cause = f"it must be a table, written [{key}]"
    if isinstance(problem["input"], dict):
        return f"[{key}]: {cause}"
    return f"{key} is {repr(problem['input'])[:60]}; {cause}"


def _unknown(names: list[str], unknown: str, table: type[BaseModel]) -> str:
    key = ".".join([*names, unknown[:60]])
    if names == ["download"] and unknown.lower() in ("user", "username", "password", "token"):
        return f"{key} must not be written down; set LITHOSCOPE_FDSN_USER and LITHOSCOPE_FDSN_PASSWORD instead"
    if homes := [f"[{home}]" for home, other in tables_of(Settings).items() if unknown in other.model_fields]:
        return f"{key} is not a setting; did you mean {unknown} under {' or '.join(homes)}?"
    close = difflib.get_close_matches(unknown[:60].lower(), table.model_fields, 1)
    cure = f"did you mean {close[0]}?" if close else f"the choices are {', '.join(table.model_fields)}"
    return f"{key} is not a setting; {cure}"
