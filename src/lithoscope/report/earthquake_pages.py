"""A page for each station: orientation and H/V through time, receiver functions by back azimuth, and H-κ."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lithoscope.report.blocks import Picture
from lithoscope.report.drawing import BLUE, GREY, RED, WIDTH
from lithoscope.report.ellipticity import ORIGIN_COLOURS
from lithoscope.report.orientation import plus_minus

_BIN = 10
_TIMES = (-2, 22)
# Few colours keep a page small, and there is one for every station.
_WAVES: Colormap = cm.vik.resampled(15)
_STACK: Colormap = cm.lajolla_r.resampled(10)


def station_pages(
    crust: pd.DataFrame, traces: Iterator[xr.Dataset | None], sites: list[str], tables: dict[str, pd.DataFrame]
) -> Iterator[Picture]:
    """``traces`` gives each site's receiver functions in turn, and ``tables`` are products by name."""
    groups = {name: dict(list(table.groupby(table.columns[0]))) for name, table in tables.items()}
    crusts = {row.site: row for row in crust.itertuples()}
    for site, station in zip(sites, traces, strict=True):
        own = {name: group[site] for name, group in groups.items() if site in group}
        rows = [bool(own.keys() - {"orientation"}), station is not None]
        if any(rows):
            yield _page(site, own, station, crusts.get(site), rows)


def _page(site: str, own: dict[str, pd.DataFrame], station: xr.Dataset | None, crust: Any, rows: list[bool]) -> Picture:
    height = 0.25 + 2.2 * rows[0] + 2.7 * rows[1]
    figure = Figure((WIDTH, height))
    figure.suptitle(site, y=1 - 0.05 / height)

    # Fixed places, since a layout engine would take longer than all the drawing.
    def add(left: float, width: float, bottom: float, tall: float) -> Axes:
        axes = figure.add_axes((left / WIDTH, bottom / height, width / WIDTH, tall / height))
        axes.tick_params(labelsize=7, length=2, pad=2)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        return axes

    words = [f"{site}."]
    if rows[0]:
        bottom = height - 2.0
        if "orientation_events" in own:
            _orientation(add(0.45, 2.5, bottom, 1.5), own["orientation_events"], own["orientation"])
            words += [f"{reason[0].upper()}{reason[1:]}." for reason in own["orientation"].reason if reason]
        if "ellipticity_events" in own:
            _levels(add(3.45, 2.5, bottom, 1.5), own["ellipticity_events"])
        if "ellipticity_measured" in own:
            _curve(add(6.45, 2.45, bottom, 1.5), own["ellipticity_measured"])
        words.append("Above, grey points are left out.")
    if station is not None:
        kept = station.isel(trace=station.rejected.values == "")
        _by_back_azimuth(add(0.45, 1.85, 0.42, 2.0), kept, "radial")
        _by_back_azimuth(add(2.4, 1.85, 0.42, 2.0), kept, "transverse")
        words.append(f"{kept.sizes['trace']} of {station.sizes['trace']} traces are kept; red is positive, up to 0.2.")
    if station is not None and "stack" in station:
        _harmonics(add(4.65, 2.05, 0.42, 2.0), station)
        _h_kappa(add(7.15, 1.75, 0.42, 2.0), station, crust)
        answer = f"{plus_minus(crust.thickness_km, crust.thickness_total_sigma_km, 1)} km"
        answer += f" and {plus_minus(crust.vp_vs, crust.vp_vs_sigma, 3)}"
        words.append(f"H-κ is unreliable: {crust.doubt}." if crust.doubt else f"H-κ gives {answer}.")
    return Picture(f"station_{site}", figure, " ".join(words), site)


def _label(axes: Axes, title: str, along: str = "") -> None:
    # A title with its own y spares the search for a place above the tick labels.
    axes.set_title(title, fontsize=8, y=1.0, pad=4)
    axes.set_xlabel(along, fontsize=8)
    axes.xaxis.set_label_coords(0.5, -0.11)
    axes.yaxis.set_label_coords(0, 0)


