"""What a model predicts for a site's data, and how probable the difference is.

The forward model fills one vector: the parameters, curves at a few periods, and receiver functions. Each kind
of data is a block that reads a stretch of it through one matrix, which interpolates and decorrelates at once.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.core.lanes import WIDTH
from lithoscope.inversion.data import RECEIVER, SiteData
from lithoscope.inversion.noise import STATED, TABLE_SIZE, TABLE_STEP, make_noise, noise_of
from lithoscope.inversion.options import SiteOptions
from lithoscope.inversion.profile import CRUST, DEEP_EARTH, GAINS, Structure, fill_layers, parameter_names
from lithoscope.layered.medium import COLUMNS, LOVE, P_LOSS, RAYLEIGH, S_LOSS, flatten
from lithoscope.layered.roots import ELLIPTICITY, GROUP, PHASE, curve_table, solve_curves
from lithoscope.layered.synthesis import receiver_plan, solve_receiver

_PLACES = {
    "rayleigh_phase": (RAYLEIGH, PHASE),
    "rayleigh_group": (RAYLEIGH, GROUP),
    "love_phase": (LOVE, PHASE),
    "love_group": (LOVE, GROUP),
    "hv": (RAYLEIGH, ELLIPTICITY),
}
# Of the bracket round a root. The root inside it is interpolated, to about 1e-5.
_ROOT_TOLERANCE = 1e-3
# Denser curves are interpolated between periods this far apart in ln(period).
_PERIOD_STEP = 0.12


class Observations(NamedTuple):
    """A site's data, for compiled code.

    A row of ``curves`` holds a wave, a row of its curve table and a place in the vector. A row of ``traces`` holds
    a stretch of the vector and the parameter of its gain. A row of ``blocks`` holds a stretch of rows, and the
    stretch of the vector that they read. ``precisions`` and ``tables`` have a row for each noise model.
    """

    rayleigh_periods: Array
    love_periods: Array
    curves: Array
    traces: Array
    times: Array
    slownesses: Array
    gaussians: Array
    blocks: Array
    matrix: Array
    targets: Array
    precisions: Array
    tables: Array
    spherical: bool


class Workspace(NamedTuple):
    """Arrays that the forward model reuses. The tables keep the last roots, as first guesses for the next."""

    layers: Array
    changed: Array
    tables: tuple[Array, Array]
    plans: Any
    vector: Array
    residuals: Array


def make_observations(data: SiteData, structure: Structure, options: SiteOptions) -> Observations:
    """Pack a site's data. The blocks follow ``data.kinds``, and the last holds any independent estimates."""
    periods = [_solved_periods(data, wave) for wave in (RAYLEIGH, LOVE)]
    place = int(structure.firsts[-1])
    curves, traces, firsts, noises, targets = [], [], [], [], []
    for kind in data.kinds:
        places, values, _ = data.columns(kind)
        noise = noise_of(data, kind, options.noise)
        targets.append(noise.combinations @ (np.log(values) if kind == "hv" else values))
        if kind == RECEIVER:
            ends = place + np.cumsum([0, *(trace.times.size for trace in data.traces)])
            gains = [structure.firsts[GAINS] + data.gaussians.index(trace.gaussian) for trace in data.traces]
            traces = list(zip(ends[:-1], ends[1:], gains, strict=True))
        else:
            curves.append((*_PLACES[kind], place))
            noise = noise._replace(combinations=noise.combinations @ _interpolation(periods[_PLACES[kind][0]], places))
        firsts.append(place)
        noises.append(noise)
        place += noise.combinations.shape[1]
    times = np.zeros(place)
    times[traces[0][0] if traces else place :] = np.hstack([[], *(trace.times for trace in data.traces)])
    if options.estimates:
        values, sigmas = np.array(list(options.estimates.values())).T
        chosen = np.equal.outer(list(options.estimates), parameter_names(structure))
        firsts.append(0)
        noises.append(make_noise(chosen / sigmas[:, None], np.ones(values.size), STATED))
        targets.append(values / sigmas)

    shapes = np.array([noise.combinations.shape for noise in noises], np.int64).reshape(-1, 2)
    bottoms = np.cumsum(shapes[:, 0])
    blocks = np.column_stack([bottoms - shapes[:, 0], bottoms, firsts, firsts + shapes[:, 1]]).astype(np.int64)
    matrix = np.zeros((shapes[:, 0].sum(), shapes[:, 1].max(initial=0)))
    for (top, bottom, first, last), noise in zip(blocks, noises, strict=True):
        matrix[top:bottom, : last - first] = noise.combinations
    return Observations(
        periods[RAYLEIGH],
        periods[LOVE],
        np.array(curves, np.int64).reshape(-1, 3),
        np.array(traces, np.int64).reshape(-1, 3),
        times,
        np.array([trace.slowness for trace in data.traces], float),
        np.array([trace.gaussian for trace in data.traces], float),
        blocks,
        matrix,
        np.hstack([[], *targets]),
        np.ascontiguousarray(1 / np.hstack([np.ones((len(STATED), 0)), *(noise.variances for noise in noises)])),
        np.array([noise.tables for noise in noises]).reshape(-1, len(STATED), TABLE_SIZE),
        options.spherical,
    )


