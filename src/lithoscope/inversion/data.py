"""A site's data: checked, and brought down to the samples that carry information."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.quantities import FASTEST_WAVE, QUANTITIES, label

RECEIVER = "receiver"
# Samples this far apart, in units of 1/a, hold all that the Gaussian passes.
_SAMPLE_INTERVAL = 0.5
# Traces within this many s/km are fitted as one. Their multiples then differ by under 0.15 s.
_SLOWNESS_BIN = 0.012
_FEWEST_SAMPLES = 5


class Curve(NamedTuple):
    """One quantity against period in s, with standard deviations."""

    periods: Array
    values: Array
    sigmas: Array


class ReceiverFunction(NamedTuple):
    """A radial P receiver function, in which a unit spike has peak 1.

    Attributes
    ----------
    times : s
        After the direct P wave.
    values, sigmas
        Amplitudes, and their standard deviations: one for each or one for all.
    slowness : s/km
    gaussian
        The a of the filter exp(-ω²/4a²).
    """

    times: Array
    values: Array
    sigmas: Array
    slowness: float = 0.06
    gaussian: float = 2.5


class Flag(NamedTuple):
    """Something that the user should know about a site. ``kind`` is a few fixed words."""

    kind: str
    message: str


class SiteData(NamedTuple):
    """Curves by quantity, and receiver functions."""

    curves: dict[str, Curve]
    traces: list[ReceiverFunction]

    @property
    def kinds(self) -> list[str]:
        return [*self.curves, *[RECEIVER][: len(self.traces)]]

    @property
    def gaussians(self) -> list[float]:
        return sorted({trace.gaussian for trace in self.traces})

    def without(self, kind: str) -> "SiteData":
        curves = {name: curve for name, curve in self.curves.items() if name != kind}
        return SiteData(curves, [] if kind == RECEIVER else self.traces)

    def columns(self, kind: str) -> Array:
        """One kind's periods or times, values and σ, as three rows."""
        return np.hstack([trace[:3] for trace in self.traces]) if kind == RECEIVER else np.array(self.curves[kind])


def words(kind: str) -> str:
    """A kind of data, as a message names it."""
    return "the receiver function" if kind == RECEIVER else label(kind)


def prepare(
    curves: Mapping[str, Sequence[Any]], traces: Sequence[Sequence[Any]], window: tuple[float, float], flags: list[Flag]
) -> SiteData:
    """The data that can be used. What cannot is added to ``flags``."""
    for name in set(curves) - {*QUANTITIES, "zh"}:
        raise InputError(f"a curve is named {name!r}; it must be one of {', '.join(QUANTITIES)}, zh")
    kept: dict[str, Array] = {}
    for name in (name for name in (*QUANTITIES, "zh") if name in curves):
        periods, values, sigmas = rows = _usable(name, curves[name], flags)
        if (periods <= 0).any() or (values <= 0).any():
            raise InputError(f"{name} has a period or a value that is not positive; remove it")
        if name not in ("hv", "zh") and (values > FASTEST_WAVE).any():
            raise InputError(f"{name} reaches {values.max():g}; that looks like m/s, so divide by 1000 for km/s")
        if name == "zh":
            name, rows = "hv", np.hstack([kept.get("hv", rows[:, :0]), [periods, 1 / values, sigmas / values**2]])
        kept[name] = rows[:, np.argsort(rows[0], kind="stable")]
    sound = [_sound_trace(ReceiverFunction(*trace), window, flags) for trace in traces]
    data = SiteData(
        {name: Curve(*rows) for name, rows in kept.items() if rows.size}, _binned([trace for trace in sound if trace])
    )
    if not data.kinds:
        raise InputError("no data can be used" + (f": {flags[0].message}" if flags else "; give a curve or a trace"))
    return data


def _usable(name: str, columns: Sequence[Any], flags: list[Flag]) -> Array:
    try:
        places, values, sigmas = (np.array(column, float, ndmin=1) for column in columns)
        rows = np.array([places, values, np.broadcast_to(sigmas, values.shape)]).reshape(3, places.size)
    except (TypeError, ValueError):
        raise InputError(f"{name} needs three lists of one length: periods or times, values and sigmas") from None
    usable = np.isfinite(rows).all(axis=0) & (rows[2] > 0)
    if not usable.all():
        count = f"{np.sum(~usable)} of {usable.size} values of {name}"
        flags.append(Flag("bad errors", f"{count} were left out, being missing or having no positive sigma; give one"))
    return rows[:, usable][:, np.argsort(rows[0, usable], kind="stable")]


def _sound_trace(trace: ReceiverFunction, window: tuple[float, float], flags: list[Flag]) -> ReceiverFunction | None:
    rows = _usable("a receiver function", trace[:3], flags)
    times, values, sigmas = rows[:, (rows[0] >= window[0]) & (rows[0] <= window[1])]
    if not 0.01 <= trace.slowness <= 0.1:
        cause = f"its slowness is {trace.slowness:g}; give s/km, which is s/degree over 111.2, of 0.01 to 0.1"
    elif not 0.2 <= trace.gaussian <= 12:
        cause = f"its Gaussian is {trace.gaussian:g}; give the a of exp(-ω²/4a²), of 0.2 to 12"
    elif times.size < _FEWEST_SAMPLES:
        cause = f"it has {times.size} usable samples from {window[0]:g} to {window[1]:g} s; P must be at time 0"
    elif times[0] < 0.5 and values[times < 1 + 1.5 / trace.gaussian].sum() < 0:
        cause = "it starts negative; the radial must point away from the source, and Z up"
    elif times[0] < 0.5 and not 0.03 < values.max() < 2:
        cause = f"its peak is {values.max():.3g}, so it is in another amplitude convention; a unit spike has peak 1"
    else:
        return ReceiverFunction(times, values, sigmas, float(trace.slowness), float(trace.gaussian))
    flags.append(Flag("bad receiver function", f"a receiver function was left out: {cause}"))
    return None


def _binned(traces: list[ReceiverFunction]) -> list[ReceiverFunction]:
    bins: list[list[ReceiverFunction]] = []
    for trace in sorted(traces, key=lambda trace: (trace.gaussian, trace.slowness)):
        first = bins[-1][0] if bins else None
        if not first or first.gaussian != trace.gaussian or trace.slowness - first.slowness >= _SLOWNESS_BIN:
            bins.append([])
        bins[-1].append(trace)
    return [_stacked(members) for members in bins]


def _stacked(members: list[ReceiverFunction]) -> ReceiverFunction:
    """The weighted mean, at every few samples of the longest."""
    longest = max(members, key=lambda trace: np.ptp(trace.times))
    distinct = np.unique(longest.times)
    interval = np.ptp(distinct) / max(distinct.size - 1, 1)
    times = distinct[:: max(int(_SAMPLE_INTERVAL / longest.gaussian / max(interval, 1e-6) + 1e-6), 1)]
    values = np.array([np.interp(times, trace.times, trace.values) for trace in members])
    weights = np.array([np.interp(times, trace.times, trace.sigmas**-2, left=0, right=0) for trace in members])
    slowness = np.average([trace.slowness for trace in members], weights=weights.sum(axis=1))
    mean = np.average(values, axis=0, weights=weights)
    return ReceiverFunction(times, mean, weights.sum(axis=0) ** -0.5, float(slowness), longest.gaussian)
