"""The default sampler's compiled loop.

A draw is the end of an excursion of many steps. Most excursions run on the surrogate, and the true forward model
then judges the whole of each (Liu 2001, §9.4.3). The others are short, and use the true model at every step.
"""

import math
from typing import NamedTuple

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.inversion.likelihood import log_likelihood, make_workspace, predict
from lithoscope.inversion.mixture import Mixture, autoregress, choose, locate
from lithoscope.inversion.problem import Problem, copy, place_point
from lithoscope.inversion.profile import SEDIMENT_THICKNESS
from lithoscope.inversion.surrogate import Surrogate, approximate, make_room

# What ``advance`` counts.
MODELS, STEPS, STEPS_ACCEPTED, EXCURSIONS, EXCURSIONS_ACCEPTED = range(5)
# The shares of steps that are by differential evolution, and of the others that may change component.
_EVOLVING, _HOPPING = 0.15, 0.3
_TRUE_STEPS = 4


class Kernel(NamedTuple):
    """How a chain moves, on the likelihood raised to ``power``.

    A step is by differential evolution on ``archive`` (ter Braak & Vrugt 2008), or within the mixture.
    The share ``trust`` of excursions use the surrogate.
    """

    mixture: Mixture
    surrogate: Surrogate
    archive: Array
    power: float
    step: float
    trust: float
    surrogate_steps: int
    thinning: int


class Population(NamedTuple):
    """Points with their residuals and log likelihoods, on the same leading axes."""

    points: Array
    residuals: Array
    likelihoods: Array


@jit
def advance(
    problem: Problem, kernel: Kernel, states: Population, drawn: Population, counts: Array, random: np.random.Generator
) -> None:
    """Run a chain on from each state, which is kept up to date, and fill ``drawn`` on (chain, draw)."""
    structure, prior, observations, free, stretched = problem
    mixture, surrogate, archive, power = kernel.mixture, kernel.surrogate, kernel.archive, kernel.power
    size, components = free.size, mixture.weights.size
    workspace, parameters = make_workspace(structure, observations), prior.lower.copy()
    walker, trial, scratch = np.empty(size), np.empty(size), np.empty(size)
    room, guessed = make_room(surrogate), np.empty(observations.targets.size)
    # Of the walker and of the trial, which change sides when a step is accepted.
    whitened, shares, side = np.empty((2, components, size)), np.empty((2, components)), 0
    for chain in range(len(states.points)):
        point, residuals, likelihood = states.points[chain], states.residuals[chain], states.likelihoods[chain]
        for excursion in range(drawn.points.shape[1] * kernel.thinning):
            guessing = random.random() < kernel.trust
            # Short excursions free a chain from a place that the surrogate underrates.
            length = int(kernel.surrogate_steps * min(0.05 + 2 * random.random(), 1)) if guessing else _TRUE_STEPS
            level = first_level = density = reference = 0.0
            moved = False
            # The step before the first takes up the chain's state.
            for step in range(-1, length):
                symmetric = random.random() < _EVOLVING
                if step < 0:
                    copy(point, trial)
                elif symmetric:
                    first, second = int(random.random() * len(archive)), int(random.random() * len(archive))
                    jump = min(kernel.step, 0.6) * (0.1 + 0.6 * random.random())
                    for index in range(size):
                        trial[index] = walker[index] + jump * (archive[first, index] - archive[second, index])
                else:
                    home = choose(shares[side], random.random())
                    target = choose(mixture.weights, random.random()) if random.random() < _HOPPING else home
                    renewed = min(kernel.step * (0.3 + 1.4 * random.random()), 1.0)
                    autoregress(whitened[side, home], mixture, target, renewed, scratch, trial, random)
                trial_density = place_point(trial, free, stretched, prior, parameters)
                if trial_density == -np.inf and step >= 0:
                    continue
                if guessing:
                    approximate(trial, parameters[SEDIMENT_THICKNESS], surrogate, room, guessed)
                    trial_level = log_likelihood(guessed, observations)
                elif step < 0:
                    trial_level = likelihood
                else:
                    predict(parameters, structure, observations, workspace)
                    trial_level = log_likelihood(workspace.residuals, observations)
                    counts[MODELS] += 1
                trial_reference = locate(trial, mixture, whitened[1 - side], shares[1 - side])
                if step < 0:
                    first_level = trial_level
                else:
                    counts[STEPS] += 1
                    ratio = power * (trial_level - level) + trial_density - density
                    if not math.log(random.random()) < ratio + (0.0 if symmetric else reference - trial_reference):
                        continue
                    counts[STEPS_ACCEPTED] += 1
                    moved = True
                    if not guessing:
                        likelihood = trial_level
                        copy(trial, point)
                        copy(workspace.residuals, residuals)
                copy(trial, walker)
                level, density, reference, side = trial_level, trial_density, trial_reference, 1 - side
            if guessing and moved:
                place_point(walker, free, stretched, prior, parameters)
                predict(parameters, structure, observations, workspace)
                true_level = log_likelihood(workspace.residuals, observations)
                counts[MODELS] += 1
                counts[EXCURSIONS] += 1
                if math.log(random.random()) < power * (true_level - likelihood - level + first_level):
                    counts[EXCURSIONS_ACCEPTED] += 1
                    likelihood = true_level
                    copy(walker, point)
                    copy(workspace.residuals, residuals)
            draw = excursion // kernel.thinning
            drawn.likelihoods[chain, draw] = states.likelihoods[chain] = likelihood
            copy(point, drawn.points[chain, draw])
            copy(residuals, drawn.residuals[chain, draw])
