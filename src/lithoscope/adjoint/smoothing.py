"""From a gradient to a change in the model: Gaussian smoothing, and a weight against uneven sensitivity."""

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.filters import ramp
from lithoscope.core.geodesy import KM_PER_DEGREE
from lithoscope.core.grid import Grid

# Where sensitivity is under this share of its usual level near the surface, changes fade out.
_WATER_LEVEL = 0.05
# Rayleigh waves hardly feel bulk sound speed, and rock that is slow in shear is mostly slow in it too. So changes
# in the two are expected to be correlated.
_COVARIANCE = np.array([[1.0, 0.5], [0.5, 1.0]])


class Preconditioner:
    """S P Sᵀ on (Vs or bulk sound speed, latitude, longitude, depth), which is symmetric and positive as L-BFGS needs.

    S smooths by σ/√2, so both together smooth by σ. P divides by the size of the kernels, so that a residual
    common to all paths asks for the same change wherever the waves reach.
    """

    def __init__(self, grid: Grid, depths: Array, smoothing: tuple[float, float], size: Array) -> None:
        across, down = (sigma / np.sqrt(2) for sigma in smoothing)
        bottom = 2 * depths[-1] - depths[-2]
        self._north = _gaussian(KM_PER_DEGREE * grid.latitude, across)
        self._east = np.array(
            [_gaussian(KM_PER_DEGREE * np.cos(north) * grid.longitude, across) for north in np.radians(grid.latitude)]
        )
        self._down = ramp(depths, bottom, 0.75 * bottom)[:, None] * _gaussian(depths, down)
        smooth = self._transposed(size)
        self.sensitivity = smooth / max(np.percentile(smooth, 90, axis=(0, 1)).max(), 1e-3 * smooth.max(), 1e-300)

    def __call__(self, gradient: Array) -> Array:
        mixed = np.tensordot(_COVARIANCE, gradient, 1)
        return np.array([self._smooth(self._transposed(one) / (self.sensitivity + _WATER_LEVEL)) for one in mixed])

    def _smooth(self, field: Array) -> Array:
        return np.tensordot(self._north, self._east @ field, 1) @ self._down.T

    def _transposed(self, field: Array) -> Array:
        return self._east.transpose(0, 2, 1) @ np.tensordot(self._north.T, field @ self._down, 1)


def _gaussian(positions: Array, sigma: float) -> Array:
    weights = np.exp(-(((positions[:, None] - positions) / sigma) ** 2) / 2)
    return weights / weights.sum(axis=1, keepdims=True)
