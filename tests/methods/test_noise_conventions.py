import numpy as np
import pytest

from lithoscope.core.filters import resample
from lithoscope.noise.correlate import stack_correlations
from lithoscope.noise.preprocess import DAY, Recipe, Segment, ground_velocity


def test_positive_lag_is_travel_from_source_to_receiver():
    source = np.random.default_rng(0).standard_normal(4000).astype(np.float32)
    records = np.array([source, np.roll(source, 7)])
    sums, overlap = stack_correlations([(records, np.ones_like(records))], np.array([[0, 1]]), 50, 0.5)
    assert sums[0].argmax() - 50 == 7
    assert sums[0].max() / overlap[0] == pytest.approx(source.var(), rel=0.02)


@pytest.mark.parametrize("rate", [1, 4, 19.9999, 100])
def test_resampling_has_no_delay(rate):
    times = 0.37 + np.arange(int(500 * rate)) / rate
    first, values = resample(np.sin(times), rate, times[0], 1.0)
    np.testing.assert_allclose(values[20:-20], np.sin(first + np.arange(values.size))[20:-20], atol=1e-3)


def test_gaps_and_constant_stretches_carry_no_weight():
    samples = np.random.default_rng(0).standard_normal(DAY)
    samples[10_000:20_000] = 5
    _, weight = ground_velocity([Segment(samples[:40_000], 1, 0), Segment(samples[50_000:], 1, 50_000)], Recipe())
    assert list(weight[[5_000, 15_000, 30_000, 45_000, 60_000]]) == [1, 0, 1, 0, 1]
