"""A station's H/V from many earthquakes: gain faults, averages, and agreement with noise."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.stretches import cheapest_stretches, robust_spread

# Beyond this period in s, H/V is near 0.85 on nearly any crust, to within about this share.
LONG_PERIOD = 35.0
_USUAL_HV, _USUAL_RANGE = 0.85, 0.15
# A few events say little of their own scatter. The usual share is counted as this many more events' worth.
_USUAL_SCATTER, _PRIOR_EVENTS = 0.07, 2
_COST_OF_CHANGE, _FEWEST_IN_STRETCH = 10.0, 3


class GainStretch(NamedTuple):
    """Some events, a slice of all, whose H/V is ``factor`` times that of the stretch that is believed."""

    events: slice
    factor: float
    faulty: bool


def event_levels(values: Array) -> Array:
    """The logarithm of each event's H/V over the station's median curve. ``values`` is (event, period), with NaN."""
    logarithms = np.ma.masked_invalid(np.log(values))
    levels = np.ma.zeros(len(values))
    # Events on the two sides of a step may cover different periods, so the curve and the levels are found in turn.
    for _ in range(3):
        curve = np.ma.median(logarithms - levels[:, None], axis=0)
        levels = np.ma.median(logarithms - curve, axis=1)
    return levels.filled(np.nan)


def gain_stretches(values: Array, periods: Array, smallest_step: float) -> list[GainStretch]:
    """Stretches between steps in H/V of ``smallest_step`` or more, for events in order of time that each have a value.

    The Earth does not change, so such a step is one in a channel's gain. The stretch to believe is chosen by how
    usual its long-period H/V is, then by its length, and then by being the first.
    """
    levels = event_levels(values)
    spread = max(robust_spread(np.diff(levels)) / np.sqrt(2), 0.02) if levels.size > 1 else 1.0
    states = np.linspace(levels.min(), levels.max(), 200)
    # Student's t with three degrees of freedom, capped so that no two outliers make a stretch.
    costs = np.minimum(2 * np.log1p(((levels[:, None] - states) / spread) ** 2 / 3), 0.45 * _COST_OF_CHANGE)
    edges = [span.start for span, _ in cheapest_stretches(costs, _COST_OF_CHANGE)] + [levels.size]
    least = np.log1p(smallest_step)
    while True:
        spans = [slice(*pair) for pair in pairwise(edges)]
        medians, counts = np.array([np.median(levels[span]) for span in spans]), np.diff(edges)
        errors = 1.25 * spread * np.sqrt(1 / counts[1:] + 1 / counts[:-1])
        strength = np.abs(np.diff(medians)) / np.maximum(least, 4 * errors)
        strength[np.minimum(counts[1:], counts[:-1]) < _FEWEST_IN_STRETCH] = 0
        if not strength.size or strength.min() >= 1:
            break
        del edges[1 + int(strength.argmin())]

    scores = 2 * np.log(counts) + (np.arange(counts.size) == 0)
    long_period = (np.log(values) - levels[:, None])[:, periods >= LONG_PERIOD]
    if np.isfinite(long_period).any():
        scores -= ((np.nanmedian(long_period) + medians - np.log(_USUAL_HV)) / _USUAL_RANGE) ** 2 / 2
    offsets = medians - medians[scores.argmax()]
    return [
        GainStretch(span, float(np.exp(offset)), bool(abs(offset) >= least))
        for span, offset in zip(spans, offsets, strict=True)
    ]


def expected_scatter(snr: Array | float) -> Array:
    """The share by which one event's H/V errs: by waves off the great circle, and by noise on both components."""
    return np.hypot(_USUAL_SCATTER, np.sqrt(2) / np.asarray(snr))


def outliers(values: Array, scatter: Array, sigmas: float | None) -> Array:
    """Values beyond ``sigmas`` standard deviations, taken out twice; by default, beyond three robust ones."""
    kept = np.ones(values.size, bool)
    if values.size < 4:
        return ~kept
    if sigmas is None:
        centre = np.quantile(values, 0.5, weights=scatter**-2, method="inverted_cdf")
        residuals = np.log(values / centre) / scatter
        return np.abs(residuals) > 3 * max(robust_spread(residuals), 0.5)
    for _ in range(2):
        kept &= np.abs(values - values[kept].mean()) <= max(sigmas, 1) * values[kept].std(ddof=1) + 1e-12
    return ~kept


def mean_and_error(values: Array, scatter: Array) -> tuple[float, float]:
    """The weighted geometric mean, which is the same for H/V as for Z/H, and its standard error.

    The values' own spread rescales their expected ``scatter``, and the more so the more there are.
    """
    logarithms, weights = np.log(values), scatter**-2
    mean = np.average(logarithms, weights=weights)
    variance = (weights @ (logarithms - mean) ** 2 + _PRIOR_EVENTS) / (values.size - 1 + _PRIOR_EVENTS)
    return float(np.exp(mean)), float(np.exp(mean) * np.sqrt(variance / weights.sum()))


def disagreement(noise: Array, earthquakes: Array) -> tuple[float, float]:
    """The share by which two curves differ on average where they overlap, and its error; NaN if they do not.

    Each has rows of ascending period, H/V and sigma. Errors at neighbouring periods are taken as fully correlated.
    """
    shared = noise[(noise[:, 0] >= earthquakes[0, 0]) & (noise[:, 0] <= earthquakes[-1, 0])]
    if not len(shared):
        return np.nan, np.nan
    value, sigma = (np.interp(shared[:, 0], earthquakes[:, 0], column) for column in earthquakes[:, 1:].T)
    errors = np.hypot(sigma / value, shared[:, 2] / shared[:, 1])
    weights = errors**-2 / np.sum(errors**-2)
    return float(weights @ (shared[:, 1] / value) - 1), float(weights @ errors)
