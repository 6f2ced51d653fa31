"""Harmonic stripping: a station's receiver functions as a function of back azimuth (Shen et al. 2013)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.body.moveout import check_traces
from lithoscope.body.rotation import signed_angle
from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError

_CIRCLE = np.arange(0.5, 360)
# An order is fitted if its worst-known mix of terms is known at least this well, where even coverage gives 0.5.
_LEAST_EIGENVALUE = 0.01
# The whole circle is averaged unless that makes the error this many times a plain mean's.
_MOST_INFLATION = 1.5
_NEARBY = 20.0
# A few traces say little of their own scatter. The usual one is counted as this many more traces' worth.
_USUAL_SCATTER, _PRIOR_TRACES = 0.04, 2


class Harmonics(NamedTuple):
    """The fit A0 + A1 sin(θ + θ1) + A2 sin(2θ + θ2) at each time, and its average over back azimuth θ.

    An order that the back azimuths cannot resolve is NaN. ``averaged`` marks the whole degrees that went into
    ``average``, whose standard error is ``sigma``. ``residual`` is the RMS that the fit leaves.
    """

    average: Array
    sigma: Array
    residual: Array
    a0: Array
    a1: Array
    theta1: Array
    a2: Array
    theta2: Array
    averaged: Array


def strip_harmonics(
    traces: ArrayLike, back_azimuth: ArrayLike, between: tuple[float, float] | None = None, order: int = 2
) -> Harmonics:
    """Fit harmonics of back azimuth to receiver functions, and average the fit where there are events.

    Parameters
    ----------
    traces
        On (trace, time), moved out to one slowness.
    back_azimuth : degrees
    between : degrees
        The back azimuths to average over, clockwise from the first. By default the whole circle, which gives A0,
        if the events surround the station; else the directions that are well sampled.
    order
        The highest harmonic, 0 to 2. It is lowered until the back azimuths resolve it.

    Returns
    -------
    Harmonics
        With ``average`` and its ``sigma``, and ``a0``, ``a1``, ``theta1``, ``a2`` and ``theta2`` (in degrees) of
        A0 + A1 sin(θ + θ1) + A2 sin(2θ + θ2).

    Examples
    --------
    >>> back_azimuth = np.arange(0, 360, 30)
    >>> fit = strip_harmonics(0.3 + 0.1 * np.sin(np.radians(back_azimuth + 40))[:, None], back_azimuth)
    >>> fit.a0.round(3), fit.a1.round(3), fit.theta1.round(1)
    (array([0.3]), array([0.1]), array([40.]))
    """
    _, traces, back_azimuth = check_traces(np.arange(np.shape(traces)[-1]), traces, back_azimuth, "back_azimuth")
    if order not in (0, 1, 2):
        raise InputError(f"order is {order!r}; it must be 0, 1 or 2")
    count = len(traces)
    while order and not _resolves(_design(back_azimuth, order)):
        order -= 1
    design = _design(back_azimuth, order)
    solver = np.linalg.pinv(design)
    if between is not None:
        averaged = (_CIRCLE - between[0]) % 360 <= ((between[1] - between[0]) % 360 or 360)
    elif order and np.linalg.norm(solver[0]) * np.sqrt(count) < _MOST_INFLATION:
        averaged = np.ones(_CIRCLE.size, bool)
    else:
        nearby = np.sum(np.abs(signed_angle(_CIRCLE[:, None] - back_azimuth)) <= _NEARBY, axis=1)
        averaged = nearby >= min(max(count / 20, 1), nearby.max())
    weights = _design(_CIRCLE[averaged], order).mean(axis=0) @ solver
    terms = np.full((5, traces.shape[1]), np.nan)
    terms[: len(solver)] = solver @ traces
    squares = np.sum((traces - design @ terms[: len(solver)]) ** 2, axis=0)
    variance = (squares + _PRIOR_TRACES * _USUAL_SCATTER**2) / (count - len(solver) + _PRIOR_TRACES)
    sizes, phases = np.hypot(terms[1::2], terms[2::2]), np.degrees(np.arctan2(terms[1::2], terms[2::2])) % 360
    sigma, residual = np.sqrt(variance) * np.linalg.norm(weights), np.sqrt(squares / count)
    return Harmonics(weights @ traces, sigma, residual, terms[0], sizes[0], phases[0], sizes[1], phases[1], averaged)


def _design(back_azimuth: Array, order: int) -> Array:
    angle = np.radians(back_azimuth)
    return np.column_stack([angle**0, *(wave(n * angle) for n in range(1, order + 1) for wave in (np.cos, np.sin))])


def _resolves(design: Array) -> bool:
    count, terms = design.shape
    return count >= 2 * terms and bool(np.linalg.eigvalsh(design.T @ design / count)[0] > _LEAST_EIGENVALUE)
