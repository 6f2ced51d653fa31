"""The table of layers that the compiled solvers read, and the Earth-flattening transform on it."""

import math

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.core.lanes import Lanes

# Columns. A loss is 1/(πQ), and zero in an elastic layer.
THICKNESS, VP, VS, VSH, DENSITY, P_LOSS, S_LOSS = range(7)
COLUMNS = 7

RAYLEIGH, LOVE = 0, 1
EARTH_RADIUS = 6371.0
# Flattening multiplies density by this power of R/r, for each wave.
DENSITY_EXPONENTS = (-2.275, -5.0)


@jit(inline=True)
def dispersed(velocity: float, loss: float, log_frequency: Lanes) -> Lanes:
    """A velocity given at 1 Hz, at another frequency under constant Q (Kanamori & Anderson 1977)."""
    return velocity + velocity * loss * log_frequency


@jit
def flatten(layers: Array, wave: int, flat: Array) -> None:
    """Fill ``flat`` with the flat layers that mimic the spherical shells in ``layers``.

    Exact for Love waves in the limit of thin layers (Biswas & Knopoff 1970). The density exponent for
    Rayleigh waves is the empirical one of Biswas (1972).
    """
    exponent = DENSITY_EXPONENTS[wave]
    top = EARTH_RADIUS
    for index in range(layers.shape[0]):
        thickness = layers[index, THICKNESS]
        stretch = EARTH_RADIUS / (top - 0.5 * thickness)
        half = 0.5 * thickness / (top - 0.5 * thickness)
        # R ln(top / bottom), by the series of artanh: a logarithm per layer would show in a chain's step.
        flat[index, THICKNESS] = thickness * stretch * (1 + half**2 / 3 + half**4 / 5)
        for column in (VP, VS, VSH):
            flat[index, column] = layers[index, column] * stretch
        flat[index, DENSITY] = layers[index, DENSITY] * math.pow(stretch, exponent)
        flat[index, P_LOSS] = layers[index, P_LOSS]
        flat[index, S_LOSS] = layers[index, S_LOSS]
        top -= thickness
