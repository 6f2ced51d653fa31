"""The input ``start_model``: a netCDF volume, a model96 file or a CRUST1.0 folder, behind one interface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import KM_PER_DEGREE, longitudes_near, seamless_longitudes, unit_vectors
from lithoscope.formats.crust1 import FILE_NAMES, crust1_column, read_crust1
from lithoscope.formats.files import kind_of
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.layered.column import Column, column_of_layers, make_column

# EMC fixes no names, so these are the ones in use, the preferred first.
_NAMES = {
    "depth": ("depth", "z"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long"),
    "vs": ("vs", "vsv", "vs_iso", "vsfinal", "beta"),
    "vp": ("vp", "vpv", "vp_iso", "vpfinal", "alpha"),
    "density": ("density", "rho"),
    "moho_depth": ("moho_depth", "moho"),
    "sediment_thickness": ("sediment_thickness",),
}
_AXES = ("latitude", "longitude", "depth")
_FIELDS = ("vs", "vp", "density")
_INTERFACES = ("sediment_thickness", "moho_depth")
# Above these a value is in m, m/s or kg/m³, whatever its attribute says.
_LARGEST = {"depth": 6400.0, "vs": 20.0, "vp": 20.0, "density": 25.0, "moho_depth": 200.0, "sediment_thickness": 40.0}


@dataclass(frozen=True)
class StartModel:
    """An Earth model that answers at every place.

    ``column(longitude, latitude)`` always holds Vp, density and the interfaces: what the file lacks is derived
    from Vs. Outside a volume it is the nearest column, and ``distance_outside`` says how many km away that is.
    ``gaps`` has a row for each column that holds NaN: longitude (NaN for a lone profile), latitude, depth, and 1
    if the column is masked from the top, as the sea or the surroundings may be.
    """

    name: str
    column: Callable[[float, float], Column]
    distance_outside: Callable[[float, float], float] = lambda longitude, latitude: 0.0
    gaps: Array | None = None

    def volume(self, longitude: ArrayLike, latitude: ArrayLike, depth: ArrayLike) -> xr.Dataset:
        """``vs``, ``vp`` and ``density`` on (depth, latitude, longitude), and maps of the three interfaces."""
        longitude, latitude, depth = (np.atleast_1d(np.asarray(x, float)) for x in (longitude, latitude, depth))
        columns = [[self.column(east, north) for east in longitude] for north in latitude]
        values = np.array([[column.at(depth) for column in row] for row in columns]).transpose(2, 3, 0, 1)
        model = xr.Dataset(coords={"depth": depth, "latitude": latitude, "longitude": longitude})
        for name, field in zip(_FIELDS, values, strict=True):
            model[name] = ("depth", "latitude", "longitude"), field
        for name in ("water_depth", *_INTERFACES):
            model[name] = ("latitude", "longitude"), [[getattr(column, name) for column in row] for row in columns]
        return model


def read_start_model(paths: Sequence[Path]) -> StartModel:
    """The model in the input's files: one netCDF or model96 file, or those of a CRUST1.0 folder."""
    if any(path.name.lower() in FILE_NAMES for path in paths):
        return StartModel("CRUST1.0", partial(crust1_column, read_crust1(paths)))
    if len(paths) != 1:
        raise InputError(
            f"inputs.start_model holds {len(paths)} files; name one netCDF or model96 file, or a CRUST1.0 folder"
        )
    if kind_of(paths[0]) == "netcdf":
        return start_model_of(read_netcdf(paths[0]), paths[0].name)
    column = _read_layers(paths[0])
    return StartModel(paths[0].name, lambda longitude, latitude: column)


def _read_layers(path: Path) -> Column:
    from lithoscope.formats.model96 import read_model96

    model = read_model96(path)
    return column_of_layers(model.thickness, model.vs, model.vp, model.density)


def start_model_of(dataset: xr.Dataset, name: str = "the model") -> StartModel:
    """A volume, or a profile on depth alone, in ours or EMC's names and units."""
    volume = _Volume(_standard(dataset, name), name)
    return StartModel(name, volume.column, volume.distance_outside, volume.gaps())


