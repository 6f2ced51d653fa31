"""The stage ``maps``, for paths: which are mapped, and their ray and eikonal maps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import unit_vectors
from lithoscope.core.grid import Grid
from lithoscope.core.notes import Notes
from lithoscope.formats.measurements import PATH_ENDS, read_paths
from lithoscope.study.given import given_paths
from lithoscope.study.settings.maps import Maps
from lithoscope.study.stage import Context, counted
from lithoscope.study.store import Result
from lithoscope.study.units import Unit
from lithoscope.tomography.eikonal import eikonal_map
from lithoscope.tomography.ray_maps import RayOptions, invert_paths
from lithoscope.tomography.rays import Rays, trace_paths

# Results by quantity and period.
ByPeriod = dict[tuple[str, float], Result]

_OUTLIER = "residual against the map"
_SWAPPED = "longitude and latitude look swapped at one end; swap them back"
_FEW_PATHS = 10


def gather_paths(context: Context) -> pd.DataFrame:
    """The user's paths and those that were measured, rejected ones too. Empty if the study has none."""
    tables = [_without_swapped(table) for table in given_paths(context)]
    for table in tables:
        for reason, count in table.rejected[table.rejected != ""].value_counts().items():
            context.notes.leave_out("measurement", "in inputs.paths", reason, count)
    if context.results.ran("dispersion"):
        tables.append(read_paths(context.results.internal("dispersion", "paths.csv"), Notes()))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _without_swapped(paths: pd.DataFrame) -> pd.DataFrame:
    """Reject paths with an end far outside the array that would lie inside it, were its coordinates swapped."""
    ends = paths[PATH_ENDS].to_numpy(float).reshape(-1, 2)
    if not ends.size:
        return paths
    places = unit_vectors(*ends.T)
    centre = np.median(places, axis=0)
    away, swapped = (np.linalg.norm(x - centre, axis=1) for x in (places, unit_vectors(*ends.T[::-1])))
    radius = np.quantile(away, 0.75)
    wrong = ((away > 6 * radius) & (swapped < 2 * radius)).reshape(-1, 2).any(axis=1)
    return paths.assign(rejected=paths.rejected.mask(wrong & (paths.rejected == ""), _SWAPPED))


def at_mapped_periods(paths: pd.DataFrame, settings: Maps, notes: Notes) -> pd.DataFrame:
    """The kept paths at the periods that are to be mapped."""
    paths = paths[paths.rejected == ""]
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


def ray_maps(context: Context, paths: pd.DataFrame, usable: pd.DataFrame, grid: Grid) -> ByPeriod:
    """Map the ``usable`` rows of ``paths``, and write their residuals and rejections into ``paths``."""
    settings = context.settings.maps
    ray_of_row = usable.groupby(PATH_ENDS).ngroup().to_numpy()
    ends = usable[PATH_ENDS].to_numpy(float)[np.unique(ray_of_row, return_index=True)[1]]
    rays = trace_paths(grid, ends, settings.anisotropy)
    shared = RayOptions(
        settings.smoothing,
        settings.smoothing_length,
        settings.damping,
        settings.max_residual,
        settings.max_resolution,
        settings.checker_size,
    )
    groups, units = {}, []
    for (quantity, period), rows in usable.assign(ray=ray_of_row).groupby(["quantity", "period_s"]):
        group = quantity.endswith("group")
        options = replace(shared, max_residual=(group and settings.max_group_residual) or settings.max_residual)
        chosen, data = rows.ray.to_numpy(), (rows.velocity_km_s.to_numpy(), rows.sigma_km_s.to_numpy(), period, group)
        known_by = ends[chosen], data, options, grid, rays.mesh, rays.azimuthal_mesh, rays.separation
        units.append(Unit(f"{quantity} at {period:g} s", (rays, chosen, *data, options), known_by))
        groups[units[-1].name] = (quantity, float(period)), rows.index
    results = {}
    paths["residual_s"] = np.nan
    for unit, result in context.map_units(_ray_map, units, "map"):
        key, index = groups[unit.name]
        results[key] = result
        paths.loc[index, "residual_s"] = result["residual"].round(4)
        paths.loc[index[~result["kept"]], "rejected"] = _OUTLIER
        if not result["kept"].all():
            context.notes.leave_out("measurement", unit.name, _OUTLIER, int(np.sum(~result["kept"])))
        if np.isnan(result["velocity"]).all():
            context.notes.leave_out("map", unit.name, "no node is resolved; raise maps.max_resolution")
    _warn(results, ends, context.notes)
    return results


def _ray_map(
    rays: Rays, rows: Array, velocities: Array, sigmas: Array, period: float, group: bool, options: RayOptions, _: Notes
) -> Result:
    return invert_paths(rays.of(rows), velocities, sigmas, period, group, options)


def _warn(results: ByPeriod, ends: Array, notes: Notes) -> None:
    if repeats := sum(result["repeats"] for result in results.values()):
        notes.warn(f"{counted(repeats, 'measurement')} repeat a path at its period; each path's median is mapped")
    few = sorted({period for (_, period), result in results.items() if result["kept"].sum() < _FEW_PATHS})
    if few:
        periods = ", ".join(f"{period:g}" for period in few)
        notes.warn(f"maps at {periods} s have under {_FEW_PATHS} paths, so they show little but a mean")
    stations = np.unique(np.round(unit_vectors(*ends.reshape(-1, 2).T), 9), axis=0)
    if len(stations) > 3:
        spread = np.linalg.svd(stations - stations.mean(axis=0), compute_uv=False)
        if spread[1] < 0.05 * spread[0]:
            notes.warn("the stations lie on a line, so the maps show a strip along it, and no anisotropy")


def eikonal_maps(context: Context, usable: pd.DataFrame, grid: Grid) -> ByPeriod:
    """Eikonal maps of the phase velocities that the ray maps kept."""
    settings = context.settings.maps
    needed = "eikonal" in (settings.method, settings.errors)
    phases = usable[usable.quantity.str.endswith("phase") & (usable.rejected == "")]
    if not (needed or settings.eikonal):
        return {}
    keys, units = {}, []
    for (quantity, period), rows in phases.groupby(["quantity", "period_s"]):
        if needed or pd.concat([rows.source, rows.receiver]).nunique() > _FEW_PATHS:
            data = rows[PATH_ENDS].to_numpy(float), rows.velocity_km_s.to_numpy(), period, settings.anisotropy
            units.append(Unit(f"{quantity} at {period:g} s", (grid, *data)))
            keys[units[-1].name] = quantity, float(period)
    results = {keys[unit.name]: result for unit, result in context.map_units(_eikonal_map, units, "eikonal map")}
    if needed and len(results) < len(units):
        missing = counted(len(units) - len(results), "map")
        context.notes.warn(f"{missing} cannot be made by eikonal tomography; there the ray map and its errors stand")
    return results


def _eikonal_map(grid: Grid, ends: Array, velocities: Array, period: float, anisotropy: bool, _: Notes) -> Result:
    result = eikonal_map(grid, ends, velocities, period, anisotropy)
    if result is None:
        raise InputError("too few stations surround any node")
    return result
