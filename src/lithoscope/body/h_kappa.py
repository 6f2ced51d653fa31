"""Crustal thickness and Vp/Vs by H-κ stacking (Zhu & Kanamori 2000), with bootstrap errors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter

from lithoscope.body.moveout import CRUST_VP, check_traces, conversion_delays
from lithoscope.body.selection import measure_ringing
from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError

FEWEST_TRACES = 5
_STEPS = (0.2, 0.01)
_RESAMPLES = 200
_SIGNS = np.array([1, 1, -1])
# Beyond these, in km and in Vp/Vs, an answer is too loose to quote, and another maximum is a different answer.
_LOOSE = (3.0, 0.1)
_RIVAL = 0.9


class HKappa(NamedTuple):
    """The best crust, in km, with bootstrap errors. ``doubt`` is empty, or says why not to believe it.

    ``stack`` is on (``ratios``, ``thicknesses``).
    """

    thickness: float
    thickness_sigma: float
    vp_vs: float
    vp_vs_sigma: float
    doubt: str
    thicknesses: Array
    ratios: Array
    stack: Array


def h_kappa(
    times: ArrayLike,
    traces: ArrayLike,
    slowness: ArrayLike,
    vp: float = CRUST_VP,
    thickness: tuple[float, float] = (15.0, 75.0),
    vp_vs: tuple[float, float] = (1.55, 2.05),
    weights: tuple[float, float, float] = (0.5, 0.3, 0.2),
    seed: int = 0,
) -> HKappa:
    """The one-layer crust whose Ps, PpPs and PpSs best match radial receiver functions.

    Parameters
    ----------
    times : s after P
    traces
        On (trace, time), not moved out.
    slowness : s/km
    vp : km/s
        The crust's mean. The errors leave out its own: 0.1 km/s more adds about 1.8 % to the thickness.
    thickness, vp_vs
        The ranges to search, the first in km.
    weights
        Those of Ps, PpPs and PpSs.

    Returns
    -------
    HKappa
        With ``thickness``, ``vp_vs``, the ``_sigma`` of each, and ``doubt``, which is empty if they can be believed.

    Examples
    --------
    >>> times = np.arange(-5, 40, 0.1)
    >>> pulses = {0: 0.45, 3.73: 0.15, 12.55: 0.1, 16.27: -0.1}
    >>> trace = sum(size * np.exp(-6 * (times - time) ** 2) for time, size in pulses.items())
    >>> crust = h_kappa(times, [trace] * 5, 0.06)
    >>> round(crust.thickness), round(crust.vp_vs, 1), crust.doubt
    (30, 1.7, '')
    """
    times, traces, slowness = check_traces(times, traces, slowness, "slowness")
    if not (0 < thickness[0] < thickness[1] and 1 < vp_vs[0] < vp_vs[1] and 0 < vp * slowness.max() < 1):
        raise InputError("thickness and vp_vs must ascend from above 0 and 1, and vp must be under 1/slowness")
    thicknesses, ratios = (
        np.linspace(*ends, max(round((ends[1] - ends[0]) / step), 2) + 1)
        for ends, step in zip((thickness, vp_vs), _STEPS, strict=True)
    )
    delays = conversion_delays(slowness[:, None], vp, vp / ratios)
    each = np.empty((len(traces), ratios.size, thicknesses.size), np.float32)
    for index, trace in enumerate(traces):
        values = np.interp(delays[:, index, :, None] * thicknesses, times, trace, right=0)
        each[index] = np.tensordot(_SIGNS * weights, values, 1)
    stack = each.mean(axis=0)
    row, column = np.unravel_index(stack.argmax(), stack.shape)

    draws = np.random.default_rng(seed).multinomial(len(traces), np.full(len(traces), 1 / len(traces)), _RESAMPLES)
    best = (draws.astype(np.float32) @ each.reshape(len(traces), -1)).argmax(axis=1)
    rows, columns = np.unravel_index(best, stack.shape)
    # A grid's step is itself an error, of the step over √12.
    sigmas = np.hypot([thicknesses[columns].std(), ratios[rows].std()], np.array(_STEPS) / np.sqrt(12))

    arrivals = delays[:, :, row].T * thicknesses[column]
    phases = _SIGNS * np.array(
        [np.interp(at, times, trace, right=0) for at, trace in zip(arrivals, traces, strict=True)]
    )
    apart = (np.abs(thicknesses - thicknesses[column]) > 2 * _LOOSE[0]) & (stack == maximum_filter(stack, 5))
    ringing = measure_ringing(times, traces.mean(axis=0))
    seen = phases.mean(axis=0) > 2 * phases.std(axis=0) / np.sqrt(max(len(traces) - 1, 1))
    doubts = {
        "sediment rings in the traces": ringing.rings,
        f"there are under {FEWEST_TRACES} traces": len(traces) < FEWEST_TRACES,
        "the traces end before its multiples": arrivals[:, 1].max() > times[-1],
        "the maximum is at the edge of the search": row in (0, ratios.size - 1) or column in (0, thicknesses.size - 1),
        "the bootstrap scatters": bool((sigmas > _LOOSE).any()),
        "another maximum is nearly as high": bool((stack[apart] > _RIVAL * stack.max()).any()),
        "Ps or its multiples do not stand out of the noise": not (seen[0] and seen[1:].any()),
    }
    doubt = ", and ".join([reason for reason, holds in doubts.items() if holds][:2])
    answer = float(thicknesses[column]), float(sigmas[0]), float(ratios[row]), float(sigmas[1])
    return HKappa(*answer, doubt, thicknesses, ratios, stack)
