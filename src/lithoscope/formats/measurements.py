"""The tables of paths and of local curves."""

from pathlib import Path

import numpy as np
import pandas as pd

from lithoscope.core.geodesy import geodesic
from lithoscope.core.notes import Notes
from lithoscope.core.quantities import QUANTITIES, VELOCITIES
from lithoscope.formats.tables import Column, plain_name, read_table, refuse

PATH_ENDS = ["source_longitude", "source_latitude", "receiver_longitude", "receiver_latitude"]


def longitude_column(name: str, *other_names: str) -> Column:
    """A required column of longitudes."""
    cure = "longitudes lie between -180 and 360 degrees"
    return Column(name, other_names, rule=lambda values: values.between(-180, 360), cure=cure)


def latitude_column(name: str, *other_names: str) -> Column:
    """A required column of latitudes."""
    cure = "latitudes lie between -90 and 90 degrees, so longitude and latitude may be swapped"
    return Column(name, other_names, rule=lambda values: values.between(-90, 90), cure=cure)


def _plain_names(values: pd.Series) -> pd.Series:
    return values.map({name: plain_name(name) for name in values.unique()})


def _quantity_column(allowed: tuple[str, ...]) -> Column:
    cure = f"it must be one of {', '.join(allowed)}"
    return Column("quantity", text=True, rule=lambda values: _plain_names(values).isin(allowed), cure=cure)


_PERIOD = Column("period_s", ("period",), rule=lambda values: values > 0, cure="periods must be positive")

PATH_COLUMNS = (
    Column("source", text=True, required=False),
    Column("receiver", text=True, required=False),
    longitude_column("source_longitude", "source_lon", "lon1", "evlo"),
    latitude_column("source_latitude", "source_lat", "lat1", "evla"),
    longitude_column("receiver_longitude", "receiver_lon", "lon2", "stlo"),
    latitude_column("receiver_latitude", "receiver_lat", "lat2", "stla"),
    Column("distance_km", ("distance",), required=False),
    _quantity_column(VELOCITIES),
    _PERIOD,
    Column("velocity_km_s", ("velocity",)),
    Column("sigma_km_s", ("sigma",), required=False),
    Column("snr", required=False),
    Column("rejected", text=True, required=False),
)
CURVE_COLUMNS = (
    Column("site", ("station",), text=True, required=False),
    longitude_column("longitude", "lon", "long"),
    latitude_column("latitude", "lat"),
    _quantity_column((*QUANTITIES, "zh")),
    _PERIOD,
    Column("value"),
    Column("sigma", ("uncertainty", "error")),
)
_FASTEST_WAVE = 12.0


def read_paths(path: Path, notes: Notes) -> pd.DataFrame:
    """A table of path velocities with every column of ``paths.csv``. Distances come from the coordinates."""
    table = _complete_rows(path, read_table(path, PATH_COLUMNS), [*PATH_ENDS, "period_s"], notes)
    kept = table.rejected == ""
    _check_velocities(path, table.velocity_km_s[kept])
    table["distance_km"] = geodesic(*(table[name] for name in PATH_ENDS))[0]
    for end in ("source", "receiver"):
        unnamed = table[end] == ""
        table.loc[unnamed, end] = site_names(table[f"{end}_longitude"][unnamed], table[f"{end}_latitude"][unnamed])
    table.loc[kept & table.velocity_km_s.isna(), "rejected"] = "no velocity given"
    table.loc[kept & (table.distance_km < 1e-3), "rejected"] = "both ends at one place"
    return table.reset_index(drop=True)


def read_curves(path: Path, notes: Notes) -> pd.DataFrame:
    """A table of local curves with every column of ``curves.csv``. Z/H becomes H/V."""
    table = _complete_rows(path, read_table(path, CURVE_COLUMNS), ["longitude", "latitude", "period_s", "value"], notes)
    _check_velocities(path, table.value[table.quantity.isin(VELOCITIES)])
    inverse = table.quantity == "zh"
    table.loc[inverse, "sigma"] /= table.value[inverse] ** 2
    table.loc[inverse, "value"] = 1 / table.value[inverse]
    table.loc[inverse, "quantity"] = "hv"
    unnamed = table.site == ""
    table.loc[unnamed, "site"] = site_names(table.longitude[unnamed], table.latitude[unnamed])
    first = table.groupby("site")[["longitude", "latitude"]].transform("first")
    moved = geodesic(table.longitude, table.latitude, first.longitude, first.latitude)[0] > 1
    refuse(
        path,
        table.site,
        pd.Series(moved, table.index),
        "it stood elsewhere on an earlier line; name each place",
    )
    usable = (table.sigma > 0) & np.isfinite(table.value)
    for site, count in table.site[~usable].value_counts(sort=False).items():
        notes.leave_out("value", f"{path.name}, site {site}", "sigma is missing, zero or negative; give one", count)
    return table[usable].reset_index(drop=True)


def site_names(longitude: pd.Series, latitude: pd.Series) -> pd.Series:
    """Names such as ``125.5E_45N``, for places that have none."""
    names = [
        f"{abs(east):.7g}{'W' if east < 0 else 'E'}_{abs(north):.7g}{'S' if north < 0 else 'N'}"
        for east, north in zip(longitude, latitude, strict=True)
    ]
    return pd.Series(names, index=longitude.index, dtype=str)


def _complete_rows(path: Path, table: pd.DataFrame, needed: list[str], notes: Notes) -> pd.DataFrame:
    table["quantity"] = _plain_names(table.quantity)
    empty = table[needed].isna().assign(quantity=table.quantity == "")
    for line, row in empty[empty.any(axis=1)].iterrows():
        notes.leave_out("row", f"{path.name}, line {line}", f"{row.idxmax()} is empty; fill it in")
    return table[~empty.any(axis=1)].copy()


def _check_velocities(path: Path, velocities: pd.Series) -> None:
    refuse(path, velocities, velocities <= 0, "velocities must be positive; leave an unknown one empty")
    refuse(path, velocities, velocities > _FASTEST_WAVE, "that looks like m/s, so divide by 1000 for km/s")
