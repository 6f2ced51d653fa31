"""Wrong clocks, reversed verticals and turned horizontals: finding them station by station, and the verdicts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import geodesic
from lithoscope.formats.measurements import PATH_ENDS
from lithoscope.noise.stack import delayed
from lithoscope.surface.changes import History, station_history
from lithoscope.surface.clocks import clock_offset
from lithoscope.surface.neighbours import Neighbours, nearest_pairs
from lithoscope.surface.polarity import Turn, horizontal_turn, reversed_stations

_TIMELESS = {"start": None, "end": None}
_VERDICTS = {"correct": "corrected", "leave_out": "left out", "flag": "flagged"}


@dataclass
class Faults:
    """By (station, span of time): clock errors in s, their drift in s a day, and the vertical's polarity.

    ``checked`` marks the stations whose clock could be read, and ``adrift`` those whose clock is known to move but
    not from where.
    """

    stations: list[str]
    errors: Array
    rates: Array
    signs: Array
    checked: Array
    adrift: Array
    turns: dict[int, Turn]

    def undo(self, traces: Array, span: int, neighbours: Neighbours) -> Array:
        """A span's stacks, (pair, 3, 3, lag) or ZZ alone, with clocks and verticals set right."""
        return undo_faults(
            traces, self.errors[neighbours.ends, span] / neighbours.interval, self.signs[neighbours.ends, span]
        )

    def findings(self, station: int, spans: Array, edges: Array, action: str) -> list[dict[str, Any]]:
        """Rows of ``stations.csv`` for the spans in which a station recorded. ``edges`` is (span, start and end)."""
        rows = []
        for place, span in enumerate(spans):
            error, rate, turn = self.errors[station, span], self.rates[station, span], self.turns.get(station)
            row: dict[str, Any] = {"station": self.stations[station]}
            row |= {"start": edges[span, 0]} if place else {}
            row |= {"end": edges[spans[place + 1], 0]} if place + 1 < len(spans) else {}
            row |= {"clock_error_s": round(float(error), 2), "polarity": 1} if self.checked[station] else {}
            reasons = []
            if self.adrift[station]:
                reasons.append("its clock moves, and its correlations are too one-sided to tell the right time")
            elif rate:
                reasons.append(f"its clock drifts by {rate:+.2g} s a day")
            elif error:
                reasons.append(f"its clock is {abs(error):.2f} s {'ahead' if error > 0 else 'behind'}")
            if self.signs[station, span] < 0:
                row["polarity"] = -1
                reasons.append("its vertical is reversed")
            verdict = _VERDICTS[action] if reasons else ""
            verdict = "left out" if self.adrift[station] and action == "correct" else verdict
            if turn is not None:
                row |= {} if turn.mirrored else {"misorientation_deg": turn.angle}
                dropped = action == "leave_out" or (turn.mirrored and action == "correct")
                fault = (
                    "mirrored: one is reversed, or the two are swapped"
                    if turn.mirrored
                    else f"turned by {turn.angle:g}°"
                )
                reasons.append(f"its horizontals are {fault}" + ", and are left out" * dropped)
                verdict = verdict or ("flagged" if dropped else _VERDICTS[action])
            rows.append(
                row | ({"verdict": verdict, "reason": f"by the noise, {' and '.join(reasons)}"} if reasons else {})
            )
        return rows


