"""From values at sites to values on a grid, by simple kriging (kang2016 §4)."""

import gstools
import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import MEAN_RADIUS, unit_vectors
from lithoscope.core.grid import Grid

_NEIGHBOURS = 4
_RANGE_IN_SEPARATIONS = 4.0


class Interpolator:
    """Carries any quantity from one set of sites to the nodes within ``reach`` km of a site."""

    def __init__(self, longitude: Array, latitude: Array, grid: Grid, separation: float, reach: float) -> None:
        self._sites = MEAN_RADIUS * unit_vectors(longitude, latitude)
        self._shape, self._range = grid.shape, _RANGE_IN_SEPARATIONS * separation
        nodes = MEAN_RADIUS * unit_vectors(*grid.nodes())
        ranks = list(range(1, min(_NEIGHBOURS, longitude.size) + 1))
        distances, nearest = KDTree(self._sites).query(nodes, ranks)
        self._covered = distances[:, 0] <= max(reach, distances[:, 0].min())
        self._nodes = nodes[self._covered]
        weights = 1 / (distances[self._covered] + 1e-3 * separation) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        offsets = np.arange(len(weights) + 1) * len(ranks)
        self._weights = sparse.csr_array(
            (weights.ravel(), nearest[self._covered].ravel(), offsets), shape=(len(weights), longitude.size)
        )

    def nearby_mean(self, values: Array) -> Array:
        """The mean of the nearest sites, weighted by inverse squared distance."""
        return self._on_grid(self._weights @ values)

    def krige(self, values: Array, sigmas: Array) -> tuple[Array, Array]:
        """A map and its standard deviation.

        Neighbouring sites share their paths and their prior, so averaging them does not shrink the error that
        they have in common. Only what a site's variance has above the median counts as its own noise, and the
        result's variance is that of the nearby sites plus that of the interpolation.
        """
        variance = max(values.var(), 1e-2 * np.median(sigmas) ** 2, 1e-12)
        own_noise = np.maximum(sigmas**2 - np.median(sigmas) ** 2, 0) + 1e-6 * variance
        model = gstools.Exponential(dim=3, var=variance, len_scale=self._range)
        kriging = gstools.krige.Simple(
            model, self._sites.T, values, mean=values.mean(), cond_err=own_noise, pseudo_inv=False
        )
        mapped, spread = kriging(self._nodes.T)
        return self._on_grid(mapped), self._on_grid(np.sqrt(spread + self._weights @ sigmas**2))

    def _on_grid(self, values: Array) -> Array:
        full = np.full(self._covered.size, np.nan)
        full[self._covered] = values
        return full.reshape(self._shape)
