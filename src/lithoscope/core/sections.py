"""Vertical sections through a volume."""

import numpy as np
import xarray as xr

from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import geodesic, longitudes_near, points_between


def section(model: xr.Dataset, start: tuple[float, float], end: tuple[float, float], points: int = 200) -> xr.Dataset:
    """A model along the geodesic between two places, on ``distance`` in km. It is NaN outside the model.

    Parameters
    ----------
    model
        Variables on ``longitude`` and ``latitude``, such as those of ``model.nc`` or ``maps.nc``.
    start, end : degrees
        Longitude and latitude.
    points
        How many places to sample, both ends included.

    Examples
    --------
    >>> moho = xr.DataArray([[30, 40], [30, 40]], {"latitude": [44, 46], "longitude": [120, 124]})
    >>> section(xr.Dataset({"moho_depth": moho}), (121, 45), (123, 45), 3).moho_depth.values.round(1)
    array([32.5, 35. , 37.5])
    """
    if max(abs(start[1]), abs(end[1])) > 90:
        raise InputError(f"the section from {start} to {end} has a latitude beyond 90°; give longitude first")
    longitude, latitude = points_between(start, end, points)
    distance = geodesic(start[0], start[1], longitude, latitude)[0]
    track = {"longitude": longitudes_near(longitude, float(model.longitude.mean())), "latitude": latitude}
    along = {name: xr.DataArray(values, {"distance": distance}) for name, values in track.items()}
    inside, clipped = xr.DataArray(True), {}
    for name, values in along.items():
        axis = model[name].values
        # A node stands for its cell, so the edge reaches half a step further.
        half = np.abs(np.diff(axis)).max() / 2 if axis.size > 1 else 0.25
        inside = inside & (values >= axis.min() - half) & (values <= axis.max() + half)
        clipped[name] = values.clip(axis.min(), axis.max())
    gridded = model[[name for name, variable in model.items() if set(track) <= set(variable.dims)]]
    nearest = gridded.sel(clipped, method="nearest").drop_vars(track)
    smooth = gridded.interp(clipped).drop_vars(track) if min(model.sizes[name] for name in track) > 1 else nearest
    cut = smooth.fillna(nearest).where(inside).assign_coords(along)
    cut.distance.attrs = {"long_name": "Distance along the section", "units": "km"}
    return cut
