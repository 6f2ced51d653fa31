"""Teleseismic P and Rayleigh waves of a known Earth, as the simulated array's instruments would have recorded them."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.core import event as quakeml
from pyproj import Geod
from scipy import fft
from scipy.interpolate import CubicSpline

from lithoscope.body.travel_times import direct_p, epicentral_distance
from lithoscope.core.arrays import Array
from lithoscope.core.filters import band_taper
from lithoscope.core.geodesy import KM_PER_DEGREE, geodesic
from lithoscope.formats.events import Event
from lithoscope.layered.dispersion import ellipticity
from lithoscope.layered.response import surface_response
from lithoscope.noise.preprocess import DAY
from lithoscope.synthetic.archive import START, Station, write_metadata
from lithoscope.synthetic.earth import Earth

# Each wave is cut at its own rate, in Hz, and is made on a transform of this many samples.
_P_RATE, _P_LENGTH, _P_BEFORE, _P_KEPT = 10.0, 2048, 70.0, 1600
_P_FREQUENCIES = fft.rfftfreq(_P_LENGTH, 1 / _P_RATE)[: _P_LENGTH // 4]
_SLOWNESSES = np.linspace(0.04, 0.08, 7)
_SURFACE_LENGTH = 4096
_SURFACE_FREQUENCIES = fft.rfftfreq(_SURFACE_LENGTH)[1 : _SURFACE_LENGTH // 8]
_PERIODS = np.geomspace(7, 220, 22)
_RAY_POINTS = 32
# Peak velocities in m/s of a magnitude 6, and the RMS of the noise in each kind of record.
_P_PEAK, _SURFACE_PEAK, _P_NOISE, _SURFACE_NOISE = 2e-6, 5e-6, 4e-8, 1e-7
_QUALITY = 250.0


def write_earthquakes(
    folder: Path, earth: Earth, stations: Sequence[Station], count: int = 40, days: float = 20, seed: int = 0
) -> list[Event]:
    """Write ``events.xml``, records cut into ``events/``, and ``event_stations.xml``.

    Each file holds one event at one station: P on BH? and surface waves on LH?. The new metadata are those of
    BH?, so a study needs the archive's too. Turns, reversals and clock errors are those of the continuous records.
    """
    random = np.random.default_rng(seed)
    events = _catalogue(earth, count, days, random)
    slowness = _PhaseSlowness(earth)
    wavelets = [_wavelet(random) for _ in events]
    for station in stations:
        column = earth.column(*station.place)
        response = CubicSpline(_SLOWNESSES, [surface_response(column, _P_FREQUENCIES, p) for p in _SLOWNESSES])
        ratio = _at_frequencies(ellipticity(column, _PERIODS, spherical=True))
        for event, wavelet in zip(events, wavelets, strict=True):
            distance, _, back_azimuth = map(float, geodesic(event.longitude, event.latitude, *_place(station)))
            day = int((event.time - START.timestamp) // DAY)
            late = station.quirks.clock(day) if station.quirks.clock else 0.0
            waves = (
                _p_wave(event, station, response, wavelet),
                _surface_waves(event, station, slowness, ratio, distance),
            )
            stream = Stream()
            for band, rate, (start, spectra), noise in zip(
                "BL", (_P_RATE, 1), waves, (_P_NOISE, _SURFACE_NOISE), strict=True
            ):
                header = {"network": station.quirks.network, "station": station.code, "sampling_rate": rate}
                header["starttime"] = UTCDateTime(event.time + start + late)
                kept = _P_KEPT if band == "B" else min(round(distance / 2.5 + 700 - start), _SURFACE_LENGTH)
                ground = spectra * 10 ** (0.6 * (event.magnitude - 6)), rate, noise
                for letter, counts in _record(station, day, back_azimuth, *ground, random):
                    stream += Trace(counts[:kept], header | {"channel": f"{band}H{letter}"})
            content = io.BytesIO()
            stream.write(content, "MSEED", reclen=512)
            path = folder / "events" / event.name.replace(":", "") / f"{station.name}.mseed"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.getvalue())
    _write_quakeml(folder / "events.xml", events)
    fast = [replace(station, quirks=replace(station.quirks, rates={0: _P_RATE})) for station in stations]
    write_metadata(folder / "event_stations.xml", fast)
    return events


def _place(station: Station) -> tuple[float, float]:
    return station.longitude, station.latitude


def _catalogue(earth: Earth, count: int, days: float, random: np.random.Generator) -> list[Event]:
    """Events all round the array, spread through the days."""
    azimuth = 360 * (random.permutation(count) + random.uniform(size=count)) / count
    metres = 1000 * KM_PER_DEGREE * random.uniform(35, 85, count)
    centre = np.full(count, earth.longitude), np.full(count, earth.latitude)
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(*centre, azimuth, metres)
    times = START.timestamp + DAY * days * (np.arange(count) + random.uniform(0.1, 0.5, count)) / count
    columns = times.round(1), longitude.round(3), latitude.round(3), random.uniform(10, 60, count).round()
    return [Event(*row) for row in np.column_stack([*columns, random.uniform(5.7, 6.9, count).round(1)]).tolist()]


def _wavelet(random: np.random.Generator) -> Array:
    """The velocity spectrum of a rupture in a few bursts, through a mantle whose t* is 0.6 s, with a peak of 1."""
    laplace = 2j * np.pi * _P_FREQUENCIES
    delays, sizes = np.append(0, random.uniform(1, 12, 3)), np.append(1, random.uniform(-0.5, 0.5, 3))
    spectrum = laplace / (1 + laplace * random.uniform(0.5, 1.2)) ** 2 * (np.exp(-np.outer(laplace, delays)) @ sizes)
    spectrum *= random.choice([-1, 1]) * np.exp(-0.6 * np.pi * _P_FREQUENCIES)
    return spectrum / np.abs(fft.irfft(spectrum, _P_LENGTH)).max()


def _p_wave(event: Event, station: Station, response: CubicSpline, wavelet: Array) -> tuple[float, Array]:
    """The record's start after the origin, and the spectra of up, radial and transverse velocity."""
    time, slowness = direct_p(epicentral_distance(event.longitude, event.latitude, *_place(station)), event.depth)
    start = round(float(time) - _P_BEFORE) + station.offset
    radial, up = response(slowness) * wavelet * np.exp(-2j * np.pi * _P_FREQUENCIES * (time - start)) * _P_PEAK / 2
    return start, np.pad([up, radial, 0 * up], [(0, 0), (0, _P_LENGTH // 2 + 1 - up.size)])


class _PhaseSlowness:
    """Rayleigh waves that cross a uniform Earth, and then this one on straight rays."""

    def __init__(self, earth: Earth) -> None:
        self._earth, self._local = earth, earth.slowness(_PERIODS)
        self._mean = self._local.values.mean(axis=(0, 1))

    def travel_time(self, event: Event, station: Station, distance: float) -> Array:
        reach = 1.5 * self._earth.half_width
        source = np.array(self._earth.local(np.array(event.longitude), np.array(event.latitude)))
        ray = source - station.place
        # Every ray enters at one wavefront, outside the region.
        length = np.linalg.norm(ray) - np.linalg.norm(source) + reach
        along = length * (np.arange(_RAY_POINTS) + 0.5) / _RAY_POINTS
        points = np.clip(station.place + np.outer(along, ray / np.linalg.norm(ray)), -reach, reach)
        return _at_frequencies(distance * self._mean + length * (self._local(points).mean(axis=0) - self._mean))


def _at_frequencies(by_period: Array) -> Array:
    return CubicSpline(np.log(_PERIODS), by_period)(np.log(np.minimum(1 / _SURFACE_FREQUENCIES, _PERIODS[-1])))


def _surface_waves(
    event: Event, station: Station, slowness: _PhaseSlowness, ratio: Array, distance: float
) -> tuple[float, Array]:
    """As `_p_wave`. The transverse holds a stand-in for the Love wave, which a turned sensor leaks into the radial."""
    start = round(distance / 4.6 - 300) + station.offset
    time, omega = slowness.travel_time(event, station, distance), 2 * np.pi * _SURFACE_FREQUENCIES
    size = band_taper(_SURFACE_FREQUENCIES, 10, 150) * np.exp(-omega * distance / (2 * 3.7 * _QUALITY))
    size *= _SURFACE_PEAK * 100 / np.sqrt(np.sin(np.radians(distance / KM_PER_DEGREE)))
    up, love = (size * np.exp(-1j * omega * (share * time - start)) for share in (1, 0.9))
    # In retrograde motion the radial leads the vertical by a quarter period.
    return start, np.pad([up, 1j * ratio * up, 0.7 * love], [(0, 0), (1, _SURFACE_LENGTH // 2 - up.size)])


def _record(
    station: Station,
    day: int,
    back_azimuth: float,
    spectra: Array,
    rate: float,
    noise: float,
    random: np.random.Generator,
) -> Iterator[tuple[str, Array]]:
    """Each channel's counts, from spectra of up, radial and transverse velocity."""
    length, quirks = 2 * (spectra.shape[1] - 1), station.quirks
    frequencies = fft.rfftfreq(length, 1 / rate)
    # Noise is strongest at the microseisms' 6 s.
    level = 1 / (1 + (6 * frequencies) ** 2) + 2 * np.exp(-(((6 * frequencies - 1) / 0.3) ** 2))
    level *= noise * length / np.sqrt(4 * np.sum(level**2))
    ground = spectra + level * random.standard_normal((3, 2 * level.size)).view(complex)
    changed = quirks.sensor_change is not None and day >= quirks.sensor_change
    ground *= station.sensor(frequencies, changed) * (-1 if day in quirks.reversed_days else 1)
    for letter, (azimuth, dip) in station.axes().items():
        angle = np.radians(azimuth + quirks.turn - back_azimuth - 180)
        along = [-np.sign(dip), 0, 0] if dip else [0, np.cos(angle), np.sin(angle)]
        yield letter, fft.irfft(along @ ground).round().astype(np.int32)


def _write_quakeml(path: Path, events: list[Event]) -> None:
    def identifier(kind: str, number: int) -> str:
        return f"smi:local/{kind}/{number}"

    entries = [
        quakeml.Event(
            resource_id=identifier("event", number),
            origins=[
                quakeml.Origin(
                    resource_id=identifier("origin", number),
                    time=UTCDateTime(event.time),
                    longitude=event.longitude,
                    latitude=event.latitude,
                    depth=1000 * event.depth,
                )
            ],
            magnitudes=[quakeml.Magnitude(resource_id=identifier("magnitude", number), mag=event.magnitude)],
        )
        for number, event in enumerate(events)
    ]
    quakeml.Catalog(entries, resource_id=identifier("catalogue", 0)).write(str(path), "QUAKEML")
