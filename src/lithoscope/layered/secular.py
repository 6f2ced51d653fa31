"""The period equations of Rayleigh and Love waves, each with an exact count of the slower modes.

The count is that of Wittrick & Williams (1971): the modes below a trial frequency are as many as the negative
pivots of the dynamic stiffness matrix, provided that no layer resonates with both faces clamped. A step
under half a vertical S wavelength cannot. The symbols are those of ``propagator``.
"""

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.core.lanes import Lanes, maximum, spread, sqrt, where
from lithoscope.layered.medium import DENSITY, RAYLEIGH, S_LOSS, THICKNESS, VS, VSH, dispersed
from lithoscope.layered.propagator import (
    cosh_and_sinh,
    excess_and_sinh,
    extremes,
    lift_minors,
    lift_motion,
    plan_steps,
    range_factor,
    solid_terms,
    water_column,
)


@jit(inline=True)
def secular(
    layers: Array, bottom: int, wave: int, omega: Lanes, log_frequency: Lanes, velocity: Lanes
) -> tuple[Lanes, Lanes]:
    """A smooth function that is zero at a mode, and the number of modes slower than ``velocity``.

    Layer ``bottom`` is taken as the half-space.
    """
    if wave == RAYLEIGH:
        return _rayleigh(layers, bottom, omega, log_frequency, velocity)
    return _love(layers, bottom, omega, log_frequency, velocity)


@jit
def _rayleigh(layers: Array, bottom: int, omega: Lanes, log_frequency: Lanes, velocity: Lanes) -> tuple[Lanes, Lanes]:
    first, water_motion, water_load, count = water_column(layers, omega, log_frequency, velocity)
    bounds = extremes(omega, log_frequency, velocity)
    wavenumber, velocity_squared = omega / velocity, velocity * velocity
    slowness_squared = 1 / velocity_squared

    a, b, g, h = solid_terms(layers, bottom, log_frequency, velocity_squared, slowness_squared)
    p_decay, s_decay = sqrt(maximum(a, 0.0)), sqrt(maximum(b, 0.0))
    s = p_decay * s_decay
    uw, us, ns = 1 - s, h - g * s, h * h - g * g * s
    un, ws = -layers[bottom, DENSITY] * s_decay, layers[bottom, DENSITY] * p_decay

    for index in range(bottom - 1, first - 1, -1):
        steps, halvings = plan_steps(layers, index, bounds)
        density = layers[index, DENSITY]
        a, b, g, h = solid_terms(layers, index, log_frequency, velocity_squared, slowness_squared)
        distance = wavenumber * (layers[index, THICKNESS] / steps)
        p_excess, p_sinh = excess_and_sinh(a, distance, halvings)
        s_excess, s_sinh = excess_and_sinh(b, distance, halvings)
        p_cosh, s_cosh, a_sinh, b_sinh = 1 + p_excess, 1 + s_excess, a * p_sinh, b * s_sinh
        p_terms, s_terms = (p_excess, p_sinh, a_sinh), (s_excess, s_sinh, b_sinh)
        # Dividing out the growth leaves a function that is nearly straight, which suits the secant method.
        shrink = 1 / (maximum(p_cosh, 1.0) * maximum(s_cosh, 1.0))
        # The step's own horizontal stiffness, with its top clamped, is their ratio. The second is negative.
        stiffness = density * (a_sinh * s_cosh - p_cosh * s_sinh)
        clamped = 2 * (p_excess + p_cosh * s_excess) - p_sinh * s_sinh - a_sinh * b_sinh
        for _ in range(steps):
            was_negative = uw < 0
            pivot_is_negative = (stiffness * uw + clamped * ws) * uw > 0
            uw, us, ns, un, ws = lift_minors((uw, us, ns, un, ws), density, g, h, p_terms, s_terms, shrink)
            # The pivot's determinant has the sign of uw above over uw below.
            count += where((uw < 0) ^ was_negative, 1.0, where(pivot_is_negative, 2.0, 0.0))
            if steps > 1 or index % 4 == 0:
                factor = range_factor(abs(uw) + abs(ns))
                uw, us, ns, un, ws = uw * factor, us * factor, ns * factor, un * factor, ws * factor

    value = ns * water_motion - ws * water_load
    last_pivot = where(value * water_motion * uw > 0, 1.0, where(ws * uw < 0, 2.0, 0.0))
    return value, count + last_pivot


