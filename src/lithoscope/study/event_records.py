"""Reading an earthquake's record at a station as ground velocity, up, north and east."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.filters import band_taper, ramp, resample
from lithoscope.core.notes import Notes
from lithoscope.core.response import evaluate_response
from lithoscope.core.rotation import axis_vector, to_zne
from lithoscope.formats.epochs import Epoch, axis_of
from lithoscope.formats.events import Event
from lithoscope.formats.waveforms import Record
from lithoscope.study.archive import Selection, read_selections
from lithoscope.study.corrections import Correction

_WATER_LEVEL = 1e-4
# A recorder that runs out of range holds its extreme value. Ground does not, for this many samples in all.
_CLIPPED_SAMPLES = 10
_CLIPPED_COUNTS = 1000


@dataclass(frozen=True)
class Request:
    """All that a worker needs to read one event at one station. Times are in s after the origin.

    The record must cover ``needed``, and is read over ``wanted`` as far as it goes. ``distance`` is in km, and
    ``p_time`` and ``slowness`` (s/km) are the direct P wave's. ``sensor`` is ``LOC.BH``, say. ``digest`` stands for
    the selections, whose responses are slow to fingerprint.
    """

    event: Event
    station: str
    longitude: float
    latitude: float
    distance: float
    back_azimuth: float
    p_time: float
    slowness: float
    needed: tuple[float, float]
    wanted: tuple[float, float]
    sensor: str
    correction: Correction
    digest: str
    selections: tuple[Selection, ...] = field(compare=False, repr=False)

    @property
    def name(self) -> str:
        return f"{self.station} at {self.event.name}"


@dataclass(frozen=True)
class Motion:
    """Samples on (component, time), from ``start`` in s after the origin: Z alone, or Z, N and E.

    They are in m/s if ``calibrated``, and else in the unit of the files.
    """

    request: Request
    start: float
    rate: float
    samples: Array
    calibrated: bool

    @property
    def times(self) -> Array:
        return self.start + np.arange(self.samples.shape[1]) / self.rate

    def signal_to_noise(self, signal: tuple[float, float]) -> float:
        """The vertical's RMS in a window about P, over that of up to a minute which ends 8 s before P."""
        after_p = self.times - self.request.p_time
        noise = self.samples[0, (after_p > max(-68, after_p[0] + 0.04 * np.ptp(after_p))) & (after_p < -8)]
        wave = self.samples[0, (after_p >= signal[0]) & (after_p <= signal[1])]
        return float(np.sqrt(np.mean(wave**2) / np.mean(noise**2))) if noise.size else np.inf


def read_motions(requests: Sequence[Request], band: tuple[float, float], rate: float, notes: Notes) -> Iterator[Motion]:
    """Each request's motion between two periods, one at a time. What cannot be used goes into ``notes``.

    Neighbouring requests of one event share the reading of their files.
    """
    for event, members in groupby(requests, key=lambda request: request.event):
        group = list(members)
        start = event.time + min(request.wanted[0] for request in group)
        end = event.time + max(request.wanted[1] for request in group)
        channels = read_selections([each for request in group for each in request.selections], start, end, notes)
        for request in group:
            pieces = [next(channels) for _ in request.selections]
            try:
                motion = _motion(request, pieces, band, rate, notes)
            except InputError as error:
                notes.leave_out("record", request.name, str(error))
                continue
            yield motion


def _motion(
    request: Request, pieces: list[list[tuple[Record, Epoch]]], band: tuple[float, float], rate: float, notes: Notes
) -> Motion:
    records, epochs = zip(*(_covering(request, channel) for channel in pieces), strict=True)
    series = [_resampled(request, record, rate) for record in records]
    first = max(begin for begin, _ in series)
    size = min(begin + values.size for begin, values in series) - first
    samples = np.array([values[first - begin :][:size] for begin, values in series], float)

    time = np.linspace(-1, 1, size)
    samples -= samples.mean(axis=1, keepdims=True)
    samples -= np.outer(samples @ time / (time @ time), time)
    rising = ramp(np.arange(size), 0, min(0.05 * size, band[1] * rate))
    length = fft.next_fast_len(size + round(min(size, 2 * band[1] * rate)), real=True)
    frequencies = fft.rfftfreq(length, 1 / rate)
    passband = band_taper(frequencies, *band)
    spectra = fft.rfft(samples * rising * rising[::-1], length) * passband

    known = [epoch.response is not None for epoch in epochs]
    if any(known) and not all(known):
        raise InputError("only some of its channels have a response; add the others' to inputs.stations")
    for spectrum, epoch in zip(spectra, epochs, strict=True) if all(known) else ():
        response = evaluate_response(np.asarray(epoch.response), frequencies)
        amplitude = np.abs(response)
        spectrum *= response.conj() / amplitude / np.maximum(amplitude, _WATER_LEVEL * amplitude[passband > 0].max())
    axes = np.array([_direction(request, *pair, notes) for pair in zip(records, epochs, strict=True)])
    declared = to_zne(fft.irfft(spectra, length)[:, :size], axes[:, : len(axes)])
    matrix = request.correction.matrix[: len(axes), : len(axes)]
    return Motion(request, first / rate, rate, matrix @ declared, all(known))


def _covering(request: Request, pieces: list[tuple[Record, Epoch]]) -> tuple[Record, Epoch]:
    start, end = (request.event.time + time for time in request.needed)
    for record, epoch in pieces:
        if record.start <= start + 1 / record.rate and record.end >= end - 1 / record.rate:
            return record, epoch
    inside = [record for record, _ in pieces if record.start < end and record.end > start]
    if not inside:
        raise InputError("a component has no samples at the wave's time")
    raise InputError("the record has a gap in the wave's window" if len(inside) > 1 else "the record is too short")


def _resampled(request: Request, record: Record, rate: float) -> tuple[int, Array]:
    start = record.start - request.event.time
    first, last = (max(round((time - start) * record.rate), 0) for time in request.wanted)
    samples = record.samples[first : last + 1]
    if not np.isfinite(samples).all():
        raise InputError("the record holds samples that are not numbers")
    lowest, highest = float(samples.min()), float(samples.max())
    if np.mean(samples[1:] == samples[:-1]) > 0.9:
        raise InputError("a component is dead")
    held = (samples[1:] == samples[:-1]) & ((samples[1:] == lowest) | (samples[1:] == highest))
    if held.sum() >= _CLIPPED_SAMPLES and highest - lowest > _CLIPPED_COUNTS:
        raise InputError("the record is clipped")
    return resample(samples - samples.mean(dtype=float), record.rate, start + first / record.rate, rate)


def _direction(request: Request, record: Record, epoch: Epoch, notes: Notes) -> Array:
    """A channel's unit vector: up, north and east."""
    component = split_channel(record.channel)[1]
    declared = axis_of(replace(epoch, channel=component))
    if declared is not None:
        return declared
    assumed = {"1": 0, "2": 90, "R": request.back_azimuth + 180, "T": request.back_azimuth + 270}
    if component not in assumed:
        raise InputError("its channels have no azimuth and dip; add StationXML to inputs.stations")
    if component in "12":
        notes.warn(f"{request.station}: channels 1 and 2 have no azimuths, and are taken as 0° and 90° until measured")
    return axis_vector(assumed[component], 0)


def split_channel(channel: str) -> tuple[str, str]:
    """The sensor, such as ``00.BH``, and the component of ``NET.STA.LOC.CHA``. Old SAC files write ``BHZ_01``."""
    location, code = channel.split(".")[2:]
    code = code.partition("_")[0].upper()
    return f"{location}.{code[:-1]}", code[-1:]
