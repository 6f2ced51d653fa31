"""An archive's days, prepared, checked, stacked in blocks of pairs by blocks of days, and written."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import geodesic
from lithoscope.core.notes import Notes
from lithoscope.formats.correlations import correlation_dataset
from lithoscope.formats.measurements import PATH_ENDS
from lithoscope.formats.netcdf import write_netcdf
from lithoscope.formats.stack_files import filling
from lithoscope.noise.correlate import Windows, stack_correlations
from lithoscope.noise.preprocess import DAY
from lithoscope.noise.rotate import COMPONENTS, rotate_correlations
from lithoscope.noise.stack import Stacker
from lithoscope.study import stacking_plan as plan
from lithoscope.study.archive import Archive
from lithoscope.study.corrections import Corrections
from lithoscope.study.prepared import Entry, Preparer, calendar_blocks, days_of, key_of, number_channels, prepare_days
from lithoscope.study.sensors import date_of, plan_days
from lithoscope.study.stage import Context
from lithoscope.study.station_checks import Rows, check_records
from lithoscope.study.store import Result
from lithoscope.study.units import Unit

SUBSTACKS = "substacks.nc"
TITLE = "Stacked noise correlations"
_PAIRS_AT_ONCE = 64


@dataclass(frozen=True)
class _Block:
    """The pairs between two groups of stations, or within one, where ``second`` is empty."""

    first: list[str]
    second: list[str]
    names: Array
    azimuths: Array
    cuts: Array


def stack_archive(context: Context) -> tuple[pd.DataFrame, Rows]:
    """Write the stacks and the sub-stacks. Returns the pairs, and the findings on the stations."""
    archive, settings, notes = Archive(context.results), context.settings.correlate, context.notes
    days, remove_response = plan_days(archive, settings, notes)
    possible = plan.list_pairs(days, archive.places, settings, Notes())
    if possible.empty:
        plan.list_pairs(days, archive.places, settings, notes)
        raise context.nothing_left("pair of stations")
    raw_rate = float(np.median([day.rate for day in days]))
    recipe, max_lag = plan.choose_recipe(settings, possible.distance_km.to_numpy(), raw_rate)
    if settings.sampling_rate not in (None, recipe.sampling_rate):
        notes.warn(
            f"the records are at {raw_rate:g} Hz, too slow for correlate.band; it starts at {recipe.band[0]:g} s"
        )
    preparer = Preparer(recipe, remove_response, context.results.store.folder / "prepared")
    corrections = Corrections(context.results)
    entries = [_oriented(entry, corrections, notes) for entry in prepare_days(context, preparer, days)]
    pairs = plan.list_pairs((entry.source for entry in entries), archive.places, settings, notes)
    if pairs.empty:
        raise context.nothing_left("pair of stations")
    findings: Rows = []
    if settings.station_faults != "ignore":
        entries, findings = check_records(context, preparer, entries, pairs)
    pairs = _stack(context, preparer, entries, pairs, max_lag, archive.places)
    for pair in pairs[pairs.days == 0].itertuples():
        notes.leave_out("pair", f"{pair.source}-{pair.receiver}", "no usable records at the same time")
    pairs = pairs[pairs.days > 0]
    usable = {entry.source.station for entry in entries}
    for station in sorted({day.station for day in days} - set(pairs.source) - set(pairs.receiver)):
        lacking = (
            "partner: none ran at the same time, apart and within reach" if station in usable else "usable records"
        )
        notes.leave_out("station", station, f"no {lacking}")
    return pairs, [_beside_orient(row, corrections) for row in findings]


def _oriented(entry: Entry, corrections: Corrections, notes: Notes) -> Entry:
    """The entry with what the earthquakes showed of its sensor undone."""
    correction = corrections.at(entry.source.station, (entry.source.day + 0.5) * DAY)
    if correction.unusable and entry.horizontal:
        name = f"{entry.source.station} on {date_of(entry.source.day)}"
        notes.leave_out("day", name, f"its horizontals: {correction.unusable}")
        entry = replace(entry, horizontal=False)
    if (correction.misorientation, correction.wiring, correction.polarity) == (0, "normal", 1):
        return entry
    return replace(entry, matrix=tuple(map(tuple, correction.matrix.tolist())))


def _beside_orient(row: dict[str, Any], corrections: Corrections) -> dict[str, Any]:
    """The noise sees only what is left after those corrections, so its figures must not replace theirs."""
    earlier = corrections.of(row["station"])
    hidden = {"polarity"} if any(correction.polarity < 0 for correction in earlier) else set()
    hidden |= {"misorientation_deg"} if any(correction.misorientation for correction in earlier) else set()
    return {name: value for name, value in row.items() if name not in hidden}


def _stack(
    context: Context, preparer: Preparer, entries: list[Entry], pairs: pd.DataFrame, max_lag: int, places: plan.Places
) -> pd.DataFrame:
    settings = context.settings.correlate
    components = COMPONENTS if any(entry.horizontal for entry in entries) else COMPONENTS[:1]
    windows, cuts = plan.choose_windows(settings, preparer.recipe, max_lag, pairs.distance_km.to_numpy())
    size = plan.group_size(settings, plan.bytes_per_pair(settings, windows, len(components)))
    groups = plan.group_stations({name: places[name] for name in {*pairs.source, *pairs.receiver}}, size)
    group_of = {station: number for number, group in enumerate(groups) for station in group}
    ends = np.sort([pairs.source.map(group_of), pairs.receiver.map(group_of)], axis=0)
    pairs = pairs.assign(cut=cuts, low=ends[0], high=ends[1]).sort_values(
        ["low", "high"], kind="stable", ignore_index=True
    )

    length = calendar_blocks({entry.source.day for entry in entries}, settings.substacks)
    parts: dict[int, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        parts[entry.source.day // length][entry.source.station].append(entry)
    units, where = [], {}
    for (low, high), rows in pairs.groupby(["low", "high"]):
        used = {*rows.source, *rows.receiver}
        first, second = ([name for name in groups[group] if name in used] for group in (low, high))
        azimuths = np.column_stack(geodesic(*(rows[name] for name in PATH_ENDS))[1:])
        names = rows[["source", "receiver"]].to_numpy(str)
        shared = preparer, _Block(first, second * (low != high), names, azimuths, rows.cut.to_numpy()), windows, max_lag
        for part, (number, by_station) in enumerate(parts.items()):
            own = sorted(
                (entry for name in sorted(used) for entry in by_station.get(name, ())),
                key=lambda entry: entry.source.day,
            )
            name = date_of(number * length) + f", {first[0]} to {second[0]}" * (len(groups) > 1)
            units.append(Unit(name, (*shared, own), key=(shared, key_of(own))))
            where[name] = slice(rows.index[0], rows.index[-1] + 1), part
    reach = np.array([cut.max_lag for cut in windows])[pairs.cut]
    results = ((*where[unit.name], result) for unit, result in context.map_units(_stack_block, units, "block"))
    interval = 1 / preparer.recipe.sampling_rate
    return pairs.assign(days=_write(context, pairs, components, interval, max_lag, reach, len(parts), results))


def _write(
    context: Context,
    pairs: pd.DataFrame,
    components: tuple[str, ...],
    interval: float,
    max_lag: int,
    reach: Array,
    parts: int,
    results: Iterator[tuple[slice, int, Result]],
) -> Array:
    """Join the sub-stacks one block of pairs at a time. Returns each pair's days, on its fullest component."""
    settings = context.settings.correlate
    shape = {"pair": len(pairs), "lag": 2 * max_lag + 1}
    kept: list[str] = [name for name in ("ZZ", "TT") if name in components]
    days, written = np.zeros(len(pairs)), np.zeros((parts, len(pairs)), bool)
    with ExitStack() as opened:
        files = []
        table = correlation_dataset(pairs, np.broadcast_to(np.float32(0), tuple(shape.values())), interval)
        for name in components:
            head = table.drop_vars("correlation").assign_attrs(component=name)
            start = partial(write_netcdf, dataset=head, title=TITLE, settings=context.provenance)
            path = context.product(f"correlations/{name}.nc")
            files.append(opened.enter_context(filling(path, start, {"correlation": ("f4", shape)})))
        by_part = {"part": parts, "pair": len(pairs)}
        variables = dict.fromkeys(kept, ("i2", by_part | shape))
        variables |= {name + suffix: ("f4", by_part) for name in kept for suffix in ("_scale", "_days")}
        start = partial(write_netcdf, dataset=xr.Dataset(), title="Sub-stacks in time", settings={})
        substacks = opened.enter_context(filling(context.internal(SUBSTACKS), start, variables))

        for rows, of_block in groupby(results, key=lambda result: result[0]):
            power = settings.phase_weight_power if settings.stack == "phase_weighted" else 0
            stacker = Stacker((rows.stop - rows.start, len(components), shape["lag"]), power)
            for _, part, result in of_block:
                stacker.add(result["counts"], result["scales"], result["days"])
                written[part, rows] = True
                for name in kept:
                    place = COMPONENTS.index(name)
                    for suffix, field in (("", "counts"), ("_scale", "scales"), ("_days", "days")):
                        values = result[field]
                        substacks[name + suffix][part, rows] = (
                            values[:, place] if place < values.shape[1] else 0 * values[:, 0]
                        )
            beyond = np.abs(np.arange(-max_lag, max_lag + 1)) > reach[rows, None]
            for number, file in enumerate(files):
                file["correlation"][rows] = np.where(beyond, np.nan, stacker.mean(number))
                file["days"][rows] = stacker.days[:, number]
            days[rows] = stacker.days.max(axis=1)
            del stacker
        # A unit that met an unforeseen error leaves its place empty.
        for part, pair in zip(*np.nonzero(~written), strict=True):
            for name in variables:
                substacks[name][part, pair] = 0
        for pair in np.flatnonzero(~written.any(axis=0)):
            for file in files:
                file["correlation"][pair] = np.nan
    return days