def _standard(dataset: xr.Dataset, name: str) -> xr.Dataset:
    given = {str(variable).lower(): variable for variable in dataset.variables}
    found = {
        next(given[other] for other in others if other in given): ours
        for ours, others in _NAMES.items()
        if any(other in given for other in others)
    }
    for needed in ("vs", "depth"):
        if needed not in found.values():
            held = ", ".join(map(str, dataset.variables))
            raise InputError(f"{name}: has no {needed}, only {held}; give vs on depth, latitude and longitude")
    model = dataset[list(found)].rename(found)
    model = model.swap_dims({model[axis].dims[0]: axis for axis in _AXES if axis in model and model[axis].ndim == 1})
    for axis in _AXES[:2]:
        if axis not in model.dims:
            model = model.drop_vars(axis, errors="ignore").expand_dims({axis: [0.0]})
    model = model.squeeze([axis for axis in model.dims if axis not in _AXES and model.sizes[axis] == 1])
    if set(model.vs.dims) != set(_AXES):
        raise InputError(f"{name}: vs is on {model.vs.dims}; give it on a grid of depth, latitude and longitude")
    if ((model.vs < 0) & (model.vs > -90)).any():
        raise InputError(f"{name}: vs looks like a perturbation; give absolute velocities in km/s")
    upward = model.depth.attrs.get("positive") == "up" or (model.depth.max() <= 0 and model.depth.min() < 0)
    for variable in set(_LARGEST) & set(map(str, model.variables)):
        values = model[variable].astype(float)
        if variable != "depth":
            values = values.where((values >= 0) & (values < 9e4) & (values != 9999))
        in_metres = str(model[variable].attrs.get("units", "")).lower() in ("m", "meters", "metres")
        model[variable] = values / 1000 if in_metres or abs(values).max() > _LARGEST[variable] else values
    model["depth"] = -model.depth if upward else model.depth
    model["longitude"] = seamless_longitudes(model.longitude.values)
    return model.sortby(list(_AXES)).transpose(*_AXES, ...)


class _Volume:
    def __init__(self, model: xr.Dataset, name: str) -> None:
        self._latitude, self._longitude, self._depth = (model[axis].values.astype(float) for axis in _AXES)
        unknown = xr.full_like(model.vs, np.nan)
        self._fields = np.stack([model.get(field, unknown).values for field in _FIELDS], axis=2)
        maps = (model.get(interface, unknown.isel(depth=0)) for interface in _INTERFACES)
        self._interfaces = np.stack([values.values for values in maps], axis=2)
        self._known: Any = (self._fields[:, :, 0] > 0).any(axis=-1)
        if not self._known.any():
            raise InputError(f"{name}: vs holds no positive value; give velocities in km/s")
        self._nodes = np.argwhere(self._known)
        self._tree = KDTree(unit_vectors(self._longitude[self._nodes[:, 1]], self._latitude[self._nodes[:, 0]]))

    def gaps(self) -> Array:
        """A field that is not given, and depths that are empty everywhere from there on down, are no gaps."""
        known = np.isfinite(self._fields)
        given = np.logical_or.accumulate(known.any(axis=(0, 1))[:, ::-1], axis=-1)[:, ::-1]
        missing = (~known & given & (self._depth >= 0)).any(axis=2)
        within = (missing & np.logical_or.accumulate(known[:, :, 0], axis=-1)).any(axis=-1)
        rows, columns = np.nonzero(missing.any(axis=-1))
        east = self._longitude[columns] if self._known.size > 1 else np.full(rows.size, np.nan)
        depths = self._depth[missing[rows, columns].argmax(axis=-1)]
        return np.column_stack([east, self._latitude[rows], depths, ~within[rows, columns]])

    def _corners(self, longitude: float, latitude: float) -> tuple[Array, Array, Array, float]:
        """Rows, columns and bilinear weights of the known nodes around a place, or else the nearest and its km."""
        east = float(longitudes_near(longitude, (self._longitude[0] + self._longitude[-1]) / 2))
        sides, inside = [], True
        for axis, value in ((self._latitude, latitude), (self._longitude, east)):
            position = np.interp(value, axis, np.arange(axis.size))
            sides.append(([int(position), min(int(position) + 1, axis.size - 1)], [1 - position % 1, position % 1]))
            inside &= axis.size == 1 or axis[0] - 1e-6 <= value <= axis[-1] + 1e-6
        rows, columns = np.repeat(sides[0][0], 2), np.tile(sides[1][0], 2)
        weights = np.outer(sides[0][1], sides[1][1]).ravel() * self._known[rows, columns]
        chord, nearest = (0.0, 0) if inside and weights.any() else self._tree.query(unit_vectors(longitude, latitude))
        if not weights.any():
            (rows, columns), weights = self._nodes[nearest][:, None], np.ones(1)
        return rows, columns, weights, float(KM_PER_DEGREE * np.degrees(2 * np.arcsin(min(chord / 2, 1))))

    def distance_outside(self, longitude: float, latitude: float) -> float:
        return self._corners(longitude, latitude)[3]

    def column(self, longitude: float, latitude: float) -> Column:
        rows, columns, weights, _ = self._corners(longitude, latitude)
        corners = self._fields[rows, columns]
        # Water and rock do not mix: at each depth only the corners like the nearest one count.
        alike = (corners[:, :1] == 0) == (corners[weights.argmax(), :1] == 0)
        vs, vp, density = _weighted_mean(np.where(alike, corners, np.nan), weights)
        sediment, moho = _weighted_mean(self._interfaces[rows, columns], weights)
        known = np.isfinite(vs)
        return make_column(self._depth[known], vs[known], vp[known], density[known], sediment, moho)


def _weighted_mean(values: Array, weights: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.tensordot(weights, np.nan_to_num(values), 1) / np.tensordot(weights, np.isfinite(values), 1)
