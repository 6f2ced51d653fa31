"""Figures as files: their fonts, their resolution and their layout."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

from lithoscope.report.blocks import Picture

_PAGE_DPI, _PRINT_DPI = 110, 300
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.frameon": False,
    # Journals refuse Type 3 fonts, and drawing programs cannot edit them.
    "pdf.fonttype": 42,
    "svg.hashsalt": "lithoscope",
    # Names from users' files may hold dollar signs.
    "text.parse_math": False,
}
# Matplotlib's own font has no Chinese, Japanese or Korean. Linux, Windows and macOS usually have one of these.
_EAST_ASIAN = ("Noto Sans CJK", "Noto Sans SC", "WenQuanYi", "Microsoft YaHei", "SimHei", "PingFang", "Arial Unicode")
# Dates would make two runs of one study differ.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def house_style() -> Iterator[None]:
    """The settings under which every figure is drawn and saved."""
    fallback = sorted({font.name for font in font_manager.fontManager.ttflist if font.name.startswith(_EAST_ASIAN)})
    with matplotlib.rc_context(_STYLE | {"font.family": ["DejaVu Sans", *fallback[:1]]}), warnings.catch_warnings():
        # The caption has the name in full, and one warning for each letter of each figure would bury all others.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def save_figure(figure: Figure, formats: Sequence[str], dpi: int | None) -> tuple[bytes, dict[str, bytes]]:
    """The PNG for the page, and a file's content for each format."""
    on_page = _saved(figure, "png", _PAGE_DPI)
    figure.set_layout_engine("none")
    return on_page, {
        kind: on_page if kind == "png" and dpi is None else _saved(figure, kind, dpi or _PRINT_DPI) for kind in formats
    }


def laid_out_alike(pictures: Iterable[Picture]) -> Iterator[Picture]:
    """Each picture with its axes where saving has put those of the first. Laying out is half the cost of a map."""
    first = None
    for picture in pictures:
        if first is None:
            first = picture.figure
        else:
            picture.figure.set_layout_engine(None)
            for axes, model in zip(picture.figure.axes, first.axes, strict=True):
                axes.set_position(model.get_position(original=True))
                axes.set_anchor(model.get_anchor())
            for title, placed in zip(picture.figure.texts, first.texts, strict=True):
                title.set(position=placed.get_position(), verticalalignment=placed.get_verticalalignment())
        yield picture


def _saved(figure: Figure, kind: str, dpi: int) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=dpi, metadata=_METADATA[kind])
    return content.getvalue()
