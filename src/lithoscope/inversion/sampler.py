"""Samples of a site's posterior.

A population is annealed from the prior to the posterior (Del Moral et al. 2006), which finds every mode.
Chains then start from its members. They move by differential evolution (ter Braak & Vrugt 2008) on the
surrogate, and the true forward model judges each whole excursion (Liu 2001, §9.4.3).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.jit import jit
from lithoscope.inversion.likelihood import Observations, log_likelihood, make_workspace, predict, whiten
from lithoscope.inversion.prior import Prior, draw_from_prior, log_prior
from lithoscope.inversion.profile import Structure
from lithoscope.inversion.surrogate import Surrogate, approximate, fit_surrogate

CHAINS = 8
_POPULATION = 400
_SURVIVING_SHARE = 0.5
_ANNEALING_EXCURSION = 40
_EXCURSION = 120
_FIRST_DRAWS = 250
_THINNING = 2


class Problem(NamedTuple):
    """Everything that defines a posterior."""

    structure: Structure
    prior: Prior
    observations: Observations


def sample_posterior(problem: Problem, random: np.random.Generator) -> Iterator[Array]:
    """Ever longer chains, as (chain, draw, parameter). The caller stops when they have converged."""
    models, residuals = _anneal(problem, random)
    archive, surrogate = models, fit_surrogate(models, residuals)
    states = models[random.choice(len(models), CHAINS, replace=False)]
    # A first stretch is thrown away. It serves to learn the proposals, which then stay fixed.
    drawn, residuals, _ = _advance(problem, surrogate, archive, states, 1.0, _EXCURSION, 100, 1, random)
    archive = np.concatenate([models, drawn.reshape(-1, models.shape[1])])
    surrogate = fit_surrogate(archive, _evaluate(problem, archive)[0])
    chains = np.empty((CHAINS, 0, models.shape[1]))
    while True:
        draws = max(_FIRST_DRAWS, chains.shape[1] // 2)
        drawn = _advance(problem, surrogate, archive, drawn[:, -1].copy(), 1.0, _EXCURSION, draws, _THINNING, random)[0]
        chains = np.concatenate([chains, drawn], axis=1)
        yield chains


def _anneal(problem: Problem, random: np.random.Generator) -> tuple[Array, Array]:
    """A population that follows the posterior, and its whitened residuals."""
    models = draw_from_prior(problem.prior, _POPULATION, random)
    residuals, likelihoods = _evaluate(problem, models)
    if np.isfinite(likelihoods).mean() < 0.1:
        raise InputError("almost no model of the prior has a wave at these periods; check the periods")
    power = 0.0
    while power < 1:
        sound = np.isfinite(likelihoods)
        models, residuals, likelihoods = models[sound], residuals[sound], likelihoods[sound]
        step = _power_step(likelihoods, 1 - power)
        power = 1.0 if step == 1 - power else power + step
        weights = np.cumsum(np.exp(step * (likelihoods - likelihoods.max())))
        chosen = np.searchsorted(weights, (np.arange(_POPULATION) + random.random()) * weights[-1] / _POPULATION)
        surrogate = fit_surrogate(models, residuals)
        parents = models[chosen]
        drawn, residuals, likelihoods = _advance(
            problem, surrogate, parents, parents, power, _ANNEALING_EXCURSION, 1, 3, random
        )
        models = drawn[:, 0]
    return models, residuals


def _power_step(likelihoods: Array, remaining: float) -> float:
    """The rise in the likelihood's power that leaves a fixed share of the population effective."""

    def surplus(step: float) -> float:
        weights = np.exp(step * (likelihoods - likelihoods.max()))
        return float(weights.mean() ** 2 / np.mean(weights**2)) - _SURVIVING_SHARE

    return remaining if surplus(remaining) >= 0 else optimize.brentq(surplus, 0, remaining)


@jit
def _evaluate(problem: Problem, models: Array) -> tuple[Array, Array]:
    observations = problem.observations
    workspace = make_workspace(problem.structure, observations)
    residuals, likelihoods = np.empty((len(models), observations.values.size)), np.empty(len(models))
    for index in range(len(models)):
        predict(models[index], problem.structure, observations, workspace)
        whiten(workspace.predicted, observations, residuals[index])
        likelihoods[index] = log_likelihood(residuals[index], observations.starts, observations.log_likelihoods)
    return residuals, likelihoods


@jit
def _advance(
    problem: Problem,
    surrogate: Surrogate,
    archive: Array,
    states: Array,
    power: float,
    excursion: int,
    draws: int,
    thinning: int,
    random: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Run a chain from each state. Returns the draws, and each chain's last residuals and log likelihood."""
    observations, prior = problem.observations, problem.prior
    starts, tables = observations.starts, observations.log_likelihoods
    size = states.shape[1]
    workspace = make_workspace(problem.structure, observations)
    drawn = np.empty((len(states), draws, size))
    residuals, likelihoods = _evaluate(problem, states)
    terms = np.empty(surrogate.coefficients.shape[1], np.float32)
    scratch, current, walker, trial = (
        np.empty(residuals.shape[1]),
        np.empty(size),
        np.empty(size),
        np.empty(size),
    )
    usual_jump = 2.38 / math.sqrt(2 * np.sum(prior.upper > prior.lower))
    for chain in range(len(states)):
        current[:] = states[chain]
        approximate(current, surrogate, terms, scratch)
        current_guess = log_likelihood(scratch, starts, tables)
        for step in range(draws * thinning):
            walker[:] = current
            guess, density, moved = current_guess, log_prior(current, prior), False
            # Short excursions free a chain from a place that the surrogate underrates.
            for _ in range(excursion if random.random() < 0.75 else 1 + excursion // 12):
                first, second = int(random.random() * len(archive)), int(random.random() * len(archive))
                choice = random.random()
                # A whole difference between two members can carry a chain from one mode to another.
                jump = 1.0 if choice < 0.03 else usual_jump * (0.3 + choice)
                for index in range(size):
                    trial[index] = walker[index] + jump * (archive[first, index] - archive[second, index])
                trial_density = log_prior(trial, prior)
                if trial_density == -np.inf:
                    continue
                approximate(trial, surrogate, terms, scratch)
                trial_guess = log_likelihood(scratch, starts, tables)
                if -random.standard_exponential() < power * (trial_guess - guess) + trial_density - density:
                    walker[:] = trial
                    guess, density, moved = trial_guess, trial_density, True
            if moved:
                predict(walker, problem.structure, observations, workspace)
                whiten(workspace.predicted, observations, scratch)
                likelihood = log_likelihood(scratch, starts, tables)
                if -random.standard_exponential() < power * (likelihood - likelihoods[chain] - guess + current_guess):
                    current[:], residuals[chain] = walker, scratch
                    likelihoods[chain], current_guess = likelihood, guess
            drawn[chain, step // thinning] = current
    return drawn, residuals, likelihoods
