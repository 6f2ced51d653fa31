"""netCDF products, and the names and units of what is in them."""

import errno
import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from lithoscope.core.errors import InputError, first_line
from lithoscope.core.version import FORMAT_VERSION, VERSION
from lithoscope.formats.files import replacing
from lithoscope.formats.limits import MEGABYTE, NETCDF_BYTES, check_limit

_ATTRIBUTES = {
    "longitude": {"long_name": "Longitude", "standard_name": "longitude", "units": "degrees_east"},
    "latitude": {"long_name": "Latitude", "standard_name": "latitude", "units": "degrees_north"},
    "depth": {
        "long_name": "Depth below the surface",
        "standard_name": "depth",
        "units": "km",
        "positive": "down",
    },
    "period": {"long_name": "Period", "units": "s"},
    "lag": {"long_name": "Lag, positive for travel from source to receiver", "units": "s"},
    "distance_km": {"long_name": "WGS84 distance", "units": "km"},
    "days": {"long_name": "Length of record in the stack", "units": "d"},
    "vs": {"long_name": "Shear velocity", "units": "km/s"},
    "vp": {"long_name": "Compressional velocity, scaled from Vs", "units": "km/s"},
    "density": {"long_name": "Density, scaled from Vs", "units": "g/cm3"},
    "moho_depth": {"long_name": "Moho depth below the surface", "units": "km"},
    "sediment_thickness": {"long_name": "Sediment thickness", "units": "km"},
    "misfit": {"long_name": "RMS of the residuals over their stated errors", "units": "1"},
    "rhat": {"long_name": "Largest rank-normalised R-hat over the profile", "units": "1"},
    "ess": {"long_name": "Smallest bulk effective sample size over the profile", "units": "1"},
}


def write_netcdf(path: Path, dataset: xr.Dataset, title: str, settings: dict[str, Any]) -> None:
    """Write a product, with its units, its format version and the settings that made it."""
    dataset = dataset.copy()
    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in dataset.variables.items():
        base = str(name).removesuffix("_sigma")
        described = dict(_ATTRIBUTES.get(base, {}))
        if described and base != name:
            described["long_name"] += ": standard deviation"
        variable.attrs = described | variable.attrs
        if name in dataset.dims:
            encoding[name] = {"_FillValue": None}
    dataset.attrs |= {
        "title": title,
        "Conventions": "CF-1.8",
        "lithoscope_version": VERSION,
        "format_version": FORMAT_VERSION,
        "settings": json.dumps(settings, sort_keys=True),
    }
    save_netcdf(path, dataset, encoding)


def save_netcdf(path: Path, dataset: xr.Dataset, encoding: dict[Any, dict[str, Any]], format: Any = "NETCDF4") -> None:
    """Write a dataset as it is."""
    with replacing(path) as temporary:
        try:
            dataset.to_netcdf(temporary, engine="netcdf4", format=format, encoding=encoding)
        except (RuntimeError, PermissionError) as error:
            # HDF5 does not say that the disk is full. A plain write of the same size does.
            with temporary.open("wb") as file:
                for _ in range(dataset.nbytes // MEGABYTE + 2):
                    file.write(bytes(MEGABYTE))
            raise OSError(errno.EIO, first_line(error)) from error


def read_netcdf(path: Path) -> xr.Dataset:
    """A product, read whole. The file is closed again."""
    try:
        _check_header(path)
        return xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(f"{path.name}: cannot be read as netCDF ({first_line(error)}); make it again") from None


def refuse_newer_netcdf(path: Path) -> None:
    """Raise an error if this is a product of a later format. Any other file, or none, passes."""
    with suppress(OSError, RuntimeError, UnicodeError), netCDF4.Dataset(path) as file:
        _check_version(path, file)


def _check_header(path: Path) -> None:
    with netCDF4.Dataset(path) as file:
        _check_version(path, file)
        # A small compressed file can stand for more than any memory holds.
        size = sum(math.prod(variable.shape) * _item_size(variable) for variable in file.variables.values())
        if not ("lithoscope_version" in file.ncattrs() and size < 2 * path.stat().st_size):
            check_limit(path, size, NETCDF_BYTES, "bytes of values", "cut it down to the study's region")


def _item_size(variable: Any) -> int:
    return np.dtype(variable.dtype).itemsize or 8


def _check_version(path: Path, file: Any) -> None:
    # Other programs' files may have a format_version of their own.
    if {"lithoscope_version", "format_version"} <= set(file.ncattrs()) and str(file.format_version).isdecimal():
        check_format_version(path, int(file.format_version))


def check_format_version(path: Path, version: int) -> None:
    """Refuse what a later release wrote, rather than misread it."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path.name}: has format version {version}, and Lithoscope {VERSION} reads up to "
            f"{FORMAT_VERSION}; upgrade Lithoscope"
        )
