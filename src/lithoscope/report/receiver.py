"""The report on receiver functions."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr
from cmcrameri import cm

from lithoscope.core.geodesy import longitudes_near
from lithoscope.report.blocks import Block, Gallery, Picture, Section, Table
from lithoscope.report.drawing import BLUE, DEPTH_COLOURS, ERROR_COLOURS, RED, panels
from lithoscope.report.ellipticity import draw_dots
from lithoscope.report.orientation import plus_minus

_MOST_WIGGLES = 60


def receiver_section(
    stacks: pd.DataFrame, crust: pd.DataFrame, sections: xr.Dataset | None, pages: Iterable[Picture]
) -> Section:
    """The stacks, the crust that H-κ finds, sections, and a page for each station."""
    blocks: list[Block] = ["No station gave a receiver function. The list of what was left out says why."]
    if len(stacks):
        sure = crust[crust.doubt == ""]
        blocks = [
            f"H-κ is reliable at {len(sure)} of {len(crust)} sites, and sediment rings at {crust.rings.sum()}. "
            "A thickness's error joins the bootstrap's to that of the assumed Vp. It takes the crust as one layer.",
            _wiggles(stacks, crust),
            *([_crust_maps(sure)] if len(sure) > 2 else []),
            *([] if sections is None else [migration_picture(sections, "ccp")]),
            _crust_table(crust),
        ]
    return Section("Receiver functions", [*blocks, Gallery("Station", pages)])


def _crust_table(crust: pd.DataFrame) -> Table:
    rows = [
        [
            *(row.site, f"{row.gaussian:g}", f"{row.traces}"),
            "" if row.doubt else plus_minus(row.thickness_km, row.thickness_total_sigma_km, 1),
            "" if row.doubt else f"{row.thickness_sigma_km:.1f}",
            "" if row.doubt else plus_minus(row.vp_vs, row.vp_vs_sigma, 3),
            row.doubt,
        ]
        for row in crust.itertuples()
    ]
    return Table(
        "H-κ at each site",
        ["Site", "Gaussian", "Traces", "Crust (km)", "Bootstrap σ (km)", "Vp/Vs", "Unreliable because"],
        rows,
    )


def _wiggles(stacks: pd.DataFrame, crust: pd.DataFrame) -> Picture:
    shown = crust.sort_values("longitude").iloc[:: -(-len(crust) // _MOST_WIGGLES)]
    figure, (axes,) = panels(height=1.8 + 0.12 * len(shown))
    by_site = stacks.groupby(["site", "gaussian"])
    gain = 4 if len(shown) > 3 else 1.5
    for row, site in enumerate(shown.itertuples()):
        own = by_site.get_group((site.site, site.gaussian))
        stack = own[own.slowness_s_km == own.slowness_s_km.iloc[len(own) // 2]]
        wiggle = row + gain * stack.value
        axes.fill_between(stack.time_s, row, np.maximum(wiggle, row), color=RED, alpha=0.8, linewidth=0)
        axes.fill_between(stack.time_s, row, np.minimum(wiggle, row), color=BLUE, alpha=0.8, linewidth=0)
    axes.set_yticks(range(len(shown)), shown.site, fontsize=7)
    axes.set(xlabel="Time after P (s)", xlim=(max(stacks.time_s.min(), -5), min(stacks.time_s.max(), 30)))
    caption = f"The stacks, from west (bottom) to east. Red is positive, and rows are {1 / gain:.2g} apart."
    return Picture("receiver_stacks", figure, caption)


def _crust_maps(sure: pd.DataFrame) -> Picture:
    figure, (left, right) = panels(1, 2, 4.4)
    draw_dots(left, sure, sure.thickness_km, "Crustal thickness (km)", DEPTH_COLOURS)
    draw_dots(right, sure, sure.vp_vs, "Vp/Vs", ERROR_COLOURS)
    return Picture("h_kappa_maps", figure, "The crust by H-κ stacking, where it is reliable.")


def migration_picture(sections: xr.Dataset, name: str, moho: xr.DataArray | None = None) -> Picture:
    """Common-conversion-point sections, with a model's Moho if one is given."""
    count = sections.sizes["section"]
    figure, all_axes = panels(count, 1, 0.3 + 2.2 * count)
    deep = np.abs(sections.amplitude.sel(depth=slice(15, None)).values)
    limit = 1.4 * float(np.nanpercentile(deep, 99)) if np.isfinite(deep).any() else 0.1
    for axes, line in zip(all_axes, (sections.isel(section=index) for index in range(count)), strict=True):
        extent = (0, float(line.distance[-1]), float(line.depth[-1]), 0)
        image = axes.imshow(line.amplitude, cm.vik, vmin=-limit, vmax=limit, extent=extent, aspect="auto")
        ends = [f"{float(line.longitude[end]):.2f}°, {float(line.latitude[end]):.2f}°" for end in (0, -1)]
        axes.set(title=f"From {ends[0]} to {ends[1]}", ylabel="Depth (km)", facecolor="#d9dcdf")
        if moho is not None:
            east = line.longitude.copy(data=longitudes_near(line.longitude, float(moho.longitude.mean())))
            axes.plot(line.distance, moho.interp(longitude=east, latitude=line.latitude), "--", color="#00c060")
    all_axes[-1].set_xlabel("Distance (km)")
    figure.colorbar(image, ax=all_axes, label="Amplitude", shrink=0.7)
    caption = (
        f"Ps conversions within {sections.half_width_km:.0f} km of each line, migrated through {sections.model}. "
        "Red marks Vs rising with depth; multiples of shallow layers appear as false interfaces."
    )
    return Picture(name, figure, caption + ("" if moho is None else " The dashed line is the model's Moho."))
