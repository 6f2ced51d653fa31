"""The starting model on a grid, and what its surface waves ask of a mesh and of the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lithoscope.adjoint.medium import Columns, bilinear_weights
from lithoscope.adjoint.options import Network, Options, central_period
from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import points_between
from lithoscope.core.grid import Grid
from lithoscope.layered.column import Column
from lithoscope.layered.dispersion import group_velocity, phase_velocity
from lithoscope.layered.model import LayeredModel

ColumnAt = Callable[[float, float], Column]

_STEP_THICKNESS = 0.001
_MOST_KNOTS = 500
_COLUMNS_ACROSS = 20
_POINTS_PER_PATH = 12


class Waves(NamedTuple):
    """The fundamental Rayleigh wave under the stations. Speeds are in km/s, and wavelengths in km."""

    shortest: float
    longest: float
    central: Array  # wavelength of each band
    group: Array  # (band, 2): the slowest and the fastest group velocity


@dataclass(frozen=True)
class Earth:
    """Values on (latitude, longitude, depth), linear between ascending depths. Water has ``vs = 0``."""

    grid: Grid
    depth: Array
    vs: Array
    vp: Array
    density: Array

    def rock(self, rows: slice, columns: slice) -> Columns:
        """A part of the grid, with any water replaced by the rock of the sea floor."""
        fields = [field[rows, columns].reshape(-1, self.depth.size) for field in (self.vs, self.vp, self.density)]
        knots = np.maximum(np.arange(self.depth.size), (fields[0] > 0).argmax(axis=1)[:, None])
        vs, vp, density = (np.take_along_axis(field, knots, axis=1) for field in fields)
        return Columns(self.depth, vs, vp, density)


def sample_earth(column_at: ColumnAt, grid: Grid, depths: Array) -> Earth:
    """The model at the nodes, at these depths and at its own, with its discontinuities kept sharp."""
    columns = [column_at(east, north) for east, north in zip(*grid.nodes(), strict=True)]
    knots = np.concatenate([column.depth for column in columns])
    steps = np.concatenate([column.depth[1:][np.diff(column.depth) == 0] for column in columns])
    own = np.union1d(knots, steps - _STEP_THICKNESS)
    own = own[(own >= 0) & (own <= 4 * depths[-1])]
    if own.size > _MOST_KNOTS:
        own = (np.geomspace(5, own[-1] + 5, _MOST_KNOTS) - 5).round(3)
    depth = np.union1d(own, depths)
    vs, vp, density = np.stack([column.at(depth) for column in columns], axis=1).reshape(3, *grid.shape, -1)
    wrong = ~((vp > 0) & (density > 0) & (4 * vs**2 < 3 * vp**2)) | (
        np.logical_or.accumulate(vs > 0, axis=-1) & (vs <= 0)
    )
    if wrong.any():
        row, column, knot = np.argwhere(wrong)[0]
        raise InputError(
            f"the starting model is no solid at {grid.longitude[column]:g}°, {grid.latitude[row]:g}°, "
            f"{depth[knot]:g} km: Vs must be positive and under 0.866 Vp; mend inputs.start_model"
        )
    return Earth(grid, depth, vs, vp, density)


def waves_under(columns: Sequence[Column], options: Options) -> Waves:
    """Wavelengths and group velocities of the bands, over these columns."""
    periods = np.array([[band[0], central_period(band), band[1]] for band in options.bands])
    models = [_layers_of(column) for column in columns]
    lengths = np.array([periods * _or_half_space(phase_velocity(model, periods), model) for model in models])
    group = np.array([_or_half_space(group_velocity(model, periods), model) for model in models])
    # A path averages many columns, so the extremes of single ones would overstate the spread.
    slow, fast = np.percentile(group.min(axis=2), 15, axis=0), np.percentile(group.max(axis=2), 85, axis=0)
    return Waves(
        float(np.percentile(lengths.min(axis=(1, 2)), 10)),
        float(np.median(lengths.max(axis=(1, 2)))),
        np.median(lengths[..., 1], axis=0),
        np.column_stack([slow, fast]),
    )


def path_slownesses(column_at: ColumnAt, network: Network, periods: Array, options: Options) -> tuple[Array, Array]:
    """Each path's phase slowness (pair, period) in the flat, elastic Earth that is simulated, and in the true one.

    In the true Earth the same velocities are those at 1 s, in shells of a sphere.
    """
    east, north = (
        np.unique(np.linspace(x.min(), x.max(), _COLUMNS_ACROSS)) for x in (network.longitude, network.latitude)
    )
    maps = []
    for column in (column_at(x, y) for y in north for x in east):
        flat, lossy = _layers_of(column), _layers_of(column, options.q if options.attenuation else None)
        speeds = np.array([phase_velocity(flat, periods), phase_velocity(lossy, periods, spherical=options.spherical)])
        maps.append(1 / _or_half_space(np.where(np.isfinite(speeds).all(axis=0), speeds, np.nan), flat).ravel())
    places = np.column_stack([network.longitude, network.latitude])
    # Every other point is the middle of a stretch.
    count = 2 * _POINTS_PER_PATH + 1
    tracks = np.array([points_between(start, end, count) for start, end in places[network.pairs]])[..., 1::2]
    along = bilinear_weights(north, east, tracks[:, 1], tracks[:, 0]) @ np.array(maps)
    means = along.reshape(len(tracks), _POINTS_PER_PATH, 2, periods.size).mean(axis=1)
    return means[:, 0], means[:, 1]


def _or_half_space(speeds: Array, model: LayeredModel) -> Array:
    """A fast lid over a slower half-space traps no wave, and what leaks travels at about this speed."""
    return np.where(np.isfinite(speeds), speeds, 0.92 * model.vs[-1])


def _layers_of(column: Column, q: tuple[float, float, float] | None = None) -> LayeredModel:
    edges = np.union1d([0.0], column.depth[column.depth > 0])
    middles = np.append((edges[:-1] + edges[1:]) / 2, edges[-1])
    vs, vp, density = column.at(np.maximum(middles, column.water_depth))
    units = [middles < column.water_depth + column.sediment_thickness, ~(middles >= column.moho_depth)]
    quality = np.select(units, q[:2], q[2]) if q else None
    return LayeredModel(np.append(np.diff(edges), 0.0), vp, vs, density, qs=quality)
