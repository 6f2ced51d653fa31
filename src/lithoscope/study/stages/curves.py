"""The stage ``curves``: a local curve at each node of the maps, and the user's own."""

import pandas as pd
import xarray as xr

from lithoscope.core.quantities import VELOCITIES
from lithoscope.formats.measurements import CURVE_COLUMNS, site_names
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.formats.tables import write_table
from lithoscope.study.given import given_curves
from lithoscope.study.stage import Context, Stage, counted


def run(context: Context) -> str:
    tables = given_curves(context)
    if context.results.ran("maps"):
        curves = _at_nodes(read_netcdf(context.results.path("maps.nc")))
        fewest = context.settings.curves.min_periods
        short = curves.groupby("site").period_s.transform("nunique") < fewest
        for site in curves.site[short].unique():
            context.notes.leave_out("node", site, f"under {fewest} periods are mapped there; lower curves.min_periods")
        tables.append(curves[~short])
    curves = pd.concat(tables)[[column.name for column in CURVE_COLUMNS]]
    if curves.empty:
        raise context.nothing_left("curve")
    write_table(context.product("curves.csv"), curves)
    return f"{counted(len(curves), 'value')} at {counted(curves.site.nunique(), 'site')}"


def _at_nodes(maps: xr.Dataset) -> pd.DataFrame:
    tables = [
        xr.Dataset({"value": maps[quantity], "sigma": maps[f"{quantity}_sigma"]})
        .to_dataframe()
        .dropna()
        .reset_index()
        .assign(quantity=quantity)
        for quantity in VELOCITIES
        if quantity in maps
    ]
    curves = pd.concat(tables, ignore_index=True).rename(columns={"period": "period_s"})
    curves = curves.round({"value": 5, "sigma": 6}).assign(site=site_names(curves.longitude, curves.latitude))
    return curves.sort_values(["latitude", "longitude", "quantity", "period_s"])


STAGE = Stage(
    "curves",
    version=1,
    applies=lambda settings, earlier: "maps" in earlier or bool(settings.inputs.curves),
    run=run,
    inputs=("curves",),
    needs=("maps",),
)
