"""Simulated ground motion, as instruments would have recorded it."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, InstrumentSensitivity, Inventory, Network, PolesZerosResponseStage, Response
from obspy.core.inventory import Station as InventoryStation
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.noise.preprocess import DAY
from lithoscope.synthetic.earth import Earth, scatter_stations
from lithoscope.synthetic.noise import FREQUENCIES, Field, noise_spectra
from lithoscope.synthetic.quirks import Quirks

START = UTCDateTime(2010, 1, 1)
# Corner periods in s of the two kinds of sensor, whose phases differ enough to spoil an uncorrected map.
_CORNERS = (120.0, 30.0)
_COUNTS_PER_VELOCITY = 1e9
_RECORD_BYTES = 4096


@dataclass(frozen=True)
class Station:
    """A simulated station. ``place`` is in km east and north, and ``offset`` is how far it samples off the second."""

    code: str
    longitude: float
    latitude: float
    place: tuple[float, float]
    kind: int
    offset: float
    quirks: Quirks

    @property
    def name(self) -> str:
        return f"{self.quirks.network}.{self.code}"

    def poles(self, changed: bool = False) -> Array:
        return 2 * np.pi / _CORNERS[(self.kind + changed) % 2] * np.exp([0.75j * np.pi, -0.75j * np.pi])

    def sensor(self, frequencies: Array, changed: bool = False) -> Array:
        """Counts per m/s, before or after a change of sensor."""
        laplace, poles = 2j * np.pi * frequencies, self.poles(changed)
        return _COUNTS_PER_VELOCITY * laplace**2 / (laplace - poles[0]) / (laplace - poles[1])

    def axes(self) -> dict[str, tuple[float, float]]:
        """The declared azimuth and dip of each channel that is there."""
        axes = {"Z": (0.0, 90.0 if self.quirks.z_down else -90.0)}
        axes |= {letter: (azimuth, 0.0) for letter, azimuth in self.quirks.horizontals.items()}
        return {letter: axis for letter, axis in axes.items() if letter not in self.quirks.missing}


def write_archive(
    folder: Path,
    earth: Earth,
    side: int = 5,
    days: int = 20,
    seed: int = 0,
    turns: Mapping[str, float] | None = None,
    quirks: Mapping[int, Quirks] | None = None,
    field: Field | None = None,
    count: int | None = None,
    places: Array | None = None,
) -> list[Station]:
    """Write three-component miniSEED into ``archive/``, and ``stations.xml``, and return the stations.

    They are the first ``count`` of ``side`` squared, or stand at ``places`` in km east and north. They are named
    from S01. ``turns`` gives undeclared turns in degrees by code, and ``quirks`` anything else by number, from 0.
    """
    random = np.random.default_rng(seed)
    places = scatter_stations(earth, side, random)[:count] if places is None else np.array(places, float)
    stations = []
    for number in range(len(places)):
        own = (quirks or {}).get(number, Quirks())
        code = own.code or f"S{number + 1:02d}"
        own = replace(own, turn=(turns or {}).get(code, own.turn))
        places[number] = places[number if own.beside is None else own.beside]
        longitude, latitude = np.round(earth.geographic(*places[number]), 5).tolist()
        offset = round(random.uniform(0, 1), 3)
        stations.append(
            Station(code, (longitude + 180) % 360 - 180, latitude, tuple(places[number]), number % 2, offset, own)
        )
    for station, spectra in zip(stations, noise_spectra(earth, places, days, random, field or Field()), strict=True):
        # The grid's north is true north only on its central meridian.
        east, north = np.subtract(earth.local(*np.array([station.longitude, station.latitude + 0.01])), station.place)
        for letter in station.axes():
            traces = list(_record(station, letter, spectra, np.degrees(np.arctan2(east, north)), random))
            _file(folder / "archive", station, traces)
    write_metadata(folder / "stations.xml", stations)
    return stations


def write_metadata(path: Path, stations: Sequence[Station]) -> None:
    """Write StationXML of all that the stations declare."""
    networks = [
        Network(code, [_described(station) for station in stations if station.quirks.network == code])
        for code in sorted({station.quirks.network for station in stations})
    ]
    Inventory(networks, source="Lithoscope simulation", created=START).write(str(path), "STATIONXML")


def _record(
    station: Station, letter: str, spectra: Array, north: float, random: np.random.Generator
) -> Iterator[Trace]:
    """A channel's days, from the spectra (Z N E, day, frequency) of the ground."""
    quirks, (azimuth, dip) = station.quirks, station.axes()[letter]
    heading = np.radians(azimuth + quirks.turn + north)
    along = [-np.sign(dip), 0, 0] if dip else [0, np.cos(heading), np.sin(heading)]
    ground = np.tensordot(np.array(along, np.float32), spectra, 1)
    sensors = [station.sensor(FREQUENCIES, changed).astype(np.complex64) for changed in (False, True)]
    for day in quirks.days or range(len(ground)):
        rate = quirks.rates[max(first for first in quirks.rates if first <= day)]
        delay = station.offset - (quirks.clock(day) if quirks.clock else 0)
        phase = (2 * np.pi * FREQUENCIES * delay).astype(np.float32)
        spectrum = ground[day] * (np.cos(phase) + 1j * np.sin(phase)) * (-1 if day in quirks.reversed_days else 1)
        change = np.inf if quirks.sensor_change is None else quirks.sensor_change - day
        counts = _sampled(spectrum * sensors[change <= 0], rate)
        if 0 < change < 1:
            first = round((change * DAY - station.offset) * rate)
            counts[first:] = _sampled(spectrum * sensors[1], rate)[first:]
        if letter in quirks.dead:
            counts = random.normal(0, 3, counts.size)
        elif letter in quirks.clipped:
            counts = counts.clip(-counts.std() / 2, counts.std() / 2)
        elif letter in quirks.constant:
            counts[:] = 1234
        header = {"network": quirks.network, "station": station.code, "channel": _band(rate) + letter}
        yield Trace(
            counts.round().astype(np.int32),
            header | {"sampling_rate": rate, "starttime": START + day * DAY + station.offset},
        )


