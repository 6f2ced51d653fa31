"""What is unusual about an archive, as far as its index tells, and what a run does about it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from lithoscope.core.geodesy import geodesic
from lithoscope.formats.epochs import Epoch, axis_of, split_station_name
from lithoscope.formats.metadata import is_seismometer
from lithoscope.noise.preprocess import DAY
from lithoscope.study.archive import Archive, Span, station_of
from lithoscope.study.sensors import date_of, sensor_of

# Seconds of gap or overlap that are not worth a word, and km by which one place may differ between epochs.
_NEGLIGIBLE = 60.0
_MOVED = 0.2
_MOST_NAMES = 12


def archive_findings(archive: Archive) -> list[str]:
    """One line for each finding, after the stations that share it."""
    channels = defaultdict(list)
    for channel in sorted(archive.spans):
        if is_seismometer(channel.rpartition(".")[2]):
            channels[station_of(channel)].append(channel)
    networks, holders = defaultdict(set), defaultdict(set)
    for station, own in channels.items():
        networks[split_station_name(station)[1]].add(station)
        for span in (span for channel in own for span in archive.spans[channel]):
            holders[span.file].add(station)
    sharing = {station for stations in holders.values() if len(stations) > 1 for station in stations}
    found: dict[str, list[str]] = defaultdict(list)
    for station, own in channels.items():
        texts = [*_of_sensors(archive, own), *_of_times([archive.spans[channel] for channel in own])]
        texts += ["one code in two networks; they are kept apart"] * (len(networks[split_station_name(station)[1]]) > 1)
        texts += ["files hold several stations; each is read once a day"] * (station in sharing)
        for text in dict.fromkeys(texts):
            found[text].append(station)
    return [f"{_listed(stations)}: {text}" for text, stations in sorted(found.items(), key=lambda entry: entry[1])]


def _listed(stations: list[str]) -> str:
    more = len(stations) - _MOST_NAMES
    return ", ".join(stations[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


def _of_sensors(archive: Archive, channels: list[str]) -> Iterator[str]:
    locations = sorted({channel.split(".")[2] or "--" for channel in channels})
    if len(locations) > 1:
        yield f"several location codes ({', '.join(locations)}); each day takes the fullest sensor"
    upright: dict[str, list[bool]] = defaultdict(list)
    places: list[Any] = []
    for channel in channels:
        spans, code = archive.spans[channel], channel.rpartition(".")[2]
        first, last = min(span.start for span in spans), max(span.end for span in spans)
        epochs = [epoch for epoch in archive.epochs_of(channel) if epoch.start < last - 2 and epoch.end > first + 2]
        places += [(epoch.longitude, epoch.latitude) for epoch in epochs if epoch.longitude is not None]
        pointing = [epoch for epoch in epochs if epoch.azimuth is not None or epoch.dip is not None]
        axes = [axis_of(epoch) for epoch in pointing or [Epoch("", "", channel=code)]]
        upright[sensor_of(channel)].append(any(axis is not None and abs(axis[0]) > 0.99 for axis in axes))
        for axis in axes:
            if axis is None:
                yield f"{code} has no azimuth, and is left out; add its StationXML to inputs.stations"
            elif axis[0] < -0.99:
                yield f"{code} points down; it is turned up"
            elif axis[0] <= 0.99:
                azimuth = round(np.degrees(np.arctan2(axis[2], axis[1])), 1) % 360
                if azimuth != {"N": 0, "E": 90}.get(code[-1]):
                    yield f"{code} points to {azimuth:g}°; it is rotated"
        described = sorted((epoch for epoch in epochs if epoch.response), key=lambda epoch: epoch.start)
        for before, after in pairwise(described):
            if (
                after.start > first + 2
                and np.abs(np.array(after.response) - np.array(before.response))[:, :200].max() > 0.01
            ):
                yield f"the response changes on {date_of(int(after.start // DAY))}; each epoch's own is removed"
    for kinds in upright.values():
        if not any(kinds) and len(kinds) != 3:
            yield "no vertical; its horizontals serve Love waves alone"
        if kinds.count(False) == 1:
            yield "one horizontal is missing, so the other is left out"
    if all(all(kinds) for kinds in upright.values()):
        yield "vertical only; no Love waves or H/V"
    if places and geodesic(*places[0], *np.array(places, float).T)[0].max() > _MOVED:
        yield "its metadata give several places, and one is used for all time; correlate each site's time on its own"


def _of_times(channels: list[list[Span]]) -> Iterator[str]:
    spans = [span for own in channels for span in own]
    rates = sorted({round(span.rate, 4) for span in spans})
    if len(rates) > 1 or (rates[0] >= 1 and rates[0] != round(rates[0])):
        yield f"sampled at {', '.join(f'{rate:g}' for rate in rates)} Hz; all is resampled onto one grid"
    if any(0.001 < span.start * span.rate % 1 < 0.999 for span in spans if span.rate == round(span.rate)):
        yield "samples lie off the second; they are resampled onto it"
    if any(span.start + _NEGLIGIBLE < (span.end - _NEGLIGIBLE) // DAY * DAY for span in spans):
        yield "files span midnight; they are cut there"
    missing = repeated = 0.0
    for own in channels:
        start, end = np.array(sorted((span.start, span.end + 1 / span.rate) for span in own)).T
        reached = np.maximum.accumulate(end)[:-1]
        missing = max(missing, np.clip(start[1:] - reached, 0, None).sum() + sum(span.missing for span in own))
        repeated = max(
            repeated,
            np.clip(np.minimum(reached, end[1:]) - start[1:], 0, None).sum() + sum(span.repeated for span in own),
        )
    if missing > _NEGLIGIBLE:
        yield f"gaps of {missing / 3600:.3g} h in all; they carry no weight"
    if repeated > _NEGLIGIBLE:
        yield f"{repeated / 3600:.3g} h are there twice, in overlaps or duplicates; they count once"
