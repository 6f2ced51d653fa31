"""A site's data, what a model predicts for them, and how probable the difference is."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.inversion.profile import Structure, empty_layers, fill_layers
from lithoscope.layered.medium import LOVE, RAYLEIGH, flatten
from lithoscope.layered.roots import ELLIPTICITY, GROUP, PHASE, curve_table, solve_curves

_PLACES = {
    "rayleigh_phase": (RAYLEIGH, PHASE),
    "rayleigh_group": (RAYLEIGH, GROUP),
    "love_phase": (LOVE, PHASE),
    "love_group": (LOVE, GROUP),
    "hv": (RAYLEIGH, ELLIPTICITY),
}
_ROOT_TOLERANCE = 2e-5
# Neighbouring periods come from overlapping filters on the same records. This share of the variance is
# correlated, over this length in the logarithm of period.
_CORRELATED_SHARE = 0.5
_CORRELATION_LENGTH = 0.5
# The stated errors may be too small by a factor λ of 1 or more, with a prior density of 1/λ³.
_NOISE_FACTORS = np.geomspace(1, 300, 600)
# The likelihood is tabulated against the RMS of the whitened residuals, in steps of this much of ln(1 + RMS).
_TABLE_STEP = 0.005
_TABLE_SIZE = 1200


class Curve(NamedTuple):
    """One quantity against period in s, with standard deviations."""

    periods: Array
    values: Array
    sigmas: Array


class Observations(NamedTuple):
    """Curves laid end to end, for compiled code.

    Curve k is ``values[starts[k]:starts[k + 1]]``. ``places`` holds each value's wave, and its row and column
    in that wave's curve table.
    """

    values: Array
    whitening: Array
    starts: Array
    places: Array
    rayleigh_periods: Array
    love_periods: Array
    log_likelihoods: Array
    spherical: bool


class Workspace(NamedTuple):
    """Arrays that the forward model reuses. The tables keep the last roots, as first guesses for the next."""

    layers: Array
    flat: Array
    rayleigh: Array
    love: Array
    predicted: Array


def make_observations(curves: dict[str, Curve], spherical: bool = True) -> Observations:
    """Pack a site's curves, by quantity."""
    periods = [
        np.unique(np.concatenate([[], *(curve.periods for name, curve in curves.items() if _PLACES[name][0] == wave)]))
        for wave in (RAYLEIGH, LOVE)
    ]
    starts = np.cumsum([0, *(curve.periods.size for curve in curves.values())])
    whitening = np.zeros((starts[-1], starts[-1]))
    places = []
    for start, end, (name, curve) in zip(starts[:-1], starts[1:], curves.items(), strict=True):
        wave, row = _PLACES[name]
        places += [(wave, row, column) for column in np.searchsorted(periods[wave], curve.periods)]
        separation = np.abs(np.log(curve.periods / curve.periods[:, None]))
        correlation = _CORRELATED_SHARE * np.exp(-separation / _CORRELATION_LENGTH)
        np.fill_diagonal(correlation, 1)
        whitening[start:end, start:end] = np.linalg.inv(np.linalg.cholesky(correlation)) / curve.sigmas
    values = np.concatenate([curve.values for curve in curves.values()]).astype(float)
    tables = np.array([_log_likelihood_table(count) for count in np.diff(starts)])
    return Observations(values, whitening, starts, np.array(places), periods[0], periods[1], tables, spherical)


def _log_likelihood_table(count: int) -> Array:
    """The Gaussian likelihood of ``count`` residuals, with the noise factor integrated out."""
    rms = np.expm1(_TABLE_STEP * np.arange(_TABLE_SIZE))[:, None]
    return logsumexp(-(count + 2) * np.log(_NOISE_FACTORS) - count * rms**2 / (2 * _NOISE_FACTORS**2), axis=1)


@jit
def make_workspace(structure: Structure, observations: Observations) -> Workspace:
    """Room for one chain's forward models."""
    return Workspace(
        empty_layers(structure),
        empty_layers(structure),
        curve_table(observations.rayleigh_periods),
        curve_table(observations.love_periods),
        np.empty(observations.values.size),
    )


@jit
def predict(parameters: Array, structure: Structure, observations: Observations, workspace: Workspace) -> None:
    """Fill ``workspace.predicted``, with NaN where a mode does not exist."""
    fill_layers(parameters, structure, workspace.layers)
    places = observations.places
    for wave in (RAYLEIGH, LOVE):
        table = workspace.rayleigh if wave == RAYLEIGH else workspace.love
        if table.shape[1] == 0:
            continue
        with_group = with_ellipticity = False
        for index in range(len(places)):
            with_group |= places[index, 0] == wave and places[index, 1] == GROUP
            with_ellipticity |= places[index, 0] == wave and places[index, 1] == ELLIPTICITY
        if observations.spherical:
            flatten(workspace.layers, wave, workspace.flat)
        layers = workspace.flat if observations.spherical else workspace.layers
        solve_curves(layers, wave, 0, table, with_group, with_ellipticity, _ROOT_TOLERANCE)
        for index in range(len(places)):
            if places[index, 0] == wave:
                # A measured H/V is a ratio of amplitudes, and has no sign.
                workspace.predicted[index] = abs(table[places[index, 1], places[index, 2]])


@jit(reorder_sums=True)
def whiten(predicted: Array, observations: Observations, residuals: Array) -> None:
    """Fill ``residuals`` with differences from the data that are independent and of unit variance."""
    for curve in range(observations.starts.size - 1):
        start = observations.starts[curve]
        for row in range(start, observations.starts[curve + 1]):
            total = 0.0
            for column in range(start, row + 1):
                total += observations.whitening[row, column] * (predicted[column] - observations.values[column])
            residuals[row] = total


@jit(reorder_sums=True)
def log_likelihood(residuals: Array, starts: Array, tables: Array) -> float:
    """The log likelihood of whitened residuals. A failed forward model has none."""
    total = 0.0
    for curve in range(starts.size - 1):
        squares = 0.0
        for index in range(starts[curve], starts[curve + 1]):
            squares += residuals[index] * residuals[index]
        if not squares < np.inf:
            return -np.inf
        position = math.log(1 + math.sqrt(squares / (starts[curve + 1] - starts[curve]))) / _TABLE_STEP
        below = int(min(position, _TABLE_SIZE - 2))
        total += tables[curve, below] + (position - below) * (tables[curve, below + 1] - tables[curve, below])
    return total
