"""Continuous records in miniSEED, full SEED and SAC."""

import glob
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError, first_line
from lithoscope.core.notes import Notes
from lithoscope.formats.epochs import Epoch, location_code
from lithoscope.formats.files import kind_of

WAVEFORM_FORMATS = {"miniseed": "MSEED", "seed": "MSEED", "sac": "SAC"}
# Records whose samples line up to this share of an interval are one record.
_ALIGNMENT = 0.05


@dataclass
class Record:
    """Unbroken samples of the channel ``NET.STA.LOC.CHA``, from ``start`` in seconds since 1970."""

    channel: str
    start: float
    rate: float
    samples: Array

    @property
    def end(self) -> float:
        return self.start + self.samples.size / self.rate


def scan_waveforms(path: Path, notes: Notes) -> tuple[list[tuple[str, float, float, float]], list[Epoch]]:
    """The channel, start, end and rate of what a file holds, and any places that its SAC headers give."""
    spans: dict[tuple[str, float], tuple[float, float]] = {}
    places = []
    for trace in _read(path, notes, headonly=True):
        stats = trace.stats
        if stats.npts == 0 or stats.sampling_rate <= 0:
            continue
        start, end = stats.starttime.timestamp, stats.endtime.timestamp
        key = (_channel(stats), float(stats.sampling_rate))
        earliest, latest = spans.get(key, (start, end))
        spans[key] = min(earliest, start), max(latest, end)
        header = stats.get("sac", {})
        if abs(header.get("stla", np.nan)) <= 90 and abs(header.get("stlo", np.nan)) <= 360:
            longitude, latitude = (single_as_written(header[name]) for name in ("stlo", "stla"))
            network, station = key[0].split(".")[:2]
            places.append(Epoch(network, station, longitude=longitude, latitude=latitude))
    if not spans:
        raise InputError(f"{path.name}: holds no samples; remove it")
    return [(channel, *span, rate) for (channel, rate), span in spans.items()], places


def read_records(path: Path, start: float, end: float, notes: Notes) -> list[Record]:
    """A file's samples between two times."""
    stream = _read(path, notes, starttime=obspy.UTCDateTime(start), endtime=obspy.UTCDateTime(end))
    return [
        Record(
            _channel(trace.stats),
            trace.stats.starttime.timestamp,
            trace.stats.sampling_rate,
            _native(trace.data),
        )
        for trace in stream
        if trace.stats.npts and trace.data.dtype.kind in "if"
    ]


def join_records(records: list[Record]) -> list[Record]:
    """One channel's records in order, with those that abut or overlap made one, and repeats dropped."""
    runs: list[tuple[Record, list[Array]]] = []
    length = 0
    for record in sorted(records, key=lambda record: (record.start, -record.samples.size)):
        if runs and record.rate == runs[-1][0].rate:
            position = (record.start - runs[-1][0].start) * record.rate
            if abs(position - round(position)) < _ALIGNMENT and round(position) <= length:
                runs[-1][1].append(record.samples[length - round(position) :])
                length += runs[-1][1][-1].size
                continue
        runs.append((record, [record.samples]))
        length = record.samples.size
    return [
        first if len(parts) == 1 else Record(first.channel, first.start, first.rate, np.concatenate(parts))
        for first, parts in runs
    ]


def single_as_written(value: float) -> float:
    """A single-precision header value as the decimal number that was put in it."""
    return float(str(np.float32(value)))


def _native(samples: Array) -> Array:
    return np.ascontiguousarray(samples, samples.dtype.newbyteorder("="))


def _channel(stats: Any) -> str:
    codes = [stats.network, stats.station, location_code(stats.location), stats.channel]
    if "." in stats.station and stats.station.split(".")[0] == (stats.network or stats.station.split(".")[0]):
        codes[:2] = stats.station.split(".", 1)
    return ".".join(code.strip().replace(".", "-") for code in codes)


def _read(path: Path, notes: Notes, headonly: bool = False, starttime: Any = None, endtime: Any = None) -> Any:
    kind = kind_of(path)
    if kind not in WAVEFORM_FORMATS:
        raise InputError(f"{path.name}: is not miniSEED, SEED or SAC; convert it, or move it out of the input")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            stream = obspy.read(
                glob.escape(str(path)),
                format=WAVEFORM_FORMATS[kind],
                headonly=headonly,
                starttime=starttime,
                endtime=endtime,
                check_compression=False,
            )
        # ObsPy's readers raise whatever they run into, bare Exception included.
        except Exception as error:
            raise InputError(f"{path.name}: cannot be read ({first_line(error)}); fetch it again") from None
    damage = [item.message for item in caught if item.category.__name__ == "InternalMSEEDWarning"]
    if damage and isinstance(damage[0], Warning):
        notes.warn(f"{path.name}: is damaged in part ({first_line(damage[0])}); the rest of it is used")
    return stream
