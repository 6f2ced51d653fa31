"""The time steps of a run, and the exact way from them to true time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.filters import ramp

# A Gaussian exp(-(t/h)²) starts this many h before its peak, and its spectrum ends at this many 1/h in rad/s.
_LEAD = 3.2
_HIGHEST = 7.5
_CLOSING_STEPS = 12
_NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Clock:
    """Steps from before a Gaussian pulse of ``width`` h, which peaks at time zero, until after ``duration``."""

    step: float
    width: float
    duration: float

    @classmethod
    def for_pulse(cls, stable_step: float, width: float, duration: float) -> "Clock":
        return cls(min(stable_step, width / 2), width, duration)

    @property
    def times(self) -> Array:
        first, last = math.ceil(_LEAD * self.width / self.step), math.ceil(self.duration / self.step)
        return self.step * np.arange(-first, last + 2 * _CLOSING_STEPS)

    def pulse(self) -> Array:
        """A unit impulse at each step."""
        return np.exp(-((self.times / self.width) ** 2)) / (math.sqrt(math.pi) * self.width)

    def to_true_time(self, steps: Array, times: Array) -> Array:
        """Series on the steps, along the last axis, as they would be at ``times`` had the step been infinitesimal.

        Leapfrog steps answer at the frequency Ω as the true equation does at ω = (2/Δt) sin(Ω Δt/2), so moving each
        frequency takes their dispersion out (Koene et al. 2018).
        """
        return sum((steps @ analysis) @ synthesis for analysis, synthesis in self._transforms(times))  # type: ignore[return-value]

    def to_steps(self, series: Array, times: Array) -> Array:
        """The transpose of ``to_true_time``."""
        return sum((series @ synthesis.T) @ analysis.T for analysis, synthesis in self._transforms(times))  # type: ignore[return-value]

    def _transforms(self, times: Array) -> Iterator[tuple[Array, Array]]:
        steps = self.times
        highest = min(1.5 * _HIGHEST / self.width, 1.6 / self.step, np.pi / (times[1] - times[0]))
        spacing = np.pi / np.ptp(steps)
        frequencies = spacing * (np.arange(math.ceil(highest / spacing)) + 0.5)
        closing = ramp(steps, steps[-1], steps[-_CLOSING_STEPS])
        for true in np.array_split(frequencies, 1 + frequencies.size * steps.size // _NUMBERS_AT_ONCE):
            inward = np.outer(steps, 2 / self.step * np.arcsin(true * self.step / 2))
            outward = np.outer(true, times)
            weights = np.tile(ramp(true, highest, highest / 2), 2) * spacing * self.step / np.pi
            analysis = closing[:, None] * np.hstack([np.cos(inward), np.sin(inward)]) * weights
            yield analysis, np.vstack([np.cos(outward), np.sin(outward)])
