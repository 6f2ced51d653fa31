"""What is believed of a profile before its data are seen."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.jit import jit
from lithoscope.inversion.options import SiteOptions
from lithoscope.inversion.profile import (
    BOTTOM,
    COVER,
    COVER_THICKNESS,
    CRUST,
    CRUST_ANISOTROPY,
    CRUST_VP_VS,
    GAINS,
    MANTLE,
    MANTLE_ANISOTROPY,
    MANTLE_DENSITY,
    MOHO_DEPTH,
    SEDIMENT,
    SEDIMENT_DENSITY,
    SEDIMENT_THICKNESS,
    SEDIMENT_VP_VS,
    TAPER,
    Structure,
    group_of,
    parameter_names,
    spline_basis,
)
from lithoscope.layered.column import Column, make_column

# The centre of the wide prior. Its interfaces only say which velocities belong to which unit.
BUILT_IN_START = make_column(
    np.array([0, 2, 2, 38, 38.0]), np.array([1.4, 2.3, 3.35, 3.85, 4.43]), sediment_thickness=2, moho_depth=38
)
_THINNEST_CRYSTALLINE_CRUST = 3.0
# The correlation of a unit's coefficients falls by e over this share of its thickness.
_CORRELATION_LENGTH = 0.36
_SWEEPS = 25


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


def make_prior(options: SiteOptions, structure: Structure, start: Column) -> Prior:
    """The prior about a start. With ``BUILT_IN_START`` and the default bounds it holds every continental crust."""
    size = structure.firsts[-1]
    lower, upper, mean, spread = np.zeros(size), np.zeros(size), np.zeros(size), np.ones(size)
    correlation = np.eye(size)

    def place(
        where: Array | int, bounds: tuple, centre: Array | float, sigma: Array | float, reach: Array | None = None
    ) -> None:
        lower[where], upper[where], mean[where], spread[where] = *bounds, centre, sigma
        if reach is not None:
            lower[where], upper[where] = np.maximum(bounds[0], centre - reach), np.minimum(bounds[1], centre + reach)

    def per_cent(share: float | None, of: Array | float) -> Array | None:
        return None if share is None else np.asarray(share / 100 * of)

    sediment, moho = _interfaces(options, start)
    if np.isnan(sediment):
        place(SEDIMENT_THICKNESS, options.sediment_thickness, 0, 3)
    else:
        reach = per_cent(options.sediment_thickness_range, sediment)
        place(SEDIMENT_THICKNESS, options.sediment_thickness, sediment, 2 + sediment / 3, reach)
    bounds = options.moho_depth[0], min(options.moho_depth[1], structure.held_depth - TAPER)
    if np.isnan(moho):
        place(MOHO_DEPTH, bounds, 38 - 4 * min(structure.water_depth, 5), 16)
    else:
        place(MOHO_DEPTH, bounds, moho, 8, None if options.moho_range is None else np.asarray(options.moho_range))
    place(SEDIMENT_VP_VS, options.sediment_vp_vs, 2.0, 0.35)
    place(CRUST_VP_VS, _crustal_ratio(options, start), 1.75, 0.06)
    for where, scatter in zip((SEDIMENT_DENSITY, MANTLE_DENSITY), options.density_scatter, strict=True):
        place(where, (1 - 0.04 * scatter, 1 + 0.04 * scatter), 1, scatter / 100)

    velocities = _start_coefficients(structure, start)
    reach = None if options.sediment_vs_range is None else np.asarray(options.sediment_vs_range)
    place(group_of(structure, SEDIMENT), options.sediment_vs, velocities[SEDIMENT], 1, reach)
    # The top of the basement may be anything from granite to fractured sediment.
    crustal_sigmas = np.interp(np.linspace(0, 1, velocities[CRUST].size), [0, 0.3], [0.35, 0.25])
    for unit, bounds, share, sigma in (
        (CRUST, options.crust_vs, options.crust_vs_range, crustal_sigmas),
        (MANTLE, options.mantle_vs, options.mantle_vs_range, 0.2),
    ):
        place(group_of(structure, unit), bounds, velocities[unit], sigma, per_cent(share, velocities[unit]))
    if group_of(structure, COVER).size:
        place(COVER_THICKNESS, options.second_sediment_thickness, 0, 0.6)
        place(group_of(structure, COVER), options.second_sediment_vs, 0.6, 0.5)
    for group in (CRUST_ANISOTROPY, MANTLE_ANISOTROPY):
        place(group_of(structure, group), options.radial_anisotropy, 0, 5)
    for group in (CRUST, MANTLE, CRUST_ANISOTROPY, MANTLE_ANISOTROPY):
        members = group_of(structure, group)
        shares = np.linspace(0, 1, members.size)
        correlation[np.ix_(members, members)] = np.exp(-np.abs(shares - shares[:, None]) / _CORRELATION_LENGTH)
    gains = group_of(structure, GAINS)
    place(gains, (-3, 3), 0, 1)

    gaussian = upper > lower
    gaussian[: structure.firsts[GAINS]] &= options.prior == "gaussian"
    precision, block = np.zeros((size, size)), np.ix_(gaussian, gaussian)
    precision[block] = np.linalg.inv((correlation * np.outer(spread, spread))[block])
    prior = Prior(lower, upper, mean, precision, *_orderings(options, structure))
    _refuse_if_empty(prior, parameter_names(structure))
    return prior


def _interfaces(options: SiteOptions, start: Column) -> tuple[float, float]:
    """The starting thickness of the sediment and depth of the Moho, or NaN where nothing is known."""
    known = (np.nan, np.nan) if start is BUILT_IN_START else (start.sediment_thickness, start.moho_depth)
    sediment = known[0] if options.start_sediment_thickness is None else options.start_sediment_thickness
    return sediment, options.start_moho_depth or known[1]


def _unit_depths(start: Column, unit: int) -> Array:
    basement = start.water_depth + start.sediment_thickness
    tops = {SEDIMENT: start.water_depth, CRUST: basement, MANTLE: start.moho_depth, MANTLE + 1: BOTTOM}
    return tops[unit] + (tops[unit + 1] - tops[unit]) * (np.arange(200) + 0.5) / 200


def _start_coefficients(structure: Structure, start: Column) -> dict[int, Array]:
    """Each unit's coefficients that come nearest to the start, or to the built-in one where it lacks the unit."""
    coefficients = {}
    for unit in (SEDIMENT, CRUST, MANTLE):
        depths = _unit_depths(start, unit)
        vs = start.at(depths)[0] if depths[-1] > depths[0] else BUILT_IN_START.at(_unit_depths(BUILT_IN_START, unit))[0]
        basis = spline_basis((np.arange(vs.size) + 0.5) / vs.size, group_of(structure, unit).size)
        # Weighted means neither overshoot at a step nor turn a rising start into a falling one.
        smooth = vs @ basis / basis.sum(axis=0)
        straight = start is BUILT_IN_START and smooth.size > 1
        coefficients[unit] = np.linspace(vs[0], vs[-1], smooth.size) if straight else smooth
    return coefficients