def join_stretches(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """One station's rows, with neighbours that say the same made one."""
    joined = rows[:1]
    for row in rows[1:]:
        if row | _TIMELESS == joined[-1] | _TIMELESS:
            joined[-1] = joined[-1] | {"end": row.get("end", np.nan)}
        else:
            joined.append(row)
    return joined


def undo_faults(traces: Array, errors: Array, signs: Array) -> Array:
    """Stacks (pair, 3, 3, lag) or (pair, lag), freed of each end's clock error in samples and vertical's sign."""
    traces = traces.astype(np.float32)
    shifts = (errors[:, 0] - errors[:, 1]).reshape(-1, *[1] * (traces.ndim - 2))
    if (moved := shifts.ravel() != 0).any():
        traces[moved] = delayed(traces[moved], shifts[moved])
    if traces.ndim == 2:
        return traces * signs.prod(axis=1, keepdims=True).astype(np.float32)
    traces[:, 0] *= signs[:, 0, None, None]
    traces[:, :, 0] *= signs[:, 1, None, None]
    return traces


def choose_neighbours(
    pairs: pd.DataFrame, interval: float, shortest: float
) -> tuple[list[str], Array, Neighbours, Array]:
    """The stations, the numbers of the pairs to check them on, those pairs, and R's azimuth at their two ends."""
    stations, ends = np.unique(pairs[["source", "receiver"]].to_numpy(str), return_inverse=True)
    ends = ends.reshape(-1, 2)
    distances, azimuths, back_azimuths = geodesic(*(pairs[name] for name in PATH_ENDS))
    chosen = nearest_pairs(ends, distances, shortest)
    headings = np.column_stack([azimuths, back_azimuths + 180])[chosen]
    return stations.tolist(), chosen, Neighbours(ends[chosen], distances[chosen], interval, shortest), headings


def find_faults(
    stations: list[str], traces: Array, days: Array, neighbours: Neighbours, tolerance: float | None, two_sided: Array
) -> Faults:
    """From ZZ sums (span, pair, lag), zero where unknown, whose spans centre on ``days``."""
    tolerance = tolerance or neighbours.shortest / 10
    shape = len(stations), len(days)
    checked, adrift = np.zeros((2, len(stations)), bool)
    faults = Faults(stations, np.zeros(shape), np.zeros(shape), np.ones(shape), checked, adrift, {})
    live = np.array([traces[:, neighbours.of(station)[0]].any(axis=(1, 2)) for station in range(len(stations))])
    histories = _follow_changes(faults, traces, days, neighbours, tolerance)
    total = traces.sum(axis=0, dtype=np.float32)

    def offset_of(station: int) -> Any:
        return clock_offset(total * two_sided[:, None], neighbours, station)

    def weigh(station: int) -> tuple[float, Any]:
        offset = offset_of(station)
        checked[station] |= offset is not None
        if offset is not None and (station in histories or offset.is_error(tolerance)):
            return offset.support + min(abs(offset.seconds) / offset.sigma, 50) / 100, offset
        return 0.0, None

    for station, offset in _worst_first(neighbours, len(stations), weigh):
        seconds = offset.seconds
        if station in histories:
            # A level stretch that is right within the tolerance is taken as right: the steps are better known.
            level = live[station] & (faults.rates[station] == 0) & (abs(faults.errors[station] + seconds) < tolerance)
            seconds = -np.median(faults.errors[station, level]) if level.any() else seconds
        faults.errors[station] += seconds
        pairs, roles = neighbours.of(station)
        total[pairs] = delayed(total[pairs], -roles * seconds / neighbours.interval)
    for station in histories:
        adrift[station] = not checked[station] and np.ptp(faults.errors[station]) > tolerance
        faults.errors[station, (faults.rates[station] == 0) & (abs(faults.errors[station]) < tolerance / 2)] = 0
    # Rounded, so that one more day seldom changes a correction, and with it the stacks that are stored.
    grain = neighbours.shortest / 100
    faults.errors = np.round(faults.errors / grain) * grain + 0.0
    faults.signs[reversed_stations(total, neighbours)] *= -1
    return faults


def find_turns(faults: Faults, traces: Array, headings: Array, neighbours: Neighbours) -> None:
    """Add what is wrong with the horizontals, from stacks (pair, 3, 3, lag) in Z, R and T with the rest undone."""
    for station in range(len(faults.stations)):
        turn = horizontal_turn(traces, headings, neighbours, station)
        if turn is not None:
            # A sensor that is reversed as a whole is so exactly.
            whole = abs(turn.angle) > 170 and (faults.signs[station] < 0).all()
            faults.turns[station] = Turn(180, False) if whole else turn


def _follow_changes(faults: Faults, traces: Array, days: Array, neighbours: Neighbours, tolerance: float) -> set[int]:
    """Put each station's changes in time into ``faults``, and undo them in ``traces``."""

    def weigh(station: int) -> tuple[float, History | None]:
        history = station_history(traces, days, neighbours, station, tolerance)
        return (0.0 if history is None else history.evidence), history

    changed = set()
    for station, history in _worst_first(neighbours, len(faults.stations), weigh):
        errors, signs = history.errors - np.median(history.errors), history.signs * (np.sign(history.signs.sum()) or 1)
        faults.errors[station], faults.rates[station], faults.signs[station] = errors, history.rates, signs
        pairs, roles = neighbours.of(station)
        moved = delayed(traces[:, pairs].astype(np.float32), -np.outer(errors, roles) / neighbours.interval)
        traces[:, pairs] = moved * signs[:, None, None]
        changed.add(station)
    return changed


def _worst_first(neighbours: Neighbours, count: int, weigh: Callable[[int], tuple[float, Any]]) -> Any:
    """Suspects in order of evidence. Once the caller has mended one, its partners are tried again."""
    suspects = {station: weigh(station) for station in range(count)}
    while suspects and suspects[worst := max(suspects, key=lambda station: suspects[station][0])][0] > 0:
        yield worst, suspects.pop(worst)[1]
        for partner in np.unique(neighbours.ends[neighbours.of(worst)[0]]).tolist():
            if partner in suspects:
                suspects[partner] = weigh(partner)