def _sampled(spectrum: Array, rate: float) -> Array:
    whole = max(round(rate), 1)
    counts = fft.irfft(spectrum, DAY * whole) * whole
    return (
        counts
        if rate == whole
        else np.interp(np.arange(int(DAY * rate)) * whole / rate, np.arange(counts.size), counts)
    )


def _band(rate: float) -> str:
    return "LH" if rate < 2 else "MH" if rate < 10 else "BH" if rate < 80 else "HH"


def _file(archive: Path, station: Station, days: list[Trace]) -> None:
    quirks = station.quirks
    files = [Stream([trace]) for trace in days]
    if quirks.spans_midnight:
        halves = [half for trace in days for half in _cut(trace, (0, 0.6), (0.6, 1))]
        files = [Stream(halves[max(first, 0) : first + 2]) for first in range(-1, len(halves), 2)]
    if quirks.gaps:
        files = [
            Stream([part for trace in file for part in _cut(trace, (0, 0.3), (0.31, 0.7), (0.75, 1))]) for file in files
        ]
    if quirks.overlaps:
        files = [Stream([part for trace in file for part in _cut(trace, (0, 0.55), (0.45, 1))]) for file in files]
    for file in files:
        first = file[0].stats
        day = int((first.starttime - START) // DAY)
        for location in quirks.locations:
            for trace in file:
                trace.stats.location = location
            buffer = io.BytesIO()
            file.write(buffer, "MSEED", reclen=_RECORD_BYTES)
            content = buffer.getvalue()
            if first.channel[-1] == "Z" and day == quirks.corrupt:
                content = (
                    content[: 5 * _RECORD_BYTES + 200] + bytes(range(256)) * 8 + content[5 * _RECORD_BYTES + 2248 :]
                )
            if first.channel[-1] == "Z" and day == quirks.truncated:
                content = content[: len(content) * 3 // 4 + 77]
            name = f"{file[0].id}.{first.starttime.strftime('%Y-%m-%d' + 'T%H' * quirks.spans_midnight)}.mseed"
            paths = [
                archive / f"many.{first.starttime.date}.mseed" if quirks.shared_file else archive / station.code / name
            ]
            for path in paths + [archive / "again" / name] * quirks.duplicates:
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("ab" if quirks.shared_file else "wb") as target:
                    target.write(content)


def _cut(trace: Trace, *shares: tuple[float, float]) -> Iterator[Trace]:
    for begin, end in (np.multiply(share, trace.stats.npts).astype(int) for share in shares):
        header = {name: trace.stats[name] for name in ("network", "station", "channel", "sampling_rate")}
        yield Trace(trace.data[begin:end], header | {"starttime": trace.stats.starttime + begin * trace.stats.delta})


def _described(station: Station) -> InventoryStation:
    quirks = station.quirks
    changes = sorted({*quirks.rates, *([] if quirks.sensor_change is None else [quirks.sensor_change])})
    channels = []
    for first, last in pairwise([*changes, None]):
        assert first is not None
        rate = quirks.rates[max(day for day in quirks.rates if day <= first)]
        response = _response(station, quirks.sensor_change is not None and first >= quirks.sensor_change)
        times = {"start_date": START + first * DAY, "end_date": None if last is None else START + last * DAY}
        channels += [
            Channel(
                _band(rate) + letter,
                location,
                station.latitude,
                station.longitude,
                0,
                0,
                *axis,
                sample_rate=rate,
                response=response,
                **times,
            )
            for letter, axis in station.axes().items()
            for location in quirks.locations
        ]
    return InventoryStation(station.code, station.latitude, station.longitude, 0, channels, start_date=START)


def _response(station: Station, changed: bool) -> Response:
    """The same sensor, in whichever way the station's metadata put it."""
    style = station.quirks.response
    units = {"nanometres": "NM/S", "acceleration": "M/S**2"}.get(style, "M/S")
    zeros = [0j] * (1 if style == "acceleration" else 2)
    scale = 2 * np.pi if style == "hertz" else 1.0
    poles, at_one_hertz = station.poles(changed) / scale, 2j * np.pi / scale
    shape = abs(at_one_hertz ** len(zeros) / np.prod(at_one_hertz - poles))
    gain = _COUNTS_PER_VELOCITY * shape * (1e-9 if style == "nanometres" else 1)
    kind = "LAPLACE (HERTZ)" if style == "hertz" else "LAPLACE (RADIANS/SECOND)"
    stage = PolesZerosResponseStage(
        1, gain, 1, units, "COUNTS", kind, 1, zeros, list(poles), normalization_factor=1 / shape
    )
    return Response(instrument_sensitivity=InstrumentSensitivity(gain, 1, units, "COUNTS"), response_stages=[stage])
