"""From the local slownesses of many wavefronts to a map, for eikonal and Helmholtz tomography."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from lithoscope.core.arrays import Array
from lithoscope.core.grid import Grid
from lithoscope.tomography.mesh import Mesh
from lithoscope.tomography.ray_maps import LEAST_EVENNESS, LEAST_PHASE_ERROR
from lithoscope.tomography.resolution import evenness
from lithoscope.tomography.splines import Places

# Stations within this many separations of a node tell its gradient.
REACH = 2.2
_SECTORS = 18
_FEWEST_FOR_ANISOTROPY = 10
# The usual relative scatter of one front's slowness, which counts as this many fronts, and the usual 2ψ term.
_USUAL_SCATTER, _WORTH = 0.02, 2
# All fronts are read at the same stations, so this share of their variance does not average out.
_SHARED = 0.2
_USUAL_ANISOTROPY = 0.015


class Front(NamedTuple):
    """One wavefront at some nodes: its slowness in s/km, and its direction of travel as east + i north."""

    nodes: Array
    slowness: Array
    direction: Array


def average_fronts(
    fronts: Sequence[Front], grid: Grid, stations: Array, separation: float, fewest: int, anisotropy: bool
) -> dict[str, Array]:
    """Fields on the grid's nodes, NaN where under ``fewest`` fronts pass. ``stations`` are points in km.

    Slowness is fitted as a constant plus 2ψ terms, so that uneven azimuths do not bias the constant.
    """
    nodes, slowness, direction = (np.concatenate(part) for part in zip(*fronts, strict=True))
    median = pd.Series(slowness).groupby(nodes).transform("median").to_numpy()
    change = slowness / median - 1
    spread = 1.4826 * pd.Series(np.abs(change)).groupby(nodes).transform("median").to_numpy()
    kept = np.abs(change) <= np.maximum(3 * spread, _USUAL_SCATTER)
    nodes, change, azimuth = nodes[kept], change[kept], np.arctan2(direction.real, direction.imag)[kept]
    reference = np.full(grid.size, np.nan)
    reference[nodes] = median[kept]

    def total(values: Array) -> Array:
        return np.bincount(nodes, values, grid.size)

    # Fronts from one direction share their errors, so a crowded sector counts as the root of its number.
    sector = nodes * _SECTORS + (azimuth / (2 * np.pi) % 1 * _SECTORS).astype(int) % _SECTORS
    weights = np.bincount(sector)[sector] ** -0.5
    count, worth = total(np.ones(nodes.size)), total(weights) + 1e-12
    terms = np.array([np.ones(nodes.size), np.cos(2 * azimuth), np.sin(2 * azimuth)])[: 3 if anisotropy else 1]
    normal = np.array([[total(weights * one * other) for one in terms] for other in terms]).T
    right, scatter = [total(weights * term * change) for term in terms], np.full(grid.size, _USUAL_SCATTER**2)
    for _ in range(2):
        # Where azimuths are few, the usual size of the 2ψ terms holds them, and their doubt enters the constant's.
        damping = np.diag([0, 1, 1][: len(terms)]) * scatter[:, None, None] / _USUAL_ANISOTROPY**2
        inverse = np.linalg.inv(normal + damping + 1e-12 * np.eye(len(terms)))
        fitted = np.einsum("nij,jn->in", inverse, right)
        squares = count * total(weights * (change - np.sum(fitted[:, nodes] * terms, axis=0)) ** 2) / worth
        scatter = (squares + _WORTH * _USUAL_SCATTER**2) / (np.maximum(count - len(terms), 0) + _WORTH)
    velocity = np.where(count >= max(fewest, 1), 1 / (reference * (1 + fitted[0])), np.nan)

    # Twice the standard error, as in Kang et al. (2016), with the sectors' sharing as part of that allowance.
    allowance = np.maximum(4 * worth / np.maximum(count, 1), 1)
    variance = scatter * inverse[:, 0, 0] * allowance + _SHARED * scatter
    nearest = KDTree(stations).query(Places.at(*grid.nodes()).points, 3)[0]
    fields = {
        "velocity": velocity,
        "sigma": velocity * np.sqrt(variance + _unresolved(velocity, grid, separation) + LEAST_PHASE_ERROR**2),
        "resolution": np.maximum(2 * nearest.mean(axis=1), separation),
    }
    if anisotropy:
        second, fourth = (
            (total(weights * np.cos(k * azimuth)) + 1j * total(weights * np.sin(k * azimuth))) / worth for k in (2, 4)
        )
        hidden = np.where((count >= _FEWEST_FOR_ANISOTROPY) & (evenness(second, fourth) >= LEAST_EVENNESS), 0, np.nan)
        fields["anisotropy"] = 200 * np.hypot(fitted[1], fitted[2]) + hidden
        fields["anisotropy_sigma"] = 200 * np.sqrt(allowance * scatter * (inverse[:, 1, 1] + inverse[:, 2, 2])) + hidden
        fields["fast_axis"] = np.degrees(np.arctan2(-fitted[2], -fitted[1]) / 2) % 180 + hidden
    return {name: np.where(np.isnan(velocity), np.nan, values) for name, values in fields.items()} | {"count": count}


def _unresolved(velocity: Array, grid: Grid, separation: float) -> Array:
    """The relative variance that smoothing between stations hides: as much as smoothing once more takes away."""
    mesh, known = Mesh(grid), np.isfinite(velocity)

    def local_mean(values: Array, length: float) -> Array:
        return mesh.blur(np.where(known, values, 0), length) / (mesh.blur(known * 1.0, length) + 1e-30)

    length = max(0.7 * separation, 0.6 * mesh.step)
    return local_mean((local_mean(velocity, length) / velocity - 1) ** 2, 2 * length)
