"""Derivatives of the period equation and of H/V with respect to every layer, by the adjoint method.

Each is a product of the layers' matrices. One pass upward keeps what enters each step, and one pass downward
carries what the result makes of it, so all layers together cost about ten evaluations. A step's own
derivative is exact: it is the imaginary part after an imaginary nudge (Squire & Trapp 1998).
"""

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.complex_lanes import imaginary, join, real
from lithoscope.core.jit import jit
from lithoscope.core.lanes import WIDTH, Lanes, largest, load, smallest, spread, sqrt, store, where
from lithoscope.layered.medium import DENSITY, P_LOSS, RAYLEIGH, S_LOSS, THICKNESS, VP, VS, VSH, dispersed
from lithoscope.layered.propagator import excess_and_sinh, extremes, lift_minors, lift_motion, plan_steps
from lithoscope.layered.roots import GROUP, LOG_FREQUENCY, OMEGA, PHASE, deepest_layer

# What is carried up, as five numbers: the minors; (U, W, S, N) and a spare; Love motion and traction.
RAYLEIGH_EQUATION, SURFACE_RATIO, LOVE_EQUATION = range(3)
# Derivatives are with respect to the first five columns of the layer table, and to the phase velocity.
TRIAL = 5
_FREQUENCY = 6
_SIZE = 5
_NUDGE = 1e-30


@jit
def _nudged(layers: Array, index: int, which: int, table: Array, column: int) -> Lanes:
    """A layer's values at the lanes' frequencies and the phase velocity, with one of them nudged."""
    stretch = _NUDGE * (which == _FREQUENCY)
    log_frequency, s_loss = join(load(table, LOG_FREQUENCY, column), stretch), layers[index, S_LOSS]
    return (
        # A higher frequency is the same as thicker layers, with velocities that Q has changed.
        join(layers[index, THICKNESS], _NUDGE * (which == THICKNESS) + stretch * layers[index, THICKNESS]),
        dispersed(layers[index, VP], layers[index, P_LOSS], log_frequency) + join(0.0, _NUDGE * (which == VP)),
        dispersed(layers[index, VS], s_loss, log_frequency) + join(0.0, _NUDGE * (which == VS)),
        dispersed(layers[index, VSH], s_loss, log_frequency) + join(0.0, _NUDGE * (which == VSH)),
        join(layers[index, DENSITY], _NUDGE * (which == DENSITY)),
        join(load(table, PHASE, column), _NUDGE * (which == TRIAL)),
    )


@jit
def _root(square: Lanes) -> Lanes:
    root = sqrt(real(square))
    return join(root, 0.5 * imaginary(square) / root)


@jit
def _terms(square: Lanes, distance: Lanes, halvings: int) -> Lanes:
    excess, sinh = excess_and_sinh(square, distance, halvings)
    return excess, sinh, square * sinh


@jit
def _start(system: int, values: Lanes) -> Lanes:
    """What decays in the half-space."""
    _, vp, vs, vsh, density, c = values
    zero, one = join(0.0, 0.0), join(1.0, 0.0)
    if system == LOVE_EQUATION:
        return one, -density * vs * _root(vsh * vsh - c * c), zero, zero, zero
    p_decay, s_decay = _root(1 - c * c / (vp * vp)), _root(1 - c * c / (vs * vs))
    g = 2 * density * vs * vs / (c * c)
    h, both = g - density, p_decay * s_decay
    if system == SURFACE_RATIO:
        return one, -p_decay, -g * p_decay, h, zero
    return 1 - both, h - g * both, h * h - g * g * both, -density * s_decay, density * p_decay


@jit
def _lift(system: int, values: Lanes, reach: Lanes, halvings: int, fluid: bool, state: Lanes) -> Lanes:
    """One step upward. ``reach`` is ω over the layer's number of steps."""
    thickness, vp, vs, vsh, density, c = values
    distance, (first, second, third, fourth, fifth) = reach * thickness / c, state
    if system == LOVE_EQUATION:
        if fluid:
            return state
        rigidity = density * vs * vs
        excess, sinh, b_sinh = _terms((vsh * vsh - c * c) / (vs * vs), distance, halvings)
        cosh = 1 + excess
        return cosh * first - sinh / rigidity * second, cosh * second - b_sinh * rigidity * first, third, fourth, fifth
    p_terms = _terms(1 - c * c / (vp * vp), distance, halvings)
    if fluid:
        # Water carries pairs of W and N. For H/V the second pair starts as (0, S), and ends as the denominator.
        cosh, give, weight = 1 + p_terms[0], p_terms[2] / density, p_terms[1] * density
        third, fifth = cosh * third + weight * fifth, cosh * fifth + give * third
        return first, cosh * second + give * fourth, third, cosh * fourth + weight * second, fifth
    s_terms = _terms(1 - c * c / (vs * vs), distance, halvings)
    g, volume = 2 * density * vs * vs / (c * c), 1 / density
    if system == RAYLEIGH_EQUATION:
        return lift_minors(state, density, g, g - density, p_terms, s_terms, 1.0)
    first, second, third, fourth = lift_motion((first, second, third, fourth), g, g - density, p_terms, s_terms, volume)
    return first, second, third, fourth, fifth


@jit
def _state(table: Array, row: int) -> Lanes:
    return (
        join(load(table, row, 0), 0.0),
        join(load(table, row, WIDTH), 0.0),
        join(load(table, row, 2 * WIDTH), 0.0),
        join(load(table, row, 3 * WIDTH), 0.0),
        join(load(table, row, 4 * WIDTH), 0.0),
    )


