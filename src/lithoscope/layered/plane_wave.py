"""A plane P wave that arrives from below, in the frequency domain.

Everything varies as exp(s (t - p x)), with s = σ + iω. U is radial and W downward; S and N are the shear and
normal tractions over -s. With vertical slownesses η and ξ, g = 2μp and h = ρ - g p, a layer's potentials give

    U = p φ + ψ'      N = h φ - g ψ'
    W = φ' - p ψ      S = g φ' + h ψ

and φ becomes φ cosh(sηd) - φ' sinh(sηd)/η at a depth d below. No S wave comes up from the half-space: that
is one linear condition on (U, W, S, N), whose four weights are carried up to the surface.
"""

import math

from lithoscope.core.arrays import Array
from lithoscope.core.complex_lanes import imaginary, join, load_complex, real, store_complex
from lithoscope.core.jit import jit
from lithoscope.core.lanes import WIDTH, Lanes, load, middle, spread, sqrt, store
from lithoscope.layered.medium import DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS, dispersed
from lithoscope.layered.propagator import cosh_and_sinh

# Rows of a spectrum table, which has a column per frequency, evenly spaced from zero. A complex number takes
# two rows. LOGARITHM is ln(s / 2π). ``carry_up`` leaves the ratio's numerator in ON_W, its denominator in ON_U.
LAPLACE, LOGARITHM, FILTER, ON_U, ON_W, ON_S, ON_N = range(0, 14, 2)
SPECTRUM_ROWS = 14


@jit(inline=True)
def halvings_for(size: float) -> int:
    """How often an argument of this size must be halved for ``cosh_and_sinh``."""
    halvings = 0
    while size > 1 and halvings < 60:
        size *= 0.5
        halvings += 1
    return halvings


@jit(inline=True)
def _through_solid(
    table: Array, column: int, p: float, density: float, g: Lanes, p_terms: Lanes, s_terms: Lanes
) -> None:
    """Carry the weights from a layer's bottom to its top. The terms are cosh, η sinh and sinh/η."""
    on_u, on_w = load_complex(table, ON_U, column), load_complex(table, ON_W, column)
    on_s, on_n = load_complex(table, ON_S, column), load_complex(table, ON_N, column)
    h = density - g * p
    phi, phi_slope = p * on_u + h * on_n, on_w + g * on_s
    psi, psi_slope = h * on_s - p * on_w, on_u - g * on_n
    phi, phi_slope = p_terms[0] * phi - p_terms[1] * phi_slope, p_terms[0] * phi_slope - p_terms[2] * phi
    psi, psi_slope = s_terms[0] * psi - s_terms[1] * psi_slope, s_terms[0] * psi_slope - s_terms[2] * psi
    store_complex(table, ON_U, column, g * phi + h * psi_slope)
    store_complex(table, ON_W, column, h * phi_slope - g * psi)
    store_complex(table, ON_S, column, p * phi_slope + psi)
    store_complex(table, ON_N, column, phi - p * psi_slope)


@jit(inline=True)
def turns(table: Array, delay: float) -> tuple[Lanes, Lanes]:
    """exp(iω delay) in the first lanes, and the factor that moves it on to the next lanes."""
    halvings = halvings_for(table[LAPLACE + 1, WIDTH - 1] * abs(delay))
    cos, sin = cosh_and_sinh(spread(-1.0), load(table, LAPLACE + 1, 0) * delay, halvings)
    half_way = join(middle(cos), middle(sin))
    return join(cos, sin), half_way * half_way


@jit
def _elastic_layer(layers: Array, index: int, p: float, table: Array) -> None:
    thickness, density, vs = layers[index, THICKNESS], layers[index, DENSITY], layers[index, VS]
    eta, xi = math.sqrt(1 / layers[index, VP] ** 2 - p * p), math.sqrt(1 / vs**2 - p * p)
    p_turn, p_advance = turns(table, eta * thickness)
    s_turn, s_advance = turns(table, xi * thickness)
    # All terms are divided by ρ exp(σξd), which keeps the weights near 1.
    s_decay, p_decay = math.exp(-table[LAPLACE, 0] * xi * thickness), math.exp(-table[LAPLACE, 0] * eta * thickness)
    half, lead = 0.5 / density, s_decay / max(p_decay, 1e-300)
    p_even, p_odd = half * (lead + s_decay * p_decay), half * (lead - s_decay * p_decay)
    s_even, s_odd = half * (1 + s_decay * s_decay), half * (1 - s_decay * s_decay)
    for column in range(0, table.shape[1], WIDTH):
        p_cosh = join(p_even * real(p_turn), p_odd * imaginary(p_turn))
        p_sinh = join(p_odd * real(p_turn), p_even * imaginary(p_turn))
        s_cosh = join(s_even * real(s_turn), s_odd * imaginary(s_turn))
        s_sinh = join(s_odd * real(s_turn), s_even * imaginary(s_turn))
        p_terms, s_terms = (p_cosh, eta * p_sinh, (1 / eta) * p_sinh), (s_cosh, xi * s_sinh, (1 / xi) * s_sinh)
        _through_solid(table, column, p, density, 2 * density * vs * vs * p, p_terms, s_terms)
        p_turn, s_turn = p_turn * p_advance, s_turn * s_advance


