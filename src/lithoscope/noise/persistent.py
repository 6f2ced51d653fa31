"""A persistent, localised source of noise: finding it, and keeping it out of measurements (Zheng et al. 2011, §3)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.filters import ramp
from lithoscope.core.geodesy import MEAN_RADIUS, geodesic, unit_vectors
from lithoscope.core.stretches import robust_spread

_ALPHA = 25.0
# In periods: how far from the ordinary wave a precursor stands clear, and how far from its time it is looked for.
_CLEAR, _SOUGHT = 2.5, 1.2
# A precursor is this many times the noise's RMS, and this many times what the opposite lag holds.
_LEAST_SNR, _LEAST_ASYMMETRY = 4.0, 2.0
_FEWEST_PAIRS, _FEWEST_STATIONS, _LEAST_SHARE = 8, 6, 0.6
# What is not known of a wave's time to a station, in s, however well the precursors agree.
_LEAST_SCATTER = 1.0


class Source(NamedTuple):
    """A place, its standard error in km along the worst direction, and the pairs that show it and that could."""

    longitude: float
    latitude: float
    sigma: float
    seen: int
    clear: int


@dataclass(frozen=True)
class Envelopes:
    """ZZ envelopes (pair, lag) at one period, over their noise, with the pairs' station numbers and their places."""

    heights: Array
    lags: Array
    period: float
    ends: Array
    places: Array
    slowness: float

    @classmethod
    def of(
        cls, traces: Array, interval: float, period: float, ends: Array, places: Array, slowness: float
    ) -> "Envelopes":
        lags = (np.arange(traces.shape[1]) - traces.shape[1] // 2) * interval
        size = fft.next_fast_len(lags.size, real=True)
        gain = np.exp(np.maximum(-_ALPHA * (fft.rfftfreq(size, interval) * period - 1) ** 2, -40)).astype(np.float32)
        heights = np.abs(fft.ifft(fft.rfft(np.nan_to_num(traces), size) * gain, size))[:, : lags.size]
        # The median of a noise envelope is 1.18 times the noise's RMS, and most lags hold only noise.
        noise = np.nanmedian(np.where(np.isnan(traces), np.nan, heights), axis=1, keepdims=True) / 1.18
        return cls(
            heights / np.maximum(noise, 0.02 * heights.max(axis=1, keepdims=True) + 1e-37),
            lags,
            period,
            ends,
            places,
            slowness,
        )

    @property
    def ordinary(self) -> Array:
        """When the wave between the two stations arrives, in s."""
        return self.slowness * geodesic(*self.places[self.ends[:, 0]].T, *self.places[self.ends[:, 1]].T)[0]

    def migrate(self, longitudes: Array, latitudes: Array) -> Array:
        """At each trial place, the mean excess of the lag that it predicts over the opposite lag.

        The ordinary waves are muted, since any lopsided field makes them unequal.
        """
        excess = (self.heights - self.heights[:, ::-1]) / self.heights.max(axis=1, keepdims=True)
        excess *= ramp(self.ordinary[:, None] - np.abs(self.lags), _CLEAR * self.period / 2, _CLEAR * self.period)
        cosines = unit_vectors(*self.places.T) @ unit_vectors(longitudes, latitudes).T
        times = self.slowness * MEAN_RADIUS * np.arccos(np.clip(cosines, -1, 1))
        total = np.zeros(longitudes.size)
        for row, (source, receiver) in zip(excess, self.ends, strict=True):
            total += np.interp(times[receiver] - times[source], self.lags, row)
        return total / len(excess)

    def precursors(self, predicted: Array) -> tuple[Array, Array]:
        """Which pairs could show an arrival at these lags, and the lag of each that does, else NaN."""
        clear = (np.abs(predicted) < self.ordinary - _CLEAR * self.period) & (np.abs(predicted) > _SOUGHT * self.period)
        sought = np.abs(self.lags - predicted[:, None]) <= _SOUGHT * self.period
        tops = np.clip(np.where(sought, self.heights, 0).argmax(axis=1), 1, self.lags.size - 2)
        rows = np.arange(tops.size)
        before, at, after = (self.heights[rows, tops + shift] for shift in (-1, 0, 1))
        seen = (
            clear
            & (at > np.maximum(before, after))
            & (at > _LEAST_SNR)
            & (at > _LEAST_ASYMMETRY * self.heights[rows, -1 - tops])
        )
        between = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-9)
        return clear, np.where(seen, self.lags[tops] + between * (self.lags[1] - self.lags[0]), np.nan)


