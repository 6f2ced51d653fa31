"""One column of the linearised inversion: its layers, its data, and their derivatives (guo2015 §4)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from lithoscope.core.arrays import Array
from lithoscope.layered import kernels
from lithoscope.layered.column import USUAL_Q
from lithoscope.layered.model import LayeredModel
from lithoscope.layered.scaling import birch_density

EDGES = np.concatenate([np.arange(0, 5, 0.5), np.arange(5, 40, 2.5), np.arange(40, 80, 5), np.arange(80, 151, 10)])
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
# A smooth continent with no Moho, so that the start puts none anywhere.
SMOOTH_START = np.interp(CENTRES, [0, 3, 8, 25, 48, 150], [2.4, 3.1, 3.4, 3.7, 4.4, 4.45])
# Thickness and Vs below the columns, after ak135. The last is the half-space.
DEEP_EARTH = np.array([[50.0, 4.5], [60.0, 4.55], [70.0, 4.68], [80.0, 4.8], [200.0, 5.25]])


class Series(NamedTuple):
    """A curve against period, or a receiver function, whose quantity is ``receiver``, against time."""

    quantity: str
    axis: Array
    values: Array
    sigmas: Array
    slowness: float = 0.0
    gaussian: float = 0.0

    def covariance(self) -> Array:
        """Neighbouring samples share their noise."""
        if self.quantity == "receiver":
            correlation = np.exp(-0.5 * (self.gaussian * (self.axis - self.axis[:, None])) ** 2)
        else:
            correlation = 0.5 * (np.eye(self.axis.size) + np.exp(-2 * np.abs(np.log(self.axis / self.axis[:, None]))))
        return correlation * np.outer(self.sigmas, self.sigmas)


@dataclass(frozen=True)
class Physics:
    """How Vs decides the rest. Vp/Vs is 2 in sediment, and ``vp_vs`` in rock; density follows Birch.

    ``crust`` is a thickness, and another Vp/Vs for the rock within it.
    """

    vp_vs: float = 1.75
    spherical: bool = True
    attenuation: bool = True
    crust: tuple[float, float] = (0.0, 0.0)

    def vp(self, vs: Array, depths: Array = CENTRES) -> Array:
        rock = np.where(depths < self.crust[0], self.crust[1], self.vp_vs)
        return vs * (2 + (rock - 2) * np.interp(vs, [2.0, 3.2], [0, 1]))

    def model(self, vs: Array, lossy: bool) -> LayeredModel:
        vs, thickness = np.r_[vs, DEEP_EARTH[:, 1]], np.r_[np.diff(EDGES), DEEP_EARTH[:, 0]]
        qs = np.where(np.cumsum(thickness) <= 40, *USUAL_Q[1:]) if lossy else None
        vp = self.vp(vs, np.cumsum(thickness) - thickness / 2)
        return LayeredModel(thickness, vp, vs, birch_density(vp), qs=qs)


class Linearised(NamedTuple):
    """A column's series laid end to end. A datum that the model cannot predict has no weight."""

    predicted: Array
    residuals: Array
    derivatives: Array
    sigmas: Array
    is_receiver: Array

    def weights(self, influence: float) -> Array:
        """√(p/(N σ²)) for surface waves, and the same with 1 - p for receiver functions. A lone kind has it all."""
        counts = np.where(self.is_receiver, self.is_receiver.sum(), (~self.is_receiver).sum())
        both = self.is_receiver.any() and not self.is_receiver.all()
        shares = np.where(self.is_receiver, 1 - influence, influence) if both else 1
        return np.sqrt(shares / counts) / self.sigmas


def linearise(vs: Array, data: list[Series], physics: Physics) -> Linearised:
    """Residuals, and their derivatives by each layer's Vs, with Vp and density following it."""
    vp_rate = (physics.vp(vs + 1e-4) - physics.vp(vs - 1e-4)) / 2e-4
    density_rate = (birch_density(physics.vp(vs + 1e-4)) - birch_density(physics.vp(vs - 1e-4))) / 2e-4
    lossy, elastic = physics.model(vs, physics.attenuation), physics.model(vs, False)
    predicted, derivatives = [], []
    for series in data:
        if series.quantity == "receiver":
            found = kernels.receiver_sensitivity(elastic, series.axis, series.slowness, series.gaussian)
        else:
            found = kernels.sensitivity(lossy, series.axis, series.quantity, spherical=physics.spherical)
        # A measured H/V has no sign.
        sign = np.sign(found.value) if series.quantity == "hv" else np.ones(series.axis.size)
        free = np.s_[:, : vs.size]
        predicted.append(sign * found.value)
        derivatives.append(
            sign[:, None] * (found.vs[free] + found.vp[free] * vp_rate + found.density[free] * density_rate)
        )
    values, matrix = np.concatenate(predicted), np.concatenate(derivatives)
    sound = np.isfinite(values) & np.isfinite(matrix).all(axis=1)
    return Linearised(
        values,
        np.where(sound, np.concatenate([series.values for series in data]) - values, 0),
        np.where(sound[:, None], matrix, 0),
        np.concatenate([series.sigmas for series in data]),
        np.concatenate([np.full(series.axis.size, series.quantity == "receiver") for series in data]),
    )


def error_covariance(column: Linearised, data: list[Series], weights: Array, penalty: Array) -> Array:
    """The covariance of a column's error: mapped noise, plus the structure that its smoothing hides.

    That structure is taken to vary as continents do: most in the sediments, and where the Moho may lie.
    """
    weighted = weights[:, None] * column.derivatives
    inverse = linalg.solve(weighted.T @ weighted + penalty, weighted.T * weights, assume_a="pos")
    hidden = np.eye(CENTRES.size) - inverse @ column.derivatives
    spread = np.interp(CENTRES, [0, 3, 7, 22, 32, 45, 60], [0.7, 0.45, 0.17, 0.17, 0.28, 0.28, 0.17])
    levels = np.log(CENTRES + 2)
    structure = np.outer(spread, spread) * np.exp(-np.abs(levels - levels[:, None]) / 0.5)
    noise = linalg.block_diag(*(series.covariance() for series in data))
    excess = max(float(np.mean((column.residuals / column.sigmas) ** 2)), 1)
    return hidden @ structure @ hidden.T + excess * inverse @ noise @ inverse.T


def steepest_gradient(vs: Array, top: float, bottom: float) -> Array:
    """The depth between two limits at which Vs rises fastest, for layers on the last axis."""
    gradient = np.diff(vs) / np.diff(CENTRES)
    depths = EDGES[1:-1]
    steepest = np.where((depths >= top) & (depths <= bottom), gradient, -np.inf).argmax(axis=-1)
    # A Moho inside a layer shares its step between that layer's two faces.
    near = np.abs(np.arange(depths.size) - steepest[..., None]) <= 1
    weights = near * (np.maximum(gradient, 0) ** 2 + 1e-12)
    return np.clip((weights * depths).sum(axis=-1) / weights.sum(axis=-1), top, bottom)
