"""The grid on which maps are given, and the meshes on which they are solved."""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage, sparse

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import KM_PER_DEGREE, longitudes_near, seamless_longitudes, unit_vectors
from lithoscope.core.grid import Grid, round_spacing, typical_separation

_MOST_NODES = 400_000
# Cells are divided to a third of the stations' spacing up to the first number of nodes, and to that spacing itself up
# to the second.
_NODES_TO_REFINE = 1300, 20_000
# Nearer a pole than this, cells in longitude and latitude are too narrow to solve on.
_POLAR_LATITUDE = 75.0


@dataclass(frozen=True)
class Mesh:
    """A grid on a sphere that ``turn`` has rotated. Fields are bilinear between its nodes."""

    grid: Grid
    turn: Array = field(default_factory=lambda: np.eye(3))

    @property
    def step(self) -> float:
        """The distance in km between rows."""
        return self.grid.spacing * KM_PER_DEGREE

    @property
    def narrowing(self) -> Array:
        """The width of each row's cells over their height."""
        return np.maximum(np.cos(np.radians(self.grid.latitude)), 0.02)

    def areas(self) -> Array:
        """The km² that each node stands for."""
        return np.repeat(self.step**2 * self.narrowing, self.grid.shape[1])

    def places(self) -> Array:
        """The nodes as unit vectors, on the sphere as it was before the turn."""
        return unit_vectors(*self.grid.nodes()) @ self.turn

    def interpolation(self, places: Array) -> sparse.csr_array:
        """The matrix that takes a field to places, given as unit vectors. Its rows are empty off the mesh."""
        grid = self.grid
        longitude, latitude = coordinates(places @ self.turn.T)
        east = np.round((longitudes_near(longitude, grid.longitude.mean()) - grid.longitude[0]) / grid.spacing, 5)
        north = np.round((latitude - grid.latitude[0]) / grid.spacing, 5)
        rows, columns = grid.shape
        inside = (east >= 0) & (east <= columns - 1) & (north >= 0) & (north <= rows - 1)
        column = np.clip(east.astype(int), 0, columns - 2)[:, None] + [0, 1, 0, 1]
        row = np.clip(north.astype(int), 0, rows - 2)[:, None] + [0, 0, 1, 1]
        weights = inside[:, None] * (1 - np.abs(east[:, None] - column)) * (1 - np.abs(north[:, None] - row))
        parts = weights.ravel(), (row * columns + column).ravel(), 4 * np.arange(len(places) + 1)
        matrix = sparse.csr_array(parts, shape=(len(places), grid.size))
        matrix.eliminate_zeros()
        return matrix

    def cell_means(self) -> sparse.csr_array:
        """The matrix that takes a field to its mean over each node's cell. Fitted values at the nodes overshoot."""
        means = [
            sparse.eye_array(size) - steps.T @ steps / 8
            for size in self.grid.shape
            for steps in [sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(size - 1, size))]
        ]
        return sparse.kron(*means, format="csr")

    def north(self, places: Array) -> Array:
        """The true azimuth in radians of the mesh's own north."""
        east, north = local_axes(places)
        return np.arctan2(east @ self.turn[2], north @ self.turn[2])

    def blur(self, values: Array, length: float) -> Array:
        """Gaussian sums, of standard deviation ``length`` km, of fields on (node, ...). Beyond the edge lie zeros."""
        fields = values.reshape(*self.grid.shape, -1)
        width = length / self.step
        # Halves of the north-south pass stand on both sides, so that the operator is symmetric.
        fields = ndimage.gaussian_filter1d(fields, width / np.sqrt(2), axis=0, mode="constant")
        for row, narrowing in zip(fields, self.narrowing, strict=True):
            row[:] = ndimage.gaussian_filter1d(row, width / narrowing, axis=0, mode="constant")
        return ndimage.gaussian_filter1d(fields, width / np.sqrt(2), axis=0, mode="constant").reshape(values.shape)

    def coarser(self, factor: int) -> "Mesh":
        """A mesh with ``factor`` times the spacing that covers this one."""
        spacing = factor * self.grid.spacing
        longitude, latitude = (
            axis.mean() + spacing * (np.arange(count + 1) - count / 2)
            for axis in (self.grid.longitude, self.grid.latitude)
            for count in [int(np.ceil((axis.size - 1) / factor))]
        )
        return Mesh(Grid(longitude, latitude, spacing), self.turn)


def coordinates(places: Array) -> tuple[Array, Array]:
    """The longitudes and latitudes of vectors."""
    x, y, z = np.moveaxis(places, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def local_axes(places: Array) -> tuple[Array, Array]:
    """The unit vectors east and north at places."""
    longitude, latitude = coordinates(places)
    return unit_vectors(longitude + 90, 0 * latitude), unit_vectors(longitude, latitude + 90)


def grid_for(longitude: Array, latitude: Array, spacing: float | None = None, ends: Array | None = None) -> Grid:
    """The grid that holds the stations, and the paths with these ``ends``, which bend towards the pole."""
    longitude = seamless_longitudes(longitude)
    spacing = spacing or round_spacing(0.7 * typical_separation(longitude, latitude) / KM_PER_DEGREE)
    if ends is not None and len(ends):
        latitude = np.append(latitude, coordinates(_midpoints(ends))[1])
    nodes = (np.ptp(longitude) / spacing + 2) * (np.ptp(latitude) / spacing + 2)
    if nodes > _MOST_NODES:
        raise InputError(
            f"a {spacing:g}° grid has {nodes:,.0f} nodes, and the limit is {_MOST_NODES:,}; raise maps.spacing"
        )
    grid = Grid.around(longitude, latitude, spacing)
    return grid if min(grid.shape) > 2 else Grid.around(longitude, latitude, spacing, margin=1)


def mesh_for(grid: Grid, ends: Array, separation: float) -> Mesh:
    """The grid itself, with cells divided where that is cheap. Near a pole, a mesh turned onto the equator."""
    turn, spacing = np.eye(3), grid.spacing
    if np.abs(grid.latitude).max() > _POLAR_LATITUDE or np.ptp(grid.longitude) > 180:
        places = np.vstack([unit_vectors(*ends[:, :2].T), unit_vectors(*ends[:, 2:].T), _midpoints(ends)])
        centre = places.mean(axis=0)
        turn = np.array([centre / np.linalg.norm(centre), *local_axes(centre)])
        longitude, latitude = coordinates(places @ turn.T)
        grid = Grid.around(longitude, latitude.clip(-80, 80), spacing, margin=1)
    wanted = round(spacing * KM_PER_DEGREE / (0.35 * separation))
    cheap, bearable = (int(np.sqrt(nodes / grid.size)) for nodes in _NODES_TO_REFINE)
    parts = max(min(wanted, cheap), min(round(wanted / 2.5), bearable), 1)
    longitude, latitude = (np.linspace(x[0], x[-1], parts * (x.size - 1) + 1) for x in (grid.longitude, grid.latitude))
    return Mesh(Grid(longitude, latitude, spacing / parts), turn)


def _midpoints(ends: Array) -> Array:
    return unit_vectors(*ends[:, :2].T) + unit_vectors(*ends[:, 2:].T)
