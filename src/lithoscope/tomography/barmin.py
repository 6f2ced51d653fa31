"""Straight-ray tomography (Barmin et al. 2001), with residual rejection and an uncertainty.

The unknown m is the fractional change of slowness at each node. The map minimises

    Σ w² (residual in s)² + smoothing² |m - S m|² + damping² |exp(-λ ρ) m|²

where S is a Gaussian mean over the smoothing length, and ρ the path density.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse
from scipy.spatial import KDTree

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import KM_PER_DEGREE, MEAN_RADIUS, unit_vectors
from lithoscope.core.grid import Grid

# A uniform damping of this share of the smoothing makes the penalty a proper prior, about three smoothing
# lengths in range.
_UNIFORM_DAMPING = 0.06
_DENSITY_DECAY = 0.147
# What few paths cannot tell, experience does: heterogeneity, scatter of travel times, and the log spread of both.
_USUAL_HETEROGENEITY = 0.03
_USUAL_SCATTER = 0.008
_LOG_SPREAD = 0.5
_OUTLIER_SIGMAS = 4.0
_FEWEST_FOR_REJECTION = 10
_LEAST_DENSITY = 0.25


class RayMap(NamedTuple):
    """A map by node, NaN where no ray passes, and the fate of each path."""

    velocity: Array
    sigma: Array
    resolution: Array
    density: Array
    residual: Array
    kept: Array
    smoothing: float


def invert_paths(
    rays: sparse.csr_array,
    velocities: Array,
    sigmas: Array,
    grid: Grid,
    smoothing: float | None = None,
    smoothing_length: float | None = None,
    damping: float = 1.0,
    max_residual: float | None = None,
) -> RayMap:
    """Invert path velocities for a map.

    Parameters
    ----------
    rays
        From `trace_rays`.
    velocities, sigmas : km/s
        Sigmas weigh the paths against each other, and may be NaN. The noise level comes from the residuals.
    smoothing
        By default, the value that makes the data most probable.
    smoothing_length : km
        By default, the grid's spacing.
    max_residual : s
        Paths that miss the map by more are rejected. By default, four robust standard deviations.
    """
    distances = rays.sum(axis=1)
    times = distances / velocities
    weights = _relative_weights(times * sigmas / velocities)
    roughness = _roughness(grid, smoothing_length or grid.spacing * KM_PER_DEGREE)
    prior = _Prior(roughness + _UNIFORM_DAMPING**2 * np.eye(grid.size))
    kept = np.ones(times.size, bool)
    for attempt in range(4):
        system = _System(rays[kept], times[kept], weights[kept])
        weight, noise = _most_probable(system, prior)
        # The first map is smoother, so that an outlier cannot bend it to itself.
        change = system.solve(weight**2 * prior.penalty * (1 if attempt else 9))[0]
        residual = times - system.slowness * (rays @ (1 + change))
        within = _within_limit(residual, weights, max_residual)
        if attempt == 3 or not within.any() or (attempt and np.array_equal(within, kept)):
            break
        kept = within

    density = rays[kept].sum(axis=0) / (grid.spacing * KM_PER_DEGREE)
    penalty = weight**2 * prior.penalty if smoothing is None else smoothing**2 * roughness
    penalty = penalty + np.diag(damping**2 * np.exp(-2 * _DENSITY_DECAY * density) + 1e-9)
    mapped, factor = system.solve(penalty)
    # The mean squared error of any map is the posterior's variance plus its distance from the posterior's mean.
    likeliest, posterior = system.solve(weight**2 * prior.penalty)
    variance = noise**2 * np.diag(linalg.cho_solve(posterior, np.eye(grid.size))) + (mapped - likeliest) ** 2
    velocity = np.where(density >= min(_LEAST_DENSITY, density.max()), 1 / (system.slowness * (1 + mapped)), np.nan)
    return RayMap(
        velocity,
        velocity * np.sqrt(variance),
        np.where(np.isnan(velocity), np.nan, _resolution(linalg.cho_solve(factor, system.normal), grid)),
        density,
        times - system.slowness * (rays @ (1 + mapped)),
        kept,
        weight if smoothing is None else smoothing,
    )


class _Prior:
    def __init__(self, penalty: Array) -> None:
        self.penalty = penalty
        self.spread = np.sqrt(np.median(np.diag(linalg.inv(penalty))))


class _System:
    """The normal equations of some paths, about their mean slowness."""

    def __init__(self, rays: sparse.csr_array, times: Array, weights: Array) -> None:
        distances = rays.sum(axis=1)
        self.slowness = np.median(times / distances)
        self.typical_time = np.median(times)
        self.delays = weights * (times - self.slowness * distances)
        kernel = sparse.diags_array(weights * self.slowness) @ rays
        self.normal, self.right = (kernel.T @ kernel).toarray(), kernel.T @ self.delays

    def solve(self, penalty: Array) -> tuple[Array, tuple[Array, bool]]:
        factor = linalg.cho_factor(self.normal + penalty)
        return linalg.cho_solve(factor, self.right), factor


def _relative_weights(errors: Array) -> Array:
    known = errors > 0
    if not known.any():
        return np.ones(errors.size)
    # Stated errors leave out what straight rays miss, which is about as large and the same for every path.
    typical = np.median(errors[known])
    return np.sqrt(2) * typical / np.hypot(np.where(known, errors, typical), typical)


def _roughness(grid: Grid, length: float) -> Array:
    tree = KDTree(MEAN_RADIUS * unit_vectors(*grid.nodes()))
    near = tree.sparse_distance_matrix(tree, 3.5 * length, output_type="ndarray")
    mean = sparse.csr_array((np.exp(-0.5 * (near["v"] / length) ** 2), (near["i"], near["j"])))
    rough = sparse.eye_array(grid.size) - sparse.diags_array(1 / mean.sum(axis=1)) @ mean
    return (rough.T @ rough).toarray()


def _most_probable(system: _System, prior: _Prior) -> tuple[float, float]:
    """The smoothing and the noise in s with the largest marginal likelihood (MacKay 1992)."""
    usual_noise = _USUAL_SCATTER * system.typical_time
    noises = usual_noise * np.geomspace(0.003, 30, 400)

    def evaluate(log_weight: float) -> tuple[float, float]:
        change, (factor, _) = system.solve(np.exp(2 * log_weight) * prior.penalty)
        misfit = max(system.delays @ system.delays - system.right @ change, 0)
        heterogeneity = noises * prior.spread / np.exp(log_weight)
        surprise = np.log(noises / usual_noise) ** 2 + np.log(heterogeneity / _USUAL_HETEROGENEITY) ** 2
        costs = (system.delays.size - 1) * np.log(noises) + misfit / (2 * noises**2) + surprise / (2 * _LOG_SPREAD**2)
        return costs.min() + np.log(np.diag(factor)).sum() - len(factor) * log_weight, noises[costs.argmin()]

    usual = np.log(usual_noise * prior.spread / _USUAL_HETEROGENEITY)
    best = optimize.minimize_scalar(lambda x: evaluate(x)[0], bounds=(usual - 4, usual + 4), options={"xatol": 0.1})
    return float(np.exp(best.x)), float(evaluate(best.x)[1])


def _within_limit(residual: Array, weights: Array, max_residual: float | None) -> Array:
    if max_residual is not None:
        return np.abs(residual) <= max_residual
    if residual.size < _FEWEST_FOR_REJECTION:
        return np.ones(residual.size, bool)
    sizes = np.abs(residual * weights)
    return sizes <= max(_OUTLIER_SIGMAS * 1.4826 * np.median(sizes), 0.01)


def _resolution(kernels: Array, grid: Grid) -> Array:
    """Twice the standard deviation, in km, of the Gaussian that best fits each node's resolution kernel."""
    places = MEAN_RADIUS * unit_vectors(*grid.nodes())
    squared = np.maximum(2 * MEAN_RADIUS**2 - 2 * places @ places.T, 0)
    widths = grid.spacing * KM_PER_DEGREE * np.geomspace(0.5, max(grid.shape), 24)
    fits = []
    for width in widths:
        gaussian = np.exp(-0.5 * squared / width**2)
        fits.append((gaussian * kernels).sum(axis=1) / np.sqrt((gaussian**2).sum(axis=1)))
    return 2 * widths[np.argmax(fits, axis=0)]
