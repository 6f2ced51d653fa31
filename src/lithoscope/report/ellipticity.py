"""The report on Rayleigh-wave H/V."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lithoscope.core.geodesy import seamless_longitudes
from lithoscope.report.blocks import Block, Picture, Section, Table
from lithoscope.report.drawing import BLUE, ERROR_COLOURS, GREY, RED, frame_map, panels, period_axis

ORIGIN_COLOURS = {"noise": RED, "earthquake": BLUE}


def ellipticity_section(measured: pd.DataFrame) -> Section:
    """All stations' curves, maps of them, and what is inverted."""
    if measured.empty:
        return Section("H/V", ["No station gave an H/V curve. The list of what was left out says why."])
    measured = measured.assign(rejected=measured.rejected.astype(object).fillna(""))
    kept = measured[measured.rejected == ""]
    blocks: list[Block] = [_curves(measured)]
    if kept.site.nunique() > 2:
        blocks.append(_maps(kept))
    rows = []
    for site, own in measured.groupby("site"):
        used = own[own.rejected == ""]
        spans = [_span(used.period_s[used.origin == origin]) for origin in ORIGIN_COLOURS]
        error = f"{100 * (used.sigma / used.value).median():.1f}" if len(used) else ""
        rows.append([str(site), *spans, error, "" if len(used) else own.rejected.iloc[0]])
    header = ["Station", "From noise (s)", "From earthquakes (s)", "Median σ (%)", "Not inverted because"]
    return Section("H/V", [*blocks, Table("The periods that are inverted", header, rows)])


def draw_dots(axes: Axes, places: pd.DataFrame, values: pd.Series, title: str, colours: object) -> None:
    """A map with a coloured dot at each place."""
    longitude, latitude = seamless_longitudes(places.longitude), places.latitude.to_numpy(float)
    size = np.clip(2000 / len(places), 12, 70)
    dots = axes.scatter(longitude, latitude, size, values, cmap=colours, edgecolors="black", linewidths=0.3, zorder=3)  # type: ignore[arg-type]
    frame_map(axes, longitude, latitude, 0.1 * max(np.ptp(longitude), np.ptp(latitude), 0.5))
    axes.set_title(title)
    axes.figure.colorbar(dots, ax=axes, location="bottom", shrink=0.85, pad=0.03)


def _span(periods: pd.Series) -> str:
    return f"{periods.min():g}–{periods.max():g}" if len(periods) else ""


def _curves(measured: pd.DataFrame) -> Picture:
    figure, (axes, overlap) = panels(1, 2, 3.4)
    for origin, colour in ORIGIN_COLOURS.items():
        curves = measured[measured.origin == origin].groupby("site")
        for number, (_, curve) in enumerate(curves):
            label = f"From {origin}s".replace("noises", "noise") if number == 0 else None
            sigma = curve.sigma if curves.ngroups <= 3 else None
            axes.errorbar(curve.period_s, curve.value, sigma, color=colour, linewidth=0.8, alpha=0.7, label=label)
    axes.set_ylabel("H/V")
    period_axis(axes)
    axes.legend()
    both = measured.pivot_table("value", ["site", "period_s"], "origin").reindex(columns=list(ORIGIN_COLOURS)).dropna()
    if both.empty:
        overlap.plot(measured.period_s, measured["count"], ".", color=GREY)
        overlap.set(ylabel="Measurements", ylim=(0, None))
        period_axis(overlap)
        return Picture("ellipticity", figure, "Left: each station's H/V. Right: how many measurements each value has.")
    ends = np.array([both.min().min(), both.max().max()])
    overlap.fill_between(ends, 0.9 * ends, 1.1 * ends, color=GREY, alpha=0.3, linewidth=0)
    overlap.plot(both.earthquake, both.noise, ".", color=BLUE)
    overlap.set(xlabel="H/V from earthquakes", ylabel="H/V from noise")
    return Picture("ellipticity", figure, "Left: each station's H/V. Right: the two at the same periods, and ±10 %.")


def _maps(kept: pd.DataFrame) -> Picture:
    counts = kept.groupby("period_s").size()
    common = counts.index[counts >= counts.max() / 2]
    periods = np.unique(common[np.linspace(0, common.size - 1, 3).round().astype(int)])
    figure, all_axes = panels(1, periods.size, 3.8)
    for axes, period in zip(all_axes, periods, strict=True):
        rows = kept[kept.period_s == period]
        draw_dots(axes, rows, rows.value, f"H/V at {period:g} s", ERROR_COLOURS)
    return Picture("ellipticity_maps", figure, "H/V at the stations. High values mean slow rock near the surface.")
