"""The model from which the stage ``adjoint`` starts, and the checks that it must pass."""

import numpy as np

from lithoscope.adjoint.options import Network
from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError, StageError
from lithoscope.core.geodesy import KM_PER_DEGREE, longitudes_near
from lithoscope.core.notes import Notes
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.formats.start_model import StartModel, read_start_model, start_model_of
from lithoscope.study.stage import Results

# A station may stand this many km beyond a given model's last node.
_TOLERANCE = 10.0


def starting_model(results: Results, names: Array, network: Network, notes: Notes) -> StartModel:
    """The input ``start_model`` if there is one, and else ``model.nc``, carried on level beyond its sites."""
    if files := results.inputs["start_model"]:
        start = read_start_model([file.path for file in files])
        check_coverage(start, names, network)
        return start
    if not results.made("model", "model.nc"):
        raise StageError("adjoint: there is no model.nc to start from; give inputs.start_model")
    start = start_model_of(read_netcdf(results.path("model.nc")), "model.nc")
    outside = _distances_outside(start, network)
    if outside.max() > _TOLERANCE:
        notes.warn(
            f"{(outside > _TOLERANCE).sum()} stations lie up to {outside.max():.0f} km outside model.nc, and start "
            "from its nearest column"
        )
    return start


def check_coverage(start: StartModel, names: Array, network: Network) -> None:
    """Refuse a given model that is not known under the whole array."""
    _refuse_gaps(start, network)
    outside = _distances_outside(start, network)
    if outside.max() > _TOLERANCE:
        raise InputError(
            f"{start.name}: does not cover the array, as {(outside > _TOLERANCE).sum()} stations lie outside it "
            f"or where it holds NaN, {names[outside.argmax()]} by {outside.max():.0f} km; give "
            "inputs.start_model a wider model, or a single profile"
        )


def _distances_outside(start: StartModel, network: Network) -> Array:
    return np.array([start.distance_outside(*place) for place in zip(network.longitude, network.latitude, strict=True)])


def _refuse_gaps(start: StartModel, network: Network) -> None:
    """Refuse NaN among the stations. A model may be masked around them, as ``model.nc`` is."""
    if start.gaps is None or not start.gaps.size:
        return
    longitude, latitude, depth, masked = start.gaps.T
    east = (longitudes_near(longitude, network.longitude.mean())[:, None] - network.longitude) * np.cos(
        np.radians(latitude)
    )[:, None]
    north = latitude[:, None] - network.latitude
    # A place is among the stations if no half of its horizon is free of them.
    azimuths = np.sort(np.arctan2(east, north), axis=1)
    among = np.diff(azimuths, append=azimuths[:, :1] + 2 * np.pi).max(axis=1) <= np.pi
    near = KM_PER_DEGREE * np.hypot(east, north).min(axis=1) < np.where(masked, _TOLERANCE / 10, 30 * _TOLERANCE)
    for gap in np.flatnonzero(among | near | np.isnan(longitude))[:1]:
        place = "" if np.isnan(longitude[gap]) else f"{longitude[gap]:g}°, {latitude[gap]:g}°, "
        raise InputError(
            f"{start.name}: holds NaN under the array, as at {place}{depth[gap]:g} km; fill the gaps in "
            "inputs.start_model"
        )