@jit
def _lossy_terms(
    velocity: float, loss: float, thickness: float, p: float, table: Array, column: int
) -> tuple[Lanes, Lanes, Lanes]:
    """cosh, η sinh and sinh/η under constant Q, which is causal: the velocity is analytic in s."""
    speed = dispersed(velocity, loss, load_complex(table, LOGARITHM, column))
    square = 1 / (speed * speed) - p * p
    highest = table[LAPLACE, 0] + table[LAPLACE + 1, column + WIDTH - 1]
    distance = load_complex(table, LAPLACE, column) * thickness
    cosh, sinh = cosh_and_sinh(square, distance, halvings_for(highest * thickness / velocity))
    return cosh, square * sinh, sinh


@jit
def _lossy_layer(layers: Array, index: int, p: float, table: Array) -> None:
    thickness, density, vs = layers[index, THICKNESS], layers[index, DENSITY], layers[index, VS]
    for column in range(0, table.shape[1], WIDTH):
        speed = dispersed(vs, layers[index, S_LOSS], load_complex(table, LOGARITHM, column))
        p_terms = _lossy_terms(layers[index, VP], layers[index, P_LOSS], thickness, p, table, column)
        s_terms = _lossy_terms(vs, layers[index, S_LOSS], thickness, p, table, column)
        _through_solid(table, column, p, density, 2 * density * p * speed * speed, p_terms, s_terms)
        on_u, on_n = load_complex(table, ON_U, column), load_complex(table, ON_N, column)
        shrink = 1 / (abs(real(on_u)) + abs(imaginary(on_u)) + abs(real(on_n)) + abs(imaginary(on_n)))
        for row in range(ON_U, SPECTRUM_ROWS):
            store(table, row, column, shrink * load(table, row, column))


@jit
def _half_space(layers: Array, p: float, lossy: bool, table: Array) -> None:
    vs, density = layers[-1, VS], layers[-1, DENSITY]
    for column in range(0, table.shape[1], WIDTH):
        speed = dispersed(vs, layers[-1, S_LOSS] if lossy else 0.0, load_complex(table, LOGARITHM, column))
        square = 1 / (speed * speed) - p * p
        part = sqrt(0.5 * (real(square) + sqrt(real(square) * real(square) + imaginary(square) * imaginary(square))))
        xi, g = join(part, 0.5 * imaginary(square) / part), 2 * density * p * speed * speed
        store_complex(table, ON_U, column, density - g * p)
        store_complex(table, ON_W, column, xi * g)
        store_complex(table, ON_S, column, -xi)
        store_complex(table, ON_N, column, join(-p, 0.0))


@jit
def _load_with_water(layers: Array, first: int, p: float, lossy: bool, table: Array) -> None:
    """Fold the water's load on the sea floor, N/W, into the weight of W."""
    for column in range(0, table.shape[1], WIDTH):
        impedance = join(0.0, 0.0)
        for index in range(first):
            loss, density = layers[index, P_LOSS] if lossy else 0.0, layers[index, DENSITY]
            cosh, times, over = _lossy_terms(layers[index, VP], loss, layers[index, THICKNESS], p, table, column)
            impedance = (cosh * impedance - density * over) / (cosh - times * impedance / density)
        on_w = load_complex(table, ON_W, column) + impedance * load_complex(table, ON_N, column)
        store_complex(table, ON_W, column, on_w)


@jit
def carry_up(layers: Array, p: float, lossy: bool, table: Array) -> None:
    """Fill a spectrum table so that radial over upward motion, on top of the solid, is ON_W over ON_U.

    The slowness ``p`` must be under 1/Vp in every layer. Q counts only if ``lossy``.
    """
    _half_space(layers, p, lossy, table)
    for index in range(layers.shape[0] - 2, -1, -1):
        if layers[index, VS] == 0:
            _load_with_water(layers, index + 1, p, lossy, table)
            break
        if lossy and (layers[index, S_LOSS] > 0 or layers[index, P_LOSS] > 0):
            _lossy_layer(layers, index, p, table)
        else:
            _elastic_layer(layers, index, p, table)
