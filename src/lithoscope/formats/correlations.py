"""Sets of stacked correlations: the dataset that holds them, and making one from many files."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.filters import resample
from lithoscope.core.geodesy import geodesic
from lithoscope.core.notes import Notes
from lithoscope.formats.correlation_readers import Place, Stack, read_stack
from lithoscope.formats.files import kind_of
from lithoscope.formats.limits import CORRELATION_SAMPLES, check_limit
from lithoscope.formats.measurements import PATH_ENDS
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.noise.rotate import COMPONENTS, rotate_correlations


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


def read_stacks(path: Path, known_places: dict[str, Place], noisepy: bool | None = None) -> list[Stack]:
    """The stacks in another program's file or in our own netCDF.

    ``known_places`` serves files with no coordinates. ``noisepy`` says whether SAC files have that program's late
    zero lag; by default their names and headers tell.
    """
    kind = kind_of(path)
    if kind in ("sac", "miniseed", "text"):
        return [read_stack(path, kind, known_places, noisepy)]
    dataset = read_netcdf(path) if kind == "netcdf" else xr.Dataset()
    if not {"correlation", "lag", "source", "receiver", "days", "one_sided", *PATH_ENDS} <= set(dataset.variables):
        raise InputError(f"{path.name}: is not a SAC correlation; convert it, or move it out of the input")
    return [replace(stack, origin=path.name) for stack in stacks_of(dataset)]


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
    for stack in (stack for held in by_pair.values() for stack in held.values()):
        lags = 2 * max(-stack.begin, stack.begin + stack.samples.size * stack.interval) / interval
        check_limit(stack.origin, lags, CORRELATION_SAMPLES, "lags at the usual rate", "check its b and delta")
        if stack.caution:
            notes.warn(stack.caution)
    kept = [_in_zrt(by_pair[names], interval, notes) for names in sorted(by_pair)]
    kept = [held for held in kept if held]
    half = max((values.size // 2 for held in kept for _, values in held.values()), default=0)
    datasets = {}
    for component in (name for name in COMPONENTS if any(name in held for held in kept)):
        correlations = np.full((len(kept), 2 * half + 1), np.nan, np.float32)
        rows = []
        for row, turned in zip(correlations, kept, strict=True):
            stack, values = turned.get(component) or next(iter(turned.values()))
            if component in turned:
                row[half - values.size // 2 : half + values.size // 2 + 1] = values
            days = stack.days if component in turned else 0.0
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


def stacks_of(dataset: xr.Dataset, both_sides: bool = False) -> list[Stack]:
    """The pairs that have this component. With ``both_sides``, one-sided ones come mirrored."""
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
    better = first.one_sided if first.one_sided != second.one_sided else second.days > first.days
    kept, dropped = (second, first) if better else (first, second)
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
