"""The input ``topography``: a netCDF grid of elevation, such as GMT, ETOPO and GEBCO give."""

import math
from pathlib import Path

import numpy as np
import xarray as xr

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError, first_line
from lithoscope.core.geodesy import longitudes_near
from lithoscope.formats.files import kind_of

_AXES = {"latitude": ("latitude", "lat", "y"), "longitude": ("longitude", "lon", "long", "x")}
_NAMES = ("elevation", "topography", "topo", "z", "altitude", "height", "relief", "band1")
_METRES, _KILOMETRES = ("m", "meter", "meters", "metre", "metres"), ("km", "kilometers", "kilometres")
# Nothing on Earth is this many km from sea level, so a larger value is in m.
_HIGHEST = 11.5
_MOST_NODES_ACROSS = 2000


def read_topography(path: Path, longitude: Array, latitude: Array, margin: float) -> tuple[Array, Array, Array]:
    """Longitudes, latitudes and elevation in km, to ``margin`` degrees around stations. Only that part is read."""
    if kind_of(path) != "netcdf":
        raise InputError(f"{path.name}: is not netCDF; give inputs.topography as a grid on latitude and longitude")
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset:
            grid = _elevation_in(dataset, path.name)
            centre = (longitude.min() + longitude.max()) / 2
            wide = margin / max(np.cos(np.radians(np.abs(latitude).max())), 0.1)
            east, columns = _part(
                longitudes_near(grid.longitude.values, centre), longitude, wide, "longitude", path.name
            )
            north, rows = _part(grid.latitude.values.astype(float), latitude, margin, "latitude", path.name)
            values = grid.isel(latitude=rows, longitude=columns).values.astype(float)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(f"{path.name}: cannot be read as netCDF ({first_line(error)}); make it again") from None
    units = str(grid.attrs.get("units", "")).lower()
    if units in _METRES or (units not in _KILOMETRES and (np.abs(values) > _HIGHEST).any()):
        values /= 1000
    unknown = ~(np.abs(values) <= _HIGHEST)
    if unknown.any():
        row, column = np.argwhere(unknown)[0]
        raise InputError(
            f"{path.name}: holds NaN or an impossible height at {east[column]:g}°, {north[row]:g}°; fill the gaps "
            "around the array, or remove inputs.topography"
        )
    return east, north, values


def _elevation_in(dataset: xr.Dataset, name: str) -> xr.DataArray:
    grids = {str(key).lower(): value.squeeze() for key, value in dataset.data_vars.items() if value.squeeze().ndim == 2}
    known = [grids[key] for key in _NAMES if key in grids] or list(grids.values())[: len(grids) == 1]
    for grid in known:
        axes = {dim: axis for axis, names in _AXES.items() for dim in grid.dims if str(dim).lower() in names}
        if len(set(axes.values())) == 2 and all(dim in grid.coords for dim in axes):
            return grid.rename(axes).transpose(*_AXES)
    raise InputError(f"{name}: has no elevation on latitude and longitude; name the grid elevation or z")


def _part(axis: Array, stations: Array, margin: float, title: str, name: str) -> tuple[Array, Array]:
    """Ascending values around the stations, and where they stand in the file."""
    values, places = np.unique(axis, return_index=True)
    step = float(np.median(np.diff(values)))
    near = (values >= stations.min() - margin - step) & (values <= stations.max() + margin + step)
    values, places = values[near], places[near]
    if values.size < 2 or values[0] - step > stations.min() or values[-1] + step < stations.max():
        raise InputError(
            f"{name}: does not cover the stations, which span {title} {stations.min():g}° to {stations.max():g}°; "
            "give inputs.topography a wider grid"
        )
    stride = math.ceil(values.size / _MOST_NODES_ACROSS)
    return values[::stride], places[::stride]
