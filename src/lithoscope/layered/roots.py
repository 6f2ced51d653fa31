"""Dispersion curves: the roots of the period equation, each proved to be the mode that was asked for."""

import math

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.core.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    largest,
    load,
    maximum,
    minimum,
    smallest,
    spread,
    store,
    where,
)
from lithoscope.layered.medium import RAYLEIGH, S_LOSS, THICKNESS, VP, VS, VSH, dispersed
from lithoscope.layered.secular import secular, surface_ratio

# Rows of a curve table, which has a column per period. SLOPE is that of the period equation at the root.
OMEGA, LOG_FREQUENCY, PHASE, SLOPE, GROUP, ELLIPTICITY = range(6)

# Layers under this many e-foldings of decay change a root by about exp(-2 * 12), and are skipped.
_NEGLIGIBLE_DECAY = 12.0
# No wave along an interface is slower than this share of the Vs beside it.
_SLOWEST_GUIDED = 0.85
_DERIVATIVE_STEP = 2e-7
_MOST_ITERATIONS = 300
# A Rayleigh branch can bend back and meet one period three times. The fundamental is taken to need a layer this
# many times faster than one below it to do so.
_STRONG_REVERSAL = 1.5
_SCAN_STEP = 1.02


@jit
def curve_table(periods: Array) -> Array:
    """A table for ``solve_curves``, with no roots yet. Neighbouring periods share their work: sort them."""
    columns = -(-periods.size // WIDTH) * WIDTH
    table = np.full((6, columns), np.nan)
    for column in range(columns):
        period = periods[min(column, periods.size - 1)]
        table[OMEGA, column] = 2 * np.pi / period
        table[LOG_FREQUENCY, column] = -math.log(period)
    return table


@jit
def solve_curves(
    layers: Array,
    wave: int,
    mode: int,
    table: Array,
    with_group: bool,
    with_ellipticity: bool,
    tolerance: float,
) -> None:
    """Fill a curve table, with NaN where the mode does not exist.

    Roots that the table already holds serve as first guesses. Each root ends between two velocities at
    most ``tolerance`` apart, relatively, with ``mode`` modes below one and one more below the other.
    """
    last = layers.shape[0] - 1
    scan_from = _start_of_scan(layers, mode) if wave == RAYLEIGH else 0.0
    for column in range(0, table.shape[1], WIDTH):
        omega, log_frequency = load(table, OMEGA, column), load(table, LOG_FREQUENCY, column)
        guess, slope = load(table, PHASE, column), load(table, SLOPE, column)
        if any_lane(~(guess > 0)):
            guess = where(guess > 0, guess, _first_guess(layers, wave, omega))
        limit = layers[last, VS if wave == RAYLEIGH else VSH]
        cutoff = dispersed(limit, layers[last, S_LOSS], log_frequency)
        if scan_from > 0:
            guess, slope = _first_crossing(layers, mode, omega, log_frequency, scan_from, cutoff), spread(np.nan)
        velocity, slope, exists, bottom = _find_roots(
            layers, wave, mode, omega, log_frequency, minimum(guess, cutoff), slope, cutoff, tolerance
        )
        store(table, PHASE, column, where(exists, velocity, np.nan))
        store(table, SLOPE, column, slope)
        if with_group:
            group = _group_velocity(layers, bottom, wave, omega, log_frequency, velocity, cutoff)
            store(table, GROUP, column, where(exists, group, np.nan))
        if with_ellipticity:
            ratio = surface_ratio(layers, bottom, omega, log_frequency, velocity)
            store(table, ELLIPTICITY, column, where(exists, ratio, np.nan))


@jit
def _start_of_scan(layers: Array, mode: int) -> float:
    """Where to begin looking for the slowest of a branch's roots, or zero if it has only one."""
    slowest, fastest, bends = np.inf, 0.0, mode > 0
    for index in range(layers.shape[0]):
        vs = layers[index, VS]
        if vs > 0:
            bends |= fastest > _STRONG_REVERSAL * vs
            slowest, fastest = min(slowest, vs), max(fastest, vs)
    return _SLOWEST_GUIDED * slowest if bends else 0.0


@jit
def _first_crossing(layers: Array, mode: int, omega: Lanes, log_frequency: Lanes, start: float, cutoff: Lanes) -> Lanes:
    """The first velocity, in small steps upward, with more than ``mode`` modes below it; else the cutoff."""
    trial = minimum(start, cutoff)
    while True:
        bottom = deepest_layer(layers, smallest(omega), smallest(log_frequency), largest(trial))
        _, count = secular(layers, bottom, RAYLEIGH, omega, log_frequency, trial)
        rising = (count <= mode) & (trial < cutoff)
        if not any_lane(rising):
            return trial
        trial = where(rising, minimum(trial * _SCAN_STEP, cutoff), trial)


@jit
def _first_guess(layers: Array, wave: int, omega: Lanes) -> Lanes:
    """Mean shear slowness over the depths that each period feels. It affects the speed, never the answer."""
    scale = omega * (0.27 if wave == RAYLEIGH else 0.45)
    slowness, weight_below, delay = spread(0.0), spread(1.0), 0.0
    for index in range(layers.shape[0]):
        layer_slowness = 1 / (layers[index, VS] if layers[index, VS] > 0 else layers[index, VP])
        delay += layers[index, THICKNESS] * layer_slowness
        depth = scale * delay
        remaining = 1 / (1 + depth * depth * (1 + depth)) if index < layers.shape[0] - 1 else spread(0.0)
        slowness += (weight_below - remaining) * layer_slowness
        weight_below = remaining
    return (0.92 if wave == RAYLEIGH else 1.0) / slowness


@jit
def deepest_layer(layers: Array, omega: float, log_frequency: float, velocity: float) -> int:
    """The layer that can stand in for the half-space, for waves up to this velocity."""
    bottom = last = layers.shape[0] - 1
    decay = 0.0
    for index in range(last + 1):
        vs = dispersed(min(layers[index, VS], layers[index, VSH]), layers[index, S_LOSS], log_frequency)
        if _SLOWEST_GUIDED * vs < velocity:
            bottom, decay = last, 0.0
        elif decay < _NEGLIGIBLE_DECAY:
            rate = math.sqrt(vs * vs - velocity * velocity) / (velocity * max(vs, layers[index, VS]))
            decay += omega * rate * layers[index, THICKNESS]
            if decay >= _NEGLIGIBLE_DECAY:
                bottom = index
    return bottom


@jit
def _find_roots(
    layers: Array,
    wave: int,
    mode: int,
    omega: Lanes,
    log_frequency: Lanes,
    trial: Lanes,
    slope: Lanes,
    cutoff: Lanes,
    tolerance: float,
) -> tuple[Lanes, Lanes, Lanes, int]:
    """Secant steps inside a bracket that the mode count keeps; bisection wherever they stray or stall."""
    low, low_value, low_count = spread(0.0), spread(0.0), spread(-1.0)
    high, high_value, high_count = spread(np.inf), spread(0.0), spread(np.inf)
    previous, previous_value = trial, spread(0.0)
    last_step, step_before = spread(np.inf), spread(np.inf)
    stride = spread(0.02)
    searching = trial > 0
    bottom, planned_velocity = 0, 0.0
    for iteration in range(_MOST_ITERATIONS):
        if largest(trial) > planned_velocity:
            planned_velocity = 1.04 * largest(trial)
            bottom = deepest_layer(layers, smallest(omega), smallest(log_frequency), planned_velocity)
        value, count = secular(layers, bottom, wave, omega, log_frequency, trial)

        below = count <= mode
        raise_low, lower_high = searching & below, searching & ~below
        low, high = where(raise_low, trial, low), where(lower_high, trial, high)
        low_value, high_value = where(raise_low, value, low_value), where(lower_high, value, high_value)
        low_count, high_count = where(raise_low, count, low_count), where(lower_high, count, high_count)
        if iteration > 0:
            slope = where(searching, (value - previous_value) / (trial - previous), slope)
        # Two modes that rounding cannot part have the same velocity, so either will do.
        width = where(high_count - low_count == 1, tolerance, 1e-13) * low
        searching = searching & ~(high - low <= width) & (low < cutoff)
        if not any_lane(searching):
            break

        step = -value / slope
        direction = where(below, 1.0, -1.0)
        length = step * direction
        trusted = (length >= 0) & (length < minimum(0.6 * step_before, 0.3 * trial))
        trusted = trusted & (count >= mode) & (count <= mode + 1)
        # A step that lands on the root goes a little past it, so that the next count closes the bracket.
        proposal = trial + step + where(length < tolerance * trial, 0.05 * tolerance * trial * direction, 0.0)
        trusted = trusted & (proposal > low) & (proposal < high)
        widened = where(below, trial * (1 + stride), trial / (1 + stride))
        fallback = where((low > 0) & (high < np.inf), 0.5 * (low + high), widened)
        stride = where(trusted, stride, minimum(3 * stride, 1.0))
        previous, previous_value = trial, value
        trial = where(searching, minimum(where(trusted, proposal, fallback), cutoff), trial)
        last_step, step_before = abs(trial - previous), where(trusted, last_step, np.inf)

    exists = ~searching & (high < np.inf)
    share = low_value / (low_value - high_value)
    root = low + (high - low) * where((share >= 0) & (share <= 1), share, 0.5)
    return where(exists, root, trial), slope, exists, bottom


@jit
def _group_velocity(
    layers: Array, bottom: int, wave: int, omega: Lanes, log_frequency: Lanes, velocity: Lanes, cutoff: Lanes
) -> Lanes:
    """dω/dk from the slopes of the period equation, the frequency dependence of the moduli included.

    These finite differences are for a sampler's speed. ``derivatives.exact_group`` also holds in extreme models.
    """
    # The equation has a branch point at the cutoff, so the step shrinks near it.
    step = minimum(_DERIVATIVE_STEP, maximum(1e-4 * (1 - velocity / cutoff), 1e-11))
    at_root, _ = secular(layers, bottom, wave, omega, log_frequency, velocity)
    slower, _ = secular(layers, bottom, wave, omega, log_frequency, velocity * (1 - step))
    higher, _ = secular(layers, bottom, wave, omega * (1 + step), log_frequency + step, velocity)
    return velocity / (1 - (higher - at_root) / (slower - at_root))