def _through_time(axes: Axes, events: pd.Series, values: pd.Series, kept: pd.Series) -> None:
    times = events.to_numpy("datetime64[s]")
    for chosen, colour in ((~kept, GREY), (kept, BLUE)):
        axes.plot(times[chosen], values[chosen], ".", color=colour, markersize=4)
    margin = max((times.max() - times.min()) // 25, np.timedelta64(1, "D"))
    axes.set_xlim(times.min() - margin, times.max() + margin)
    locator = AutoDateLocator(minticks=2, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.xaxis.get_offset_text().set_fontsize(7)


def _orientation(axes: Axes, waves: pd.DataFrame, stretches: pd.DataFrame) -> None:
    centre = np.nan_to_num(stretches.misorientation_deg.iloc[0])
    angles = (waves.misorientation_deg - centre + 180) % 360 - 180 + centre
    _through_time(axes, waves.event, angles, waves.rejected == "")
    for row in stretches.itertuples():
        angle = (row.misorientation_deg - centre + 180) % 360 - 180 + centre
        axes.plot(np.array([row.start, row.end], "datetime64[s]"), [angle] * 2, color=RED, linewidth=1)
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, centre - 15), max(high, centre + 15))
    _label(axes, "Misorientation (°)")


def _levels(axes: Axes, values: pd.DataFrame) -> None:
    values = values[values.level.notna() & (values.rejected != "it is the second sensor's")]
    if len(values):
        events = values.assign(kept=values.rejected == "").groupby("event").agg({"level": "first", "kept": "any"})
        _through_time(axes, events.index.to_series(), events.level, events.kept)
        axes.set_ylim(min(0.8, 0.95 * events.level.min()), max(1.2, 1.05 * events.level.max()))
    _label(axes, "Each event's H/V over the station's")


def _curve(axes: Axes, curves: pd.DataFrame) -> None:
    for (origin, used), rows in curves.groupby(["origin", curves.rejected == ""]):
        colour = ORIGIN_COLOURS[origin] if used else GREY
        axes.vlines(rows.period_s, rows.value - rows.sigma, rows.value + rows.sigma, color=colour, linewidth=0.8)
        axes.plot(rows.period_s, rows.value, "s" if origin == "noise" else "o", color=colour, markersize=2.5)
    _label(axes, "H/V ± σ: noise (squares), earthquakes (dots)", "Period (s)")


def _by_back_azimuth(axes: Axes, station: xr.Dataset, component: str) -> None:
    times, traces = station.time.values, station[component].values
    bins = np.where(np.isfinite(traces).all(axis=1), np.nan_to_num(station.back_azimuth.values) % 360 // _BIN, -1)
    image = np.full((360 // _BIN, times.size), np.nan)
    for row in np.unique(bins[bins >= 0]):
        image[int(row)] = traces[bins == row].mean(axis=0)
    extent = (times[0], times[-1], 0, 360)
    axes.imshow(
        image, _WAVES, vmin=-0.2, vmax=0.2, extent=extent, origin="lower", aspect="auto", interpolation="nearest"
    )
    axes.set(xlim=_TIMES, yticks=[0, 90, 180, 270, 360] if component == "radial" else [])
    _label(axes, f"{component.capitalize()}, by back azimuth (°)", "Time after P (s)")


def _harmonics(axes: Axes, station: xr.Dataset) -> None:
    times, stack, sigma = (station[name].values for name in ("time", "stack", "stack_sigma"))
    axes.fill_between(times, stack - sigma, stack + sigma, color=GREY, linewidth=0)
    axes.plot(times, stack, color="black", linewidth=0.8)
    for row, (name, colour) in enumerate((("a0", BLUE), ("a1", RED), ("a2", RED)), 1):
        level = -0.15 - 0.22 * row
        axes.plot(times, level + station[name].values, color=colour, linewidth=0.7)
        resolved = "" if np.isfinite(station[name].values).any() else " is not resolved"
        axes.text(_TIMES[1] - 0.5, level + 0.05, name.upper() + resolved, color=colour, fontsize=7, ha="right")
    axes.set(xlim=_TIMES, ylim=(-0.9, max(0.55, stack.max() + 0.05)), yticks=[0, 0.2, 0.4])
    _label(axes, "Stack ± σ, and harmonics", "Time after P (s)")


def _h_kappa(axes: Axes, station: xr.Dataset, crust: Any) -> None:
    extent = (*station.thickness.values[[0, -1]], *station.vp_vs.values[[0, -1]])
    axes.imshow(
        station.hk_stack.values, _STACK, vmin=0, extent=extent, origin="lower", aspect="auto", interpolation="nearest"
    )
    axes.plot(crust.thickness_km, crust.vp_vs, "x" if crust.doubt else "+", color="cyan", markersize=8)
    _label(axes, "H-κ: Vp/Vs" + (" (unreliable)" if crust.doubt else ""), "Thickness (km)")
