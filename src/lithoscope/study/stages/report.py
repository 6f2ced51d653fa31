"""The stage ``report``: one page from the sections of all other stages."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lithoscope.core.notes import Notes
from lithoscope.formats.files import replacing
from lithoscope.report.blocks import Section
from lithoscope.study.stage import Context, Results, Stage, counted
from lithoscope.study.store import Result
from lithoscope.study.units import Unit


def stage_after(stages: tuple[Stage, ...]) -> Stage:
    """The stage that reports on these."""
    return Stage(
        "report",
        version=3,
        applies=lambda *_: True,
        run=partial(_run, stages),
        inputs=("reference_model",),
        needs=tuple(stage.name for stage in stages),
    )


def _run(stages: tuple[Stage, ...], context: Context) -> str:
    from lithoscope.report.page import StageSummary, render_page

    results = context.results
    shared = context.settings.report, results.inputs["reference_model"]
    units = [
        Unit(stage.name, (stage.section, results), key=(_keys(stage, results), shared))
        for stage in stages
        if stage.section and results.ran(stage.name)
    ]
    sections = []
    figures = 0
    for _, result in context.map_units(_draw, units, "section"):
        sections.append((result.pop("title"), result.pop("html")))
        for name, content in result.items():
            with replacing(context.product(f"figures/{name}")) as temporary:
                temporary.write_bytes(content.tobytes())
        figures += len(result)
    for omission in context.notes.omissions:
        context.notes.warn(f"the section on {omission.name} is missing: {omission.reason}")
    summaries = [StageSummary(name, record.summary, record.notes) for name, record in results.records.items()]
    summaries.append(StageSummary("report", counted(figures, "figure file"), context.notes))
    settings = context.settings.model_dump(mode="json", include={"preset", *context.provenance})
    with replacing(context.product("report.html")) as temporary:
        temporary.write_text(render_page(summaries, sections, settings), encoding="utf-8", errors="replace")
    return f"report.html, with {summaries[-1].summary}"


def _keys(stage: Stage, results: Results) -> list[tuple[str, dict[str, str]]]:
    # A unit that crashed and was tried again changes a stage's products, though not its key.
    records = (results.records[name] for name in (stage.name, *stage.section_needs) if results.ran(name))
    return [(record.key, record.products) for record in records]


def _draw(make: Callable[[Results], Section], results: Results, _: Notes) -> Result:
    from lithoscope.report.page import render_section

    settings = results.settings.report
    title, html, files = render_section(partial(make, results), settings.figure_formats, settings.figure_dpi)
    return {"title": title, "html": html} | {name: np.frombuffer(content, np.uint8) for name, content in files.items()}
