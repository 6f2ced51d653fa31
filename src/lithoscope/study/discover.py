"""Which input each file in a folder can serve as, by its content."""

import glob
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from obspy.io.sac import SACTrace

from lithoscope.core.errors import InputError
from lithoscope.core.notes import Notes
from lithoscope.formats import crust1
from lithoscope.formats.correlation_readers import is_text_correlation, named_pairs
from lithoscope.formats.events import read_events
from lithoscope.formats.files import kind_of
from lithoscope.formats.measurements import CURVE_COLUMNS, PATH_COLUMNS
from lithoscope.formats.receiver_functions import DIALECTS
from lithoscope.formats.receiver_table import RECEIVER_COLUMNS
from lithoscope.formats.station_table import STATION_COLUMNS, read_station_table
from lithoscope.formats.surf96 import is_surf96
from lithoscope.formats.tables import has_columns
from lithoscope.formats.text import first_lines
from lithoscope.formats.waveforms import scan_waveforms
from lithoscope.study.files import RESULTS, files_under
from lithoscope.study.given import PLACES_FILE, paths_format
from lithoscope.study.settings.inputs import Inputs

# A correlation or an earthquake's record is seldom this long, in s.
_LONGEST_CUT = 20_000
# A cut record starts within this many s of its earthquake.
_NEAR_ORIGIN = 1800
_MANY_FILES = ("waveforms", "event_waveforms", "correlations", "receiver_functions")
_ONE_FILE = ("start_model", "topography")


def find_inputs(folder: Path) -> dict[str, Any]:
    """A location, or a list of them, for each input that the folder holds."""
    spans: dict[Path, tuple[float, float]] = {}
    roles = {path: _role(path, spans) for path in files_under(folder, folder / RESULTS)}
    roles |= dict.fromkeys(_cut_records(folder, roles, spans), "event_waveforms")
    roles = {path.relative_to(folder): role for path, role in roles.items()}
    inside: dict[Path, set[str]] = defaultdict(set)
    alike: dict[tuple[Path, str], set[str]] = defaultdict(set)
    for path, role in roles.items():
        alike[path.parent, path.suffix].add(role)
        for parent in path.parents[:-1] if role else ():
            inside[parent].add(role)
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for path, role in ((path, role) for path, role in roles.items() if role in Inputs.model_fields):
        whole = next((parent for parent in path.parents[-2::-1] if inside[parent] == {role}), None)
        if path.name.lower() in crust1.FILE_NAMES or (role in _MANY_FILES and not whole):
            location = _widest_glob(path, alike[path.parent, path.suffix] == {role})
        else:
            location = (whole if whole and role not in _ONE_FILE else path).as_posix()
        found[role][location] = None
    if "waveforms" in found:
        found.pop("correlations", None)
    if not found.keys() & {"waveforms", "event_waveforms"}:
        found.pop("events", None)
    # Of several models, the choice is the user's.
    chosen = {role: list(places) for role, places in found.items() if role not in _ONE_FILE or len(places) == 1}
    return {role: places if len(places) > 1 else places[0] for role, places in chosen.items()}


def _widest_glob(path: Path, all_alike: bool) -> str:
    folder = Path(glob.escape(path.parent.as_posix()))
    if path.name.lower() in crust1.FILE_NAMES:
        return (folder / f"{path.stem}.*").as_posix()
    if all_alike and re.fullmatch(r"\.[A-Za-z]\w*", path.suffix) and path.suffix.lower() not in (".csv", ".txt"):
        return (folder / f"*{path.suffix}").as_posix()
    return path.as_posix()


def _role(path: Path, spans: dict[Path, tuple[float, float]]) -> str:
    """The input that a file can serve as, or nothing. The times of records go into ``spans``."""
    with suppress(InputError, OSError):
        kind = kind_of(path)
        if kind in ("stationxml", "resp", "pole_zero"):
            return "stations"
        if kind == "text":
            return _text_role(path)
        if kind == "netcdf":
            return _netcdf_role(path)
        if kind in ("miniseed", "seed", "sac"):
            return _record_role(path, kind, spans)
    return ""


