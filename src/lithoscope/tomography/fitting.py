"""Fitting travel times: outliers, the noise, the Earth's heterogeneity and the smoothing all come from the data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.lanes import WIDTH
from lithoscope.core.stretches import robust_spread
from lithoscope.tomography.penalties import Penalty, field_precision, joined
from lithoscope.tomography.rays import SECTORS, Rays
from lithoscope.tomography.solver import Solver

# What few paths cannot tell, experience does, to within this standard deviation of the logarithm.
_LOG_SPREAD = 0.5
_USUAL_ANISOTROPY = 0.005
_HUBER = 2.0
_OUTLIER_SIGMAS = 4.0
_FEWEST_FOR_REJECTION = 10
# The most that the errors of one station's paths are taken to correlate. What a smooth map misses looks like shared
# error too, so with no limit the map of a small array would smooth itself away.
_MOST_CORRELATION = 0.02
_MOST_ROUNDS = 12
_TRIALS = 2.0 ** np.arange(-1, 2.1, 0.5)


class Expected(NamedTuple):
    """What is usual: relative heterogeneity and its reach in km, and noise and a harmless residual in s."""

    heterogeneity: float
    reach: float
    noise: float
    harmless: float


class Solution(NamedTuple):
    """The unknowns, each path's residual in s, and the degrees of freedom of each block of unknowns."""

    change: Array
    residual: Array
    freedom: Array


