"""The report as one page that needs no other file."""

import base64
import json
from collections.abc import Callable, Sequence
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import jinja2

from lithoscope.core.notes import Notes
from lithoscope.core.version import VERSION
from lithoscope.formats.files import safe_name
from lithoscope.report.blocks import Gallery, Picture, Section, SiteBrowser, Table
from lithoscope.report.browser import browser_data
from lithoscope.report.citations import papers_to_cite
from lithoscope.report.saving import house_style, laid_out_alike, save_figure

_LIBRARIES = ("ObsPy", "NumPy", "SciPy", "Numba", "xarray", "GSTools", "Matplotlib")


class StageSummary(NamedTuple):
    """What a stage said of its work."""

    name: str
    summary: str
    notes: Notes


def render_section(
    make: Callable[[], Section], formats: Sequence[str], dpi: int | None = None
) -> tuple[str, str, dict[str, bytes]]:
    """A section's title and HTML, and its figures by file name."""
    files: dict[str, bytes] = {}

    def rendered(picture: Picture) -> dict[str, str]:
        on_page, contents = save_figure(picture.figure, formats, dpi)
        files.update({f"{safe_name(picture.name)}.{kind}": content for kind, content in contents.items()})
        return {"png": base64.b64encode(on_page).decode(), "caption": picture.caption, "label": picture.label}

    blocks: list[dict[str, Any]] = []
    with house_style():
        section = make()
        for block in section.blocks:
            if isinstance(block, Gallery):
                pictures = list(map(rendered, laid_out_alike(block.pictures) if block.alike else block.pictures))
                blocks.append({"pictures": pictures, "label": block.label, "start": block.start})
            elif isinstance(block, SiteBrowser):
                blocks.append({"browser": browser_data(block.sites)})
            elif isinstance(block, Picture):
                blocks.append({"pictures": [rendered(block)], "start": 0})
            else:
                blocks.append({"table": block} if isinstance(block, Table) else {"text": block})
    return section.title, _templates().get_template("section.html").render(blocks=blocks), files


def render_page(stages: list[StageSummary], sections: list[tuple[str, str]], settings: dict[str, Any]) -> str:
    """The whole page, from each section's title and HTML."""
    linear = settings.get("invert", {}).get("method") == "linear"
    return (
        _templates()
        .get_template("page.html")
        .render(
            version=VERSION,
            libraries=", ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES),
            papers=papers_to_cite([stage.name for stage in stages], settings["preset"], linear),
            stages=stages,
            warnings=[(stage.name, warning) for stage in stages for warning in stage.notes.warnings],
            omissions=[(stage.name, *group) for stage in stages for group in stage.notes.grouped()],
            sections=sections,
            settings=[
                (f"{table}.{key}" if key else table, "from the data" if value is None else json.dumps(value))
                for table, values in settings.items()
                for key, value in (values.items() if isinstance(values, dict) else [("", values)])
            ],
        )
    )


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("lithoscope.report")
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates
