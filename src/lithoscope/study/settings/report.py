"""The table ``[report]``."""

from typing import Literal

from lithoscope.study.settings.base import Table, setting


class Report(Table):
    """The page and its figures."""

    figure_formats: tuple[Literal["png", "pdf", "svg"], ...] = setting(
        ("png",), "The files to write in figures/: png, pdf or svg."
    )