def _crustal_ratio(options: SiteOptions, start: Column) -> tuple[float, float]:
    if not isinstance(options.crust_vp_vs, str):
        return options.crust_vp_vs
    depths = _unit_depths(start, CRUST)
    if options.crust_vp_vs == "brocher" or start is BUILT_IN_START or not depths[-1] > depths[0]:
        return 0.0, 0.0
    vs, vp, _ = start.at(depths)
    return (float(np.sum(1 / vs) / np.sum(1 / vp)),) * 2


def _orderings(options: SiteOptions, structure: Structure) -> tuple[Array, Array]:
    cover, sediment, crust, mantle = (group_of(structure, unit) for unit in (COVER, SEDIMENT, CRUST, MANTLE))
    rows = [
        (COVER_THICKNESS, SEDIMENT_THICKNESS, 0.0),
        (SEDIMENT_THICKNESS, MOHO_DEPTH, structure.water_depth + _THINNEST_CRYSTALLINE_CRUST),
        *((index, index + 1, 0.0) for index in (*cover, sediment[0])),
        (sediment[1], crust[0], options.basement_jump),
        *((index, index + 1, -options.crustal_reversal) for index in crust[:-1] if not options.low_velocity_zone),
        (crust[-1], mantle[0], options.moho_jump),
    ]
    table = np.array(rows)
    return table[:, :2].astype(np.int64), table[:, 2].copy()


def _reachable(prior: Prior) -> tuple[Array, Array]:
    """The bounds that the orderings leave. These form chains, listed from the top down."""
    lower, upper = prior.lower.copy(), prior.upper.copy()
    for (above, below), step in zip(prior.orderings, prior.steps, strict=True):
        lower[below] = max(lower[below], lower[above] + step)
    for (above, below), step in zip(prior.orderings[::-1], prior.steps[::-1], strict=True):
        upper[above] = min(upper[above], upper[below] - step)
    return lower, upper


def _refuse_if_empty(prior: Prior, names: list[str]) -> None:
    reachable = _reachable(prior)
    for (lower, upper), cause in (
        (prior[:2], "its bounds and its range about the start"),
        (reachable, "the constraints"),
    ):
        for index in np.flatnonzero((lower > upper) | ((lower == upper) & (prior.lower < prior.upper)))[:1]:
            raise InputError(
                f"the prior is empty: {cause} need {names[index]} to be over {lower[index]:.3g} and under "
                f"{upper[index]:.3g}; widen the bounds"
            )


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
    """Independent draws, (count, parameter). Each ends a Gibbs chain, so that narrow bounds cost nothing."""
    lower, upper = _reachable(prior)
    draws = np.repeat(((lower + upper) / 2)[:, None], count, axis=1)
    rules = list(zip(*prior.orderings.T, prior.steps, strict=True))
    for index in np.tile(np.flatnonzero(upper > lower), _SWEEPS):
        low, high = lower[index], upper[index]
        for above, below, step in rules:
            low = np.maximum(low, draws[above] + step) if below == index else low
            high = np.minimum(high, draws[below] - step) if above == index else high
        share, precision = random.random(count), prior.precision[index]
        if precision[index] > 0:
            sigma = precision[index] ** -0.5
            centre = draws[index] - (precision @ draws - precision @ prior.mean) * sigma**2
            # The distribution function keeps its digits only in the lower tail.
            sigma = np.where(low > centre, -sigma, sigma)
            ends = ndtr((low - centre) / sigma), ndtr((high - centre) / sigma)
            draws[index] = np.clip(centre + sigma * ndtri(ends[0] + share * (ends[1] - ends[0])), low, high)
        else:
            draws[index] = low + share * (high - low)
    return draws.T.copy()
