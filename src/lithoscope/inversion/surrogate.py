"""A cheap stand-in for the forward model: residuals as a quadratic in the parameters.

It only proposes. Every sample is accepted or refused by the true forward model, so a poor stand-in costs
time and never biases the posterior.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.inversion.profile import SEDIMENT_BOTTOM, SEDIMENT_THICKNESS, SEDIMENT_TOP

_RIDGE = 1e-3


class Surrogate(NamedTuple):
    """Features are the parameters and the sediment's delay, less ``centre``, times ``scale``."""

    centre: Array
    scale: Array
    coefficients: Array


def fit_surrogate(models: Array, residuals: Array) -> Surrogate:
    """Least squares through models (model, parameter) and their whitened residuals (model, datum)."""
    features = np.column_stack([models, _sediment_delay(models.T)])
    centre, spread = features.mean(axis=0), features.std(axis=0)
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-9)
    linear = np.column_stack([np.ones(len(models)), (features - centre) * scale])
    first, second = np.triu_indices(linear.shape[1])
    terms = linear[:, first] * linear[:, second]
    normal = terms.T @ terms + _RIDGE * np.eye(first.size)
    coefficients = linalg.cho_solve(linalg.cho_factor(normal), terms.T @ residuals)
    return Surrogate(centre, scale, np.ascontiguousarray(coefficients.T, np.float32))


@jit
def _sediment_delay(parameters: Array) -> Array:
    """Thickness and velocity trade off along a curve of constant delay, which no quadratic in them follows."""
    return parameters[SEDIMENT_THICKNESS] / (parameters[SEDIMENT_TOP] + parameters[SEDIMENT_BOTTOM])


@jit(reorder_sums=True)
def approximate(parameters: Array, surrogate: Surrogate, terms: Array, residuals: Array) -> None:
    """Fill ``residuals``. ``terms`` is room for one value per coefficient."""
    count = parameters.size + 2
    terms[0] = 1
    for index in range(parameters.size):
        terms[index + 1] = (parameters[index] - surrogate.centre[index]) * surrogate.scale[index]
    terms[count - 1] = (_sediment_delay(parameters) - surrogate.centre[-1]) * surrogate.scale[-1]
    place = count
    for first in range(1, count):
        for second in range(first, count):
            terms[place] = terms[first] * terms[second]
            place += 1
    for datum in range(residuals.size):
        total = np.float32(0)
        for term in range(terms.size):
            total += surrogate.coefficients[datum, term] * terms[term]
        residuals[datum] = total