class Fit:
    """Travel times, and the weights and penalties under which they are fitted.

    The unknowns are fractional changes of the median slowness. They are held times that slowness, in s/km, so
    that the ray matrix serves every period as it is.
    """

    def __init__(self, rays: Rays, times: Array, weights: Array, expected: Expected, limit: float | None) -> None:
        self.rays, self.expected, self._limit = rays, expected, limit
        self.slowness = float(np.median(times / rays.distances))
        self.delays = times - self.slowness * rays.distances
        self.stated, self.kept = weights, np.ones(times.size, bool)
        self.noise, self.redundancy = expected.noise, 1.0
        self.amplitudes = np.array([expected.heterogeneity, _USUAL_ANISOTROPY])[: len(rays.blocks)]
        self.precisions = [field_precision(rays.mesh, expected.reach)]
        if rays.azimuthal_mesh:
            each = field_precision(rays.azimuthal_mesh, max(3 * rays.separation, expected.reach))
            self.precisions.append(sparse.block_diag([each, each], format="csr"))
        self._signs = np.random.default_rng(0).choice([-1.0, 1.0], (times.size, WIDTH - 1))
        self._last: Array | None = None
        # Until there is a map, a path is judged only against a uniform Earth, and leniently.
        scatter = np.abs(self.delays) / np.hypot(expected.heterogeneity * times, expected.noise)
        self.solver = Solver(rays.matrix, weights * _huber(scatter))

    @property
    def variance(self) -> float:
        """The variance in s² of independent errors that would mislead as much as the real ones do."""
        return self.redundancy * self.noise**2

    @property
    def weight(self) -> float:
        """The weight of the isotropic field's precision in the posterior."""
        return float(self.variance / self.amplitudes[0] ** 2)

    def penalty(self, isotropic: Penalty | None = None) -> Penalty:
        """The prior's penalty on all unknowns, or that with another on the isotropic ones."""
        weights = self.variance / (self.slowness * self.amplitudes) ** 2
        parts = [Penalty(weight * precision) for weight, precision in zip(weights, self.precisions, strict=True)]
        if isotropic:
            scale = self.slowness**-2
            product = (lambda fields: scale * isotropic.times(fields)) if isotropic.product else None
            parts[0] = Penalty(scale * isotropic.matrix, product)
        return joined(parts)

    def solve(self, isotropic: Penalty | None = None, tolerance: float = 1e-3) -> Solution:
        solver = self.solver
        solver.penalise(self.penalty(isotropic))
        # The spare lanes fit random signs, which gives the trace of the resolution matrix (Hutchinson 1989).
        signs = self._signs / np.sqrt(np.maximum(solver.weights, 1e-30))[:, None]
        right = solver.back_project(np.column_stack([self.delays, signs]))
        self._last = solver.solve(right, self._last, tolerance)
        change = self._last[:, 0]
        resolved = solver.resolved() if solver.direct else np.mean(right[:, 1:] * self._last[:, 1:], axis=1)
        freedom = np.array([max(resolved[block].sum(), 0) for block in self.rays.blocks])
        return Solution(change / self.slowness, self.delays - self.rays.matrix @ change, freedom)

    def learn(self) -> Solution:
        """Reweigh the paths, and move the noise and the amplitudes to their most probable values (MacKay 1992)."""
        usual = self.amplitudes.copy()
        for attempt in range(_MOST_ROUNDS):
            solution = self.solve(tolerance=3e-3)
            before = np.r_[np.sqrt(self.variance), self.amplitudes], self.kept
            misfit = self.solver.weights @ solution.residual**2
            self.noise = _likeliest_scale(misfit, self.kept.sum() - solution.freedom.sum(), self.expected.noise)
            self.redundancy = self._redundancy(solution)
            for index, (block, precision) in enumerate(zip(self.rays.blocks, self.precisions, strict=True)):
                size = solution.change[block] @ precision @ solution.change[block]
                self.amplitudes[index] = _likeliest_scale(size, solution.freedom[index], usual[index])
            self.reweigh(solution, reject=attempt > 0)
            moved = np.abs(np.log(np.r_[np.sqrt(self.variance), self.amplitudes] / before[0])).max()
            if attempt > 1 and moved < 0.05 and np.mean(self.kept != before[1]) < 0.002:
                break
        return solution

    def reweigh(self, solution: Solution, reject: bool = True) -> None:
        """Judge each path by how well the others predict it: a path that alone sees a basin is no outlier."""
        solver, count = self.solver, self.delays.size
        spread = solver.spreads() if solver.direct else solution.freedom.sum() / solver.weights.sum()
        free = np.maximum(1 - solver.weights * spread, 1e-6)
        sizes = np.abs(solution.residual / free) / np.sqrt(1 / self.stated + spread / free)
        scale = robust_spread(sizes)
        # The median of a few residuals is no scale to trust, and nor is that of data with no noise.
        scale = max(scale, self.noise * min(1, 100 / count), self.expected.harmless / _OUTLIER_SIGMAS)
        if reject and self._limit is not None:
            self.kept = np.abs(solution.residual) <= self._limit
            if not self.kept.any():
                raise InputError(f"every path misses the map by over {self._limit:g} s; raise maps.max_residual")
        elif reject and count >= _FEWEST_FOR_REJECTION:
            self.kept = sizes <= _OUTLIER_SIGMAS * scale
        solver.reweigh(self.stated * self.kept * _huber(sizes / scale))

    def cross_validate(self, penalty_of: Callable[[float], Penalty], first: float) -> tuple[float, Array]:
        """The smoothing that best predicts paths left out, and the trials on (trial, smoothing and error in s).

        The error is that of generalised cross-validation (Craven and Wahba 1979). Where it is flat, as it is with
        few paths, the smoothing stays near the ``first`` guess.
        """
        count, weights = self.kept.sum() / self.redundancy, self.solver.weights
        trials = []
        for factor in _TRIALS:
            solution = self.solve(penalty_of(first * factor), tolerance=2e-3)
            free = max(1 - solution.freedom.sum() / self.kept.sum(), 1e-3) ** self.redundancy
            trials.append([first * factor, np.sqrt(weights @ solution.residual**2 / weights.sum()) / free + 1e-12])
        table = np.array(trials)
        surprise = np.log(_TRIALS) ** 2 * 2 / _LOG_SPREAD**2
        return float(table[np.argmin(count * np.log(table[:, 1]) + surprise), 0]), table

    def _redundancy(self, solution: Solution) -> float:
        """How many paths are worth one independent path: the design effect of Kish (1965), over bundles of paths.

        Paths that leave a station side by side share its clock, its site and the bending of their rays. Taken as
        independent, thousands of them would have the map fit those too.
        """
        assert self._last is not None
        roots = np.sqrt(self.solver.weights)[:, None]
        # A fit takes some of what paths share. The residuals of the random signs tell how much.
        independent = self._signs * (roots > 0) - roots * (self.rays.matrix @ self._last[:, 1:])
        residuals = np.column_stack([roots[:, 0] * solution.residual, independent])
        ratios = []
        for groups in (self.rays.bundles, self.rays.bundles // SECTORS):
            sums = np.array([np.bincount(groups.ravel(), np.repeat(residual, 2)) for residual in residuals.T])
            shared = np.sum(sums**2, axis=1) / (np.sum(residuals**2, axis=0) + 1e-30)
            chance = 1 + 2 * np.sqrt(2 / max(int(np.count_nonzero(sums[0])), 1))
            ratios.append(shared[0] / (shared[1:].mean() * chance + 1e-30))
        # A path has two ends.
        most = 1 + _MOST_CORRELATION * 2 * self.kept.sum() / max(int(sums.any(axis=0).sum()), 1)
        return max(float(min(1 + 2 * (max(ratios) - 1), most)), 1.0)


def _huber(sizes: Array) -> Array:
    return _HUBER / np.maximum(sizes, _HUBER)


def _likeliest_scale(squares: float, freedom: float, usual: float) -> float:
    """The standard deviation behind a sum of squares, under a log-normal prior."""
    logs = np.linspace(-3.5, 3.5, 701)
    costs = max(freedom, 0) * logs + squares / (2 * usual**2) * np.exp(-2 * logs) + logs**2 / (2 * _LOG_SPREAD**2)
    return float(usual * np.exp(logs[costs.argmin()]))
