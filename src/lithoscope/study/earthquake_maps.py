"""The stage ``maps``, for earthquakes: phase times and amplitudes of each event, then a map of each period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.grid import Grid
from lithoscope.core.notes import Notes
from lithoscope.formats.events import Event
from lithoscope.formats.station_findings import read_findings, write_findings
from lithoscope.formats.tables import write_table
from lithoscope.study.event_records import Request, read_motions
from lithoscope.study.events import Earthquakes, Wave, has_events
from lithoscope.study.path_maps import ByPeriod
from lithoscope.study.settings.maps import Maps
from lithoscope.study.stage import Context
from lithoscope.study.store import Result
from lithoscope.study.units import Unit
from lithoscope.surface.earthquake_phases import dead_stations, measure_phases
from lithoscope.tomography.cycles import Arrival
from lithoscope.tomography.helmholtz import HelmholtzOptions, helmholtz_map
from lithoscope.tomography.splines import FEWEST_STATIONS, Places, spans_an_area

_PERIODS = (25, 30, 35, 40, 45, 50, 55, 60, 70, 80, 90, 100)
_RATE = 0.5
_DEAD = "dead, or of a wrong gain: its amplitudes are a tenth of its neighbours', or ten times theirs"
_UNCALIBRATED = "its response is unknown, and those of most other stations are known"
_COLUMNS = [
    *("event", "event_longitude", "event_latitude", "station", "longitude", "latitude", "distance_km"),
    *("period_s", "phase_time_s", "amplitude", "snr", "rejected"),
]


def choose_records(context: Context) -> dict[Event, list[Request]]:
    """The records of the events that enough stations saw."""
    settings = context.settings.maps
    if not (settings.earthquakes and has_events(context.settings) and context.results.ran("orient")):
        return {}
    earthquakes = Earthquakes(context.results)
    places = np.array(list(earthquakes.places.values())).reshape(-1, 2)
    if not spans_an_area(Places.at(*places.T).points):
        context.notes.warn(f"maps from earthquakes need {FEWEST_STATIONS} stations, not on a line, so there are none")
        return {}
    wave = Wave("Rayleigh", "Z", settings.min_magnitude, distances=(10, 160), max_depth=300, rate=_RATE)
    chosen = {}
    for event, requests in earthquakes.by_event(wave, context.notes).items():
        if len(requests) < FEWEST_STATIONS:
            context.notes.leave_out("event", event.name, f"under {FEWEST_STATIONS} stations hold its Rayleigh wave")
        else:
            chosen[event] = requests
    return chosen


def earthquake_periods(settings: Maps, of_noise: Sequence[float]) -> Array:
    """The periods to map. Beside noise, they are its own where the two overlap, so that every curve is smooth."""
    if settings.earthquake_periods:
        return np.array(settings.earthquake_periods, float)
    if settings.periods:
        return np.array([period for period in settings.periods if period >= 0.8 * _PERIODS[0]], float)
    shared = [period for period in of_noise if period >= max(settings.crossover[0], 0.8 * _PERIODS[0])]
    return np.array(sorted({*shared, *(period for period in _PERIODS if period > max(of_noise, default=0))}), float)


def earthquake_maps(context: Context, records: dict[Event, list[Request]], periods: Array, grid: Grid) -> ByPeriod:
    """Measure and map, and write ``earthquake_phases.csv``."""
    settings = context.settings.maps
    units = [Unit(event.name, (requests, periods)) for event, requests in records.items()]
    tables = []
    for unit, result in context.map_units(_measure, units, "event"):
        event = unit.arguments[0][0].event
        tables.append(pd.DataFrame(result).assign(event=event.name, **_place_of(event)))
    if not tables or not sum(map(len, tables)):
        return {}
    table = pd.concat(tables, ignore_index=True)[_COLUMNS].astype({"rejected": object})
    table.loc[(table.rejected == "") & ~(table.snr >= settings.earthquake_snr), "rejected"] = (
        f"SNR under {settings.earthquake_snr:g}"
    )
    if context.files("waveforms") and context.results.ran("correlate"):
        origins = table.event.map({event.name: event.time for event in records})
        undo_station_faults(table, origins, read_findings(context.results.internal("correlate", "stations.csv")))
    options = HelmholtzOptions(
        settings.min_events,
        settings.max_time_curvature,
        settings.max_amplitude_curvature,
        settings.amplitude_term,
        settings.anisotropy,
    )
    sound = table[table.rejected == ""]
    groups = {f"earthquakes at {period:g} s": rows for period, rows in sound.groupby("period_s")}
    units = [Unit(name, (grid, rows.drop(columns="rejected"), options)) for name, rows in groups.items()]
    results = {}
    for unit, result in context.map_units(_map, units, "map"):
        rows = groups[unit.name]
        table.loc[rows.index, "rejected"] = np.array(result["reasons"], object)[result["reason_of_row"]]
        if "velocity" in result:
            results["rayleigh_phase", float(rows.period_s.iloc[0])] = result
    for (reason, station), count in table[table.rejected != ""].groupby(["rejected", "station"]).size().items():
        context.notes.leave_out("earthquake measurement", station, reason, count)
    write_table(context.product("earthquake_phases.csv"), table)
    _note_dead_stations(context, table)
    return results


def undo_station_faults(phases: pd.DataFrame, origins: pd.Series, findings: pd.DataFrame) -> None:
    """Treat phase times as the correlations were treated, where the noise showed a wrong clock or polarity."""
    wrong = findings[findings.longitude.isna() & findings.reason.str.startswith("by the noise")]
    for row in wrong.itertuples():
        during = (phases.station == row.station) & ~(origins < row.start) & ~(origins >= row.end)
        if row.verdict == "left out":
            phases.loc[during & (phases.rejected == ""), "rejected"] = "the noise shows a wrong clock or polarity"
        elif row.verdict == "corrected":
            periods = phases.period_s[during]
            late = np.nan_to_num(row.clock_error_s) + (row.polarity == -1) * periods / 2
            phases.loc[during, "phase_time_s"] = (phases.phase_time_s[during] - late) % periods


def _place_of(event: Event) -> dict[str, float]:
    return {"event_longitude": event.longitude, "event_latitude": event.latitude}


def _measure(requests: list[Request], periods: Array, notes: Notes) -> Result:
    motions = list(read_motions(requests, (0.6 * periods.min(), 1.6 * periods.max()), _RATE, notes))
    if not motions:
        return {}
    read = [motion.request for motion in motions]
    longitude, latitude, distances = np.array([(x.longitude, x.latitude, x.distance) for x in read]).T
    starts = np.array([motion.start for motion in motions])
    phases = measure_phases([motion.samples[0] for motion in motions], starts, distances, 1 / _RATE, periods)
    calibrated = np.array([motion.calibrated for motion in motions])
    # An instrument's own phase is as good as a delay, unless all share it.
    odd = ~calibrated & (calibrated.mean() >= 0.5)
    reasons = np.where(odd, _UNCALIBRATED, "").astype(object)
    points = Places.at(longitude, latitude).points
    reasons[np.flatnonzero(~odd)[dead_stations(phases.amplitudes[~odd], points[~odd])]] = _DEAD
    each = {"station": np.array([request.station for request in read]), "rejected": reasons.astype(str)}
    each |= {"longitude": longitude, "latitude": latitude, "distance_km": distances}
    measured = {"phase_time_s": phases.times, "amplitude": phases.amplitudes, "snr": phases.snr}
    result = {name: np.repeat(values, periods.size) for name, values in each.items()}
    return result | {name: x.ravel() for name, x in measured.items()} | {"period_s": np.tile(periods, len(read))}


def _map(grid: Grid, rows: pd.DataFrame, options: HelmholtzOptions, notes: Notes) -> Result:
    events = list(rows.groupby("event").indices.values())
    period, reasons = float(rows.period_s.iloc[0]), np.full(len(rows), "", object)
    sources = Places.at(rows.event_longitude.to_numpy(), rows.event_latitude.to_numpy()).points
    stations = Places.at(rows.longitude.to_numpy(), rows.latitude.to_numpy())
    columns = rows[["distance_km", "phase_time_s", "amplitude"]].to_numpy(float).T
    arrivals = [Arrival(sources[each[0]], stations.only(each), *columns[:, each]) for each in events]

    def refuse(event: int, which: Array, reason: str) -> None:
        reasons[events[event][which]] = reason

    try:
        result: Result = dict(helmholtz_map(grid, arrivals, period, options, refuse))
    except InputError as error:
        notes.leave_out("map", f"earthquakes at {period:g} s", str(error))
        result = {}
    distinct, reason_of_row = np.unique(reasons, return_inverse=True)
    return result | {"reasons": distinct.tolist(), "reason_of_row": reason_of_row}


def _note_dead_stations(context: Context, table: pd.DataFrame) -> None:
    dead = (table.rejected == _DEAD).groupby([table.station, table.event]).any().groupby("station").agg(["sum", "size"])
    places, findings = table.groupby("station")[["longitude", "latitude"]].first(), []
    for station, (count, events) in dead[dead["sum"] > 0].iterrows():
        reason = f"dead, or of a wrong gain, in {count} of {events} Rayleigh waves, which the maps leave out"
        verdict = "left out" if count == events else "flagged"
        findings.append({"station": station, **places.loc[station], "verdict": verdict, "reason": reason})
    if findings:
        write_findings(context.internal("stations.csv"), findings)
