"""Earthquakes from QuakeML, tables and SAC headers."""

import calendar
import io
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lithoscope.core.errors import InputError, first_line
from lithoscope.core.geodesy import geodesic
from lithoscope.core.notes import Notes
from lithoscope.formats.measurements import latitude_column, longitude_column
from lithoscope.formats.tables import Column, read_table
from lithoscope.formats.text import read_text, xml_bytes
from lithoscope.formats.waveforms import single_as_written

# No earthquake is deeper than this in km, so a greater depth is in metres.
_DEEPEST = 800.0
_USUAL_DEPTH = 33.0
# Two agencies' solutions of one earthquake lie within these s and km.
_SAME_TIME, _SAME_PLACE = 16.0, 150.0
_COLUMNS = (
    Column("origin_time", ("time", "datetime", "date_time", "origin", "time_utc", "utc"), time=True),
    longitude_column("longitude", "lon", "long", "evlo"),
    latitude_column("latitude", "lat", "evla"),
    Column("depth_km", ("depth", "evdp", "dep"), required=False, unit="km"),
    Column("depth_m", required=False),
    Column(
        "magnitude",
        ("mag", "mw", "mb", "ms"),
        required=False,
        rule=lambda values: values < 10,
        cure="magnitudes are under 10; leave an unknown one empty",
    ),
)


@dataclass(frozen=True)
class Event:
    """An earthquake. ``time`` is in s since 1970 and ``depth`` in km. What is not known is NaN."""

    time: float
    longitude: float
    latitude: float
    depth: float = np.nan
    magnitude: float = np.nan

    @property
    def name(self) -> str:
        """The origin time, such as ``2010-02-27T06:34:11``."""
        return time_text(self.time)


def time_text(time: float) -> str:
    """Seconds since 1970 in ISO 8601."""
    return str(np.datetime64(int(np.floor(time + 1e-3)), "s"))


def read_events(path: Path, notes: Notes) -> list[Event]:
    """The earthquakes in QuakeML or in a table."""
    text = read_text(path).lstrip()
    events = _from_quakeml(path, text, notes) if text.startswith("<") else _from_table(path, notes)
    if not events:
        raise InputError(f"{path.name}: lists no event with a time and a place; add them")
    return events


def event_in_header(header: Any) -> Event | None:
    """The earthquake in a ``SACTrace``'s header. With no ``o``, the reference time is taken as its origin."""
    if header.evla is None or header.evlo is None or header.nzyear is None:
        return None
    if not (abs(header.evla) <= 90 and abs(header.evlo) <= 360 and 0 <= header.nzyear < 3000):
        return None
    longitude, latitude, depth, magnitude = (
        np.nan if value is None else single_as_written(value)
        for value in (header.evlo, header.evla, header.evdp, header.mag)
    )
    # Some programs leave a part of the time unset where it is zero.
    parts = (header.nzjday or 1) - 1, header.nzhour, header.nzmin, header.nzsec, header.nzmsec, header.o
    seconds = sum(unit * (part or 0) for unit, part in zip((86400, 3600, 60, 1, 1e-3, 1), parts, strict=True))
    year = header.nzyear + 1900 * (header.nzyear < 100)
    time = round(calendar.timegm((year, 1, 1, 0, 0, 0)) + seconds, 2)
    return Event(time, longitude, latitude, depth, magnitude if magnitude > 0 else np.nan)


def depths_in_km(events: list[Event], source: str, notes: Notes) -> list[Event]:
    """Mend depths that are in metres. Where most are, all are: 600 then stands for 0.6 km."""
    depths = np.array([event.depth for event in events])
    too_deep = depths > _DEEPEST
    if not too_deep.any():
        return events
    in_metres = np.isfinite(depths) if too_deep.sum() > np.sum(depths > 0) / 2 else too_deep
    notes.warn(f"{source}: depths reach {np.nanmax(depths):g}, so {in_metres.sum()} of them are taken to be in metres")
    return [
        replace(event, depth=event.depth / 1000) if mend else event
        for event, mend in zip(events, in_metres, strict=True)
    ]


