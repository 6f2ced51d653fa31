"""The stage ``model``: the sites' profiles as one volume."""

import numpy as np
import xarray as xr

from lithoscope.core import sections
from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import KM_PER_DEGREE, seamless_longitudes
from lithoscope.core.grid import Grid, round_spacing, typical_separation
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.report.blocks import Section
from lithoscope.study.migration import migration_through
from lithoscope.study.stage import Context, Results, Stage

_MOST_NODES = 250_000


def run(context: Context) -> str:
    from lithoscope.inversion.volume import grid_sites
    from lithoscope.inversion.volume_products import add_products

    if not context.results.made("invert", "sites.nc"):
        return "no model, since no site was inverted"
    settings = context.settings.model
    sites = read_netcdf(context.results.path("sites.nc"))
    if any(bottom > sites.depth[-1] for _, bottom in settings.depth_ranges):
        raise InputError(f"model.depth_ranges reaches below the profiles; keep it above {float(sites.depth[-1]):g} km")
    longitude, latitude = seamless_longitudes(sites.longitude.values), sites.latitude.values
    separation = typical_separation(longitude, latitude) or 0.5 * KM_PER_DEGREE
    grid = _grid(longitude, latitude, separation, settings.spacing)
    model = grid_sites(sites, grid, separation, settings.reach, settings.method)
    add_products(model, settings.depth_ranges, settings.melt_reference)
    write_netcdf(context.product("model.nc"), model, "Shear-velocity model", context.provenance)

    for number, ends in enumerate(settings.sections or _crossing_lines(model), 1):
        cut = sections.section(model, ends[:2], ends[2:])
        if cut.vs.isnull().all():
            context.notes.leave_out("section", str(list(ends)), "it misses the model; mend model.sections")
        else:
            write_netcdf(context.product(f"sections/section_{number}.nc"), cut, "A section", context.provenance)
    return f"{grid.shape[1]} × {grid.shape[0]} nodes at {grid.spacing:g}°, to {float(model.depth[-1]):g} km"


def _grid(longitude: Array, latitude: Array, separation: float, spacing: float | None) -> Grid:
    """The sites' own lattice if they lie on one, so that the model shows them as they are."""
    steps = np.concatenate([np.diff(np.unique(values.round(6))) for values in (longitude, latitude)])
    step = round(float(steps.min()), 6) if steps.size else 0.5
    on_lattice = np.allclose(steps / step, np.round(steps / step), atol=1e-3) and step * KM_PER_DEGREE > separation / 8
    chosen = spacing or (step if on_lattice else round_spacing(separation / KM_PER_DEGREE / 2))
    nodes = (np.ptp(longitude) / chosen + 2) * (np.ptp(latitude) / chosen + 2)
    if nodes > _MOST_NODES:
        raise InputError(
            f"a {chosen:g}° grid has {nodes:,.0f} nodes, and the limit is {_MOST_NODES:,}; raise model.spacing"
        )
    if spacing or not on_lattice:
        return Grid.around(longitude, latitude, chosen)
    east, north = (np.round(np.arange(x.min(), x.max() + step / 2, step), 6) for x in (longitude, latitude))
    return Grid(east, north, step)


def _crossing_lines(model: xr.Dataset) -> list[tuple[float, float, float, float]]:
    """The ends of the row and of the column of nodes that have the most values."""
    covered = model.moho_depth.notnull()
    lines = []
    for along, across in (("longitude", "latitude"), ("latitude", "longitude")):
        counts = covered.sum(along).values
        fullest = np.flatnonzero(counts == counts.max())
        line = covered.isel({across: fullest[fullest.size // 2]})
        first, last = (line.isel({along: index}) for index in np.flatnonzero(line.values)[[0, -1]])
        if counts.max() > 1:
            lines.append((float(first.longitude), float(first.latitude), float(last.longitude), float(last.latitude)))
    return lines


def section(results: Results) -> Section:
    from lithoscope.report.model import model_section

    products = results.records["model"].products
    if "model.nc" not in products:
        return Section("Model", ["No site was inverted, so there is no model."])
    cuts = [read_netcdf(results.path(name)) for name in products if name.startswith("sections/")]
    reference = [read_netcdf(file.path) for file in results.inputs["reference_model"][:1]]
    model = read_netcdf(results.path("model.nc"))
    own = model_section(model, cuts, *reference)
    return Section(own.title, [*own.blocks, *migration_through(model, results)])


STAGE = Stage(
    "model", version=2, applies=lambda _, earlier: "invert" in earlier, run=run, needs=("invert",), section=section
)
