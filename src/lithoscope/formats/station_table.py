"""Tables of station coordinates."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from lithoscope.core.errors import InputError
from lithoscope.core.notes import Notes
from lithoscope.formats.cells import read_lines
from lithoscope.formats.epochs import Epoch, split_station_name
from lithoscope.formats.measurements import LATITUDE_NAMES, LONGITUDE_NAMES, latitude_column, longitude_column
from lithoscope.formats.tables import Column, MissingHeaderError, parse_column, read_table

_LONGITUDE = longitude_column("longitude", *LONGITUDE_NAMES, "stlo", "station_longitude")
_LATITUDE = latitude_column("latitude", *LATITUDE_NAMES, "stla", "station_latitude")
STATION_COLUMNS = (
    Column("network", ("net", "knetwk", "network_code"), text=True, required=False),
    Column(
        "station",
        ("sta", "station_code", "code", "kstnm", "stn", "station_name", "station_id", "name", "site", "台站"),
        text=True,
    ),
    _LONGITUDE,
    _LATITUDE,
)


def read_station_table(path: Path, notes: Notes) -> list[Epoch]:
    """Stations and their places. A table needs no header where its values show which column is which."""
    try:
        table = read_table(path, STATION_COLUMNS)
    except MissingHeaderError:
        table = _read_without_header(path)
        if table is None:
            raise
    epochs = []
    for row in table.itertuples():
        if not row.station or np.isnan([row.longitude, row.latitude]).any():
            notes.leave_out(
                "row", f"{path.name}, line {row.Index}", "its station or coordinates are empty; fill them in"
            )
            continue
        network, station = split_station_name(row.station)
        epochs.append(Epoch(row.network or network, station, longitude=row.longitude, latitude=row.latitude))
    return epochs


def _read_without_header(path: Path) -> pd.DataFrame | None:
    """One or two columns of codes, then two of coordinates."""
    rows = {
        number: re.split(r"\s*[;|]\s*|\s+|,\s*(?=\S*\.)|,(?=\D)", line.strip())[:4]
        for number, line in enumerate(read_lines(path), 1)
        if line.strip(" \t,;") and not line.lstrip().startswith("#")
    }
    if not rows or min(map(len, rows.values())) < 3:
        return None
    cells = pd.DataFrame.from_dict(rows, orient="index").fillna("").astype(str)
    decimal = [cells[place].str.fullmatch(r"[-+]?\d+([.,]\d*)?").all() for place in cells]
    first = next((i for i in (1, 2) if decimal[i : i + 2] == [True, True] and cells[i].str.contains("[.,]").any()), 0)
    if not first:
        return None
    beyond_poles = [(cells[i].str.replace(",", ".").astype(float).abs() > 90).any() for i in (first, first + 1)]
    if beyond_poles[0] == beyond_poles[1]:
        raise InputError(
            f"{path.name}: has no header, and its values do not show which column is the longitude; "
            "add a first line such as 'network station longitude latitude'"
        )
    codes = sorted((cells[i] for i in range(first)), key=lambda code: (code.str.len().max(), code.nunique()))
    return pd.DataFrame(
        {
            "network": codes[0] if first == 2 else "",
            "station": codes[-1],
            "longitude": parse_column(path, cells[first + beyond_poles.index(True)], _LONGITUDE),
            "latitude": parse_column(path, cells[first + beyond_poles.index(False)], _LATITUDE),
        }
    )
