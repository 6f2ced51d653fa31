import numpy as np
import pytest

from lithoscope.core.filters import resample
from lithoscope.noise.correlate import Windows, stack_correlations
from lithoscope.noise.preprocess import DAY, Recipe, Segment, live_segments, velocity_spectrum


def test_positive_lag_is_travel_from_source_to_receiver():
    source = np.random.default_rng(0).standard_normal(4000).astype(np.float32)
    records = np.array([source, np.roll(source, 7)])
    stack = stack_correlations([[(0, records, np.ones_like(records))]], Windows.for_lag(50, 4000, (2, 100)), 2)
    sums, days = stack.of(np.array([[0, 1], [1, 0]]))
    assert list(sums.argmax(axis=1) - 50) == [7, -7]
    assert sums[0].max() / (4000 * days[0]) == pytest.approx(source.var(), rel=0.02)


@pytest.mark.parametrize("rate", [1, 4, 19.9999, 100])
def test_resampling_has_no_delay(rate):
    times = 0.37 + np.arange(int(500 * rate)) / rate
    first, values = resample(np.sin(times), rate, times[0], 1.0)
    np.testing.assert_allclose(values[20:-20], np.sin(first + np.arange(values.size))[20:-20], atol=1e-3)


def test_gaps_and_constant_stretches_carry_no_weight():
    samples = np.random.default_rng(0).standard_normal(DAY)
    samples[10_000:20_000] = 5
    segments = [Segment(samples[:40_000], 1, 0), Segment(samples[50_000:], 1, 50_000)]
    _, weight = velocity_spectrum(live_segments(segments, Recipe()), Recipe())
    assert list(weight[[5_000, 15_000, 30_000, 45_000, 60_000]]) == [1, 0, 1, 0, 1]
