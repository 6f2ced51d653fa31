"""What the stages on noise would take, from the index alone."""

import numpy as np

from lithoscope.core.notes import Notes
from lithoscope.noise.preprocess import DAY
from lithoscope.study import stacking_plan as plan
from lithoscope.study.archive import Archive
from lithoscope.study.prepared import calendar_blocks
from lithoscope.study.sensors import plan_days
from lithoscope.study.stage import Cost, Results, counted

# Seconds on one core of a recent processor: for a raw sample; for a sample at the correlation's rate, when it is
# prepared and checked, and in each block that it enters; for a day's sample of a pair of channels; for a lag of
# a sub-stack; and for one curve.
_DECODE, _PREPARE, _TRANSFORM, _PRODUCT, _JOIN, _CURVE = 8e-9, 110e-9, 12e-9, 5e-11, 20e-9, 0.006
_GIVEN_FILE = 0.002


def correlate_cost(results: Results) -> Cost | None:
    """Time, memory and disk of the stage ``correlate``."""
    if not results.inputs["waveforms"]:
        files = results.inputs["correlations"]
        size = sum(file.path.stat().st_size for file in files if file.digest)
        return Cost(_GIVEN_FILE * len(files), plan.BASE_BYTES / 3 + 4 * size, 2 * size, counted(len(files), "file"))
    settings, archive = results.settings.correlate, Archive(results)
    days, _ = plan_days(archive, settings, Notes())
    pairs = plan.list_pairs(days, archive.places, settings, Notes())
    if pairs.empty:
        return None
    distances = pairs.distance_km.to_numpy()
    recipe, max_lag = plan.choose_recipe(settings, distances, float(np.median([day.rate for day in days])))
    components = 9 if any(len(day.sensors[0]) > 1 for day in days) else 1
    windows = plan.choose_windows(settings, recipe, max_lag, distances)[0]
    per_pair = plan.bytes_per_pair(settings, windows, components)
    stations = {day.station: archive.places[day.station] for day in days}
    groups = plan.group_stations(stations, plan.group_size(settings, per_pair))
    dates = {day.day for day in days}
    length = calendar_blocks(dates, settings.substacks)
    parts = len({date // length for date in dates})

    prepared = sum(day.samples / day.rate for day in days) * recipe.sampling_rate
    passes = 2 * len(windows) if settings.windows else 1
    pair_samples = len(pairs) * components * len(days) / len(stations) * DAY * recipe.sampling_rate
    lags = len(pairs) * (2 * max_lag + 1)
    seconds = _DECODE * sum(day.samples for day in days) + prepared * (_PREPARE + _TRANSFORM * len(groups) * passes)
    seconds += _PRODUCT * pair_samples * passes + _JOIN * lags * components * parts
    largest = max(map(len, groups))
    waiting = min(plan.BASE_BYTES / 2, 8e6 * largest * components**0.5 * recipe.sampling_rate)
    memory = plan.BASE_BYTES / 2 + waiting + per_pair * largest**2
    watched = 6 * min(len(stations), len(pairs) / 6) * min(len(dates), 128) * 5 * 2000
    disk = 1.04 * prepared + watched + lags * (4 * components + 2 * parts * (components + min(components, 2)))
    work = f"{counted(len(days), 'station-day')} at {recipe.sampling_rate:g} Hz; {counted(len(pairs), 'pair')}, "
    return Cost(seconds, memory, disk, work + counted(components, "component"))


def dispersion_cost(results: Results) -> Cost | None:
    """The same of the stage ``dispersion``."""
    curves = len(results.inputs["correlations"])
    if results.inputs["waveforms"]:
        settings, archive = results.settings.correlate, Archive(results)
        days, _ = plan_days(archive, settings, Notes())
        waves = 1 + (results.settings.dispersion.love and any(len(day.sensors[0]) > 1 for day in days))
        curves = waves * len(plan.list_pairs(days, archive.places, settings, Notes()))
    return Cost(
        1 + _CURVE * curves, plan.BASE_BYTES / 2 + 25e3 * curves, 12e3 * curves, f"up to {counted(curves, 'curve')}"
    )
