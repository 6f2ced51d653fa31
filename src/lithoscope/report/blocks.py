"""What a section of the report is made of. All text is escaped when the page is written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lithoscope.report.browser import SitePage


@dataclass(frozen=True)
class Picture:
    """A figure. ``name`` is that of its file, and ``label`` tells it from the others in a gallery."""

    name: str
    figure: "Figure"
    caption: str
    label: str = ""


@dataclass(frozen=True)
class Gallery:
    """Pictures that a slider runs through. They may come from a generator, so that one is held at a time.

    Pictures that are ``alike`` differ only in their values. They share one layout, and so hold still under the slider.
    """

    label: str
    pictures: Iterable[Picture]
    start: int = 0
    alike: bool = False


@dataclass(frozen=True)
class Table:
    """Rows of text under a header that gives the units. A long table starts folded."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class SiteBrowser:
    """A map of sites on which a click opens one."""

    sites: Sequence["SitePage"]


Block = str | Picture | Gallery | Table | SiteBrowser


@dataclass(frozen=True)
class Section:
    """A title, and paragraphs, pictures, galleries and tables in order."""

    title: str
    blocks: Sequence[Block]
