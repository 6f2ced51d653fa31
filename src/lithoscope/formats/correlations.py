"""Sets of stacked correlations: the dataset that holds them, and SAC files in and out."""

import io
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from obspy.io.sac import SACTrace

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError, first_line
from lithoscope.core.filters import resample
from lithoscope.core.geodesy import geodesic
from lithoscope.core.notes import Notes
from lithoscope.formats.epochs import split_station_name, station_name
from lithoscope.formats.files import kind_of, replacing, safe_name
from lithoscope.formats.measurements import PATH_ENDS, site_names
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.formats.waveforms import single_as_written
from lithoscope.noise.rotate import COMPONENTS, rotate_correlations

Place = tuple[float, float]

_NAME = r"((?:[A-Za-z0-9]{1,2}\.)?[A-Za-z0-9-]+)"
_CHANNEL = r"(?:[A-Z][HX])?([ZNERT12])"


@dataclass(frozen=True)
class Stack:
    """One pair's correlation, from the lag ``begin`` in s.

    ``component`` is the source's letter, then the receiver's. A one-sided stack begins at zero, and holds the
    negative lags, mirrored, if it is ``backward``.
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


def correlation_dataset(pairs: pd.DataFrame, correlations: Array, interval: float, component: str = "ZZ") -> xr.Dataset:
    """The dataset of one component's stacks. ``pairs`` has their names, coordinates, ``days`` and ``one_sided``."""
    half = correlations.shape[1] // 2
    variables = {name: ("pair", pairs[name].to_numpy()) for name in [*PATH_ENDS, "days", "one_sided"]}
    variables |= {name: ("pair", np.array(pairs[name], dtype=str)) for name in ("source", "receiver")}
    variables["distance_km"] = ("pair", geodesic(*(pairs[name] for name in PATH_ENDS))[0])
    dataset = xr.Dataset(
        variables, coords={"lag": np.arange(-half, half + 1) * interval}, attrs={"component": component}
    )
    return dataset.assign(correlation=(("pair", "lag"), correlations.astype(np.float32, copy=False)))


def read_stacks(path: Path, known_places: dict[str, Place]) -> list[Stack]:
    """The stacks in a SAC file or in our own netCDF. ``known_places`` serves headers with no coordinates."""
    kind = kind_of(path)
    if kind == "sac":
        return [_read_sac(path, known_places)]
    dataset = read_netcdf(path) if kind == "netcdf" else xr.Dataset()
    if "correlation" not in dataset:
        raise InputError(f"{path.name}: is not a SAC correlation; convert it, or move it out of the input")
    return [replace(stack, origin=str(path)) for stack in _stacks_of(dataset)]


