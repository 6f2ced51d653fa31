"""Helmholtz tomography (Lin and Ritzwoller 2011; Kang et al. 2016): 1/c² = |∇τ|² - ∇²A / (A ω²)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.grid import Grid, typical_separation
from lithoscope.tomography.cycles import Arrival, array_slowness, mend_cycles
from lithoscope.tomography.fronts import REACH, Front, average_fronts
from lithoscope.tomography.mesh import coordinates
from lithoscope.tomography.splines import FEWEST_STATIONS, Places, Spline, outliers, spans_an_area, surrounded

_LEAST_AGREEMENT = 0.5
_HARMLESS_LOG_AMPLITUDE = 0.25
# Sensors are calibrated no better than this.
_GAIN_ERROR = 0.01
_MOST_ROUNDS = 8
_MOST_EVENTS_NEEDED = 50
TOO_FEW = f"under {FEWEST_STATIONS} stations are left, or they lie on a line"
INCOHERENT = "its phase shows no wavefront across the array"
CURVED_TIME = "its phase time fails the test of curvature"
CURVED_AMPLITUDE = "its amplitude fails the test of curvature"

# Told the number of an event, those of its stations that are left out, and why.
Refusal = Callable[[int, Array, str], None]


@dataclass(frozen=True)
class HelmholtzOptions:
    """As the settings of the same names."""

    min_events: int | None = None
    max_time_curvature: float = 0.005
    max_amplitude_curvature: float = 1.0
    amplitude_term: bool = True
    anisotropy: bool = True


def helmholtz_map(
    grid: Grid, arrivals: Sequence[Arrival], period: float, options: HelmholtzOptions, refuse: Refusal
) -> dict[str, Array]:
    """Fields on the grid's nodes. ``correction`` is the velocity less what the phase times alone would give."""
    usable = {}
    for event, arrival in enumerate(arrivals):
        if spans_an_area(arrival.stations.points):
            usable[event] = arrival
        else:
            refuse(event, np.arange(arrival.times.size), TOO_FEW)
    if not usable:
        raise InputError(f"for every event, {TOO_FEW}")
    stations = np.unique(np.vstack([arrival.stations.points for arrival in usable.values()]), axis=0)
    separation = typical_separation(*coordinates(stations))
    slowness, nodes = array_slowness(list(usable.values()), period), Places.at(*grid.nodes())
    pairs = []
    for event, arrival in usable.items():
        reasons = np.full(arrival.times.size, "", object)
        pairs.append(_fronts(nodes, arrival, period, slowness, separation, options, reasons))
        for reason in sorted(set(reasons) - {""}):
            refuse(event, np.flatnonzero(reasons == reason), reason)
    found = [pair for pair in pairs if pair and pair[0].nodes.size]
    if not found:
        raise InputError("no event gives a sound wavefront around any node")
    most = np.bincount(np.concatenate([pair[0].nodes for pair in found])).max()
    fewest = options.min_events or min(int(np.ceil(most / 4)), _MOST_EVENTS_NEEDED)
    eikonal, helmholtz = (
        average_fronts(fronts, grid, stations, separation, fewest, options.anisotropy)
        for fronts in zip(*found, strict=True)
    )
    fields = helmholtz if options.amplitude_term else eikonal
    if np.isnan(fields["velocity"]).all():
        raise InputError(f"no node has {fewest} events, and the most is {most}; lower maps.min_events")
    fields["resolution"] = np.maximum(fields["resolution"], period / slowness / 2)
    return fields | {"correction": helmholtz["velocity"] - eikonal["velocity"]}


def _fronts(
    nodes: Places,
    arrival: Arrival,
    period: float,
    slowness: float,
    separation: float,
    options: HelmholtzOptions,
    reasons: Array,
) -> tuple[Front, Front] | None:
    """An event's front without and with the amplitude term. ``reasons`` is filled in for stations left out."""
    times, agreement = mend_cycles(arrival, period, slowness)
    if agreement < _LEAST_AGREEMENT:
        reasons[:] = INCOHERENT
        return None
    delays, logs, omega = times - slowness * arrival.distances, np.log(arrival.amplitudes), 2 * np.pi / period
    largest_term = options.max_amplitude_curvature * slowness**2

    def local(places: Places, distances: Array) -> tuple[Array, Array, Array]:
        """The gradient and the curvature of the delay, and ∇²A / (A ω²)."""
        slope, curvature = spline.derivatives(amplitude, places, distances)
        return *spline.derivatives(delay, places, distances), (curvature + np.abs(slope) ** 2) / omega**2

    for attempt in range(_MOST_ROUNDS):
        kept = np.flatnonzero(reasons == "")
        stations = arrival.stations.only(kept)
        if not spans_an_area(stations.points):
            reasons[kept] = TOO_FEW
            return None
        spline = Spline(stations.points)
        delay, amplitude = spline.fit(delays[kept]), spline.fit(logs[kept], _GAIN_ERROR)
        _, curvature, term = local(stations, cdist(stations.points, stations.points))
        # A smooth surface passes by a lone bad value, which then shows in its miss and not in the curvature.
        late = outliers(delay.misses, period / 8) | _worst(curvature, options.max_time_curvature)
        loud = outliers(amplitude.misses, _HARMLESS_LOG_AMPLITUDE) | _worst(term, largest_term)
        if attempt == _MOST_ROUNDS - 1 or not (late | loud).any():
            break
        reasons[kept[loud]], reasons[kept[late]] = CURVED_AMPLITUDE, CURVED_TIME

    inside, distances = surrounded(nodes, stations.points, REACH * separation)
    here = nodes.only(inside)
    gradient, curvature, term = local(here, distances)
    gradient += slowness * here.away_from(arrival.source)
    squared = np.abs(gradient) ** 2 - term
    sound = (np.abs(curvature) <= options.max_time_curvature) & (np.abs(term) <= largest_term)
    sound &= squared > (slowness / 2) ** 2
    return (
        Front(inside[sound], np.abs(gradient[sound]), gradient[sound]),
        Front(inside[sound], np.sqrt(squared[sound]), gradient[sound]),
    )


def _worst(values: Array, limit: float) -> Array:
    return np.abs(values) > max(limit, 0.7 * np.abs(values).max())
