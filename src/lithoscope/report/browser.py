"""Sites that the page draws itself when one is clicked: a thousand as pictures would be too slow and too large."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.geodesy import seamless_longitudes
from lithoscope.formats.coastlines import read_coastlines
from lithoscope.report.drawing import BLUE, DEPTH_COLOURS, GREY, RED

Plain = dict[str, Any]
_SHADES = 9


@dataclass(frozen=True)
class SitePage:
    """A site. ``values`` can colour the map, and are named with their units; ``panels`` come from `panel`."""

    name: str
    longitude: float
    latitude: float
    values: dict[str, float]
    text: str
    panels: Sequence[Plain]


def panel(x: str, y: str, layers: Sequence[Plain], logarithmic: bool = False, depth: float | None = None) -> Plain:
    """A plot with these axis labels. ``logarithmic`` is of x; with ``depth``, y runs down from zero to it."""
    return {"x": x, "y": y, "layers": list(layers), "logarithmic": logarithmic, "depth": depth}


def line(x: ArrayLike, y: ArrayLike, label: str = "", colour: str = RED) -> Plain:
    return {"kind": "line", "x": _short(x), "y": _short(y), "label": label, "colour": colour}


def points(x: ArrayLike, y: ArrayLike, sigma: ArrayLike, label: str = "", colour: str = BLUE) -> Plain:
    """Points with error bars in y."""
    return line(x, y, label, colour) | {"kind": "points", "sigma": _short(sigma)}


def band(along: ArrayLike, low: ArrayLike, high: ArrayLike, label: str = "", upright: bool = False) -> Plain:
    """The area between two curves of x, or of y if ``upright``."""
    there_and_back, edges = np.r_[along, np.flip(along)], np.r_[low, np.flip(high)]
    x, y = (edges, there_and_back) if upright else (there_and_back, edges)
    return line(x, y, label, GREY) | {"kind": "area"}


def density(x_edges: ArrayLike, y_edges: ArrayLike, counts: ArrayLike) -> Plain:
    """A histogram (y, x), each row shaded against its own peak."""
    table = np.asarray(counts, float)
    shades = np.ceil(_SHADES * table / np.maximum(table.max(axis=1, keepdims=True), 1e-30) - 0.25).astype(int)
    rows = ["".join(map(str, row)).rstrip("0") for row in shades]
    packed = [[len(row) - len(row.lstrip("0")), row.lstrip("0")] for row in rows]
    return line(x_edges, y_edges, "", BLUE) | {"kind": "density", "rows": packed}


def browser_data(sites: Sequence[SitePage]) -> Plain:
    """All that the page's script needs, as JSON can hold it."""
    east = seamless_longitudes([site.longitude for site in sites])
    north = np.array([site.latitude for site in sites])
    margin = max(0.06 * np.ptp(east), 0.06 * np.ptp(north)) or 0.5
    frame = [float(x) for x in (east.min() - margin, east.max() + margin, north.min() - margin, north.max() + margin)]
    return {
        "frame": frame,
        "coasts": [shore.round(3).tolist() for shore in read_coastlines(*frame)],
        "colours": DEPTH_COLOURS(np.linspace(0, 1, 32), bytes=True)[:, :3].tolist(),
        "names": list(sites[0].values),
        "sites": [
            {
                "name": site.name,
                "place": [float(longitude), float(site.latitude)],
                "values": _short([site.values.get(name, np.nan) for name in sites[0].values]),
                "text": site.text,
                "panels": list(site.panels),
            }
            for site, longitude in zip(sites, east, strict=True)
        ],
    }


def _short(values: ArrayLike) -> list[float | None]:
    return [float(f"{value:.4g}") if np.isfinite(value) else None for value in np.asarray(values, float).tolist()]
