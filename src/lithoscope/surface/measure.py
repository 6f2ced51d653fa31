"""Measurements on one pair's correlations."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.surface.cycles import resolve_cycles
from lithoscope.surface.ftan import Picks, fold, follow_wave
from lithoscope.surface.noise_ratio import measure_ratios
from lithoscope.surface.periods import measurable_periods

_VELOCITIES = (1.5, 5.0)


def measure_dispersion(
    correlation: ArrayLike, interval: float, distance: float, periods: ArrayLike, wave: str = "rayleigh"
) -> pd.DataFrame:
    """Group and phase velocity of a noise correlation, by frequency-time analysis with a phase-matched filter.

    Parameters
    ----------
    correlation
        ZZ for ``wave="rayleigh"`` and TT for ``"love"``: both sides, with zero lag in the middle, and not their
        derivative.
    interval : s
    distance : km
    periods : s

    Returns
    -------
    pandas.DataFrame
        By period: ``group`` and ``phase`` in km/s, their ``_sigma``, and ``snr``. NaN where there is no clear
        arrival, or the number of cycles is in doubt. No quality step is applied: trust three wavelengths or more.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.special import j0
    >>> f = np.fft.rfftfreq(2001)
    >>> spectrum = j0(2 * np.pi * f * 400 / (3.9 - 6 * f.clip(0, 0.15))) * np.sin(np.pi * f.clip(0, 0.25) * 4) ** 2
    >>> curve = measure_dispersion(np.fft.fftshift(np.fft.irfft(spectrum, 2001)), 1, 400, [10, 20])
    >>> curve.phase.round(2).tolist()
    [3.3, 3.6]
    """
    trace, wanted = _checked(correlation, (), interval, distance, periods)
    if wave not in ("rayleigh", "love"):
        raise InputError(f"wave is {wave!r}; it must be rayleigh or love")
    periods = np.union1d(wanted, measurable_periods(np.array([distance]), interval))
    picks = follow_wave(fold(trace), interval, distance, periods)
    phase = resolve_cycles(Picks(*(values[None] for values in picks)), np.array([distance]), periods, wave)[0]
    group = distance / picks.group_time
    columns = {
        "group": group,
        "group_sigma": picks.group_sigma * group**2 / distance,
        "phase": phase,
        "phase_sigma": picks.phase_sigma * phase**2 / distance,
        "snr": picks.snr,
    }
    return pd.DataFrame(columns, pd.Index(periods, name="period")).loc[wanted]


def measure_noise_ellipticity(
    correlations: ArrayLike, interval: float, distance: float, periods: ArrayLike
) -> pd.DataFrame:
    """Rayleigh-wave H/V at both ends of a path.

    Parameters
    ----------
    correlations : (3, 3, lag)
        In Z, R and T, as from `rotate_correlations`, with zero lag in the middle.
    interval : s
    distance : km
    periods : s

    Returns
    -------
    pandas.DataFrame
        By ``end`` (source or receiver) and period: ``hv``; the ``correlation`` of the vertical with the shifted
        radial, which is 1 for retrograde and -1 for prograde motion; and the lower ``snr`` of the two.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.special import j0, j1
    >>> f = np.fft.rfftfreq(2001)
    >>> kr, spectra = 2 * np.pi * f * 500 / 3.2, np.zeros((3, 3, f.size))
    >>> spectra[0, 0], spectra[0, 1], spectra[1, 0], spectra[1, 1] = j0(kr), 0.8 * j1(kr), -1.2 * j1(kr), 0.96 * j0(kr)
    >>> stacks = np.fft.fftshift(np.fft.irfft(spectra, 2001), axes=-1)
    >>> measure_noise_ellipticity(stacks, 1, 500, [10]).hv.round(2).tolist()
    [1.2, 0.8]
    """
    traces, wanted = _checked(correlations, (3, 3), interval, distance, periods)
    times = follow_wave(fold(traces[0, 0]), interval, distance, wanted).group_time
    times = np.where(np.isfinite(times), times, distance / 3)
    ends = measure_ratios(traces[None, :2, :2], interval, np.array([distance]), wanted, times[None], _VELOCITIES)
    index = pd.MultiIndex.from_product([["source", "receiver"], wanted], names=["end", "period"])
    return pd.DataFrame(dict(zip(ends[0]._fields, np.concatenate(ends, axis=2)[:, 0], strict=True)), index)


def _checked(
    values: ArrayLike, leading: tuple[int, ...], interval: float, distance: float, periods: ArrayLike
) -> tuple[Array, Array]:
    traces, wanted = np.asarray(values, float), np.unique(np.asarray(periods, float))
    if traces.ndim == 0 or traces.shape[:-1] != leading or traces.shape[-1] % 2 == 0 or traces.shape[-1] < 21:
        shape = ", ".join([*map(str, leading), "lag"])
        raise InputError(
            f"the correlation has the shape {traces.shape}; give ({shape}), with zero lag at the middle sample"
        )
    if not (interval > 0 and distance > 0 and wanted.size and (wanted > 2 * interval).all()):
        raise InputError("interval and distance must be positive, and every period longer than two intervals")
    return traces, wanted
