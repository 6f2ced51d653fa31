"""The report on dispersion measurements."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.collections import LineCollection

from lithoscope.core.quantities import label
from lithoscope.report.blocks import Block, Picture, Section, Table
from lithoscope.report.drawing import (
    BLUE,
    ERROR_COLOURS,
    GREY,
    RED,
    draw_map,
    draw_stations,
    panels,
    period_axis,
    stations_of,
)
from lithoscope.surface.quality import STEPS

_MOST_CURVES = 400
_RESIDUAL = "residual against the map"


def dispersion_section(paths: pd.DataFrame, steps: pd.DataFrame, source: xr.Dataset | None, mapped: bool) -> Section:
    """The curves of the paths, what each quality step leaves, and any persistent source."""
    measured = paths[(paths.rejected == "") | paths.rejected.str.startswith(_RESIDUAL)]
    blocks: list[Block] = [_curves(measured)]
    blocks += [_steps(str(wave), own, paths, mapped) for wave, own in steps.groupby("wave", sort=False)]
    if source is not None:
        blocks.append(_source_map(source, stations_of(paths)))
    return Section("Dispersion", blocks)


def _steps(wave: str, steps: pd.DataFrame, paths: pd.DataFrame, mapped: bool) -> Table:
    kept = paths[paths.rejected == ""].groupby(["quantity", "period_s"]).size()
    last = "E: map residual" if mapped else "Kept"
    header = [
        "Period (s)",
        "Paths",
        *(f"{step}: {name}" for step, name in STEPS.items()),
        f"{last}, phase",
        f"{last}, group",
    ]
    rows = [
        [f"{row['period_s']:g}", *(f"{row[name]:,}" for name in ("paths", *STEPS))]
        + [f"{kept.get((f'{wave}_{kind}', row['period_s']), 0):,}" for kind in ("phase", "group")]
        for row in steps.to_dict("records")
    ]
    caption = f"{wave.capitalize()} waves: the paths that each quality step leaves. Group velocity needs a higher SNR"
    return Table(caption, header, rows)


def _source_map(source: xr.Dataset, stations: pd.DataFrame) -> Picture:
    figure, (axes,) = panels(height=6, width=6.5)
    draw_map(
        axes, source.envelope, "Mean migrated envelope", ERROR_COLOURS, (0, max(float(source.envelope.max()), 1e-3))
    )
    draw_stations(axes, stations.longitude, stations.latitude)
    axes.plot(source.source_longitude, source.source_latitude, "*", color=BLUE, markersize=14, markeredgecolor="white")
    place = f"longitude {source.source_longitude:.2f}°, latitude {source.source_latitude:.2f}°"
    evidence = (
        f" ± {source.source_sigma:.0f} km, seen in {source.source_seen} of the {source.source_clear} clear pairs"
        if source.source_clear
        else ", as the settings give it"
    )
    caption = (
        f"A persistent source of {source.period:g} s waves (star), at {place}{evidence}. "
        f"{np.count_nonzero(source.clean_side):,} pairs are measured on the opposite lag up to {source.max_period:g} s."
    )
    return Picture("persistent_source", figure, caption)


def _curves(kept: pd.DataFrame) -> Picture:
    quantities = sorted(kept.quantity.unique(), reverse=True)
    rows = (len(quantities) + 1) // 2
    figure, all_axes = panels(rows, min(len(quantities), 2), height=3.6 * rows)
    for axes, quantity in zip(all_axes, quantities, strict=False):
        measured = kept[kept.quantity == quantity]
        curves = [
            curve[["period_s", "velocity_km_s"]].to_numpy() for _, curve in measured.groupby(["source", "receiver"])
        ]
        shown = curves[:: 1 + len(curves) // _MOST_CURVES]
        axes.add_collection(LineCollection(shown, colors=BLUE if len(shown) < 20 else GREY, linewidths=0.4))
        axes.plot(measured.groupby("period_s").velocity_km_s.median(), "o-", color=RED, markersize=3)
        axes.set_ylabel(f"{label(quantity)} (km/s)")
        period_axis(axes)
    return Picture("dispersion", figure, "The curves of the paths, and their median.")
