"""The first part of the stage ``orient``: the study's earthquakes, and what its cut records hold."""

import json
from dataclasses import astuple
from pathlib import Path

from lithoscope.core.errors import InputError
from lithoscope.core.notes import Notes
from lithoscope.formats.epochs import split_station_name
from lithoscope.formats.events import Event, depths_in_km, event_in_header, events_table, read_events, tidy_events
from lithoscope.formats.files import kind_of, replacing
from lithoscope.formats.tables import write_table
from lithoscope.formats.waveforms import scan_waveforms
from lithoscope.study.archive import Archive, station_of
from lithoscope.study.event_records import split_channel
from lithoscope.study.events import EVENT_INDEX, Cut
from lithoscope.study.files import InputFile
from lithoscope.study.stage import Context, commonest_reason, leaving_out
from lithoscope.study.stages.index import batches_of_files
from lithoscope.study.store import Result


def index_events(context: Context) -> Path:
    """Write ``events.csv``, and the index that `Earthquakes` reads."""
    cuts: list[Cut] = []
    in_headers: list[Event] = []
    header_places: dict[str, tuple[float, float]] = {}
    for _, result in context.map_units(_scan_cuts, batches_of_files(context.files("event_waveforms")), "batch"):
        cuts += [Cut(*row) for row in result["cuts"]]
        in_headers += [Event(*row) for row in result["events"]]
        header_places = result["places"] | header_places
    if context.files("event_waveforms") and not cuts:
        raise InputError(f"inputs.event_waveforms holds no records. {commonest_reason(context.notes)}")
    if context.files("events"):
        listed = [event for events in context.read_all("events", read_events) for event in events]
        events = tidy_events(listed, context.notes)
    elif in_headers:
        # Every file repeats its event, which is no fault.
        notes = Notes()
        events = tidy_events(depths_in_km(in_headers, "the SAC headers", context.notes), notes)
        context.notes.extend(Notes(warnings=notes.warnings))
    else:
        raise InputError("no header in inputs.event_waveforms names an event; give QuakeML or a table as inputs.events")

    write_table(context.product("events.csv"), events_table(events))
    index = {
        "events": [astuple(event) for event in events],
        "cuts": cuts,
        "places": _places(context, cuts, header_places),
    }
    path = context.internal(EVENT_INDEX)
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(index))
    return path


def _places(
    context: Context, cuts: list[Cut], in_headers: dict[str, tuple[float, float]]
) -> dict[str, tuple[float, float]]:
    archive = Archive(context.results) if context.results.ran("index") else None
    listed = archive.places if archive else {}
    by_code = {split_station_name(name)[1]: place for name, place in listed.items()}
    channels = {cut.channel for cut in cuts} or set(archive.spans if archive else ())
    places = {}
    for channel in sorted(channels):
        station = station_of(channel)
        network, code = split_station_name(station)
        epochs = archive.epochs_of(channel) if archive else []
        candidates = [
            listed.get(station) or (listed.get(code) if network else by_code.get(code)),
            *((e.longitude, e.latitude) for e in epochs if e.longitude is not None and e.latitude is not None),
            in_headers.get(station),
        ]
        place = next(filter(None, candidates), None)
        if place:
            places[station] = place
    lost = sorted({station_of(channel) for channel in channels} - places.keys())
    if not places:
        raise InputError(f"no station has coordinates, {lost[0]} for one; add StationXML or a table to inputs.stations")
    for station in lost if cuts else ():
        context.notes.leave_out("station", station, "no coordinates; add StationXML or a table to inputs.stations")
    return places


def _scan_cuts(files: list[InputFile], notes: Notes) -> Result:
    from obspy.io.sac import SACTrace

    cuts: list[Cut] = []
    events: dict[str, tuple] = {}
    places: dict[str, tuple] = {}
    for file in files:
        with leaving_out(file, notes):
            spans, epochs = scan_waveforms(file.path, notes)[:2]
            azimuth = dip = None
            if kind_of(file.path) == "sac":
                header = SACTrace.read(str(file.path), headonly=True)
                azimuth, dip = header.cmpaz, None if header.cmpinc is None else header.cmpinc - 90
                # Some writers put SEED's dip in cmpinc, and some fill both angles with zeros.
                if split_channel(spans[0][0])[1] in tuple("NE12RT") and dip == -90:
                    azimuth, dip = azimuth or None, None
                elif dip is not None and dip < -90:
                    dip += 90
                event = event_in_header(header)
                events |= {repr(event): astuple(event)} if event else {}
            cuts += [Cut(file.name, *span[:4], azimuth, dip) for span in spans]
            places |= {
                station_of(spans[0][0]): (epoch.longitude, epoch.latitude)
                for epoch in epochs
                if epoch.longitude is not None
            }
    return {"cuts": cuts, "events": list(events.values()), "places": places}
