"""Which stages a study has, and which of them are up to date."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lithoscope.formats.netcdf import refuse_newer_netcdf
from lithoscope.study.files import Digests, InputFile, find_files
from lithoscope.study.fingerprint import fingerprint
from lithoscope.study.given import GIVEN_INPUTS, companions
from lithoscope.study.progress import StageStatus
from lithoscope.study.settings.file import Settings
from lithoscope.study.stage import Results, Stage
from lithoscope.study.stages import STAGES
from lithoscope.study.store import Record, Store


@dataclass
class Step:
    """A stage that applies. ``key`` stands for all that its products depend on."""

    stage: Stage
    key: str
    provenance: dict[str, Any]
    record: Record | None = None
    state: str = "pending"

    def status(self) -> StageStatus:
        if self.record is None or self.state == "stale":
            return StageStatus(self.stage.name, self.state)
        return StageStatus(self.stage.name, self.state, self.record.summary, self.record.notes, self.record.seconds)


class Plan:
    """The steps of a study as its files now stand."""

    def __init__(self, study_file: Path, settings: Settings, store: Store, retry: bool = False) -> None:
        self.settings, self.store = settings, store
        self.digests = Digests(study_file.parent, store.folder / "digests.json")
        found = {key: find_files(study_file, key, locations) for key, locations in settings.inputs}
        self.inputs = {key: self.digests.identify(files) for key, files in found.items()}
        steps: dict[str, Step] = {}
        for stage in STAGES:
            if stage.applies(settings, set(steps)):
                steps[stage.name] = self._step(stage, [steps[name] for name in self._needs(stage) if name in steps])
        self.steps = list(steps.values())
        self.read_records(retry)

    def read_records(self, retry: bool = False) -> None:
        """Find each step's state. With ``retry``, a stage in which a unit crashed is stale."""
        undone: set[str] = set()
        for step in self.steps:
            step.record = record = self.store.read_record(step.stage.name)
            if record is None:
                step.state = "pending"
            elif not self._intact(record) or record.key != step.key or undone & set(self._needs(step.stage)):
                step.state = "stale"
            else:
                step.state = "stale" if retry and record.crashed_units else record.state
            if step.state != "done":
                undone.add(step.stage.name)

    def leading_to(self, name: str) -> set[str]:
        """A stage and all that it needs, directly or not."""
        names = {name}
        for step in reversed(self.steps):
            if step.stage.name in names:
                names.update(self._needs(step.stage))
        return names

    def standing_apart(self) -> list[str]:
        """The stages that, with these settings, need only some of those before them."""
        return [step.stage.name for step in self.steps if step.stage.needs_only(self.settings)]

    def warnings(self) -> list[str]:
        """What the study file asks for that its inputs do not allow."""
        if self.settings.adjoint is None or any(step.stage.name == "adjoint" for step in self.steps):
            return []
        return ["the stage adjoint does not run, since it fits correlations; give inputs.waveforms or correlations"]

    def status(self) -> list[StageStatus]:
        return [step.status() for step in self.steps]

    def results(self) -> Results:
        done = {step.stage.name: step.record for step in self.steps if step.record and step.state == "done"}
        return Results(self.settings, self.inputs, self.store, done)

    def _step(self, stage: Stage, needed: list[Step]) -> Step:
        given = self._given(stage)
        names = {stage.name, *stage.tables, *(["formats"] if given else [])}
        tables = self.settings.model_dump(mode="json", include=names)
        files: list[Any] = [self.inputs[key] for key in stage.inputs]
        if given:
            files.append(
                [file for file in self.digests.identify(dict.fromkeys(companions(given), False)) if file.digest]
            )
        key = fingerprint(stage.name, stage.version, tables, files, [step.key for step in needed])
        earlier = {name: table for step in needed for name, table in step.provenance.items()}
        return Step(stage, key, earlier | tables)

    def _given(self, stage: Stage) -> list[InputFile]:
        """The stage's inputs that may come in other programs' formats."""
        return [file for key in GIVEN_INPUTS if key in stage.inputs for file in self.inputs[key]]

    def _needs(self, stage: Stage) -> tuple[str, ...]:
        if only := stage.needs_only(self.settings):
            return only
        # Such files may take their coordinates from the index.
        return tuple(dict.fromkeys((*stage.needs, "index"))) if self._given(stage) else stage.needs

    def _intact(self, record: Record) -> bool:
        products = {self.store.results / name: digest for name, digest in record.products.items()}
        changed = [path for path, digest in products.items() if self.digests.of(path) != digest]
        for path in changed:
            refuse_newer_netcdf(path)
        return not changed
