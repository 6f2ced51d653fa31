"""The stage ``ellipticity``: each station's H/V from noise and from earthquakes, joined."""

import json
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lithoscope.formats.files import replacing
from lithoscope.formats.station_findings import write_findings
from lithoscope.formats.tables import read_product, write_table
from lithoscope.report.blocks import Section
from lithoscope.study.archive import Archive, station_of
from lithoscope.study.earthquake_ellipticity import EarthquakeCurves, earthquake_ellipticity
from lithoscope.study.event_costs import earthquake_cost
from lithoscope.study.events import has_events
from lithoscope.study.noise_ellipticity import ELLIPTICITY_COLUMNS, noise_ellipticity
from lithoscope.study.settings.ellipticity import Ellipticity
from lithoscope.study.stage import Context, Results, Stage, commonest_reason, counted
from lithoscope.surface.station_ellipticity import disagreement

GAIN_FAULTS = "gain_faults.json"
_EVENT_COLUMNS = ["station", "sensor", "event", "period_s", "hv", "snr", "level", "rejected"]


def run(context: Context) -> str:
    found = earthquake_ellipticity(context) if has_events(context.settings) else EarthquakeCurves()
    rows = found.curves + noise_ellipticity(context).to_dict("records")
    measured = pd.DataFrame(rows).reindex(columns=[*ELLIPTICITY_COLUMNS, "rejected"])
    measured = measured.assign(rejected=measured.rejected.astype(object).fillna(""))
    measured = measured.sort_values(["site", "period_s", "origin"], ignore_index=True)
    _drop_noise_of_gain_faults(context, measured, found.gain_faults)
    findings = found.findings + join_curves(measured, context.settings.ellipticity)
    for finding in findings:
        if "reason" in finding:
            context.notes.warn(f"{finding['station']}: {finding['reason']}")

    kept = measured[measured.rejected == ""]
    write_table(context.product("ellipticity.csv"), kept[ELLIPTICITY_COLUMNS])
    write_table(context.product("ellipticity_measured.csv"), measured)
    if has_events(context.settings):
        events = pd.concat(found.events) if found.events else pd.DataFrame(columns=_EVENT_COLUMNS)
        write_table(context.product("ellipticity_events.csv"), events)
    if findings:
        write_findings(context.internal("stations.csv"), findings)
    with replacing(context.internal(GAIN_FAULTS)) as temporary:
        temporary.write_text(json.dumps(found.gain_faults))
    if kept.empty:
        # Velocities and receiver functions can go on without it, as at an array of verticals.
        return f"no H/V. {commonest_reason(context.notes) or 'It needs three components'}"
    from_noise = int(np.sum(kept.origin == "noise"))
    return f"{counted(len(kept), 'value')} at {counted(kept.site.nunique(), 'station')}, {from_noise} from noise"


def join_curves(measured: pd.DataFrame, settings: Ellipticity) -> list[dict[str, Any]]:
    """Mark in ``rejected`` what is not to be inverted, and return findings on the stations that disagree.

    Each origin serves on its own side of the crossover, and beyond it where the other's curve does not reach.
    """
    findings = []
    for site, curves in measured[measured.rejected == ""].groupby("site"):
        noise, quakes = curves[curves.origin == "noise"], curves[curves.origin == "earthquake"]
        if noise.empty or quakes.empty:
            continue
        share, error = disagreement(*(each[["period_s", "value", "sigma"]].to_numpy(float) for each in (noise, quakes)))
        if abs(share) >= settings.max_disagreement and abs(share) > 2 * error:
            measured.loc[curves.index, "rejected"] = "noise and earthquakes disagree"
            reason = f"H/V from noise and from earthquakes disagree by {100 * share:+.0f} %, so neither is inverted"
            findings.append({"station": site, "verdict": "flagged", "reason": reason})
            continue
        for own, other, beyond, reason in (
            (noise, quakes, noise.period_s >= settings.crossover, "earthquakes serve at this period"),
            (quakes, noise, quakes.period_s < settings.crossover, "noise serves at this period"),
        ):
            covered = own.period_s.between(other.period_s.min(), other.period_s.max())
            measured.loc[own.index[beyond & covered], "rejected"] = reason
    return findings


def _drop_noise_of_gain_faults(
    context: Context, measured: pd.DataFrame, faults: dict[str, list[tuple[float, float]]]
) -> None:
    """A stack holds all of a station's days, so a fault on any of them is in its H/V."""
    if not faults:
        return
    spans = Archive(context.results).spans if context.results.ran("index") else {}
    for station, stretches in faults.items():
        own = [span for channel, each in spans.items() if station_of(channel) == station for span in each]
        if not own or any(span.start < end and span.end > start for span in own for start, end in stretches):
            measured.loc[(measured.site == station) & (measured.origin == "noise"), "rejected"] = "it has a gain fault"


def read_gain_faults(results: Results) -> dict[str, list[list[float]]]:
    """Each station's stretches of wrong gain, in s since 1970."""
    return json.loads(results.internal("ellipticity", GAIN_FAULTS).read_bytes()) if results.ran("ellipticity") else {}


def section(results: Results) -> Section:
    from lithoscope.report.ellipticity import ellipticity_section

    return ellipticity_section(read_product(results.path("ellipticity_measured.csv")))


STAGE = Stage(
    "ellipticity",
    version=1,
    applies=lambda settings, earlier: has_events(settings) or "dispersion" in earlier,
    run=run,
    needs=("index", "orient", "correlate", "dispersion"),
    section=section,
    cost=partial(earthquake_cost, "ellipticity"),
)
