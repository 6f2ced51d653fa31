"""What is believed of a profile before its data are seen."""

from typing import NamedTuple

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.jit import jit
from lithoscope.inversion.profile import (
    MOHO_DEPTH,
    SEDIMENT_BOTTOM,
    SEDIMENT_THICKNESS,
    SEDIMENT_TOP,
    SPLINES,
)

_NEIGHBOUR_CORRELATION = 0.5
_THINNEST_CRYSTALLINE_CRUST = 3.0


class Prior(NamedTuple):
    """A Gaussian, cut by bounds and by orderings. A parameter with no precision is uniform.

    Row k of ``orderings`` holds i and j such that parameter j is at least parameter i plus ``steps[k]``.
    """

    lower: Array
    upper: Array
    mean: Array
    precision: Array
    orderings: Array
    steps: Array


def wide_prior(
    crust_splines: int = 5,
    mantle_splines: int = 5,
    sediment_thickness: tuple[float, float] = (0.0, 12.0),
    moho_depth: tuple[float, float] = (10.0, 85.0),
    crustal_reversal: float = 0.1,
) -> Prior:
    """A prior that holds every continental crust. Vs jumps upward at the basement and at the Moho.

    ``crustal_reversal`` is by how many km/s a crustal coefficient may be slower than the one above it.
    """
    # Lower bound, upper bound, mean and standard deviation.
    rows: list[tuple[float, ...]] = [
        (*sediment_thickness, 0, 3),
        (0.2, 2.8, 1.4, 1),
        (0.4, 3.2, 2.3, 1),
        (*moho_depth, 38, 16),
    ]
    rows += [(2.4, 4.3, mean, 0.3) for mean in np.linspace(3.25, 3.9, crust_splines)]
    rows += [(3.9, 4.9, 4.43, 0.2)] * mantle_splines
    lower, upper, mean, spread = np.array(rows, float).T.copy()
    mantle = SPLINES + crust_splines
    correlation = np.eye(len(rows))
    for unit in (np.arange(SPLINES, mantle), np.arange(mantle, len(rows))):
        correlation[np.ix_(unit, unit)] = _NEIGHBOUR_CORRELATION ** np.abs(unit - unit[:, None])
    orderings = [
        (SEDIMENT_TOP, SEDIMENT_BOTTOM, 0.0),
        (SEDIMENT_BOTTOM, SPLINES, 0.0),
        (mantle - 1, mantle, 0.0),
    ]
    orderings += [(SEDIMENT_THICKNESS, MOHO_DEPTH, _THINNEST_CRYSTALLINE_CRUST)]
    orderings += [(index, index + 1, -crustal_reversal) for index in range(SPLINES, mantle - 1)]
    table = np.array(orderings)
    precision = np.linalg.inv(correlation * np.outer(spread, spread))
    return Prior(lower, upper, mean, precision, table[:, :2].astype(np.int64), table[:, 2].copy())


@jit(reorder_sums=True)
def log_prior(parameters: Array, prior: Prior) -> float:
    """The logarithm of the density, up to a constant."""
    for index in range(parameters.size):
        if not prior.lower[index] <= parameters[index] <= prior.upper[index]:
            return -np.inf
    for row in range(prior.steps.size):
        if parameters[prior.orderings[row, 1]] < parameters[prior.orderings[row, 0]] + prior.steps[row]:
            return -np.inf
    total = 0.0
    for row in range(parameters.size):
        product = 0.0
        for column in range(parameters.size):
            product += prior.precision[row, column] * (parameters[column] - prior.mean[column])
        total += product * (parameters[row] - prior.mean[row])
    return -0.5 * total


def draw_from_prior(prior: Prior, count: int, random: np.random.Generator) -> Array:
    """Independent draws, (count, parameter)."""
    free = prior.upper > prior.lower
    gaussian = free & (np.diag(prior.precision) > 0)
    factor = np.linalg.cholesky(np.linalg.inv(prior.precision[np.ix_(gaussian, gaussian)]))
    drawn: list[Array] = []
    for _ in range(500):
        trials = random.uniform(prior.lower, prior.upper, (8 * count, free.size))
        trials[:, gaussian] = prior.mean[gaussian] + random.standard_normal((8 * count, gaussian.sum())) @ factor.T
        ordered = trials[:, prior.orderings[:, 1]] >= trials[:, prior.orderings[:, 0]] + prior.steps
        drawn.extend(trials[((trials >= prior.lower) & (trials <= prior.upper)).all(axis=1) & ordered.all(axis=1)])
        if len(drawn) >= count:
            return np.array(drawn[:count])
    raise InputError("the prior is empty: almost no model meets its bounds and constraints; widen the bounds")
