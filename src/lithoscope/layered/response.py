"""The motion of the ground under a plane P wave, as spectra, and the derivatives of radial over vertical.

The symbols are those of ``plane_wave``. A solution is (U, W, S, N) on the first axis of an array.
"""

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.layered.medium import DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS
from lithoscope.layered.model import LayeredModel


class _Stack:
    """The layers as a plane wave meets them. Properties are on (layer, frequency)."""

    def __init__(self, layers: Array, s: Array, p: float) -> None:
        logarithm = np.log(np.where(s == 0, 1e-4, s) / (2 * np.pi))
        self.p, self.water = p, int(np.count_nonzero(layers[:, VS] == 0))
        self.thickness, self.density = layers[:, THICKNESS, None], layers[:, DENSITY, None]
        self.vp = layers[:, VP, None] * (1 + layers[:, P_LOSS, None] * logarithm)
        self.vs = layers[:, VS, None] * (1 + layers[:, S_LOSS, None] * logarithm)
        self.eta = np.sqrt(1 / self.vp**2 - p * p)
        # Water has no S wave. Lending it that of P keeps the arithmetic finite.
        self.xi = np.sqrt(1 / np.where(self.vs == 0, self.vp, self.vs) ** 2 - p * p)
        self.g = 2 * self.density * self.vs**2 * p
        self.h = self.density - self.g * p
        self.p_turn, self.s_turn = np.exp(s * self.eta * self.thickness), np.exp(s * self.xi * self.thickness)

    def waves(self, index: int, solution: Array) -> Array:
        """The amplitudes of P down, P up, S down and S up."""
        (u, w, shear, normal), g, h = solution, self.g[index], self.h[index]
        phi, phi_slope = g * u + normal, (h * w + self.p * shear) / self.eta[index]
        psi, psi_slope = shear - g * w, (h * u - self.p * normal) / self.xi[index]
        return np.array([phi + phi_slope, phi - phi_slope, psi + psi_slope, psi - psi_slope]) * (
            0.5 / self.density[index]
        )

    def solution(self, index: int, waves: Array) -> Array:
        """The reverse of ``waves``."""
        g, h, p = self.g[index], self.h[index], self.p
        phi, phi_slope = waves[0] + waves[1], self.eta[index] * (waves[0] - waves[1])
        psi, psi_slope = waves[2] + waves[3], self.xi[index] * (waves[2] - waves[3])
        return np.array([p * phi + psi_slope, phi_slope - p * psi, g * phi_slope + h * psi, h * phi - g * psi_slope])

    def cross(self, index: int, solution: Array, downward: bool) -> Array:
        """A solution on a layer's other face."""
        waves, p_turn, s_turn = self.waves(index, solution), self.p_turn[index], self.s_turn[index]
        growing = int(downward)
        waves[growing] *= p_turn
        waves[1 - growing] /= p_turn
        waves[2 + growing] *= s_turn
        waves[3 - growing] /= s_turn
        return self.solution(index, waves)

    def face_terms(self, weights: Array, solution: Array) -> Array:
        """What g, ρ, η and ξ do at one face of every layer; then what the delays of P and S do, over -s."""
        (on_u, on_w, on_s, on_n), (u, w, shear, normal), g, h, p = weights, solution, self.g, self.h, self.p
        phi, phi_slope = (g * u + normal) / self.density, (h * w + p * shear) / (self.density * self.eta)
        psi, psi_slope = (shear - g * w) / self.density, (h * u - p * normal) / (self.density * self.xi)
        on_phi_slope, on_psi_slope = on_w + g * on_s, on_u - g * on_n
        return np.array(
            [
                on_s * w - on_n * u,
                on_s * psi + on_n * phi,
                on_phi_slope * phi_slope,
                on_psi_slope * psi_slope,
                (p * on_u + h * on_n) * phi_slope + self.eta * on_phi_slope * phi,
                (h * on_s - p * on_w) * psi_slope + self.xi * on_psi_slope * psi,
            ]
        )

    def in_water(self) -> Array:
        """The solution at each face in the water, the sea floor included, where W is 1. On (4, face, frequency)."""
        faces = np.zeros((4, self.water + 1, self.eta.shape[1]), complex)
        faces[1, 0] = 1
        for index in range(self.water):
            turn, impedance = self.p_turn[index], self.density[index] / self.eta[index]
            cosh, sinh, (_, w, _, normal) = (turn + 1 / turn) / 2, (turn - 1 / turn) / 2, faces[:, index]
            faces[1, index + 1], faces[3, index + 1] = (
                cosh * w - sinh * normal / impedance,
                cosh * normal - sinh * w * impedance,
            )
        return faces / faces[1, -1]


