"""A site's profile: sediment with a gradient, and B-splines in the crust and the mantle (kang2016 §3)."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.layered.medium import COLUMNS, DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS, VSH
from lithoscope.layered.scaling import brocher_density, brocher_vp, mantle_density

# Places in a parameter vector. The crust's coefficients start at SPLINES, and the mantle's follow them.
SEDIMENT_THICKNESS, SEDIMENT_TOP, SEDIMENT_BOTTOM, MOHO_DEPTH, SPLINES = range(5)
SEDIMENT, CRUST, MANTLE = range(3)
BOTTOM = 200.0
DEPTHS = np.concatenate([np.arange(0, 10, 0.5), np.arange(10, 70, 1), np.arange(70, 150, 2.5), np.arange(150, 201, 5)])

_SEDIMENT_LAYERS = 4
# Thickness and Vs of what lies below the profile, after ak135. The last is the half-space.
_DEEP_EARTH = np.array([[60.0, 4.55], [70.0, 4.68], [80.0, 4.8], [200.0, 5.25]])
_SPLINE_SAMPLES = 201


class Structure(NamedTuple):
    """What all models of a site share. Edges are shares of a unit's thickness; a basis is (layer, spline)."""

    crust_edges: Array
    crust_basis: Array
    mantle_edges: Array
    mantle_basis: Array
    vp_vs: Array
    losses: Array


def make_structure(crust_splines: int = 5, mantle_splines: int = 5, attenuation: bool = True) -> Structure:
    """Layers thicken downward, as the waves that reach them lengthen."""
    crust_edges, mantle_edges = (
        np.linspace(0, 1, 11) ** 1.3,
        np.expm1(np.linspace(0, 1.6, 10)) / np.expm1(1.6),
    )
    return Structure(
        crust_edges,
        _layer_means(crust_edges, crust_splines),
        mantle_edges,
        _layer_means(mantle_edges, mantle_splines),
        np.array([2.0, 0.0, 1.79]),
        attenuation / (np.pi * np.array([80.0, 600.0, 150.0])),
    )


def spline_basis(shares: Array, count: int) -> Array:
    """Clamped cubic B-splines at shares of a unit's thickness, on the last axis."""
    degree = min(3, count - 1)
    knots = np.concatenate([np.zeros(degree), np.linspace(0, 1, count - degree + 1), np.ones(degree)])
    return BSpline(knots, np.eye(count), degree)(np.clip(shares, 0, 1))


def _layer_means(edges: Array, count: int) -> Array:
    inside = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(16) + 0.5) / 16
    return spline_basis(inside, count).mean(axis=1)


@jit
def empty_layers(structure: Structure) -> Array:
    """A table of the size that `fill_layers` needs."""
    count = _SEDIMENT_LAYERS + len(structure.crust_basis) + len(structure.mantle_basis) + len(_DEEP_EARTH)
    return np.zeros((count, COLUMNS))


@jit
def fill_layers(parameters: Array, structure: Structure, layers: Array) -> None:
    """Write a model's layers into a table of ``layered.medium``."""
    sediment, moho = parameters[SEDIMENT_THICKNESS], parameters[MOHO_DEPTH]
    top, bottom = parameters[SEDIMENT_TOP], parameters[SEDIMENT_BOTTOM]
    for row in range(_SEDIMENT_LAYERS):
        vs = top + (bottom - top) * (row + 0.5) / _SEDIMENT_LAYERS
        _set_layer(layers, row, sediment / _SEDIMENT_LAYERS, vs, SEDIMENT, structure)
    row, first = _SEDIMENT_LAYERS, SPLINES
    for unit in (CRUST, MANTLE):
        edges = structure.crust_edges if unit == CRUST else structure.mantle_edges
        basis = structure.crust_basis if unit == CRUST else structure.mantle_basis
        thickness = moho - sediment if unit == CRUST else BOTTOM - moho
        for layer in range(len(basis)):
            vs = 0.0
            for spline in range(basis.shape[1]):
                vs += basis[layer, spline] * parameters[first + spline]
            _set_layer(layers, row, thickness * (edges[layer + 1] - edges[layer]), vs, unit, structure)
            row += 1
        first += basis.shape[1]
    for layer in range(len(_DEEP_EARTH)):
        _set_layer(layers, row + layer, _DEEP_EARTH[layer, 0], _DEEP_EARTH[layer, 1], MANTLE, structure)


@jit(inline=True)
def _scaled(vs: float, unit: int, structure: Structure) -> tuple[float, float]:
    """Vp and density. A Vp/Vs of zero asks for Brocher's relation."""
    vp = vs * structure.vp_vs[unit] if structure.vp_vs[unit] > 0 else brocher_vp(vs)
    return vp, mantle_density(vs) if unit == MANTLE else brocher_density(max(vp, 1.5))


@jit(inline=True)
def _set_layer(layers: Array, row: int, thickness: float, vs: float, unit: int, structure: Structure) -> None:
    vp, density = _scaled(vs, unit, structure)
    layers[row, THICKNESS], layers[row, VP], layers[row, DENSITY] = thickness, vp, density
    layers[row, VS] = layers[row, VSH] = vs
    layers[row, S_LOSS] = structure.losses[unit]
    layers[row, P_LOSS] = 4 / 3 * (vs / vp) ** 2 * structure.losses[unit]


def profiles(samples: Array, structure: Structure, depths: Array = DEPTHS) -> Array:
    """Vs, Vp and density of parameter vectors: (3, sample, depth)."""
    shares = np.linspace(0, 1, _SPLINE_SAMPLES)
    crust, mantle = (spline_basis(shares, basis.shape[1]) for basis in (structure.crust_basis, structure.mantle_basis))
    return _profiles(samples, structure, depths, crust, mantle)


@jit
def _profiles(samples: Array, structure: Structure, depths: Array, crust: Array, mantle: Array) -> Array:
    result = np.empty((3, len(samples), depths.size))
    for sample, parameters in enumerate(samples):
        sediment, moho = parameters[SEDIMENT_THICKNESS], parameters[MOHO_DEPTH]
        for index, depth in enumerate(depths):
            if depth < sediment:
                top, bottom = parameters[SEDIMENT_TOP], parameters[SEDIMENT_BOTTOM]
                unit, vs = SEDIMENT, top + (bottom - top) * depth / sediment
            elif depth < moho:
                unit, vs = (
                    CRUST,
                    _spline_at(crust, parameters, SPLINES, (depth - sediment) / (moho - sediment)),
                )
            else:
                share = (depth - moho) / (BOTTOM - moho)
                unit, vs = MANTLE, _spline_at(mantle, parameters, SPLINES + crust.shape[1], share)
            result[0, sample, index] = vs
            result[1, sample, index], result[2, sample, index] = _scaled(vs, unit, structure)
    return result


@jit(inline=True)
def _spline_at(basis: Array, parameters: Array, first: int, share: float) -> float:
    position = min(share, 1 - 1e-9) * (len(basis) - 1)
    below, value = int(position), 0.0
    for spline in range(basis.shape[1]):
        weight = basis[below, spline] + (position - below) * (basis[below + 1, spline] - basis[below, spline])
        value += weight * parameters[first + spline]
    return value
