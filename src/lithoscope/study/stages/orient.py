"""The stage ``orient``: the study's earthquakes, and each sensor's orientation and polarity."""

from collections import Counter, defaultdict
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lithoscope.body.orientation import Orientation, direction_error, p_wave_direction, sensor_orientation
from lithoscope.body.polarity import polarity_stretches, polarity_votes
from lithoscope.body.rotation import signed_angle
from lithoscope.core.arrays import Array
from lithoscope.core.notes import Notes
from lithoscope.formats.epochs import DISTANT_FUTURE, DISTANT_PAST
from lithoscope.formats.events import time_text
from lithoscope.formats.station_findings import write_findings
from lithoscope.formats.tables import read_product, write_table
from lithoscope.report.blocks import Section
from lithoscope.study.corrections import CORRECTIONS, Correction, write_corrections
from lithoscope.study.event_costs import earthquake_cost
from lithoscope.study.event_records import Request, read_motions
from lithoscope.study.event_tally import shortfall, tally_records
from lithoscope.study.events import Earthquakes, Wave, has_events
from lithoscope.study.settings.orient import Orient
from lithoscope.study.stage import Context, Results, Stage, commonest_reason, counted
from lithoscope.study.stages.event_index import index_events
from lithoscope.study.store import Result
from lithoscope.study.units import Unit

# In s about the predicted P: the window of its motion, and how early or late it may come at a station.
_WINDOW, _MOST_SHIFT = (-4.0, 14.0), 6.0
_LEAST_COHERENCE = 0.5
_VERTICAL_ALONE = "a component is missing"
_CHANGING = "the sensor was changed between the P waves before and after"
_MEASURED = ["time", "back_azimuth_deg", "direction_deg", "coherence", "snr"]
_SUMMARY = ["station", "longitude", "latitude", "start", "end", "misorientation_deg", "sigma_deg", "scatter_deg"]
_SUMMARY += ["wiring", "events", "polarity", "polarity_events", "verdict", "reason"]


class _Stretch(NamedTuple):
    """A finding, and the times of the first and the last event that it rests on."""

    first: float
    last: float
    finding: Any
    events: int


def run(context: Context) -> str:
    settings = context.settings.orient
    given = {
        station: Correction(
            misorientation=settings.misorientations.get(station, 0.0), wiring=settings.wiring.get(station, "normal")
        )
        for station in sorted({*settings.misorientations, *settings.wiring})
    }
    if not has_events(context.settings):
        write_corrections(context.internal(CORRECTIONS), {name: [each] for name, each in given.items()})
        write_findings(context.internal("stations.csv"), [_given_row(name, each) for name, each in given.items()])
        return f"{counted(len(given), 'known correction')}, and no earthquakes to test them"

    earthquakes = Earthquakes(context.results, index_events(context))
    for station in given.keys() - earthquakes.places.keys():
        context.notes.warn(f"[orient] names {station}, which has no records of earthquakes; is it written NET.STA?")
    waves = _measure_all(context, earthquakes)
    removed = tally_records(context.notes)
    if waves.empty and not removed:
        span = f"{earthquakes.events[0].name} to {earthquakes.events[-1].name}"
        message = f"no record is of the time of any event, {span}; check inputs.events. "
        context.notes.warn((message + commonest_reason(context.notes)).strip())

    corrections, rows = {}, []
    for station, (longitude, latitude) in sorted(earthquakes.places.items()):
        own = waves[waves.station == station]
        polarities = _polarities(own)
        signs = [_at(polarities, time).finding if polarities else 1 for time in own.time]
        waves.loc[own.index, "direction_deg"] = (own.direction_deg + 90 * (1 - np.array(signs))) % 360
        usable = waves.loc[own.index].query("rejected == ''")
        orientations = _orientations(usable) if len(usable) >= settings.min_events else []
        untested = ""
        if not orientations and earthquakes.has_horizontals(station) and station not in given:
            removed[station] += Counter(own.rejected[own.rejected == _VERTICAL_ALONE])
            untested = f"orientation not tested: {shortfall(len(usable), settings.min_events, removed[station])}"
            context.notes.leave_out("orientation", station, untested)
        corrections[station], found = _findings(settings, polarities, orientations, given.get(station), untested)
        found[0]["start"], found[-1]["end"] = earthquakes.extent(station)
        rows += [row | {"station": station, "longitude": longitude, "latitude": latitude} for row in found]
    write_corrections(context.internal(CORRECTIONS), {name: [each] for name, each in given.items()} | corrections)
    _write(context, waves, pd.DataFrame(rows).reindex(columns=_SUMMARY))
    tested, corrected = (
        len({row["station"] for row in rows if test(row)})
        for test in (lambda row: "sigma_deg" in row, lambda row: row["verdict"] == "corrected")
    )
    stations = counted(len(earthquakes.places), "station")
    return f"{counted(len(earthquakes.events), 'event')}; {tested} of {stations} oriented, {corrected} corrected"


