"""How an archive is correlated: the recipe, the pairs, and the blocks that they go in."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.filters import PASSBAND
from lithoscope.core.geodesy import geodesic
from lithoscope.core.notes import Notes
from lithoscope.formats.measurements import PATH_ENDS
from lithoscope.noise.correlate import Windows
from lithoscope.noise.preprocess import DAY, Recipe
from lithoscope.study.sensors import StationDay
from lithoscope.study.settings.correlate import Correlate

Places = dict[str, tuple[float, float]]

_RATES = (1.0, 2.0, 5.0, 10.0, 20.0)
# At 1 Hz, paths of this many km hold enough wavelengths to measure.
_DISTANCE_FOR_ONE_HERTZ = 60.0
_SLOWEST_WAVE = 1.5
_ONE_PLACE = 0.005
# What a worker takes besides its block of pairs: the libraries, and the spectra that wait for a product.
BASE_BYTES = 0.75 * 2**30


def list_pairs(days: Iterable[StationDay], places: Places, settings: Correlate, notes: Notes) -> pd.DataFrame:
    """The pairs that are worth correlating, by name, with their ends and distances."""
    held = pd.DataFrame([(day.station, day.day) for day in days], columns=["station", "day"])
    (numbers, stations), (dates, known) = pd.factorize(held.station, sort=True), pd.factorize(held.day)
    running = np.zeros((len(stations), len(known)), np.float32)
    running[numbers, dates] = 1
    sources, receivers = np.triu_indices(len(stations), 1)
    coordinates = np.array([places[station] for station in stations]).reshape(-1, 2)
    pairs = pd.DataFrame(np.column_stack([coordinates[sources], coordinates[receivers]]), columns=PATH_ENDS)
    pairs = pairs.assign(source=stations[sources], receiver=stations[receivers], days=0.0, one_sided=False)
    pairs["distance_km"] = geodesic(*(pairs[name] for name in PATH_ENDS))[0]
    far = (pairs.distance_km > (settings.max_distance or np.inf)).to_numpy()
    for source, count in pairs.source[far].value_counts(sort=False).items():
        notes.leave_out("pair", f"from {source}", "further apart than correlate.max_distance", count)
    apart = (running @ running.T)[sources, receivers] == 0
    together = (pairs.distance_km < _ONE_PLACE).to_numpy()
    for wrong, reason in (
        (apart, "no usable records at the same time"),
        (together & ~apart, "both stations stand at one place"),
    ):
        for source, receiver in pairs.loc[wrong & ~far, ["source", "receiver"]].to_numpy():
            notes.leave_out("pair", f"{source}-{receiver}", reason)
    return pairs[~(far | apart | together)].reset_index(drop=True)


def choose_recipe(settings: Correlate, distances: Array, raw_rate: float) -> tuple[Recipe, int]:
    """The recipe and the longest lag in samples. What is not set scales with the array."""
    enough = _DISTANCE_FOR_ONE_HERTZ / max(float(np.median(distances)), 1e-3)
    possible = [rate for rate in _RATES if rate <= 1.001 * raw_rate] or [1.0]
    rate = settings.sampling_rate or next((rate for rate in possible if rate >= enough), possible[-1])
    band = settings.band or (4 / rate, 150 / rate)
    if band[0] * rate * PASSBAND < 1:
        raise InputError(
            f"correlate.band starts at {band[0]:g} s, too short for {rate:g} Hz; raise correlate.sampling_rate"
        )
    if rate > 1.001 * raw_rate and band[0] * raw_rate * PASSBAND < 1:
        # Slower records hold nothing at the short periods, and whitening would raise that nothing.
        rate, band = max(round(raw_rate), 1), (4 / max(round(raw_rate), 1), max(band[1], 8.0))
    window = 80 / rate if settings.normalisation_window is None else settings.normalisation_window
    # Rounded up, so that one more station seldom changes it. The last 700 samples measure the noise.
    usual_lag = 500 * math.ceil((distances.max() / _SLOWEST_WAVE * rate + 700) / 500)
    max_lag = (
        min(usual_lag, int(DAY * rate / 4)) if settings.max_lag is None else max(round(settings.max_lag * rate), 1)
    )
    if 4 * max_lag > DAY * rate:
        raise InputError(f"correlate.max_lag is {max_lag / rate:g} s; it must be under a quarter of a day")
    if settings.windows and not 2 * band[1] <= settings.windows[0] <= settings.windows[-1] <= DAY / 2:
        raise InputError(
            f"correlate.windows must lie between twice the longest period, {2 * band[1]:g} s, and half a day"
        )
    if settings.windows:
        max_lag = min(max_lag, int(0.75 * settings.windows[-1] * rate))
    return Recipe(float(rate), band, window, (band[1] / 10, band[1] / 3), settings.normalisation), max_lag


def choose_windows(settings: Correlate, recipe: Recipe, max_lag: int, distances: Array) -> tuple[list[Windows], Array]:
    """The ways in which days are cut, and the number of each pair's."""
    rate = recipe.sampling_rate
    band = recipe.band[0] * rate, recipe.band[1] * rate
    if not settings.windows:
        return [Windows.for_lag(max_lag, recipe.samples_per_day, band)], np.zeros(distances.size, int)
    cuts = [
        Windows(round(length * rate), min(int(0.75 * length * rate), max_lag), band, True)
        for length in settings.windows
    ]
    # The wave and some noise behind it must fit in half a window.
    needed = 2 * (distances / _SLOWEST_WAVE + recipe.band[1])
    return cuts, np.minimum(np.searchsorted(settings.windows, needed), len(cuts) - 1)


def bytes_per_pair(settings: Correlate, windows: list[Windows], components: int) -> float:
    """What a block holds for each pair, while it is stacked or while its sub-stacks are joined."""
    lags = 2 * max(cut.max_lag for cut in windows) + 1
    joining = lags * (9 + 8 * (settings.stack == "phase_weighted") + 12 / components)
    return components * max(8 * max(cut.bins for cut in windows) + 2 * lags, joining)


def group_size(settings: Correlate, per_pair: float) -> int:
    """The most stations in a group, if a block of two groups is to fit in memory."""
    return max(int(math.sqrt((settings.memory * 2**30 - BASE_BYTES) / per_pair)), 2)


def group_stations(places: Places, size: int, box: tuple[float, ...] = (0, 360, -90, 90)) -> list[list[str]]:
    """Compact groups, from halving the globe until each part holds few enough. A new station changes only one."""
    names = sorted(places)
    if len(names) <= size or box[1] - box[0] < 1e-6:
        return [names[first : first + size] for first in range(0, len(names), size)]
    west, east, south, north = box
    if east - west > north - south:
        middle = (west + east) / 2
        halves, lower = (
            [(west, middle, south, north), (middle, east, south, north)],
            {name for name in names if places[name][0] % 360 < middle},
        )
    else:
        middle = (south + north) / 2
        halves, lower = (
            [(west, east, south, middle), (west, east, middle, north)],
            {name for name in names if places[name][1] < middle},
        )
    members = [{name: places[name] for name in names if (name in lower) == side} for side in (True, False)]
    return [group for part, half in zip(members, halves, strict=True) for group in group_stations(part, size, half)]
