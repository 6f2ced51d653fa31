"""The stage ``correlate``: stacks from continuous records, or from the user's own files."""

import numpy as np
import xarray as xr

from lithoscope.formats.correlations import assemble_stacks
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.formats.station_findings import write_findings
from lithoscope.report.blocks import Section
from lithoscope.study.given import given_stacks
from lithoscope.study.stacking import stack_archive
from lithoscope.study.stage import Context, Results, Stage, counted


def run(context: Context) -> str:
    components = {"ZZ": stack_archive(context)} if context.files("waveforms") else _read_given(context)
    if not any(stacks.sizes["pair"] for stacks in components.values()):
        raise context.nothing_left("pair of stations")
    for name, stacks in components.items():
        write_netcdf(
            context.product(f"correlations/{name}.nc"), stacks, "Stacked noise correlations", context.provenance
        )
    places = {
        name: {"longitude": longitude, "latitude": latitude}
        for end in ("source", "receiver")
        for name, longitude, latitude in zip(
            *(stacks[column].values for column in (end, f"{end}_longitude", f"{end}_latitude")), strict=True
        )
    }
    rows = [{"station": name} | place for name, place in places.items()]
    rows += [
        {"station": omission.name, "verdict": "left out", "reason": omission.reason}
        for omission in context.notes.omissions
        if omission.kind == "station"
    ]
    write_findings(context.internal("stations.csv"), rows)
    days = stacks.days.values[np.isfinite(stacks.days.values)]
    length = f", a median of {np.median(days):.1f} days each" if days.size and context.files("waveforms") else ""
    return f"{counted(stacks.sizes['pair'], 'pair')} of {counted(len(places), 'station')}{length}"


def _read_given(context: Context) -> dict[str, xr.Dataset]:
    return assemble_stacks(given_stacks(context), context.notes)


def section(results: Results) -> Section:
    from lithoscope.report.correlations import correlations_section

    return correlations_section(read_netcdf(results.path("correlations/ZZ.nc")))


STAGE = Stage(
    "correlate",
    version=1,
    applies=lambda settings, _: bool(settings.inputs.waveforms or settings.inputs.correlations),
    run=run,
    inputs=("correlations",),
    needs=("index",),
    section=section,
)