def _measure_all(context: Context, earthquakes: Earthquakes) -> pd.DataFrame:
    """A row for each P wave that stands out of the noise, with its station's vote on polarity."""
    settings = context.settings.orient
    rate = float(np.ceil(max(2, 4 / settings.band[0])))
    wave = Wave("P", "any", settings.min_magnitude, settings.distances, window=(-20.0, 25.0), rate=rate)
    units = [
        Unit(station, (requests, settings.band, rate, settings.min_snr))
        for station, requests in earthquakes.by_station(wave, context.notes).items()
        if requests
    ]
    rows: list[list] = []
    swings: dict[float, dict[int, Array]] = defaultdict(dict)
    for unit, result in context.map_units(_measure, units, "station"):
        for values, swing, reason in zip(result["measured"], result["swings"], result["rejected"], strict=True):
            swings[values[0]][len(rows)] = swing
            rows.append([unit.name, *values, reason])
    votes = np.zeros(len(rows), int)
    for event in swings.values():
        votes[list(event)] = polarity_votes(np.array(list(event.values())), round(_MOST_SHIFT * rate))
    table = pd.DataFrame(rows, columns=["station", *_MEASURED, "rejected"])
    return table.astype(dict.fromkeys(_MEASURED, float)).assign(polarity=votes)


def _measure(requests: list[Request], band: tuple[float, float], rate: float, min_snr: float, notes: Notes) -> Result:
    measured, swings, rejected = [], [], []
    for motion in read_motions(requests, band, rate, notes):
        request = motion.request
        snr = motion.signal_to_noise(_WINDOW)
        if not snr >= min_snr:
            notes.leave_out("record", request.name, f"the P wave's signal-to-noise ratio is under {min_snr:g}")
            continue
        after_p = motion.times - request.p_time
        direction, coherence, reason = np.nan, np.nan, _VERTICAL_ALONE
        if len(motion.samples) == 3:
            direction, coherence = p_wave_direction(
                *motion.samples[:, (after_p >= _WINDOW[0]) & (after_p <= _WINDOW[1])]
            )
            reason = "" if coherence >= _LEAST_COHERENCE else "the horizontals do not follow the vertical's P wave"
        if reason and len(motion.samples) == 3:
            notes.leave_out("record", request.name, reason)
        measured.append([request.event.time, request.back_azimuth, direction, coherence, snr])
        times = np.arange(_WINDOW[0] - _MOST_SHIFT, _WINDOW[1] + _MOST_SHIFT, 1 / rate)
        swings.append(np.interp(times, after_p, motion.samples[0]))
        rejected.append(reason)
    return {"measured": np.array(measured), "swings": np.array(swings), "rejected": rejected}


def _polarities(waves: pd.DataFrame) -> list[_Stretch]:
    """Too few votes against the array say neither that the vertical is reversed nor that it is sound."""
    times, votes = waves.time[waves.polarity != 0].to_numpy(), waves.polarity[waves.polarity != 0].to_numpy()
    found = polarity_stretches(votes) if votes.size else []
    if len(found) == 1 and found[0][1] * votes.sum() <= 0:
        return []
    return [_Stretch(times[span][0], times[span][-1], sign, times[span].size) for span, sign in found]


def _orientations(waves: pd.DataFrame) -> list[_Stretch]:
    times = waves.time.to_numpy()
    found = sensor_orientation(waves.back_azimuth_deg, waves.direction_deg, direction_error(waves.coherence.to_numpy()))
    return [_Stretch(times[each.events][0], times[each.events][-1], each, times[each.events].size) for each in found]


def _at(stretches: list[_Stretch], time: float) -> _Stretch:
    return min(stretches, key=lambda stretch: max(stretch.first - time, time - stretch.last))


