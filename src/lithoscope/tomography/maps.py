"""Maps of one period from arrays, with no study."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import geodesic
from lithoscope.core.quantities import FASTEST_WAVE
from lithoscope.tomography.cycles import Arrival
from lithoscope.tomography.eikonal import eikonal_map
from lithoscope.tomography.fields import FIELDS, PATTERNS, as_dataset
from lithoscope.tomography.helmholtz import HelmholtzOptions, helmholtz_map
from lithoscope.tomography.mesh import grid_for
from lithoscope.tomography.ray_maps import RayOptions, invert_paths
from lithoscope.tomography.rays import trace_paths
from lithoscope.tomography.splines import Places


def ray_tomography(
    ends: ArrayLike,
    velocities: ArrayLike,
    period: float,
    *,
    sigmas: ArrayLike | None = None,
    group: bool = False,
    spacing: float | None = None,
    anisotropy: bool = True,
    smoothing: float | None = None,
    smoothing_length: float | None = None,
    damping: float = 0.0,
    errors: bool = True,
) -> xr.Dataset:
    """Invert velocities along great circles for a map (Barmin et al. 2001).

    Parameters
    ----------
    ends : (path, 4)
        Longitude and latitude of the source, then of the receiver, in degrees.
    velocities, sigmas : km/s
        Sigmas weigh the paths against each other. The level of noise comes from the residuals.
    period : s
    group
        Whether these are group velocities, which vary more and are measured less well.
    spacing, anisotropy, smoothing, smoothing_length, damping
        As in the table ``[maps]``.
    errors
        Whether to work out errors, resolution and test patterns, which take most of the time.

    Returns
    -------
    xarray.Dataset
        On (latitude, longitude), NaN where masked: ``velocity``, ``sigma``, ``resolution``, ``density``,
        ``anisotropy`` (per cent, peak to peak), ``anisotropy_sigma``, ``fast_axis``, and ``checkerboard`` and
        ``spikes``, each with its ``_input``. On path: ``residual`` in s, and ``kept``. The attribute
        ``smoothing`` is the one used.

    Examples
    --------
    >>> import lithoscope as ls
    >>> ends = [[120, 44, 123, 46], [120, 46, 123, 44], [120, 45, 123, 45]]
    >>> found = ls.ray_tomography(ends, [3.2, 3.2, 3.2], period=10)
    >>> round(float(found.velocity.mean()), 2)
    3.2
    """
    places, speeds = _checked_paths(ends, velocities, period, spacing)
    _check_positive(smoothing_length=smoothing_length)
    if not (damping >= 0 and (smoothing or 0) >= 0):
        raise InputError("smoothing and damping must not be negative")
    if sigmas is not None and np.shape(sigmas) not in ((), speeds.shape):
        raise InputError(f"sigmas has the shape {np.shape(sigmas)}; give one for each of the {speeds.size} paths")
    stated = np.broadcast_to(np.asarray(np.nan if sigmas is None else sigmas, float), speeds.shape)
    grid = grid_for(places[:, ::2].ravel(), places[:, 1::2].ravel(), spacing, places)
    options = RayOptions(smoothing, smoothing_length, damping, errors=errors, tests=errors)
    result = invert_paths(trace_paths(grid, places, anisotropy), speeds, stated, period, group, options)
    paths = {"residual": ("path", result["residual"], {"units": "s"}), "kept": ("path", result["kept"])}
    return as_dataset(result, grid, FIELDS | PATTERNS).assign(paths).assign_attrs(smoothing=result["smoothing"])


def eikonal_tomography(
    ends: ArrayLike, velocities: ArrayLike, period: float, *, spacing: float | None = None, anisotropy: bool = True
) -> xr.Dataset:
    """Map phase velocity from the gradient of each station's travel times (Lin et al. 2009).

    The arguments are those of `ray_tomography`, and so are the fields, with the ``count`` of wavefronts.

    Examples
    --------
    >>> import itertools
    >>> import lithoscope as ls
    >>> stations = itertools.product(range(120, 126), range(40, 46))
    >>> ends = [(*one, *other) for one, other in itertools.combinations(stations, 2)]
    >>> round(float(ls.eikonal_tomography(ends, [3.2] * len(ends), period=10).velocity.mean()), 2)
    3.2
    """
    places, speeds = _checked_paths(ends, velocities, period, spacing)
    grid = grid_for(places[:, ::2].ravel(), places[:, 1::2].ravel(), spacing, places)
    result = eikonal_map(grid, places, speeds, period, anisotropy)
    if result is None:
        raise InputError("the stations are too few for eikonal tomography, or lie on a line; use ray_tomography")
    return as_dataset(result, grid, FIELDS)


def helmholtz_tomography(
    stations: ArrayLike,
    events: ArrayLike,
    times: ArrayLike,
    amplitudes: ArrayLike,
    period: float,
    *,
    spacing: float | None = None,
    anisotropy: bool = True,
    min_events: int | None = None,
) -> xr.Dataset:
    """Map phase velocity from earthquakes' phase times and amplitudes (Lin and Ritzwoller 2011).

    Parameters
    ----------
    stations, events : (station, 2) and (event, 2)
        Longitudes and latitudes.
    times, amplitudes : (event, station)
        NaN where there is none. Times are in s, and may be off by whole periods.
    period : s
    spacing, anisotropy, min_events
        As in the table ``[maps]``.

    Returns
    -------
    xarray.Dataset
        The fields of `eikonal_tomography`, and ``correction``: what the amplitudes add to the velocity. On (event,
        station), ``rejected`` gives the reason for each measurement that is left out.

    Examples
    --------
    >>> import numpy as np
    >>> import lithoscope as ls
    >>> stations = np.array([(east, north) for east in range(-2, 3) for north in range(-2, 3)]) / 2
    >>> times = [110.574 * stations[:, 1] / 4.0 % 40]
    >>> found = ls.helmholtz_tomography(stations, [(0, -90)], times, np.ones((1, 25)), period=40)
    >>> round(float(found.velocity.mean()), 2)
    4.0
    """
    _check_positive(period=period, spacing=spacing)
    places, sources = _checked_places(stations, "stations", 2), _checked_places(events, "events", 2)
    phases, sizes = np.asarray(times, float), np.asarray(amplitudes, float)
    if not phases.shape == sizes.shape == (len(sources), len(places)):
        raise InputError(f"times and amplitudes must each have the shape {(len(sources), len(places))}")
    measured = np.isfinite(phases) & np.isfinite(sizes) & (sizes > 0)
    rejected = np.where(measured, "", "not measured").astype(object)
    arrivals = []
    for source, time, size, known in zip(sources, phases, sizes, measured, strict=True):
        distances = geodesic(source[0], source[1], *places.T)[0]
        arrivals.append(Arrival(Places.at(*source).points, Places.at(*places.T), distances, time, size).only(known))

    def refuse(event: int, which: Array, reason: str) -> None:
        rejected[event, np.flatnonzero(measured[event])[which]] = reason

    grid = grid_for(places[:, 0], places[:, 1], spacing)
    result = helmholtz_map(grid, arrivals, period, HelmholtzOptions(min_events, anisotropy=anisotropy), refuse)
    return as_dataset(result, grid, FIELDS).assign(rejected=(("event", "station"), rejected.astype(str)))


def _check_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{name} is {value}; it must be positive")


def _checked_places(given: ArrayLike, name: str, columns: int) -> Array:
    places = np.asarray(given, float)
    if places.ndim != 2 or places.shape[1] != columns or not places.size or not np.isfinite(places).all():
        raise InputError(f"{name} must have one or more rows of {columns} finite numbers, longitude before latitude")
    if np.abs(places[:, 1::2]).max() > 90:
        raise InputError(f"{name} has a latitude beyond 90°, so longitude and latitude may be swapped")
    return places


def _checked_paths(ends: ArrayLike, velocities: ArrayLike, period: float, spacing: float | None) -> tuple[Array, Array]:
    _check_positive(period=period, spacing=spacing)
    places, speeds = _checked_places(ends, "ends", 4), np.asarray(velocities, float)
    if speeds.shape != (len(places),) or not np.all(speeds > 0):
        raise InputError(f"velocities must be {len(places)} positive numbers, one for each path")
    if speeds.max() > FASTEST_WAVE:
        raise InputError(f"a velocity is {speeds.max():g}; that looks like m/s, so divide by 1000 for km/s")
    lengths = np.linalg.norm(Places.at(*places[:, :2].T).points - Places.at(*places[:, 2:].T).points, axis=1)
    if lengths.min() < 1e-3:
        raise InputError(f"path {lengths.argmin()} has both ends at one place; leave it out")
    return places, speeds
