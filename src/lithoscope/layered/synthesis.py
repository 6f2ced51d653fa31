"""Receiver functions in time, from a plan that a sampler makes once and uses at every step."""

import cmath
import math

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.complex_lanes import join, load_complex, real, store_complex
from lithoscope.core.jit import jit
from lithoscope.core.lanes import WIDTH, largest, load, minimum, spread, store, where
from lithoscope.layered.medium import S_LOSS, THICKNESS, VP, VS
from lithoscope.layered.plane_wave import (
    FILTER,
    LAPLACE,
    LOGARITHM,
    ON_U,
    ON_W,
    SPECTRUM_ROWS,
    carry_up,
    halvings_for,
    turns,
)
from lithoscope.layered.propagator import cosh_and_sinh

# A spectrum table, and a table with a column per time. Both hold work in progress: one plan serves one thread.
Plan = tuple[Array, Array]

# Rows of the second: exp(iΔω t), which takes two, exp(σt), and the result.
TURN, GAIN, VALUE = 0, 2, 3

# What arrives one period of the transform later is damped by exp(-10).
_DAMPING = 10.0
# The Gaussian is cut at ω = 8a, where it is 1e-7.
BANDWIDTH = 8.0
# Poles beyond ω = 6a, where it is 1e-4, are not looked for.
_CHECKED_BANDWIDTH = 6.0


@jit
def _spectrum_table(step: float, highest: float, damping: float, lossy: bool) -> Array:
    # Lanes that straddle two cache lines are slower to store.
    size = SPECTRUM_ROWS * WIDTH * math.ceil((highest / step + 1) / WIDTH)
    memory = np.empty(size + WIDTH)
    start = WIDTH - np.int64(memory.ctypes.data) // 8 % WIDTH
    table = memory[start : start + size].reshape((SPECTRUM_ROWS, size // SPECTRUM_ROWS))
    for column in range(table.shape[1]):
        omega = step * column
        table[LAPLACE, column], table[LAPLACE + 1, column] = damping, omega
        modulus = max(math.hypot(damping, omega), 1e-3 * step) if lossy else 0.0
        table[LOGARITHM, column] = math.log(modulus / (2 * np.pi)) if lossy else 0.0
        table[LOGARITHM + 1, column] = math.atan2(omega, damping) if lossy else 0.0
    return table


@jit
def transform_plan(times: Array, gaussian: float, period: float, damping: float, lossy: bool) -> Plan:
    """A plan for a transform of this period, in s, and damping σ, in 1/s. It serves Q only if ``lossy``."""
    step = 2 * np.pi / period
    spectrum = _spectrum_table(step, BANDWIDTH * gaussian, damping, lossy)
    for column in range(spectrum.shape[1]):
        # exp(-a²t²) has the spectrum √π/a exp(s²/4a²). Each frequency but zero stands for its negative too.
        pulse = cmath.exp((complex(damping, step * column) * (0.5 / gaussian)) ** 2)
        weight = (2 if column else 1) * math.sqrt(np.pi) / (gaussian * period)
        spectrum[FILTER, column], spectrum[FILTER + 1, column] = weight * pulse.real, weight * pulse.imag
    samples = np.zeros((VALUE + 1, -(-times.size // WIDTH) * WIDTH))
    for column in range(times.size):
        samples[GAIN, column] = times[column]
    for column in range(0, samples.shape[1], WIDTH):
        time = load(samples, GAIN, column)
        halvings = halvings_for(largest(abs(time)) * max(step, damping))
        cos, sin = cosh_and_sinh(spread(-1.0), step * time, halvings)
        cosh, sinh = cosh_and_sinh(spread(1.0), minimum(abs(damping * time), 300.0), halvings)
        store_complex(samples, TURN, column, join(cos, sin))
        store(samples, GAIN, column, where(time < 0, 1 / (cosh + sinh), cosh + sinh))
    return spectrum, samples


@jit
def damped_plan(times: Array, gaussian: float, lossy: bool) -> Plan:
    """The shortest plan that keeps later arrivals from wrapping round."""
    latest = 0.0
    for time in times:
        latest = max(latest, time)
    period = 1.6 * (latest + 5 / gaussian)
    return transform_plan(times, gaussian, period, _DAMPING / period, lossy)


@jit
def receiver_plan(times: Array, gaussian: float) -> Plan:
    """All that does not depend on the model or the slowness. The times need not be evenly spaced."""
    return damped_plan(times, gaussian, np.bool_(True))


@jit
def is_causal(layers: Array, slowness: float, lossy: bool, gaussian: float) -> bool:
    """Whether the ratio is shown to have no pole with Re s > 0 in the Gaussian's band, so that damping is exact.

    By the argument principle it has none if its denominator, less the delay of the direct S wave, does not
    circle zero along the real frequencies. Frequencies are added until each step turns under a right angle.
    """
    delay, drift = 0.0, 0.0
    for index in range(layers.shape[0] - 1):
        vs = layers[index, VS]
        if vs > 0:
            xi = math.sqrt(1 / vs**2 - slowness**2)
            delay += xi * layers[index, THICKNESS]
            drift += layers[index, S_LOSS] * layers[index, THICKNESS] / (xi * vs**2) if lossy else 0.0
    # The denominator lasts twice the delay.
    step = np.pi / (delay + 1 / gaussian)
    for _ in range(4):
        table = _spectrum_table(step, _CHECKED_BANDWIDTH * gaussian, 0.0, lossy)
        carry_up(layers, slowness, lossy, table)
        turn, advance = turns(table, -delay)
        for column in range(0, table.shape[1], WIDTH):
            value = load_complex(table, ON_U, column) * turn
            if lossy:
                angle = drift * load(table, LAPLACE + 1, column) * load(table, LOGARITHM, column)
                cos, sin = cosh_and_sinh(spread(-1.0), angle, halvings_for(largest(abs(angle))))
                value = value * join(cos, sin)
            store_complex(table, ON_U, column, value)
            turn = turn * advance
        x, y, resolved = table[ON_U], table[ON_U + 1], True
        for column in range(1, x.size):
            if not x[column] > -abs(y[column]):
                return False
            resolved &= x[column] * x[column - 1] + y[column] * y[column - 1] > 0
        if resolved:
            return True
        step /= 3
    return False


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
