"""``receiver_functions.csv``: stacks, by site, Gaussian and slowness."""

from pathlib import Path

import pandas as pd

from lithoscope.body.moveout import SLOWNESS_LIMITS
from lithoscope.core.notes import Notes
from lithoscope.formats.measurements import latitude_column, longitude_column, site_names
from lithoscope.formats.receiver_functions import SLOWNESS_CURE
from lithoscope.formats.tables import Column, read_table, refuse

_UNSTATED_SIGMA = 0.03
RECEIVER_COLUMNS = (
    Column("site", ("station",), text=True, required=False),
    longitude_column("longitude", "lon", "long"),
    latitude_column("latitude", "lat"),
    Column("time_s", ("time",), unit="s"),
    Column("value", ("amplitude",)),
    Column(
        "sigma", ("uncertainty", "error"), required=False, rule=lambda v: v > 0, cure="it must be positive, or empty"
    ),
    Column(
        "slowness_s_km",
        ("slowness", "ray_parameter"),
        unit="s/km",
        rule=lambda values: values.between(*SLOWNESS_LIMITS),
        cure=f"{SLOWNESS_CURE}, so divide s/degree by 111.195",
    ),
    Column("gaussian", rule=lambda values: values > 0, cure="the a of exp(-ω²/4a²) is positive"),
)
# The rows of one trace in the table share these.
TRACE_KEY = ["site", "gaussian", "slowness_s_km"]


def read_receiver_table(path: Path, notes: Notes) -> pd.DataFrame:
    """A table with every column of ``receiver_functions.csv``, in order of trace and time."""
    table = read_table(path, RECEIVER_COLUMNS)
    empty = table.drop(columns=["site", "sigma"]).isna()
    for line, row in empty[empty.any(axis=1)].iterrows():
        notes.leave_out("row", f"{path.name}, line {line}", f"{row.idxmax()} is empty; fill it in")
    table = table[~empty.any(axis=1)].copy()
    unnamed = table.site == ""
    table.loc[unnamed, "site"] = site_names(table.longitude[unnamed], table.latitude[unnamed])
    repeated = table.duplicated([*TRACE_KEY, "time_s"])
    refuse(path, table.time_s, repeated, "that site, Gaussian and slowness have it already; stack them first")
    if table.sigma.isna().any():
        notes.warn(f"{path.name}: {table.sigma.isna().sum()} values have no sigma, and are given {_UNSTATED_SIGMA}")
    return table.fillna({"sigma": _UNSTATED_SIGMA}).sort_values([*TRACE_KEY, "time_s"], ignore_index=True)
