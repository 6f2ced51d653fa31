"""What one uniform layer does to a plane wave.

Depth is scaled by the wavenumber k and stress by k c². The motion is u_x = U cos(kx - ωt) and, downward,
u_z = W sin(kx - ωt), with shear traction S and normal traction N. In a layer, the potentials obey
φ'' = a φ and ψ'' = b ψ, where a = 1 - c²/Vp² and b = 1 - c²/Vs². With g = 2μ/c² and h = g - ρ,

    U = φ + ψ'      N = h φ + g ψ'
    W = φ' + ψ      S = g φ' + h ψ
"""

import math

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.core.lanes import Lanes, any_lane, largest, smallest, spread, where
from lithoscope.layered.medium import DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS, VSH, dispersed

# Counting modes needs under half a vertical wavelength per step. The other limit keeps cosh² finite.
_LARGEST_PHASE = 3.0
_LARGEST_DECAY = 64.0


@jit(inline=True)
def excess_and_sinh(square: Lanes, distance: Lanes, halvings: int) -> tuple[Lanes, Lanes]:
    """cosh(r d) - 1 and sinh(r d)/r for r² = ``square``, given that |r d| is at most 2 ** ``halvings``.

    Both are entire functions of r², so waves that travel and waves that decay share one path.
    """
    part = distance * (1.0 / (1 << halvings))
    x = square * part * part
    excess = 1 / 3628800 + x * (1 / 479001600 + x * (1 / 87178291200))
    excess = x * (1 / 2 + x * (1 / 24 + x * (1 / 720 + x * (1 / 40320 + x * excess))))
    sinh = 1 / 362880 + x * (1 / 39916800 + x * (1 / 6227020800 + x * (1 / 1307674368000)))
    sinh = 1 + x * (1 / 6 + x * (1 / 120 + x * (1 / 5040 + x * sinh)))
    # Doubling cosh - 1, not cosh, keeps the precision of lanes with small arguments.
    for _ in range(halvings):
        sinh = sinh + sinh * excess
        excess = excess * (4 + 2 * excess)
    return excess, sinh * distance


@jit(inline=True)
def cosh_and_sinh(square: Lanes, distance: Lanes, halvings: int) -> tuple[Lanes, Lanes]:
    """As ``excess_and_sinh``, with cosh itself."""
    excess, sinh = excess_and_sinh(square, distance, halvings)
    return 1 + excess, sinh


@jit(inline=True)
def extremes(omega: Lanes, log_frequency: Lanes, velocity: Lanes) -> tuple[float, float, float, float]:
    """What ``plan_steps`` needs to know about all lanes together."""
    return largest(omega / velocity), largest(omega), 1 / largest(velocity) ** 2, smallest(log_frequency)


@jit(inline=True)
def plan_steps(layers: Array, index: int, bounds: tuple[float, float, float, float]) -> tuple[int, int]:
    """Into how many steps a layer is cut, and the ``halvings`` for each step."""
    wavenumber, omega, slowness_squared, log_frequency = bounds
    thickness = layers[index, THICKNESS]
    if layers[index, VS] > 0:
        slowest = dispersed(layers[index, VS], layers[index, S_LOSS], log_frequency)
        anisotropy = (layers[index, VSH] / layers[index, VS]) ** 2
    else:
        slowest, anisotropy = dispersed(layers[index, VP], layers[index, P_LOSS], log_frequency), 1.0
    phase_squared = (omega * thickness) ** 2 * (1 / slowest**2 - slowness_squared * min(anisotropy, 1.0))
    decay_squared = (wavenumber * thickness) ** 2 * max(anisotropy, 1.0)
    reach_squared = max(phase_squared, decay_squared)
    steps = 1
    if phase_squared > _LARGEST_PHASE**2 or decay_squared > _LARGEST_DECAY**2:
        needed = max(phase_squared / _LARGEST_PHASE**2, decay_squared / _LARGEST_DECAY**2)
        steps = math.ceil(math.sqrt(needed))
        reach_squared /= steps * steps
    halvings = 0
    while reach_squared > 1:
        reach_squared *= 0.25
        halvings += 1
    return steps, halvings


