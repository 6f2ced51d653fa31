"""Checking stations on their neighbours' correlations, and acting on what is found."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.arrays import Array
from lithoscope.core.notes import Notes
from lithoscope.core.rotation import turn_correlations, turning_matrix
from lithoscope.noise.correlate import Windows, stack_few
from lithoscope.noise.preprocess import DAY
from lithoscope.noise.rotate import COMPONENTS
from lithoscope.study.prepared import Entry, Preparer, calendar_blocks, days_of, key_of, number_channels
from lithoscope.study.sensors import date_of
from lithoscope.study.stage import Context
from lithoscope.study.station_faults import (
    Faults,
    choose_neighbours,
    find_faults,
    find_turns,
    join_stretches,
    undo_faults,
)
from lithoscope.study.store import Result
from lithoscope.study.units import Unit
from lithoscope.surface.periods import shortest_period

_MOST_SPANS = 128
# Of the nine, those with a vertical at one end.
_WATCHED = [0, 1, 2, 3, 6]
_PAIRS_AT_ONCE = 512

Rows = list[dict[str, Any]]


def check_records(
    context: Context, preparer: Preparer, entries: list[Entry], pairs: pd.DataFrame
) -> tuple[list[Entry], Rows]:
    """The entries as they should be stacked, and the findings on their stations."""
    settings, recipe = context.settings.correlate, preparer.recipe
    interval = 1 / recipe.sampling_rate
    shortest = max(shortest_period(pairs.distance_km.to_numpy(), interval), recipe.band[0])
    stations, _, neighbours, headings = choose_neighbours(pairs, interval, round(shortest, 1) or shortest)
    reach = neighbours.distances.max() / 2.2 + 60 * neighbours.shortest
    max_lag = min(100 * math.ceil(reach / interval / 100), recipe.samples_per_day // 4)
    windows = Windows.for_lag(max_lag, recipe.samples_per_day, (neighbours.shortest / interval, math.inf))
    length = calendar_blocks({entry.source.day for entry in entries}, _MOST_SPANS)
    spans: dict[int, list[Entry]] = defaultdict(list)
    for entry in entries:
        spans[entry.source.day // length].append(entry)
    shared = preparer, stations, neighbours.ends, windows
    units = [Unit(date_of(span * length), (*shared, own), key=(shared, key_of(own))) for span, own in spans.items()]
    numbers = {unit.name: number for number, unit in enumerate(units)}
    days = np.array([np.mean([entry.source.day for entry in own]) for own in spans.values()])

    traces = np.zeros((len(units), len(headings), 2 * max_lag + 1), np.float16)
    for unit, result in context.map_units(_correlate_neighbours, units, "span of time"):
        traces[numbers[unit.name]] = result["stacks"][:, 0]
    faults = find_faults(stations, traces, days, neighbours, settings.clock_tolerance, np.ones(len(headings), bool))
    flipping = np.ptp(faults.signs, axis=1) > 0
    if any(entry.horizontal for entry in entries):
        total = np.zeros((len(headings), 3, 3, traces.shape[2]), np.float32)
        for unit, result in context.map_units(_correlate_neighbours, units, "span of time"):
            span, nine = numbers[unit.name], np.zeros((len(headings), 9, traces.shape[2]), np.float32)
            nine[:, _WATCHED] = result["stacks"]
            nine[(flipping & (faults.signs[:, span] < 0))[neighbours.ends].any(axis=1)] = 0
            total += faults.undo(nine.reshape(total.shape), span, neighbours)
        find_turns(faults, turn_correlations(total, *headings.T), headings, neighbours)

    edges = np.array([[span * length * DAY, (span + 1) * length * DAY] for span in spans], float)
    live: dict[str, list[int]] = defaultdict(list)
    for span, own in enumerate(spans.values()):
        for station in {entry.source.station for entry in own}:
            live[station].append(span)
    action = settings.station_faults
    rows: Rows = []
    treated: dict[tuple[str, int], tuple[int, dict[str, Any], bool]] = {}
    for number, station in enumerate(stations):
        own_rows = faults.findings(number, np.array(live[station]), edges, action)
        rows += join_stretches(own_rows)
        verdicts = [row.get("verdict") for row in own_rows]
        # A station that is wrong throughout keeps its stacks, for the user to see, and its paths are rejected.
        partly = any(verdict != "left out" for verdict in verdicts)
        treated |= {(station, span): (number, row, partly) for span, row in zip(live[station], own_rows, strict=True)}
    mended = []
    for span, own in enumerate(spans.values()):
        for entry in (entry for entry in own if (entry.source.station, span) in treated):
            number, row, partly = treated[entry.source.station, span]
            name = f"{entry.source.station} on {date_of(entry.source.day)}"
            if row.get("verdict") == "left out" and partly:
                context.notes.leave_out("day", name, "its clock or polarity is wrong; see stations.csv")
            elif action == "flag" or row.get("verdict") in (None, "left out"):
                mended.append(entry)
            else:
                mended.append(_mended(entry, faults, number, span, entry.source.day - days[span], action))
                if entry.horizontal and not mended[-1].horizontal:
                    context.notes.leave_out("day", name, "its horizontals' signs or azimuths are in doubt; Z is used")
    return mended, rows


def _mended(entry: Entry, faults: Faults, station: int, span: int, days_after_centre: float, action: str) -> Entry:
    turn, sign = faults.turns.get(station), faults.signs[station, span]
    matrix = turning_matrix(-turn.angle if turn else 0).astype(float)
    matrix[0, 0] = sign
    doubtful = turn is not None and (turn.mirrored or action == "leave_out")
    # Nothing says whether the horizontals flipped along with the vertical.
    doubtful |= bool(sign < 0 and np.ptp(faults.signs[station]))
    return replace(
        entry,
        horizontal=entry.horizontal and not doubtful,
        matrix=tuple(map(tuple, (matrix @ entry.matrix + 0.0).tolist())),
        clock_error=round(float(faults.errors[station, span] + faults.rates[station, span] * days_after_centre), 3),
    )


def _correlate_neighbours(
    preparer: Preparer, stations: list[str], ends: Array, windows: Windows, entries: list[Entry], _: Notes
) -> Result:
    channels, total = number_channels(entries, stations)
    first, count = np.array([channels[station] for station in stations]).T[:, ends]
    parts = np.array([divmod(component, 3) for component in _WATCHED])
    known = (parts < count[:, None]).all(axis=2)
    entries = [entry for entry in entries if entry.source.station in channels]
    days = (preparer.records(day, channels) for day in days_of(entries))
    stacks = np.zeros((*known.shape, 2 * windows.max_lag + 1), np.float16)
    sums, _days = stack_few(days, (first[:, None] + parts)[known], windows, total)
    stacks[known] = sums / preparer.recipe.samples_per_day
    return {"stacks": stacks}


def check_stacks(context: Context, components: dict[str, xr.Dataset]) -> Rows:
    """The findings on the stations of given stacks, which are mended in place as the settings say."""
    settings, stacks = context.settings.correlate, components["ZZ"]
    interval = float(stacks.lag[-1]) / (stacks.sizes["lag"] // 2)
    pairs = stacks.drop_dims("lag").to_dataframe()
    stations, chosen, neighbours, headings = choose_neighbours(
        pairs, interval, shortest_period(pairs.distance_km.to_numpy(), interval)
    )
    middle = stacks.sizes["lag"] // 2
    reach = min(int((neighbours.distances.max() / 2.2 + 60 * neighbours.shortest) / interval), middle)
    lags = slice(middle - reach, middle + reach + 1)

    def nine(rows: Array, lags: slice) -> Array:
        absent = np.full_like(stacks.correlation.values[rows, lags], np.nan)
        parts = [
            components[name].correlation.values[rows, lags] if name in components else absent for name in COMPONENTS
        ]
        return np.stack(parts, axis=1).reshape(len(rows), 3, 3, -1)

    traces = np.nan_to_num(stacks.correlation.values[chosen, lags])
    scale = np.abs(traces).max(axis=1, keepdims=True) + np.float32(1e-37)
    two_sided = ~pairs.one_sided.to_numpy()[chosen]
    faults = find_faults(stations, (traces / scale)[None], np.zeros(1), neighbours, settings.clock_tolerance, two_sided)
    if len(components) > 1:
        find_turns(
            faults,
            faults.undo(np.nan_to_num(nine(chosen, lags)) / scale[:, None, None], 0, neighbours),
            headings,
            neighbours,
        )
    action = settings.station_faults
    ends = np.searchsorted(stations, pairs[["source", "receiver"]].to_numpy(str))
    errors, signs, angles = (
        faults.errors[:, 0] * (action == "correct"),
        faults.signs[:, 0] ** (action == "correct"),
        np.zeros(len(stations)),
    )
    for station, turn in faults.turns.items() if action != "flag" else ():
        angles[station] = np.nan if turn.mirrored or action == "leave_out" else turn.angle
    affected = np.flatnonzero(((errors != 0) | (signs < 0) | (angles != 0))[ends].any(axis=1))
    for rows in (affected[first : first + _PAIRS_AT_ONCE] for first in range(0, affected.size, _PAIRS_AT_ONCE)):
        mended = undo_faults(nine(rows, slice(None)), errors[ends[rows]] / interval, signs[ends[rows]])
        turns = angles[ends[rows]]
        if (turned := (turns != 0).any(axis=1)).any():
            mended[turned] = turn_correlations(mended[turned], *-np.nan_to_num(turns[turned]).T)
        mended[np.isnan(turns[:, 0]), 1:] = mended[np.isnan(turns[:, 1]), :, 1:] = np.nan
        for name in components:
            components[name].correlation.values[rows] = mended.reshape(len(rows), 9, -1)[:, COMPONENTS.index(name)]
    return [
        row
        for number in range(len(stations))
        for row in faults.findings(number, np.zeros(1, int), np.zeros((1, 2)), action)
    ]