@jit
def _keep(states: Array, row: int, state: Lanes) -> None:
    """Store a state at unit size, and after it the factor that made it so."""
    size = spread(0.0)
    for part in range(_SIZE):
        size += abs(real(state[part]))
    # At a root, all that is left above a thick barrier can round to zero. Any other rounding error will do.
    for part in range(_SIZE):
        store(states, row, part * WIDTH, where(size == 0, 1.0 * (part == 0), real(state[part]) / size))
    store(states, row, _SIZE * WIDTH, where(size == 0, 1e20, 1 / size))


@jit
def _weighed(weights: Array, row: int, state: Lanes) -> Lanes:
    total = join(0.0, 0.0)
    for part in range(_SIZE):
        total = total + load(weights, row, part * WIDTH) * state[part]
    return total


@jit
def _extent(layers: Array, table: Array, column: int) -> tuple[Lanes, tuple[float, float, float, float], int]:
    omega, log_frequency = load(table, OMEGA, column), load(table, LOG_FREQUENCY, column)
    velocity = load(table, PHASE, column)
    bottom = deepest_layer(layers, smallest(omega), smallest(log_frequency), 1.04 * largest(velocity))
    return omega, extremes(omega, log_frequency, velocity), bottom


@jit
def _rescaled(one: Lanes, other: Lanes) -> tuple[Lanes, Lanes]:
    """Two states, times one factor that keeps them and their derivatives in range."""
    size = spread(0.0)
    for part in range(_SIZE):
        size += abs(real(one[part])) + 1e-10 / _NUDGE * abs(imaginary(one[part]))
    scale = 1 / size
    return (
        (scale * one[0], scale * one[1], scale * one[2], scale * one[3], scale * one[4]),
        (scale * other[0], scale * other[1], scale * other[2], scale * other[3], scale * other[4]),
    )


@jit
def exact_group(layers: Array, wave: int, table: Array) -> None:
    """Fill in the group velocities of a solved curve table, also where two modes nearly touch."""
    system, traction = (RAYLEIGH_EQUATION, 2) if wave == RAYLEIGH else (LOVE_EQUATION, 1)
    trial, frequency = np.int64(TRIAL), np.int64(_FREQUENCY)
    for column in range(0, table.shape[1], WIDTH):
        omega, bounds, bottom = _extent(layers, table, column)
        faster = _start(system, _nudged(layers, bottom, trial, table, column))
        higher = _start(system, _nudged(layers, bottom, frequency, table, column))
        for index in range(bottom - 1, -1, -1):
            steps, halvings = plan_steps(layers, index, bounds)
            reach, fluid = omega / steps, layers[index, VS] == 0
            for _ in range(steps):
                faster, higher = _rescaled(faster, higher)
                faster = _lift(system, _nudged(layers, index, trial, table, column), reach, halvings, fluid, faster)
                higher = _lift(system, _nudged(layers, index, frequency, table, column), reach, halvings, fluid, higher)
        velocity, ratio = load(table, PHASE, column), imaginary(higher[traction]) / imaginary(faster[traction])
        store(table, GROUP, column, velocity / (1 + ratio / velocity))


@jit
def derivatives(layers: Array, system: int, table: Array, result: Array) -> None:
    """Add the derivatives at a solved curve table to ``result``, which is on (parameter, layer, column).

    Velocities are those at each period. A period equation's derivatives share an arbitrary factor.
    """
    units = np.zeros((_SIZE, _SIZE * WIDTH))
    for part in range(_SIZE * WIDTH):
        units[part // WIDTH, part] = 1.0
    unused, none = VP if system == LOVE_EQUATION else VSH, np.int64(-1)
    for column in range(0, table.shape[1], WIDTH):
        omega, bounds, bottom = _extent(layers, table, column)
        row = 0
        for index in range(bottom):
            row += plan_steps(layers, index, bounds)[0]
        states, weights = np.empty((row + 1, (_SIZE + 1) * WIDTH)), np.zeros((row + 1, _SIZE * WIDTH))

        _keep(states, row, _start(system, _nudged(layers, bottom, none, table, column)))
        for index in range(bottom - 1, -1, -1):
            steps, halvings = plan_steps(layers, index, bounds)
            values, fluid = _nudged(layers, index, none, table, column), layers[index, VS] == 0
            for _ in range(steps):
                _keep(states, row - 1, _lift(system, values, omega / steps, halvings, fluid, _state(states, row)))
                row -= 1

        # A period equation is the traction on top, and H/V is -N/S.
        if system == SURFACE_RATIO:
            shear, normal = load(states, row, 2 * WIDTH), load(states, row, 3 * WIDTH)
            store(weights, row, 2 * WIDTH, normal / (shear * shear))
            store(weights, row, 3 * WIDTH, -1 / shear)
        else:
            store(weights, row, WIDTH if system == LOVE_EQUATION else 2 * WIDTH, spread(1.0))

        for index in range(bottom + 1):
            steps, halvings = plan_steps(layers, index, bounds) if index < bottom else (1, 0)
            reach, fluid = omega / steps, layers[index, VS] == 0
            for _ in range(steps):
                scale = load(states, row, _SIZE * WIDTH)
                for which in range(TRIAL + 1):
                    if which != unused:
                        values = _nudged(layers, index, which, table, column)
                        if index < bottom:
                            above = _lift(system, values, reach, halvings, fluid, _state(states, row + 1))
                        else:
                            above = _start(system, values)
                        change = imaginary(_weighed(weights, row, above)) * (scale / _NUDGE)
                        store(result[which], index, column, load(result[which], index, column) + change)
                if index < bottom:
                    values = _nudged(layers, index, none, table, column)
                    for part in range(_SIZE):
                        above = _lift(system, values, reach, halvings, fluid, _state(units, part))
                        store(weights, row + 1, part * WIDTH, real(_weighed(weights, row, above)) * scale)
                    row += 1
