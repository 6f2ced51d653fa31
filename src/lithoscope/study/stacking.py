"""An archive's days, cut into units of work and stacked."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.filters import PASSBAND
from lithoscope.core.geodesy import geodesic
from lithoscope.core.notes import Notes
from lithoscope.formats.correlations import correlation_dataset
from lithoscope.formats.measurements import PATH_ENDS
from lithoscope.formats.metadata import is_seismometer
from lithoscope.noise.correlate import stack_correlations
from lithoscope.noise.preprocess import DAY, Recipe, Segment, ground_velocity, normalise
from lithoscope.study.archive import Archive, Selection, read_selections, station_of
from lithoscope.study.settings.correlate import Correlate
from lithoscope.study.stage import Context
from lithoscope.study.store import Result
from lithoscope.study.units import Unit

_MOST_UNITS = 32
_RATES = (1.0, 2.0, 5.0, 10.0, 20.0)
# At 1 Hz, paths of this many km hold enough wavelengths to measure.
_DISTANCE_FOR_ONE_HERTZ = 60.0
_SLOWEST_WAVE = 1.5
_SHORTEST_DAY = 1800
_NO_RESPONSE = "no response for that time; add its StationXML, RESP or pole-zero file to inputs.stations"


def stack_archive(context: Context) -> xr.Dataset:
    """The stacks of all pairs of vertical channels."""
    archive, settings = Archive(context.results), context.settings.correlate
    channels, remove_response = _vertical_channels(archive, settings, context.notes)
    stations = sorted(channels)
    if len(stations) < 2:
        raise context.nothing_left("pair of stations")
    places = np.array([archive.places[station] for station in stations])
    sources, receivers = np.triu_indices(len(stations), 1)
    ends = np.column_stack([places[sources], places[receivers]])
    raw_rate = np.median([archive.spans[options[0]][0].rate for options in channels.values()])
    recipe, max_lag = _recipe(settings, geodesic(*ends.T)[0], float(raw_rate))

    sums = np.zeros((len(ends), 2 * max_lag + 1))
    overlap = np.zeros(len(ends))
    pair_number = np.zeros((len(stations), len(stations)), int)
    pair_number[sources, receivers] = np.arange(len(ends))
    units = [
        Unit(_date(min(days)), (days, recipe, max_lag, remove_response)) for days in _blocks_of_days(archive, channels)
    ]
    for _, result in context.map_units(_stack_days, units, "block"):
        numbers = np.array([stations.index(station) for station in result["stations"]])
        first, second = np.triu_indices(numbers.size, 1)
        sums[pair_number[numbers[first], numbers[second]]] += result["sums"]
        overlap[pair_number[numbers[first], numbers[second]]] += result["overlap"]

    names = np.array(stations)
    pairs = pd.DataFrame(ends, columns=PATH_ENDS).assign(source=names[sources], receiver=names[receivers])
    pairs = pairs.assign(days=overlap / recipe.samples_per_day, one_sided=False)
    kept = overlap > 0
    for pair in pairs[~kept].itertuples():
        context.notes.leave_out("pair", f"{pair.source}-{pair.receiver}", "no usable records at the same time")
    for station in sorted(set(stations) - set(pairs.source[kept]) - set(pairs.receiver[kept])):
        context.notes.leave_out("station", station, "no usable records at the same time as another station")
    return correlation_dataset(pairs[kept], sums[kept] / overlap[kept, None], 1 / recipe.sampling_rate)


def _vertical_channels(archive: Archive, settings: Correlate, notes: Notes) -> tuple[dict[str, list[str]], bool]:
    """Each station's vertical channels, the best first, and whether responses are removed."""
    vertical = [
        channel
        for channel in archive.spans
        if station_of(channel) in archive.places and channel[-1] in "Zz." and is_seismometer(channel.rpartition(".")[2])
    ]
    described = {channel for channel in vertical if any(epoch.response for epoch in archive.epochs_of(channel))}
    remove = bool(described) if settings.remove_response == "auto" else settings.remove_response
    if not remove and settings.remove_response == "auto":
        notes.warn(
            "no station has a response, so records are used as they are, which is right only if all sensors are "
            "alike; add responses to inputs.stations, or set correlate.remove_response = false"
        )

    def rank(channel: str) -> tuple[bool, float, str]:
        broadband = channel.rpartition(".")[2][:2] in ("LH", "MH", "BH", "HH")
        return (
            not broadband,
            -round(sum(span.end - span.start for span in archive.spans[channel]) / DAY),
            channel,
        )

    channels: dict[str, list[str]] = defaultdict(list)
    for channel in sorted(described if remove else vertical, key=rank):
        channels[station_of(channel)].append(channel)
    with_vertical = set(map(station_of, vertical))
    for station in sorted({*map(station_of, archive.spans)} & archive.places.keys() - channels.keys()):
        notes.leave_out("station", station, _NO_RESPONSE if station in with_vertical else "no vertical channel")
    return channels, remove


