"""netCDF products, and the names and units of what is in them."""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from lithoscope.core.errors import InputError, first_line
from lithoscope.core.version import FORMAT_VERSION, VERSION
from lithoscope.formats.files import replacing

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
    with replacing(path) as temporary:
        dataset.to_netcdf(temporary, engine="netcdf4", encoding=encoding)


def read_netcdf(path: Path) -> xr.Dataset:
    """A product, read whole. The file is closed again."""
    try:
        dataset = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path.name}: cannot be read as netCDF ({first_line(error)}); make it again") from None
    check_format_version(path, dataset.attrs.get("format_version", FORMAT_VERSION))
    return dataset


def check_format_version(path: Path, version: int) -> None:
    """Refuse what a later release wrote, rather than misread it."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path.name}: has format version {version}, and Lithoscope {VERSION} reads up to "
            f"{FORMAT_VERSION}; upgrade Lithoscope"
        )
