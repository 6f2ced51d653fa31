"""The table ``[report]``."""

from typing import Annotated, Literal

from pydantic import Field

from lithoscope.study.settings.base import Table, setting


class Report(Table):
    """The page and its figures."""

    figure_formats: tuple[Literal["png", "pdf", "svg"], ...] = setting(
        ("png",), "The files to write in figures/: png, pdf or svg."
    )
    figure_dpi: Annotated[int, Field(ge=50, le=1200)] | None = setting(
        None, "Of those files. By default a PNG is the page's, at 110, and the maps in a PDF or SVG are at 300.", 600
    )
