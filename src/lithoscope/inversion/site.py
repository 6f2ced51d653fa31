"""One site's data to its posterior profile."""

import math
from typing import Any, NamedTuple

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.inversion.data import Flag, SiteData, words
from lithoscope.inversion.diagnostics import LARGEST_RHAT, SMALLEST_ESS, converged, piled, worst_diagnostics
from lithoscope.inversion.likelihood import gain_of
from lithoscope.inversion.options import SiteOptions
from lithoscope.inversion.prior import BUILT_IN_START
from lithoscope.inversion.profile import DEPTHS, GAINS, group_of, parameter_names
from lithoscope.inversion.published import paper_ensemble, published_chains
from lithoscope.inversion.sampler import Run, tempered_chains
from lithoscope.inversion.screening import screen
from lithoscope.inversion.summary import derived, evenly, fit, moments, watched
from lithoscope.layered.column import BASEMENT_VS, Column

POOR_MISFIT = 3.0
_MOST_SUMMARISED = 4000
# Of the logarithm of a receiver function's gain. Real stacks are off by less.
_ODD_GAIN = 0.2


class Inverted(NamedTuple):
    """A site's result in plain arrays.

    ``values`` are its variables of ``sites.nc``, and ``fits`` its columns of ``fits.csv``. ``posterior`` and
    ``prior`` hold thinned samples by name, on (chain, draw, ...), with the parameters under ``parameters``.
    """

    values: dict[str, Any]
    fits: dict[str, Array]
    posterior: dict[str, Array]
    prior: dict[str, Array]
    names: list[str]
    flags: list[Flag]


def invert(
    data: SiteData, options: SiteOptions, start: Column | None, random: np.random.Generator, flags: list[Flag]
) -> Inverted:
    """Screen the data, sample, and sum up. ``flags`` holds what is known to be amiss already."""
    data, cover, run, *_ = screen(data, options, start or BUILT_IN_START, random, flags)
    problem, structure = run.problem, run.problem.structure
    chains, rhat, ess = sample(run, options)
    if options.ensemble != "posterior":
        chains = paper_ensemble(options.ensemble, chains, problem, data)[None]
    samples = _thinned(chains, _MOST_SUMMARISED).reshape(-1, chains.shape[2])
    fits, misfits = fit(samples, problem, data)
    values = moments(derived(samples, structure), options.unresolved) | misfits | {"rhat": rhat, "ess": ess}
    values |= {"water_depth": structure.water_depth, "sediment_layers": 1 + cover, "forward_models": run.models}

    if not converged(rhat, ess):
        message = f"R-hat is {rhat:.2f} and the effective sample size {ess:.0f}, where under {LARGEST_RHAT:g} and over "
        cure = "raise max_models" if options.ensemble == "posterior" else "raise steps"
        flags.append(Flag("not converged", f"{message}{SMALLEST_ESS} are wanted, so σ may be too small; {cure}"))
    for kind in (kind for kind in data.kinds if misfits[f"misfit_{kind}"] > POOR_MISFIT):
        message = f"no model fits {words(kind)} within its errors: the misfit is {misfits[f'misfit_{kind}']:.1f}"
        flags.append(Flag("poor fit", f"{message}; check it and its sigma in fits.csv"))
    flags += _gain_flags(samples[:, group_of(structure, GAINS)], data) + _bound_flags(samples, run)

    def kept(chains: Array) -> dict[str, Array]:
        chains = _thinned(chains, options.kept_samples)
        values = derived(chains.reshape(-1, chains.shape[2]), structure)
        values = {name: value.reshape(*chains.shape[:2], *value.shape[1:]) for name, value in values.items()}
        return {name: value for name, value in values.items() if name not in ("vp", "density")} | {"parameters": chains}

    return Inverted(values, fits, kept(chains), kept(run.prior_draws[None]), parameter_names(structure), flags)


def sample(run: Run, options: SiteOptions) -> tuple[Array, float, float]:
    """Chains, their R-hat and their effective sample size, once those pass or the budget is spent."""
    if options.sampler == "tempered":
        source = tempered_chains(run)
    else:
        source = published_chains(run, options.sampler == "dram", options.steps)
    while True:
        chains = next(source)
        last = options.ensemble != "posterior" or run.models >= options.max_models
        thinned = _thinned(chains, _MOST_SUMMARISED)
        # A few depths tell at a sixth of the cost that the chains have not yet converged.
        if last or converged(*worst_diagnostics(watched(thinned, run.problem.structure, DEPTHS[::7]))):
            rhat, ess = worst_diagnostics(watched(thinned, run.problem.structure))
            if last or converged(rhat, ess):
                return chains, rhat, ess


def _thinned(chains: Array, count: int) -> Array:
    return np.ascontiguousarray(evenly(chains.swapaxes(0, 1), max(count // len(chains), 1)).swapaxes(0, 1))


def _gain_flags(parameters: Array, data: SiteData) -> list[Flag]:
    flags = []
    for gaussian, gains in zip(data.gaussians, np.log(gain_of.py_func(parameters)).T, strict=True):
        if abs(gains.mean()) > max(_ODD_GAIN, 2 * gains.std()):
            peak = max(trace.values.max() for trace in data.traces if trace.gaussian == gaussian)
            cause = "check its amplitude convention"
            if abs(peak - 1) < 0.05:
                cause = "it looks scaled to a peak of 1"
            elif abs(gains.mean() - math.log(gaussian / math.sqrt(math.pi))) < 0.1 + 2 * gains.std():
                cause = "it may have a Gaussian of unit area, and then needs multiplying by √π/a"
            message = (
                f"the receiver function of Gaussian {gaussian:g} has {math.exp(gains.mean()):.2f} times the amplitude "
                f"that fits, and was fitted with that factor; {cause}"
            )
            flags.append(Flag("amplitude convention", message))
    return flags


def _bound_flags(samples: Array, run: Run) -> list[Flag]:
    prior, names = run.problem.prior, parameter_names(run.problem.structure)
    # No thickness can be under zero, and no sediment faster than basement: those bounds cannot be widened.
    found = [
        f"{names[index]} at {bounds[index]:.3g}"
        for bounds in (prior.lower, prior.upper)
        for index in np.flatnonzero(piled(samples, run.prior_draws, bounds) & (bounds != 0))
        if index in run.problem.free and not (names[index] == "sediment_vs_bottom" and bounds[index] >= BASEMENT_VS)
    ]
    return [Flag("on a bound", f"the posterior piles on a bound: {', '.join(found)}; widen it")] if found else []