def surface_response(model: LayeredModel, frequencies: Array, slowness: float) -> tuple[Array, Array]:
    """Radial and upward displacement on top of the solid, for a P wave of unit displacement in the half-space.

    Frequencies are in Hz, with the sign convention of ``numpy.fft.rfft``; f - iσ/2π damps by exp(-σt).
    Time zero is the direct P wave. Radial is away from the source.
    """
    layers, s = model._layers, 2j * np.pi * np.asarray(frequencies)
    stack = _Stack(layers, s, slowness)
    # Two solutions go down together: one with U = 1 on top, and one with W = 1.
    pair = np.zeros((4, 2, s.size), complex)
    pair[0, 0], pair[:, 1] = 1, stack.in_water()[:, -1]
    for index in range(stack.water, len(layers) - 1):
        delay = layers[index, THICKNESS] * np.sqrt(1 / layers[index, VP] ** 2 - slowness**2)
        pair = stack.cross(index, pair, downward=True) * np.exp(-s * delay)
    _, p_up, _, s_up = stack.waves(-1, pair)
    scale = stack.vp[-1] / (p_up[0] * s_up[1] - p_up[1] * s_up[0])
    return scale * s_up[1], scale * s_up[0]


def ratio_derivatives(layers: Array, s: Array, p: float) -> Array:
    """Derivatives of radial over upward motion, on (column of the layer table, layer, frequency).

    The condition that no S wave comes up is a product of weights, carried up, and the solution, carried down.
    A change in one layer alters that product only through the two at its faces. By reciprocity the weights are
    themselves a solution: that of an S wave going down in the half-space, with x reversed.
    """
    stack, count = _Stack(layers, s, p), len(layers)
    water, size = stack.water, np.maximum(abs(stack.s_turn), abs(stack.p_turn))
    # Both are kept at each layer's top. What the one gains in size going up, the other is spared going down.
    mirror, motion = np.zeros((2, 4, count, s.size), complex)
    mirror[:, -1] = stack.solution(-1, np.array([0, 0, 1, 0])[:, None] + 0 * s)
    for index in range(count - 2, water - 1, -1):
        mirror[:, index] = stack.cross(index, mirror[:, index + 1], downward=False) / size[index]
    mirror /= mirror[2, water]
    motion[:, : water + 1] = -stack.in_water()
    motion[0, water] = -motion[3, water] * mirror[1, water] - mirror[3, water]
    for index in range(water, count - 1):
        motion[:, index + 1] = stack.cross(index, motion[:, index], downward=True) / size[index]
    weights = mirror[[2, 3, 0, 1]] * np.array([1, -1, -1, 1])[:, None, None]
    # In water the weights are those that hold W fixed on the sea floor.
    wet = np.zeros((4, water + 1, s.size), complex)
    wet[1], wet[3] = motion[3, : water + 1], -motion[1, : water + 1]
    wet *= weights[3, water]
    weights[:, :water] = wet[:, :-1]
    weights_below, motion_below = np.zeros_like(weights), np.roll(motion, -1, axis=1)
    weights_below[:, :-1] = weights[:, 1:]
    weights_below[:, :water] = wet[:, 1:]

    top, below = stack.face_terms(weights, motion), stack.face_terms(weights_below, motion_below)
    by_g, by_density, by_eta, by_xi = top[:4] - below[:4]
    by_p_delay, by_s_delay = s * top[4:]
    by_s_delay[:water] = 0
    result = np.zeros((DENSITY + 1, count, s.size), complex)
    result[THICKNESS, :-1] = (stack.eta * by_p_delay + stack.xi * by_s_delay)[:-1]
    result[VP] = -(by_eta + stack.thickness * by_p_delay) / (stack.eta * stack.vp**3)
    result[VS, water:] = -((by_xi + stack.thickness * by_s_delay) / stack.xi)[water:] / stack.vs[water:] ** 3
    result[VS] += by_g * 4 * p * stack.density * stack.vs
    result[DENSITY] = by_density + by_g * stack.g / stack.density
    return result
