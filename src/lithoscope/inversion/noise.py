"""How errors are correlated, and how probable a set of residuals is when their level is not known.

Each kind of data has three noise models, and the likelihood is their mean. A model is a share of the variance that is
correlated, and a largest factor λ by which the stated errors may be too small. λ has the prior density 1/λ³.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from lithoscope.core.arrays import Array
from lithoscope.inversion.data import RECEIVER, SiteData

# The likelihood is tabulated against the RMS of the whitened residuals, in steps of this much of ln(1 + RMS).
TABLE_STEP = 0.005
TABLE_SIZE = 1200
_ANY = 300.0
_NOISE_FACTORS = np.geomspace(1, _ANY, 600)
STATED = ((0.0, 1.0),) * 3
_RECEIVER_MODELS = ((0.7, _ANY), (0.9, _ANY), (0.97, _ANY))
_CURVE_MODELS = {
    # Errors that may be both large and correlated excuse any smooth misfit, and the curve is then hardly fitted.
    "estimated": ((0.0, _ANY), (0.5, 1.0), (0.8, 1.0)),
    "correlated": ((0.15, _ANY), (0.5, _ANY), (0.8, _ANY)),
}
# Neighbouring periods come from overlapping filters on the same records. The length is in ln(period).
_CORRELATION_LENGTH = 0.5
# Traces of one station share this much of their error: the same earthquakes, and the same unmodelled structure.
_SHARED_BY_TRACES = 0.4
# Patterns that the Gaussian filter leaves under this share of the power say nothing, and are dropped.
_WEAKEST_PATTERN = 0.04
# What thin layers and a fixed Q cannot do better than: a share of a value, or an amplitude.
_VELOCITY_FLOOR, _HV_FLOOR, _RECEIVER_FLOOR = 0.001, 0.005, 0.004


class Noise(NamedTuple):
    """Independent combinations of residuals, as rows. The rest has a row for each noise model."""

    combinations: Array
    variances: Array
    tables: Array


def noise_of(data: SiteData, kind: str, setting: str) -> Noise:
    """The noise of one kind of data. The residuals of H/V are those of its logarithm."""
    places, values, sigmas = data.columns(kind)
    scale = values if kind == "hv" else 1
    if setting == "stated":
        return make_noise(np.diag(scale / sigmas), np.ones(sigmas.size), STATED)
    if kind == RECEIVER:
        # Under strong correlation, a few samples with a small σ would pin all their neighbours.
        sigmas = np.hstack([np.maximum(trace.sigmas, 0.7 * np.median(trace.sigmas)) for trace in data.traces])
        powers, vectors = np.linalg.eigh(_trace_correlation(data))
        kept = powers > _WEAKEST_PATTERN * powers[-1]
        return make_noise(vectors.T[kept] / np.hypot(sigmas, _RECEIVER_FLOOR), powers[kept], _RECEIVER_MODELS)
    sigmas = np.hypot(sigmas, values * (_HV_FLOOR if kind == "hv" else _VELOCITY_FLOOR))
    powers, vectors = np.linalg.eigh(np.exp(-np.abs(np.log(places / places[:, None])) / _CORRELATION_LENGTH))
    return make_noise(vectors.T * scale / sigmas, powers, _CURVE_MODELS[setting])


def make_noise(combinations: Array, powers: Array, models: tuple[tuple[float, float], ...]) -> Noise:
    """``powers`` are the combinations' variances where all of the noise is correlated."""
    variances = np.array([1 - share + share * powers for share, _ in models])
    tables = np.array([_log_likelihood_table(powers.size, largest) for _, largest in models])
    return Noise(
        combinations, variances, tables - 0.5 * np.log(variances).sum(axis=1, keepdims=True) - np.log(len(models))
    )


def _trace_correlation(data: SiteData) -> Array:
    """That of white noise after each trace's Gaussian filter: exp(-a²t²/2) within one trace."""
    times = data.columns(RECEIVER)[0]
    owner = np.repeat(np.arange(len(data.traces)), [trace.times.size for trace in data.traces])
    width = np.array([1 / trace.gaussian for trace in data.traces])[owner]
    squares = width**2 + width[:, None] ** 2
    correlation = np.sqrt(2 * width * width[:, None] / squares) * np.exp(-((times - times[:, None]) ** 2) / squares)
    return correlation * np.where(owner == owner[:, None], 1, _SHARED_BY_TRACES)


@lru_cache(maxsize=128)
def _log_likelihood_table(count: int, largest: float) -> Array:
    """The Gaussian likelihood of ``count`` independent residuals, with the noise factor integrated out."""
    squares = count * np.expm1(TABLE_STEP * np.arange(TABLE_SIZE))[:, None] ** 2
    factors = _NOISE_FACTORS[: np.searchsorted(_NOISE_FACTORS, largest, "right")]
    return logsumexp(-(count + 2) * np.log(factors) - squares / (2 * factors**2), axis=1)
