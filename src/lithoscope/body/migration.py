"""Receiver functions migrated to depth, and stacked by common conversion point along a section."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from pyproj import Proj
from scipy.ndimage import correlate1d

from lithoscope.body.moveout import CRUST_THICKNESS, CRUST_VP, CRUST_VP_VS, MANTLE_VP, MANTLE_VS
from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import KM_PER_DEGREE, geodesic, longitudes_near, points_between, seamless_longitudes

DEPTHS = np.arange(0, 100.1, 0.5)
_POINTS = 121
# Vp and Vs in km/s, on the first axis, at longitudes, latitudes and depths.
Velocities = Callable[[Array, Array, Array], Array]
Line = tuple[float, float, float, float]


class Migrated(NamedTuple):
    """Amplitudes, and where they were converted, on (trace, depth). NaN lies beyond a trace's end."""

    amplitude: Array
    longitude: Array
    latitude: Array


def plain_crust(vp: float = CRUST_VP, vp_vs: float = CRUST_VP_VS, thickness: float = CRUST_THICKNESS) -> Velocities:
    """One layer over the mantle of iasp91."""

    def velocities(longitude: Array, latitude: Array, depth: Array) -> Array:
        crust = np.broadcast_to(depth < thickness, longitude.shape)
        return np.array([np.where(crust, vp, MANTLE_VP), np.where(crust, vp / vp_vs, MANTLE_VS)])

    return velocities


def gridded(model: xr.Dataset) -> Velocities:
    """A model with ``vp`` and ``vs`` everywhere on (depth, latitude, longitude). Its edges continue outwards."""
    from scipy.interpolate import RegularGridInterpolator

    axes = [model[name].values for name in ("depth", "latitude", "longitude")]
    values = np.stack([model[name].transpose("depth", "latitude", "longitude").values for name in ("vp", "vs")], -1)
    interpolate = RegularGridInterpolator(axes, values)

    def velocities(longitude: Array, latitude: Array, depth: Array) -> Array:
        place = np.broadcast_arrays(depth, latitude, longitudes_near(longitude, float(axes[2].mean())))
        inside = [np.clip(value, axis[0], axis[-1]) for value, axis in zip(place, axes, strict=True)]
        return np.moveaxis(interpolate(np.stack(inside, axis=-1)), -1, 0)

    return velocities


def migrate(
    times: Array, traces: Array, slowness: Array, back_azimuth: Array, place: tuple[float, float], model: Velocities
) -> Migrated:
    """One station's traces at `DEPTHS`, as Ps conversions.

    Rays are traced through the column under the station, and timed through the model along the P and the S ray,
    which is right to first order in the lateral changes. Water is skipped, since the station is under it.
    """
    from scipy.integrate import cumulative_trapezoid

    slowness, angle = slowness[:, None], np.radians(back_azimuth)[:, None]
    column = model(np.full(DEPTHS.size, place[0]), np.full(DEPTHS.size, place[1]), DEPTHS)
    solid = column[1] > 0.05
    vertical = []
    for wave in (0, 1):
        sine = np.minimum(slowness * column[wave], 0.99) * solid
        offset = cumulative_trapezoid(sine / np.sqrt(1 - sine**2), DEPTHS, initial=0) / KM_PER_DEGREE
        longitude = place[0] + offset * np.sin(angle) / np.cos(np.radians(place[1]))
        latitude = place[1] + offset * np.cos(angle)
        speed = model(longitude, latitude, DEPTHS)[wave]
        speed = np.where(speed > 0.05, speed, np.maximum(column[wave], 0.05))
        vertical.append(np.sqrt(np.maximum(speed**-2 - slowness**2, 0)) * solid)
    delays = cumulative_trapezoid(vertical[1] - vertical[0], DEPTHS, initial=0)
    amplitude = [np.interp(delay, times, trace, right=np.nan) for delay, trace in zip(delays, traces, strict=True)]
    return Migrated(np.where(solid, amplitude, np.nan), longitude, latitude)


