"""Everything that defines one site's posterior, and the coordinates in which it is sampled."""

import math
from typing import NamedTuple

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.jit import jit
from lithoscope.inversion.data import SiteData
from lithoscope.inversion.likelihood import Observations, log_likelihood, make_observations, make_workspace, predict
from lithoscope.inversion.options import SiteOptions
from lithoscope.inversion.prior import Prior, log_prior, make_prior
from lithoscope.inversion.profile import COVER, COVER_THICKNESS, SEDIMENT, SEDIMENT_THICKNESS, Structure, make_structure
from lithoscope.layered.column import Column

_SHORT_PERIOD = 5.0
# Models for one call of compiled code, which cannot be interrupted.
_BATCH = 4000


class Problem(NamedTuple):
    """``free`` lists the parameters that are not fixed.

    A sediment's thickness and velocity trade off along a curve of constant delay. The default sampler's points
    have the delay in place of the thickness, which straightens the posterior. A row of ``stretched`` holds the
    places of such a thickness and of the Vs at its top.
    """

    structure: Structure
    prior: Prior
    observations: Observations
    free: Array
    stretched: Array


def make_problem(data: SiteData, options: SiteOptions, start: Column, cover: bool = False) -> Problem:
    """The posterior of some data, with or without the second sediment."""
    fine = bool(data.traces) or any(curve.periods[0] < _SHORT_PERIOD for curve in data.curves.values())
    love = any(name.startswith("love") for name in data.curves)
    structure = make_structure(options, start, cover, fine, love, len(data.gaussians))
    prior = make_prior(options, structure, start)
    if options.noise == "stated":
        gains = slice(structure.firsts[-2], None)
        prior.lower[gains] = prior.upper[gains] = 0
    free = np.flatnonzero(prior.upper > prior.lower)
    if not free.size:
        raise InputError("the prior fixes every parameter; give bounds to at least one")
    stretched = np.array([[SEDIMENT_THICKNESS, structure.firsts[SEDIMENT]], [COVER_THICKNESS, structure.firsts[COVER]]])
    observations = make_observations(data, structure, options)
    return Problem(structure, prior, observations, free, stretched[np.isin(stretched[:, 0], free)])


class Evaluations(NamedTuple):
    """What the forward model gives for some models, which are on the first axis."""

    vectors: Array
    residuals: Array
    likelihoods: Array


def evaluate(problem: Problem, models: Array) -> Evaluations:
    """Run the forward model."""
    shapes = problem.observations.times.shape, problem.observations.targets.shape, ()
    result = Evaluations(*(np.empty((len(models), *shape)) for shape in shapes))
    for first in range(0, len(models), _BATCH):
        part = slice(first, first + _BATCH)
        _evaluate(problem, np.ascontiguousarray(models[part]), *(values[part] for values in result))
    return result


@jit
def _evaluate(problem: Problem, models: Array, vectors: Array, residuals: Array, likelihoods: Array) -> None:
    workspace = make_workspace(problem.structure, problem.observations)
    for index in range(len(models)):
        predict(models[index], problem.structure, problem.observations, workspace)
        likelihoods[index] = log_likelihood(workspace.residuals, problem.observations)
        copy(workspace.vector, vectors[index])
        copy(workspace.residuals, residuals[index])


@jit(inline=True)
def copy(source: Array, target: Array) -> None:
    """``target[:] = source``, which takes seconds to compile when it is written so."""
    for index in range(source.size):
        target[index] = source[index]


def _delay_per_km(top: Array, bottom: Array) -> Array:
    return np.maximum(2 / (top + bottom) - 0.2, 0.05)


_compiled_delay_per_km = jit(_delay_per_km, inline=True)


@jit
def place_point(point: Array, free: Array, stretched: Array, prior: Prior, parameters: Array) -> float:
    """Fill ``parameters``, whose fixed ones are set already. Returns the log prior density of the point."""
    for index in range(free.size):
        parameters[free[index]] = point[index]
    jacobian = 1.0
    for row in range(len(stretched)):
        factor = 1 / _compiled_delay_per_km(parameters[stretched[row, 1]], parameters[stretched[row, 1] + 1])
        parameters[stretched[row, 0]] *= factor
        jacobian *= factor
    density = log_prior(parameters, prior)
    return density + math.log(jacobian) if density > -np.inf else density


def to_points(problem: Problem, models: Array) -> Array:
    """The sampler's coordinates of (model, parameter)."""
    points = models.copy()
    for thickness, top in problem.stretched:
        points[:, thickness] *= _delay_per_km(models[:, top], models[:, top + 1])
    return np.ascontiguousarray(points[:, problem.free])


def to_models(problem: Problem, points: Array) -> Array:
    """The parameters of points, which may be on any leading axes."""
    models = np.empty((*points.shape[:-1], problem.prior.lower.size))
    models[...] = problem.prior.lower
    models[..., problem.free] = points
    for thickness, top in problem.stretched:
        models[..., thickness] /= _delay_per_km(models[..., top], models[..., top + 1])
    return models
