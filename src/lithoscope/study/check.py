"""``lithoscope check``: what data there is, what is wrong with it, and what a run will cost."""

import os
import shutil
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.notes import Notes
from lithoscope.formats.correlations import assemble_stacks
from lithoscope.noise.preprocess import DAY
from lithoscope.study.archive import Archive, station_of
from lithoscope.study.archive_findings import archive_findings
from lithoscope.study.executors import Workers, check_workers, open_executor
from lithoscope.study.files import RESULTS, InputFile
from lithoscope.study.given import given_curves, given_paths, given_stacks
from lithoscope.study.plan import Plan
from lithoscope.study.prepared import Preparer, prepare_days
from lithoscope.study.progress import Progress
from lithoscope.study.sensors import StationDay, date_of, plan_days
from lithoscope.study.stacking_plan import choose_recipe, list_pairs
from lithoscope.study.stage import Context, Cost, Results, counted
from lithoscope.study.store import Record, Store
from lithoscope.study.units import UnitRunner

# By default, as many days of each station are read as this many raw samples allow, and at least three.
_SAMPLES_READ, _FEWEST_DAYS = 4e8, 3
_BAR_WIDTH = 40
_SHADES = " .:+#"


@dataclass
class Check:
    """Lines on the inputs and on each station's time, findings, the notes of what was read, and the costs."""

    inputs: list[str]
    availability: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    read: str = ""
    costs: list[str] = field(default_factory=list)


def check_study(plan: Plan, days: int | None, workers: int | None, progress: Progress) -> Check:
    """Look at a study's data. Nothing in the study's folder is written."""
    if days is not None and days < 0:
        raise InputError(f"--days is {days}; give 0 or more")
    count = check_workers(workers)
    check = Check(
        [f"{key}: {counted(len(files), 'file')}, {_size(files)}" for key, files in plan.inputs.items() if files]
    )
    check.findings += plan.warnings()
    with (
        tempfile.TemporaryDirectory(prefix="lithoscope-check-") as scratch,
        open_executor(workers, None, Path(scratch), progress) as executor,
    ):
        spare = Store(Path(scratch) / RESULTS)
        results = _indexed(plan, spare, executor, progress)
        if results.ran("index"):
            check.notes.extend(results.records["index"].notes)
        runner = UnitRunner("check", 0, spare.units_of("check"), executor, progress)
        context = Context("check", results, {}, runner, check.notes)
        if plan.inputs["waveforms"]:
            _check_records(check, context, days)
        check.availability += _check_given(context)
        costs = {
            step.stage.name: step.stage.cost and step.stage.cost(results) for step in plan.steps if step.state != "done"
        }
    check.costs = _cost_lines(costs, count, plan.store.results.parent)
    return check


def _indexed(plan: Plan, spare: Store, executor: Workers, progress: Progress) -> Results:
    """The study's results if its index is up to date, and else an index in the spare store."""
    step = next((step for step in plan.steps if step.stage.name == "index"), None)
    if step is None or step.state == "done":
        return plan.results()
    results = Results(plan.settings, plan.inputs, spare, {})
    runner = UnitRunner("index", step.stage.version, spare.units_of("index"), executor, progress)
    context = Context("index", results, step.provenance, runner)
    results.records["index"] = Record(step.key, "done", step.stage.run(context), notes=context.notes)
    return results


def _size(files: list[InputFile]) -> str:
    return _bytes(sum(file.path.stat().st_size for file in files if file.digest))


def _check_given(context: Context) -> list[str]:
    """Read the correlations, paths and curves as a run would, and say what they hold."""
    lines = []
    if context.files("correlations"):
        for name, stacks in assemble_stacks(given_stacks(context), context.notes).items():
            distances = stacks.distance_km.values[stacks.days.values != 0]
            lines += [f"{name}: {counted(distances.size, 'pair')} of {min(distances):.0f}-{max(distances):.0f} km"]
    for key, read, kind in (("paths", given_paths, "path"), ("curves", given_curves, "value")):
        for quantity, rows in pd.concat(read(context)).groupby("quantity") if context.files(key) else ():
            lines += [f"{quantity}: {counted(len(rows), kind)} at {rows.period_s.min():g}-{rows.period_s.max():g} s"]
    return lines


