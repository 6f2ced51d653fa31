"""How sources and parts of the mesh share the sixteen lanes.

Each source of a batch takes a lane. A smaller batch would leave lanes idle, so the mesh is then cut into equal
tiles, and each source takes a lane for every tile. Neighbouring tiles both hold the points between them.
"""

from dataclasses import dataclass

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.single_lanes import WIDTH

_TILES = {16: (1, 1), 8: (2, 1), 4: (2, 2), 2: (4, 2), 1: (4, 4)}


@dataclass(frozen=True)
class Tiling:
    """Lanes are numbered by source, then by tile east, then by tile north."""

    sources: int

    @property
    def shape(self) -> tuple[int, int]:
        return _TILES[self.sources]

    @property
    def count(self) -> int:
        return WIDTH // self.sources

    def split(self, field: Array, shared: int = 1) -> Array:
        """A field on (east, north, ...) as (east, north, ..., tile). Points share 1 row of a border, elements 0."""
        tiles = [field[part] for part in self._parts(field.shape, shared)]
        return np.stack(tiles, axis=-1, dtype=np.float32)

    def join(self, lanes: Array, add: bool) -> Array:
        """A field on (east, north, ..., lane) as (source, east, north, ...). Borders are added up, or taken once."""
        lanes = np.moveaxis(lanes.reshape(*lanes.shape[:-1], self.sources, self.count), -2, 0)
        shape = [tiles * (size - 1) + 1 for tiles, size in zip(self.shape, lanes.shape[1:3], strict=True)]
        whole = np.zeros((self.sources, *shape, *lanes.shape[3:-1]), lanes.dtype)
        for tile, (east, north) in enumerate(self._parts(tuple(shape), 1)):
            whole[:, east, north] = lanes[..., tile] + (whole[:, east, north] if add else 0)
        return whole

    def along(self, direction: int, values: Array) -> Array:
        """Values on the elements of the axis east (0), north (1) or down (2), as (element, ..., lane)."""
        tiles = (*self.shape, 1)[direction]
        return np.moveaxis(values.reshape(tiles, -1, *values.shape[1:])[self.tile_of_lane(direction)], 0, -1)

    def tile_of_lane(self, direction: int) -> Array:
        return np.unravel_index(np.arange(WIDTH) % self.count, (*self.shape, 1))[direction]

    def _parts(self, shape: tuple[int, ...], shared: int) -> list[tuple[slice, slice]]:
        east, north = ((size - shared) // tiles for size, tiles in zip(shape, self.shape, strict=False))
        return [
            (slice(i * east, (i + 1) * east + shared), slice(j * north, (j + 1) * north + shared))
            for i, j in np.ndindex(self.shape)
        ]


def aligned_zeros(*shape: int) -> Array:
    """Single-precision zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    room = np.zeros(size + WIDTH, np.float32)
    first = -room.ctypes.data % (4 * WIDTH) // 4
    return room[first : first + size].reshape(shape)
