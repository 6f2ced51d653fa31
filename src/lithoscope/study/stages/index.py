"""The stage ``index``: what the files hold, and where the stations are."""

import zlib
from dataclasses import asdict, replace

from lithoscope.core.errors import InputError
from lithoscope.core.notes import Notes
from lithoscope.formats.epochs import DISTANT_FUTURE, Epoch, split_station_name, station_name
from lithoscope.formats.files import kind_of
from lithoscope.formats.metadata import read_metadata
from lithoscope.formats.station_findings import write_findings
from lithoscope.formats.waveforms import survey_waveforms
from lithoscope.study.archive import Span, station_of, write_index
from lithoscope.study.files import InputFile
from lithoscope.study.stage import Context, Stage, commonest_reason, counted, leaving_out
from lithoscope.study.store import Result
from lithoscope.study.units import Unit

_FILES_PER_UNIT = 32
# Whose coordinates are believed, the best first.
_TRUST = ("text", "stationxml", "seed", "pole_zero", "resp", "sac")


def run(context: Context) -> str:
    spans: list[Span] = []
    axes: list[Epoch] = []
    ranked: list[tuple[int, Epoch]] = []
    for work, key in ((_describe, "stations"), (_scan, "waveforms")):
        for _, result in context.map_units(work, batches_of_files(context.files(key)), "batch"):
            spans += [Span(*row) for row in result["spans"]]
            axes += [Epoch(**row) for row in result["axes"]]
            ranked += [(rank, Epoch(**row)) for rank, row in result["epochs"]]
    if context.files("waveforms") and not spans:
        raise InputError(f"inputs.waveforms holds no records. {commonest_reason(context.notes)}")
    epochs = [epoch for _, epoch in sorted(ranked, key=lambda entry: entry[0])]

    extents: dict[str, tuple[float, float]] = {}
    for span in spans:
        start, end = extents.get(station_of(span.channel), (span.start, span.end))
        extents[station_of(span.channel)] = min(start, span.start), max(end, span.end)
    places = _places(epochs, extents)
    rows = []
    for station, (start, end) in sorted(extents.items()):
        rows.append({"station": station, "start": start, "end": end})
        if station in places:
            rows[-1] |= dict(zip(("longitude", "latitude"), places[station], strict=True))
            continue
        reason = "no coordinates; add StationXML or a table that lists it to inputs.stations"
        context.notes.leave_out("station", station, reason)
        rows[-1] |= {"verdict": "left out", "reason": reason}
    if extents and not extents.keys() & places.keys():
        raise InputError(
            f"no station has coordinates, {min(extents)} for one; add StationXML or a table to inputs.stations"
        )
    described = [epoch for epoch in epochs if epoch.channel]
    write_index(context.internal("index.json"), spans, described, places, _joined(axes))
    write_findings(context.internal("stations.csv"), rows)
    files = counted(len({span.file for span in spans}), "file")
    return f"{counted(len(extents or places), 'station')}, {files} of records"


def batches_of_files(files: list[InputFile]) -> list[Unit]:
    """Units of files that end where a name's checksum says so: an added file then changes one unit alone."""
    batches: list[list[InputFile]] = [[]]
    for file in files:
        batches[-1].append(file)
        if zlib.crc32(file.name.encode(errors="replace")) % _FILES_PER_UNIT == 0:
            batches.append([])
    return [Unit(batch[0].name, (batch,)) for batch in batches if batch]


def _describe(files: list[InputFile], notes: Notes) -> Result:
    epochs = []
    for file in files:
        with leaving_out(file, notes):
            epochs += _ranked_epochs(file, notes)
    return {"spans": [], "epochs": epochs, "axes": []}


def _scan(files: list[InputFile], notes: Notes) -> Result:
    spans, epochs = [], []
    axes: list[dict] = []
    for file in files:
        with leaving_out(file, notes):
            kind = kind_of(file.path)
            if kind in ("stationxml", "resp", "pole_zero"):
                epochs += _ranked_epochs(file, notes)
                continue
            found, places, pointing = survey_waveforms(file.path, notes)
            axes += map(asdict, pointing)
            spans += [(file.name, *span) for span in found]
            epochs += [(_TRUST.index("sac"), asdict(place)) for place in places]
            try:
                epochs += _ranked_epochs(file, notes) if kind == "seed" else []
            except InputError as error:
                notes.warn(f"{error}. Its records are used")
    return {"spans": spans, "epochs": epochs, "axes": axes}


def _ranked_epochs(file: InputFile, notes: Notes) -> list[tuple[int, dict]]:
    epochs = read_metadata(file.path, notes)
    for epoch in epochs:
        if epoch.end < epoch.start:
            notes.warn(f"{file.path.name}: an epoch of {epoch.station} ends before it starts, and is taken as open")
            epoch.end = DISTANT_FUTURE
    rank = _TRUST.index(kind_of(file.path))
    return [(rank, dict(vars(epoch))) for epoch in epochs]


def _joined(axes: list[Epoch]) -> list[Epoch]:
    """One epoch for each run of files in which a channel points the same way."""
    joined: list[Epoch] = []
    for axis in sorted(axes, key=lambda axis: (axis.network, axis.station, axis.location, axis.channel, axis.start)):
        if joined and replace(joined[-1], start=axis.start, end=axis.end) == axis:
            joined[-1].end = max(joined[-1].end, axis.end)
        else:
            joined.append(axis)
    return joined


def _places(epochs: list[Epoch], extents: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    """Each station's place while it recorded. With no records, the place of every station that is listed."""
    by_code: dict[str, list[tuple[Epoch, tuple[float, float]]]] = {}
    for epoch in epochs:
        if epoch.longitude is not None and epoch.latitude is not None:
            by_code.setdefault(epoch.station, []).append((epoch, (epoch.longitude, epoch.latitude)))
    places = {}
    for station in extents or sorted({station_name(epoch.network, epoch.station) for epoch in epochs}):
        network, code = split_station_name(station)
        start, end = extents.get(station, (0, DISTANT_FUTURE))
        known = [entry for entry in by_code.get(code, []) if entry[0].network in ("", network) or not network]
        if known:
            places[station] = min(known, key=lambda entry: entry[0].start > end or entry[0].end < start)[1]
    return places


STAGE = Stage(
    "index",
    version=2,
    applies=lambda settings, _: bool(settings.inputs.waveforms or settings.inputs.stations),
    run=run,
    inputs=("waveforms", "stations"),
)
