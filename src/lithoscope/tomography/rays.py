"""Great-circle rays through a mesh."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import geodesic, unit_vectors
from lithoscope.core.grid import Grid, place_keys, typical_separation
from lithoscope.core.jit import jit
from lithoscope.tomography.mesh import Mesh, mesh_for

_POINTS_PER_CELL = 3
SECTORS = 8
_PATHS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Rays:
    """Paths, and the km of each that each unknown accounts for.

    The columns of ``matrix`` are the nodes of ``mesh``. With anisotropy there follow the nodes of the coarser
    ``azimuthal_mesh`` twice, with each km weighted by cos 2ψ and then by sin 2ψ. ``separation`` is the stations'.
    ``bundles`` has the same number, for each end of each path, where paths leave one station in like directions.
    """

    matrix: sparse.csr_array
    distances: Array
    bundles: Array
    grid: Grid
    mesh: Mesh
    azimuthal_mesh: Mesh | None
    separation: float

    def of(self, paths: Array) -> "Rays":
        return replace(self, matrix=self.matrix[paths], distances=self.distances[paths], bundles=self.bundles[paths])

    @property
    def blocks(self) -> list[slice]:
        """The columns of the isotropic term and, if there are any, those of the anisotropic terms."""
        size = self.mesh.grid.size
        return [slice(0, size), slice(size, self.matrix.shape[1])][: 2 if self.azimuthal_mesh else 1]


def trace_rays(grid: Grid, ends: Array) -> sparse.csr_array:
    """The km of each path that each node of this very grid accounts for. ``ends`` are as for `trace_paths`."""
    return _matrices(Mesh(grid), ends, geodesic(*ends.T)[0])[0]


def trace_paths(grid: Grid, ends: Array, anisotropy: bool = True) -> Rays:
    """Trace paths, given as (path, 4): longitude and latitude of the source, then of the receiver.

    A path's isotropic columns sum to its WGS84 length.
    """
    separation = typical_separation(ends[:, ::2].ravel(), ends[:, 1::2].ravel())
    mesh = mesh_for(grid, ends, separation)
    azimuthal = mesh.coarser(max(round(1.5 * separation / mesh.step), 2)) if anisotropy else None
    distances, *azimuths = geodesic(*ends.T)
    stations = np.unique(place_keys(ends[:, ::2], ends[:, 1::2]), return_inverse=True)[1].reshape(-1, 2)
    bundles = SECTORS * stations + (np.transpose(azimuths) * SECTORS / 360).astype(int) % SECTORS
    batches = []
    for first in range(0, len(ends), _PATHS_AT_ONCE):
        batch = slice(first, first + _PATHS_AT_ONCE)
        terms = _matrices(mesh, ends[batch], distances[batch])[:1]
        terms += _matrices(azimuthal, ends[batch], distances[batch])[1:] if azimuthal else []
        batches.append(sparse.hstack(terms, format="csr"))
    return Rays(sparse.vstack(batches, format="csr"), distances, bundles, grid, mesh, azimuthal, separation)


def _matrices(mesh: Mesh, ends: Array, distances: Array) -> list[sparse.csr_array]:
    starts, stops = (unit_vectors(*end.T) @ mesh.turn.T for end in (ends[:, :2], ends[:, 2:]))
    grid = mesh.grid
    angles = 2 * np.arcsin(np.minimum(np.linalg.norm(stops - starts, axis=1) / 2, 1))
    narrowest = max(mesh.narrowing.min(), 0.2)
    points = (_POINTS_PER_CELL * np.degrees(angles) / (grid.spacing * narrowest)).astype(np.int64) + 4
    poles = np.cross(starts, stops)
    poles /= np.linalg.norm(poles, axis=1, keepdims=True) + 1e-300
    # A ray meets at most two new nodes in each row and each column that it enters.
    room = int(np.sum(4 * points // _POINTS_PER_CELL + 12))
    lengths, nodes, offsets = np.zeros((3, room)), np.empty(room, np.int32), np.zeros(len(ends) + 1, np.int32)
    frame = grid.longitude[0], grid.latitude[0], float(grid.spacing), *grid.shape
    _trace(starts, np.cross(poles, starts), angles, distances, points, *frame, lengths, nodes, offsets)
    used = offsets[-1]
    return [sparse.csr_array((term[:used], nodes[:used], offsets), shape=(len(ends), grid.size)) for term in lengths]


@jit
def _trace(
    starts: Array,
    headings: Array,
    angles: Array,
    distances: Array,
    points: Array,
    west: float,
    south: float,
    spacing: float,
    rows: int,
    columns: int,
    lengths: Array,
    nodes: Array,
    offsets: Array,
) -> None:
    """Fill the arrays of a sparse matrix. Where a ray leaves the mesh, the edge stands in for what lies beyond."""
    place_of_node = np.full(rows * columns, -1, np.int64)
    centre = west + spacing * (columns - 1) / 2
    used = 0
    for path in range(len(starts)):
        start, heading = starts[path], headings[path]
        # Clairaut: the eastward part of the heading, times the cosine of latitude, stays the same along a ray.
        eastward = start[0] * heading[1] - start[1] * heading[0]
        for point in range(points[path]):
            angle = angles[path] * (point + 0.5) / points[path]
            near, far = np.cos(angle), np.sin(angle)
            x, y = near * start[0] + far * heading[0], near * start[1] + far * heading[1]
            northward = near * heading[2] - far * start[2]
            size = northward**2 + eastward**2 + 1e-30
            longitude = np.degrees(np.arctan2(y, x))
            longitude -= 360 * np.round((longitude - centre) / 360)
            latitude = np.degrees(np.arcsin(min(max(near * start[2] + far * heading[2], -1.0), 1.0)))
            east = min(max((longitude - west) / spacing, 0.0), columns - 1 - 1e-9)
            north = min(max((latitude - south) / spacing, 0.0), rows - 1 - 1e-9)
            for row in range(int(north), int(north) + 2):
                for column in range(int(east), int(east) + 2):
                    node = row * columns + column
                    if place_of_node[node] < offsets[path]:
                        if used == nodes.size:
                            raise IndexError("a ray crosses more cells than was foreseen")
                        place_of_node[node], nodes[used] = used, node
                        used += 1
                    length = (1 - abs(east - column)) * (1 - abs(north - row)) * distances[path] / points[path]
                    lengths[0, place_of_node[node]] += length
                    lengths[1, place_of_node[node]] += length * (northward**2 - eastward**2) / size
                    lengths[2, place_of_node[node]] += length * 2 * northward * eastward / size
        offsets[path + 1] = used
