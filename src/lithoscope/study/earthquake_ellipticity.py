"""The earthquake half of the stage ``ellipticity``."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lithoscope.body.rotation import radial_transverse
from lithoscope.core.arrays import Array
from lithoscope.core.notes import Notes
from lithoscope.formats.events import time_text
from lithoscope.study.event_records import Request, read_motions
from lithoscope.study.event_tally import shortfall, tally_records
from lithoscope.study.events import RAYLEIGH_VELOCITIES, Earthquakes, Wave
from lithoscope.study.settings.ellipticity import Ellipticity
from lithoscope.study.stage import Context
from lithoscope.study.store import Result
from lithoscope.study.units import Unit
from lithoscope.surface.earthquake_ellipticity import RayleighMotion, measure_ellipticity
from lithoscope.surface.station_ellipticity import (
    LONG_PERIOD,
    event_levels,
    expected_scatter,
    gain_stretches,
    mean_and_error,
    outliers,
)

_USUAL_EVENTS = 5
_GAIN_FAULT = "a step in H/V shows a gain fault at that time"
# Two sensors in one vault should give the same H/V to this share.
_SENSORS_AGREE = 0.1


@dataclass
class EarthquakeCurves:
    """Rows of ``ellipticity.csv``, of ``ellipticity_events.csv`` and of findings; and each station's bad times."""

    curves: list[dict[str, Any]] = field(default_factory=list)
    events: list[pd.DataFrame] = field(default_factory=list)
    findings: list[dict[str, Any]] = field(default_factory=list)
    gain_faults: dict[str, list[tuple[float, float]]] = field(default_factory=dict)


def earthquake_ellipticity(context: Context) -> EarthquakeCurves:
    """Measure every event at every station that has horizontals, and average them."""
    settings, earthquakes = context.settings.ellipticity, Earthquakes(context.results)
    periods = np.array(settings.periods, float)
    rate = float(np.ceil(max(1, 5 / periods[0])))
    wave = Wave("Rayleigh", "ZNE", settings.min_magnitude, settings.distances, rate=rate)
    stations = [station for station in sorted(earthquakes.places) if earthquakes.has_horizontals(station)]
    units = []
    for station in stations:
        used = list(earthquakes.at_station(station, wave, context.notes))
        spare = list(earthquakes.at_station(station, wave, Notes(), spare=True))
        units += [Unit(station, (used, spare, periods, rate))] if used else []
    measured = {unit.name: result for unit, result in context.map_units(_measure, units, "station")}
    removed = tally_records(context.notes)

    found = EarthquakeCurves()
    for station in stations:
        result = measured.get(station, {"used": np.empty((0, 6, periods.size)), "used_times": []})
        values, reasons = _judge(result["used"], settings)
        times = np.array(result["used_times"])
        _drop_gain_faults(found, earthquakes, station, times, values, reasons, settings)
        needed = settings.min_events or int(np.clip(np.ceil(len(values) / 3), 1, _USUAL_EVENTS))
        snr = RayleighMotion(*np.moveaxis(result["used"], 1, 0)).snr
        scatter = expected_scatter(snr if settings.weighted else np.full(snr.shape, np.inf))
        rows = _average(station, values, scatter, reasons, needed, settings, context.notes) if times.size else []
        if times.size:
            found.events.append(_event_table(station, result, "used", periods, values, reasons))
        if len(result.get("spare", ())):
            _compare_sensors(found, station, result, np.where(reasons == "", values, np.nan), settings)
        if len(rows) < settings.min_periods:
            best = reasons[:, np.sum(reasons == "", axis=0).argmax()]
            reason = shortfall(int(np.sum(best == "")), needed, removed[station] + Counter(best[best != ""]))
            reason = f"only {len(rows)} periods passed of the {settings.min_periods} needed" if rows else reason
            context.notes.leave_out("H/V curve", station, reason)
            continue
        longitude, latitude = earthquakes.places[station]
        found.curves += [row | {"longitude": longitude, "latitude": latitude} for row in rows]
        _check_level(found, station, rows, settings)
    return found


def _measure(used: list[Request], spare: list[Request], periods: Array, rate: float, notes: Notes) -> Result:
    result: Result = {}
    for name, requests, own_notes in (("used", used, notes), ("spare", spare, Notes())):
        rows, read = [], []
        for motion in read_motions(requests, (periods[0] / 1.5, 2 * periods[-1]), rate, own_notes):
            request, (up, north, east) = motion.request, motion.samples
            radial = radial_transverse(north, east, request.back_azimuth)[0]
            rows.append(measure_ellipticity(motion.times, up, radial, request.distance, periods, RAYLEIGH_VELOCITIES))
            read.append(request)
        result[name] = np.array(rows, np.float32).reshape(-1, len(RayleighMotion._fields), periods.size)
        result[f"{name}_times"] = [request.event.time for request in read]
        result[f"{name}_sensors"] = [request.sensor for request in read]
    return result


def _judge(measured: Array, settings: Ellipticity) -> tuple[Array, Array]:
    """H/V on (event, period), and the first test that each value fails."""
    motion = RayleighMotion(*np.moveaxis(measured.astype(float), 1, 0))
    values = motion.hv if settings.amplitude == "rms" else motion.peak_hv
    tests = {
        "no Rayleigh wave of that period arrives": ~(values > 0),
        f"the signal-to-noise ratio is under {settings.min_snr:g}": motion.snr < settings.min_snr,
        "the motion is not retrograde": np.abs(motion.phase_error) > settings.max_phase_error,
        f"the components correlate under {settings.min_correlation:g}": motion.correlation < settings.min_correlation,
        "the components peak apart": np.abs(motion.group_delay) > (settings.max_group_delay or np.inf),
        f"H/V is over {settings.max_value:g}": values > settings.max_value,
    }
    return values, np.array([*tests, ""], object)[np.argmax([*tests.values(), np.ones(values.shape, bool)], axis=0)]


