"""The stage ``adjoint``: the model refined until its simulated waves fit the correlations."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.adjoint.options import Network, Options
from lithoscope.core.arrays import Array
from lithoscope.core.errors import StageError
from lithoscope.core.geodesy import seamless_longitudes
from lithoscope.core.notes import Notes
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.formats.station_findings import read_findings
from lithoscope.formats.tables import read_product, write_table
from lithoscope.report.blocks import Section
from lithoscope.study.settings.file import Settings
from lithoscope.study.stage import Context, Cost, Results, Stage, counted
from lithoscope.study.store import Result
from lithoscope.study.units import Unit, UnitRunner

if TYPE_CHECKING:
    from lithoscope.adjoint.batches import Job
    from lithoscope.adjoint.problem import Problem
    from lithoscope.formats.start_model import StartModel

_STACKS = "correlations/ZZ.nc"
# In km. Nearer the Moho, a crust that is thicker than the start's would pass for melt.
_BELOW_MOHO = 5.0


def run(context: Context) -> str:
    from lithoscope.study.adjoint_refining import network_of, refine_stacks
    from lithoscope.study.adjoint_start import starting_model

    options, stacks = options_of(context.settings), _sound_stacks(context)
    start = starting_model(context.results, *network_of(stacks), context.notes)
    differentiated = context.settings.dispersion.green_function
    runner = partial(_run_jobs, context)
    problem, result = refine_stacks(
        stacks, differentiated, start, context.one_file("topography"), options, runner, context.notes
    )

    model = result.model.assign(melt_fraction=_melt(result.model, start, context.settings.model.melt_reference))
    write_netcdf(context.product("adjoint_model.nc"), model, "Model after adjoint tomography", context.provenance)
    write_table(context.product("adjoint_history.csv"), result.history)
    write_table(context.product("adjoint_windows.csv"), result.windows)
    if result.kernels:
        write_netcdf(context.product("adjoint_kernels.nc"), result.kernels, "Adjoint kernels", context.provenance)
    network = problem.network
    kept = result.waveforms.assign(longitude=("station", network.longitude), latitude=("station", network.latitude))
    kept.attrs["design"] = json.dumps(_design(problem))
    write_netcdf(context.internal("waveforms.nc"), kept, "Some waveforms, before and after", context.provenance)
    first, last = result.history.iloc[0], result.history.iloc[-1]
    return (
        f"{counted(int(last.iteration), 'iteration')} on {counted(int(last.windows), 'window')}; residuals from "
        f"{first.residual_mean_s:.2f} ± {first.residual_sigma_s:.2f} s to "
        f"{last.residual_mean_s:.2f} ± {last.residual_sigma_s:.2f} s"
    )


def _melt(model: xr.Dataset, start: "StartModel", reference: float | None) -> xr.DataArray:
    """From the refined Vs below the start's Moho, as in liu2017 §4."""
    from lithoscope.inversion.volume_products import melt_fraction

    moho = [
        [start.column(east, north).moho_depth for east in model.longitude.values] for north in model.latitude.values
    ]
    mantle = model.depth > xr.DataArray(moho, dims=("latitude", "longitude")) + _BELOW_MOHO
    return melt_fraction(model.vs.where(mantle), reference)[0]


def options_of(settings: Settings) -> Options:
    """Velocities mean here what they mean to the stage ``invert``."""
    assert settings.adjoint is not None
    invert = settings.invert
    return Options(**dict(settings.adjoint), spherical=invert.spherical, attenuation=invert.attenuation, q=invert.q)


def _sound_stacks(context: Context) -> xr.Dataset:
    """The stacks, but for those of a station that was left out for its clock or its polarity."""
    if not context.results.made("correlate", _STACKS):
        raise StageError("adjoint: only ZZ correlations are fitted, and there are none; add them, or remove [adjoint]")
    stacks = read_netcdf(context.results.path(_STACKS))
    findings = read_findings(context.results.internal("correlate", "stations.csv"))
    left_out = findings.verdict == "left out"
    faulty = list(set(findings.station[left_out]) - set(findings.station[findings.longitude.isna() & ~left_out]))
    bad = np.isin(stacks.source, faulty) | np.isin(stacks.receiver, faulty)
    for source, receiver in zip(stacks.source.values[bad], stacks.receiver.values[bad], strict=True):
        context.notes.leave_out("pair", f"{source}-{receiver}", "a station's clock or polarity is wrong")
    if bad.all():
        raise context.nothing_left("pair")
    return stacks.isel(pair=~bad)


