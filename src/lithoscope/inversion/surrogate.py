"""A cheap stand-in for the forward model: residuals as a polynomial in the sampler's coordinates.

It only proposes. Every sample is accepted or refused by the true forward model, so a poor stand-in costs
time and never biases the posterior.
"""

from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import linalg

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.core.single_lanes import WIDTH, load, spread, store

_RIDGE = 0.03
# Terms are summed this many at a time, so that no addition waits for the one before.
_SUMS = 4


class Surrogate(NamedTuple):
    """Features are 1, then a point and its sediment's thickness, less ``centre``, times ``scale``.

    A row of ``terms`` lists three features to multiply. ``coefficients`` is flat, in the order (vector of residuals,
    term, lane). Reading it is most of a step's cost, so it is in single precision.
    """

    centre: Array
    scale: Array
    terms: Array
    coefficients: Array


def fit_surrogate(points: Array, thicknesses: Array, residuals: Array, curved: Array) -> Surrogate:
    """Least squares. It is cubic in the thickness and the ``curved`` coordinates, and nearly linear in the rest."""
    features = np.vstack([points.T, thicknesses])
    centre, scale = features.mean(axis=1), 1 / np.maximum(features.std(axis=1), 1e-9)
    features = np.vstack([np.ones(len(points)), (features - centre[:, None]) * scale[:, None]])
    terms = _terms(len(features), (*(np.flatnonzero(curved) + 1).tolist(), len(features) - 1))
    values = features[terms[:, 0]] * features[terms[:, 1]] * features[terms[:, 2]]
    ridge = _RIDGE * np.where(terms[:, 1] == 0, 1e-3, 1)
    solved = linalg.solve(values @ values.T + np.diag(ridge), values @ residuals, assume_a="pos", check_finite=False)
    spare = 0, -len(terms) % _SUMS
    padded = np.pad(solved, (spare, (0, -residuals.shape[1] % WIDTH))).astype(np.float32)
    coefficients = padded.reshape(len(padded), -1, WIDTH).swapaxes(0, 1).ravel()
    return Surrogate(centre, scale, np.pad(terms, (spare, (0, 0))), coefficients)


@lru_cache(maxsize=16)
def _terms(count: int, curved: tuple[int, ...]) -> Array:
    pairs = combinations_with_replacement(range(count), 2)
    terms = [(0, a, b) for a, b in pairs if a == 0 or b - a <= 1 or a in curved or b in curved]
    return np.array([*terms, *combinations_with_replacement(curved, 3)], np.uint64)


@jit
def make_room(surrogate: Surrogate) -> tuple[Array, Array, Array]:
    """What ``approximate`` works in: the features, their products, and whole vectors of residuals."""
    count = len(surrogate.terms)
    products, sums = np.empty(count, np.float32), np.empty(surrogate.coefficients.size // count, np.float32)
    return np.empty(surrogate.centre.size + 1, np.float32), products, sums


@jit
def approximate(
    point: Array, thickness: float, surrogate: Surrogate, room: tuple[Array, Array, Array], residuals: Array
) -> None:
    """Fill ``residuals``."""
    centre, scale, terms, coefficients = surrogate
    features, products, sums = room
    features[0] = 1
    for index in range(centre.size):
        features[index + 1] = ((point[index] if index < point.size else thickness) - centre[index]) * scale[index]
    for term in range(len(terms)):
        products[term] = features[terms[term, 0]] * features[terms[term, 1]] * features[terms[term, 2]]
    for column in range(0, sums.size, WIDTH):
        a = b = c = d = spread(0.0)
        for term in range(0, len(terms), _SUMS):
            offset = column * len(terms) + term * WIDTH
            a = a + products[term] * load(coefficients, offset)
            b = b + products[term + 1] * load(coefficients, offset + WIDTH)
            c = c + products[term + 2] * load(coefficients, offset + 2 * WIDTH)
            d = d + products[term + 3] * load(coefficients, offset + 3 * WIDTH)
        store(sums, column, (a + b) + (c + d))
    for index in range(residuals.size):
        residuals[index] = sums[index]
