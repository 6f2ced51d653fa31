"""The quality steps A to E of Zheng et al. (2011), and the tests that a Love wave is one."""

from dataclasses import dataclass

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.surface.ftan import Picks

STEPS = {"A": "SNR", "B": "Persistent source", "C": "Group and phase", "D": "Bad stations", "E": "Wavelengths"}
# Of the paths that give a Rayleigh wave at a period, the least share that must give a Love wave.
_LEAST_LOVE_SHARE = 0.1

# A step, the reason, and where it fails, by (path, period).
Test = tuple[str, str, Array]


@dataclass(frozen=True)
class Limits:
    min_snr: float
    min_wavelengths: float


def is_leakage(heights: Array, distances: Array, periods: Array) -> Array:
    """Where TT, whose height over that of RR is given, may be nothing but Rayleigh waves.

    Those put J1(kr)/kr on TT, which is 1/kr of what they put on RR, and more if a sensor is a little turned.
    """
    radians = 2 * np.pi * np.maximum(distances[:, None], 1e-9) / (3.3 * periods)
    return heights < 2 / radians + 0.12


def quality_tests(
    both_sides: Picks,
    picks: Picks,
    phase: Array,
    distances: Array,
    periods: Array,
    spoilt: Array,
    bad: Array,
    limits: Limits,
) -> list[Test]:
    """The tests in order. ``picks`` differ from those on ``both_sides`` where a persistent source is avoided."""
    group = distances[:, None] / picks.group_time
    wavelength = periods * np.where(np.isfinite(phase), phase, 1.1 * group)
    weak = np.isnan(group) | ~(picks.snr >= limits.min_snr)
    return [
        ("A", "no clear arrival", np.isnan(both_sides.group_time) & np.isnan(group)),
        (
            "A",
            f"SNR under {limits.min_snr:g}",
            weak & ~(np.isfinite(both_sides.group_time) & (both_sides.snr >= limits.min_snr)),
        ),
        ("B", "too weak on the side that the persistent source spares", weak),
        ("B", "the persistent source disturbs both sides", spoilt),
        ("C", "number of cycles in doubt", np.isnan(phase) & ~bad[:, None]),
        ("D", "a station's clock or polarity is wrong", np.broadcast_to(bad[:, None], weak.shape)),
        (
            "E",
            f"path under {limits.min_wavelengths:g} wavelengths",
            distances[:, None] < limits.min_wavelengths * wavelength,
        ),
    ]


def lone_love_picks(love: Array, rayleigh: Array) -> Array:
    """Among kept Love picks (path, period), those so few that noise alone would give them."""
    curves = love & (love.sum(axis=1, keepdims=True) >= 3)
    common = curves.sum(axis=0) >= _LEAST_LOVE_SHARE * rayleigh.sum(axis=0)
    common &= curves.any(axis=1).sum() >= _LEAST_LOVE_SHARE * rayleigh.any(axis=1).sum()
    return love & ~(curves & common)


def first_failure(tests: list[Test]) -> Array:
    """The number of the first test that each measurement fails, or the number of tests."""
    return np.select([failed for _, _, failed in tests], range(len(tests)), len(tests))
