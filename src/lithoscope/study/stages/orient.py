"""The stage ``orient``: the study's earthquakes, and each sensor's orientation and polarity."""

from lithoscope.study.corrections import CORRECTIONS, write_corrections
from lithoscope.study.events import Earthquakes, has_events
from lithoscope.study.stage import Context, Stage, counted
from lithoscope.study.stages.event_index import index_events


def run(context: Context) -> str:
    earthquakes = Earthquakes(context.results, index_events(context))
    write_corrections(context.internal(CORRECTIONS), {})
    return f"{counted(len(earthquakes.events), 'event')} at {counted(len(earthquakes.places), 'station')}"


STAGE = Stage(
    "orient",
    version=1,
    applies=lambda settings, _: has_events(settings),
    run=run,
    inputs=("events", "event_waveforms"),
    needs=("index",),
)