def _solved_periods(data: SiteData, wave: int) -> Array:
    given = [curve.periods for name, curve in data.curves.items() if _PLACES[name][0] == wave]
    periods = np.unique(np.hstack([[], *given]))
    if periods.size <= WIDTH:
        return periods
    count = WIDTH * math.ceil((math.log(periods[-1] / periods[0]) / _PERIOD_STEP + 1) / WIDTH)
    return periods if periods.size <= count else np.geomspace(periods[0], periods[-1], count)


def _interpolation(solved: Array, wanted: Array) -> Array:
    if solved.size == 1:
        return np.ones((wanted.size, 1))
    return CubicSpline(np.log(solved), np.eye(solved.size))(np.log(wanted))


def predictions(vectors: Array, data: SiteData, observations: Observations) -> dict[str, Array]:
    """What the vectors of some models say of each kind of data, as (model, datum)."""
    predicted = {}
    for kind, (_, _, first, last) in zip(data.kinds, observations.blocks, strict=False):
        values = vectors[:, first:last]
        if kind != RECEIVER:
            solved = observations.rayleigh_periods if _PLACES[kind][0] == RAYLEIGH else observations.love_periods
            values = values @ _interpolation(solved, data.curves[kind].periods).T
        predicted[kind] = np.exp(values) if kind == "hv" else values
    return predicted


@jit
def gain_of(parameter: Array) -> Array:
    """The factor on a predicted receiver function, from a parameter whose prior is a unit Gaussian.

    It is within 5 % of 1 as a rule, with tails that reach another amplitude convention.
    """
    return np.exp(0.015 * np.sinh(1.8 * parameter))


@jit
def make_workspace(structure: Structure, observations: Observations) -> Workspace:
    """Room for one chain's forward models."""
    shape, traces = (structure.units.size + len(DEEP_EARTH), COLUMNS), observations.traces
    return Workspace(
        np.empty(shape),
        np.empty(shape),
        (curve_table(observations.rayleigh_periods), curve_table(observations.love_periods)),
        [
            receiver_plan(observations.times[traces[trace, 0] : traces[trace, 1]], observations.gaussians[trace])
            for trace in range(len(traces))
        ],
        np.empty(observations.times.size),
        np.empty(observations.targets.size),
    )


