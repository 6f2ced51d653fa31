"""The papers' samplers, Metropolis (Mosegaard & Tarantola 1995) and DRAM (Haario et al. 2006), and their ensembles."""

import math
from collections.abc import Iterator

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.inversion.data import RECEIVER, SiteData
from lithoscope.inversion.likelihood import log_likelihood, make_workspace, predict, predictions
from lithoscope.inversion.prior import log_prior
from lithoscope.inversion.problem import Problem, copy, evaluate, to_models
from lithoscope.inversion.sampler import Run

_CHAINS = 4
_STRETCH = 250
_ACCEPTANCE = 0.25
# DRAM's second try is this much shorter than its first.
_RETRY = 0.3
_BURN_IN = 0.2


def published_chains(run: Run, dram: bool, steps: int) -> Iterator[Array]:
    """Ever longer chains, as (chain, step, parameter), less their burn-in. The first are ``steps`` long in all.

    Metropolis steps are independent in each parameter, with one scale that is tuned during the burn-in. DRAM's have
    the covariance of the chains so far.
    """
    problem, random, free = run.problem, run.random, run.problem.free
    population = to_models(problem, run.population.points)
    states = population[random.choice(len(population), _CHAINS)]
    widths, scale = run.prior_draws[:, free].std(axis=0), 0.1
    stretches: list[Array] = []
    burn_in, wanted = math.ceil(_BURN_IN * steps / _CHAINS / _STRETCH), math.ceil(steps / _CHAINS / _STRETCH)
    centre, count, sums, squares = states[0, free].copy(), 0, np.zeros(free.size), np.zeros((free.size, free.size))
    while True:
        factor = np.diag(scale * widths)
        if dram and len(stretches) >= 2:
            covariance = squares / count - np.outer(sums, sums) / count**2 + np.diag(1e-6 * widths**2)
            factor = 2.4 / math.sqrt(free.size) * np.linalg.cholesky(covariance)
        drawn = np.empty((_CHAINS, _STRETCH, states.shape[1]))
        models, accepted = _walk(problem, np.ascontiguousarray(factor), dram, states, drawn, random)
        run.models += models
        if len(stretches) < burn_in:
            scale *= math.exp(3 * (accepted / _CHAINS / _STRETCH - _ACCEPTANCE))
        offsets = drawn[..., free].reshape(-1, free.size) - centre
        count, sums, squares = count + len(offsets), sums + offsets.sum(axis=0), squares + offsets.T @ offsets
        stretches.append(drawn)
        if len(stretches) >= wanted:
            yield np.concatenate(stretches[burn_in:], axis=1)
            wanted += wanted // 2


@jit
def _walk(
    problem: Problem, factor: Array, delayed: bool, states: Array, drawn: Array, random: np.random.Generator
) -> tuple[int, int]:
    """Move each state on, and fill ``drawn``. Returns how many forward models were run, and how many accepted."""
    workspace, free = make_workspace(problem.structure, problem.observations), problem.free
    trial, normals = np.empty(states.shape[1]), np.empty((2, free.size))
    models = accepted = 0
    for chain in range(len(states)):
        state, level, refused = states[chain], -np.inf, -np.inf
        # The step before the first takes up the chain's state.
        for step in range(-1, drawn.shape[1]):
            for attempt in range(2 if delayed else 1):
                copy(state, trial)
                for row in range(free.size if step >= 0 else 0):
                    normals[attempt, row] = random.standard_normal() * (_RETRY if attempt else 1.0)
                    for column in range(row + 1):
                        trial[free[row]] += factor[row, column] * normals[attempt, column]
                trial_level = log_prior(trial, problem.prior)
                if trial_level > -np.inf:
                    predict(trial, problem.structure, problem.observations, workspace)
                    trial_level += log_likelihood(workspace.residuals, problem.observations)
                    models += 1
                ratio = trial_level - level
                if attempt:
                    # The way back must propose the refused model too, and refuse it (Mira 2001).
                    ratio += math.log1p(-math.exp(min(refused - trial_level, 0.0))) - math.log1p(
                        -math.exp(refused - level)
                    )
                    for row in range(free.size):
                        ratio += 0.5 * (normals[0, row] ** 2 - (normals[0, row] - normals[1, row]) ** 2)
                if step < 0 or math.log(random.random()) < ratio:
                    copy(trial, state)
                    level = trial_level
                    accepted += step >= 0
                    break
                refused = trial_level
            if step >= 0:
                copy(state, drawn[chain, step])
    return models, accepted


def paper_ensemble(name: str, chains: Array, problem: Problem, data: SiteData) -> Array:
    """The models that a paper keeps of its chains, as (model, parameter). They are no sample of the posterior."""
    if name == "guo2015":
        return chains[:, -3000 // len(chains) :].reshape(-1, chains.shape[2])
    accepted = chains[np.diff(chains, axis=1, prepend=np.nan).any(axis=2)]
    batches = np.array_split(accepted, len(accepted) // 2000 + 1)
    misfits = np.concatenate([paper_misfit(name, batch, problem, data) for batch in batches])
    if name == "li2016":
        return accepted[np.sort(np.argsort(misfits)[:2000])]
    return accepted[misfits <= 1.5 * misfits.min()]


def paper_misfit(name: str, models: Array, problem: Problem, data: SiteData) -> Array:
    """li2016's ½χ² of all data, or kang2016's mean of two RMS misfits: of surface waves and of receiver functions."""
    sides: dict[bool, list[Array]] = {}
    for kind, predicted in predictions(evaluate(problem, models).vectors, data, problem.observations).items():
        _, values, sigmas = data.columns(kind)
        sides.setdefault(kind == RECEIVER, []).append(((predicted - values) / sigmas) ** 2)
    squares = [np.hstack(side) for side in sides.values()]
    if name == "li2016":
        return np.hstack(squares).sum(axis=1) / 2
    return np.mean([np.sqrt(side.mean(axis=1)) for side in squares], axis=0)
