"""The inputs ``correlations``, ``paths`` and ``curves``, in our files or in other programs' files."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TypeVar

import pandas as pd

from lithoscope.core.errors import InputError
from lithoscope.core.notes import Notes
from lithoscope.formats import aftan, measurements, path_tables, surf96
from lithoscope.formats.correlation_readers import Place, Stack
from lithoscope.formats.correlations import read_stacks
from lithoscope.formats.epochs import split_station_name, station_name
from lithoscope.formats.files import distinct_name
from lithoscope.formats.station_table import read_station_table
from lithoscope.formats.tables import has_columns
from lithoscope.formats.text import first_lines
from lithoscope.study.archive import Archive
from lithoscope.study.files import InputFile
from lithoscope.study.stage import Context

Value = TypeVar("Value")

GIVEN_INPUTS = ("correlations", "paths", "curves")
# An export leaves this table of coordinates beside files that hold none.
PLACES_FILE = "coordinates.csv"
_COMPANIONS = (PLACES_FILE, *path_tables.DSURFTOMO_PERIODS)


def given_paths(context: Context) -> list[pd.DataFrame]:
    """A table with every column of ``paths.csv`` for each file of ``inputs.paths``."""
    formats, places = context.settings.formats, _places_by_folder(context)
    periods = formats.periods or ()
    best: dict[Path | None, Path] = {}
    for path in sorted((file.path for file in context.files("paths")), key=aftan.aftan_rank):
        best[aftan.aftan_correlation(path)] = path

    def read(path: Path, notes: Notes) -> pd.DataFrame:
        kind = paths_format(path)
        if kind == "aftan":
            if best[aftan.aftan_correlation(path)] != path:
                raise InputError(f"{path.name}: the same pair has a cleaned or phase-matched curve, which is used")
            shortest = formats.aftan_min_wavelengths
            table = aftan.read_aftan(path, places(path.parent), periods, formats.quantity, shortest)
        elif kind == "barmin":
            table = path_tables.read_barmin(path, formats.quantity, periods, notes)
        elif kind == "surfatt":
            table = path_tables.read_surfatt(path, formats.quantity, notes)
        elif kind == "dsurftomo":
            table = path_tables.read_dsurftomo(path, periods)
        else:
            return measurements.read_paths(path, notes)
        return measurements.complete_paths(path, table, notes)

    return _read_all(context, "paths", read)


def given_curves(context: Context) -> list[pd.DataFrame]:
    """A table with every column of ``curves.csv`` for each file of ``inputs.curves``."""
    places = _places_by_folder(context)
    only = context.settings.formats.place
    if only and len(context.files("curves")) > 1:
        raise InputError("formats.place serves one file, and inputs.curves has more; list the sites in inputs.stations")

    def read(path: Path, notes: Notes) -> pd.DataFrame:
        if not surf96.is_surf96(first_lines(path)):
            return measurements.read_curves(path, notes)
        site, (longitude, latitude) = (path.stem, only) if only else _site_of(path, places(path.parent))
        table = surf96.read_surf96(path, notes).assign(site=site, longitude=longitude, latitude=latitude)
        return measurements.complete_curves(path, table, notes)

    return _read_all(context, "curves", read)


def given_stacks(context: Context) -> list[Stack]:
    """The stacks in all files of ``inputs.correlations``."""
    places = _places_by_folder(context)
    names = {file.path: file.name for file in context.files("correlations")}

    def read(path: Path, _: Notes) -> list[Stack]:
        stacks = read_stacks(path, places(path.parent), context.settings.formats.noisepy)
        return [replace(stack, origin=names[path]) for stack in stacks]

    return [stack for stacks in _read_all(context, "correlations", read) for stack in stacks]


def paths_format(path: Path) -> str:
    """The program whose paths a file holds, or nothing for our own table and for what is unknown."""
    if aftan.aftan_correlation(path):
        return "aftan"
    lines = first_lines(path)
    return "" if has_columns(lines, measurements.PATH_COLUMNS) else path_tables.path_table_format(lines)


def companions(files: list[InputFile]) -> list[Path]:
    """The files beside an input's own that its readers may look into, and that so count as inputs too."""
    found = {folder / name for folder in {file.path.parent for file in files} for name in _COMPANIONS}
    found |= {correlation for file in files if (correlation := aftan.aftan_correlation(file.path))}
    return sorted(found)


def _read_all(context: Context, key: str, read: Callable[[Path, Notes], Value]) -> list[Value]:
    beside = set(companions(context.files(key)))
    return context.read_all(key, read, [file for file in context.files(key) if file.path not in beside] or None)


def _places_by_folder(context: Context) -> Callable[[Path], dict[str, Place]]:
    """The listed stations' places, with those of a folder's own table of coordinates."""

    @cache
    def listed() -> dict[str, Place]:
        return _with_bare_codes(Archive(context.results).places if context.results.ran("index") else {})

    @cache
    def in_folder(folder: Path) -> dict[str, Place]:
        if not (folder / PLACES_FILE).is_file():
            return listed()
        epochs = read_station_table(folder / PLACES_FILE, context.notes)
        own = {station_name(e.network, e.station): (e.longitude or 0.0, e.latitude or 0.0) for e in epochs}
        return _with_bare_codes(own) | listed()

    return in_folder


def _with_bare_codes(places: dict[str, Place]) -> dict[str, Place]:
    """A code without its network serves too, where only one station bears it."""
    counts = Counter(split_station_name(name)[1] for name in places)
    return {code: place for name, place in places.items() if counts[code := split_station_name(name)[1]] == 1} | places


def _site_of(path: Path, places: dict[str, Place]) -> tuple[str, Place]:
    spelt = {distinct_name(name): name for name in places}
    for text in (path.stem, path.name, path.name.split(".")[0], path.parent.name):
        if text in spelt:
            return spelt[text], places[spelt[text]]
    match = re.fullmatch(r"(\d{1,3}(?:\.\d+)?)([EW])_(\d\d?(?:\.\d+)?)([NS])", path.stem)
    if match and float(match[1]) <= 360 and float(match[3]) <= 90:
        signs = {"E": 1, "W": -1, "N": 1, "S": -1}
        return path.stem, (float(match[1]) * signs[match[2]], float(match[3]) * signs[match[4]])
    raise InputError(
        f"{path.name}: SURF96 holds no coordinates; set formats.place, name the file after a station in "
        "inputs.stations, or name it after its place, as in 125.5E_45N.dsp"
    )
