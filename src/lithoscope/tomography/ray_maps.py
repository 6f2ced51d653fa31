"""Straight-ray tomography (Barmin et al. 2001) with 2ψ anisotropy, resolution and errors.

The slowness along azimuth ψ is s (1 + m + a cos 2ψ + b sin 2ψ). The errors are those of the posterior under a
random Earth whose heterogeneity, like the noise, is estimated from the paths; so they include the smoothing.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import KM_PER_DEGREE, unit_vectors
from lithoscope.tomography.fitting import Expected, Fit, Solution
from lithoscope.tomography.penalties import Penalty, barmin_penalty, density_damping, weight_per_smoothing
from lithoscope.tomography.rays import SECTORS, Rays
from lithoscope.tomography.resolution import appraise, azimuthal_cover, patterns

_LEAST_DENSITY = 0.05
LEAST_EVENNESS = 0.25
_FEWEST_FOR_ANISOTROPY = 10
# No number of paths averages away what all of them share. Where a curve bends, frequency-time analysis is biased by
# up to 0.3 % in phase and 1 % in group velocity.
LEAST_PHASE_ERROR, _LEAST_GROUP_ERROR = 0.002, 0.008
_TEST_AMPLITUDE = 0.05


@dataclass(frozen=True)
class RayOptions:
    """As the settings of the same names. ``errors`` is for sigma and resolution, and ``tests`` for the patterns."""

    smoothing: float | None = None
    smoothing_length: float | None = None
    damping: float = 0.0
    max_residual: float | None = None
    max_resolution: float | None = None
    checker_size: float | None = None
    errors: bool = True
    tests: bool = True


def usual_heterogeneity(period: float, group: bool) -> float:
    """The relative standard deviation of maps of continents, which basins raise at short periods."""
    return (1.7 if group else 1.0) * (0.02 + 0.12 / (1 + (period / 5) ** 2))


def invert_paths(
    rays: Rays, velocities: Array, sigmas: Array, period: float, group: bool, options: RayOptions
) -> dict[str, Any]:
    """A map, as fields on the nodes of the rays' grid that are NaN where masked, and the fate of each path.

    ``sigmas`` may be NaN. They weigh the paths against each other, and the level of noise comes from the residuals.
    """
    # A path that is given twice is no surer for it, and would seem to confirm itself.
    pairs = np.sort(rays.bundles // SECTORS, axis=1) @ [rays.bundles.max() + 1, 1]
    _, first_of, pair = np.unique(pairs, return_index=True, return_inverse=True)
    if first_of.size < pair.size:
        medians = pd.DataFrame({"velocity": velocities, "sigma": sigmas}).groupby(pair).median().to_numpy().T
        result = invert_paths(rays.of(first_of), medians[0], medians[1], period, group, options)
        later = rays.distances * (1 / velocities - 1 / medians[0][pair])
        result |= {name: result[name][pair] + later for name in ("residual", "first_residual")}
        return result | {"kept": result["kept"][pair], "repeats": pair.size - first_of.size}

    times = rays.distances / velocities
    weights, expected = _expectations(rays, times, times * sigmas / velocities, period, group)
    fit = Fit(rays, times, weights, expected, options.max_residual)
    # The default penalty is the prior's own, so that the map is the posterior's mean.
    as_prior = options.smoothing is None and options.smoothing_length is None and not options.damping
    unit_weight = weight_per_smoothing(rays.grid.spacing * KM_PER_DEGREE, expected.reach)
    penalty_of = partial(_penalty, fit, options, unit_weight)
    trials, smoothing = np.empty((0, 2)), options.smoothing
    if options.errors or smoothing is None:
        fit.learn()
    else:
        for attempt in range(2):
            fit.reweigh(fit.solve(penalty_of(smoothing), tolerance=1e-2), reject=attempt > 0)
    if smoothing is None:
        lengths = rays.grid.spacing * KM_PER_DEGREE / (options.smoothing_length or np.nan)
        first = np.sqrt(fit.weight / unit_weight) * (1 if np.isnan(lengths) else max(lengths**2, lengths))
        smoothing, trials = fit.cross_validate(penalty_of, first)
        if as_prior:
            fit.amplitudes[0] *= first / smoothing
    solution = fit.solve(penalty_of(smoothing), tolerance=3e-4)

    mesh, places = rays.mesh, unit_vectors(*rays.grid.nodes())
    to_grid, width = mesh.interpolation(places), rays.grid.spacing * KM_PER_DEGREE
    density = width * (to_grid @ _per_cell(rays, _crossings(rays, fit.kept)))
    shown = density >= min(_LEAST_DENSITY, density.max())
    to_grid = to_grid @ mesh.cell_means()
    change = to_grid @ solution.change[rays.blocks[0]]
    fields = {"velocity": 1 / (fit.slowness * (1 + change))}
    if rays.azimuthal_mesh:
        fields |= _anisotropy(fit, solution, places, change)
    figures = {"smoothing": smoothing, "rms_residual": float(np.sqrt(np.mean(solution.residual[fit.kept] ** 2)))}
    if options.tests:
        figures["checker_size"] = options.checker_size or max(2 * rays.separation, 3 * width)
        fields |= _recovered_patterns(fit, figures["checker_size"], to_grid)
    if options.errors:
        shared = _LEAST_GROUP_ERROR if group else LEAST_PHASE_ERROR
        for name, values in _errors(fit, solution, places[shown], as_prior, shared).items():
            fields[name] = np.full(shown.size, np.nan)
            fields[name][shown] = values
        fields["sigma"] *= fields["velocity"] / (1 + change)
        usual = max(4 * rays.separation, 2 * np.nanmedian(fields["resolution"]))
        shown &= fields["resolution"] <= (options.max_resolution or usual)
    if "anisotropy_sigma" in fields:
        fields["anisotropy_sigma"][np.isnan(fields["anisotropy"])] = np.nan
    # Slowness that a linear fit takes to zero or below is no velocity.
    shown &= change > -0.8
    fields = {name: np.where(shown, values, np.nan) for name, values in fields.items()}
    paths = {"residual": solution.residual, "first_residual": fit.delays, "kept": fit.kept, "repeats": 0}
    return fields | figures | paths | {"density": density, "trials": trials}


def _expectations(rays: Rays, times: Array, errors: Array, period: float, group: bool) -> tuple[Array, Expected]:
    """Each path's relative weight, and what is usual for such paths."""
    typical_time, known = float(np.median(times)), errors > 0
    # Stated errors leave out what straight rays miss.
    missed = (0.012 if group else 0.004) * typical_time
    typical = float(np.median(errors[known])) if known.any() else 1.5 * missed
    common = max(typical, min(missed, 3 * typical))
    weights = (typical**2 + common**2) / (np.where(known, errors, typical) ** 2 + common**2)
    wavelength = period * float(np.median(rays.distances / times))
    reach = max(min(3 * wavelength, 2 * rays.separation), 1.5 * rays.mesh.step, 0.5 * rays.separation)
    return weights, Expected(usual_heterogeneity(period, group), reach, float(np.hypot(typical, missed)), period / 20)