def _check_records(check: Check, context: Context, wanted: int | None) -> None:
    archive, settings = Archive(context.results), context.settings.correlate
    check.availability = _availability(archive)
    check.findings += archive_findings(archive)
    days, remove_response = plan_days(archive, settings, context.notes)
    pairs = list_pairs(days, archive.places, settings, context.notes)
    if pairs.empty:
        context.notes.warn("no two stations recorded at the same time and apart, so there is nothing to correlate")
        return
    recipe, _ = choose_recipe(settings, pairs.distance_km.to_numpy(), float(np.median([day.rate for day in days])))
    by_station: dict[str, list[StationDay]] = defaultdict(list)
    for day in days:
        by_station[day.station].append(day)
    if wanted is None:
        # Preparing a day costs as much as decoding several samples a second.
        effort = sum(np.mean([day.samples * (1 + 6 / day.rate) for day in own]) for own in by_station.values())
        wanted = max(int(_SAMPLES_READ / effort), _FEWEST_DAYS)
    chosen = [
        own[number]
        for own in by_station.values()
        for number in np.unique(((np.arange(wanted) + 0.5) * len(own) / max(wanted, 1)).astype(int))
    ]
    prepare_days(context, Preparer(recipe, remove_response), sorted(chosen, key=lambda day: day.day))
    check.read = f"{len(chosen):,} of {counted(len(days), 'station-day')} were read"
    check.read += "; --days reads more" * (len(chosen) < len(days))


def _availability(archive: Archive) -> list[str]:
    """A line for each station, with a bar that is darker where more of the time is recorded."""
    channels = defaultdict(list)
    for channel in sorted(archive.spans):
        channels[station_of(channel)].append(channel)
    spans = [span for own in archive.spans.values() for span in own]
    edges = np.linspace(min(span.start for span in spans), max(span.end for span in spans) + 1, _BAR_WIDTH + 1)
    width = max(map(len, channels))
    lines = [f"{'':<{width}}  {date_of(int(edges[0] // DAY)):<{_BAR_WIDTH - 8}}{date_of(int((edges[-1] - 3) // DAY))}"]
    for station, own in channels.items():
        letters: dict[str, Array] = defaultdict(lambda: np.zeros(_BAR_WIDTH))
        for channel in own:
            start, end, missing, _ = np.array([(*span[2:4], *span[5:]) for span in archive.spans[channel]]).T
            # Files that repeat a time count once.
            order = np.argsort(start)
            begun = np.maximum(start[order], np.r_[-np.inf, np.maximum.accumulate(end[order])[:-1]])
            inside = np.clip(np.minimum(end[order, None], edges[1:]) - np.maximum(begun[:, None], edges[:-1]), 0, None)
            letters[channel.split(".")[2] + channel[-1]] += (1 - missing / np.maximum(end - start, 1))[order] @ inside
        held = np.minimum(np.max(list(letters.values()), axis=0) / np.diff(edges), 1)
        bar = "".join(_SHADES[int(np.ceil(share * 3.1))] for share in held)
        codes = " ".join(sorted({channel.rpartition(".")[2] for channel in own}))
        lines.append(f"{station:<{width}}  |{bar}| {held @ np.diff(edges) / DAY:7.1f} days  {codes}")
    return lines


def _cost_lines(costs: dict[str, Cost | None], workers: int, folder: Path) -> list[str]:
    known = {name: cost for name, cost in costs.items() if cost}
    lines = [
        f"{name:<12}{_time(cost.seconds / workers):>9}{_bytes(cost.memory):>9} a worker"
        f"{_bytes(cost.disk):>9} on disk  {cost.work}"
        for name, cost in known.items()
    ]
    if not known:
        return [f"No estimate for {', '.join(costs)}." if costs else "Every stage is up to date."]
    disk, memory = sum(cost.disk for cost in known.values()), workers * max(cost.memory for cost in known.values())
    free = shutil.disk_usage(folder).free
    seconds = sum(cost.seconds for cost in known.values()) / workers
    lines.append(
        f"In all about {_time(seconds)} on {counted(workers, 'worker')}, {_bytes(memory)} of memory, and "
        f"{_bytes(disk)} of the {_bytes(free)} of free disk. Stored work makes it less."
    )
    if unknown := [name for name in costs if name not in known and name != "index"]:
        lines.append(f"Not counted: {', '.join(unknown)}.")
    if disk > free:
        lines.append("warning: the disk is too small; lower correlate.substacks, or set correlate.max_distance")
    if hasattr(os, "sysconf") and memory > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"):
        lines.append("warning: this machine has less memory than that; use fewer --workers, or lower correlate.memory")
    return lines


def _time(seconds: float) -> str:
    size, unit = next(
        ((size, unit) for size, unit in ((DAY, "days"), (3600, "h"), (60, "min")) if seconds >= 2 * size), (1, "s")
    )
    return f"{max(seconds / size, 1):,.0f} {unit}"


def _bytes(count: float) -> str:
    size, unit = next(
        ((size, unit) for size, unit in ((1e12, "TB"), (1e9, "GB"), (1e6, "MB")) if count >= size), (1e3, "kB")
    )
    return f"{count / size:.{int(count < 10 * size)}f} {unit}"
