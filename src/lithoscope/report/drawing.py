"""The look that all figures share, and maps."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import longitudes_near, seamless_longitudes
from lithoscope.formats.coastlines import read_coastlines

BLUE, RED, GREY = "#1b5a8f", "#b5402a", "#9aa3ad"
# Slow is red and fast is blue, as is the custom.
VELOCITY_COLOURS, ERROR_COLOURS, DEPTH_COLOURS = cm.roma, cm.lajolla_r, cm.batlow_r
DIFFERENCE_COLOURS = cm.vik_r
WIDTH = 9.0


def panels(rows: int = 1, columns: int = 1, height: float = 3.6, width: float = WIDTH) -> tuple[Figure, list[Axes]]:
    """A figure, in inches, and its axes row by row."""
    figure = Figure((width, height), layout="compressed")
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def map_height(grid: xr.Dataset | xr.DataArray, columns: int) -> float:
    """The height in inches of one row of maps, each with its title and its colour bar."""
    across = (np.ptp(grid.longitude.values) + 0.1) * np.cos(np.radians(float(grid.latitude.mean())))
    shape = np.clip((np.ptp(grid.latitude.values) + 0.1) / across, 0.3, 1.4)
    return float((WIDTH / columns - 0.6) * shape + 1.25)


def period_axis(axes: Axes) -> None:
    """Make x a logarithmic axis of periods, with plain numbers."""
    axes.set(xscale="log", xlabel="Period (s)")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def frame_map(axes: Axes, longitude: Array, latitude: Array, margin: float) -> None:
    """Frame seamless longitudes and latitudes with a margin in degrees, at true shape, with coastlines."""
    west, east = float(longitude.min() - margin), float(longitude.max() + margin)
    south, north = float(latitude.min() - margin), float(latitude.max() + margin)
    axes.add_collection(LineCollection(read_coastlines(west, east, south, north), colors="#39424e", linewidths=0.6))
    axes.set(xlim=(west, east), ylim=(south, north), aspect=1 / max(np.cos(np.radians((south + north) / 2)), 0.1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _degrees((x + 180) % 360 - 180, "EW")))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "NS")))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def draw_map(
    axes: Axes, field: xr.DataArray, title: str, colours: Any, limits: tuple[float, float] | None = None
) -> None:
    """A field on (latitude, longitude) with its colour bar. Masked nodes are grey."""
    longitude, latitude = field.longitude.values, field.latitude.values
    steps = np.concatenate([np.diff(longitude), np.diff(latitude)])
    half = steps.min() / 2 if steps.size else 0.25
    lowest, highest = limits or colour_limits(field.values)
    edges = (np.append(values - half, values[-1] + half) for values in (longitude, latitude))
    mesh = axes.pcolormesh(*edges, field.values, cmap=colours, vmin=lowest, vmax=highest, rasterized=True)
    # A title with its own y spares the search for a place above the tick labels.
    axes.set_title(title, y=1.0)
    axes.set_facecolor("#eceef0")
    frame_map(axes, longitude, latitude, half)
    # Pointed ends say that values beyond the scale take its last colour.
    bar: Any = {"location": "bottom", "shrink": 0.85, "pad": 0.03, "extend": "both", "extendfrac": 0.03}
    # Steps of 2.5 or 1.5 take another digit, and the labels of a narrow bar would touch.
    axes.figure.colorbar(mesh, ax=axes, ticks=MaxNLocator(4, steps=[1, 2, 3, 4, 5, 10]), **bar)


def draw_stations(axes: Axes, longitude: Array, latitude: Array) -> None:
    """Triangles on a framed map, smaller the more there are."""
    size = np.clip(30 / np.sqrt(max(len(longitude), 1)), 1.5, 6)
    east = longitudes_near(longitude, float(np.mean(axes.get_xlim())))
    axes.plot(east, latitude, "^", color="black", markersize=size, markeredgecolor="white", markeredgewidth=0.3)


def stations_of(pairs: pd.DataFrame) -> pd.DataFrame:
    """The longitude and latitude of each station, by name, in a table of pairs."""
    ends = [
        pairs[[end, f"{end}_longitude", f"{end}_latitude"]].set_axis(["station", "longitude", "latitude"], axis=1)
        for end in ("source", "receiver")
    ]
    stations = pd.concat(ends).drop_duplicates("station").set_index("station")
    return stations.assign(longitude=seamless_longitudes(stations.longitude))


def colour_limits(values: Array) -> tuple[float, float]:
    """A range that a few extreme values do not stretch."""
    known = values[np.isfinite(values)]
    lowest, highest = np.percentile(known, [1, 99]) if known.size else (0, 1)
    slack = max(0.002 * abs(highest) - (highest - lowest), 0) / 2 + 1e-9
    return float(lowest - slack), float(highest + slack)


def symmetric_limits(values: Array, least: float = 0.0) -> tuple[float, float]:
    """The same about zero, for differences, which may be of any size. It reaches at least to ``least``."""
    sizes = np.abs(values[np.isfinite(values)])
    reach = max(float(np.percentile(sizes, 99)) if sizes.size else 0.0, least) or 1.0
    return -reach, reach


def _degrees(value: float, sides: str) -> str:
    return f"{abs(round(value, 6)):g}°{sides[int(value < 0)]}"
