"""Keeping ``results`` true: tables that several stages add to, and products that are out of date."""

import itertools
import json
import shutil
from contextlib import suppress
from pathlib import Path

from lithoscope.formats.files import PARTIAL, replacing
from lithoscope.formats.station_findings import merge_findings, read_findings, write_stations
from lithoscope.study.plan import Plan
from lithoscope.study.progress import Progress
from lithoscope.study.stages import STAGES
from lithoscope.study.store import STORE, Store

_OUTDATED = "outdated"
_EDITED = "edited"


def publish_tables(plan: Plan, progress: Progress) -> None:
    """Write ``paths.csv`` as the last stage left it, and ``stations.csv`` from every stage's findings."""
    results = plan.results()
    paths = results.kept_by_stages("paths.csv")
    _publish(plan, paths[-1] if paths else None, "paths.csv", progress)
    findings = results.kept_by_stages("stations.csv")
    merged = results.store.folder / "stations.csv"
    if findings:
        write_stations(merged, merge_findings([read_findings(path) for path in findings]))
    _publish(plan, merged if findings else None, "stations.csv", progress)


def set_aside(plan: Plan, progress: Progress) -> None:
    """Move products that no longer follow from the study to ``outdated/``, where none is taken for current."""
    store = plan.store
    for partial in list(store.results.rglob(f"{PARTIAL}*")):
        partial.unlink(missing_ok=True)
    states = {step.stage.name: step.state for step in plan.steps}
    records = {stage.name: store.read_record(stage.name) for stage in STAGES}
    for stage, record in records.items():
        if states.get(stage) == "done":
            store.drop_claims(stage)
            clear_outdated(store, stage)
            continue
        recorded, claimed = record.products if record else {}, store.claims(stage)
        for name in sorted({*recorded, *claimed}):
            product = store.results / name
            if ".." in Path(name).parts or Path(name).anchor or not product.is_file():
                continue
            if name.startswith(STORE):
                product.unlink()
            elif name not in claimed and plan.digests.of(product) != recorded[name]:
                _keep_edited(store, name, progress)
            else:
                _move(product, store.results / _OUTDATED / stage / name)
        store.drop_claims(stage)
        if stage not in states:
            store.remove_record(stage)
    publish_tables(plan, progress)


def clear_outdated(store: Store, stage: str) -> None:
    """Remove the old products of a stage that has made new ones."""
    shutil.rmtree(store.results / _OUTDATED / stage, ignore_errors=True)
    with suppress(OSError):
        (store.results / _OUTDATED).rmdir()


def _publish(plan: Plan, source: Path | None, name: str, progress: Progress) -> None:
    target, memo = plan.store.results / name, plan.store.folder / f"{name}.published"
    present, wanted = plan.digests.of(target), plan.digests.of(source) if source else ""
    if present == wanted:
        return
    ours = []
    with suppress(OSError, ValueError, TypeError):
        ours = list(json.loads(memo.read_bytes()))
    if present and present not in ours:
        _keep_edited(plan.store, name, progress)
        present = ""
    # Both are ours, whichever of them a killed run leaves in place.
    with replacing(memo) as temporary:
        temporary.write_text(json.dumps([present, wanted]))
    if source is None:
        target.unlink(missing_ok=True)
        return
    with replacing(target) as temporary:
        shutil.copyfile(source, temporary)


def _keep_edited(store: Store, name: str, progress: Progress) -> None:
    """A file that is not as a run wrote it may hold someone's work, so it is never removed."""
    first = store.results / _EDITED / name
    numbered = (first.with_stem(f"{first.stem}-{number}") for number in itertools.count(2))
    target = next(path for path in itertools.chain([first], numbered) if not path.exists())
    _move(store.results / name, target)
    kept = target.relative_to(store.results).as_posix()
    progress.tell(f"{name} was edited or damaged; it is kept as {kept}. To use edits, name a copy under [inputs]")


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
