"""The direct P wave in iasp91, from ObsPy's TauP, tabulated once."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import KM_PER_DEGREE, unit_vectors

_DEPTHS = np.array([0, 20, 35, 75, 120, 165, 210, 275, 340, 410, 490, 575, 660, 800.0])
_DISTANCES = np.arange(0, 101, 0.25)
# (1 - f)² for WGS84, which turns a geographic latitude into a geocentric one.
_GEOCENTRIC = 0.993305620


def epicentral_distance(longitude: ArrayLike, latitude: ArrayLike, to_longitude: float, to_latitude: float) -> Array:
    """The angle in degrees at the Earth's centre, which is what travel-time tables take."""
    ends = [
        unit_vectors(east, np.degrees(np.arctan(_GEOCENTRIC * np.tan(np.radians(north)))))
        for east, north in ((longitude, latitude), (to_longitude, to_latitude))
    ]
    return np.degrees(np.arccos(np.clip(ends[0] @ ends[1], -1, 1)))


def direct_p(distance: ArrayLike, depth: ArrayLike) -> tuple[Array, Array]:
    """Travel time in s and slowness in s/km, at degrees and km. Both are NaN in the core's shadow.

    Within 25°, where branches cross, the slowness may be a blend of two.
    """
    depth, distance = np.broadcast_arrays(np.clip(depth, 0, _DEPTHS[-1]), distance)
    values = _table()(np.stack([depth, distance], axis=-1)).reshape(*depth.shape, 2)
    return values[..., 0], values[..., 1]


@cache
def _table() -> Callable[[Array], Array]:
    from obspy.taup import TauPyModel
    from obspy.taup.seismic_phase import SeismicPhase
    from scipy.interpolate import RegularGridInterpolator

    model = TauPyModel("iasp91").model
    table = np.full((_DEPTHS.size, _DISTANCES.size, 2), np.nan)
    for row, depth in zip(table, _DEPTHS, strict=True):
        corrected = model.depth_correct(depth)
        for phase in (SeismicPhase(name, corrected) for name in ("p", "P")):
            if phase.dist is not None and len(phase.dist) > 1:
                _keep_earliest(row, np.degrees(phase.dist), phase.time, np.radians(phase.ray_param))
    return RegularGridInterpolator((_DEPTHS, _DISTANCES), table, bounds_error=False)


def _keep_earliest(row: Array, distance: Array, time: Array, slope: Array) -> None:
    """Lay each stretch between two of TauP's rays over the row, where it arrives before what is there."""
    for ray in np.flatnonzero(np.diff(distance)):
        share = (_DISTANCES - distance[ray]) / (distance[ray + 1] - distance[ray])
        slowness = slope[ray] + share * (slope[ray + 1] - slope[ray])
        arrival = time[ray] + (_DISTANCES - distance[ray]) * (slope[ray] + slowness) / 2
        earlier = (share >= 0) & (share <= 1) & ~(arrival >= row[:, 0])
        row[earlier] = np.column_stack([arrival, slowness / KM_PER_DEGREE])[earlier]
