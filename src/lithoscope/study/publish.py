"""Keeping ``results`` true: tables that several stages add to, and products that are out of date."""

import shutil
from contextlib import suppress
from pathlib import Path

from lithoscope.formats.files import replacing
from lithoscope.formats.station_findings import merge_findings, read_findings, write_stations
from lithoscope.study.plan import Plan
from lithoscope.study.stage import Results
from lithoscope.study.stages import STAGES
from lithoscope.study.store import STORE, Store

_OUTDATED = "outdated"


def publish_tables(results: Results) -> None:
    """Write ``paths.csv`` as the last stage left it, and ``stations.csv`` from every stage's findings."""
    paths = results.kept_by_stages("paths.csv")
    _publish(paths[-1] if paths else None, results.path("paths.csv"))
    findings = results.kept_by_stages("stations.csv")
    merged = results.store.folder / "stations.csv"
    if findings:
        write_stations(merged, merge_findings([read_findings(path) for path in findings]))
    _publish(merged if findings else None, results.path("stations.csv"))


def set_aside(plan: Plan) -> None:
    """Move products that no longer follow from the study to ``outdated/``, where none is taken for current."""
    store = plan.store
    states = {step.stage.name: step.state for step in plan.steps}
    for stage in (stage.name for stage in STAGES if states.get(stage.name) != "done"):
        record = store.read_record(stage)
        for name in record.products if record else ():
            product = store.results / name
            if ".." in Path(name).parts or Path(name).is_absolute() or not product.is_file():
                continue
            if name.startswith(STORE):
                product.unlink()
                continue
            target = store.results / _OUTDATED / stage / name
            target.parent.mkdir(parents=True, exist_ok=True)
            product.replace(target)
        if stage not in states:
            store.remove_record(stage)
    publish_tables(plan.results())


def clear_outdated(store: Store, stage: str) -> None:
    """Remove the old products of a stage that has made new ones."""
    shutil.rmtree(store.results / _OUTDATED / stage, ignore_errors=True)
    with suppress(OSError):
        (store.results / _OUTDATED).rmdir()


def _publish(source: Path | None, target: Path) -> None:
    if source is None:
        target.unlink(missing_ok=True)
    elif not target.exists() or target.read_bytes() != source.read_bytes():
        with replacing(target) as temporary:
            shutil.copyfile(source, temporary)