@jit
def predict(parameters: Array, structure: Structure, observations: Observations, workspace: Workspace) -> None:
    """Fill the workspace's vector and residuals, with NaN where a wave does not exist."""
    layers, changed, vector, curves = workspace.layers, workspace.changed, workspace.vector, observations.curves
    fill_layers(parameters, structure, layers)
    for index in range(parameters.size):
        vector[index] = parameters[index]
    for wave in range(2):
        count = observations.rayleigh_periods.size if wave == RAYLEIGH else observations.love_periods.size
        if count == 0:
            continue
        table, with_group, with_ellipticity = workspace.tables[wave], False, False
        for curve in range(len(curves)):
            with_group |= curves[curve, 0] == wave and curves[curve, 1] == GROUP
            with_ellipticity |= curves[curve, 0] == wave and curves[curve, 1] == ELLIPTICITY
        if observations.spherical:
            flatten(layers, wave, changed)
        medium = changed if observations.spherical else layers
        solve_curves(medium, wave, np.int64(0), table, with_group, with_ellipticity, _ROOT_TOLERANCE)
        for curve in range(len(curves)):
            for column in range(count if curves[curve, 0] == wave else 0):
                value = table[curves[curve, 1], column]
                # A measured H/V is a ratio of amplitudes, and has no sign.
                vector[curves[curve, 2] + column] = math.log(abs(value)) if curves[curve, 1] == ELLIPTICITY else value
    if len(observations.traces):
        # Only the sediment's Q shows in a receiver function. The steps below the profile are not real interfaces.
        for row, unit in enumerate(structure.units):
            if unit >= CRUST:
                layers[row, P_LOSS] = layers[row, S_LOSS] = 0.0
        for trace in range(len(observations.traces)):
            result = vector[observations.traces[trace, 0] : observations.traces[trace, 1]]
            slowness, lossy = observations.slownesses[trace], structure.losses[CRUST] > 0
            solve_receiver(layers[: structure.units.size], slowness, lossy, workspace.plans[trace], result)
            gain = gain_of(parameters[observations.traces[trace, 2]])
            for index in range(result.size):
                result[index] *= gain
    _compare(vector, observations, workspace.residuals)


@jit(reorder_sums=True)
def _compare(vector: Array, observations: Observations, residuals: Array) -> None:
    """Fill ``residuals`` with differences from the data that are independent of one another."""
    blocks, matrix = observations.blocks, observations.matrix
    for block in range(len(blocks)):
        values = vector[blocks[block, 2] : blocks[block, 3]]
        for row in range(blocks[block, 0], blocks[block, 1]):
            residual = -observations.targets[row]
            for column in range(values.size):
                residual += matrix[row, column] * values[column]
            residuals[row] = residual


@jit(reorder_sums=True)
def log_likelihood(residuals: Array, observations: Observations) -> float:
    """The log likelihood of residuals. A failed forward model has none."""
    total, blocks = 0.0, observations.blocks
    for block in range(len(blocks)):
        top, bottom = blocks[block, 0], blocks[block, 1]
        summed = -np.inf
        for model in range(len(observations.precisions)):
            squares = 0.0
            for row in range(top, bottom):
                squares += observations.precisions[model, row] * residuals[row] * residuals[row]
            if not squares < np.inf:
                return -np.inf
            position = math.log(1 + math.sqrt(squares / (bottom - top))) / TABLE_STEP
            below = int(min(position, TABLE_SIZE - 2))
            value = observations.tables[block, model, below]
            value += (position - below) * (observations.tables[block, model, below + 1] - value)
            summed = max(summed, value) + math.log1p(math.exp(-abs(summed - value)))
        total += summed
    return total


def noise_factors(residuals: Array, observations: Observations) -> list[float]:
    """By how much each block's stated errors are too small, under the noise model that suits it best."""
    factors = []
    for block, (top, bottom, _, _) in enumerate(observations.blocks):
        squares = np.mean(residuals[:, top:bottom] ** 2, axis=0)
        rms = np.sqrt(observations.precisions[:, top:bottom] @ squares / (bottom - top))
        places = np.minimum(np.log1p(rms) / TABLE_STEP, TABLE_SIZE - 1).round().astype(int)
        values = observations.tables[block, np.arange(rms.size), places]
        factors.append(max(float(rms[values.argmax()]), 1.0))
    return factors