def assemble_stacks(stacks: list[Stack], notes: Notes) -> dict[str, xr.Dataset]:
    """A dataset for each component in Z, R and T that any pair has, under names that agree with the coordinates.

    All have the same pairs and lags, and are NaN where they are not known. N and E are rotated.
    """
    by_pair: dict[tuple[str, str], dict[str, Stack]] = {}
    for stack in _with_agreed_names(stacks):
        if stack.names[0] == stack.names[1]:
            notes.leave_out("file", stack.origin, "an autocorrelation")
            continue
        opposite = stack.names[::-1] in by_pair
        stack = stack.reversed() if opposite else stack
        held = by_pair.setdefault(stack.names, {})
        earlier = held.get(stack.component)
        held[stack.component] = stack if earlier is None else _merged(earlier, stack, opposite, notes)
    intervals = Counter(stack.interval for held in by_pair.values() for stack in held.values())
    interval = intervals.most_common(1)[0][0] if intervals else 1.0
    kept = [_in_zrt(by_pair[names], interval, notes) for names in sorted(by_pair)]
    kept = [held for held in kept if held]
    half = max((values.size // 2 for held in kept for _, values in held.values()), default=0)
    datasets = {}
    for component in (name for name in COMPONENTS if any(name in held for held in kept)):
        correlations = np.full((len(kept), 2 * half + 1), np.nan, np.float32)
        rows = []
        for row, held in zip(correlations, kept, strict=True):
            stack, values = held.get(component) or next(iter(held.values()))
            if component in held:
                row[half - values.size // 2 : half + values.size // 2 + 1] = values
            days = stack.days if component in held else 0.0
            rows.append((*stack.names, *stack.places[0], *stack.places[1], days, stack.one_sided))
        pairs = pd.DataFrame(rows, columns=["source", "receiver", *PATH_ENDS, "days", "one_sided"])
        datasets[component] = correlation_dataset(pairs, correlations, interval, component)
    return datasets


def _in_zrt(held: dict[str, Stack], interval: float, notes: Notes) -> dict[str, tuple[Stack, Array]]:
    """One pair's components, centred on zero lag. Our rotation, whose signs are known, goes before a given one."""
    gridded = {name: _on_lag_grid(stack, interval) for name, stack in held.items()}
    half = max(max(-first, first + values.size - 1) for first, values in gridded.values())
    centred = {name: np.full(2 * half + 1, np.nan, np.float32) for name in held}
    for name, (first, values) in gridded.items():
        centred[name][half + first : half + first + values.size] = values
        if held[name].one_sided and name[0] != name[1]:
            # Only like components are even in lag.
            centred[name][slice(half + 1, None) if held[name].backward else slice(half)] = np.nan
    result = {name: (held[name], centred[name]) for name in COMPONENTS if name in held}
    if result.keys() == held.keys():
        return result
    given = np.array([[centred.get(a + b, np.full(2 * half + 1, np.nan, np.float32)) for b in "ZNE"] for a in "ZNE"])
    source, receiver = next(iter(held.values())).places
    turned = rotate_correlations(given, *geodesic(*source, *receiver)[1:]).reshape(9, -1)
    used = set()
    for name, values in zip(COMPONENTS[1:], turned[1:], strict=True):
        if np.isfinite(values).any():
            used.add(origin := name.translate(str.maketrans("RT", "NE")))
            if name in held:
                notes.leave_out("file", held[name].origin, "repeats what the pair's N and E components give")
            result[name] = held[origin], values
    for name in sorted(held.keys() - used - set(COMPONENTS)):
        notes.leave_out("file", held[name].origin, "cannot be rotated; give the pair's other N and E components too")
    return result


def write_sac_correlations(dataset: xr.Dataset, folder: Path, component: str) -> list[Path]:
    """Write two-sided ``COR_<source>_<receiver>_<component>.SAC``, with the source as the event."""
    written = []
    for stack in _stacks_of(dataset, both_sides=True):
        (source, receiver), (start, end) = stack.names, stack.places
        network, code = split_station_name(receiver)
        trace = SACTrace(data=stack.samples, b=stack.begin, delta=stack.interval, nzyear=2000, kcmpnm=component)
        trace.evlo, trace.evla, trace.stlo, trace.stla = *start, *end
        trace.dist, trace.az, trace.baz = (float(value) for value in geodesic(*start, *end))
        trace.kevnm, trace.kstnm, trace.knetwk = (
            _ascii(source, 16),
            _ascii(code, 8),
            _ascii(network, 8) or None,
        )
        trace.user0 = stack.days if np.isfinite(stack.days) else None
        written.append(folder / f"COR_{safe_name(source)}_{safe_name(receiver)}_{component}.SAC")
        with replacing(written[-1]) as temporary:
            trace.write(str(temporary))
    return written


def _ascii(text: str, length: int) -> str:
    return text.encode("ascii", "replace").decode()[:length]


def _stacks_of(dataset: xr.Dataset, both_sides: bool = False) -> list[Stack]:
    lags = dataset.lag.to_numpy()
    interval = round(float(lags[-1] / (lags.size // 2)), 9)
    pairs = dataset.drop_dims("lag").to_dataframe()
    component = dataset.attrs.get("component", "ZZ")
    stacks = []
    for pair, samples in zip(pairs.itertuples(), dataset.correlation.to_numpy(), strict=True):
        known = np.isfinite(samples) & ((lags >= 0) | both_sides | (not pair.one_sided))
        if not known.any():
            continue
        places = (
            (pair.source_longitude, pair.source_latitude),
            (pair.receiver_longitude, pair.receiver_latitude),
        )
        names = pair.source, pair.receiver
        stacks.append(Stack("", names, places, samples[known], float(lags[known][0]), interval, pair.days, component))
    return stacks


def _read_sac(path: Path, known_places: dict[str, Place]) -> Stack:
    try:
        trace = SACTrace.read(io.BytesIO(path.read_bytes()))
        begin, interval = float(trace.b), single_as_written(trace.delta)
    # ObsPy's reader raises whatever it runs into.
    except Exception as error:
        raise InputError(f"{path.name}: cannot be read ({first_line(error)}); write it again") from None
    if not (interval > 0 and np.isfinite(trace.data).all() and trace.data.any()):
        raise InputError(f"{path.name}: its samples are all zero or hold NaN; stack it again")
    named, component = _from_path(path)
    stated = re.fullmatch(_CHANNEL * 2, (trace.kcmpnm or "").upper())
    component = component or ("".join(stated.groups()) if stated else "ZZ")
    if not set(component) <= set("ZNERT"):
        raise InputError(f"{path.name}: its channels 1 and 2 have no known azimuth; rotate them to N and E")
    if begin == 0 and trace.nzyear == 1969:
        # MSNoise leaves b at zero, and starts the trace the longest lag before 1970.
        begin = -(trace.npts // 2) * interval
    if begin > 1.5 * interval or begin + (trace.npts - 1) * interval <= 0:
        raise InputError(f"{path.name}: its lags do not include zero; set the header b to the first lag")

    names = _choose_names(trace, named)
    header = (trace.evlo, trace.evla, trace.stlo, trace.stla)
    if None not in header:
        ends = [single_as_written(value) for value in header]
        if not all(abs(value) <= limit for value, limit in zip(ends, (360, 90, 360, 90), strict=True)):
            raise InputError(f"{path.name}: its coordinates are impossible; check evla, evlo, stla and stlo")
        places = (ends[0], ends[1]), (ends[2], ends[3])
    elif names is not None and all(name in known_places for name in names):
        places = known_places[names[0]], known_places[names[1]]
    else:
        raise InputError(
            f"{path.name}: has no coordinates; set evla, evlo, stla and stlo, or list its stations in inputs.stations"
        )
    if names is None:
        source, receiver = site_names(*(pd.Series(values) for values in zip(*places, strict=True)))
        names = source, receiver
    days = np.nan if trace.user0 is None else float(trace.user0)
    return Stack(str(path), names, places, trace.data.astype(np.float32), begin, interval, days, component)


def _from_path(path: Path) -> tuple[list[tuple[str, str]], str]:
    """The pairs of names that a file's path may mean, likeliest first, and its component if it says."""
    stem = re.sub(r"(?i)^COR_|\.sac.*$", "", path.name)
    if match := re.fullmatch(f"{_NAME}_{_CHANNEL}_{_NAME}_{_CHANNEL}", stem):
        return [(match[1], match[3])], match[2] + match[4]
    suffix = re.search(f"[_.]{_CHANNEL}{_CHANNEL}$".replace("12", ""), stem)
    component = suffix[1] + suffix[2] if suffix else ""
    stem = re.sub(r"\.[A-Z][HX]Z$", "", stem[: suffix.start()] if suffix else stem)
    candidates = []
    for text in (stem, path.parent.name):
        if match := re.fullmatch(r"([A-Z0-9]{2})_([A-Z0-9]+)_([A-Z0-9]{2})_([A-Z0-9]+)", text):
            candidates.append((f"{match[1]}.{match[2]}", f"{match[3]}.{match[4]}"))
        elif match := re.fullmatch(f"{_NAME}_{_NAME}(_.*)?", text):
            candidates.append((match[1], match[2]))
    if re.fullmatch(_NAME, stem) and re.fullmatch(_NAME, path.parent.name):
        candidates.append((path.parent.name, stem))
    return candidates, component


def _choose_names(trace: SACTrace, from_path: list[tuple[str, str]]) -> tuple[str, str] | None:
    """The path's names, which carry networks, unless the header speaks of other stations."""
    event, station = (trace.kevnm or "").strip(), (trace.kstnm or "").strip()
    codes = {split_station_name(name)[1] for name in (event, station) if name}
    for names in from_path:
        if codes <= {split_station_name(name)[1] for name in names}:
            return names
    if not (event and station):
        return None
    with_network = "." in event and "." not in station
    return event, station_name(trace.knetwk or "", station) if with_network else station


def _with_agreed_names(stacks: list[Stack]) -> list[Stack]:
    """Turn names that stand against the coordinates: a place bears the name that all its files share."""

    def key(name: str, place: Place) -> tuple[str, float, float]:
        return name, round(place[0] % 360, 3), round(place[1], 3)

    votes = Counter(key(name, place) for stack in stacks for name in stack.names for place in stack.places)

    def support(names: tuple[str, str], stack: Stack) -> int:
        return sum(votes[key(name, place)] for name, place in zip(names, stack.places, strict=True))

    return [
        replace(stack, names=stack.names[::-1])
        if support(stack.names[::-1], stack) > support(stack.names, stack)
        else stack
        for stack in stacks
    ]


def _merged(first: Stack, second: Stack, opposite: bool, notes: Notes) -> Stack:
    """One stack from two files of the same pair."""
    halves = opposite and first.one_sided and second.one_sided and first.begin == second.begin == 0
    if halves and first.interval == second.interval and not np.array_equal(first.samples, second.samples):
        samples = np.concatenate([second.samples[:0:-1], first.samples])
        return replace(first, samples=samples, begin=-(second.samples.size - 1) * first.interval)
    kept, dropped = (second, first) if second.days > first.days else (first, second)
    notes.leave_out("file", dropped.origin, "repeats a pair that another file gives")
    return kept


def _on_lag_grid(stack: Stack, interval: float) -> tuple[int, Array]:
    """The number of the first lag, and the samples. A one-sided stack is mirrored."""
    samples, begin = stack.samples, stack.begin
    if stack.one_sided:
        after = samples[begin + np.arange(samples.size) * stack.interval > 0.01 * stack.interval]
        first_lag = begin + (samples.size - after.size) * stack.interval
        centre = samples[: samples.size - after.size][-1:] if after.size < samples.size else after[:1]
        centre = centre if first_lag > 0.75 * stack.interval else centre[:0]
        samples = np.concatenate([after[::-1], centre, after])
        begin = first_lag - (after.size + centre.size) * stack.interval
    if stack.interval == interval and abs(begin / interval - round(begin / interval)) < 0.01:
        return round(begin / interval), samples
    return resample(samples, 1 / stack.interval, begin, 1 / interval)
