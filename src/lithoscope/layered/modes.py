"""Eigenfunctions: how a surface wave's motion and traction vary with depth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.layered import roots
from lithoscope.layered.dispersion import checked_request
from lithoscope.layered.medium import DENSITY, LOVE, P_LOSS, S_LOSS, THICKNESS, VP, VS, VSH
from lithoscope.layered.model import LayeredModel, one_model

# No solution grows by more than exp(4) in a step.
_LARGEST_STEP = 4.0


@dataclass(frozen=True, eq=False)
class Eigenfunctions:
    """One mode at one period. The arrays are shaped like the depths, and NaN if the mode does not exist.

    With θ = kx - ωt and z down, a Rayleigh wave has u_x = ``horizontal`` cos θ, u_z = ``vertical`` sin θ,
    σ_xz = ``shear`` cos θ and σ_zz = ``normal`` sin θ. So ``horizontal / vertical`` is H/V, positive where the
    motion is retrograde. A Love wave has u_y = ``horizontal`` cos θ and σ_yz = ``shear`` cos θ, and nothing else.

    On top of the solid, ``vertical`` is 1, or for Love waves ``horizontal``. A mode that is trapped so deep that
    under 1e-100 of it gets there has its peak near 1 instead. Tractions are in GPa per km of displacement.
    """

    phase_velocity: float
    horizontal: Array
    vertical: Array
    shear: Array
    normal: Array


def eigenfunctions(
    model: LayeredModel, period: float, depths: ArrayLike, wave: str = "rayleigh", mode: int = 0
) -> Eigenfunctions:
    """Displacement and traction of a mode of flat layers.

    Parameters
    ----------
    model, wave, mode
        As for `phase_velocity`, with one model.
    period : s
    depths : km
        Below the top of the model, in any order. A depth on an interface belongs to the layer below.

    Examples
    --------
    >>> crust = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.35])
    >>> eigenfunctions(crust, 20, [0, 20, 60]).horizontal.round(2)
    array([ 0.65, -0.18, -0.06])
    """
    periods, kind, mode = checked_request(period, wave, mode)
    if periods.size != 1:
        raise InputError(f"period has {periods.size} values; give one period, in s")
    depths = np.asarray(depths, dtype=float)
    if not np.all((depths >= 0) & (depths < np.inf)):
        raise InputError("depths must be finite and not negative: they are in km, down from the top of the model")
    layers, table = one_model(model)._layers.copy(), roots.curve_table(periods.flatten())
    roots.solve_curves(layers, kind, mode, table, False, False, 1e-13)
    omega, log_frequency, velocity = table[[roots.OMEGA, roots.LOG_FREQUENCY, roots.PHASE], 0]
    fields = np.full((4, depths.size), np.nan if np.isnan(velocity) else 0.0)
    if velocity > 0:
        layers = layers[: roots.deepest_layer(layers, omega / 3, log_frequency, velocity) + 1]
        layers[:, VP] *= 1 + layers[:, P_LOSS] * log_frequency
        layers[:, VS : VSH + 1] *= 1 + layers[:, S_LOSS, None] * log_frequency
        # Just off the root, so that the equations are not exactly singular.
        rows = [0, 2] if kind == LOVE else [0, 1, 2, 3]
        fields[rows] = _fields(layers, kind, omega, velocity * (1 - 1e-13), depths.ravel())
    return Eigenfunctions(float(velocity), *fields.reshape(4, *depths.shape))


def _systems(layers: Array, wave: int, c: float) -> Array:
    """A in df/d(kz) = A f for each layer, with f the motion and then the traction over k c²."""
    density, vp, vs = layers[:, DENSITY], layers[:, VP] / c, layers[:, VS] / c
    solid = vs > 0
    give = np.divide(1, density * vs**2, out=np.zeros(len(layers)), where=solid)
    if wave == LOVE:
        systems = np.zeros((len(layers), 2, 2))
        systems[:, 0, 1], systems[:, 1, 0] = give, solid * density * ((layers[:, VSH] / c) ** 2 - 1)
        return systems
    # In water U and S stand still, so that S is zero on the sea floor, and U is free there.
    systems, coupling = np.zeros((len(layers), 4, 4)), solid * (1 - 2 * (vs / vp) ** 2)
    systems[:, 0, 1], systems[:, 0, 2] = -1.0 * solid, give
    systems[:, 1, 0], systems[:, 1, 3] = coupling, (1 / vp**2 - ~solid) / density
    systems[:, 2, 0], systems[:, 2, 3] = solid * density * (4 * vs**2 * (1 - (vs / vp) ** 2) - 1), -coupling
    systems[:, 3, 1], systems[:, 3, 2] = -density, solid
    return systems


def _fields(layers: Array, wave: int, omega: float, velocity: float, depths: Array) -> Array:
    from scipy.linalg import expm

    k, systems = omega / velocity, _systems(layers, wave, velocity)
    thickness, half = layers[:-1, THICKNESS], systems.shape[1] // 2
    rates = abs(np.linalg.eigvals(systems[:-1])).max(axis=1)
    steps = np.maximum(np.ceil(k * thickness * rates / _LARGEST_STEP), 1).astype(int)
    owners = np.append(np.repeat(np.arange(len(steps)), steps), len(steps))
    tops = np.concatenate([[0.0], np.cumsum(thickness)])
    nodes = np.concatenate([*map(lambda top, d, n: top + d / n * np.arange(n), tops, thickness, steps), tops[-1:]])

    rates, shapes = (part.real for part in np.linalg.eig(systems[-1]))
    amplitudes, decaying = np.linalg.inv(shapes), rates < 0
    matrices = expm(systems[:-1] * (k * thickness / steps)[:, None, None]) if len(steps) else systems[:0]
    states = _resonance(matrices[owners[:-1]], amplitudes[~decaying])
    water = layers[owners, VS] == 0
    if wave == LOVE:
        states[water] = 0
    on_top = states[np.count_nonzero(water), half - 1]
    states /= on_top if abs(on_top) > 1e-100 else 1.0

    above = np.searchsorted(nodes, depths, side="right") - 1
    offsets, inside = k * (depths - nodes[above]), above < len(nodes) - 1
    fields = shapes[:, decaying] @ (
        (amplitudes @ states[-1])[decaying, None] * np.exp(np.outer(rates[decaying], offsets))
    )
    if inside.any():
        onward = expm(systems[owners[above[inside]]] * offsets[inside, None, None])
        fields[:, inside] = np.einsum("nij,nj->in", onward, states[above[inside]])
    if wave != LOVE:
        fields[0] = np.where(water[above], -fields[3] / layers[owners[above], DENSITY], fields[0])
    fields[half:] *= k * velocity**2
    return fields


def _resonance(matrices: Array, growing: Array) -> Array:
    """The solution at every node that has no traction on top and does not grow in the half-space.

    All steps are solved together, as one banded system, so nothing is ever carried against its own decay. At
    the root, any force excites the mode alone. A second force, at its peak, leaves even its faint tails clean.
    """
    from scipy.linalg import solve_banded

    count, half = len(matrices) + 1, len(growing)
    size, width = 2 * half, 3 * half - 1
    bands = np.zeros((2 * width + 1, count * size))

    def put(rows: Array, columns: Array, values: Array | float) -> None:
        bands[width + rows - columns, columns] = values

    part, starts = np.arange(size), size * np.arange(count - 1)[:, None, None]
    put(part[:half], part[half:], 1.0)
    put(starts + half + part[:, None], starts + part, -matrices)
    put(starts + half + part, starts + size + part, 1.0)
    put(count * size - half + part[:half, None], (count - 1) * size + part, growing)

    # A node's first rows are those of the jump in traction there.
    forces = np.zeros((count, size))
    forces[:, :half] = np.random.default_rng(0).normal(size=(count, half))
    states = solve_banded((width, width), bands, forces.ravel()).reshape(count, size)
    peak = abs(states[:, half - 1]).argmax()
    forces[:] = 0
    forces[peak, half - 1] = 1.0
    states = solve_banded((width, width), bands, forces.ravel()).reshape(count, size)
    return states / states[peak, half - 1]
