"""The stage ``maps``: a map of each quantity at each period, from paths and from earthquakes."""

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.grid import Grid
from lithoscope.core.quantities import label
from lithoscope.formats.measurements import PATH_ENDS
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.formats.tables import write_table
from lithoscope.report.blocks import Section
from lithoscope.study.archive import Archive
from lithoscope.study.earthquake_maps import choose_records, earthquake_maps, earthquake_periods
from lithoscope.study.events import has_events
from lithoscope.study.path_maps import ByPeriod, at_mapped_periods, eikonal_maps, gather_paths, ray_maps
from lithoscope.study.settings.maps import Maps
from lithoscope.study.stage import Context, Cost, Results, Stage, commonest_reason, counted
from lithoscope.study.store import Result
from lithoscope.tomography.fields import FIELDS, PATTERNS
from lithoscope.tomography.merging import earthquake_share, merge
from lithoscope.tomography.mesh import grid_for

PLACES = "places.nc"
_PLANES = ("period", "latitude", "longitude")
_HISTOGRAM_BINS = 41
_USUAL_MAPS, _BYTES_OF_A_PATH, _SECONDS_OF_A_PATH = 40, 80, 3e-4


def run(context: Context) -> str:
    settings = context.settings.maps
    paths, records = gather_paths(context), choose_records(context)
    usable = at_mapped_periods(paths, settings, context.notes) if len(paths) else paths
    named = [(x.station, x.longitude, x.latitude) for requests in records.values() for x in requests]
    for end in ("source", "receiver") if len(usable) else ():
        named += usable[[end, f"{end}_longitude", f"{end}_latitude"]].drop_duplicates().to_numpy().tolist()
    stations = pd.DataFrame(named, columns=["station", "longitude", "latitude"]).drop_duplicates()
    rays: ByPeriod = {}
    eikonal: ByPeriod = {}
    earthquakes: ByPeriod = {}
    if len(stations):
        ends = usable[PATH_ENDS].to_numpy(float) if len(usable) else None
        grid = grid_for(stations.longitude.to_numpy(), stations.latitude.to_numpy(), settings.spacing, ends)
    if len(usable):
        rays = ray_maps(context, paths, usable, grid)
        eikonal = eikonal_maps(context, paths.loc[usable.index], grid)
    periods = earthquake_periods(settings, [period for quantity, period in rays if quantity == "rayleigh_phase"])
    if records and periods.size:
        earthquakes = earthquake_maps(context, records, periods, grid)
        if not earthquakes:
            context.notes.warn(f"the earthquakes give no map. {commonest_reason(context.notes)}".strip())
    if not (rays or earthquakes):
        if len(paths) or not has_events(context.settings):
            raise context.nothing_left("map" if len(usable) else "path")
        return "no maps"

    maps = _dataset(_combined(rays, eikonal, earthquakes, settings), grid, FIELDS)
    write_netcdf(context.product("maps.nc"), maps, "Surface-wave velocity maps", context.provenance)
    places = stations.drop_duplicates("station").set_index("station").sort_index().to_xarray()
    write_netcdf(context.internal(PLACES), places, "The stations of the maps", {})
    parts = []
    if len(paths):
        write_table(context.internal("paths.csv"), paths)
    if rays:
        write_netcdf(context.product("map_tests.nc"), _tests(rays, grid), "Tests of the ray maps", context.provenance)
        used = sum(int(result["kept"].sum()) for result in rays.values())
        parts.append(f"{counted(len(rays), 'map')} from {counted(used, 'measurement')}")
    if earthquakes:
        parts.append(f"{counted(len(earthquakes), 'map')} from {counted(len(records), 'earthquake')}")
    return f"{' and '.join(parts)}, on a {grid.spacing:g}° grid"


def _combined(rays: ByPeriod, eikonal: ByPeriod, earthquakes: ByPeriod, settings: Maps) -> dict[str, ByPeriod]:
    """The maps that go on to curves, under no name, and those of each method that differ from them."""
    noise = dict(rays)
    for key, result in eikonal.items():
        if settings.method == "eikonal":
            noise[key] = result | {"density": rays[key]["density"]}
        elif settings.errors == "eikonal":
            noise[key] = rays[key] | {"sigma": _eikonal_errors(rays[key], result)}
    chosen = earthquakes | noise
    both = noise.keys() & earthquakes.keys()
    for key in both:
        chosen[key] = noise[key] | merge(noise[key], earthquakes[key], earthquake_share(key[1], settings.crossover))
    return {
        "": chosen,
        "eikonal": eikonal,
        "rays": {key: rays[key] for key in eikonal if settings.method == "eikonal"},
        "noise": {key: noise[key] for key in sorted(both)},
        "earthquake": earthquakes,
    }


