"""Station-days that are ready to correlate: made once from the raw records, and kept in a cache."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.notes import Notes
from lithoscope.formats.epochs import Epoch, axis_of
from lithoscope.formats.waveforms import Record
from lithoscope.noise.preprocess import DAY, Recipe, Segment
from lithoscope.noise.stack import delayed
from lithoscope.noise.station_day import Channel, PackedDay, prepare_day
from lithoscope.study.archive import Selection, read_selections
from lithoscope.study.fingerprint import fingerprint
from lithoscope.study.sensors import NO_RESPONSE, StationDay, date_of, sensor_of
from lithoscope.study.stage import Context
from lithoscope.study.store import DamagedUnitError, Result, read_unit, write_unit
from lithoscope.study.units import Unit

# Raise it whenever a change alters a prepared day.
_VERSION = 1
_STATIONS_PER_UNIT = 64
_NO_AXIS = "its azimuth is not known; add its StationXML to inputs.stations"
_UNCHANGED = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))

Pieces = list[tuple[Record, Epoch]]


@dataclass(frozen=True)
class Entry:
    """A prepared day as it enters a stack: Z, N and E times ``matrix``, and ``clock_error`` s earlier."""

    source: StationDay = field(compare=False)
    key: str
    vertical: bool
    horizontal: bool
    matrix: tuple[tuple[float, ...], ...] = _UNCHANGED
    clock_error: float = 0.0


@dataclass(frozen=True)
class Preparer:
    """Makes prepared days. With no ``folder`` none is kept."""

    recipe: Recipe
    remove_response: bool
    folder: Path | None = field(compare=False, default=None)
    version: int = _VERSION

    def path(self, day: StationDay) -> Path:
        assert self.folder is not None
        return (
            self.folder
            / str(day.day)
            / f"{fingerprint(repr((self.recipe, self.remove_response, self.version)), day.key)}.npz"
        )

    def prepare(self, days: list[StationDay]) -> Iterator[tuple[PackedDay | None, Notes]]:
        """Stations of one day, from the cache where it has them. A file that holds several is read once."""
        stored = [self.folder is not None and self.path(day).exists() for day in days]
        fresh = self._from_records([day for day, known in zip(days, stored, strict=True) if not known])
        for day, known in zip(days, stored, strict=True):
            yield self.load(day) if known else next(fresh)

    def load(self, day: StationDay) -> tuple[PackedDay | None, Notes]:
        """One day. If the cache has lost it, it is made again."""
        with suppress(DamagedUnitError):
            result, notes = read_unit(self.path(day))
            return None if result is None else PackedDay(**result), notes
        return next(self._from_records([day]))

    def records(self, entries: list[Entry], channels: dict[str, tuple[int, int]]) -> Iterator[tuple[int, Array, Array]]:
        """One day as `stack_correlations` takes it. ``channels`` has each station's first channel and their number."""
        for entry in entries:
            packed = self.load(entry.source)[0]
            if packed is None:
                continue
            first, count = channels[entry.source.station]
            count = count if entry.horizontal else 1
            records = packed.records(self.recipe.samples_per_day)[:count]
            if entry.matrix != _UNCHANGED:
                records = np.array(entry.matrix, np.float32)[:count, :count] @ records
            if entry.clock_error:
                records = delayed(records, -entry.clock_error * self.recipe.sampling_rate)
            yield first, records, packed.weights[[0, 1, 1][:count]]

    def _from_records(self, days: list[StationDay]) -> Iterator[tuple[PackedDay | None, Notes]]:
        midnight = days[0].day * DAY
        reading = Notes()
        best = read_selections(
            [channel for day in days for channel in day.sensors[0]], midnight, midnight + DAY, reading
        )
        for day in days:
            notes, packed, used = Notes(), None, ""
            for number, sensor in enumerate(day.sensors):
                # Another sensor is tried only while the vertical is lacking.
                if packed is None or not packed.weights[0].any():
                    read = read_selections(list(sensor), midnight, midnight + DAY, reading) if number else best
                    found = self._sensor_day(day.day, sensor, [next(read) for _ in sensor], notes)
                    if found is not None and (packed is None or found.weights[0].any()):
                        packed, used = found, sensor_of(sensor[0].channel)
                else:
                    name = f"{sensor_of(sensor[0].channel)}? on {date_of(day.day)}"
                    notes.leave_out("day", name, f"the station's sensor {used.split('.', 2)[2]}? is used")
            # What was found in a shared file belongs to each station in it, whichever was read first.
            names = {
                file.name: file.path.name for sensor in day.sensors for channel in sensor for file in channel.files
            }
            notes.omissions += dict.fromkeys(omission for omission in reading.omissions if omission.name in names)
            notes.warnings += [warning for warning in reading.warnings if warning.startswith(tuple(names.values()))]
            if self.folder is not None:
                write_unit(self.path(day), None if packed is None else packed._asdict(), notes)
            yield packed, notes

    def _sensor_day(
        self, day: int, sensor: tuple[Selection, ...], read: list[Pieces], notes: Notes
    ) -> PackedDay | None:
        channels = []
        for selection, pieces in zip(sensor, read, strict=True):
            name = f"{selection.channel} on {date_of(day)}"
            by_axis: dict[tuple[float, ...], list[Segment]] = defaultdict(list)
            # A day file's last moment may fall beyond its epoch, and is too short to use anyway.
            for record, epoch in (piece for piece in pieces if len(pieces) == 1 or piece[0].end - piece[0].start > 2):
                axis = axis_of(epoch)
                if axis is None or (self.remove_response and not epoch.response):
                    notes.leave_out("record", name, _NO_AXIS if axis is None else NO_RESPONSE)
                    continue
                response = np.array(epoch.response) if self.remove_response else None
                by_axis[tuple(axis)].append(Segment(record.samples, record.rate, record.start - day * DAY, response))
            ranked = sorted(by_axis, key=lambda axis: -sum(part.samples.size / part.rate for part in by_axis[axis]))
            if len(ranked) > 1:
                notes.leave_out("record", name, "the sensor was turned that day, and the longer part of it is used")
            channels += [Channel(name, np.array(axis), by_axis[axis]) for axis in ranked[:1]]
        packed, reasons = prepare_day(channels, self.recipe)
        for name, reason in reasons.items():
            notes.leave_out("day", name, reason)
        return packed


