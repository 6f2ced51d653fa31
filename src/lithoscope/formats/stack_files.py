"""A study's stacks on disk, written and read a block of pairs at a time, since all may not fit in memory."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.arrays import Array
from lithoscope.core.errors import first_line
from lithoscope.formats.files import replacing
from lithoscope.noise.rotate import COMPONENTS


@contextmanager
def filling(
    path: Path, start: Callable[[Path], None], variables: dict[str, tuple[Any, dict[str, int]]]
) -> Iterator[Any]:
    """A netCDF file that ``start`` writes, open to be filled, with more variables of these types and dimensions."""
    with replacing(path) as temporary:
        start(temporary)
        try:
            with netCDF4.Dataset(temporary, "r+") as file:
                file.set_fill_off()
                for name, (kind, dimensions) in variables.items():
                    for dimension in (dimension for dimension in dimensions if dimension not in file.dimensions):
                        file.createDimension(dimension, dimensions[dimension])
                    file.createVariable(name, kind, tuple(dimensions), fill_value=False, contiguous=True)
                file.set_auto_maskandscale(False)
                yield file
        except RuntimeError as error:
            # HDF5 does not say that the disk is full. A plain write does.
            with temporary.open("ab") as plain:
                plain.write(bytes(2**24))
            raise OSError(errno.EIO, first_line(error)) from error


@dataclass(frozen=True)
class StackFiles:
    """The folder of stacks, in which every component has the same pairs and lags, and the file of sub-stacks."""

    folder: Path
    substacks: Path

    def components(self) -> list[str]:
        return [name for name in COMPONENTS if (self.folder / f"{name}.nc").exists()]

    def pairs(self, component: str | None = None) -> tuple[pd.DataFrame, float]:
        """The pairs, and the s between lags."""
        with xr.open_dataset(
            self.folder / f"{component or self.components()[0]}.nc", engine="netcdf4", decode_timedelta=False
        ) as stacks:
            return stacks.drop_dims("lag").to_dataframe(), float(stacks.lag[-1]) / (stacks.sizes["lag"] // 2)

    def read(self, component: str, rows: Array | slice) -> Array:
        """Stacks (pair, lag), for a slice or for ascending numbers."""
        with netCDF4.Dataset(self.folder / f"{component}.nc") as file:
            file.set_auto_maskandscale(False)
            return np.asarray(file["correlation"][rows])

    def read_part_days(self, component: str, rows: slice) -> Array | None:
        """The days in each sub-stack, if there are any."""
        if not self.substacks.exists():
            return None
        with netCDF4.Dataset(self.substacks) as file:
            return np.asarray(file[f"{component}_days"][:, rows])

    def read_parts(self, component: str, rows: slice) -> tuple[Array, Array] | None:
        """The sub-stacks' sums (pair, part, lag) and days (pair, part), if there are any."""
        if not self.substacks.exists():
            return None
        with netCDF4.Dataset(self.substacks) as file:
            file.set_auto_maskandscale(False)
            counts, scales, days = (file[component + suffix][:, rows] for suffix in ("", "_scale", "_days"))
        return (counts * scales[..., None]).transpose(1, 0, 2), days.T
