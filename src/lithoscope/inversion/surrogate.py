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
from lithoscope.core.lanes import WIDTH, load, spread, store

_RIDGE = 0.03
# Residuals are summed this many at a time, in four vectors.
_GROUP = 4 * WIDTH


class Surrogate(NamedTuple):
    """Features are 1, then a point and its sediment's thickness, less ``centre``, times ``scale``.

    A row of ``terms`` lists three features to multiply, and ``coefficients`` is on (term, residual).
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
    return Surrogate(centre, scale, terms, np.pad(solved, ((0, 0), (0, -residuals.shape[1] % _GROUP))).copy("C"))


@lru_cache(maxsize=16)
def _terms(count: int, curved: tuple[int, ...]) -> Array:
    pairs = combinations_with_replacement(range(count), 2)
    terms = [(0, a, b) for a, b in pairs if a == 0 or b - a <= 1 or a in curved or b in curved]
    return np.array([*terms, *combinations_with_replacement(curved, 3)], np.uint64)


@jit
def approximate(point: Array, thickness: float, surrogate: Surrogate, features: Array, residuals: Array) -> None:
    """Fill ``residuals``, one row as long as those of the coefficients. ``features`` is room for the features."""
    centre, scale, terms, coefficients = surrogate
    features[0] = 1
    for index in range(centre.size):
        features[index + 1] = ((point[index] if index < point.size else thickness) - centre[index]) * scale[index]
    for column in range(0, coefficients.shape[1], _GROUP):
        a = b = c = d = spread(0.0)
        for term in range(len(terms)):
            value = features[terms[term, 0]] * features[terms[term, 1]] * features[terms[term, 2]]
            a += value * load(coefficients, term, column)
            b += value * load(coefficients, term, column + WIDTH)
            c += value * load(coefficients, term, column + 2 * WIDTH)
            d += value * load(coefficients, term, column + 3 * WIDTH)
        store(residuals, 0, column, a)
        store(residuals, 0, column + WIDTH, b)
        store(residuals, 0, column + 2 * WIDTH, c)
        store(residuals, 0, column + 3 * WIDTH, d)
