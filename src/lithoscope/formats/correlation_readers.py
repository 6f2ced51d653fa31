"""One correlation, in the dialect of whichever program wrote it."""

import io
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from obspy.io.sac import SACTrace

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError, first_line
from lithoscope.formats.epochs import split_station_name, station_name
from lithoscope.formats.files import distinct_name
from lithoscope.formats.headerless import by_place, leading_numbers, read_words
from lithoscope.formats.limits import CORRELATION_SAMPLES, check_limit
from lithoscope.formats.measurements import latitude_column, longitude_column, site_names
from lithoscope.formats.tables import Column, refuse
from lithoscope.formats.text import first_lines
from lithoscope.formats.waveforms import sac_text, single_as_written

Place = tuple[float, float]
Names = tuple[str, str]

# In kuser1 of a padded file, whose user1 is then the last lag that was not padding.
PADDED = "maxlag"
_NAME = r"((?:[A-Za-z0-9]{1,2}\.)?[A-Za-z0-9-]+)"
_CHANNEL = r"(?:[A-Z][HX])?([ZNERT12])"
_LATE_ZERO = (
    "correlations named NET.A_NET.B_ZZ.SAC, with no names or distance in their headers, are taken as NoisePy's, "
    "whose zero lag is one sample after the centre; set formats.noisepy = false if they are not"
)
_UNMARKED = (
    "text correlations do not say whether they are Green's functions; if they are, set dispersion.green_function"
)


@dataclass(frozen=True)
class Stack:
    """One pair's correlation, from the lag ``begin`` in s.

    ``component`` is the source's letter, then the receiver's. A one-sided stack begins at zero, and holds the
    negative lags, mirrored, if it is ``backward``. ``caution`` is a warning that goes with the file's dialect.
    """

    origin: str
    names: tuple[str, str]
    places: tuple[Place, Place]
    samples: Array
    begin: float
    interval: float
    days: float
    component: str = "ZZ"
    backward: bool = False
    caution: str = ""

    @property
    def one_sided(self) -> bool:
        return self.begin > -1.5 * self.interval

    def reversed(self) -> "Stack":
        """The same correlation with source and receiver exchanged."""
        # R and T both point the other way along the reversed path.
        samples = self.samples * (-1) ** sum(letter in "RT" for letter in self.component)
        turned = replace(self, names=self.names[::-1], places=self.places[::-1], component=self.component[::-1])
        if self.one_sided:
            return replace(turned, samples=samples, backward=not self.backward)
        end = self.begin + (self.samples.size - 1) * self.interval
        return replace(turned, samples=samples[::-1], begin=-end)


