"""The default sampler.

A population is tempered from the prior to the posterior (waste-free sequential Monte Carlo, Dau & Chopin 2022),
which finds the modes and weighs them. Chains then run on from it. Between stretches of a chain, its proposals are
fitted again to the samples so far.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.inversion import chain
from lithoscope.inversion.chain import Kernel, Population
from lithoscope.inversion.mixture import fit_mixture
from lithoscope.inversion.prior import draw_from_prior
from lithoscope.inversion.problem import Problem, evaluate, to_models, to_points
from lithoscope.inversion.profile import COVER_THICKNESS, MOHO_DEPTH, SEDIMENT, SEDIMENT_THICKNESS, group_of
from lithoscope.inversion.surrogate import fit_surrogate


class _Effort(NamedTuple):
    """At each temperature this many chains make this many draws, of which a share stays effective at the next."""

    chains: int
    draws: int
    surviving: float
    components: int


# Receiver functions make many modes, and need a larger population.
_SMOOTH, _RUGGED = _Effort(40, 11, 0.3, 2), _Effort(120, 12, 0.36, 4)
_TEMPERING_STEPS, _SAMPLING_STEPS = 20, 60
_CHAINS, _WARMING_CHAINS = 8, 32
_COMPONENTS = 6
_ACCEPTANCE = 0.3
_LARGEST_POPULATION = 2000
_LONGEST_CHAIN = 500
# Excursions for one call of compiled code, which cannot be interrupted.
_BATCH = 2000


def _take(population: Population, chosen: Any) -> Population:
    return Population(*(np.array(values[chosen]) for values in population))


def _pooled(drawn: Population) -> Population:
    return Population(*(values.reshape(drawn.likelihoods.size, *values.shape[2:]) for values in drawn))


@dataclass
class Run:
    """A sampler's state. ``models`` counts its forward models."""

    problem: Problem
    random: np.random.Generator
    prior_draws: Array
    population: Population
    models: int
    log_evidence: float = 0.0
    step: float = 0.8
    trust: float = 0.5

    def kernel(self, power: float, components: int, independent: float, steps: int, thinning: int = 1) -> Kernel:
        """Proposals that are fitted to the population, which is worth ``independent`` independent samples."""
        points, residuals, _ = self.population
        places = [SEDIMENT_THICKNESS, COVER_THICKNESS, MOHO_DEPTH, *group_of(self.problem.structure, SEDIMENT)]
        curved = np.isin(self.problem.free, places)
        mixture = fit_mixture(points, components, curved if curved.any() else ~curved, independent, self.random)
        surrogate = fit_surrogate(points, to_models(self.problem, points)[:, SEDIMENT_THICKNESS], residuals, curved)
        return Kernel(mixture, surrogate, points, float(power), self.step, self.trust, steps, thinning)

    def advance(self, kernel: Kernel, states: Population, draws: int) -> Population:
        """Run a chain on from each state, and then tune the steps. The result is on (chain, draw)."""
        drawn = Population(*(np.empty((len(values), draws, *values.shape[1:])) for values in states))
        counts = np.zeros(5)
        batch = max(_BATCH // (draws * kernel.thinning), 1)
        for part in (slice(first, first + batch) for first in range(0, len(states.points), batch)):
            parts = (Population(*(values[part] for values in whole)) for whole in (states, drawn))
            chain.advance(self.problem, kernel, *parts, counts, self.random)
        self.models += int(counts[chain.MODELS])
        accepted = counts[chain.STEPS_ACCEPTED] / (counts[chain.STEPS] + 1)
        self.step = float(np.clip(self.step * (max(accepted, 0.05) / _ACCEPTANCE) ** 0.7, 0.03, 1.5))
        confirmed = counts[chain.EXCURSIONS_ACCEPTED] / (counts[chain.EXCURSIONS] + 1)
        self.trust = float(np.clip(2 * confirmed, 0.15, 0.8))
        return drawn


def anneal(problem: Problem, random: np.random.Generator) -> Run:
    """A population that follows the posterior."""
    effort = _RUGGED if len(problem.observations.traces) else _SMOOTH
    draws = draw_from_prior(problem.prior, effort.chains * effort.draws, random)
    _, residuals, likelihoods = evaluate(problem, draws)
    sound = np.isfinite(likelihoods)
    if sound.mean() < 0.05:
        raise InputError("almost no model of the prior has these waves; check the periods and the slownesses")
    population = _take(Population(to_points(problem, draws), residuals, likelihoods), sound)
    run = Run(problem, random, draws, population, len(draws), math.log(sound.mean()))
    power = 0.0
    while power < 1:
        likelihoods = run.population.likelihoods
        rise = _power_step(likelihoods - likelihoods.max(), 1 - power, effort.surviving)
        power = 1.0 if rise == 1 - power else power + rise
        weights = np.exp(rise * (likelihoods - likelihoods.max()))
        run.log_evidence += rise * likelihoods.max() + math.log(weights.mean())
        states = _take(run.population, _resample(weights, effort.chains, random))
        kernel = run.kernel(power, effort.components, 3.0 * effort.chains, _TEMPERING_STEPS)
        run.population = _pooled(run.advance(kernel, states, effort.draws))
    return run


def _resample(weights: Array, count: int, random: np.random.Generator) -> Array:
    totals = np.cumsum(weights)
    return np.searchsorted(totals, (np.arange(count) + random.random()) * totals[-1] / count)


def _power_step(gaps: Array, remaining: float, surviving: float) -> float:
    """The rise in the likelihood's power that leaves a fixed share of the population effective."""

    def surplus(step: float) -> float:
        weights = np.exp(step * gaps)
        return float(weights.mean() ** 2 / np.mean(weights**2)) - surviving

    return remaining if surplus(remaining) >= 0 else optimize.brentq(surplus, 0, remaining, xtol=1e-300, rtol=1e-3)


def tempered_chains(run: Run) -> Iterator[Array]:
    """Ever longer chains, as (chain, draw, parameter). The caller stops when they have converged."""
    states = _take(run.population, _resample(np.ones(len(run.population.points)), _WARMING_CHAINS, run.random))
    independent = 150.0

    def stretch(draws: int, thinning: int = 1) -> Array:
        nonlocal independent
        drawn = run.advance(run.kernel(1.0, _COMPONENTS, independent, _SAMPLING_STEPS, thinning), states, draws)
        joined = Population(*map(np.concatenate, zip(run.population, _pooled(drawn), strict=True)))
        run.population = _take(joined, np.sort(run.random.permutation(len(joined.points))[:_LARGEST_POPULATION]))
        independent = min(independent * 1.7, _LARGEST_POPULATION / 2)
        return drawn.points

    # A first stretch only serves to learn the proposals.
    stretch(20)
    states = _take(states, slice(None, None, _WARMING_CHAINS // _CHAINS))
    chains, thinning = np.concatenate([stretch(80), stretch(120)], axis=1), 1
    while True:
        yield to_models(run.problem, chains)
        if chains.shape[1] > _LONGEST_CHAIN:
            chains, thinning = chains[:, 1::2], thinning * 2
        chains = np.concatenate([chains, stretch(max(chains.shape[1] // 3, 75), thinning)], axis=1)