def _findings(
    settings: Orient, polarities: list[_Stretch], orientations: list[_Stretch], given: Correction | None, untested: str
) -> tuple[list[Correction], list[dict[str, Any]]]:
    """Corrections, and rows for the tables. A change is dated halfway between the events on its two sides."""
    gaps = [(one.last + 1, next_.first - 1) for each in (polarities, orientations) for one, next_ in pairwise(each)]
    changes = sorted({(start + end) / 2 for start, end in gaps})
    corrections, rows = [], []
    for start, end in pairwise([DISTANT_PAST, *changes, DISTANT_FUTURE]):
        middle = (start + end) / 2
        row: dict[str, Any] = {"start": start, "end": end, "verdict": "used", "reason": untested}
        fault: dict[str, Any] = {}
        if orientations:
            stretch = _at(orientations, middle)
            fault, judged = _judge(stretch.finding, settings)
            row |= judged | {"events": stretch.events}
        if given:
            measured = f", where P waves give {row['misorientation_deg']:.1f}°" if orientations else ""
            fault = {"misorientation": given.misorientation, "wiring": given.wiring}
            row |= _given_row("", given) | {"sigma_deg": np.nan}
            row["reason"] += measured
        if polarities:
            stretch = _at(polarities, middle)
            row |= {"polarity": stretch.finding, "polarity_events": stretch.events}
            fault["polarity"] = stretch.finding
        if fault.get("polarity") == -1:
            row["reason"] = "; ".join(filter(None, ["P waves show its vertical to be reversed", row["reason"]]))
            row["verdict"] = "flagged" if row["verdict"] == "flagged" else "corrected"
        rows.append(row)
        edges = sorted({start, end, *(time for gap in gaps for time in gap if start < time < end)})
        for first, last in pairwise(edges):
            changing = not given and any(gap[0] <= first and last <= gap[1] for gap in gaps)
            doubt: dict[str, Any] = {"unusable": _CHANGING} if changing else {}
            corrections.append(Correction(first, last, **(fault | doubt)))
    return corrections, rows


def _judge(found: Orientation, settings: Orient) -> tuple[dict[str, Any], dict[str, Any]]:
    """What to correct, and what to say."""
    if found.scatter > settings.max_scatter:
        reason = f"its horizontals are unstable, with P waves that scatter by over {settings.max_scatter:g}°"
        return {"unusable": reason}, {"scatter_deg": found.scatter, "verdict": "flagged", "reason": reason}
    row = {"misorientation_deg": found.misorientation, "sigma_deg": found.sigma, "scatter_deg": found.scatter}
    row = {name: round(value, 1) for name, value in row.items()}
    if found.wiring == "normal" and abs(found.misorientation) < max(settings.min_correction, 2 * found.sigma):
        return {}, row | {"wiring": "normal"}
    reason = f"turned by {found.misorientation:.1f}° ± {found.sigma:.1f}°"
    if found.wiring != "normal":
        reason = f"horizontals {found.wiring.replace('_', ' ')}, then {reason}"
    elif not found.wiring_tested:
        reason += ", or wrongly wired, which events from one direction cannot tell"
    fault = {"misorientation": found.misorientation, "wiring": found.wiring}
    return fault, row | {"wiring": found.wiring, "verdict": "corrected", "reason": reason}


def _given_row(station: str, given: Correction) -> dict[str, Any]:
    wiring = "" if given.wiring == "normal" else f"horizontals {given.wiring.replace('_', ' ')}, then "
    reason = f"{wiring}turned by {given.misorientation:g}° as the study file says"
    row = {"station": station, "misorientation_deg": given.misorientation, "wiring": given.wiring}
    return row | {"verdict": "corrected", "reason": reason}


def _write(context: Context, waves: pd.DataFrame, summary: pd.DataFrame) -> None:
    write_findings(context.internal("stations.csv"), summary.to_dict("records"))
    times = {name: summary[name].map(time_text) for name in ("start", "end")}
    write_table(context.product("orientation.csv"), summary.assign(**times))
    waves = waves.assign(misorientation_deg=signed_angle(waves.back_azimuth_deg - waves.direction_deg))
    columns = ["station", "event", *_MEASURED[1:], "misorientation_deg", "polarity", "rejected"]
    write_table(
        context.product("orientation_events.csv"), waves.assign(event=waves.time.map(time_text))[columns].round(2)
    )


def section(results: Results) -> Section:
    from lithoscope.report.orientation import orientation_section

    if not has_events(results.settings):
        return Section("Sensors", ["The study file's corrections were applied. There are no earthquakes to test them."])
    return orientation_section(*(read_product(results.path(name)) for name in ("events.csv", "orientation.csv")))


STAGE = Stage(
    "orient",
    version=1,
    applies=lambda settings, earlier: (
        has_events(settings) or ("index" in earlier and bool(settings.orient.misorientations or settings.orient.wiring))
    ),
    run=run,
    inputs=("events", "event_waveforms"),
    needs=("index",),
    section=section,
    cost=partial(earthquake_cost, "orient"),
)
