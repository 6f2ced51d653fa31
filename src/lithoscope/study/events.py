"""A study's earthquakes, and which records hold each one's P wave or Rayleigh wave at each station."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from lithoscope.body.travel_times import direct_p, epicentral_distance
from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import geodesic
from lithoscope.core.notes import Notes
from lithoscope.formats.epochs import Epoch
from lithoscope.formats.events import Event
from lithoscope.formats.metadata import is_seismometer
from lithoscope.study.archive import Archive, Selection, station_of
from lithoscope.study.corrections import Correction, Corrections
from lithoscope.study.event_records import Request, split_channel
from lithoscope.study.fingerprint import fingerprint
from lithoscope.study.settings.file import Settings
from lithoscope.study.stage import Results

EVENT_INDEX = "events.json"
_TRIPLES = ("ZNE", "Z12", "ZRT", "123", "UVW")
# Group velocities in km/s: a Rayleigh wave's usual range, and the range that a record must hold.
RAYLEIGH_VELOCITIES = (2.5, 4.6)
_NEEDED_VELOCITIES = (2.9, 4.2)
# Another event spoils a wave if it is larger, or smaller by no more than this in log10 of amplitude.
_RIVAL = 0.5


class Cut(NamedTuple):
    """What a file holds of a channel, and the azimuth and dip in its SAC header."""

    file: str
    channel: str
    start: float
    end: float
    rate: float
    azimuth: float | None = None
    dip: float | None = None


@dataclass(frozen=True)
class Wave:
    """Which records to ask for. ``distances`` are in degrees, and a P wave's ``window`` is in s about its arrival.

    ``components`` is ``ZNE``, ``Z``, or ``any`` for three where there are three. Of several sensors, the slowest
    that reaches ``rate`` in Hz is taken.
    """

    phase: Literal["P", "Rayleigh"]
    components: Literal["ZNE", "Z", "any"] = "ZNE"
    min_magnitude: float = 0.0
    distances: tuple[float, float] = (0.0, 180.0)
    max_depth: float = 1000.0
    window: tuple[float, float] = (-20.0, 60.0)
    rate: float = 1.0


def has_events(settings: Settings) -> bool:
    """Whether the study has records of earthquakes, cut or to be cut."""
    return bool(settings.inputs.event_waveforms or (settings.inputs.events and settings.inputs.waveforms))


class Earthquakes:
    """``events`` in order of time, and ``places``: the longitude and latitude of each station that has records.

    Any stage that needs ``orient`` can make one. Reading is left to the workers, with `read_motions`.
    """

    def __init__(self, results: Results, index_file: Path | None = None) -> None:
        index = json.loads((index_file or results.internal("orient", EVENT_INDEX)).read_bytes())
        self.events = [Event(*row) for row in index["events"]]
        self.places: dict[str, tuple[float, float]] = {name: tuple(place) for name, place in index["places"].items()}
        self._columns = np.array(index["events"], float).reshape(-1, 5).T
        self._settings = results.settings.orient
        self._corrections = Corrections(results)
        self._archive = Archive(results) if results.ran("index") else None
        self._files = {file.name: file for file in results.inputs["event_waveforms"] or results.inputs["waveforms"]}
        cuts = [Cut(*row) for row in index["cuts"]]
        if self._archive and not results.inputs["event_waveforms"]:
            cuts = [Cut(*span[:5]) for spans in self._archive.spans.values() for span in spans]
        self._cuts: dict[str, list[Cut]] = defaultdict(list)
        for cut in cuts:
            if is_seismometer(cut.channel.split(".")[3]):
                self._cuts[station_of(cut.channel)].append(cut)
        self.places = {name: place for name, place in self.places.items() if name in self._cuts}
        self._epochs: dict[str, list[tuple[Epoch, str]]] = {}

    def by_station(self, wave: Wave, notes: Notes) -> dict[str, list[Request]]:
        """Each station's requests, in order of time. Records that are not asked for go into ``notes``."""
        return {station: list(self.at_station(station, wave, notes)) for station in sorted(self.places)}

    def by_event(self, wave: Wave, notes: Notes) -> dict[Event, list[Request]]:
        """The same requests, for each event that has any."""
        requests = defaultdict(list)
        for request in (request for each in self.by_station(wave, notes).values() for request in each):
            requests[request.event].append(request)
        return {event: requests[event] for event in self.events if event in requests}

    def extent(self, station: str) -> tuple[float, float]:
        """The first and the last time of a station's records, the continuous ones included."""
        channels = self._archive.spans if self._archive else {}
        spans = [span for channel, each in channels.items() if station_of(channel) == station for span in each]
        times = [time for each in (self._cuts[station], spans) for cut in each for time in (cut.start, cut.end)]
        return min(times), max(times)

    def has_horizontals(self, station: str) -> bool:
        return any(split_channel(cut.channel)[1] not in ("Z", "") for cut in self._cuts[station])

    def at_station(self, station: str, wave: Wave, notes: Notes, spare: bool = False) -> Iterator[Request]:
        """A station's requests. With ``spare``, those of a second sensor that ran beside the one that is used."""
        time, longitude, latitude, depth, magnitude = self._columns
        distance, _, back_azimuth = geodesic(longitude, latitude, *self.places[station])
        degrees = epicentral_distance(longitude, latitude, *self.places[station])
        p_time, slowness = direct_p(degrees, depth) if wave.phase == "P" else np.full((2, time.size), np.nan)
        needed, wanted = _windows(wave, distance, p_time)
        cuts = self._cuts[station]
        starts, ends = np.array([[cut.start, cut.end] for cut in cuts]).reshape(-1, 2).T
        tests = {
            f"its magnitude is under {wave.min_magnitude:g}": magnitude < wave.min_magnitude,
            f"it is deeper than {wave.max_depth:g} km": depth > wave.max_depth,
            "there is no direct P wave at that distance": np.isnan(needed[:, 0]),
            f"it is not {wave.distances[0]:g}° to {wave.distances[1]:g}° away": (degrees < wave.distances[0])
            | (degrees > wave.distances[1]),
            "another event's waves arrive with it": _overlapped(wave, time, magnitude, distance, needed),
        }
        for number, event in enumerate(self.events):
            # An event is none of a station's business unless it recorded something of that hour.
            if not np.any((starts < event.time + distance[number] / 2 + 600) & (ends > event.time)):
                continue
            reason = next((reason for reason, failed in tests.items() if failed[number]), "")
            start, end = event.time + wanted[number]
            near = [] if reason else [cuts[index] for index in np.flatnonzero((starts < end) & (ends > start))]
            sensors, lack = self._sensors(near, wave, event.time + needed[number])
            correction = self._corrections.at(station, event.time)
            reason = reason or lack or (correction.unusable if wave.components == "ZNE" else "")
            if reason:
                notes.leave_out("record", f"{station} at {event.name}", reason)
                continue
            if spare:
                location = sensors[0][0].split(".")[0]
                sensors = [entry for entry in sensors if entry[0].split(".")[0] != location]
                correction = Correction()
            for sensor, channels in sensors[:1]:
                selections, digests = zip(*(self._select(channel, start, end) for channel in channels), strict=True)
                yield Request(
                    event,
                    station,
                    *self.places[station],
                    float(distance[number]),
                    float(back_azimuth[number]),
                    float(p_time[number]),
                    float(slowness[number]),
                    tuple(needed[number].tolist()),
                    tuple(wanted[number].tolist()),
                    sensor,
                    correction,
                    " ".join(digests),
                    selections,
                )

    def _sensors(self, cuts: list[Cut], wave: Wave, needed: Array) -> tuple[list[tuple[str, list[list[Cut]]]], str]:
        """The sensors that hold a wave, the best first and each with its channels' cuts, or why there is none."""
        found: dict[str, dict[str, list[Cut]]] = defaultdict(lambda: defaultdict(list))
        for cut in cuts:
            sensor, component = split_channel(cut.channel)
            found[sensor][component].append(cut)
        sets = {"ZNE": _TRIPLES, "Z": ("Z", "123", "UVW"), "any": (*_TRIPLES, "Z")}[wave.components]
        ranked, lack = [], "a component is missing" if found else "the record does not reach the wave"
        for sensor, components in found.items():
            channels = next(
                ([components[c] for c in letters] for letters in sets if set(letters) <= set(components)), []
            )
            rate = min((cut.rate for channel in channels for cut in channel), default=0)
            if not channels:
                continue
            if rate < wave.rate / 4:
                lack = f"it is sampled at under {wave.rate / 4:g} Hz"
                continue
            if not all(_covers(channel, needed) for channel in channels):
                lack = "the record is too short"
                continue
            location, code = sensor.split(".")
            preferred = self._settings.locations
            order = preferred.index(location) if location in preferred else len(preferred)
            speed = rate / wave.rate if rate > 0.99 * wave.rate else 1e6 / rate
            ranked.append(((order, -len(channels), code[1:] not in ("H", ""), location, speed), sensor, channels))
        return [entry[1:] for entry in sorted(ranked)], "" if ranked else lack

    def _select(self, cuts: list[Cut], start: float, end: float) -> tuple[Selection, str]:
        """One channel's selection and its digest. The metadata's azimuth is believed before a SAC header's."""
        channel = cuts[0].channel
        if channel not in self._epochs:
            epochs = self._archive.epochs_of(channel) if self._archive else []
            if not self._settings.remove_response:
                epochs = [replace(epoch, response=None) for epoch in epochs]
            self._epochs[channel] = [(epoch, fingerprint(repr(epoch))) for epoch in epochs]
        during = [entry for entry in self._epochs[channel] if entry[0].start < end and entry[0].end > start]
        header = Epoch("", "", azimuth=cuts[0].azimuth, dip=cuts[0].dip)
        files = tuple(dict.fromkeys(self._files[cut.file] for cut in cuts))
        digests = [channel, *(file.digest for file in files), *(digest for _, digest in during)]
        return Selection(channel, files, (header, *(epoch for epoch, _ in during))), ",".join(digests)