def _drop_gain_faults(
    found: EarthquakeCurves,
    earthquakes: Earthquakes,
    station: str,
    times: Array,
    values: Array,
    reasons: Array,
    settings: Ellipticity,
) -> None:
    """A fault may have begun just after the last sound event, and may last until the next."""
    measured = np.flatnonzero((reasons == "").any(axis=1))
    if not measured.size:
        return
    passed = np.where(reasons == "", values, np.nan)[measured]
    first, last = earthquakes.extent(station)
    edges = np.concatenate([[first - 86400], times[measured], [last]])
    for stretch in gain_stretches(passed, np.array(settings.periods), settings.gain_step):
        if stretch.faulty:
            start, end = edges[stretch.events.start] + 1, edges[stretch.events.stop + 1] - 1
            during = reasons[measured[stretch.events]]
            reasons[measured[stretch.events]] = np.where(during == "", _GAIN_FAULT, during)
            found.gain_faults.setdefault(station, []).append((start, end))
            reason = f"a gain fault makes H/V {stretch.factor:.2f} times that of other times"
            reason += ", so this stretch gives no H/V or receiver function"
            times_of = {"start": max(start, first), "end": last if end + 1 == last else end}
            found.findings.append({"station": station, "verdict": "flagged", "reason": reason} | times_of)
    if station in found.gain_faults:
        found.findings.append({"station": station, "start": first, "end": last})


def _average(
    station: str, values: Array, scatter: Array, reasons: Array, needed: int, settings: Ellipticity, notes: Notes
) -> list[dict[str, Any]]:
    rows = []
    for column, period in enumerate(settings.periods):
        passed = np.flatnonzero(reasons[:, column] == "")
        wild = outliers(values[passed, column], scatter[passed, column], settings.outlier_sigmas)
        reasons[passed[wild], column] = "it is an outlier"
        kept = values[passed[~wild], column]
        if kept.size < needed:
            notes.leave_out("H/V period", f"{station}, {period:g} s, {kept.size} of {needed}", "too few events pass")
            continue
        mean, error = mean_and_error(kept, scatter[passed[~wild], column])
        if error > settings.max_error * mean:
            notes.leave_out("H/V period", f"{station}, {period:g} s", "its error exceeds ellipticity.max_error")
            continue
        sigma = np.hypot(settings.error_factor * error, settings.min_error * mean)
        row = {"site": station, "quantity": "hv", "period_s": period, "value": round(mean, 5), "sigma": round(sigma, 5)}
        rows.append(row | {"origin": "earthquake", "count": kept.size})
    for reason, count in Counter(reasons[reasons != ""]).items():
        notes.leave_out("H/V value", station, reason, count)
    return rows


def _check_level(found: EarthquakeCurves, station: str, rows: list[dict[str, Any]], settings: Ellipticity) -> None:
    long_period = [row["value"] for row in rows if row["period_s"] >= LONG_PERIOD and row["count"] >= 3]
    if long_period and not settings.plausible[0] <= np.median(long_period) <= settings.plausible[1]:
        reason = f"H/V of {np.median(long_period):.2f} at long periods points to a wrong gain"
        reason += ", so it gives no H/V or receiver function (see ellipticity.plausible)"
        found.findings.append({"station": station, "verdict": "flagged", "reason": reason})
        found.gain_faults[station] = [(-np.inf, np.inf)]
        for row in found.curves[-len(rows) :]:
            row["rejected"] = "its long-period H/V points to a wrong gain"


def _compare_sensors(found: EarthquakeCurves, station: str, result: Result, used: Array, settings: Ellipticity) -> None:
    """A second sensor adds no new ground motion, but it tests the first one's gains."""
    values, reasons = _judge(result["spare"], settings)
    _, ours, theirs = np.intersect1d(result["used_times"], result["spare_times"], return_indices=True)
    ratios = np.where(reasons == "", values, np.nan)[theirs] / used[ours]
    reasons[reasons == ""] = "it is the second sensor's"
    found.events.append(_event_table(station, result, "spare", np.array(settings.periods), values, reasons))
    if np.isfinite(ratios).any() and abs(np.log(np.nanmedian(ratios))) > np.log1p(_SENSORS_AGREE):
        reason = f"its sensor {result['spare_sensors'][0]} gives {np.nanmedian(ratios):.2f} times the H/V of the one"
        found.findings.append(
            {"station": station, "verdict": "flagged", "reason": f"{reason} in use (orient.locations)"}
        )


def _event_table(
    station: str, result: Result, which: str, periods: Array, values: Array, reasons: Array
) -> pd.DataFrame:
    """Every value that was measured. ``level`` is the event's H/V over the station's, across its periods."""
    event, column = np.nonzero(np.isfinite(values))
    counted = np.where((reasons == "") | (reasons == _GAIN_FAULT) | (reasons == "it is an outlier"), values, np.nan)
    levels = event_levels(counted)
    sound = (reasons == "").any(axis=1)
    table = {
        "station": station,
        "sensor": np.array(result[f"{which}_sensors"])[event],
        "event": np.array([time_text(time) for time in result[f"{which}_times"]])[event],
        "period_s": periods[column],
        "hv": values[event, column].round(4),
        "snr": RayleighMotion(*np.moveaxis(result[which], 1, 0)).snr[event, column].astype(float).round(1),
        "level": np.exp(levels - (np.median(levels[sound]) if sound.any() else 0))[event].round(3),
        "rejected": reasons[event, column],
    }
    return pd.DataFrame(table)
