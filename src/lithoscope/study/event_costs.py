"""What the stages on earthquakes would take, at most, from the index and the catalogue alone."""

from contextlib import suppress
from functools import cache

from lithoscope.core.errors import InputError
from lithoscope.core.notes import Notes
from lithoscope.formats.events import read_events
from lithoscope.study.archive import Archive
from lithoscope.study.events import has_events
from lithoscope.study.files import InputFile
from lithoscope.study.stage import Cost, Results, counted

# For one event at one station: seconds on one core with records of 10 Hz, and bytes of products and stored units.
_SECONDS = {"orient": 0.004, "ellipticity": 0.004, "receiver": 0.006}
_DISK = {"orient": 1e3, "ellipticity": 2e3, "receiver": 2e4}
_MEMORY = 4e8


def earthquake_cost(stage: str, results: Results) -> Cost | None:
    """The cost if every event is used at every station. With no catalogue, three files count as one record."""
    given = len(results.inputs["receiver_functions"]) if stage == "receiver" else 0
    if not (given or has_events(results.settings)):
        return None
    records = len(results.inputs["event_waveforms"]) // 3
    if results.inputs["events"] and results.ran("index"):
        records = len(Archive(results).places) * sum(map(_count_events, results.inputs["events"]))
    records += given
    return Cost(_SECONDS[stage] * records, _MEMORY, _DISK[stage] * records, f"up to {counted(records, 'record')}")


@cache
def _count_events(file: InputFile) -> int:
    with suppress(InputError):
        return len(read_events(file.path, Notes()))
    return 0
