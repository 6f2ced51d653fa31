"""The index of a study's records and metadata, and reading records through it."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from lithoscope.core.notes import Notes
from lithoscope.formats.epochs import Epoch, station_name
from lithoscope.formats.files import replacing
from lithoscope.formats.waveforms import Record, join_records, read_records
from lithoscope.study.files import InputFile
from lithoscope.study.stage import Results, leaving_out


class Span(NamedTuple):
    """The first and last time, in s since 1970, that a file holds of a channel ``NET.STA.LOC.CHA``.

    ``missing`` and ``repeated`` are the s of gaps and of overlaps between them.
    """

    file: str
    channel: str
    start: float
    end: float
    rate: float
    missing: float = 0.0
    repeated: float = 0.0


@dataclass(frozen=True)
class Selection:
    """All that is needed to read one channel over some time."""

    channel: str
    files: tuple[InputFile, ...]
    epochs: tuple[Epoch, ...]


def station_of(channel: str) -> str:
    """The station that a channel belongs to."""
    return station_name(*channel.split(".")[:2])


def write_index(
    path: Path,
    spans: list[Span],
    epochs: list[Epoch],
    places: dict[str, tuple[float, float]],
    axes: Sequence[Epoch] = (),
) -> None:
    """Store the index. Many channels share a response, which is stored once. ``axes`` come from SAC headers."""
    responses: dict[str, int] = {}
    rows = [
        asdict(replace(epoch, response=None))
        | {"response": responses.setdefault(json.dumps(epoch.response), len(responses))}
        for epoch in epochs
    ]
    index = {"spans": spans, "epochs": rows, "responses": list(responses), "places": places}
    index["axes"] = [asdict(axis) for axis in axes]
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(index))


class Archive:
    """Spans by channel, epochs by channel, and each station's longitude and latitude."""

    def __init__(self, results: Results) -> None:
        index = json.loads(results.internal("index", "index.json").read_bytes())
        responses = [json.loads(text) for text in index["responses"]]
        self._files = {file.name: file for file in results.inputs["waveforms"]}
        self._epochs: dict[str, list[Epoch]] = defaultdict(list)
        for row in index["epochs"]:
            self._epochs[row["station"]].append(Epoch(**(row | {"response": responses[row["response"]]})))
        self._axes: dict[str, list[Epoch]] = defaultdict(list)
        for axis in (Epoch(**row) for row in index["axes"]):
            self._axes[f"{axis.network}.{axis.station}.{axis.location}.{axis.channel}"].append(axis)
        self.places: dict[str, tuple[float, float]] = {name: tuple(place) for name, place in index["places"].items()}
        self.spans: dict[str, list[Span]] = {}
        for row in index["spans"]:
            self.spans.setdefault(row[1], []).append(Span(*row))

    def epochs_of(self, channel: str) -> list[Epoch]:
        """The channel's epochs. A blank network or location, on either side, serves where nothing else does."""
        network, station, location, code = channel.split(".")
        epochs = [epoch for epoch in self._epochs[station] if epoch.channel == code]
        epochs = [e for e in epochs if e.network == network] or [e for e in epochs if not (e.network and network)]
        loose = [epoch for epoch in epochs if not (epoch.location and location)]
        unambiguous = len({epoch.location for epoch in loose}) == 1
        epochs = [epoch for epoch in epochs if epoch.location == location] or (loose if unambiguous else [])
        # SAC headers say which way a channel points only where no metadata do.
        return epochs if any(epoch.azimuth is not None for epoch in epochs) else epochs + self._axes[channel]

    def file(self, name: str) -> InputFile:
        return self._files[name]

    def select(self, channel: str, start: float, end: float) -> Selection:
        names = {span.file for span in self.spans[channel] if span.start < end and span.end > start}
        epochs = (epoch for epoch in self.epochs_of(channel) if epoch.start < end and epoch.end > start)
        return Selection(channel, tuple(self._files[name] for name in sorted(names)), tuple(epochs))


def read_selections(
    selections: list[Selection], start: float, end: float, notes: Notes
) -> Iterator[list[tuple[Record, Epoch]]]:
    """Each selection's records, cut where its epochs change. A file is read once, and held only while needed."""
    uses = Counter(file for selection in selections for file in selection.files)
    codes = {selection.channel.split(".")[1] for selection in selections}
    code = codes.pop() if len(codes) == 1 else ""
    held: dict[InputFile, list[Record]] = {}
    for selection in selections:
        records = []
        for file in selection.files:
            if file not in held:
                held[file] = []
                with leaving_out(file, notes):
                    held[file] = read_records(file.path, start, end, notes, code)
            records += [record for record in held[file] if record.channel == selection.channel]
            uses[file] -= 1
            if not uses[file]:
                del held[file]
        yield [piece for record in join_records(records) for piece in _by_epoch(record, selection)]


def _by_epoch(record: Record, selection: Selection) -> Iterator[tuple[Record, Epoch]]:
    times = [time for epoch in selection.epochs for time in (epoch.start, epoch.end)]
    cuts = {round((time - record.start) * record.rate) for time in times if record.start < time < record.end}
    for first, last in pairwise(sorted({0, record.samples.size, *cuts})):
        piece = Record(record.channel, record.start + first / record.rate, record.rate, record.samples[first:last])
        yield piece, _epoch_at(selection, (piece.start + piece.end) / 2)


def _epoch_at(selection: Selection, time: float) -> Epoch:
    """All that the epochs say of one time. Where they overlap, the one that began last is believed."""
    network, station, location, code = selection.channel.split(".")
    merged = Epoch(network, station, location, code)
    for epoch in sorted(selection.epochs, key=lambda epoch: epoch.start):
        for name in ("azimuth", "dip", "response") if epoch.start <= time < epoch.end else ():
            if getattr(epoch, name) is not None:
                setattr(merged, name, getattr(epoch, name))
    return merged