@jit(inline=True)
def shear_terms(layers: Array, index: int, log_frequency: Lanes, velocity: Lanes) -> tuple[Lanes, Lanes]:
    """The squared rate of decay of a Love wave in a layer, and the rigidity on horizontal planes."""
    vs = dispersed(layers[index, VS], layers[index, S_LOSS], log_frequency)
    vsh = dispersed(layers[index, VSH], layers[index, S_LOSS], log_frequency)
    return (vsh - velocity) * (vsh + velocity) / (vs * vs), layers[index, DENSITY] * vs * vs


@jit
def _love(layers: Array, bottom: int, omega: Lanes, log_frequency: Lanes, velocity: Lanes) -> tuple[Lanes, Lanes]:
    bounds = extremes(omega, log_frequency, velocity)
    wavenumber = omega / velocity
    b, rigidity = shear_terms(layers, bottom, log_frequency, velocity)
    motion, traction, count = spread(1.0), -rigidity * sqrt(maximum(b, 0.0)), spread(0.0)
    for index in range(bottom - 1, -1, -1):
        if layers[index, VS] == 0:
            break
        steps, halvings = plan_steps(layers, index, bounds)
        b, rigidity = shear_terms(layers, index, log_frequency, velocity)
        cosh, sinh = cosh_and_sinh(b, wavenumber * (layers[index, THICKNESS] / steps), halvings)
        shrink = 1 / maximum(cosh, 1.0)
        for _ in range(steps):
            above = shrink * (cosh * motion - sinh / rigidity * traction)
            traction = shrink * (cosh * traction - b * sinh * rigidity * motion)
            count += where((above < 0) ^ (motion < 0), 1.0, 0.0)
            factor = range_factor(abs(above) + abs(traction))
            motion, traction = above * factor, traction * factor
    return traction, count + where(traction * motion > 0, 1.0, 0.0)


@jit
def surface_ratio(layers: Array, bottom: int, omega: Lanes, log_frequency: Lanes, velocity: Lanes) -> Lanes:
    """H/V of the Rayleigh mode that travels at ``velocity``, on top of the solid.

    By reciprocity the mode does no net work against any other solution that decays in the half-space. One
    such solution, carried upward, thus gives U/W. Unlike a ratio of minors, this stays exact for a mode
    that is trapped far below the surface.
    """
    first, water_motion, water_load, _ = water_column(layers, omega, log_frequency, velocity)
    bounds = extremes(omega, log_frequency, velocity)
    wavenumber, velocity_squared = omega / velocity, velocity * velocity
    slowness_squared = 1 / velocity_squared
    a, b, g, h = solid_terms(layers, bottom, log_frequency, velocity_squared, slowness_squared)
    horizontal, vertical, shear, normal = spread(1.0), -sqrt(a), -g * sqrt(a), h
    for index in range(bottom - 1, first - 1, -1):
        steps, halvings = plan_steps(layers, index, bounds)
        a, b, g, h = solid_terms(layers, index, log_frequency, velocity_squared, slowness_squared)
        distance = wavenumber * (layers[index, THICKNESS] / steps)
        p_excess, p_sinh = excess_and_sinh(a, distance, halvings)
        s_excess, s_sinh = excess_and_sinh(b, distance, halvings)
        p_terms, s_terms = (p_excess, p_sinh, a * p_sinh), (s_excess, s_sinh, b * s_sinh)
        for _ in range(steps):
            shrink = range_factor(abs(horizontal) + abs(vertical) + abs(normal)) / layers[index, DENSITY]
            motion = (horizontal, vertical, shear, normal)
            horizontal, vertical, shear, normal = lift_motion(motion, g, h, p_terms, s_terms, shrink)
    return (vertical * water_load - normal * water_motion) / (shear * water_motion)