def read_stack(path: Path, kind: str, known_places: dict[str, Place], noisepy: bool | None) -> Stack:
    """A file of the kind sac, miniseed or text."""
    named, component = named_pairs(path, known_places)
    if kind == "text":
        return _read_text(path, named, component or "ZZ")
    trace, begin, interval = _read_trace(path, kind)
    stated = re.fullmatch(_CHANNEL * 2, (trace.kcmpnm or "").upper())
    component = component or ("".join(stated.groups()) if stated else "ZZ")
    if not set(component) <= set("ZNERT"):
        raise InputError(f"{path.name}: its channels 1 and 2 have no known azimuth; rotate them to N and E")
    samples = trace.data.astype(np.float32)
    if begin == 0 and trace.nzyear == 1969:
        # MSNoise leaves b at zero, and starts the trace the longest lag before 1970.
        begin = -(trace.npts // 2) * interval
    guessed = noisepy is None and _looks_like_noisepy(path, trace)
    if noisepy or guessed:
        begin -= interval
    if trace.kuser1 == PADDED and trace.user1:
        real = np.flatnonzero(abs(begin + np.arange(samples.size) * interval) < trace.user1 + interval / 2)
        samples, begin = samples[real], begin + interval * int(real[:1].sum())
    if not begin <= 1.5 * interval or begin + (samples.size - 1) * interval <= 0:
        raise InputError(f"{path.name}: its lags do not include zero; set the header b to the first lag")
    # Of the pairs that a path may mean, one whose stations are listed is the likeliest.
    names = _choose_names(trace, sorted(named, key=lambda pair: not set(pair) <= known_places.keys()))
    places = _places(path, trace, names, known_places)
    days = np.nan if trace.user0 is None else float(trace.user0)
    stack = Stack(path.name, names or _by_place(places), places, samples, begin, interval, days, component)
    return replace(stack, caution=_LATE_ZERO) if guessed else stack


def named_pairs(path: Path, known_places: dict[str, Place]) -> tuple[list[Names], str]:
    """The pairs of names that a file's path may mean, likeliest first, and its component if it says."""
    stem = re.sub(r"(?i)^COR_|^GFcn\.|\.sac.*$|\.(dat|txt|mseed)$", "", path.name)
    if match := re.fullmatch(f"{_NAME}_{_CHANNEL}_{_NAME}_{_CHANNEL}", stem):
        return [(match[1], match[3])], match[2] + match[4]
    # MSNoise and others keep each component in a folder of its name.
    component = next((name for name in path.parts[-2:-4:-1] if re.fullmatch("[ZNERT]{2}", name)), "")
    if suffix := re.search(f"[_.]{_CHANNEL}{_CHANNEL}$".replace("12", ""), stem):
        component, stem = suffix[1] + suffix[2], stem[: suffix.start()]
    elif prefix := re.match(r"(ZZ|RR|TT)_(?=[^_]+-)", stem):
        component, stem = prefix[1], stem[prefix.end() :]
    stem = re.sub(r"\.[A-Z][HX]Z$", "", stem)
    candidates = []
    for text in (stem, path.parent.name):
        if match := re.fullmatch(r"([A-Z0-9]{2})_([A-Z0-9]+)_([A-Z0-9]{2})_([A-Z0-9]+)", text):
            candidates.append((f"{match[1]}.{match[2]}", f"{match[3]}.{match[4]}"))
        elif match := re.fullmatch(r"([A-Z0-9.]+)-([A-Z0-9.]+)(_\d+[-a-zM].*)?", text) or re.fullmatch(
            f"{_NAME}_{_NAME}(_.*)?", text
        ):
            candidates.append((match[1], match[2]))
    if re.fullmatch(_NAME, stem) and re.fullmatch(_NAME, path.parent.name):
        candidates.append((path.parent.name, stem))
    if not any(set(pair) <= known_places.keys() for pair in candidates):
        candidates = _listed_pairs(stem, known_places) + candidates
    return candidates, component


def is_text_correlation(lines: list[str]) -> bool:
    """Whether these lines begin EGFAnalysisTimeFreq's text: two places, then rows of a time and two amplitudes."""
    counts = [leading_numbers(line) for line in lines if not line.startswith("#")][:4]
    return len(counts) == 4 and set(counts[:2]) <= {2, 3} and counts[2:] == [3, 3]


def _listed_pairs(stem: str, known_places: dict[str, Place]) -> list[Names]:
    """Names that hold underscores themselves, or were changed to fit in a file's name."""
    spelt = {distinct_name(name): name for name in known_places}
    halves = ((stem[: match.start()], stem[match.end() :]) for match in re.finditer("_", stem))
    return [(spelt[first], spelt[second]) for first, second in halves if first in spelt and second in spelt]


def _read_trace(path: Path, kind: str) -> tuple[SACTrace, float, float]:
    check_limit(path, path.stat().st_size / 4, CORRELATION_SAMPLES, "samples", "give stacks, and not records")
    content = io.BytesIO(path.read_bytes())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if kind == "sac":
                trace = SACTrace.read(content, checksize=_claims_too_much(content))
            else:
                trace = SACTrace.from_obspy_trace(obspy.read(content, format="MSEED")[0])
                trace.kstnm, trace.b = None, 0.0
            begin, interval = single_as_written(trace.b), single_as_written(trace.delta)
    # ObsPy's readers raise whatever they run into.
    except Exception as error:
        raise InputError(f"{path.name}: cannot be read ({first_line(error)}); write it again") from None
    if kind != "sac" and trace.nzyear != 1969:
        raise InputError(f"{path.name}: is a record, and not a correlation; name it in inputs.waveforms")
    if not (1e-6 < interval < 1e6 and np.isfinite(trace.data).all() and trace.data.any()):
        raise InputError(
            f"{path.name}: its samples are all zero or hold NaN, or its delta is impossible; stack it again"
        )
    return trace, begin, interval


def _claims_too_much(content: io.BytesIO) -> bool:
    trace = SACTrace.read(content, headonly=True)
    content.seek(0)
    return not 0 < 4 * trace.npts < len(content.getbuffer())


def _looks_like_noisepy(path: Path, trace: SACTrace) -> bool:
    named = re.fullmatch(r"\w{1,2}\.[^_.]+_\w{1,2}\.[^_.]+_[ZNERT]{2}\.SAC", path.name) and path.name[:4] != "COR_"
    centred = trace.npts > 2 and abs(trace.b / trace.delta + (trace.npts - 1) / 2) < 0.01
    return bool(named and centred and trace.evla is not None and not (trace.kevnm or trace.kstnm or trace.dist))


def _places(path: Path, trace: SACTrace, names: Names | None, known_places: dict[str, Place]) -> tuple[Place, Place]:
    header = (trace.evlo, trace.evla, trace.stlo, trace.stla)
    if None not in header:
        ends = [single_as_written(value) for value in header]
        if not all(abs(value) <= limit for value, limit in zip(ends, (360, 90, 360, 90), strict=True)):
            raise InputError(f"{path.name}: its coordinates are impossible; check evla, evlo, stla and stlo")
        return (ends[0], ends[1]), (ends[2], ends[3])
    if names is not None and all(name in known_places for name in names):
        return known_places[names[0]], known_places[names[1]]
    raise InputError(
        f"{path.name}: has no coordinates; set evla, evlo, stla and stlo, or list its stations in inputs.stations"
    )


def _by_place(places: tuple[Place, Place]) -> Names:
    source, receiver = site_names(*(pd.Series(values) for values in zip(*places, strict=True)))
    return source, receiver


def _read_text(path: Path, named: list[Names], component: str) -> Stack:
    if not is_text_correlation(first_lines(path)):
        raise InputError(f"{path.name}: is not a SAC or text correlation; convert it, or move it out of the input")
    rows = list(read_words(path).items())
    ends = by_place(path, dict(rows[:2]), [longitude_column("longitude"), latitude_column("latitude")])
    table = by_place(path, dict(rows[2:]), [Column("time"), Column("forward"), Column("backward")])
    interval = float(f"{table.time.iloc[-1] / max(len(table) - 1, 1):.7g}")
    uneven = ~(abs(table.time - np.arange(len(table)) * interval) < 0.1 * interval)
    refuse(path, table.time, uneven, "times must rise in even steps from 0")
    forward, backward = table.forward.to_numpy(), table.backward.to_numpy()
    samples = np.concatenate([backward[:0:-1], [forward[0] / 2 + backward[0] / 2], forward[1:]])
    if not 0 < abs(samples).max() < np.finfo(np.float32).max:
        raise InputError(f"{path.name}: its samples are all zero, or too large; stack it again")
    source, receiver = ((float(row.longitude), float(row.latitude)) for row in ends.itertuples())
    # A folder's name is the same for all its files, and so names no pair.
    names = next((pair for pair in named if all(distinct_name(name) in path.name for name in pair)), None)
    begin = -(len(table) - 1) * interval
    stack = Stack(
        path.name,
        names or _by_place((source, receiver)),
        (source, receiver),
        samples.astype(np.float32),
        begin,
        interval,
        np.nan,
    )
    return replace(stack, component=component, caution=_UNMARKED)


def _choose_names(trace: SACTrace, from_path: list[tuple[str, str]]) -> tuple[str, str] | None:
    """The path's names, which carry networks, unless the header speaks of other stations."""
    event, station = (trace.kevnm or "").strip(), (trace.kstnm or "").strip()
    codes = {split_station_name(name)[1] for name in (event, station) if name}
    for names in from_path:
        # The header holds 16 characters of the first name and 8 of the second.
        cut_short = (event, station) == (sac_text(names[0], 16), sac_text(split_station_name(names[1])[1], 8))
        if cut_short or codes <= {split_station_name(name)[1] for name in names}:
            return names
    if not (event and station):
        return None
    with_network = "." in event and "." not in station
    return event, station_name(trace.knetwk or "", station) if with_network else station
