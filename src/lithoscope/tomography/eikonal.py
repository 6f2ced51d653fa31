"""Eikonal tomography (Lin et al. 2009): each station is a source, and slowness is the gradient of its travel times."""

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import geodesic
from lithoscope.core.grid import Grid, place_keys, typical_separation
from lithoscope.tomography.fronts import REACH, Front, average_fronts
from lithoscope.tomography.splines import Places, Spline, outliers, spans_an_area, surrounded

_FEWEST_RECEIVERS, _MOST_RECEIVERS = 8, 200
_FEWEST_SOURCES = 4


def eikonal_map(
    grid: Grid, ends: Array, velocities: Array, period: float, anisotropy: bool = True
) -> dict[str, Array] | None:
    """Fields on the grid's nodes from phase velocities, or nothing if too few receivers surround any node."""
    named, at_end = np.unique(place_keys(ends[:, ::2], ends[:, 1::2]), return_inverse=True)
    stations, nodes = Places.at(named.real, named.imag), Places.at(*grid.nodes())
    separation = typical_separation(named.real, named.imag)
    sources, receivers = at_end.reshape(-1, 2).T.ravel(), at_end.reshape(-1, 2)[:, ::-1].T.ravel()
    distances, velocities = np.tile(geodesic(*ends.T)[0], 2), np.tile(velocities, 2)
    once = np.unique(sources * named.size + receivers, return_index=True)[1]
    order = once[np.lexsort((distances[once], sources[once]))]
    fronts = []
    for source, paths in enumerate(np.split(order, np.flatnonzero(np.diff(sources[order])) + 1)):
        paths = paths[:_MOST_RECEIVERS]
        if paths.size >= _FEWEST_RECEIVERS:
            points = stations.points[source], stations.points[receivers[paths]]
            fronts.append(_front(nodes, *points, distances[paths], velocities[paths], period, separation))
    found = [front for front in fronts if front and front.nodes.size]
    if not found:
        return None
    fields = average_fronts(found, grid, stations.points, separation, _FEWEST_SOURCES, anisotropy)
    return fields if np.isfinite(fields["velocity"]).any() else None


def _front(
    nodes: Places, source: Array, points: Array, distances: Array, velocities: Array, period: float, separation: float
) -> Front | None:
    # The surface has only to follow what a uniform Earth leaves over, which has no sharp tip at the source.
    slowness = float(np.median(1 / velocities))
    delays = distances * (1 / velocities - slowness)
    for _ in range(3):
        if not spans_an_area(points):
            return None
        spline = Spline(points)
        surface = spline.fit(delays)
        bad = outliers(surface.misses, period / 4)
        if not bad.any():
            break
        points, delays = points[~bad], delays[~bad]
    inside, apart = surrounded(nodes, spline.points, REACH * separation)
    here = nodes.only(inside)
    gradient = slowness * here.away_from(source) + spline.derivatives(surface, here, apart)[0]
    far = np.linalg.norm(here.points - source, axis=1) > max(2 * period / slowness, separation)
    return Front(inside[far], np.abs(gradient[far]), gradient[far])
