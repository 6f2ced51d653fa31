"""Descent on a misfit whose every value is dear: L-BFGS or steepest descent, with a short line search."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np

from lithoscope.core.arrays import Array

_MEMORY = 8
_BACKTRACKS = 3
_SUFFICIENT_DECREASE = 1e-3


class Point(Protocol):
    """A model that has been tried. One that could not be simulated has an infinite misfit."""

    @property
    def model(self) -> Array: ...
    @property
    def misfit(self) -> float: ...
    @property
    def gradient(self) -> Array: ...


Tried = TypeVar("Tried", bound=Point)


def descend(
    evaluate: Callable[[Array, bool], Tried],
    start: Tried,
    precondition: Callable[[Array], Array],
    iterations: int,
    max_step: float,
    quasi_newton: bool,
) -> Iterator[Tried]:
    """Each better model in turn, until the iterations are done or a line search fails.

    ``evaluate(model, with_gradient)`` tries a model, and no step changes any value by more than ``max_step``.
    """
    here = start
    memory: list[tuple[Array, Array]] = []
    for iteration in range(1, iterations + 1):
        direction = -_inverse_hessian_times(here.gradient, memory, precondition)
        if not np.vdot(here.gradient, direction) < 0:
            return
        going_on = iteration < iterations
        better = _search(evaluate, here, direction, max_step, scaled=bool(memory), with_gradient=going_on)
        if better is None:
            return
        yield better
        if going_on and quasi_newton:
            moved, turned = better.model - here.model, better.gradient - here.gradient
            if np.vdot(moved, turned) > 0:
                memory = [*memory, (moved, turned)][-_MEMORY:]
        here = better


def _inverse_hessian_times(
    gradient: Array, memory: list[tuple[Array, Array]], precondition: Callable[[Array], Array]
) -> Array:
    """The two-loop recursion (Nocedal & Wright 2006, algorithm 7.4), with the preconditioner as the first guess."""
    result, shares = gradient, []
    for moved, turned in reversed(memory):
        shares.append(np.vdot(moved, result) / np.vdot(moved, turned))
        result = result - shares[-1] * turned
    result = precondition(result)
    if memory:
        moved, turned = memory[-1]
        result = result * (np.vdot(moved, turned) / np.vdot(turned, precondition(turned)))
    for (moved, turned), share in zip(memory, reversed(shares), strict=True):
        result = result + (share - np.vdot(turned, result) / np.vdot(moved, turned)) * moved
    return result


def _search(
    evaluate: Callable[[Array, bool], Tried],
    here: Tried,
    direction: Array,
    max_step: float,
    scaled: bool,
    with_gradient: bool,
) -> Tried | None:
    slope, longest = float(np.vdot(here.gradient, direction)), max_step / float(np.abs(direction).max())

    def lowest_of_parabola(length: float, misfit: float) -> float:
        curvature = (misfit - here.misfit - slope * length) / length**2
        return max(-slope / (2 * curvature), length / 10) if curvature > 0 else np.inf

    length = min(1.0, longest)
    if not scaled:
        # A sum of squares that could all be explained would have its minimum twice as far as this.
        probe = min(-here.misfit / slope, longest)
        misfit = evaluate(here.model + probe * direction, False).misfit
        length = min(lowest_of_parabola(probe, misfit), 3 * probe, longest)
    for _ in range(1 + _BACKTRACKS):
        trial = evaluate(here.model + length * direction, with_gradient)
        if trial.misfit < here.misfit + _SUFFICIENT_DECREASE * length * slope:
            return trial
        length = min(lowest_of_parabola(length, trial.misfit), length / 2)
    return None