def _recipe(settings: Correlate, distances: Array, raw_rate: float) -> tuple[Recipe, int]:
    """The recipe and the longest lag in samples. What is not set scales with the array."""
    enough = _DISTANCE_FOR_ONE_HERTZ / max(float(np.median(distances)), 1e-3)
    possible = [rate for rate in _RATES if rate <= 1.001 * raw_rate] or [1.0]
    rate = settings.sampling_rate or next((rate for rate in possible if rate >= enough), possible[-1])
    band = settings.band or (4 / rate, 150 / rate)
    if band[0] * rate * PASSBAND < 1:
        raise InputError(
            f"correlate.band starts at {band[0]:g} s, too short for {rate:g} Hz; raise correlate.sampling_rate"
        )
    window = 80 / rate if settings.normalisation_window is None else settings.normalisation_window
    # Rounded up, so that one more station seldom changes it. The last 700 samples measure the noise.
    usual_lag = 500 * math.ceil((distances.max() / _SLOWEST_WAVE * rate + 700) / 500)
    max_lag = usual_lag if settings.max_lag is None else max(round(settings.max_lag * rate), 1)
    if 4 * max_lag > DAY * rate:
        raise InputError(f"correlate.max_lag is {max_lag / rate:g} s; it must be under a quarter of a day")
    return Recipe(rate, band, window, (band[1] / 10, band[1] / 3), settings.normalisation), max_lag


def _blocks_of_days(archive: Archive, channels: dict[str, list[str]]) -> list[dict[int, list[Selection]]]:
    """Blocks are fixed in the calendar, so that added days leave the others as they were."""
    days: dict[int, list[Selection]] = defaultdict(list)
    for _, options in sorted(channels.items()):
        chosen: dict[int, str] = {}
        for channel in options:
            for span in archive.spans[channel]:
                # A day file that spills a little over midnight does not make the next day one of its own.
                spill = min(60.0, (span.end - span.start) / 4)
                for day in range(int((span.start + spill) // DAY), int((span.end - spill) // DAY) + 1):
                    chosen.setdefault(day, channel)
        for day, channel in chosen.items():
            days[day].append(archive.select(channel, day * DAY, (day + 1) * DAY))
    length = 2 ** math.ceil(math.log2(max(len(days) / _MOST_UNITS, 1)))
    blocks: dict[int, dict[int, list[Selection]]] = defaultdict(dict)
    for day in sorted(days):
        blocks[day // length][day] = days[day]
    return list(blocks.values())


def _stack_days(
    days: dict[int, list[Selection]], recipe: Recipe, max_lag: int, remove_response: bool, notes: Notes
) -> Result:
    stations = sorted({station_of(selection.channel) for selections in days.values() for selection in selections})

    def prepared() -> Iterator[tuple[Array, Array]]:
        for day, selections in days.items():
            records, weights = np.zeros((2, len(stations), recipe.samples_per_day), np.float32)
            for station, record, weight in _prepare_day(day, selections, recipe, remove_response, notes):
                records[stations.index(station)], weights[stations.index(station)] = record, weight
            yield records, weights

    pairs = np.column_stack(np.triu_indices(len(stations), 1))
    sums, overlap = stack_correlations(prepared(), pairs, max_lag, 1.2 / (recipe.band[0] * recipe.sampling_rate))
    return {"stations": stations, "sums": sums, "overlap": overlap}


def _prepare_day(
    day: int, selections: list[Selection], recipe: Recipe, remove_response: bool, notes: Notes
) -> Iterator[tuple[str, Array, Array]]:
    midnight = day * DAY
    for selection, pieces in zip(selections, read_selections(selections, midnight, midnight + DAY, notes), strict=True):
        name = f"{selection.channel} on {_date(day)}"
        segments = [
            Segment(
                -record.samples if (epoch.dip or 0) > 0 else record.samples,
                record.rate,
                record.start - midnight,
                np.array(epoch.response) if remove_response else None,
            )
            for record, epoch in pieces
            if epoch.response or not remove_response
        ]
        if len(segments) < len(pieces):
            notes.leave_out("record", name, _NO_RESPONSE, len(pieces) - len(segments))
        if not segments:
            continue
        velocity, weight = ground_velocity(segments, recipe)
        if weight.sum() < _SHORTEST_DAY or not velocity.any():
            notes.leave_out("day", name, "its records are too short, too broken or constant")
            continue
        yield station_of(selection.channel), normalise(velocity[None], weight, recipe)[0], weight


def _date(day: int) -> str:
    return datetime.fromtimestamp(day * DAY, UTC).strftime("%Y-%m-%d")
