"""Continuous records in miniSEED, full SEED and SAC."""

import glob
import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from obspy.io.mseed.core import _read_mseed

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError, first_line
from lithoscope.core.notes import Notes
from lithoscope.formats.damaged_miniseed import sound_records, whole_records
from lithoscope.formats.epochs import Epoch, location_code
from lithoscope.formats.files import kind_of

WAVEFORM_FORMATS = {"miniseed": "MSEED", "seed": "MSEED", "sac": "SAC"}
# Records whose samples line up to this share of an interval are one record.
_ALIGNMENT = 0.05
# The library also remarks on oddities that harm no sample.
_DAMAGE = re.compile(r"(?i)integrity|skip|unexpected end|not be read|only decoded|corrupt|invalid|impossible")
_LARGEST_SALVAGED = 2**31
# A longer gap, in s, ends a span, so that one record with a wild date does not claim the years between.
_LONGEST_GAP = 86400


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
    spans, places, _ = survey_waveforms(path, notes)
    return [span[:4] for span in spans], places


def survey_waveforms(path: Path, notes: Notes) -> tuple[list[Any], list[Epoch], list[Epoch]]:
    """As `scan_waveforms`, with the s of gaps and of overlaps in each span, and the axes that SAC headers give."""
    spans: list[list[Any]] = []
    places, axes = [], []
    traces = [trace.stats for trace in _read(path, notes, headonly=True)]
    for stats in sorted(traces, key=lambda stats: (_channel(stats), stats.sampling_rate, stats.starttime.ns)):
        if stats.npts == 0 or stats.sampling_rate <= 0:
            continue
        channel, rate = _channel(stats), float(stats.sampling_rate)
        start, end = stats.starttime.timestamp, stats.endtime.timestamp
        if spans and (last := spans[-1])[0] == channel and last[3] == rate and start < last[2] + _LONGEST_GAP:
            last[4] += max(start - last[2] - 1 / rate, 0)
            last[5] += max(min(end, last[2]) - start + 1 / rate, 0)
            last[2] = max(last[2], end)
        else:
            spans.append([channel, start, end, rate, 0.0, 0.0])
        header, codes = stats.get("sac", {}), channel.split(".")
        if abs(header.get("stla", np.nan)) <= 90 and abs(header.get("stlo", np.nan)) <= 360:
            longitude, latitude = (single_as_written(header[name]) for name in ("stlo", "stla"))
            places.append(Epoch(codes[0], codes[1], longitude=longitude, latitude=latitude))
        # An inclination of zero is up, which is also what writers leave there when they know nothing.
        if 0 < header.get("cmpinc", np.nan) <= 180 and abs(header.get("cmpaz", np.nan)) <= 360:
            azimuth, dip = single_as_written(header["cmpaz"]), single_as_written(header["cmpinc"]) - 90
            axes.append(Epoch(codes[0], codes[1], codes[2], codes[3], start, end + 1 / rate, azimuth=azimuth, dip=dip))
    if not spans:
        raise InputError(f"{path.name}: holds no samples; remove it")
    return [tuple(span) for span in spans], places, axes


def read_records(path: Path, start: float, end: float, notes: Notes, code: str = "") -> list[Record]:
    """A file's samples between two times. With a station's ``code``, other stations' miniSEED is not decoded."""
    only = {"sourcename": f"*.{code}.*"} if code.isalnum() and kind_of(path) == "miniseed" else {}
    stream = _read(path, notes, starttime=obspy.UTCDateTime(start), endtime=obspy.UTCDateTime(end), **only)
    records = []
    for trace in (trace for trace in stream if trace.stats.sampling_rate > 0 and trace.data.dtype.kind in "if"):
        begins, rate = trace.stats.starttime.timestamp, trace.stats.sampling_rate
        first, last = max(round((start - begins) * rate), 0), min(round((end - begins) * rate) + 1, trace.data.size)
        if first < last:
            records.append(Record(_channel(trace.stats), begins + first / rate, rate, _native(trace.data[first:last])))
    return records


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


def sac_text(text: str, length: int) -> str:
    """As much of a name as a SAC header holds."""
    return text.encode("ascii", "replace").decode()[:length].strip()


def _native(samples: Array) -> Array:
    return np.ascontiguousarray(samples, samples.dtype.newbyteorder("="))


def _channel(stats: Any) -> str:
    codes = [stats.network, stats.station, location_code(stats.location), stats.channel]
    if "." in stats.station and stats.station.split(".")[0] == (stats.network or stats.station.split(".")[0]):
        codes[:2] = stats.station.split(".", 1)
    return ".".join(code.strip().replace(".", "-") for code in codes)


def _read(path: Path, notes: Notes, **options: Any) -> Any:
    kind = kind_of(path)
    complaints: list[str] = []
    stream, failure = None, "is not miniSEED, SEED or SAC; convert it, or move it out of the input"
    if kind in WAVEFORM_FORMATS:
        try:
            stream, complaints = _decode(str(path), kind, options)
        # ObsPy's readers raise whatever they run into, bare Exception included.
        except Exception as error:
            # A fault of the machine says nothing about the file.
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise
            failure = f"cannot be read ({first_line(error)}); fetch it again"
    # The decoder skips a full SEED volume's control headers, and says so.
    damage = [text for text in complaints if _DAMAGE.search(text) and not (kind == "seed" and "skip" in text)]
    # A record is a power of two long, and the decoder passes over a stub at the end in silence.
    cut_off = kind in ("miniseed", "seed") and stream and path.stat().st_size % min(_record_lengths(stream))
    if stream is not None and not damage and not cut_off:
        return stream
    salvageable = kind in ("miniseed", "seed", "unknown") and path.stat().st_size <= _LARGEST_SALVAGED
    records = whole_records(path.read_bytes()) if salvageable else []
    if stream is not None and sum("integrity" in complaint for complaint in damage) > 0.9 * len(records) > 8:
        notes.warn(f"{path.name}: nearly every record's check value is wrong, as some recorders write it; it is used")
        return stream
    if records:
        stream = sound_records(records, lambda content: _decode_if_sound(content, options))
    if stream is None:
        raise InputError(f"{path.name}: {failure}")
    notes.warn(f"{path.name}: is truncated or corrupt in part; its sound records are used. Fetch it again for the rest")
    return stream


def _record_lengths(stream: Any) -> list[int]:
    return [trace.stats.get("mseed", {}).get("record_length") or 128 for trace in stream]


def _decode(source: str | bytes, kind: str, options: dict[str, Any]) -> tuple[Any, list[str]]:
    """The stream, and what the miniSEED library complained of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if kind == "sac":
            stream = obspy.read(glob.escape(str(source)), format="SAC", check_compression=False, **options)
        else:
            # obspy.read spends longer looking for its plug-in than this takes to decode a day.
            stream = _read_mseed(io.BytesIO(source) if isinstance(source, bytes) else source, **options)
    return stream, [str(item.message) for item in caught if item.category.__name__ == "InternalMSEEDWarning"]


def _decode_if_sound(content: bytes, options: dict[str, Any]) -> Any:
    try:
        stream, complaints = _decode(content, "miniseed", options)
    except Exception:
        return None
    return None if any(map(_DAMAGE.search, complaints)) else stream
