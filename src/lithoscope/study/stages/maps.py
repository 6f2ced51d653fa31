"""The stage ``maps``: a map of each quantity at each period."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import KM_PER_DEGREE, seamless_longitudes
from lithoscope.core.grid import Grid, round_spacing, typical_separation
from lithoscope.core.notes import Notes
from lithoscope.core.quantities import label
from lithoscope.formats.measurements import PATH_ENDS, read_paths
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.formats.tables import write_table
from lithoscope.report.blocks import Section
from lithoscope.study.given import given_paths
from lithoscope.study.settings.maps import Maps
from lithoscope.study.stage import Context, Results, Stage, counted
from lithoscope.study.store import Result
from lithoscope.study.units import Unit
from lithoscope.tomography.barmin import invert_paths
from lithoscope.tomography.rays import trace_rays

_MOST_NODES = 8000
_FEW_PATHS = 10


def run(context: Context) -> str:
    settings = context.settings.maps
    tables = given_paths(context)
    if context.results.ran("dispersion"):
        tables.append(read_paths(context.results.internal("dispersion", "paths.csv"), Notes()))
    paths = pd.concat(tables, ignore_index=True)
    given = paths[: len(paths) - len(tables[-1])] if context.results.ran("dispersion") else paths
    for reason, count in given.rejected[given.rejected != ""].value_counts().items():
        context.notes.leave_out("measurement", "in inputs.paths", reason, count)
    usable = _at_mapped_periods(paths[paths.rejected == ""], settings, context.notes)
    if usable.empty:
        raise context.nothing_left("path")

    ends, ray_of_row = np.unique(usable[PATH_ENDS].to_numpy(), axis=0, return_inverse=True)
    grid = _grid(ends, settings)
    rays = trace_rays(grid, ends)
    groups = {
        f"{quantity} at {period:g} s": rows
        for (quantity, period), rows in usable.assign(ray=ray_of_row).groupby(["quantity", "period_s"])
    }
    units = []
    for name, rows in groups.items():
        data = (
            rows.ray.to_numpy(),
            rows.velocity_km_s.to_numpy(),
            rows.sigma_km_s.to_numpy(),
            grid,
            settings,
        )
        units.append(Unit(name, (rays, *data), key=(ends[data[0]], data[1:])))

    maps = xr.Dataset(
        coords={"period": np.unique(usable.period_s), "latitude": grid.latitude, "longitude": grid.longitude}
    )
    counts = []
    for unit, result in context.map_units(_map, units, "map"):
        rows = groups[unit.name]
        _add_map(maps, rows.quantity.iloc[0], rows.period_s.iloc[0], result)
        counts.append(result["kept"].sum())
        paths.loc[rows.index[~result["kept"]], "rejected"] = "residual against the map"
        if counts[-1] < len(rows):
            context.notes.leave_out("measurement", unit.name, "residual against the map", len(rows) - counts[-1])
    if not counts:
        raise context.nothing_left("map")
    if max(counts) < _FEW_PATHS:
        context.notes.warn(f"no map has more than {counted(max(counts), 'path')}, so the maps show little but a mean")
    write_table(context.internal("paths.csv"), paths)
    write_netcdf(context.product("maps.nc"), maps, "Surface-wave velocity maps", context.provenance)
    return f"{counted(len(counts), 'map')} on a {grid.spacing:g}° grid, from {counted(sum(counts), 'measurement')}"


def _at_mapped_periods(paths: pd.DataFrame, settings: Maps, notes: Notes) -> pd.DataFrame:
    counts = paths.groupby(["quantity", "period_s"]).period_s.transform("size")
    if settings.periods:
        wanted, reason = paths.period_s.isin(settings.periods), "its period is not in maps.periods"
        for period in sorted(set(settings.periods) - set(paths.period_s)):
            notes.warn(f"maps.periods names {period:g} s, at which no path is left")
    else:
        wanted = counts >= 0.1 * counts.groupby(paths.quantity).transform("max")
        reason = "its period has under a tenth of the best period's paths; name it in maps.periods to map it"
    for period, count in paths.period_s[~wanted].value_counts(sort=False).items():
        notes.leave_out("measurement", f"at {period:g} s", reason, count)
    return paths[wanted]


def _grid(ends: Array, settings: Maps) -> Grid:
    longitude, latitude = seamless_longitudes(ends[:, ::2].ravel()), ends[:, 1::2].ravel()
    spacing = settings.spacing or round_spacing(0.7 * typical_separation(longitude, latitude) / KM_PER_DEGREE)
    nodes = (np.ptp(longitude) / spacing + 4) * (np.ptp(latitude) / spacing + 4)
    if nodes > _MOST_NODES:
        raise InputError(
            f"a {spacing:g}° grid has {nodes:,.0f} nodes, and the limit is {_MOST_NODES:,}; raise maps.spacing"
        )
    return Grid.around(longitude, latitude, spacing, margin=1)


def _map(
    rays: sparse.csr_array,
    rows: Array,
    velocities: Array,
    sigmas: Array,
    grid: Grid,
    settings: Maps,
    _: Notes,
) -> Result:
    penalties = settings.smoothing, settings.smoothing_length, settings.damping
    return invert_paths(rays[rows], velocities, sigmas, grid, *penalties, settings.max_residual)._asdict()


def _add_map(maps: xr.Dataset, quantity: str, period: float, result: Result) -> None:
    fields = {
        "": ("velocity", "", "km/s"),
        "_sigma": ("sigma", ": standard deviation", "km/s"),
        "_resolution": ("resolution", ": resolution", "km"),
    }
    shape = tuple(maps.sizes[name] for name in ("period", "latitude", "longitude"))
    for suffix, (field, words, unit) in fields.items():
        if quantity + suffix not in maps:
            attributes = {"long_name": label(quantity) + words, "units": unit}
            maps[quantity + suffix] = ("period", "latitude", "longitude"), np.full(shape, np.nan), attributes
        maps[quantity + suffix].loc[period] = result[field].reshape(shape[1:])


def section(results: Results) -> Section:
    from lithoscope.report.maps import maps_section

    paths = read_paths(results.internal("maps", "paths.csv"), Notes())
    return maps_section(read_netcdf(results.path("maps.nc")), paths)


STAGE = Stage(
    "maps",
    version=1,
    applies=lambda settings, earlier: "dispersion" in earlier or bool(settings.inputs.paths),
    run=run,
    inputs=("paths",),
    needs=("dispersion",),
    section=section,
)