@jit(inline=True)
def solid_terms(
    layers: Array, index: int, log_frequency: Lanes, velocity_squared: Lanes, slowness_squared: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """a, b, g and h of a solid layer."""
    vp = dispersed(layers[index, VP], layers[index, P_LOSS], log_frequency)
    vs = dispersed(layers[index, VS], layers[index, S_LOSS], log_frequency)
    vp_squared, vs_squared = vp * vp, vs * vs
    shared = velocity_squared / (vp_squared * vs_squared)
    density = layers[index, DENSITY]
    g = 2 * density * vs_squared * slowness_squared
    return 1 - shared * vs_squared, 1 - shared * vp_squared, g, g - density


@jit(inline=True)
def lift_minors(
    minors: Lanes, density: Lanes, g: Lanes, h: Lanes, p_terms: Lanes, s_terms: Lanes, shrink: Lanes
) -> Lanes:
    """Carry two solutions one step up, as their 2 x 2 minors (Dunkin 1965), and multiply by ``shrink``.

    uw is U₁W₂ - W₁U₂, and so on. Reciprocity gives the sixth, wn = -us. Inside a layer they are the minors of
    the potentials: p of φψ, q of φψ', r of φ'ψ and s of φ'ψ'; that of φφ' does not change. The terms of P are
    the two results of ``excess_and_sinh``, and a times the second; those of S likewise.

    Only the changes of p and s are turned back. Turning back their sums would lose (Vs/c)⁸ in precision, which
    is all of it for a thin slab of rock in soil.
    """
    uw, us, ns, un, ws = minors
    (p_excess, p_sinh, a_sinh), (s_excess, s_sinh, b_sinh) = p_terms, s_terms
    p, s = g * (g * uw - us) + (ns - g * us), (h * us - ns) - h * (h * uw - us)
    q, r = density * un, -density * ws
    p_change, s_change = s_excess * p - s_sinh * q, s_excess * s - b_sinh * r
    q, r = q + s_excess * q - b_sinh * p, r + s_excess * r - s_sinh * s
    p, s = p + p_change, s + s_change
    p_change, s_change = p_change + p_excess * p - p_sinh * r, s_change + p_excess * s - a_sinh * q
    q, r = q + p_excess * q - p_sinh * s, r + p_excess * r - a_sinh * p
    volume = 1 / density
    once = shrink * volume
    p_change, s_change = p_change * (once * volume), s_change * (once * volume)
    uw = shrink * uw + p_change - s_change
    us = shrink * us + h * p_change - g * s_change
    ns = shrink * ns + h * h * p_change - g * g * s_change
    return uw, us, ns, once * q, -once * r


@jit(inline=True)
def lift_motion(motion: Lanes, g: Lanes, h: Lanes, p_terms: Lanes, s_terms: Lanes, shrink: Lanes) -> Lanes:
    """Carry one solution, (U, W, S, N), one step up, and multiply by ρ ``shrink``. Terms are as above."""
    horizontal, vertical, shear, normal = motion
    (p_excess, p_sinh, a_sinh), (s_excess, s_sinh, b_sinh) = p_terms, s_terms
    p_cosh, s_cosh = 1 + p_excess, 1 + s_excess
    phi, phi_slope = shrink * (g * horizontal - normal), shrink * (shear - h * vertical)
    psi, psi_slope = shrink * (g * vertical - shear), shrink * (normal - h * horizontal)
    phi, phi_slope = p_cosh * phi - p_sinh * phi_slope, p_cosh * phi_slope - a_sinh * phi
    psi, psi_slope = s_cosh * psi - s_sinh * psi_slope, s_cosh * psi_slope - b_sinh * psi
    horizontal, normal = phi + psi_slope, h * phi + g * psi_slope
    vertical, shear = phi_slope + psi, g * phi_slope + h * psi
    return horizontal, vertical, shear, normal


@jit(inline=True)
def range_factor(size: Lanes) -> Lanes:
    """A factor that brings a solution of this size back to where products cannot overflow."""
    if any_lane((size > 1e60) | (size < 1e-60)):
        return where(size > 1e60, 1e-60, where(size < 1e-60, 1e60, 1.0))
    return spread(1.0)


@jit
def water_column(layers: Array, omega: Lanes, log_frequency: Lanes, velocity: Lanes) -> tuple[int, Lanes, Lanes, Lanes]:
    """The first solid layer; W and N at the sea floor; and the number of nodes of W in the water."""
    vertical, normal, nodes = spread(1.0), spread(0.0), spread(0.0)
    index = 0
    while layers[index, VS] == 0:
        steps, halvings = plan_steps(layers, index, extremes(omega, log_frequency, velocity))
        ratio = velocity / dispersed(layers[index, VP], layers[index, P_LOSS], log_frequency)
        a, density = 1 - ratio * ratio, layers[index, DENSITY]
        cosh, sinh = cosh_and_sinh(a, omega / velocity * (layers[index, THICKNESS] / steps), halvings)
        for _ in range(steps):
            shrink = 1 / where(cosh > 1, cosh, 1.0)
            below = shrink * (cosh * vertical - a * sinh * normal / density)
            normal = shrink * (cosh * normal - density * sinh * vertical)
            nodes += where((below < 0) ^ (vertical < 0), 1.0, 0.0)
            factor = range_factor(abs(below) + abs(normal))
            vertical, normal = below * factor, normal * factor
        index += 1
    return index, vertical, normal, nodes
