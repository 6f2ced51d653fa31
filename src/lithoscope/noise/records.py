"""Noise correlation of records that are already in memory."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lithoscope.core.errors import InputError
from lithoscope.core.filters import PASSBAND
from lithoscope.noise.correlate import Day, Windows, stack_correlations
from lithoscope.noise.preprocess import DAY, Recipe, Segment
from lithoscope.noise.station_day import Channel, prepare_day

_NORMALISATIONS = ("time_frequency", "running_mean", "one_bit", "none")


def correlate_noise(
    records: ArrayLike,
    sampling_rate: float,
    max_lag: float,
    band: tuple[float, float] | None = None,
    normalisation: str = "time_frequency",
) -> xr.DataArray:
    """Normalise, whiten, correlate and stack continuous records, a day at a time.

    Parameters
    ----------
    records : (station, time) or (station, 3, time)
        Ground motion on one time grid: up, or up, north and east. NaN marks a gap.
    sampling_rate : Hz
    max_lag : s
    band : s
        The shortest and the longest period. By default 4 to 150 samples.
    normalisation
        ``time_frequency``, ``running_mean``, ``one_bit`` or ``none``.

    Returns
    -------
    xarray.DataArray
        On (pair, source_component, receiver_component, lag), with each pair's ``source`` and ``receiver``
        numbers. Positive lag is travel from source to receiver. NaN where two channels share no usable time.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).standard_normal(20000)
    >>> stacks = correlate_noise([noise, np.roll(noise, 7)], sampling_rate=1, max_lag=50)
    >>> float(stacks.squeeze().idxmax("lag"))
    7.0
    """
    values = np.asarray(records, float)
    values = values[:, None] if values.ndim == 2 else values
    if values.ndim != 3 or len(values) < 2 or values.shape[1] not in (1, 3):
        raise InputError(f"records has the shape {np.shape(records)}; give (station, time) or (station, 3, time)")
    if not (sampling_rate > 0 and 1 <= max_lag * sampling_rate <= DAY * sampling_rate / 4):
        raise InputError("sampling_rate must be positive, and max_lag between one sample and a quarter of a day")
    band = band or (4 / sampling_rate, 150 / sampling_rate)
    if not 1 / (PASSBAND * sampling_rate) <= band[0] < band[1]:
        raise InputError(f"band is {band}; give the shorter period first, and no less than 3.4 samples")
    if normalisation not in _NORMALISATIONS:
        raise InputError(f"normalisation is {normalisation!r}; it must be one of {', '.join(_NORMALISATIONS)}")
    recipe = Recipe(sampling_rate, (band[0], band[1]), 80 / sampling_rate, (band[1] / 10, band[1] / 3), normalisation)
    size, (count, side, length) = recipe.samples_per_day, values.shape

    def day(first: int) -> Day:
        for number, station in enumerate(values[..., first : first + size]):
            channels = [
                Channel("", axis, [Segment(row, sampling_rate, 0)])
                for axis, row in zip(np.eye(3), station, strict=False)
            ]
            if (packed := prepare_day(channels, recipe)[0]) is not None:
                yield number * side, packed.records(size), packed.weights[[0, 1, 1][: len(packed.counts)]]

    windows = Windows.for_lag(round(max_lag * sampling_rate), size, (band[0] * sampling_rate, band[1] * sampling_rate))
    stack = stack_correlations(map(day, range(0, length, size)), windows, count * side)
    ends = np.column_stack(np.triu_indices(count, 1))
    parts = np.array([divmod(component, side) for component in range(side**2)])
    sums, days = stack.of((side * ends[:, None] + parts).reshape(-1, 2))
    names = list("ZNE"[:side])
    return xr.DataArray(
        (sums / (size * np.where(days > 0, days, np.nan))[:, None]).reshape(len(ends), side, side, -1),
        dims=("pair", "source_component", "receiver_component", "lag"),
        coords={
            "source": ("pair", ends[:, 0]),
            "receiver": ("pair", ends[:, 1]),
            "source_component": names,
            "receiver_component": names,
            "lag": np.arange(-windows.max_lag, windows.max_lag + 1) / sampling_rate,
        },
    )
