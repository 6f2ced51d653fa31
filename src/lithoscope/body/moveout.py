"""Receiver functions as they would be at one slowness."""

from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.layered.model import LayeredModel
from lithoscope.layered.response import surface_response

CRUST_THICKNESS, CRUST_VP, CRUST_VP_VS = 35.0, 6.3, 1.75
MANTLE_VP, MANTLE_VS = 8.04, 4.47
# A teleseismic P wave's slowness in s/km lies well inside these.
SLOWNESS_LIMITS = (0.01, 0.12)
_SLOWNESSES = np.linspace(*SLOWNESS_LIMITS, 23)
_FAR = 1000.0


def conversion_delays(slowness: ArrayLike, vp: ArrayLike, vs: ArrayLike) -> Array:
    """Seconds after P, for each km of a layer, of Ps, PpPs and PpSs + PsPs, on the first axis."""
    p_wave, s_wave = (np.sqrt(np.asarray(speed, float) ** -2 - np.square(slowness)) for speed in (vp, vs))
    return np.array([s_wave - p_wave, s_wave + p_wave, 2 * s_wave + 0 * p_wave])


def check_traces(times: ArrayLike, traces: ArrayLike, each: ArrayLike, name: str) -> tuple[Array, Array, Array]:
    """Times, traces on (trace, time), and one value called ``name`` for each trace."""
    times, traces = np.asarray(times, float), np.atleast_2d(np.asarray(traces, float))
    if traces.shape[1:] != times.shape or np.size(each) not in (1, len(traces)) or not traces.size:
        raise InputError(f"traces has shape {traces.shape}; it needs a row for each {name} and a column for each time")
    values = np.broadcast_to(np.asarray(each, float), len(traces))
    if not (np.isfinite(traces).all() and np.isfinite(values).all() and (np.diff(times) > 0).all()):
        raise InputError(f"traces and {name} must be finite, and times must ascend")
    if name == "slowness" and not ((values >= SLOWNESS_LIMITS[0]) & (values <= SLOWNESS_LIMITS[1])).all():
        raise InputError("slowness must be 0.01 to 0.12 s/km; divide s/degree by 111.195")
    return times, traces, values


def move_out(
    times: ArrayLike,
    traces: ArrayLike,
    slowness: ArrayLike,
    reference: float = 0.06,
    phases: Literal["all", "Ps", "PpPs", "PpSs"] = "all",
    thickness: float = CRUST_THICKNESS,
    vp_vs: float = CRUST_VP_VS,
    amplitude: bool = True,
) -> Array:
    """Correct the times and amplitudes of receiver functions to one slowness.

    Parameters
    ----------
    times : s after P
    traces
        On (trace, time).
    slowness, reference : s/km
        Each trace's, and the one to correct to.
    phases
        One phase, whose moveout is given to the whole trace; or ``all``, which pins the Moho's Ps, PpPs and
        PpSs each to its own time and stretches the trace between them (Chen & Niu 2013).
    thickness, vp_vs
        The crust, in km, which says when those phases come.
    amplitude
        Also scale each phase as it scales with slowness under a plain crust.

    Examples
    --------
    >>> times = np.arange(0, 30, 0.01)
    >>> moved = move_out(times, np.exp(-6 * (times - 4.5) ** 2), 0.08, reference=0.04)
    >>> float(times[moved.argmax()].round(1))
    4.2
    """
    times, traces, slowness = check_traces(times, traces, slowness, "slowness")
    check_traces(times, traces, reference, "slowness")
    if phases not in ("all", "Ps", "PpPs", "PpSs"):
        raise InputError(f"phases is {phases!r}; it must be all, Ps, PpPs or PpSs")
    used = [0, 1, 2] if phases == "all" else [("Ps", "PpPs", "PpSs").index(phases)]

    def pins(value: float) -> Array:
        crust = thickness * conversion_delays(value, CRUST_VP, CRUST_VP / vp_vs)[used]
        below = conversion_delays(value, MANTLE_VP, MANTLE_VS)[used[-1]]
        return np.concatenate([[-_FAR, 0], crust, [crust[-1] + _FAR * below]])

    target = pins(reference)
    moved = np.empty_like(traces)
    for row, trace, value in zip(moved, traces, slowness, strict=True):
        row[:] = np.interp(np.interp(times, target, pins(value)), times, trace)
        if amplitude:
            gains = np.clip(_amplitudes(reference) / _amplitudes(value), 0.4, 2.5)
            row *= np.interp(times, target[1:-1], gains[[0, *(1 + index for index in used)]])
    return moved


def _amplitudes(slowness: float) -> Array:
    return np.array([np.interp(slowness, _SLOWNESSES, column) for column in _amplitude_table().T])


@cache
def _amplitude_table() -> Array:
    """The size of P, Ps, PpPs and PpSs under one layer. The multiples have nodes, so they are given a floor."""
    vs = CRUST_VP / CRUST_VP_VS
    model = LayeredModel([CRUST_THICKNESS, 0], [CRUST_VP, MANTLE_VP], [vs, MANTLE_VS], [2.8, 3.3])
    frequencies = np.arange(0.5, 300) / 200
    bell = np.exp(-((np.pi * frequencies / 1.5) ** 2))
    rows = []
    for slowness in _SLOWNESSES:
        radial, up = surface_response(model, frequencies, slowness)
        arrivals = np.append(0, CRUST_THICKNESS * conversion_delays(slowness, CRUST_VP, vs))
        rows.append((np.exp(2j * np.pi * np.outer(arrivals, frequencies)) @ (bell * radial / up)).real / bell.sum())
    return np.maximum(np.array(rows) * [1, 1, 1, -1], 0.01)
