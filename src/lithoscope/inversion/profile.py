"""A site's profile: water, one or two graded sediments, and B-splines in the crust and the mantle (kang2016 §3)."""

from typing import NamedTuple

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.inversion.options import SiteOptions
from lithoscope.layered.column import Column
from lithoscope.layered.medium import DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS, VSH
from lithoscope.layered.scaling import birch_density, brocher_density, brocher_vp, mantle_density

# The units, from the top down. The cover is the second, loose sediment.
WATER, COVER, SEDIMENT, CRUST, MANTLE = range(5)
# Groups of parameters. Each unit's Vs is the group of its own number.
CRUST_ANISOTROPY, MANTLE_ANISOTROPY, GAINS = 5, 6, 7
# The parameters that come before the groups. The sediment's thickness includes the cover's.
SEDIMENT_THICKNESS, COVER_THICKNESS, MOHO_DEPTH, SEDIMENT_VP_VS, CRUST_VP_VS = range(5)
# Factors on the densities that the scaling gives.
SEDIMENT_DENSITY, MANTLE_DENSITY, _FIRST_GROUP = range(5, 8)

BOTTOM = 200.0
DEPTHS = np.concatenate([np.arange(0, 10, 0.5), np.arange(10, 70, 1), np.arange(70, 150, 2.5), np.arange(150, 201, 5)])
# The mantle goes over into the start across this many km above the depth from which it is held.
TAPER = 15.0
# Below the profile, after ak135: thickness, Vs, and density over the mantle's scaling. The last is the half-space.
DEEP_EARTH = np.array([[60, 4.56, 0], [70, 4.66, 0], [80, 4.8, 0], [250, 5.35, 0.3], [200, 6.1, 0.65]])
_SPLINE_SAMPLES = 201


class Structure(NamedTuple):
    """What all models of a site share.

    Group g is ``parameters[firsts[g]:firsts[g + 1]]``, with the splines ``basis[g]`` on (share, spline). A layer
    has its unit in ``units``, and its middle and thickness, as shares of that unit, in ``shares``. ``held_vs`` is
    the start at each whole km. ``vp_vs`` and ``losses`` are by unit.
    """

    firsts: Array
    basis: Array
    units: Array
    shares: Array
    vp_vs: Array
    losses: Array
    held_vs: Array
    held_depth: float
    water_depth: float
    birch: bool


def make_structure(
    options: SiteOptions, start: Column, cover: bool = False, fine: bool = False, love: bool = False, gains: int = 0
) -> Structure:
    """Layers thicken downward, as the waves that reach them lengthen. Short waves need ``fine`` ones.

    ``gains`` counts the receiver functions' Gaussians. Those data see more of the crust, so it gets more splines.
    """
    anisotropy = options.anisotropy_splines * love
    splines = options.crust_splines or (10 if gains else 7)
    counts = [0, 2 * cover, 2, splines, options.mantle_splines, anisotropy, anisotropy]
    basis = np.zeros((len(counts), _SPLINE_SAMPLES, max(counts)))
    for group in np.flatnonzero(counts):
        basis[group, :, : counts[group]] = spline_basis(np.linspace(0, 1, _SPLINE_SAMPLES), counts[group])
    water = start.water_depth if options.water_depth is None else options.water_depth
    edges = [
        np.linspace(0, 1, 1 + (water > 0)),
        np.linspace(0, 1, 1 + 3 * cover),
        np.linspace(0, 1, 7 if fine else 5) ** 1.3,
        np.linspace(0, 1, splines + (8 if fine else 4)) ** (1.1 if fine else 1.3),
        np.expm1(np.linspace(0, 1.6, options.mantle_splines + 5)) / np.expm1(1.6),
    ]
    sediment_q, crust_q, mantle_q = options.q
    return Structure(
        np.cumsum([_FIRST_GROUP, *counts, gains]),
        basis,
        np.repeat(np.arange(len(edges)), [edge.size - 1 for edge in edges]),
        np.concatenate([np.column_stack([edge[:-1] + np.diff(edge) / 2, np.diff(edge)]) for edge in edges]),
        np.array([0, options.second_sediment_vp_vs, 0, 0, options.mantle_vp_vs]),
        options.attenuation / (np.pi * np.array([np.inf, sediment_q, sediment_q, crust_q, mantle_q])),
        start.at(np.maximum(np.arange(BOTTOM + 2), np.nan_to_num(start.moho_depth)))[0],
        options.free_depth or np.inf,
        float(water),
        options.density == "birch",
    )


def spline_basis(shares: Array, count: int) -> Array:
    """Clamped cubic B-splines at shares of a unit's thickness, on the last axis. Fewer than four are of lower order."""
    from scipy.interpolate import BSpline

    degree = min(3, count - 1)
    knots = np.concatenate([np.zeros(degree), np.linspace(0, 1, count - degree + 1), np.ones(degree)])
    return BSpline(knots, np.eye(count), degree)(np.clip(shares, 0, 1))


def group_of(structure: Structure, group: int) -> Array:
    """The places of a group's parameters."""
    return np.arange(structure.firsts[group], structure.firsts[group + 1])


def parameter_names(structure: Structure) -> list[str]:
    """A name for each parameter."""
    names = ["sediment_thickness", "second_sediment_thickness", "moho_depth", "sediment_vp_vs", "crust_vp_vs"]
    names += ["sediment_density_factor", "mantle_density_factor"]
    stems = ["second_sediment_vs", "sediment_vs", "crust_vs", "mantle_vs", "crust_anisotropy", "mantle_anisotropy"]
    for group, stem in enumerate([*stems, "receiver_gain"], COVER):
        count = group_of(structure, group).size
        ends = ["top", "bottom"][:count] if group <= SEDIMENT else list(map(str, range(1, count + 1)))
        names += [f"{stem}_{end}" for end in ends]
    return names


