"""Telling ground motion from what a broken channel records."""

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit

CONSTANT = "constant: its samples do not change"
DEAD = "dead: it holds next to no ground motion"
CLIPPED = "clipped: over 1 % of its samples are at the digitiser's limit"
_CLIPPED_SHARE = 0.01
# A digitiser with no sensor on it flickers by about this many counts.
_FLICKER = 8
# Horizontal over vertical motion in the microseism band stays well inside this factor, even in a deep basin.
_UNLIKE_VERTICAL = 25.0
_UNLIKE_HORIZONTAL = 6.0
_SAMPLES_INSPECTED = 100_000


def fault_of(stretches: list[Array]) -> str:
    """Why a channel's live stretches of one day cannot be ground motion, or nothing if they can."""
    if not stretches:
        return CONSTANT
    stride = 1 + sum(samples.size for samples in stretches) // _SAMPLES_INSPECTED
    values = np.concatenate([samples[::stride] for samples in stretches])
    lowest, highest = float(values.min()), float(values.max())
    if highest - lowest <= _FLICKER and np.array_equal(values, np.round(values)):
        return DEAD
    at_limits = np.count_nonzero(values == lowest) + np.count_nonzero(values == highest)
    return CLIPPED if at_limits > _CLIPPED_SHARE * values.size + 2 else ""


def dead_among(vertical: float | None, horizontals: list[float]) -> tuple[bool, bool]:
    """Whether the vertical and the horizontals are dead, from their levels in the microseism band."""
    if not horizontals:
        return False, False
    if max(horizontals) > _UNLIKE_HORIZONTAL * min(horizontals):
        return False, True
    if vertical is None:
        return False, False
    return vertical * _UNLIKE_VERTICAL < min(horizontals), max(horizontals) * _UNLIKE_VERTICAL < vertical


def live_stretches(samples: Array, longest_constant: int) -> list[tuple[int, int]]:
    """The stretches that are left between NaNs and long runs of one value."""
    # Any long run holds two neighbours of a coarse comb, so most records need no closer look.
    comb = samples[:: max(longest_constant // 3, 1)]
    suspect = ((comb[2:] == comb[1:-1]) & (comb[1:-1] == comb[:-2])).any()
    if not suspect and (samples.dtype.kind == "i" or np.isfinite(samples).all()):
        return [(0, samples.size)] if samples.size else []
    return list(_find_live(samples, longest_constant))


@jit
def _find_live(samples: Array, longest_constant: int) -> list[tuple[int, int]]:
    stretches = []
    begin = run_start = 0
    for index in range(1, samples.size + 1):
        if index < samples.size and samples[index] == samples[run_start]:
            continue
        if index - run_start > longest_constant or not np.isfinite(samples[run_start]):
            if run_start > begin:
                stretches.append((begin, run_start))
            begin = index
        run_start = index
    if samples.size > begin:
        stretches.append((begin, samples.size))
    return stretches