def _run_jobs(context: Context, title: str, jobs: Sequence["Job"]) -> Iterator[Result]:
    from lithoscope.adjoint.solver import UnstableError

    units = [Unit(f"{number} in {title}", (job,)) for number, job in enumerate(jobs, 1)]
    done = 0
    for unit, result in context.map_units(_simulate, units, "batch"):
        if unit is not units[done]:
            break
        if "unstable" in result:
            raise UnstableError(f"adjoint: in {title}, {result['unstable']}")
        done += 1
        yield result
    if done < len(units):
        # A misfit that lacks a batch cannot be compared with the others.
        reasons = (omission.reason for omission in context.notes.omissions if omission.name == units[done].name)
        raise StageError(f"adjoint: batch {units[done].name} failed: {next(reasons, 'no result')}")


def _simulate(job: "Job", _: Notes) -> Result:
    from lithoscope.adjoint.batches import run_job
    from lithoscope.adjoint.solver import UnstableError

    try:
        return run_job(job)
    except UnstableError as error:
        return {"unstable": str(error)}


def _design(problem: "Problem") -> dict[str, object]:
    """What the report says of the meshes."""
    layout, distances = problem.layout, problem.network.distances
    errors = np.abs(problem.map_distances() / np.maximum(distances, 1e-9) - 1)
    domains = [
        {
            "centre": domain.centre,
            "elements": [axis.count for axis in domain.mesh.axes],
            "sources": sum(int(batch.lanes.max()) + 1 for batch in domain.batches),
            "pairs": sum(batch.pairs.size for batch in domain.batches),
            "projection_error": float(max(errors[batch.pairs].max() for batch in domain.batches)),
            "memory": domain.memory,
        }
        for domain in layout.domains
    ]
    sizes = {"element_size": layout.element_size, "smoothing": layout.smoothing, "bottom": problem.bottom}
    return sizes | {"bands": problem.options.bands, "domains": domains}


def cost(results: Results) -> Cost | None:
    """Until there is a starting model, a usual crust stands in for it."""
    from lithoscope.adjoint.layout import seconds_needed
    from lithoscope.adjoint.problem import bytes_stored
    from lithoscope.formats.start_model import StartModel
    from lithoscope.layered.column import make_column
    from lithoscope.study.adjoint_refining import plan_for
    from lithoscope.study.adjoint_start import starting_model

    known = _known_network(results)
    if known is None:
        return None
    (names, network), options = known, options_of(results.settings)
    usual = make_column(np.array([0, 2, 36, 38, 200.0]), np.array([2.6, 3.3, 3.85, 4.45, 4.5]))
    start = StartModel("a usual crust", lambda longitude, latitude: usual)
    if results.inputs["start_model"] or results.made("model", "model.nc"):
        start = starting_model(results, names, network, Notes())
    waves, layout = plan_for(start, network, options)
    if not layout.domains:
        return None
    sources = sum(int(batch.lanes.max()) + 1 for domain in layout.domains for batch in domain.batches)
    work = (
        f"{counted(options.iterations, 'iteration')} of {counted(sources, 'source')} on "
        f"{counted(sum(domain.mesh.elements for domain in layout.domains), 'element')} of {layout.element_size:g} km, "
        f"in {counted(len(layout.domains), 'domain')}"
    )
    memory = max(domain.memory for domain in layout.domains)
    return Cost(seconds_needed(layout, options), memory, bytes_stored(network, waves, layout, options), work)


def _known_network(results: Results) -> tuple[Array, Network] | None:
    from lithoscope.formats.correlations import assemble_stacks
    from lithoscope.study.adjoint_refining import network_of
    from lithoscope.study.archive import Archive
    from lithoscope.study.given import given_stacks

    if results.made("correlate", _STACKS):
        return network_of(read_netcdf(results.path(_STACKS)))
    if results.inputs["correlations"]:
        # Reading files takes no units, and so no runner.
        stacks = assemble_stacks(given_stacks(Context("adjoint", results, {}, cast(UnitRunner, None))), Notes())
        return network_of(stacks["ZZ"]) if "ZZ" in stacks else None
    places = Archive(results).places if results.ran("index") else {}
    if len(places) < 2:
        return None
    longitude, latitude = np.array(list(places.values())).T
    return np.array(list(places)), Network.of_all_pairs(seamless_longitudes(longitude), latitude)


def section(results: Results) -> Section:
    from lithoscope.report.adjoint import adjoint_section

    kernels = results.path("adjoint_kernels.nc")
    return adjoint_section(
        pd.read_csv(results.path("adjoint_history.csv")),
        read_product(results.path("adjoint_windows.csv")),
        read_netcdf(results.internal("adjoint", "waveforms.nc")),
        read_netcdf(results.path("adjoint_model.nc")),
        read_netcdf(kernels) if results.made("adjoint", kernels.name) else None,
    )


STAGE = Stage(
    "adjoint",
    version=2,
    applies=lambda settings, earlier: settings.adjoint is not None and "correlate" in earlier,
    run=run,
    inputs=("start_model", "topography"),
    needs=("correlate", "model"),
    needs_only=lambda settings: ("correlate",) if settings.inputs.start_model else None,
    tables=("dispersion", "invert", "model"),
    section=section,
    cost=cost,
)
