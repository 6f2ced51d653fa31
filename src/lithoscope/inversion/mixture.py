"""A mixture of Student-t distributions that is fitted to samples, and proposals that leave it invariant."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit

# Heavy tails keep a chain from sticking where the fit has seen too few samples.
FREEDOM = 20.0
_ITERATIONS = 4


class Mixture(NamedTuple):
    """Component k is ``means[k] + factors[k] @ z``, and ``inverses`` undo the factors."""

    weights: Array
    means: Array
    factors: Array
    inverses: Array
    log_heights: Array


def fit_mixture(points: Array, count: int, guides: Array, independent: float, random: np.random.Generator) -> Mixture:
    """Expectation-maximisation from clusters in the coordinates ``guides``.

    The points are worth ``independent`` independent ones. The fewer those are, the more each covariance is drawn
    to that of all components, and that to its diagonal.
    """
    size = points.shape[1]
    centre, spread = points.mean(axis=0), np.maximum(points.std(axis=0), 1e-9)
    points = (points - centre) / spread
    shares = _clusters(points[:, guides], count, random)
    for _ in range(_ITERATIONS if count > 1 else 1):
        shares = shares[shares.sum(axis=1) > 2]
        weights = shares.mean(axis=1)
        means = shares @ points / shares.sum(axis=1)[:, None]
        offsets = points - means[:, None]
        own = (offsets * shares[..., None]).transpose(0, 2, 1) @ offsets / shares.sum(axis=1)[:, None, None]
        pooled = np.tensordot(weights, own, 1)
        pooled += 0.3 / independent * np.diag(np.diag(pooled)) + 1e-9 * np.eye(size)
        trust = (weights * independent / (weights * independent + 1.5 * size))[:, None, None]
        factors = np.linalg.cholesky(trust * own + (1 - trust) * pooled)
        inverses = np.linalg.inv(factors)
        log_heights = np.log(weights) - np.log(np.einsum("kii->ki", factors)).sum(axis=1)
        whitened = offsets @ inverses.transpose(0, 2, 1)
        squares = np.einsum("kni,kni->kn", whitened, whitened)
        shares = softmax(log_heights[:, None] - (FREEDOM + size) / 2 * np.log1p(squares / FREEDOM), axis=0)
    return Mixture(
        weights / weights.sum(), centre + means * spread, spread[:, None] * factors, inverses / spread, log_heights
    )


def _clusters(points: Array, count: int, random: np.random.Generator) -> Array:
    """Memberships (cluster, point) by k-means, seeded far apart so that a small mode gets its own."""
    centres = points[[random.integers(len(points))]]
    for _ in range(count - 1):
        distances = ((points - centres[:, None]) ** 2).sum(axis=2).min(axis=0) + 1e-12
        centres = np.vstack([centres, points[random.choice(len(points), p=distances / distances.sum())]])
    for _ in range(5):
        nearest = ((centres**2).sum(axis=1)[:, None] - 2 * centres @ points.T).argmin(axis=0)
        members = (nearest == np.arange(len(centres))[:, None]).astype(float)
        members = members[members.any(axis=1)]
        centres = members @ points / members.sum(axis=1)[:, None]
    return members


@jit(reorder_sums=True)
def locate(point: Array, mixture: Mixture, whitened: Array, shares: Array) -> float:
    """The log density. Fills each component's view of the point, and its share of the density."""
    size, highest = point.size, -np.inf
    for component in range(shares.size):
        squares = 0.0
        for row in range(size):
            total = 0.0
            for column in range(size):
                total += mixture.inverses[component, row, column] * (point[column] - mixture.means[component, column])
            whitened[component, row] = total
            squares += total * total
        shares[component] = mixture.log_heights[component] - (FREEDOM + size) / 2 * math.log1p(squares / FREEDOM)
        highest = max(highest, shares[component])
    total = 0.0
    for component in range(shares.size):
        shares[component] = math.exp(shares[component] - highest)
        total += shares[component]
    for component in range(shares.size):
        shares[component] /= total
    return highest + math.log(total)


@jit(inline=True)
def choose(shares: Array, uniform: float) -> int:
    """An index, with the probabilities ``shares``."""
    index = 0
    while index < shares.size - 1 and uniform > shares[index]:
        uniform -= shares[index]
        index += 1
    return index


@jit(reorder_sums=True)
def autoregress(
    whitened: Array,
    mixture: Mixture,
    component: int,
    step: float,
    scratch: Array,
    trial: Array,
    random: np.random.Generator,
) -> None:
    """Renew the share ``step`` of a whitened point, and put it in a component (Cotter et al. 2013, for a t)."""
    size, squares = trial.size, 0.0
    for row in range(size):
        squares += whitened[row] * whitened[row]
    scale = step * math.sqrt((FREEDOM + squares) / (2 * random.standard_gamma((FREEDOM + size) / 2)))
    kept = math.sqrt(1 - step * step)
    for row in range(size):
        scratch[row] = kept * whitened[row] + scale * random.standard_normal()
    for row in range(size):
        total = mixture.means[component, row]
        for column in range(size):
            total += mixture.factors[component, row, column] * scratch[column]
        trial[row] = total
