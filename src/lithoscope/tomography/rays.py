"""Great-circle rays through a grid."""

import numpy as np
from scipy import sparse

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import geodesic, unit_vectors
from lithoscope.core.grid import Grid
from lithoscope.core.jit import jit

_POINTS_PER_CELL = 4


def trace_rays(grid: Grid, ends: Array) -> sparse.csr_array:
    """The km of each path that each node accounts for, with slowness bilinear between nodes.

    ``ends`` is (path, 4): longitude and latitude of the source, then of the receiver. A row sums to the
    path's WGS84 length. Where a ray leaves the grid, the edge stands in for what lies beyond.
    """
    starts, stops = unit_vectors(ends[:, 0], ends[:, 1]), unit_vectors(ends[:, 2], ends[:, 3])
    origin = np.array([grid.longitude[0], grid.latitude[0]])
    lengths, nodes, offsets = _trace(starts, stops, geodesic(*ends.T)[0], origin, grid.spacing, *grid.shape)
    return sparse.csr_array((lengths, nodes, offsets), shape=(len(ends), grid.size))


@jit
def _trace(
    starts: Array, stops: Array, distances: Array, origin: Array, spacing: float, rows: int, columns: int
) -> tuple[Array, Array, Array]:
    offsets = np.zeros(len(starts) + 1, np.int64)
    lengths, nodes = np.empty(1024), np.empty(1024, np.int32)
    place_of_node = np.full(rows * columns, -1, np.int64)
    centre = origin[0] + spacing * (columns - 1) / 2
    used = 0
    for path in range(len(starts)):
        start, stop = starts[path], stops[path]
        angle = 2 * np.arcsin(min(np.sqrt(np.sum((stop - start) ** 2)) / 2, 1.0))
        narrowing = max(np.sqrt(1 - max(start[2] ** 2, stop[2] ** 2)), 0.05)
        points = int(_POINTS_PER_CELL * np.degrees(angle) / (spacing * narrowing)) + 4
        if used + 4 * points > lengths.size:
            lengths = np.concatenate((lengths, np.empty(lengths.size + 4 * points)))
            nodes = np.concatenate((nodes, np.empty(nodes.size + 4 * points, np.int32)))
        for point in range(points):
            share = (point + 0.5) / points
            near, far = np.sin((1 - share) * angle), np.sin(share * angle)
            x, y, z = (
                near * start[0] + far * stop[0],
                near * start[1] + far * stop[1],
                near * start[2] + far * stop[2],
            )
            longitude = np.degrees(np.arctan2(y, x))
            longitude -= 360 * np.round((longitude - centre) / 360)
            latitude = np.degrees(np.arctan2(z, np.sqrt(x * x + y * y)))
            east = min(max((longitude - origin[0]) / spacing, 0.0), columns - 1 - 1e-9)
            north = min(max((latitude - origin[1]) / spacing, 0.0), rows - 1 - 1e-9)
            for row in (int(north), int(north) + 1):
                for column in (int(east), int(east) + 1):
                    node = row * columns + column
                    if place_of_node[node] < offsets[path]:
                        place_of_node[node], nodes[used], lengths[used] = used, node, 0.0
                        used += 1
                    weight = (1 - abs(east - column)) * (1 - abs(north - row))
                    lengths[place_of_node[node]] += weight * distances[path] / points
        offsets[path + 1] = used
    return lengths[:used], nodes[:used], offsets
