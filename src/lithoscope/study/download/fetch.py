"""One download, from the settings to its summary."""

import os
import time
from collections import Counter
from pathlib import Path

from lithoscope.core.errors import InputError, StageError
from lithoscope.core.notes import Notes
from lithoscope.formats.events import read_events
from lithoscope.formats.fdsn import DataCentre, Login
from lithoscope.formats.files import PARTIAL
from lithoscope.study.download.metadata import fetch_events, fetch_responses, list_channels
from lithoscope.study.download.records import Window, day_windows, event_windows, fetch_windows
from lithoscope.study.download.session import Session
from lithoscope.study.files import RESULTS, place_of
from lithoscope.study.progress import Progress, StageStatus
from lithoscope.study.settings.download import Download
from lithoscope.study.settings.file import Settings
from lithoscope.study.stage import counted

_MEMORY = ".downloads"
_USER, _PASSWORD = "LITHOSCOPE_FDSN_USER", "LITHOSCOPE_FDSN_PASSWORD"


def download(study_file: Path, settings: Settings, refresh: bool, progress: Progress) -> StageStatus:
    """Fetch what is missing. If some requests fail, the rest are made, and then `StageError` is raised."""
    started, wanted = time.perf_counter(), settings.download
    if wanted is None:
        raise InputError(f"{study_file.name}: has no [download] table; add one with provider, network, start and end")
    targets = _targets(study_file, settings)
    centre = DataCentre(wanted.provider, _login(), wanted.tries, wanted.pause, wanted.timeout)
    event_centre = _event_centre(wanted, centre)
    session = Session(wanted, centre, study_file.parent / _MEMORY, refresh, progress)
    patterns = {"waveforms": wanted.channels, "event_waveforms": wanted.event_channels}
    epochs = list_channels(session, tuple(code for key in patterns if key in targets for code in patterns[key]))
    if not epochs:
        raise StageError(f"{centre.name} lists no such channel; check network, region, channels and days in [download]")
    windows: dict[str, list[Window]] = {}
    if "waveforms" in targets:
        windows["station-day"] = list(day_windows(session, epochs, targets["waveforms"]))
    origins = _origins(session, event_centre, targets["events"]) if "events" in targets else []
    if "event_waveforms" in targets:
        windows["event record"] = list(event_windows(session, epochs, origins, targets["event_waveforms"]))
    bands = {channel[:-1] for held in windows.values() for window in held for channel in window.files}
    used = [e for e in epochs if f"{e.network}.{e.station}.{e.location}.{e.channel[:-1]}" in bands]
    fetch_responses(session, used, _as_file(targets["stations"], "stations.xml"))
    for key in patterns.keys() & targets.keys():
        for partial in list(targets[key].rglob(f"{PARTIAL}*")):
            partial.unlink()
    counts = sum((fetch_windows(session, held, kind) for kind, held in windows.items()), Counter[str]())

    stations = counted(len({(epoch.network, epoch.station) for epoch in used}), "station")
    events = f", {counted(len(origins), 'earthquake')}" if "events" in targets else ""
    summary = f"{stations}{events}; {counted(counts['new'], 'new file')}, {counts['there']:,} here already"
    usable = counts["new"] + counts["there"]
    state = "done" if usable and not session.failures else "failed"
    status = StageStatus("download", state, summary, session.notes, time.perf_counter() - started)
    progress.finish(status, True)
    if session.failures:
        raise StageError(
            f"{counted(len(session.failures), 'request')} failed, such as {session.failures[0]}. "
            f"The rest is kept ({summary}); download again, and only what is missing is fetched"
        )
    if not usable:
        raise StageError(f"{centre.name} lists {stations}, yet has no records of them; check the days in [download]")
    return status


def _targets(study_file: Path, settings: Settings) -> dict[str, Path]:
    """Where each kind goes: the first place that its input names."""
    inputs, name = settings.inputs, study_file.name
    if not inputs.stations or not (inputs.waveforms or inputs.event_waveforms):
        raise InputError(
            f'{name}: [inputs] must say where downloads go; add waveforms = "archive", stations = "stations.xml"'
        )
    if inputs.event_waveforms and not inputs.events:
        raise InputError(f'{name}: event_waveforms cannot be fetched without events; add events = "events.xml"')
    targets = {}
    for key in ("waveforms", "stations", "events", "event_waveforms"):
        for location in getattr(inputs, key)[:1]:
            target = targets[key] = place_of(study_file, key, location)
            if (set("*?") & set(location)) or ("waveforms" in key and target.is_file()):
                raise InputError(f"{name}: inputs.{key} is {location!r}; to download, name a plain folder first")
    for key, target in targets.items():
        if (study_file.parent / RESULTS).resolve().is_relative_to(target.resolve()):
            raise InputError(f"{name}: inputs.{key} holds the study itself; give downloads a folder of their own")
    return targets


def _as_file(target: Path, name: str) -> Path:
    return target / name if target.is_dir() or not target.suffix else target


def _origins(session: Session, centre: DataCentre, target: Path) -> list[float]:
    """The earthquakes' times. A catalogue that the user made takes the place of the data centre's."""
    file = _as_file(target, "events.xml")
    if session.is_users(file):
        session.notes.warn(f"{file.name} is not as a download wrote it, so its earthquakes are used as they are")
        return [event.time for event in read_events(file, Notes())]
    return fetch_events(session, centre, file)


def _login() -> Login | None:
    user, password = os.environ.get(_USER), os.environ.get(_PASSWORD)
    if bool(user) != bool(password):
        raise InputError(f"only one of {_USER} and {_PASSWORD} is set; set both, or neither")
    return Login(user, password) if user and password else None


def _event_centre(wanted: Download, centre: DataCentre) -> DataCentre:
    # EarthScope serves no earthquakes.
    usual = "USGS" if wanted.provider.upper() in ("EARTHSCOPE", "IRIS") else wanted.provider
    provider = wanted.event_provider or usual
    return centre if provider == centre.name else DataCentre(provider, None, wanted.tries, wanted.pause, wanted.timeout)
