"""Records: whole days into an SDS archive, and a window after each earthquake."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from pathlib import Path

from obspy import UTCDateTime

from lithoscope.formats.epochs import Epoch
from lithoscope.formats.fdsn import DataCentre, RequestError
from lithoscope.formats.sds import sds_path, split_records
from lithoscope.noise.preprocess import DAY
from lithoscope.study.download.session import Ledger, Session, save

_SHORTEST_REQUEST = 300
# Records reach a data centre late, and a file that is here is never asked for again.
_LATENCY = 6 * 3600


@dataclass(frozen=True)
class Window:
    """One request: some of a station's channels over some time. Each goes to its file, under ``folder``."""

    name: str
    start: float
    end: float
    folder: Path
    files: dict[str, str]

    def __str__(self) -> str:
        return self.name


def day_windows(session: Session, epochs: list[Epoch], archive: Path) -> Iterator[Window]:
    """A window for each station and day."""
    settings = session.settings
    for station, held in _by_station(epochs).items():
        for number in range((settings.end - settings.start).days + 1):
            day = settings.start + timedelta(days=number)
            start = UTCDateTime(day).timestamp
            if channels := _chosen(held, settings.channels, start, start + DAY):
                files = {channel: sds_path(channel, day).as_posix() for channel in channels}
                yield Window(f"{station} on {day}", start, start + DAY, archive, files)


def event_windows(session: Session, epochs: list[Epoch], origins: list[float], folder: Path) -> Iterator[Window]:
    """A window for each station and earthquake. A file's name holds its window, so that another window is fetched."""
    before, after = session.settings.event_window
    for station, held in _by_station(epochs).items():
        for origin in sorted({int(origin) for origin in origins}):
            event = f"{datetime.fromtimestamp(origin, UTC):%Y%m%dT%H%M%S}"
            if channels := _chosen(held, session.settings.event_channels, origin + before, origin + after):
                files = {channel: f"{event}/{channel}.{before:g}_{after:g}.mseed" for channel in channels}
                yield Window(f"{station} for {event}", origin + before, origin + after, folder, files)


def fetch_windows(session: Session, windows: list[Window], kind: str) -> Counter[str]:
    """Fetch what is not there, gaps and all, and count the files that are new, were there, or have no data."""
    empty = Ledger(session.folder / "no-data.txt")
    outcomes: list[str] = []

    def no_data(channel: str, window: Window) -> str:
        return f"{session.centre.name} {channel} {window.start:.0f} {window.end:.0f}"

    def note_no_data(channel: str, window: Window) -> None:
        outcomes.append("empty")
        session.notes.leave_out("file", window.files[channel].rpartition("/")[2], "the data centre has no data")

    def fetch(window: Window) -> None:
        records = _records(session.centre, list(window.files), window.start, window.end)
        for channel, name in window.files.items():
            if channel in records:
                save(window.folder / name, b"".join(dict.fromkeys(records[channel])))
                outcomes.append("new")
            else:
                empty.add(no_data(channel, window))
                note_no_data(channel, window)

    wanted = []
    for window in windows:
        if window.end > time.time() - _LATENCY:
            session.notes.leave_out(kind, window.name, "it ended under six hours ago, or has not; download again later")
            continue
        files = {}
        for channel, name in window.files.items():
            if (window.folder / name).is_file() and (window.folder / name).stat().st_size:
                outcomes.append("there")
            elif no_data(channel, window) in empty and not session.refresh:
                note_no_data(channel, window)
            else:
                files[channel] = name
        if files:
            wanted.append(Window(window.name, window.start, window.end, window.folder, files))
    session.for_each(fetch, wanted, kind)
    return Counter(outcomes)


def _records(centre: DataCentre, channels: list[str], start: float, end: float) -> dict[str, list[bytes]]:
    """The records by channel. A request that is too large is split by channel, and then in time."""
    bulk = [(*channel.split("."), UTCDateTime(start), UTCDateTime(end)) for channel in channels]
    try:
        return centre.ask(lambda client, reply: client.get_waveforms_bulk(bulk, filename=reply), split_records) or {}
    except RequestError as error:
        if not error.too_large or (len(channels) == 1 and end - start < 2 * _SHORTEST_REQUEST):
            raise
    middle = (start + end) / 2
    parts = [([channel], start, end) for channel in channels]
    records: dict[str, list[bytes]] = {}
    for part in parts if len(channels) > 1 else [(channels, start, middle), (channels, middle, end)]:
        for channel, held in _records(centre, *part).items():
            records.setdefault(channel, []).extend(held)
    return records


def _by_station(epochs: list[Epoch]) -> dict[str, list[Epoch]]:
    stations: dict[str, list[Epoch]] = {}
    for epoch in epochs:
        stations.setdefault(f"{epoch.network}.{epoch.station}", []).append(epoch)
    return stations


def _chosen(epochs: list[Epoch], patterns: tuple[str, ...], start: float, end: float) -> list[str]:
    """The channels of the first pattern that a station has at the time, with those of others for the same band."""
    running = [epoch for epoch in epochs if epoch.start < end and epoch.end > start]
    matching = [epoch for pattern in patterns for epoch in running if fnmatchcase(epoch.channel, pattern)]
    band = [epoch for epoch in matching if epoch.channel[:2] == matching[0].channel[:2]]
    return sorted({f"{epoch.network}.{epoch.station}.{epoch.location}.{epoch.channel}" for epoch in band})
