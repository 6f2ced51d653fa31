"""The motion of the ground under a plane P wave, as spectra. The symbols are those of ``plane_wave``."""

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.layered.medium import DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS
from lithoscope.layered.model import LayeredModel


def complex_velocities(layers: Array, s: Array) -> tuple[Array, Array]:
    """Vp and Vs under constant Q, on (layer, frequency)."""
    logarithm = np.log(np.where(s == 0, 1e-4, s) / (2 * np.pi))
    vp = layers[:, VP, None] * (1 + layers[:, P_LOSS, None] * logarithm)
    return vp, layers[:, VS, None] * (1 + layers[:, S_LOSS, None] * logarithm)


def surface_response(model: LayeredModel, frequencies: Array, slowness: float) -> tuple[Array, Array]:
    """Radial and upward displacement on top of the solid, for a P wave of unit displacement in the half-space.

    Frequencies are in Hz, with the sign convention of ``numpy.fft.rfft``; f - iσ/2π damps by exp(-σt).
    Time zero is the direct P wave. Radial is away from the source.
    """
    layers, p = model._layers, slowness
    s = 2j * np.pi * np.asarray(frequencies)
    vp, vs = complex_velocities(layers, s)
    eta = np.sqrt(1 / vp**2 - p * p)
    first = int(np.count_nonzero(layers[:, VS] == 0))
    impedance = np.zeros_like(s)
    for index in range(first):
        own, tanh = layers[index, DENSITY] / eta[index], np.tanh(s * eta[index] * layers[index, THICKNESS])
        impedance = (impedance - own * tanh) / (1 - impedance * tanh / own)
    # Two solutions go down together: one with U = 1 on top, and one with W = 1.
    one, zero = np.ones_like(s), np.zeros_like(s)
    u, w, shear, normal = np.array([[one, zero], [zero, one], [zero, zero], [zero, impedance]])
    for index in range(first, len(layers)):
        density, thickness = layers[index, DENSITY], layers[index, THICKNESS]
        xi, g = np.sqrt(1 / vs[index] ** 2 - p * p), 2 * density * vs[index] ** 2 * p
        h = density - g * p
        phi, phi_slope = (g * u + normal) / density, (h * w + p * shear) / (density * eta[index])
        psi, psi_slope = (shear - g * w) / density, (h * u - p * normal) / (density * xi)
        delay = np.exp(-s * thickness * np.sqrt(1 / layers[index, VP] ** 2 - p * p))
        p_turn, s_turn = np.exp(s * eta[index] * thickness), np.exp(s * xi * thickness)
        p_up, p_down = (phi - phi_slope) / 2 * p_turn * delay, (phi + phi_slope) / 2 / p_turn * delay
        s_up, s_down = (psi - psi_slope) / 2 * s_turn * delay, (psi + psi_slope) / 2 / s_turn * delay
        phi, phi_slope, psi, psi_slope = (
            p_down + p_up,
            eta[index] * (p_down - p_up),
            s_down + s_up,
            xi * (s_down - s_up),
        )
        u, w, shear, normal = p * phi + psi_slope, phi_slope - p * psi, g * phi_slope + h * psi, h * phi - g * psi_slope
    scale = vp[-1] / (p_up[0] * s_up[1] - p_up[1] * s_up[0])
    return scale * s_up[1], scale * s_up[0]
