"""Seismograms of one force in a layered or a 3-D Earth."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import psutil
import xarray as xr
from numpy.typing import ArrayLike
from pyproj import Proj

from lithoscope.adjoint.clock import Clock
from lithoscope.adjoint.medium import Columns, Medium, bilinear_weights, homogenise, medium_on
from lithoscope.adjoint.mesh import Mesh, closed_axis, edges_following, horizontal_axis, vertical_axis
from lithoscope.adjoint.relief import relief_at, smooth_relief
from lithoscope.adjoint.solver import Solver, impedance_of, memory_of, stable_step
from lithoscope.adjoint.tiling import Tiling
from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import KM_PER_DEGREE, longitudes_near
from lithoscope.layered.model import LayeredModel

_TILING = Tiling(sources=1)
_PADDING_GROWTH = 1.55
_HALF_DURATION_PER_WIDTH = 1.628
# From N s over GPa km², which is in km, to m.
_METRES = 1e-12
_UP_TO_DOWN = np.array([1.0, 1.0, -1.0])
_PLANES = (("north", "east"), ("y", "x"), ("latitude", "longitude"))


def simulate(
    model: LayeredModel | xr.Dataset,
    extent: Sequence[float],
    source: Sequence[float],
    receivers: Sequence[Sequence[float]],
    duration: float,
    half_duration: float = 1.5,
    element_size: float = 10.0,
    force: Sequence[float] = (0.0, 0.0, 1e15),
    topography: xr.DataArray | None = None,
    absorbing: bool = True,
) -> xr.DataArray:
    """Displacement in m after a point force, from a 3-D spectral-element simulation of a flat, elastic Earth.

    Parameters
    ----------
    model
        Layers, or a dataset of ``vs``, ``vp`` and ``density`` on ``depth``, ``north`` and ``east`` in km. It is
        linear between its nodes and constant beyond them. A dataset on ``latitude`` and ``longitude`` is
        projected, with its south-west corner at the origin. Q is not used, and there must be no water.
    extent : km east, north and down
        The region, from the origin, that must come out right. Padding that absorbs is added around it.
    source : km east, north and down from the surface
    receivers : km east and north, and down if they are buried
    duration : s
        The last time of the result.
    half_duration : s
        The force is spread as exp(-(t/h)²)/(√π h), with h = ``half_duration``/1.628. Time zero is its peak.
    element_size : km
        Waves are accurate down to a length of about 1.5 elements. Filter out shorter ones.
    force : N s east, north and up
    topography
        Elevation in km on the same horizontal axes as a 3-D model. It is smoothed over a quarter of an element.
    absorbing
        With ``False`` the extent is a closed box with free faces.

    Returns
    -------
    xarray.DataArray
        On ``receiver``, ``component`` (E, N, Z) and ``time``. Z is up.

    Examples
    --------
    >>> crust = LayeredModel([30, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.35])
    >>> motion = simulate(crust, (120, 40, 40), (10, 20, 1), [(110, 20)], 45, half_duration=6, element_size=20)
    >>> motion.dims
    ('receiver', 'component', 'time')
    """
    size = _numbers("extent", extent, "three lengths in km")
    for name, value in {"duration": duration, "half_duration": half_duration, "element_size": element_size}.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} is {value}; it must be positive")
    if (size <= 0).any():
        raise InputError(f"extent is {tuple(extent)}; all three lengths must be positive")
    push = _UP_TO_DOWN * _numbers("force", force, "N s east, north and up")
    origin = _position("source", source, size)
    places = np.array([_position(f"receiver {number}", place, size) for number, place in enumerate(receivers, 1)])
    if not places.size:
        raise InputError("receivers is empty; give at least one (east, north) in km")

    mesh, medium = discretise(model, size, duration, element_size, topography, absorbing, _TILING)
    impedance = impedance_of(medium)
    clock = Clock.for_pulse(stable_step(mesh, medium, impedance), half_duration / _HALF_DURATION_PER_WIDTH, duration)
    solver = Solver(mesh, medium, impedance, _TILING, clock.step)
    del medium

    pushed, read = (
        solver.probes(np.repeat(points, 3, axis=0), np.zeros(3 * len(points), int), np.tile(range(3), len(points)))
        for points in (origin[None], places)
    )
    steps = solver.run(pushed, np.outer(push, clock.pulse()), read)
    times = clock.times[clock.times < duration + clock.step]
    motion = clock.to_true_time(steps, times).reshape(len(places), 3, -1) * _METRES * _UP_TO_DOWN[:, None]
    positions = {name: ("receiver", places[:, axis]) for axis, name in enumerate(("east", "north", "depth"))}
    return xr.DataArray(
        motion,
        {"receiver": np.arange(len(places)), "component": ["E", "N", "Z"], "time": times} | positions,
        ("receiver", "component", "time"),
        "displacement",
        {"units": "m", "time_step": clock.step, "elements": mesh.elements},
    )


def discretise(
    model: LayeredModel | xr.Dataset,
    extent: Array,
    duration: float,
    element_size: float,
    topography: xr.DataArray | None,
    absorbing: bool,
    tiling: Tiling,
) -> tuple[Mesh, Medium]:
    """The mesh for a region, and the medium on it."""
    if isinstance(model, LayeredModel):
        columns, interfaces = _layers_as_column(model)
    else:
        columns, interfaces = _volume_as_columns(model), []
    # Longer waves than this make too few cycles in the run, or in the region, to be told apart.
    wavelength = max(min(0.26 * columns.vs.max() * duration, extent.max()), 4 * element_size)
    if np.prod(extent / element_size) > 1e9:
        raise InputError(f"the mesh would have {np.prod(extent / element_size):.1e} elements; raise element_size")
    depths = edges_following(interfaces, extent[2], element_size)
    sides = list(zip(extent, tiling.shape, strict=False))
    if absorbing:
        east, north = (horizontal_axis(0, side, element_size, wavelength, _PADDING_GROWTH, n) for side, n in sides)
        mesh = Mesh(east, north, vertical_axis(depths, wavelength, _PADDING_GROWTH))
    else:
        east, north = (
            closed_axis(np.linspace(0, side, n * math.ceil(side / element_size / n) + 1)) for side, n in sides
        )
        mesh = Mesh(east, north, closed_axis(depths))
    needed, free = memory_of(mesh, tiling) / 2**30, psutil.virtual_memory().available / 2**30
    if needed > free:
        raise InputError(
            f"a mesh of {mesh.elements:,} elements needs {needed:,.1f} GiB, and {free:.1f} are free; raise "
            "element_size or shrink the extent"
        )
    points = np.meshgrid(mesh.east.points, mesh.north.points, indexing="ij")
    if topography is not None:
        mesh = replace(mesh, elevation=_elevation(topography, points, element_size, model))
    if isinstance(model, LayeredModel):
        interpolation = bilinear_weights(np.zeros(1), np.zeros(1), *points)
    else:
        interpolation = bilinear_weights(*_on_axes_of(model, points, model))
    return mesh, medium_on(mesh, homogenise(columns, mesh.down), interpolation)


def _numbers(name: str, given: ArrayLike, meaning: str, counts: tuple[int, ...] = (3,)) -> Array:
    try:
        values = np.array(given, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 1 or values.size not in counts or not np.isfinite(values).all():
        raise InputError(f"{name} is {given!r}; give {meaning}")
    return values


def _position(name: str, given: ArrayLike, extent: Array) -> Array:
    position = np.append(_numbers(name, given, "km east, north and down", (2, 3)), 0.0)[:3]
    if ((position < 0) | (position > extent)).any():
        raise InputError(f"{name} at {position.tolist()} lies outside the extent {extent.tolist()}; widen the extent")
    return position


def _layers_as_column(model: LayeredModel) -> tuple[Columns, list[float]]:
    if model.vs[0] == 0:
        raise InputError("layer 1 is water, and the solver is elastic; leave the water out")
    tops = np.concatenate([[0.0], np.cumsum(model.thickness[:-1])])
    vs, vp, density, vsh = (
        np.repeat(values, 2)[None, :-1]
        for values in (model.vs, model.vp, model.density, model.vs if model.vsh is None else model.vsh)
    )
    if (vsh**2 >= 4 * vs**2 * (1 - (vs / vp) ** 2)).any():
        raise InputError("vsh is too high for its layer's vs and vp to make a stable solid; lower it")
    return Columns(np.repeat(tops, 2)[1:], vs, vp, density, vsh), list(tops[1:])


def _plane_of(data: xr.Dataset | xr.DataArray, name: str) -> tuple[str, str]:
    for plane in _PLANES:
        if all(axis in data.dims and axis in data.coords for axis in plane):
            return plane
    raise InputError(f"{name} is on {tuple(data.dims)}; give it the coordinates north and east, in km")


def _volume_as_columns(model: xr.Dataset) -> Columns:
    if not isinstance(model, xr.Dataset) or not {"vs", "vp", "density", "depth"} <= set(model.variables):
        raise InputError("model must be a LayeredModel, or a dataset of vs, vp and density on depth, north and east")
    axes = (*_plane_of(model, "model"), "depth")
    fields = xr.broadcast(*(model.sortby(list(axes))[name] for name in ("vs", "vp", "density")))
    vs, vp, density = (field.transpose(*axes).values.reshape(-1, model.depth.size).astype(float) for field in fields)
    for name, values in (("vs", vs), ("vp", vp), ("density", density)):
        if np.isnan(values).any():
            raise InputError(f"model: {name} holds NaN at {np.isnan(values).sum():,} nodes; fill them")
        if not ((values > 0) & (values < 20)).all():
            raise InputError(f"model: {name} must lie between 0 and 20, in km/s or g/cm³, with no water")
    if (4 * vs**2 >= 3 * vp**2).any():
        raise InputError("model: vs is too high for its vp: a solid's Vs is under 0.866 Vp")
    return Columns(np.sort(model.depth.values.astype(float)), vs, vp, density)


def _on_axes_of(
    grid: xr.Dataset | xr.DataArray, points: Sequence[Array], model: LayeredModel | xr.Dataset
) -> tuple[Array, Array, Array, Array]:
    """A grid's ascending rows and columns, and the points (east, north) in the same terms."""
    plane = _plane_of(grid, "the grid")
    rows, columns = (np.sort(grid[axis].values.astype(float)) for axis in plane)
    if plane[0] != "latitude":
        return rows, columns, points[1], points[0]
    frame = model if isinstance(model, xr.Dataset) and "latitude" in model.dims else grid
    west, east, south, north = (float(end(frame[axis])) for axis in plane[::-1] for end in (np.min, np.max))
    projection = Proj(proj="aeqd", lon_0=(west + east) / 2, lat_0=(south + north) / 2, ellps="WGS84", units="km")
    corner = projection(west, south)
    longitude, latitude = projection(points[0] + corner[0], points[1] + corner[1], inverse=True)
    return rows, columns, latitude, longitudes_near(longitude, columns.mean())


def _elevation(
    topography: xr.DataArray, points: Sequence[Array], element_size: float, model: LayeredModel | xr.Dataset
) -> Array:
    if not isinstance(topography, xr.DataArray) or topography.ndim != 2:
        raise InputError("topography must be a DataArray of elevation in km, on north and east")
    plane = _plane_of(topography, "topography")
    heights = topography.sortby(list(plane)).transpose(*plane).values.astype(float)
    if not (np.abs(heights) < 30).all():
        raise InputError("topography holds NaN, or looks like m; give elevations in km")
    rows, columns, row_of, column_of = _on_axes_of(topography, points, model)
    spacing = [np.ptp(axis) / max(axis.size - 1, 1) or 1.0 for axis in (rows, columns)]
    if plane[0] == "latitude":
        spacing = [KM_PER_DEGREE * spacing[0], KM_PER_DEGREE * spacing[1] * np.cos(np.radians(rows.mean()))]
    return relief_at(rows, columns, smooth_relief(heights, (spacing[0], spacing[1]), element_size), row_of, column_of)
