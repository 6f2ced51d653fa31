"""A smooth, quick map of slowness, by which paths can vouch for each other."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from lithoscope.core.arrays import Array

# The sizes of lateral variations and of a path's own error, as shares of the slowness.
_VARIATION, _ERROR = 0.04, 0.01
_FEWEST_PATHS = 30


@dataclass(frozen=True)
class PathMap:
    """``shares`` (path, node) holds each node's part in a path. ``modes`` is a root of the nodes' correlation."""

    shares: sparse.csr_array
    modes: Array

    @classmethod
    def of(cls, rays: sparse.csr_array, separations: Array, length: float) -> "PathMap":
        """From the km of each ray at each node, the km between nodes, and the correlation length."""
        variances, shapes = linalg.eigh(np.exp(-0.5 * (separations / length) ** 2))
        kept = variances > 1e-3 * variances.max()
        shares = sparse.csr_array(sparse.diags_array(1 / np.maximum(rays.sum(axis=1), 1e-9)) @ rays)
        return cls(shares, shapes[:, kept] * np.sqrt(variances[kept]))

    def fit(self, slowness: Array) -> tuple[float, Array]:
        """The mean slowness and each node's departure from it, by kriging. NaN marks a path that is not known."""
        known = np.flatnonzero(np.isfinite(slowness))
        mean = float(np.median(slowness[known]))
        shares, departures, weights = self.shares[known], slowness[known] - mean, np.ones(known.size)
        for _ in range(3):
            weighted = sparse.diags_array(weights) @ shares
            normal = self.modes.T @ (shares.T @ weighted).toarray() @ self.modes
            normal[np.diag_indices_from(normal)] += (_ERROR / _VARIATION) ** 2
            nodes = self.modes @ linalg.solve(normal, self.modes.T @ (weighted.T @ departures), assume_a="pos")
            weights = 1 / (1 + ((departures - shares @ nodes) / (2 * _ERROR * mean)) ** 2)
        return mean, nodes

    def predict(self, slowness: Array) -> Array | None:
        """Each path's slowness by a map that it had no part in, if there are paths enough."""
        known = np.isfinite(slowness)
        if known.sum() < _FEWEST_PATHS:
            return None
        predicted, folds = np.empty(slowness.size), np.cumsum(known) % 3
        for fold in range(3):
            mean, nodes = self.fit(np.where(folds == fold, np.nan, slowness))
            predicted[folds == fold] = mean + (self.shares @ nodes)[folds == fold]
        return predicted
