"""The whole number of cycles in each phase travel time, found with no reference curve from the user.

A wrong count adds a multiple of T/r to the slowness, which bends the curve in a way that layered Earths do
not. So the count is estimated by generalised least squares against the mean and covariance of a broad family
of crusts. The paths that this settles then centre and narrow the family for the others, and
in the end a map of them gives each path a centre of its own.
"""

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.layered.dispersion import phase_velocity
from lithoscope.layered.model import LayeredModel
from lithoscope.layered.scaling import brocher_density
from lithoscope.surface.ftan import Picks
from lithoscope.surface.path_map import PathMap

# The best count must be e³ = 20 times as probable as the next.
_LOG_ODDS = 3.0
_DOUBTFUL_SNR = 4.5
_FAMILY_SIZE = 400
_FEWEST_FOR_MEAN = 5


def resolve_cycles(
    picks: Picks, distances: Array, periods: Array, wave: str = "rayleigh", paths: PathMap | None = None
) -> Array:
    """Phase velocities in km/s, (path, period), and NaN where the count of cycles stays in doubt.

    ``picks`` holds arrays of (path, period), and ``distances`` are in km.
    """
    family = 1 / _family_of_curves(periods, wave)
    mean, covariance = family.mean(axis=0), np.cov(family.T).reshape(periods.size, periods.size)
    slowness = _settle(picks, distances, periods, mean, covariance)
    for _ in range(2):
        array_mean, narrowing = _fit_to_array(slowness, periods, mean, covariance)
        slowness = _settle(picks, distances, periods, array_mean, covariance * np.outer(narrowing, narrowing))
    for _ in range(0 if paths is None else 2):
        assert paths is not None
        centres, closer = _fit_to_map(slowness, paths, array_mean, narrowing, covariance)
        slowness = _settle(picks, distances, periods, centres, covariance * np.outer(closer, closer))
    # Near the source the phase departs from its far-field form: that of J0 on ZZ by -1/(8 kr), and that of
    # J0 - J2 on TT by 7/(8 kr).
    phase = 2 * np.pi * distances[:, None] * slowness / periods
    return 1 / (slowness * (1 + (-7 if wave == "love" else 1) / (8 * phase**2)))


def _fit_to_map(
    slowness: Array, paths: PathMap, mean: Array, narrowing: Array, covariance: Array
) -> tuple[Array, Array]:
    """Each path's curve by maps of the others, and the spread about those as a share of the family's."""
    centres, narrowing = np.tile(mean, (len(slowness), 1)), narrowing.copy()
    for period, column in enumerate(slowness.T):
        predicted = paths.predict(column)
        if predicted is not None:
            centres[:, period] = predicted
            spread = 1.4826 * np.nanmedian(np.abs(column - predicted)) / np.sqrt(covariance[period, period])
            narrowing[period] = min(max(1.5 * spread, 0.2), narrowing[period])
    return centres, narrowing


def _family_of_curves(periods: Array, wave: str) -> Array:
    """Curves of crusts from shield to plateau, with and without basins. Fixed: it is a table, not a draw."""
    random = np.random.default_rng(0)
    curves = []
    for _ in range(_FAMILY_SIZE):
        sediment, moho = random.exponential(1.2), np.clip(random.normal(38, 11), 14, 72)
        sediment = min(sediment, 8.0)
        crust = random.normal(3.3, 0.2) + np.linspace(0, random.uniform(0.2, 0.7), 5) + random.normal(0, 0.07, 5)
        vs = np.r_[random.uniform(0.9, 2.2) + np.array([0, 0.4, 0.8]), crust, random.normal(4.4, 0.15, 2), 4.8]
        thickness = np.r_[[sediment / 3] * 3, [(moho - sediment) / 5] * 5, 50, 150, 0]
        vp = vs * np.r_[[2.0] * 3, [1.76] * 8]
        curves.append(phase_velocity(LayeredModel(thickness, vp, vs, brocher_density(vp)), periods, wave))
    curves_array = np.array(curves)
    return curves_array[np.isfinite(curves_array).all(axis=1)]


def _settle(picks: Picks, distances: Array, periods: Array, mean: Array, covariance: Array) -> Array:
    slowness = np.full(picks.phase_time.shape, np.nan)
    separation = np.abs(np.log(periods[:, None] / periods))
    means = np.broadcast_to(mean, slowness.shape)
    lateral = 0.015 * means.mean(axis=0)
    # Lateral structure and uneven noise sources move a real curve off any layered Earth's, smoothly.
    covariance = covariance + np.outer(lateral, lateral) * np.exp(-separation / 0.5)
    for path, distance in enumerate(distances):
        # The longest periods are the surest, and once settled they bear on the stretches after them.
        for stretch in dict.fromkeys(picks.stretch[path][picks.stretch[path] >= 0][::-1].tolist()):
            members = np.flatnonzero((picks.stretch[path] == stretch) | np.isfinite(slowness[path]))
            open_count = picks.stretch[path, members] == stretch
            block = np.ix_(members, members)
            cycle = periods[members] / distance
            observed = np.where(open_count, picks.phase_time[path, members] / distance, slowness[path, members])
            snr = picks.snr[path, members]
            # Near the noise the ridge may follow something else, which moves the phase far more than noise does.
            noise = cycle * np.hypot(0.03, 1 / (2 * np.pi * snr) + (_DOUBTFUL_SNR / snr) ** 4)
            total = covariance[block] + np.outer(noise, noise) * np.exp(-separation[block] / 0.15)
            cycle = cycle * open_count
            weights = np.linalg.solve(total, cycle)
            precision = weights @ cycle
            estimate = weights @ (means[path, members] - observed) / precision
            count = round(estimate)
            miss = abs(estimate - count)
            # Real curves have heavier tails than the family, so a near tie is not trusted at any precision.
            if precision * (0.5 - miss) > _LOG_ODDS and miss < 0.4:
                slowness[path, members] = observed + count * cycle
    return np.where(slowness > 0, slowness, np.nan)


def _fit_to_array(slowness: Array, periods: Array, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """The array's own mean curve, and its spread as a share of the family's."""
    counts = np.isfinite(slowness).sum(axis=0)
    known = counts >= _FEWEST_FOR_MEAN
    if not known.any():
        return mean, np.ones(periods.size)
    centre = np.nanmedian(slowness[:, known], axis=0)
    spread = 1.4826 * np.nanmedian(np.abs(slowness[:, known] - centre), axis=0)
    family_spread = np.sqrt(np.diag(covariance))[known]
    narrowing = np.clip(np.hypot(1.5 * spread / family_spread, 1 / np.sqrt(counts[known])), 0.25, 1.5)
    ratio = np.interp(periods, periods[known], centre / mean[known])
    return mean * ratio, np.interp(periods, periods[known], narrowing)
