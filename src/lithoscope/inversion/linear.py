"""The linearised joint inversion of all columns at once (guo2015 §4, after Maceira & Ammon 2009)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr
from scipy.spatial import KDTree

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import unit_vectors
from lithoscope.inversion.linear_column import CENTRES, Linearised, Physics, Series, linearise

_LAYERS = CENTRES.size
_LARGEST_STEP = 0.3
_SETTLED_STEP = 0.004
_VS_LIMITS = (0.3, 5.0)
# Receiver functions are far from linear, and join once the surface waves have set the mean velocities.
_SURFACE_WAVES_FIRST = 2


@dataclass(frozen=True)
class Weights:
    """The share p of surface waves in the misfit, and the three penalties' weights in s/km."""

    influence: float = 0.6
    lateral: float = 1.0
    vertical: float = 1.0
    damping: float = 0.3

    def column_penalty(self) -> Array:
        differences = np.diff(np.eye(_LAYERS), axis=0)
        return self.vertical**2 * differences.T @ differences + self.damping**2 * np.eye(_LAYERS)


def lateral_differences(longitude: Array, latitude: Array) -> sparse.csr_array:
    """Second differences along the rows and columns of a lattice; elsewhere, differences from the nearest site."""
    count = longitude.size
    if count < 2:
        return sparse.csr_array((0, count))
    places = np.column_stack([longitude, latitude])
    tree = KDTree(places)
    step = np.median(tree.query(places, [2])[0])
    rows: list[dict[int, float]] = []
    for offset in step * np.eye(2):
        (miss_before, before), (miss_after, after) = tree.query(places - offset), tree.query(places + offset)
        middles = np.flatnonzero(np.maximum(miss_before, miss_after) < 0.01 * step).tolist()
        rows += [{before[middle]: 1.0, middle: -2.0, after[middle]: 1.0} for middle in middles]
    vectors = unit_vectors(longitude, latitude)
    nearest = KDTree(vectors).query(vectors, 2)[1]
    tied = {site for row in rows for site in row}
    rows += [{first: 1.0, second: -1.0} for site, (first, second) in enumerate(nearest) if site not in tied]
    entries = np.array([(number, site, value) for number, row in enumerate(rows) for site, value in row.items()])
    return sparse.csr_array((entries[:, 2], entries[:, :2].T.astype(int)), shape=(len(rows), count))


def solve_step(columns: list[Linearised], departure: Array, lateral: sparse.csr_array, weights: Weights) -> Array:
    """The change of Vs, (column, layer), that minimises eq. 1. The penalties act on the departure from the start."""
    data_weights = [column.weights(weights.influence) for column in columns]
    data = sparse.block_diag([w[:, None] * column.derivatives for w, column in zip(data_weights, columns, strict=True)])
    penalties = sparse.vstack(
        [
            weights.lateral * sparse.kron(lateral, sparse.eye_array(_LAYERS)),
            weights.vertical * sparse.kron(sparse.eye_array(len(columns)), np.diff(np.eye(_LAYERS), axis=0)),
            weights.damping * sparse.eye_array(departure.size),
        ]
    )
    system = sparse.csr_array(sparse.vstack([data, penalties]))
    system.eliminate_zeros()
    residuals = np.concatenate([w * column.residuals for w, column in zip(data_weights, columns, strict=True)])
    scale = 1 / np.sqrt(system.power(2).sum(axis=0))
    right = np.r_[residuals, -penalties @ departure.ravel()]
    return (scale * lsqr(system @ sparse.diags_array(scale), right, atol=1e-5, btol=1e-5)[0]).reshape(departure.shape)


def invert_columns(
    data: list[list[Series]],
    start: Array,
    lateral: sparse.csr_array,
    weights: Weights,
    physics: list[Physics],
    most: int,
) -> tuple[Array, list[Linearised], list[tuple[float, float]]]:
    """Vs by column and layer, the linearisation about it, and both misfits at each of at most ``most`` iterations."""
    vs = np.clip(start, *_VS_LIMITS)
    history, share, last_step = [], np.ones((len(data), 1)), np.zeros(vs.shape)
    for iteration in range(most + 1):
        columns = [linearise(*column) for column in zip(vs, data, physics, strict=True)]
        history.append(misfits(columns))
        early = iteration < min(_SURFACE_WAVES_FIRST, most - 1)
        if iteration == most or (iteration > _SURFACE_WAVES_FIRST and np.abs(share * last_step).max() < _SETTLED_STEP):
            break
        step = solve_step(columns, vs - start, lateral, replace(weights, influence=1.0) if early else weights)
        # A column whose step turns back has overshot, and takes shorter ones.
        turned = (step * last_step).sum(axis=1, keepdims=True) < -0.5 * (last_step**2).sum(axis=1, keepdims=True)
        share = np.where(turned, share / 2, np.minimum(1.2 * share, 1))
        last_step = step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LARGEST_STEP, 1)
        vs = np.clip(vs + share * last_step, *_VS_LIMITS)
    return vs, columns, history


def misfits(columns: list[Linearised], step: Array | None = None) -> tuple[float, float]:
    """RMS of residuals over errors for surface waves and for receiver functions, as a step would leave them."""
    steps = np.zeros((len(columns), _LAYERS)) if step is None else step
    scores = np.concatenate([(c.residuals - c.derivatives @ s) / c.sigmas for c, s in zip(columns, steps, strict=True)])
    is_receiver = np.concatenate([column.is_receiver for column in columns])
    surface, receiver = (
        np.sqrt(np.mean(x**2)) if x.size else np.nan for x in (scores[~is_receiver], scores[is_receiver])
    )
    return float(surface), float(receiver)


def recover(planted: Array, columns: list[Linearised], lateral: sparse.csr_array, weights: Weights) -> Array:
    """What the inversion makes of a small change of Vs, with these data's periods, errors and weights."""
    made = [
        column._replace(residuals=column.derivatives @ change) for column, change in zip(columns, planted, strict=True)
    ]
    return solve_step(made, np.zeros(planted.shape), lateral, weights)
