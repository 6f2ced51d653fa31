"""Derivatives of the period equation and of H/V with respect to every layer, by the adjoint method.

Each is a product of the layers' matrices. One pass upward keeps what enters each step, and one pass downward
carries what the result makes of it, so all layers together cost about ten evaluations. A step's own
derivative is exact: it is the imaginary part after an imaginary nudge (Squire & Trapp 1998).
"""

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.complex_lanes import imaginary, join, real
from lithoscope.core.jit import jit
from lithoscope.core.lanes import WIDTH, Lanes, largest, load, smallest, spread, sqrt, store
from lithoscope.layered.medium import DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS, VSH, dispersed
from lithoscope.layered.propagator import cosh_and_sinh, extremes, lift_minors, lift_motion, plan_steps
from lithoscope.layered.roots import LOG_FREQUENCY, OMEGA, PHASE, deepest_layer

# What is carried up, as five numbers: the minors; (U, W, S, N) and a spare; Love motion and traction.
RAYLEIGH_EQUATION, SURFACE_RATIO, LOVE_EQUATION = range(3)
# Derivatives are with respect to the first five columns of the layer table, and to the phase velocity.
TRIAL = 5
_SIZE = 5
_NUDGE = 1e-30


@jit
def _nudged(layers: Array, index: int, which: int, table: Array, column: int) -> Lanes:
    """A layer's values at the lanes' frequencies and the phase velocity, with one of them nudged."""
    log_frequency, s_loss = load(table, LOG_FREQUENCY, column), layers[index, S_LOSS]
    return (
        join(layers[index, THICKNESS], _NUDGE * (which == THICKNESS)),
        join(dispersed(layers[index, VP], layers[index, P_LOSS], log_frequency), _NUDGE * (which == VP)),
        join(dispersed(layers[index, VS], s_loss, log_frequency), _NUDGE * (which == VS)),
        join(dispersed(layers[index, VSH], s_loss, log_frequency), _NUDGE * (which == VSH)),
        join(layers[index, DENSITY], _NUDGE * (which == DENSITY)),
        join(load(table, PHASE, column), _NUDGE * (which == TRIAL)),
    )


@jit
def _root(square: Lanes) -> Lanes:
    root = sqrt(real(square))
    return join(root, 0.5 * imaginary(square) / root)


@jit
def _terms(square: Lanes, distance: Lanes, halvings: int) -> Lanes:
    cosh, sinh = cosh_and_sinh(square, distance, halvings)
    return cosh, sinh, square * sinh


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
        cosh, sinh, b_sinh = _terms((vsh * vsh - c * c) / (vs * vs), distance, halvings)
        return cosh * first - sinh / rigidity * second, cosh * second - b_sinh * rigidity * first, third, fourth, fifth
    p_terms = _terms(1 - c * c / (vp * vp), distance, halvings)
    if fluid:
        # Water carries pairs of W and N. For H/V the second pair starts as (0, S), and ends as the denominator.
        cosh, give, weight = p_terms[0], p_terms[2] / density, p_terms[1] * density
        third, fifth = cosh * third + weight * fifth, cosh * fifth + give * third
        return first, cosh * second + give * fourth, third, cosh * fourth + weight * second, fifth
    s_terms = _terms(1 - c * c / (vs * vs), distance, halvings)
    g, volume = 2 * density * vs * vs / (c * c), 1 / density
    if system == RAYLEIGH_EQUATION:
        return lift_minors(state, density, g, g - density, p_terms, s_terms, volume * volume)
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
    for part in range(_SIZE):
        store(states, row, part * WIDTH, real(state[part]) / size)
    store(states, row, _SIZE * WIDTH, 1 / size)


@jit
def _weighed(weights: Array, row: int, state: Lanes) -> Lanes:
    total = join(0.0, 0.0)
    for part in range(_SIZE):
        total = total + load(weights, row, part * WIDTH) * state[part]
    return total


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
        omega, log_frequency = load(table, OMEGA, column), load(table, LOG_FREQUENCY, column)
        velocity = load(table, PHASE, column)
        bounds = extremes(omega, log_frequency, velocity)
        bottom = deepest_layer(layers, smallest(omega), smallest(log_frequency), 1.04 * largest(velocity))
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