def _covers(cuts: Sequence[Cut], window: Array) -> bool:
    slack = 1 / cuts[0].rate
    return min(cut.start for cut in cuts) <= window[0] + slack and max(cut.end for cut in cuts) >= window[1] - slack


def _windows(wave: Wave, distance: Array, p_time: Array) -> tuple[Array, Array]:
    """The times that a record must cover and the times to read, each on (event, start and end)."""
    if wave.phase == "P":
        needed = p_time[:, None] + wave.window
        return needed, needed + np.array([-80, 60])
    needed = distance[:, None] / _NEEDED_VELOCITIES[::-1]
    return needed, distance[:, None] / RAYLEIGH_VELOCITIES[::-1] + np.array([-500, 1200])


def _overlapped(wave: Wave, time: Array, magnitude: Array, distance: Array, needed: Array) -> Array:
    """Which events' waves come with the same wave of a rival. An unknown magnitude is taken as the median."""
    known = magnitude[np.isfinite(magnitude)]
    size = np.where(np.isfinite(magnitude), magnitude, np.median(known) if known.size else 0)
    # The decay of surface waves is that of the Prague formula for Ms. Teleseismic P hardly decays.
    size = size - (1.66 if wave.phase == "Rayleigh" else 0.5) * np.log10(np.maximum(distance, 10))
    start, end = (time[:, None] + needed).T
    overlapped = np.zeros(time.size, bool)
    for step in range(1, time.size):
        if np.min(time[step:] - time[:-step]) > 7200:
            break
        together = (start[step:] < end[:-step]) & (start[:-step] < end[step:])
        overlapped[step:] |= together & (size[:-step] > size[step:] - _RIVAL)
        overlapped[:-step] |= together & (size[step:] > size[:-step] - _RIVAL)
    return overlapped
