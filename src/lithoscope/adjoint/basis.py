"""Polynomials of degree 4 on the Gauss-Lobatto-Legendre points of an element that spans -1 to 1."""

import numpy as np
from numpy.polynomial import legendre

from lithoscope.core.arrays import Array

DEGREE = 4
NODES = np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])
WEIGHTS = np.array([1 / 10, 49 / 90, 32 / 45, 49 / 90, 1 / 10])

_LEGENDRE = legendre.legvander(NODES, DEGREE)
_CARDINAL = np.linalg.inv(_LEGENDRE)

# The slope at node i of the polynomial that is one at node j.
DERIVATIVE = legendre.legval(NODES, legendre.legder(_CARDINAL)).T
STIFFNESS = DERIVATIVE.T @ (WEIGHTS[:, None] * DERIVATIVE)
# Row m takes nodal values to the amplitude of the normalised Legendre polynomial of degree m.
MODES = (_LEGENDRE * WEIGHTS[:, None] / np.sqrt(WEIGHTS @ _LEGENDRE**2)).T


def cardinal(position: Array | float) -> Array:
    """The five Lagrange polynomials, on a new last axis."""
    return (legendre.legvander(position, DEGREE) @ _CARDINAL).reshape(*np.shape(position), DEGREE + 1)
