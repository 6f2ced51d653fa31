"""Each sampler on targets whose answer is known without it."""

import numpy as np
import pytest
from crusts import noisy_data, random_crust
from scipy import signal, stats

import lithoscope as ls
from lithoscope.inversion.data import SiteData
from lithoscope.inversion.diagnostics import worst_diagnostics
from lithoscope.inversion.options import site_options
from lithoscope.inversion.prior import BUILT_IN_START, draw_from_prior
from lithoscope.inversion.problem import make_problem
from lithoscope.inversion.published import published_chains
from lithoscope.inversion.sampler import anneal, tempered_chains

SAMPLERS = ["tempered", "metropolis", "dram"]
FEW = {"crust_splines": 3, "mantle_splines": 2, "density_scatter": (0, 0), "sediment_vp_vs": 2}


def problem_without_curves(**settings):
    return make_problem(SiteData({}, []), site_options(FEW | settings), BUILT_IN_START)


def sampled(problem, sampler):
    """The free parameters of a long run, and its evidence."""
    run = anneal(problem, np.random.default_rng(0))
    if sampler == "tempered":
        source = tempered_chains(run)
        chains = [next(source) for _ in range(6)][-1]
    else:
        chains = next(published_chains(run, sampler == "dram", 600_000))[:, ::40]
    assert worst_diagnostics(chains)[1] > 900
    return chains.reshape(-1, chains.shape[2])[:, problem.free], run.log_evidence


def by_rejection(prior, free, count=600_000):
    random = np.random.default_rng(1)
    trials = random.uniform(prior.lower, prior.upper, (count, prior.mean.size))
    if prior.precision.any():
        trials[:, free] = random.multivariate_normal(
            prior.mean[free], np.linalg.inv(prior.precision[np.ix_(free, free)]), count
        )
    ordered = trials[:, prior.orderings[:, 1]] >= trials[:, prior.orderings[:, 0]] + prior.steps
    return trials[ordered.all(axis=1) & ((trials >= prior.lower) & (trials <= prior.upper)).all(axis=1)][:, free]


@pytest.mark.parametrize("prior", ["gaussian", "uniform"])
@pytest.mark.parametrize("sampler", [*SAMPLERS, "the prior's own draws"])
def test_a_flat_likelihood_gives_back_the_prior(sampler, prior, record_property):
    problem = problem_without_curves(prior=prior)
    if sampler in SAMPLERS:
        samples, _ = sampled(problem, sampler)
    else:
        samples = draw_from_prior(problem.prior, 3000, np.random.default_rng(0))[:, problem.free]
    distance = stats.ks_2samp(samples, by_rejection(problem.prior, problem.free)).statistic.max()
    record_property("largest Kolmogorov-Smirnov distance", distance)
    assert distance < 0.05


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_gaussian_target_gives_its_mean_and_covariance(sampler, record_property):
    estimates = {"moho_depth": (43, 0.5), "sediment_thickness": (5.4, 0.2), "crust_vp_vs": (1.8, 0.01)}
    problem = problem_without_curves(estimates=estimates)
    free, size = problem.free, problem.free.size
    centre = np.array([5, 40, 1.75, 1.0, 2.2, 3.0, 3.4, 3.8, 4.4, 4.4])
    spread = np.array([0.4, 3, 0.03, *[0.04] * 7])
    covariance = np.outer(spread, spread) * 0.6 ** np.abs(np.arange(size) - np.arange(size)[:, None])
    problem.prior.mean[free], problem.prior.precision[np.ix_(free, free)] = centre, np.linalg.inv(covariance)
    observed, (values, sigmas) = np.eye(size)[[1, 0, 2]], np.array(list(estimates.values())).T
    predicted = observed @ covariance @ observed.T + np.diag(sigmas**2)
    gain = covariance @ observed.T @ np.linalg.inv(predicted)
    mean, expected = centre + gain @ (values - observed @ centre), covariance - gain @ observed @ covariance

    samples, evidence = sampled(problem, sampler)
    scale = np.sqrt(np.diag(expected))
    errors = abs(samples.mean(axis=0) - mean) / scale, abs(np.cov(samples.T) - expected) / np.outer(scale, scale)
    record_property("largest errors of the mean and the covariance, in σ", [error.max() for error in errors])
    assert errors[0].max() < 0.1
    assert errors[1].max() < 0.13
    density = stats.multivariate_normal(observed @ centre, predicted).logpdf(values)
    assert evidence == pytest.approx(density + np.log(np.sqrt(2 * np.pi) * sigmas).sum(), abs=0.7)


@pytest.mark.slow
def test_the_surrogate_leaves_a_real_posterior_as_dram_finds_it(record_property):
    """The targets above are linear, so there the surrogate is exact. DRAM has none."""
    curves = {"rayleigh_phase": noisy_data(random_crust(3), 3)[0]["rayleigh_phase"]}
    ours, plain = (
        ls.invert_site(curves, settings=FEW | settings).profile
        for settings in ({}, {"sampler": "dram", "steps": 400_000})
    )
    shift, ratio = abs(ours.vs - plain.vs) / plain.vs_sigma, ours.vs_sigma / plain.vs_sigma
    record_property("largest shift in σ, median ratio of σ", (float(shift.max()), float(ratio.median())))
    assert shift.max() < 0.25
    assert abs(ratio.median() - 1) < 0.08


def test_the_diagnostics_are_arviz_s():
    from arviz_stats.base import array_stats

    draws = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((4, 400, 3)), axis=1).round(1)
    draws[0] *= 1.5
    rhat, ess = (measure(draws, chain_axis=0, draw_axis=1) for measure in (array_stats.rhat, array_stats.ess))
    assert worst_diagnostics(draws) == pytest.approx((rhat.max(), ess.min()), rel=1e-3)
