"""Frequency-time analysis of a study's stacks, in units of work."""

import zlib
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from lithoscope.core.arrays import Array
from lithoscope.core.notes import Notes
from lithoscope.formats.stack_files import StackFiles
from lithoscope.noise.persistent import fold_clean
from lithoscope.study.fingerprint import fingerprint
from lithoscope.study.settings.dispersion import Dispersion
from lithoscope.study.stacking import SUBSTACKS
from lithoscope.study.stage import Context, Results
from lithoscope.study.store import Result
from lithoscope.study.units import Unit
from lithoscope.surface.bands import band_peaks
from lithoscope.surface.ftan import Picks, fold, follow_wave

_PAIRS_PER_UNIT = 64
_PICKING = {"group_velocities", "green_function", "filter_alpha", "correct_chirp"}


def stack_files(results: Results) -> StackFiles:
    """The stacks that the stage ``correlate`` left."""
    return StackFiles(results.path("correlations"), results.internal("correlate", SUBSTACKS))


def runs_of_pairs(pairs: pd.DataFrame) -> dict[str, slice]:
    """Runs that end where a name's checksum says so: added pairs then leave most of them as they were."""
    names = (pairs.source + "-" + pairs.receiver).tolist()
    cuts = [
        number for number, name in enumerate(names) if zlib.crc32(name.encode(errors="replace")) % _PAIRS_PER_UNIT == 0
    ]
    return {f"from {names[first]}": slice(first, last) for first, last in pairwise(sorted({0, *cuts, len(names)}))}


def pick_waves(
    context: Context, component: str, pairs: pd.DataFrame, interval: float, periods: Array, sides: Array | None = None
) -> tuple[Picks, Array]:
    """Picks by (pair, period), and for TT its height over that of RR. With ``sides``, only on single sides."""
    files, settings = stack_files(context.results), context.settings.dispersion
    picking = settings.model_dump(include=_PICKING | ({"source_max_period"} if sides is not None else set()))
    distances, runs, units = pairs.distance_km.to_numpy(), runs_of_pairs(pairs), []
    for name, rows in runs.items():
        shared = component, distances[rows], None if sides is None else sides[rows], interval, periods, picking
        if sides is None or sides[rows].any():
            content = fingerprint(files.read(component, rows), files.read_part_days(component, rows))
            beside = fingerprint(files.read("RR", rows)) if _can_leak(files, component) else ""
            units.append(Unit(name, (files, rows, *shared), key=(shared, content, beside)))
    picks, heights = Picks.nothing((len(pairs), periods.size)), np.full((len(pairs), periods.size), np.nan)
    for unit, result in context.map_units(_pick, units, f"{component} block"):
        heights[runs[unit.name]] = result["heights"]
        for field, values in zip(Picks._fields, picks, strict=True):
            values[runs[unit.name]] = result[field]
    return picks, heights


def _can_leak(files: StackFiles, component: str) -> bool:
    return component == "TT" and "RR" in files.components()


def _pick(
    files: StackFiles,
    rows: slice,
    component: str,
    distances: Array,
    sides: Array | None,
    interval: float,
    periods: Array,
    picking: dict[str, Any],
    _: Notes,
) -> Result:
    settings = Dispersion(**picking)
    options = settings.group_velocities, settings.green_function, settings.filter_alpha, settings.correct_chirp

    def folded(traces: Array, pair: Any) -> Array:
        if sides is None:
            return fold(traces)
        return fold_clean(traces, sides[pair], interval, settings.source_max_period)[..., : fold(traces).shape[-1]]

    traces, parts = files.read(component, rows), files.read_parts(component, rows)
    radials = files.read("RR", rows) if _can_leak(files, component) else None
    picks, heights = Picks.nothing((len(traces), periods.size)), np.full((len(traces), periods.size), np.nan)
    for pair in np.flatnonzero(
        (np.nan_to_num(traces).any(axis=1)) & (distances > 0) & (True if sides is None else sides != 0)
    ):
        trace = folded(traces[pair], pair)
        own = None if parts is None else (folded(parts[0][pair], pair), parts[1][pair])
        for values, found in zip(
            picks, follow_wave(trace, interval, distances[pair], periods, *options, own), strict=True
        ):
            values[pair] = found
        radial = folded(radials[pair], pair) if radials is not None else trace[:0]
        if radial.size and np.isfinite(picks.group_time[pair]).any():
            both = np.nan_to_num([trace[: radial.size], radial[: trace.size]])
            peaks = band_peaks(both, interval, distances[[pair, pair]], periods, settings.group_velocities)
            heights[pair] = peaks[0] / (peaks[1] + 1e-300)
    return picks._asdict() | {"heights": heights}
