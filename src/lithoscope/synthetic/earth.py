"""A known Earth: a basin, a Moho that dips to the west, and a slow body in the mantle."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from pyproj import Proj
from scipy.interpolate import RegularGridInterpolator

from lithoscope.core.arrays import Array
from lithoscope.core.grid import Grid
from lithoscope.layered.dispersion import phase_velocity
from lithoscope.layered.model import LayeredModel
from lithoscope.layered.scaling import brocher_density, brocher_vp, mantle_density

_COLUMNS_ACROSS = 25


@dataclass(frozen=True)
class Earth:
    """A region about a centre, in km east and north. Its structures scale with ``half_width``."""

    longitude: float = 125.0
    latitude: float = 45.0
    half_width: float = 200.0

    def geographic(self, east: Array, north: Array) -> tuple[Array, Array]:
        """Longitudes and latitudes."""
        return self._projection(east, north, inverse=True)

    def local(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """Km east and north."""
        return self._projection(longitude, latitude)

    def interfaces(self, east: Array, north: Array) -> tuple[Array, Array]:
        """The depths in km of the basement and of the Moho."""
        basin = self._bump(east, north, (0.25, 0.2), 0.35)
        return 0.3 + 2.7 * basin, 37 - 6 * np.tanh(1.5 * east / self.half_width)

    def vs(self, east: Array, north: Array, depth: Array) -> Array:
        """Shear velocity at 1 s."""
        basement, moho = self.interfaces(east, north)
        sediment = 1.6 + 0.9 * depth / basement
        crust = 3.3 + 0.55 * (depth - basement) / (moho - basement)
        slow = self._bump(east, north, (0.3, -0.45), 0.4) * np.exp(-(((depth - 70) / 40) ** 2))
        mantle = 4.45 - 0.2 * slow + 0.0015 * np.maximum(depth - 180, 0)
        return np.where(depth < basement, sediment, np.where(depth < moho, crust, mantle))

    def column(self, east: float, north: float) -> LayeredModel:
        """The layers under a point."""
        place = np.array(east), np.array(north)
        basement, moho = self.interfaces(*place)
        edges = np.concatenate(
            [
                np.linspace(0, basement, 4)[:-1],
                np.linspace(basement, moho, 13)[:-1],
                np.geomspace(moho, 450, 22),
            ]
        )
        depth = (edges[1:] + edges[:-1]) / 2
        vs = self.vs(*place, depth)
        units = [depth < basement, depth < moho]
        vp = np.select(units, [2 * vs, brocher_vp(vs)], 1.79 * vs)
        density = np.where(depth < moho, brocher_density(vp), mantle_density(vs))
        return LayeredModel(np.diff(edges), vp, vs, density, qs=np.select(units, [80, 600], 150))

    def slowness(self, periods: Array, wave: str = "rayleigh") -> RegularGridInterpolator:
        """Phase slowness in s/km at (east, north), with periods on the last axis."""
        axis = 1.5 * self.half_width * np.linspace(-1, 1, _COLUMNS_ACROSS)
        curves = [[phase_velocity(self.column(x, y), periods, wave, spherical=True) for y in axis] for x in axis]
        return RegularGridInterpolator((axis, axis), 1 / np.array(curves))

    def volume(self, depths: Array) -> xr.Dataset:
        """The truth, with the names of ``model.nc``."""
        corners = 1.4 * self.half_width * np.array([[-1, 1, -1, 1, 0], [-1, -1, 1, 1, 1]])
        grid = Grid.around(*self.geographic(*corners), 0.25)
        east, north = (values.reshape(grid.shape) for values in self.local(*grid.nodes()))
        basement, moho = self.interfaces(east, north)
        plane = ("latitude", "longitude")
        return xr.Dataset(
            {
                "vs": (("depth", *plane), self.vs(east, north, depths[:, None, None])),
                "moho_depth": (plane, moho),
                "sediment_thickness": (plane, basement),
            },
            coords={"depth": depths, "latitude": grid.latitude, "longitude": grid.longitude},
        )

    @property
    def _projection(self) -> Proj:
        return Proj(proj="aeqd", lon_0=self.longitude, lat_0=self.latitude, ellps="WGS84", units="km", force_over=True)

    def _bump(self, east: Array, north: Array, centre: tuple[float, float], width: float) -> Array:
        squared = (east / self.half_width - centre[0]) ** 2 + (north / self.half_width - centre[1]) ** 2
        return np.exp(-squared / (2 * width**2))


def scatter_stations(earth: Earth, side: int, random: np.random.Generator) -> Array:
    """A square array with its stations moved off their places, as (station, km east and north)."""
    axis = 0.9 * earth.half_width * np.linspace(-1, 1, side)
    places = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    return places + 0.25 * (axis[1] - axis[0]) * random.uniform(-1, 1, places.shape)
