"""CRUST1.0 (Laske et al. 2013): four tables of nine layers in 1° cells."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError, first_line
from lithoscope.formats.text import read_text
from lithoscope.layered.column import Column, column_of_layers

FILE_NAMES = ("crust1.bnds", "crust1.vs", "crust1.vp", "crust1.rho")
_SHAPE = (180 * 360, 9)
_ICE, _UPPER_CRUST, _MANTLE = 1, 5, 8


def read_crust1(paths: Sequence[Path]) -> Array:
    """Layer tops, Vs, Vp and density, as (table, cell, layer), from among ``paths``."""
    by_name = {path.name.lower(): path for path in paths}
    tables = []
    for name in FILE_NAMES:
        if name not in by_name:
            raise InputError(f"{name}: is missing from CRUST1.0; give the folder that holds {', '.join(FILE_NAMES)}")
        try:
            table = np.loadtxt(io.StringIO(read_text(by_name[name]) + "\n#"), ndmin=2)
        except ValueError as error:
            raise InputError(f"{name}: is not a table of numbers ({first_line(error)}); download it again") from None
        if table.shape != _SHAPE:
            raise InputError(
                f"{name}: has {len(table):,} rows of {table.shape[1]}, and not 64,800 of 9; download it again"
            )
        tables.append(table)
    return np.array(tables)


def crust1_column(tables: Array, longitude: float, latitude: float) -> Column:
    """The cell that holds a place. Ice counts as sediment."""
    cell = 360 * min(int(90 - latitude), 179) + int((longitude + 180) % 360)
    tops, vs, vp, density = tables[:, cell]
    thickness = np.append(-np.diff(tops), 0.0).round(6)
    return column_of_layers(thickness, vs, vp, density, tops[_ICE] - tops[_UPPER_CRUST], tops[0] - tops[_MANTLE])
