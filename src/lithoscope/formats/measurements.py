"""The tables of paths and of local curves."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import geodesic
from lithoscope.core.notes import Notes
from lithoscope.core.quantities import FASTEST_WAVE, QUANTITIES, VELOCITIES
from lithoscope.formats.tables import Column, plain_name, read_table, refuse

PATH_ENDS = ["source_longitude", "source_latitude", "receiver_longitude", "receiver_latitude"]
LONGITUDE_NAMES = ("lon", "long", "lng", "longitude_deg", "lon_deg", "经度")
LATITUDE_NAMES = ("lat", "latitude_deg", "lat_deg", "纬度")
_LONGEST_PERIOD = 10_000


def longitude_column(name: str, *other_names: str) -> Column:
    """A required column of longitudes."""
    cure = "longitudes lie between -180 and 360 degrees"
    return Column(name, other_names, rule=lambda values: values.between(-180, 360), cure=cure)


def latitude_column(name: str, *other_names: str) -> Column:
    """A required column of latitudes."""
    cure = "latitudes lie between -90 and 90 degrees, so longitude and latitude may be swapped"
    return Column(name, other_names, rule=lambda values: values.between(-90, 90), cure=cure)


def _plain_names(values: pd.Series) -> pd.Series:
    # H/V and Z/H are hv and zh.
    return values.map({name: re.sub(r"^([hz])_([vh])$", r"\1\2", plain_name(name)) for name in values.unique()})


def _quantity_column(allowed: tuple[str, ...]) -> Column:
    cure = f"it must be one of {', '.join(allowed)}"
    return Column("quantity", text=True, rule=lambda values: _plain_names(values).isin(allowed), cure=cure)


PERIOD = Column(
    "period_s",
    ("period", "period_sec", "per", "periods"),
    rule=lambda values: (values > 0) & (values <= _LONGEST_PERIOD),
    cure=f"periods must be positive, and {_LONGEST_PERIOD:,} s at most",
    unit="s",
)


def _path_end(end: str, *marks: str) -> tuple[Column, Column]:
    """One end's coordinates, under names such as source_lon, lon1, lon_a and evlo."""

    def spellings(*words: str) -> list[str]:
        return [name for word in words for mark in (end, *marks) for name in (f"{mark}_{word}", f"{word}_{mark}")]

    return (
        longitude_column(f"{end}_longitude", *spellings("lon", "longitude", "long", "lng", "lo")),
        latitude_column(f"{end}_latitude", *spellings("lat", "latitude", "la")),
    )


PATH_COLUMNS = (
    Column("source", ("station1", "sta1", "src", "evtname"), text=True, required=False),
    Column("receiver", ("station2", "sta2", "rec", "staname"), text=True, required=False),
    *_path_end("source", "1", "a", "src", "ev"),
    *_path_end("receiver", "2", "b", "rec", "rcv", "st"),
    Column("distance_km", ("distance",), required=False),
    _quantity_column(VELOCITIES),
    PERIOD,
    Column("velocity_km_s", ("velocity", "vel", "speed"), unit="km/s"),
    Column("sigma_km_s", ("sigma", "uncertainty", "error", "err", "std"), required=False, unit="km/s"),
    Column("snr", required=False),
    Column("rejected", text=True, required=False),
)
CURVE_COLUMNS = (
    Column("site", ("station", "sta", "site_name", "name"), text=True, required=False),
    longitude_column("longitude", *LONGITUDE_NAMES),
    latitude_column("latitude", *LATITUDE_NAMES),
    _quantity_column((*QUANTITIES, "zh")),
    PERIOD,
    Column("value", ("velocity", "velocity_km_s", "vel", "val"), unit="km/s"),
    Column("sigma", ("uncertainty", "error", "err", "std", "sigma_km_s"), unit="km/s"),
)
# How R, pandas and spreadsheets write an empty reason.
_NOT_REJECTED = ("na", "nan", "n/a", "none", "null", "-", "0", "no", "false")


