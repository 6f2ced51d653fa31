"""Arrays of stations over known maps, and published maps. Nothing here uses Lithoscope's own rays."""

import re

import numpy as np
import pandas as pd
from pyproj import Proj
from scipy.interpolate import RegularGridInterpolator
from support import WGS84

ENDS = ["source_longitude", "source_latitude", "receiver_longitude", "receiver_latitude"]


class Network:
    """Stations scattered about the nodes of a square lattice, with places also in km east and north."""

    def __init__(self, longitude, latitude, columns, rows, spacing, seed=0):
        self.random = np.random.default_rng(seed)
        self.local = Proj(proj="aeqd", lon_0=longitude, lat_0=latitude, ellps="WGS84", units="km")
        lattice = np.stack(np.meshgrid(np.arange(columns) - (columns - 1) / 2, np.arange(rows) - (rows - 1) / 2), -1)
        self.places = spacing * (lattice.reshape(-1, 2) + self.random.uniform(-0.3, 0.3, (columns * rows, 2)))
        self.half = spacing * (np.array([columns, rows]) - 1) / 2
        self.longitude, self.latitude = self.local(*self.places.T, inverse=True)

    def ends(self):
        first, second = np.triu_indices(len(self.places), 1)
        stations = np.column_stack([self.longitude, self.latitude])
        return np.hstack([stations[first], stations[second]])

    def inside(self, longitude, latitude, margin=0):
        return np.all(np.abs(self.local(longitude, latitude)) <= self.half[:, None] - margin, axis=0)


def travel_times(ends, velocity, points=40):
    """Distances, and times along geodesics through ``velocity(longitude, latitude, azimuth)``."""
    azimuth, _, metres = WGS84.inv(*ends.T)
    shares = (np.arange(points) + 0.5) / points
    starts = (np.repeat(x, points) for x in (ends[:, 0], ends[:, 1], azimuth))
    longitude, latitude, back = WGS84.fwd(*starts, np.outer(metres, shares).ravel())
    slowness = 1 / velocity(longitude, latitude, back + 180)
    return metres / 1000, metres / 1000 * slowness.reshape(-1, points).mean(axis=1)


def path_table(ends, velocities, period, quantity="rayleigh_phase"):
    return pd.DataFrame(ends, columns=ENDS).assign(quantity=quantity, period_s=period, velocity_km_s=velocities)


def as_function(field):
    """A map on (latitude, longitude), bilinear between its nodes, in any convention of longitude."""
    inside = RegularGridInterpolator((field.latitude.values, field.longitude.values), field.values, bounds_error=False)
    centre = float(field.longitude.mean())
    return lambda longitude, latitude, _=None: inside((latitude, (longitude - centre + 180) % 360 - 180 + centre))


def at_nodes(maps, name="rayleigh_phase"):
    """One period's maps as a table, without the nodes at which ``name`` is masked."""
    planes = [key for key in maps if set(maps[key].dims) == {"latitude", "longitude"}]
    return maps[planes].to_dataframe().dropna(subset=name).reset_index()


def usant15(field_data, period):
    """Ekström's (2017) map of the United States, as a function of place."""
    path = field_data / f"maps-us-usant15/R{period:02d}_USANT15.pix"
    table = pd.DataFrame(np.loadtxt(path), columns=["latitude", "longitude", "size", "anomaly"])
    anomaly = table.set_index(["latitude", "longitude"]).anomaly.to_xarray().sortby(["latitude", "longitude"])
    return as_function(float(re.search(r"PVELREF\D*([\d.]+)", path.read_text())[1]) * (1 + anomaly / 100))
