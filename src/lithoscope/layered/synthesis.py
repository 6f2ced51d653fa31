"""Receiver functions in time, from a plan that a sampler makes once and uses at every step."""

import cmath
import math

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.complex_lanes import join, load_complex, real, store_complex
from lithoscope.core.jit import jit
from lithoscope.core.lanes import WIDTH, load, store
from lithoscope.layered.medium import VP
from lithoscope.layered.plane_wave import FILTER, LAPLACE, LOGARITHM, ON_U, ON_W, SPECTRUM_ROWS, carry_up

# A spectrum table, and a table with a column per time. Both hold work in progress: one plan serves one thread.
Plan = tuple[Array, Array]

# Rows of the second: exp(iΔω t), which takes two, exp(σt), and the result.
TURN, GAIN, VALUE = 0, 2, 3

# What arrives one period of the transform later is damped by exp(-10).
_DAMPING = 10.0
# The Gaussian is cut at ω = 8a, where it is 1e-7.
BANDWIDTH = 8.0


@jit
def spectrum_table(period: float, damping: float, gaussian: float) -> Array:
    """The frequencies that the Gaussian passes, for a transform of this period in s and damping σ in 1/s."""
    step = 2 * np.pi / period
    table = np.empty((SPECTRUM_ROWS, WIDTH * math.ceil((BANDWIDTH * gaussian / step + 1) / WIDTH)))
    for column in range(table.shape[1]):
        s = complex(damping, step * column)
        # exp(-a²t²) has the spectrum √π/a exp(s²/4a²). Each frequency but zero stands for its negative too.
        weight = (2 if column else 1) * math.sqrt(np.pi) / (gaussian * period) * cmath.exp((0.5 * s / gaussian) ** 2)
        logarithm = complex(math.log(max(abs(s), 1e-3 * step) / (2 * np.pi)), math.atan2(s.imag, s.real))
        for row, value in ((LAPLACE, s), (LOGARITHM, logarithm), (FILTER, weight)):
            table[row, column], table[row + 1, column] = value.real, value.imag
    return table


@jit
def receiver_plan(times: Array, gaussian: float) -> Plan:
    """All that does not depend on the model or the slowness. The times need not be evenly spaced."""
    period = 1.6 * (max(times.max(), 0.0) + 5 / gaussian)
    damping = _DAMPING / period
    samples = np.zeros((VALUE + 1, -(-times.size // WIDTH) * WIDTH))
    for column, time in enumerate(times):
        angle = 2 * np.pi / period * time
        samples[TURN, column], samples[TURN + 1, column] = math.cos(angle), math.sin(angle)
        samples[GAIN, column] = math.exp(damping * time)
    return spectrum_table(period, damping, gaussian), samples


@jit
def solve_receiver(layers: Array, slowness: float, lossy: bool, plan: Plan, result: Array) -> None:
    """Fill ``result`` with the causal receiver function at the plan's times. Nothing is allocated.

    Q counts only if ``lossy``. The result is NaN if P cannot travel in some layer at this slowness.
    """
    spectrum, samples = plan
    for index in range(layers.shape[0]):
        if slowness * layers[index, VP] >= 1:
            result[:] = np.nan
            return
    carry_up(layers, slowness, lossy, spectrum)
    for column in range(0, spectrum.shape[1], WIDTH):
        ratio = load_complex(spectrum, ON_W, column) / load_complex(spectrum, ON_U, column)
        store_complex(spectrum, ON_W, column, ratio * load_complex(spectrum, FILTER, column))
    for column in range(0, samples.shape[1], WIDTH):
        # Horner's rule on even and odd frequencies apart, so that neither waits for the other.
        turn = load_complex(samples, TURN, column)
        double, even, odd = turn * turn, join(0.0, 0.0), join(0.0, 0.0)
        for term in range(spectrum.shape[1] - 2, -1, -2):
            even = even * double + join(spectrum[ON_W, term], spectrum[ON_W + 1, term])
            odd = odd * double + join(spectrum[ON_W, term + 1], spectrum[ON_W + 1, term + 1])
        store(samples, VALUE, column, real(even + odd * turn) * load(samples, GAIN, column))
    for column in range(result.size):
        result[column] = samples[VALUE, column]
