"""One site's curves to its posterior profile."""

from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats

from lithoscope.core.arrays import Array
from lithoscope.inversion.likelihood import Curve, make_observations, make_workspace, predict
from lithoscope.inversion.prior import Prior
from lithoscope.inversion.profile import DEPTHS, MOHO_DEPTH, SEDIMENT_THICKNESS, Structure, profiles
from lithoscope.inversion.sampler import Problem, sample_posterior

LARGEST_RHAT = 1.05
SMALLEST_ESS = 400
_PREDICTIONS = 100


class SitePosterior(NamedTuple):
    """Posterior means and standard deviations. Profiles are at ``DEPTHS``; predictions follow the curves' order."""

    vs: Array
    vs_sigma: Array
    vp: Array
    density: Array
    moho_depth: float
    moho_depth_sigma: float
    sediment_thickness: float
    sediment_thickness_sigma: float
    predicted: Array
    misfit: float
    rhat: float
    ess: float


def invert_site(
    curves: dict[str, Curve],
    structure: Structure,
    prior: Prior,
    spherical: bool = True,
    seed: int = 0,
    max_draws: int = 30_000,
) -> SitePosterior:
    """Sample until R-hat and the effective sample size pass, or until ``max_draws`` over all chains."""
    problem = Problem(structure, prior, make_observations(curves, spherical))
    for chains in sample_posterior(problem, np.random.default_rng(seed)):
        samples = chains.reshape(-1, chains.shape[2])
        vs, vp, density = profiles(samples, structure)
        interfaces = samples[:, [MOHO_DEPTH, SEDIMENT_THICKNESS]]
        rhat, ess = _worst_diagnostics(np.column_stack([vs, interfaces]).reshape(*chains.shape[:2], DEPTHS.size + 2))
        if (rhat < LARGEST_RHAT and ess > SMALLEST_ESS) or len(samples) >= max_draws:
            break
    predicted = _mean_prediction(problem, samples[:: len(samples) // _PREDICTIONS])
    sigmas = np.concatenate([curve.sigmas for curve in curves.values()])
    misfit = float(np.sqrt(np.mean(((predicted - problem.observations.values) / sigmas) ** 2)))
    (moho, sediment), (moho_sigma, sediment_sigma) = interfaces.mean(axis=0), interfaces.std(axis=0)
    means = vs.mean(axis=0), vs.std(axis=0), vp.mean(axis=0), density.mean(axis=0)
    return SitePosterior(*means, moho, moho_sigma, sediment, sediment_sigma, predicted, misfit, rhat, ess)


def _worst_diagnostics(draws: Array) -> tuple[float, float]:
    """Rank-normalised split R-hat and bulk effective sample size (Vehtari et al. 2021)."""
    varying = draws[..., draws.std(axis=(0, 1)) > 1e-9]
    rhat = array_stats.rhat(varying, chain_axis=0, draw_axis=1)
    return float(rhat.max()), float(array_stats.ess(varying, chain_axis=0, draw_axis=1).min())


def _mean_prediction(problem: Problem, samples: Array) -> Array:
    workspace = make_workspace(problem.structure, problem.observations)
    total = np.zeros(workspace.predicted.size)
    for parameters in samples:
        predict(parameters, problem.structure, problem.observations, workspace)
        total += workspace.predicted
    return total / len(samples)