def source_lags(
    place: tuple[float, float] | Array, places: Array, ends: Array, slowness: float, delays: Array | float = 0.0
) -> Array:
    """The lag in s at which each pair sees a source. ``delays`` is what a map adds on the way to each station."""
    times = slowness * geodesic(place[0], place[1], *places.T)[0] + delays
    return times[ends[:, 1]] - times[ends[:, 0]]


def locate_source(envelopes: Envelopes, start: tuple[float, float], delays: Callable[[Array], Array]) -> Source | None:
    """The place near ``start`` that fits the precursors' times, or ``None`` if too few pairs show them."""
    from scipy.optimize import least_squares

    def predicted(trial: Array, delay: Array) -> Array:
        return source_lags(trial, envelopes.places, envelopes.ends, envelopes.slowness * (1 + trial[2]), delay)

    def misfits(trial: Array, delay: Array, picked: Array) -> Array:
        # The source's own spectrum moves the period, and so the slowness, by a few per cent.
        return np.append((predicted(trial, delay) - picked)[np.isfinite(picked)], trial[2] / 0.03)

    trial = np.array([*start, 0.0])
    bounds = np.array([[start[0] - 30, -90, -0.2], [start[0] + 30, 90, 0.2]])
    for _ in range(4):
        delay = delays(trial[:2])
        clear, picked = envelopes.precursors(predicted(trial, delay))
        seen = np.isfinite(picked)
        if seen.sum() < _FEWEST_PAIRS:
            return None
        fit = least_squares(misfits, trial, args=(delay, picked), bounds=bounds, loss="soft_l1", x_scale=[1, 1, 0.01])
        trial = fit.x
    stations = np.unique(envelopes.ends[seen]).size
    scatter = robust_spread(fit.fun)
    if seen.sum() < _LEAST_SHARE * clear.sum() or stations < _FEWEST_STATIONS or scatter > 0.4 * envelopes.period:
        return None
    # Pairs share their stations' errors, so it is the stations that count.
    variance = max(scatter, _LEAST_SCATTER) ** 2 * max(seen.sum() / stations, 1)
    to_km = np.radians(MEAN_RADIUS) * np.array([np.cos(np.radians(trial[1])), 1])
    covariance = np.linalg.pinv(fit.jac.T @ fit.jac)[:2, :2] * np.outer(to_km, to_km) * variance
    return Source(
        float(trial[0]),
        float(trial[1]),
        float(np.sqrt(np.linalg.eigvalsh(covariance)[-1])),
        int(seen.sum()),
        int(clear.sum()),
    )


def clean_sides(
    lags: Array, distances: Array, slowness: float, velocity: float, clearance: float
) -> tuple[Array, Array]:
    """For each pair, +1 or -1 if only that side is free of a source that arrives at these lags, and 0 if both are.

    Also, whether neither is: on a short path, a source near zero lag comes within ``clearance`` s of both waves.
    """
    disturbed = (distances < velocity * np.abs(lags)) | (slowness * distances - np.abs(lags) < clearance)
    sides = np.where(disturbed, np.where(lags > 0, -1, 1), 0).astype(np.int8)
    return sides, slowness * distances + np.abs(lags) < clearance


def fold_clean(traces: Array, clean: int, interval: float, longest: float) -> Array:
    """Traces (..., lag) from zero lag: the clean side alone up to the longest disturbed period, and both beyond it."""
    middle = traces.shape[-1] // 2
    even, odd = (traces + traces[..., ::-1]) / 2, np.nan_to_num(traces - traces[..., ::-1]) / 2
    size = fft.next_fast_len(traces.shape[-1], real=True)
    # The change is gradual, and lies wholly beyond that period's filter, so that the wave stays compact.
    short = ramp(fft.rfftfreq(size, interval), 0.6 / longest, 0.9 / longest)
    return (even + clean * fft.irfft(fft.rfft(odd, size) * short, size)[..., : traces.shape[-1]])[..., middle:]
