"""Iterative deconvolution beside the rf package's: the same traces, Gaussian and number of spikes, on one core."""

from functools import partial

import numpy as np
from rf.deconvolve import deconv_iterative
from timing import compare, seconds_per_call

import lithoscope as ls

GAUSSIAN = 2.5


def records(rate, seconds):
    """A noisy P wave 20 s into its window, on the radial and the vertical."""
    random = np.random.default_rng(0)
    times = np.arange(round(rate * seconds)) / rate - 20

    def wave(delay):
        return sum(
            size * np.sin(3 * (times - delay - at)) * np.exp(-((times - delay - at) ** 2)) for at, size in bursts
        )

    bursts = [(0, 1), (2.3, -0.5), (6.1, 0.3)]
    radial = sum(size * wave(delay) for delay, size in [(0, 0.45), (4.3, 0.15), (14.6, 0.12), (19, -0.1)])
    return np.array([radial, wave(0)]) + 0.03 * random.standard_normal((2, times.size))


for rate, seconds, iterations in ((10, 80, 400), (10, 80, 100), (20, 100, 400)):
    radial, vertical = records(rate, seconds)
    # These are the lags at which rf looks for spikes.
    lags = -20, seconds
    ours = partial(ls.deconvolve, radial, vertical, 1 / rate, GAUSSIAN, lags, iterations=iterations, min_improvement=0)
    gauss = GAUSSIAN / np.pi / np.sqrt(2)
    theirs = partial(deconv_iterative, [radial], vertical, rate, 20, gauss, iterations, minderr=0, normalize=None)
    values, (traces, counts, *_) = ours().values, theirs()
    agreement = np.corrcoef(values[: 35 * rate], traces[0][: 35 * rate])[0, 1]
    work = f"{radial.size} samples, {iterations} spikes (rf made {int(counts[0])}; correlation {agreement:.3f})"
    compare(work, seconds_per_call(ours), "rf", seconds_per_call(theirs), 20)
