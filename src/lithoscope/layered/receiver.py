"""Synthetic radial P receiver functions."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.layered.medium import THICKNESS, VS
from lithoscope.layered.model import LayeredModel, many_models
from lithoscope.layered.synthesis import BANDWIDTH, Plan, damped_plan, is_causal, solve_receiver, transform_plan

_MOST_FREQUENCIES = 2**18
_SETTLED = 1e-4
# On the sea floor the vertical motion vanishes at the water's resonances, so that some damping must stay.
_DAMPING_AT_SEA = 1e-3


def receiver_function(
    model: LayeredModel | Sequence[LayeredModel], times: ArrayLike, slowness: float = 0.06, gaussian: float = 2.5
) -> Array:
    """The radial P receiver function of flat layers, with all multiples and no wrap-around.

    It is the spectrum of radial motion (away from the source) over that of upward motion, with no water level.

    Parameters
    ----------
    model
        The layers, with or without Q. Under water, the sensor is on the sea floor. A list gives a row for each.
    times : s
        After the direct P wave, in any order and at any spacing. The result has the same shape.
    slowness : s/km
        The ray parameter. Divide s/degree by 111.19.
    gaussian : 1/s
        a in the filter exp(-ω²/4a²). A spike of size A becomes A exp(-a²t²).

    Examples
    --------
    >>> crust = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.35])
    >>> receiver_function(crust, [0, 2, 4.35]).round(2) + 0
    array([0.47, 0.  , 0.14])
    """
    times = checked_times(times, gaussian)
    if isinstance(model, LayeredModel):
        return synthesise(model, times.flatten(), slowness, gaussian)[0].reshape(times.shape)
    rows = [synthesise(each, times.flatten(), slowness, gaussian)[0] for each in many_models(model)]
    return np.array(rows).reshape(len(rows), *times.shape)


def checked_times(times: ArrayLike, gaussian: float) -> Array:
    """The times as an array, if they and the Gaussian can be used."""
    if np.asarray(gaussian).ndim or not 0 < gaussian < math.inf:
        raise InputError(f"gaussian is {gaussian}; it must be one positive number, such as 2.5")
    try:
        times = np.asarray(times, dtype=float)
    except (TypeError, ValueError):
        raise InputError("times must be numbers, in s") from None
    reach = abs(times).max(initial=0.0)
    if not reach < math.inf:
        place = int(np.isfinite(times).argmin())
        raise InputError(f"time {place + 1} is {times.flat[place]:g}; times must be finite")
    if reach * gaussian > _MOST_FREQUENCIES / 4:
        raise InputError(f"times reach {reach:g} s, too far for a gaussian of {gaussian:g}; give them in s after P")
    return times


def synthesise(model: LayeredModel, times: Array, slowness: float, gaussian: float) -> tuple[Array, Plan]:
    """The receiver function, and the plan that proved long enough for it."""
    if np.asarray(slowness).ndim or not 0 <= slowness < math.inf:
        raise InputError(f"slowness is {slowness}; it must be one number, in s/km, and not negative")
    fastest = model.vp.argmax()
    if slowness * model.vp[fastest] >= 1:
        raise InputError(
            f"layer {fastest + 1}: no P wave travels at slowness {slowness:g} where vp is {model.vp[fastest]:g}; "
            f"give under {1 / model.vp[fastest]:.4f} s/km, and divide s/degree by 111.19"
        )
    layers, lossy = model._layers, model.qs is not None or model.qp is not None
    slowness, gaussian, result = float(slowness), float(gaussian), np.empty(times.size)
    if is_causal(layers, slowness, lossy, gaussian):
        plan = damped_plan(times, gaussian, lossy)
        solve_receiver(layers, slowness, lossy, plan, result)
        return result, plan

    # The ratio rings before time zero too, which damping would turn into growth. Lengthen a plain transform.
    solid = layers[layers[:, VS] > 0]
    period = 4 * (abs(times).max(initial=0.0) + 5 / gaussian + np.sum(solid[:, THICKNESS] / solid[:, VS]))
    damping = 0.0 if len(solid) == len(layers) else min(_DAMPING_AT_SEA, 1 / period)
    previous = np.full(times.size, np.inf)
    while True:
        plan = transform_plan(times, gaussian, period, damping, lossy)
        solve_receiver(layers, slowness, lossy, plan, result)
        change = abs(result - previous).max(initial=0.0)
        # Not a whole factor, or the arrivals that wrap in both transforms would hide in their difference.
        previous, period = result.copy(), 2.3 * period
        if change < _SETTLED or BANDWIDTH * gaussian * period > 2 * np.pi * _MOST_FREQUENCIES:
            break
    if change > 10 * _SETTLED:
        message = (
            f"the vertical motion almost vanishes at one frequency, and its ringing leaves errors up to {change:.1g}"
        )
        warnings.warn(f"receiver function: {message}; give the slow layers a Q, or lower the gaussian", stacklevel=3)
    return result, plan