def _stack_block(
    preparer: Preparer, block: _Block, windows: list[Windows], max_lag: int, entries: list[Entry], _: Notes
) -> Result:
    """Sums (pair, component, lag) in Z, R and T, as 16-bit counts with their scales, and the days in each."""
    channels, total = number_channels(entries, block.first + block.second)
    split = channels[block.second[0]][0] if block.second else 0
    first, count = np.array([[channels[name] for name in pair] for pair in block.names]).transpose(2, 0, 1)
    side = int(count.max())
    parts = np.array([divmod(component, side) for component in range(side**2)])
    known = (parts < count[:, None]).all(axis=2)
    counts = np.zeros((*known.shape, 2 * max_lag + 1), np.int16)
    scales, days = np.zeros((2, *known.shape), np.float32)
    for number in np.unique(block.cuts):
        cut, members = windows[number], np.flatnonzero(block.cuts == number)
        stack = stack_correlations((preparer.records(day, channels) for day in days_of(entries)), cut, total, split)
        for rows in np.split(members, range(_PAIRS_AT_ONCE, members.size, _PAIRS_AT_ONCE)):
            sums = np.zeros((rows.size, side**2, 2 * cut.max_lag + 1), np.float32)
            overlap = np.zeros((rows.size, side**2), np.float32)
            sums[known[rows]], overlap[known[rows]] = stack.of((first[rows, None] + parts)[known[rows]])
            if side > 1:
                sums = rotate_correlations(sums.reshape(rows.size, 3, 3, -1), *block.azimuths[rows].T).reshape(
                    sums.shape
                )
            peaks = np.maximum(sums.max(axis=2), -sums.min(axis=2)) / 32767
            sums *= ((overlap > 0) / np.maximum(peaks, 1e-30))[..., None]
            counts[rows, :, max_lag - cut.max_lag : max_lag + cut.max_lag + 1] = np.rint(sums, out=sums)
            scales[rows], days[rows] = peaks / preparer.recipe.samples_per_day, overlap
        del stack
    return {"counts": counts, "scales": scales, "days": days}