def _record_role(path: Path, kind: str, spans: dict[Path, tuple[float, float]]) -> str:
    try:
        start, end = spans[path] = scan_waveforms(path, Notes())[0][0][1:3]
    except InputError:
        return "stations" if kind == "seed" else ""
    if start < 0 < end < _LONGEST_CUT:
        return _sac_role(path) if kind == "sac" else "correlations"
    return _sac_role(path) if kind == "sac" and end - start < _LONGEST_CUT else "waveforms"


def _sac_role(path: Path) -> str:
    header = SACTrace.read(str(path), headonly=True)
    if (header.kuser0 or "").strip().lower() in {dialect.mark.lower() for dialect in DIALECTS.values()} - {""}:
        return "receiver_functions"
    if header.nzyear == 1969:
        return "correlations"
    if header.evla is None:
        paired = named_pairs(path, {})[0] and header.b < 0
        return "correlations" if paired else "waveforms"
    centred = abs(header.b + header.e) < 2.5 * header.delta
    dated = (header.nzyear or 0) > 1970 and (header.nzjday, header.nzhour, header.nzmin) != (1, 0, 0)
    earthquake = (header.evdp or 0) > 0 or header.mag or (dated and header.o is not None) or header.b > 2 * header.delta
    return "event_waveforms" if earthquake and not centred else "correlations"


def _cut_records(folder: Path, roles: dict[Path, str], spans: dict[Path, tuple[float, float]]) -> list[Path]:
    """The records in each top folder that nearly all are short, and start near a listed earthquake."""
    catalogues = (read_events(path, Notes()) for path, role in roles.items() if role == "events")
    origins = np.array([event.time for events in catalogues for event in events])
    near: dict[tuple[str, ...], dict[Path, bool]] = defaultdict(dict)
    for path, (start, end) in spans.items() if origins.size else ():
        if roles[path] == "waveforms":
            cut = end - start < _LONGEST_CUT and abs(origins - start).min() < _NEAR_ORIGIN
            near[path.relative_to(folder).parent.parts[:1]][path] = cut
    return [path for files in near.values() if sum(files.values()) > 0.8 * len(files) for path in files]


def _text_role(path: Path) -> str:
    lines = first_lines(path)
    if not lines or path.name == PLACES_FILE:
        return ""
    if lines[0].startswith("<"):
        return "events" if read_events(path, Notes()) else ""
    if path.name.lower() in crust1.FILE_NAMES or lines[0].upper().startswith("MODEL.0"):
        return "start_model"
    for role, columns in (("paths", PATH_COLUMNS), ("curves", CURVE_COLUMNS), ("receiver_functions", RECEIVER_COLUMNS)):
        if has_columns(lines, columns):
            return role
    if is_surf96(lines):
        return "curves"
    # Bare rows of numbers could be anything, so a table of tomo_sp_cu_s must also bear its usual ending.
    if (format := paths_format(path)) and (format != "barmin" or path.suffix == ".lst"):
        return "paths"
    if is_text_correlation(lines) and named_pairs(path, {})[0] and lines[2].split()[0].strip("0.,eE+") == "":
        return "correlations"
    with suppress(InputError):
        return "events" if read_events(path, Notes()) else ""
    codes = [epoch.station for epoch in read_station_table(path, Notes())]
    # With no header, rows of numbers are more likely a map than stations.
    named = has_columns(lines, STATION_COLUMNS) or any(re.search("[A-Z]", code) for code in codes)
    return "stations" if codes and named else ""


def _netcdf_role(path: Path) -> str:
    with netCDF4.Dataset(path) as file:
        ranks = {name.lower(): variable.ndim for name, variable in file.variables.items()}
    if "correlation" in ranks:
        return "correlations"
    if ranks.keys() & {"vs", "vsv", "vs_iso"} and "site" not in ranks:
        # The demo's truth is for comparison, and no start.
        return "reference_model" if re.match("(?i)truth|reference", path.name) else "start_model"
    return "topography" if any(ranks.get(name) == 2 for name in ("z", "elevation", "topography", "topo")) else ""
