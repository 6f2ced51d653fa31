"""Which of each station's sensors serves on each day, and what to read for it."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from lithoscope.core.notes import Notes
from lithoscope.formats.epochs import Epoch
from lithoscope.formats.metadata import is_seismometer
from lithoscope.noise.preprocess import DAY
from lithoscope.study.archive import Archive, Selection, Span, station_of
from lithoscope.study.fingerprint import fingerprint
from lithoscope.study.settings.correlate import Correlate

NO_RESPONSE = "no response for that time; add its StationXML, RESP or pole-zero file to inputs.stations"
# What a day file holds beyond midnight, up to this many s, is not worth reading it again for.
_SPILL = 60.0
_MOST_SENSORS = 3


@dataclass(frozen=True)
class StationDay:
    """A station's sensors on one day, the best first, each as its channels. ``key`` stands for all that they hold."""

    station: str
    day: int
    sensors: tuple[tuple[Selection, ...], ...]
    key: str
    rate: float
    samples: float


def date_of(day: int) -> str:
    """A day since 1970, in ISO 8601."""
    return datetime.fromtimestamp(day * DAY, UTC).strftime("%Y-%m-%d")


def sensor_of(channel: str) -> str:
    """A channel's name less its last letter, which its sensor's other channels share."""
    return channel if channel.endswith(".") else channel[:-1]


def plan_days(archive: Archive, settings: Correlate, notes: Notes) -> tuple[list[StationDay], bool]:
    """Every station's days, by day and then by name, and whether responses are removed."""
    channels, remove_response = _usable_channels(archive, settings, notes)
    held: dict[tuple[int, str], dict[str, dict[str, list[Span]]]] = defaultdict(lambda: defaultdict(dict))
    epochs: dict[str, list[tuple[Epoch, str]]] = {}
    for channel in channels:
        epochs[channel] = [(epoch, _digest(epoch)) for epoch in archive.epochs_of(channel)]
        for span in archive.spans[channel]:
            spill = min(_SPILL, (span.end - span.start) / 4)
            for day in range(int((span.start + spill) // DAY), int((span.end - spill) // DAY) + 1):
                held[day, station_of(channel)][sensor_of(channel)].setdefault(channel, []).append(span)
    days = []
    for (day, station), sensors in sorted(held.items()):
        ranked = sorted(sensors.values(), key=lambda spans: _rank(spans, day, settings))[:_MOST_SENSORS]
        selections, known = [], []
        for sensor in ranked:
            own = []
            for channel, spans in sorted(sensor.items()):
                files = tuple(archive.file(name) for name in sorted({span.file for span in spans}))
                during = [
                    entry for entry in epochs[channel] if entry[0].start < (day + 1) * DAY and entry[0].end > day * DAY
                ]
                own.append(Selection(channel, files, tuple(epoch for epoch, _ in during)))
                limits = [
                    (max(epoch.start, day * DAY), min(epoch.end, (day + 1) * DAY), digest) for epoch, digest in during
                ]
                known.append((channel, [(file.name, file.digest) for file in files], limits))
            selections.append(tuple(own))
        rate = next(iter(ranked[0].values()))[0].rate
        samples = rate * sum(_seconds(spans, day) for spans in ranked[0].values())
        days.append(StationDay(station, day, tuple(selections), fingerprint(day, repr(known)), rate, samples))
    return days, remove_response


def _digest(epoch: Epoch) -> str:
    # Its times are left out, so that closing an epoch does not redo the days in it.
    return fingerprint(repr(replace(epoch, start=0, end=0)))


def _seconds(spans: list[Span], day: int) -> float:
    inside = (min(span.end, (day + 1) * DAY) - max(span.start, day * DAY) for span in spans)
    shares = (1 - span.missing / max(span.end - span.start, 1) for span in spans)
    return min(sum(seconds * share for seconds, share in zip(inside, shares, strict=True)), DAY)


def _rank(sensor: dict[str, list[Span]], day: int, settings: Correlate) -> tuple:
    """Fast enough, broadband and whole come first. Of the rest, the slowest is the quickest to read."""
    channel, spans = max(sensor.items())
    code = channel.rpartition(".")[2]
    return (
        spans[0].rate < 0.99 * (settings.sampling_rate or 1.0),
        code[:2] not in ("LH", "MH", "BH", "HH"),
        -round(sum(_seconds(spans, day) for spans in sensor.values()) / DAY * 4),
        channel.split(".")[2],
        spans[0].rate,
        channel,
    )


def _usable_channels(archive: Archive, settings: Correlate, notes: Notes) -> tuple[list[str], bool]:
    placed = [channel for channel in sorted(archive.spans) if station_of(channel) in archive.places]
    motion = [channel for channel in placed if is_seismometer(channel.rpartition(".")[2])]
    wanted = [channel for channel in motion if settings.horizontals or _may_be_vertical(archive, channel)]
    described = [channel for channel in wanted if any(epoch.response for epoch in archive.epochs_of(channel))]
    remove = bool(described) if settings.remove_response == "auto" else settings.remove_response
    if not remove and settings.remove_response == "auto":
        notes.warn(
            "no station has a response, so records are used as they are, which is right only if all sensors are "
            "alike; add responses to inputs.stations, or set correlate.remove_response = false"
        )
    usable = described if remove else wanted
    served, recording = set(map(station_of, usable)), set(map(station_of, wanted))
    for channel in sorted(set(wanted) - set(usable)):
        if station_of(channel) in served:
            notes.leave_out("channel", channel, NO_RESPONSE)
    for station in sorted(set(map(station_of, placed)) - served):
        lacking = "no channel of ground motion" if settings.horizontals else "no vertical channel"
        notes.leave_out("station", station, NO_RESPONSE if station in recording else lacking)
    return usable, remove


def _may_be_vertical(archive: Archive, channel: str) -> bool:
    upright = (abs(epoch.dip or 0) > 80 for epoch in archive.epochs_of(channel))
    return channel[-1] in "Zz." or (channel[-1] not in "NE" and any(upright))