def read_paths(path: Path, notes: Notes) -> pd.DataFrame:
    """A table of path velocities with every column of ``paths.csv``. Distances come from the coordinates."""
    # Stated distances only check the coordinates, so one that is no number does no harm.
    stated = Column("distance_km", text=True, required=False)
    table = read_table(path, [stated if column.name == stated.name else column for column in PATH_COLUMNS])
    table["distance_km"] = pd.to_numeric(table.distance_km, errors="coerce")
    table["rejected"] = table.rejected.mask(table.rejected.str.lower().isin(_NOT_REJECTED), "")
    return complete_paths(path, table, notes)


def complete_paths(path: Path, table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Check the paths of a file, indexed by line number, and add the columns that it lacks."""
    absent = {column.name: "" if column.text else np.nan for column in PATH_COLUMNS if column.name not in table}
    table = table.assign(**absent)[[column.name for column in PATH_COLUMNS]]
    table = _complete_rows(path, table, [*PATH_ENDS, "period_s"], notes)
    kept = table.rejected == ""
    _check_velocities(path, table.velocity_km_s[kept])
    table, kept = table.reset_index(drop=True), kept.reset_index(drop=True)
    _check_order_of_coordinates(path, table)
    table["distance_km"] = geodesic(*(table[name] for name in PATH_ENDS))[0]
    for end in ("source", "receiver"):
        unnamed = table[end] == ""
        table.loc[unnamed, end] = site_names(table[f"{end}_longitude"][unnamed], table[f"{end}_latitude"][unnamed])
    table.loc[kept & table.velocity_km_s.isna(), "rejected"] = "no velocity given"
    table.loc[kept & (table.distance_km < 1e-3), "rejected"] = "both ends at one place"
    return table


def read_curves(path: Path, notes: Notes) -> pd.DataFrame:
    """A table of local curves with every column of ``curves.csv``. Z/H becomes H/V."""
    return complete_curves(path, read_table(path, CURVE_COLUMNS), notes)


def complete_curves(path: Path, table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Check the curves of a file, indexed by line number, and name the sites that have no name."""
    table = table[[column.name for column in CURVE_COLUMNS]].copy()
    table = _complete_rows(path, table, ["longitude", "latitude", "period_s", "value"], notes)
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
    places = list(zip(longitude, latitude, strict=True))
    names = {
        (east, north): f"{abs(east):.7g}{'W' if east < 0 else 'E'}_{abs(north):.7g}{'S' if north < 0 else 'N'}"
        for east, north in set(places)
    }
    return pd.Series([names[place] for place in places], index=longitude.index, dtype=str)


def _complete_rows(path: Path, table: pd.DataFrame, needed: list[str], notes: Notes) -> pd.DataFrame:
    table["quantity"] = _plain_names(table.quantity).astype(str)
    empty = table[needed].isna().assign(quantity=table.quantity == "")
    incomplete = empty[empty.any(axis=1)]
    for line, place in zip(incomplete.index, incomplete.to_numpy().argmax(axis=1), strict=True):
        notes.leave_out("row", f"{path.name}, line {line}", f"{empty.columns[place]} is empty; fill it in")
    return table[~empty.any(axis=1)].copy()


def _check_order_of_coordinates(path: Path, table: pd.DataFrame) -> None:
    """Where both could be latitudes, the stated distances tell whether longitude and latitude are swapped."""
    stated = table[table.distance_km > 0]
    ends = stated[PATH_ENDS].to_numpy(float).T
    if len(stated) and np.abs(ends).max() <= 90:
        misses = [np.median(np.abs(geodesic(*x)[0] / stated.distance_km - 1)) for x in (ends, ends[[1, 0, 3, 2]])]
        if misses[0] > 0.02 and misses[1] < 0.005:
            raise InputError(f"{path.name}: its distances show that longitude and latitude are swapped; swap them back")


def _check_velocities(path: Path, velocities: pd.Series) -> None:
    refuse(path, velocities, velocities <= 0, "velocities must be positive; leave an unknown one empty")
    refuse(path, velocities, velocities > FASTEST_WAVE, "that looks like m/s, so divide by 1000 for km/s")