def prepare_days(context: Context, preparer: Preparer, days: list[StationDay]) -> list[Entry]:
    """Prepare what the cache lacks, clear from it what is no longer wanted, and give the days that can be used."""
    by_day: dict[int, list[StationDay]] = defaultdict(list)
    for day in days:
        by_day[day.day].append(day)
    units = []
    for number, own in by_day.items():
        for first in range(0, len(own), _STATIONS_PER_UNIT):
            run = own[first : first + _STATIONS_PER_UNIT]
            name = date_of(number) + (f" from {run[0].station}" if first else "")
            units.append(Unit(name, (preparer, run), key=(preparer, [day.key for day in run])))
    entries = [
        Entry(day, day.key, *kinds)
        for unit, result in context.map_units(_prepare, units, "day")
        for day, kinds in zip(unit.arguments[1], result["kinds"], strict=True)
        if any(kinds)
    ]
    if preparer.folder is not None:
        for path in set(preparer.folder.glob("*/*")) - set(map(preparer.path, days)):
            path.unlink(missing_ok=True)
    return entries


def _prepare(preparer: Preparer, days: list[StationDay], notes: Notes) -> Result:
    # Once the C library has been handed back a block this large, it keeps the records' buffers for reuse, and
    # does not fetch each afresh from the system, which takes a third of the time.
    np.empty(30_000_000, np.uint8)
    kinds = []
    for packed, own in preparer.prepare(days):
        notes.extend(own)
        kinds.append([False, False] if packed is None else packed.weights.any(axis=1).tolist())
    return {"kinds": kinds}


def number_channels(entries: list[Entry], stations: list[str]) -> tuple[dict[str, tuple[int, int]], int]:
    """Each station's first channel and their number, which is 3 if it ever has horizontals; and the total."""
    with_horizontals = {entry.source.station for entry in entries if entry.horizontal}
    channels, total = {}, 0
    for station in stations:
        channels[station] = total, 3 if station in with_horizontals else 1
        total += channels[station][1]
    return channels, total


def days_of(entries: list[Entry]) -> list[list[Entry]]:
    """The entries of each day."""
    by_day: dict[int, list[Entry]] = defaultdict(list)
    for entry in entries:
        by_day[entry.source.day].append(entry)
    return list(by_day.values())


def key_of(entries: list[Entry]) -> str:
    """A fingerprint that is quick to take, however many entries there are."""
    return fingerprint(repr([(entry.key, entry.horizontal, entry.matrix, entry.clock_error) for entry in entries]))


def calendar_blocks(days: set[int], most: int) -> int:
    """The days in a block: the least power of two that makes few enough. Added days leave other blocks alone."""
    length = 1
    while len({day // length for day in days}) > most and length < 2**17:
        length *= 2
    return length