def _penalty(fit: Fit, options: RayOptions, unit_weight: float, smoothing: float) -> Penalty:
    rays, length = fit.rays, options.smoothing_length
    diagonal = fit.slowness**2 * fit.solver.diagonal[rays.blocks[0]]
    # The least damping keeps the equations solvable where there is neither a ray nor any smoothing.
    damping = np.full(diagonal.size, 1e-7 * diagonal.mean())
    if options.damping:
        nearby = length or rays.mesh.step
        sensitivity = diagonal.mean() + smoothing**2 * rays.mesh.areas().mean() / (2 * KM_PER_DEGREE) ** 2
        damping += density_damping(rays.mesh, _crossings(rays, fit.kept), sensitivity, options.damping, nearby)
    if length:
        return barmin_penalty(rays.mesh, smoothing, length, damping)
    return Penalty(smoothing**2 * unit_weight * fit.precisions[0] + sparse.diags_array(damping))


def _crossings(rays: Rays, weights: Array) -> Array:
    """The km of ray per km² at each node of the mesh."""
    return (rays.matrix.T @ weights.astype(float))[rays.blocks[0]] / rays.mesh.areas()


def _per_cell(rays: Rays, values: Array) -> Array:
    """A field on the mesh, averaged as widely as a node of the grid reaches."""
    extra = ((rays.grid.spacing * KM_PER_DEGREE) ** 2 - rays.mesh.step**2) / 6
    return rays.mesh.blur(values, np.sqrt(extra)) if extra > 1e-3 * rays.mesh.step**2 else values