def _eikonal_errors(rays: Result, eikonal: Result) -> np.ndarray:
    """As in Guo et al. (2015): twice the mean where eikonal tomography has no value."""
    sigma = np.nan_to_num(eikonal["sigma"], nan=2 * np.nanmean(eikonal["sigma"]))
    return np.where(np.isnan(rays["velocity"]), np.nan, sigma)


def _dataset(methods: dict[str, ByPeriod], grid: Grid, described: dict[str, tuple[str, str]]) -> xr.Dataset:
    periods = sorted({period for _, period in methods[""]})
    variables = {}
    for method, results in methods.items():
        for (quantity, period), result in sorted(results.items()):
            for field in (field for field in described if field in result):
                name = "_".join(filter(None, (quantity, method, "" if field == "velocity" else field)))
                if name not in variables:
                    words, unit = described[field]
                    title = label(quantity) + (f" ({method})" if method else "") + f": {words}" * (field != "velocity")
                    empty = np.full((len(periods), *grid.shape), np.nan)
                    variables[name] = _PLANES, empty, {"long_name": title, "units": unit}
                variables[name][1][periods.index(period)] = result[field].reshape(grid.shape)
    return xr.Dataset(variables, {"period": periods, "latitude": grid.latitude, "longitude": grid.longitude})


def _tests(rays: ByPeriod, grid: Grid) -> xr.Dataset:
    """The test patterns, the trials of cross-validation, and the residuals before and after."""
    rows: dict[str, list[xr.Dataset]] = {}
    for (quantity, period), result in sorted(rays.items()):
        first, kept = result["first_residual"], result["kept"]
        edges = np.linspace(-1, 1, _HISTOGRAM_BINS + 1) * max(np.quantile(np.abs(first), 0.95), 0.01) * 1.2
        figures = {
            "paths": ((), kept.sum(), "1"),
            "rejected": ((), np.sum(~kept), "1"),
            "smoothing": ((), result["smoothing"], "1"),
            "checker_size": ((), result["checker_size"], "km"),
            "rms_before": ((), np.sqrt(np.mean(first[kept] ** 2)), "s"),
            "rms_after": ((), result["rms_residual"], "s"),
            "residual": ("bin", (edges[1:] + edges[:-1]) / 2, "s"),
            "count_before": ("bin", np.histogram(first, edges)[0], "1"),
            "count_after": ("bin", np.histogram(result["residual"], edges)[0], "1"),
        }
        if len(result["trials"]):
            figures["trial_smoothing"] = "trial", result["trials"][:, 0], "1"
            figures["trial_error"] = "trial", result["trials"][:, 1], "s"
        row = {f"{quantity}_{name}": (dims, values, {"units": unit}) for name, (dims, values, unit) in figures.items()}
        rows.setdefault(quantity, []).append(xr.Dataset(row, {"period": period}))
    tables = [xr.concat(each, "period", data_vars="all") for each in rows.values()]
    return xr.merge([_dataset({"": rays}, grid, PATTERNS), *tables], join="outer", compat="no_conflicts")


def cost(results: Results) -> Cost | None:
    """For all pairs of stations at some forty periods and quantities, and for the user's paths by their files' size."""
    stations = len(Archive(results).places) if results.ran("index") else 0
    measured = bool(results.inputs["waveforms"] or results.inputs["correlations"])
    pairs = max(stations * (stations - 1) // 2, len(results.inputs["correlations"])) * measured
    given = sum(file.path.stat().st_size for file in results.inputs["paths"] if file.digest) // _BYTES_OF_A_PATH
    paths, maps = _USUAL_MAPS * pairs + given, _USUAL_MAPS if measured else 1
    seconds = 0.2 * maps + _SECONDS_OF_A_PATH * paths + 0.02 * len(results.inputs["event_waveforms"])
    return Cost(seconds, 3e8 + 4e3 * paths / maps + 500 * paths, 150 * paths, f"up to {counted(paths, 'measurement')}")


def section(results: Results) -> Section:
    from lithoscope.report.maps import maps_section

    if not results.path("maps.nc").exists():
        return Section("Maps", ["The study has too few stations or sound earthquakes for a map."])
    tests = read_netcdf(results.path("map_tests.nc")) if results.path("map_tests.nc").exists() else xr.Dataset()
    return maps_section(read_netcdf(results.path("maps.nc")), tests, read_netcdf(results.internal("maps", PLACES)))


STAGE = Stage(
    "maps",
    version=5,
    applies=lambda settings, earlier: (
        "dispersion" in earlier or bool(settings.inputs.paths) or (settings.maps.earthquakes and has_events(settings))
    ),
    run=run,
    inputs=("paths",),
    needs=("index", "orient", "dispersion"),
    section=section,
    cost=cost,
)