class Section:
    """Sums of migrated amplitudes near a line (longitude, latitude, longitude, latitude), station by station.

    Conversions count within ``half_width`` km of the line, and along it under a bell ``smoothing`` km to each side.
    """

    def __init__(self, line: Line, half_width: float, smoothing: float) -> None:
        length, azimuth, _ = geodesic(*line)
        self._line, self._half_width, self._heading = line, half_width, np.radians(float(azimuth))
        self._project = Proj(proj="aeqd", lon_0=line[0], lat_0=line[1], ellps="WGS84", units="km")
        self._step = float(length) / (_POINTS - 1)
        reach = int(np.ceil(smoothing / self._step))
        self._bell = np.cos(np.pi / 2 * np.arange(-reach, reach + 1) / (reach + 1)) ** 2
        self._sums = np.zeros((3, DEPTHS.size, _POINTS))

    def add(self, migrated: Migrated) -> None:
        if abs(self._along_and_across(migrated.longitude[0, 0], migrated.latitude[0, 0])[1]) > self._half_width + 100:
            return
        along, across = self._along_and_across(migrated.longitude, migrated.latitude)
        point = np.round(along / self._step).astype(int)
        near = (np.abs(across) <= self._half_width) & (point >= 0) & (point < _POINTS) & np.isfinite(migrated.amplitude)
        cells = (np.arange(DEPTHS.size) * _POINTS + point)[near]
        for power, sums in enumerate(self._sums):
            sums += np.bincount(cells, migrated.amplitude[near] ** power, sums.size).reshape(sums.shape)

    def dataset(self) -> xr.Dataset:
        """The mean ``amplitude``, its standard error and the ``count`` of conversions, on (depth, point)."""
        weight, total, squares = correlate1d(self._sums, self._bell, mode="constant")
        count = correlate1d(self._sums[0], np.ones(self._bell.size), mode="constant")
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = total / weight
            independent = weight**2 / correlate1d(self._sums[0], self._bell**2, mode="constant")
            sigma = np.sqrt(np.maximum(squares / weight - mean**2, 0) / np.where(count > 1, independent - 1, np.nan))
        longitude, latitude = points_between(self._line[:2], self._line[2:], _POINTS)
        plane = ("depth", "point")
        return xr.Dataset(
            {
                "amplitude": (plane, mean, {"long_name": "Mean radial receiver function", "units": "1"}),
                "amplitude_sigma": (plane, sigma, {"long_name": "Its standard error", "units": "1"}),
                "count": (plane, count.round().astype(np.int32), {"long_name": "Conversions in the bin"}),
                "distance": ("point", self._step * np.arange(_POINTS), {"long_name": "Distance", "units": "km"}),
                "longitude": ("point", longitude),
                "latitude": ("point", latitude),
            },
            coords={"depth": DEPTHS},
        )

    def _along_and_across(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        east, north = self._project(longitude, latitude)
        sine, cosine = np.sin(self._heading), np.cos(self._heading)
        return east * sine + north * cosine, east * cosine - north * sine


def lines_through(longitude: Array, latitude: Array, margin: float = 40.0) -> list[Line]:
    """Two lines through an array's middle station: along the array and across it, or west-east and south-north."""
    longitude = seamless_longitudes(longitude)
    middle = geodesic(longitude, latitude, longitude.mean(), latitude.mean())[0].argmin()
    project = Proj(proj="aeqd", lon_0=longitude[middle], lat_0=latitude[middle], ellps="WGS84", units="km")
    places = np.column_stack(project(longitude, latitude))
    spreads, directions = np.linalg.eigh(np.cov(places.T, bias=True))
    lines = []
    for direction in directions.T[::-1] if spreads[1] > 2 * spreads[0] + 1 else np.eye(2):
        forward = direction * np.sign(direction[np.abs(direction).argmax()])
        along = places @ forward
        start, end = (
            project(reach * forward[0], reach * forward[1], inverse=True)
            for reach in (along.min() - margin, along.max() + margin)
        )
        lines.append((start[0], start[1], end[0], end[1]))
    return lines