def _anisotropy(fit: Fit, solution: Solution, places: Array, change: Array) -> dict[str, Array]:
    mesh = fit.rays.azimuthal_mesh
    assert mesh
    to_grid = mesh.interpolation(places)
    cosine, sine = (to_grid @ term for term in np.split(solution.change[fit.rays.blocks[1]], 2))
    count, evenness = azimuthal_cover(fit.rays, fit.kept, places)
    hidden = np.where((count >= _FEWEST_FOR_ANISOTROPY) & (evenness >= LEAST_EVENNESS), 0, np.nan)
    return {
        "anisotropy": 200 * np.hypot(cosine, sine) / (1 + change) + hidden,
        # The fast axis is where slowness is least.
        "fast_axis": np.degrees(np.arctan2(-sine, -cosine) / 2 + mesh.north(places)) % 180 + hidden,
    }


def _recovered_patterns(fit: Fit, size: float, to_grid: sparse.csr_array) -> dict[str, Array]:
    """The test patterns in per cent of velocity, and what these paths, with their noise, make of them."""
    rays, solver = fit.rays, fit.solver
    given = np.zeros((rays.matrix.shape[1], 2))
    given[rays.blocks[0]] = -_TEST_AMPLITUDE * patterns(rays.mesh, size)
    noise = np.random.default_rng(0).normal(size=(fit.kept.size, 2)) * np.sqrt(fit.variance / fit.stated)[:, None]
    found = solver.solve(solver.back_project(rays.matrix @ given + noise / fit.slowness))
    names = "checkerboard_input", "spikes_input", "checkerboard", "spikes"
    return dict(zip(names, -100 * (to_grid @ np.hstack([given, found])[rays.blocks[0]]).T, strict=True))


def _errors(fit: Fit, solution: Solution, places: Array, as_prior: bool, shared: float) -> dict[str, Array]:
    """Resolution, and the standard deviations of the relative slowness and of the anisotropy."""
    rays, mesh = fit.rays, fit.rays.mesh
    variance, resolution = appraise(fit.solver, mesh, 0, places, solution.freedom[0])
    likeliest = solution
    if not as_prior:
        likeliest = fit.solve()
        variance = appraise(fit.solver, mesh, 0, places, likeliest.freedom[0]).variance
    to_places = mesh.interpolation(places)
    # Where the paths fit worse than elsewhere, the Earth is rougher or the data are poorer.
    squares = np.minimum(fit.stated * likeliest.residual**2 / fit.noise**2, 9)
    few = 5 / mesh.step
    local = (mesh.blur(_crossings(rays, squares), mesh.step) + few) / (
        mesh.blur(_crossings(rays, np.ones(squares.size)), mesh.step) + few
    )
    # Structure too small for the mesh: the prior's spectrum beyond the mesh's wavenumbers.
    unseen = fit.amplitudes[0] ** 2 / (1 + 4 * np.pi * fit.expected.reach**2 / mesh.areas())
    variance = fit.variance / fit.slowness**2 * variance + to_places @ unseen
    # Few paths more often miss a basin than cross it, so the amplitude is taken at its upper 90 % bound. Its
    # logarithm has the variance 1 / (2 freedom + 4).
    variance *= np.maximum(to_places @ local, 1) * np.exp(2 * 1.28 / np.sqrt(2 * likeliest.freedom[0] + 4))
    # The mean squared error of any other map adds its distance from the posterior's mean.
    offset = to_places @ (solution.change - likeliest.change)[rays.blocks[0]]
    # The mean over a cell widens each kernel by a standard deviation of half a step.
    errors = {"sigma": np.sqrt(variance + offset**2 + shared**2), "resolution": np.hypot(resolution, mesh.step)}
    if rays.azimuthal_mesh:
        firsts = mesh.grid.size, mesh.grid.size + rays.azimuthal_mesh.grid.size
        terms = [
            appraise(fit.solver, rays.azimuthal_mesh, first, places, likeliest.freedom[1] / 2, 4) for first in firsts
        ]
        each = fit.variance * (terms[0].variance + terms[1].variance) / 2
        errors["anisotropy_sigma"] = 200 * np.sqrt(each) / fit.slowness
    return errors