@jit(inline=True)
def _tops(parameters: Array, water: float) -> tuple[float, ...]:
    basement = water + parameters[SEDIMENT_THICKNESS]
    return 0.0, water, water + parameters[COVER_THICKNESS], basement, parameters[MOHO_DEPTH], BOTTOM


@jit(inline=True)
def _spline_at(parameters: Array, firsts: Array, basis: Array, group: int, share: float) -> float:
    position = min(share, 1 - 1e-9) * (_SPLINE_SAMPLES - 1)
    below, value = int(position), 0.0
    for spline in range(firsts[group + 1] - firsts[group]):
        weight = basis[group, below, spline]
        weight += (position - below) * (basis[group, below + 1, spline] - weight)
        value += weight * parameters[firsts[group] + spline]
    return value


@jit(inline=True)
def _rock(parameters: Array, structure: Structure, unit: int, share: float, depth: float) -> tuple[float, ...]:
    """Vsv, Vp, density and radial anisotropy in per cent. A crustal Vp/Vs of zero asks for Brocher's relation."""
    if unit == WATER:
        return 0.0, 1.5, 1.02, 0.0
    vs, anisotropy = _spline_at(parameters, structure.firsts, structure.basis, unit, share), 0.0
    if unit >= CRUST:
        anisotropy = _spline_at(parameters, structure.firsts, structure.basis, unit - CRUST + CRUST_ANISOTROPY, share)
    if unit == MANTLE and depth > structure.held_depth - TAPER:
        free, whole = max(structure.held_depth - depth, 0.0) / TAPER, int(min(depth, BOTTOM))
        held = structure.held_vs[whole] + (depth - whole) * (structure.held_vs[whole + 1] - structure.held_vs[whole])
        vs, anisotropy = free * vs + (1 - free) * held, free * anisotropy
    ratio = structure.vp_vs[unit]
    if unit in (SEDIMENT, CRUST):
        ratio = parameters[SEDIMENT_VP_VS if unit == SEDIMENT else CRUST_VP_VS]
    vp = vs * ratio if ratio > 0 else brocher_vp(vs)
    return vs, vp, _density(parameters, vs, vp, unit, structure.birch), anisotropy


@jit(inline=True)
def _density(parameters: Array, vs: float, vp: float, unit: int, birch: bool) -> float:
    factor = 1.0 if unit == CRUST else parameters[MANTLE_DENSITY if unit == MANTLE else SEDIMENT_DENSITY]
    if birch:
        return factor * birch_density(vp)
    # Brocher's curve starts at the Vp of water.
    return factor * (mantle_density(vs) if unit == MANTLE else brocher_density(max(vp, 1.5)))


@jit(inline=True)
def _set_layer(layers: Array, row: int, thickness: float, rock: tuple[float, ...], loss: float) -> None:
    vs, vp, density, anisotropy = rock
    layers[row, THICKNESS], layers[row, VP], layers[row, VS], layers[row, DENSITY] = thickness, vp, vs, density
    layers[row, VSH] = vs * (200 + anisotropy) / (200 - anisotropy)
    layers[row, S_LOSS], layers[row, P_LOSS] = loss, 4 / 3 * (vs / vp) ** 2 * loss


@jit
def fill_layers(parameters: Array, structure: Structure, layers: Array) -> None:
    """Write a model into a table of ``layered.medium``: the profile's layers, then those of ``DEEP_EARTH``."""
    tops = _tops(parameters, structure.water_depth)
    for row, unit in enumerate(structure.units):
        share, thickness = structure.shares[row, 0], tops[unit + 1] - tops[unit]
        rock = _rock(parameters, structure, unit, share, tops[unit] + share * thickness)
        _set_layer(layers, row, thickness * structure.shares[row, 1], rock, structure.losses[unit])
    for row in range(len(DEEP_EARTH)):
        vs = DEEP_EARTH[row, 1]
        vp = vs * structure.vp_vs[MANTLE]
        rock = (vs, vp, _density(parameters, vs, vp, MANTLE, structure.birch) + DEEP_EARTH[row, 2], 0.0)
        _set_layer(layers, structure.units.size + row, DEEP_EARTH[row, 0], rock, structure.losses[MANTLE])


def profiles(samples: Array, structure: Structure, depths: Array = DEPTHS) -> Array:
    """Vsv, Vp, density and radial anisotropy, as (4, sample, depth). Each sample may have its own row of depths."""
    rows = np.array(np.broadcast_to(depths, (len(samples), depths.shape[-1])), float, order="C")
    return _profiles(np.ascontiguousarray(samples), structure, rows, np.empty((4, *rows.shape)))


@jit
def _profiles(samples: Array, structure: Structure, depths: Array, result: Array) -> Array:
    for sample in range(len(samples)):
        parameters = samples[sample]
        tops = _tops(parameters, structure.water_depth)
        for index in range(depths.shape[1]):
            depth, unit = depths[sample, index], WATER
            while unit < MANTLE and depth >= tops[unit + 1]:
                unit += 1
            rock = _rock(parameters, structure, unit, (depth - tops[unit]) / (tops[unit + 1] - tops[unit]), depth)
            for field in range(4):
                result[field, sample, index] = rock[field]
    return result
