"""The stage ``curves``: a local curve at each node of the maps and at each station, and the user's own."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.grid import Grid
from lithoscope.core.notes import Notes
from lithoscope.core.quantities import VELOCITIES
from lithoscope.formats.measurements import CURVE_COLUMNS, latitude_column, longitude_column, read_curves, site_names
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.formats.tables import Column, read_table, write_table
from lithoscope.study.given import given_curves
from lithoscope.study.stage import Context, Stage, counted
from lithoscope.study.stages.maps import PLACES
from lithoscope.tomography.merging import at_stations

_PLACE = ["site", "longitude", "latitude"]
# A node that fewer paths cross at its best period only borders the array, and is not worth an inversion.
_LEAST_DENSITY = 1.0


def run(context: Context) -> str:
    results = context.results
    tables = given_curves(context)
    if results.ran("ellipticity") and _has_rows(results.path("ellipticity.csv")):
        tables.append(read_curves(results.path("ellipticity.csv"), context.notes))
    if results.ran("maps") and results.path("maps.nc").exists():
        maps = read_netcdf(results.path("maps.nc"))
        stations = _stations(context, tables)
        mapped = pd.concat([_at_nodes(maps, context.notes), _at_stations(context, maps, stations)], ignore_index=True)
        fewest = context.settings.curves.min_periods
        short = mapped.groupby("site").period_s.transform("nunique") < fewest
        for site in mapped.site[short].unique():
            context.notes.leave_out("site", site, f"under {fewest} periods are mapped there; lower curves.min_periods")
        if short.all():
            context.notes.warn(f"no place has maps at {fewest} periods, so the maps give no curves")
        tables.append(mapped[~short].round({"value": 5, "sigma": 6}))
    tables = [table for table in tables if len(table)]
    if not tables:
        if context.files("curves"):
            raise context.nothing_left("curve")
        return "no curves"
    curves = pd.concat(tables, ignore_index=True)[[column.name for column in CURVE_COLUMNS]]
    curves = curves.sort_values("site", key=lambda names: pd.factorize(names)[0], kind="stable")
    write_table(context.product("curves.csv"), curves)
    return f"{counted(len(curves), 'value')} at {counted(curves.site.nunique(), 'site')}"


def _has_rows(path: Path) -> bool:
    if not path.exists():
        return False
    with path.open("rb") as file:
        return bool(file.readline() and file.readline())


def _stations(context: Context, curves: list[pd.DataFrame]) -> pd.DataFrame:
    """The stations of the maps, and every other that has H/V or a receiver function but no dispersion of its own."""
    results = context.results
    tables = [table[table.quantity == "hv"][_PLACE] for table in curves]
    if results.ran("receiver") and _has_rows(results.path("receiver_functions.csv")):
        columns = Column("site", text=True), longitude_column("longitude"), latitude_column("latitude")
        tables.append(read_table(results.path("receiver_functions.csv"), columns))
    mapped = read_netcdf(results.internal("maps", PLACES)).to_dataframe().rename_axis("site").reset_index()
    # The name of a place is left to nodes.
    unnamed = mapped.site == site_names(mapped.longitude, mapped.latitude)
    mapped["site"] = mapped.site.mask(unnamed, "station_" + mapped.site)
    stations = pd.concat([*tables, mapped]).drop_duplicates("site").sort_values("site")
    served = {site for table in curves for site in table.site[table.quantity != "hv"]}
    return stations[~stations.site.isin(served)]


def _at_nodes(maps: xr.Dataset, notes: Notes) -> pd.DataFrame:
    tables = [
        xr.Dataset({"value": maps[quantity], "sigma": maps[f"{quantity}_sigma"]})
        .assign(worthwhile=_worthwhile(maps))
        .to_dataframe()
        .dropna()
        .reset_index()
        .assign(quantity=quantity)
        for quantity in VELOCITIES
        if quantity in maps
    ]
    curves = pd.concat(tables, ignore_index=True).rename(columns={"period": "period_s"})
    curves["site"] = site_names(curves.longitude, curves.latitude)
    for site in curves.site[~curves.worthwhile].unique():
        notes.leave_out("node", site, "it only borders the paths, or crowds its neighbours towards the pole")
    return curves[curves.worthwhile].sort_values(["latitude", "longitude", "quantity", "period_s"])


def _worthwhile(maps: xr.Dataset) -> xr.DataArray:
    best = xr.zeros_like(maps.latitude * maps.longitude)
    for quantity in VELOCITIES:
        for name in (f"{quantity}_density", f"{quantity}_earthquake_count"):
            best = np.maximum(best, maps[name].fillna(0).max("period")) if name in maps else best
    # Towards a pole, every second node of a row is taken, then every third.
    stride = np.floor(1 / np.maximum(np.cos(np.radians(maps.latitude)), 1e-6))
    spaced = maps.longitude.copy(data=np.arange(maps.longitude.size)) % stride == 0
    return (best >= min(_LEAST_DENSITY, float(best.max()) / 4)) & spaced


def _at_stations(context: Context, maps: xr.Dataset, stations: pd.DataFrame) -> pd.DataFrame:
    grid = Grid(maps.longitude.values, maps.latitude.values, float(maps.latitude[1] - maps.latitude[0]))
    place = stations.longitude.to_numpy(float), stations.latitude.to_numpy(float)
    tables = []
    for quantity in (quantity for quantity in VELOCITIES if quantity in maps):
        fields = maps[quantity].values, maps[f"{quantity}_sigma"].values
        for period, velocity, sigma in zip(maps.period.values, *fields, strict=True):
            found = at_stations(grid, velocity.ravel(), sigma.ravel(), *place, context.settings.curves.station_radius)
            tables.append(stations.assign(quantity=quantity, period_s=period, value=found[0], sigma=found[1]))
    curves = pd.concat(tables).dropna()
    for site in sorted(set(stations.site) - set(curves.site)):
        context.notes.leave_out("station's dispersion", site, "no mapped node lies within two cells of it")
    return curves.sort_values(["site", "quantity", "period_s"])


STAGE = Stage(
    "curves",
    version=2,
    applies=lambda settings, earlier: bool({"maps", "ellipticity"} & earlier or settings.inputs.curves),
    run=run,
    inputs=("curves",),
    needs=("index", "ellipticity", "receiver", "maps"),
)