def tidy_events(events: list[Event], notes: Notes) -> list[Event]:
    """Events in order of time, each once and each with a depth."""
    kept: list[Event] = []
    for event in sorted(events, key=lambda event: event.time):
        recent = (index for index in range(len(kept))[:-9:-1] if event.time - kept[index].time < _SAME_TIME)
        twin = next((index for index in recent if _distance(event, kept[index]) < _SAME_PLACE), None)
        if twin is None:
            kept.append(event)
            continue
        notes.leave_out("event", event.name, "it repeats another, within 16 s and 150 km")
        unknown = [name for name in ("depth", "magnitude") if np.isnan(getattr(kept[twin], name))]
        kept[twin] = replace(kept[twin], **{name: getattr(event, name) for name in unknown})
    for name, cure in (
        ("depth", f"{_USUAL_DEPTH:g} km is assumed, and a P wave that comes at another time fails the test of signal"),
        ("magnitude", "the signal alone decides whether they are used"),
    ):
        lacking = [event.name for event in kept if np.isnan(getattr(event, name))]
        if lacking:
            notes.warn(f"{len(lacking)} of {len(kept)} events have no {name}, {lacking[0]} for one; {cure}")
    return [replace(event, depth=_USUAL_DEPTH if np.isnan(event.depth) else max(event.depth, 0.0)) for event in kept]


def _distance(one: Event, other: Event) -> float:
    return float(geodesic(one.longitude, one.latitude, other.longitude, other.latitude)[0])


def _from_quakeml(path: Path, text: str, notes: Notes) -> list[Event]:
    import obspy

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            catalogue = obspy.read_events(io.BytesIO(xml_bytes(text)), "QUAKEML")
    # ObsPy's parsers raise whatever they run into, bare Exception included.
    except Exception as error:
        cause = re.sub(r"'?<_io[^>]*>'?", "it", first_line(error))
        raise InputError(f"{path.name}: cannot be read as QuakeML ({cause}); fetch it again") from None
    events = []
    for number, entry in enumerate(catalogue, 1):
        origin = _preferred(entry.origins, entry.preferred_origin_id)
        size = _preferred(entry.magnitudes, entry.preferred_magnitude_id)
        if origin is None or any(value is None for value in (origin.time, origin.longitude, origin.latitude)):
            notes.leave_out("event", f"{path.name}, number {number}", "it has no origin time or no place")
            continue
        depth = np.nan if origin.depth is None else origin.depth / 1000
        magnitude = np.nan if size is None or size.mag is None else float(size.mag)
        events.append(Event(origin.time.timestamp, float(origin.longitude), float(origin.latitude), depth, magnitude))
    large = [event.depth for event in events if event.magnitude >= 5 and event.depth > 0]
    if len(large) > 2 and max(large) <= _DEEPEST / 1000:
        notes.warn(f"{path.name}: no large event is deeper than 800 m, so its depths are taken to be in km")
        return [replace(event, depth=event.depth * 1000) for event in events]
    return depths_in_km(events, path.name, notes)


def _preferred(entries: list[Any], identifier: Any) -> Any:
    return next((entry for entry in entries if entry.resource_id == identifier), entries[0] if entries else None)


def _from_table(path: Path, notes: Notes) -> list[Event]:
    table = read_table(path, _COLUMNS)
    empty = table.origin_time.isna() | table.longitude.isna() | table.latitude.isna()
    for line in table.index[empty]:
        notes.leave_out("event", f"{path.name}, line {line}", "it has no origin time or no place")
    table = table[~empty]
    depths = table.depth_m.div(1000).fillna(table.depth_km)
    magnitudes = table.magnitude.where(table.magnitude > 0)
    rows = zip(table.origin_time, table.longitude, table.latitude, depths, magnitudes, strict=True)
    return depths_in_km([Event(*row) for row in rows], path.name, notes)


def events_table(events: list[Event]) -> pd.DataFrame:
    """The columns of ``events.csv``, which `read_events` reads."""
    rows = [
        (str(np.datetime64(round(1000 * e.time), "ms")), e.longitude, e.latitude, e.depth, e.magnitude) for e in events
    ]
    return pd.DataFrame(rows, columns=["origin_time", "longitude", "latitude", "depth_km", "magnitude"])
