"""The stage ``correlate``: stacks from continuous records, or from the user's own files."""

import pandas as pd
import xarray as xr

from lithoscope.formats.correlations import assemble_stacks
from lithoscope.formats.netcdf import write_netcdf
from lithoscope.formats.station_findings import read_findings, write_findings
from lithoscope.report.blocks import Section
from lithoscope.study.given import given_stacks
from lithoscope.study.noise_costs import correlate_cost
from lithoscope.study.picking import stack_files
from lithoscope.study.stacking import TITLE, stack_archive
from lithoscope.study.stage import Context, Results, Stage, counted
from lithoscope.study.station_checks import Rows, check_stacks


def run(context: Context) -> str:
    pairs, findings = stack_archive(context) if context.files("waveforms") else _take_given(context)
    places = {
        name: {"longitude": longitude, "latitude": latitude}
        for end in ("source", "receiver")
        for name, longitude, latitude in pairs[[end, f"{end}_longitude", f"{end}_latitude"]].to_numpy()
    }
    rows = [{"station": name} | place for name, place in places.items()] + findings
    faulty = {row["station"]: row for row in findings if "verdict" in row}
    for station, row in faulty.items():
        context.notes.warn(f"{station}: {row['reason']} ({row['verdict']}); see stations.csv")
    rows += [
        {"station": omission.name, "verdict": "left out", "reason": omission.reason}
        for omission in context.notes.omissions
        if omission.kind == "station"
    ]
    write_findings(context.internal("stations.csv"), rows)
    length = f", a median of {pairs.days.median():.1f} days each" if context.files("waveforms") else ""
    components = counted(len(stack_files(context.results).components()), "component")
    return f"{counted(len(pairs), 'pair')} of {counted(len(places), 'station')}, {components}{length}"


def _take_given(context: Context) -> tuple[pd.DataFrame, Rows]:
    components = _read_given(context)
    if not components:
        raise context.nothing_left("pair of stations")
    checked = "ZZ" in components and context.settings.correlate.station_faults != "ignore"
    findings = check_stacks(context, components) if checked else []
    for name, stacks in components.items():
        write_netcdf(context.product(f"correlations/{name}.nc"), stacks, TITLE, context.provenance)
    return stacks.drop_dims("lag").to_dataframe(), findings


def _read_given(context: Context) -> dict[str, xr.Dataset]:
    return assemble_stacks(given_stacks(context), context.notes)


def section(results: Results) -> Section:
    from lithoscope.report.correlations import correlations_section

    return correlations_section(stack_files(results), read_findings(results.internal("correlate", "stations.csv")))


STAGE = Stage(
    "correlate",
    version=2,
    applies=lambda settings, _: bool(settings.inputs.waveforms or settings.inputs.correlations),
    run=run,
    inputs=("correlations",),
    needs=("index", "orient"),
    section=section,
    cost=correlate_cost,
)
