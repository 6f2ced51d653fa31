"""What an inversion is told, and what it is given."""

from dataclasses import dataclass

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import geodesic
from lithoscope.layered.column import USUAL_Q

Band = tuple[float, float]


@dataclass(frozen=True)
class Options:
    """The settings of the table ``[adjoint]``, which describes them, and how velocities are meant."""

    bands: list[Band]
    iterations: int
    optimiser: str
    measurement: str
    element_size: float | None
    horizontal_smoothing: float | None
    vertical_smoothing: float | None
    density_scaling: float
    max_step: float
    min_wavelengths: float
    min_snr: float
    min_correlation: float
    max_shift: float
    min_sigma: float
    sources: int | None
    holdout: float
    point_spread: bool
    domain_size: float | tuple[float, float]
    overlap: float
    memory: float
    batch_size: int | None
    seed: int
    spherical: bool
    attenuation: bool
    q: tuple[float, float, float] = USUAL_Q

    @property
    def shortest(self) -> float:
        return min(band[0] for band in self.bands)

    @property
    def longest(self) -> float:
        return max(band[1] for band in self.bands)

    @property
    def pulse_width(self) -> float:
        """Of the Gaussian force. It leaves half the amplitude at the shortest period, and little at half of that."""
        return self.shortest / 3.5


@dataclass(frozen=True)
class Network:
    """Stations, with longitudes that have no seam, and the two stations of each pair, on (pair, 2)."""

    longitude: Array
    latitude: Array
    pairs: Array

    @property
    def distances(self) -> Array:
        first, second = self.pairs.T
        return geodesic(self.longitude[first], self.latitude[first], self.longitude[second], self.latitude[second])[0]

    @classmethod
    def of_all_pairs(cls, longitude: Array, latitude: Array) -> "Network":
        return cls(longitude, latitude, np.column_stack(np.triu_indices(longitude.size, 1)))


def central_period(band: Band) -> float:
    """The period of a band's middle frequency."""
    return 2 / (1 / band[0] + 1 / band[1])
