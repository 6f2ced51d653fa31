"""Whether chains have converged, and whether a posterior leans on a bound."""

import numpy as np
from scipy.special import ndtri

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit

LARGEST_RHAT = 1.05
SMALLEST_ESS = 400
# The mean of an exponential is 1σ from its bound, that of half a Gaussian 1.32σ, and that of a uniform 1.73σ.
_PILED = 1.35


def worst_diagnostics(draws: Array) -> tuple[float, float]:
    """The largest R-hat and the smallest bulk effective sample size of (chain, draw, quantity).

    Both are on normalised ranks (Vehtari et al. 2021). ArviZ is given those ready, as it ranks one quantity at a time.
    """
    from arviz_stats.base import array_stats

    draws = np.moveaxis(draws[..., np.ptp(draws, axis=(0, 1)) > 1e-9], 2, 0)
    if not draws.size:
        return np.inf, 0.0
    bulk, folded = _normal_scores(draws), _normal_scores(np.abs(draws - np.median(draws, axis=(1, 2), keepdims=True)))
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat = array_stats.rhat(np.concatenate([bulk, folded]), chain_axis=1, draw_axis=2, method="split")
        ess = array_stats.ess(bulk, chain_axis=1, draw_axis=2, method="mean")
    return float(np.nanmax(rhat)), float(np.nanmin(ess))


def _normal_scores(draws: Array) -> Array:
    count = draws[0].size
    scores = ndtri((np.arange(2, 2 * count + 1) / 2 - 0.375) / (count + 0.25))
    rows = np.ascontiguousarray(draws).reshape(len(draws), count)
    return _by_rank(rows, rows.argsort(axis=1), scores).reshape(draws.shape)


@jit
def _by_rank(rows: Array, orders: Array, scores: Array) -> Array:
    """The score of each value's mean rank, in half steps. SciPy ranks by a stable sort, which is far slower."""
    result = np.empty(rows.shape)
    for row in range(len(rows)):
        first = 0
        for last in range(rows.shape[1]):
            if last + 1 == rows.shape[1] or rows[row, orders[row, last + 1]] != rows[row, orders[row, last]]:
                for place in range(first, last + 1):
                    result[row, orders[row, place]] = scores[first + last]
                first = last + 1
    return result


def converged(rhat: float, ess: float) -> bool:
    """Whether both diagnostics pass."""
    return rhat < LARGEST_RHAT and ess > SMALLEST_ESS


def piled(samples: Array, prior_draws: Array, bounds: Array) -> Array:
    """Whether the data push each parameter against its bound, and not the prior alone."""
    gap, prior_gap = (np.abs(values.mean(axis=0) - bounds) for values in (samples, prior_draws))
    return (gap < _PILED * samples.std(axis=0)) & (gap < 0.6 * prior_gap)
