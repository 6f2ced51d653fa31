"""The report on adjoint tomography."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lithoscope.core.geodesy import KM_PER_DEGREE
from lithoscope.report.blocks import Block, Gallery, Picture, Section, Table
from lithoscope.report.drawing import (
    BLUE,
    DEPTH_COLOURS,
    DIFFERENCE_COLOURS,
    GREY,
    RED,
    VELOCITY_COLOURS,
    colour_limits,
    draw_map,
    draw_stations,
    map_height,
    panels,
    symmetric_limits,
)

# As shares of the depth to which the model may change.
_DEPTH_SHARES = (0.04, 0.08, 0.16, 0.24, 0.32, 0.48)
_LEAST_SENSITIVITY = 0.03


def adjoint_section(
    history: pd.DataFrame, windows: pd.DataFrame, waveforms: xr.Dataset, model: xr.Dataset, kernels: xr.Dataset | None
) -> Section:
    """The fit, the change in the model, a kernel and the point-spread test. ``waveforms`` holds the stations too."""
    design = json.loads(waveforms.attrs["design"])
    kept = windows[windows.rejected.isna()]
    sections = (
        _waveforms(waveforms.isel(window=waveforms.band.values == number), design["bands"][number])
        for number in np.unique(waveforms.band)
    )
    blocks: list[Block] = [
        _introduction(history, design),
        _misfit(history),
        _residuals(kept),
        Gallery("Band", sections),
    ]
    if kernels is not None:
        wanted = design["bottom"] * np.array(_DEPTH_SHARES)
        depths = np.unique(kernels.depth.sel(depth=wanted, method="nearest"))
        changes = (_change(model.sel(depth=depth), waveforms) for depth in depths)
        blocks.append(Gallery("Depth", changes, depths.size // 2, alike=True))
        blocks += _melt(model, waveforms)
        blocks.append(_kernel(kernels, float(depths[depths.size // 2]), waveforms))
        if "point_spread" in kernels:
            blocks.append(_point_spread(kernels, waveforms))
    return Section("Adjoint tomography", [*blocks, _band_table(windows), _domain_table(design)])


def _introduction(history: pd.DataFrame, design: dict[str, Any]) -> str:
    first, last = history.iloc[0], history.iloc[-1]
    text = f"The misfit went from {first.misfit:.3g} to {last.misfit:.3g}"
    if "holdout_misfit" in history:
        text += f", and on paths that were not fitted from {first.holdout_misfit:.3g} to {last.holdout_misfit:.3g}"
    across, down = design["smoothing"]
    return (
        f"{text}. Elements are {design['element_size']:g} km wide. Changes are smoothed by {across:g} km across and "
        f"{down:g} km down, and end at {design['bottom']:.0f} km. The refined model has no error bars."
    )


def _misfit(history: pd.DataFrame) -> Picture:
    figure, (left, right) = panels(1, 2, 3.0)
    left.plot(history.iteration, history.misfit, "o-", color=BLUE, label="Fitted paths")
    if "holdout_misfit" in history:
        left.plot(history.iteration, history.holdout_misfit, "s--", color=RED, label="Paths held out")
        left.legend()
    left.set(ylabel="Misfit", ylim=(0, None))
    right.axhline(0, color=GREY, linewidth=0.8)
    right.errorbar(
        history.iteration, history.residual_mean_s, history.residual_sigma_s, fmt="o-", color=BLUE, capsize=3
    )
    right.set(ylabel="Residual, mean ± σ (s)")
    for axes in (left, right):
        axes.set_xlabel("Iteration")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return Picture(
        "adjoint_misfit", figure, "The fit by iteration, in fixed windows. The misfit is the mean of (residual/error)²."
    )


def _residuals(kept: pd.DataFrame) -> Picture:
    bands = kept.groupby(["shortest_s", "longest_s"])
    figure, all_axes = panels(1, bands.ngroups, 2.9)
    reach = max(np.abs(kept[["start_residual_s", "residual_s"]].to_numpy()).max(), 0.1)
    bins = np.linspace(-reach, reach, 42)
    for axes, ((shortest, longest), band) in zip(all_axes, bands, strict=True):
        for column, title, style in (
            ("residual_s", "After", {"color": RED, "alpha": 0.75}),
            ("start_residual_s", "Before", {"color": BLUE, "histtype": "step", "linewidth": 1.3}),
        ):
            label = f"{title}: {band[column].mean():.2f} ± {band[column].std(ddof=0):.2f} s"
            axes.hist(band[column], bins, label=label, **style)  # type: ignore[arg-type]
        axes.set(title=f"{shortest:g}-{longest:g} s", xlabel="Observed less synthetic (s)")
        axes.set_ylim(0, 1.3 * axes.get_ylim()[1])
        axes.legend(loc="upper left", fontsize=8)
    all_axes[0].set_ylabel("Windows")
    return Picture(
        "adjoint_residuals", figure, "Residuals in all windows. They are positive where the model is too fast."
    )


def _waveforms(shown: xr.Dataset, band: list[float]) -> Picture:
    figure, all_axes = panels(1, 2, 1.2 + 0.33 * shown.sizes["window"])
    times = shown.lag.values
    for axes, name in zip(all_axes, ("before", "after"), strict=True):
        for row in range(shown.sizes["window"]):
            one = shown.isel(window=row)
            start, end = float(one.start), float(one.end)
            axes.fill_between([start, end], row - 0.47, row + 0.47, color="#e6ebf0", linewidth=0)
            for trace, colour in ((one.observed.values, "black"), (one[name].values, RED)):
                peak = np.nanmax(np.abs(trace[(times >= start) & (times <= end)]))
                axes.plot(times, row + 0.45 * trace / peak, color=colour, linewidth=0.8)
        axes.set(title=name.capitalize(), xlabel="Time (s)", xlim=(0, times[-1]))
        axes.set_yticks(range(shown.sizes["window"]), [f"{distance:.0f}" for distance in shown.distance.values])
    all_axes[0].set_ylabel("Distance (km)")
    label = f"{band[0]:g}-{band[1]:g} s"
    caption = f"Empirical Green's functions (black) and synthetics (red) at {label}. The windows are shaded."
    return Picture(f"adjoint_waveforms_{band[0]:g}-{band[1]:g}s", figure, caption, label)


def _change(level: xr.Dataset, stations: xr.Dataset) -> Picture:
    depth = float(level.depth)
    level = level.where((level.sensitivity >= _LEAST_SENSITIVITY) & (level.vs > 0))
    figure, all_axes = panels(1, 3, map_height(level, 3))
    limits = colour_limits(np.array([level.vs_start, level.vs]))
    change = 100 * (level.vs / level.vs_start - 1)
    draw_map(all_axes[0], level.vs_start, "Start (km/s)", VELOCITY_COLOURS, limits)
    draw_map(all_axes[1], level.vs, "Refined (km/s)", VELOCITY_COLOURS, limits)
    draw_map(all_axes[2], change, "Change (%)", DIFFERENCE_COLOURS, symmetric_limits(change.values))
    for axes in all_axes:
        draw_stations(axes, stations.longitude.values, stations.latitude.values)
    figure.suptitle(f"Vs at {depth:g} km")
    caption = f"Vs at {depth:g} km. Grey marks where the waves hardly reach."
    return Picture(f"adjoint_vs_{depth:g}km", figure, caption, f"{depth:g} km")


def _melt(model: xr.Dataset, stations: xr.Dataset) -> list[Picture]:
    """At the shallowest depth that is mantle under most of the array, where the waves reach."""
    melt = model.melt_fraction.where(model.sensitivity >= _LEAST_SENSITIVITY)
    counts = melt.count(("latitude", "longitude"))
    if not counts.any():
        return []
    level = melt.isel(depth=int((counts >= 0.9 * counts.max()).argmax("depth")))
    figure, (axes,) = panels(height=map_height(model, 2), width=4.5)
    title = f"Melt fraction at {float(level.depth):.0f} km (%)"
    draw_map(axes, level, title, DEPTH_COLOURS, (0, max(float(level.max()), 0.1)))
    draw_stations(axes, stations.longitude.values, stations.latitude.values)
    return [
        Picture(
            "adjoint_melt", figure, f"{model.melt_fraction.long_name}. Heat slows rock too, so it is an upper bound."
        )
    ]


def _kernel(kernels: xr.Dataset, depth: float, stations: xr.Dataset) -> Picture:
    figure, all_axes = panels(1, 3, map_height(kernels, 3))
    level = kernels.sel(depth=depth)
    power = int(np.floor(np.log10(symmetric_limits(level.kernel_vs.values)[1])))
    titles = {"kernel_vs": "Vs", "kernel_bulk_sound": "Bulk sound speed", "kernel_density": "Density"}
    for axes, (name, title) in zip(all_axes, titles.items(), strict=True):
        field = level[name] / 10.0**power
        draw_map(
            axes, field, f"{title} (1e{power} per km³)", DIFFERENCE_COLOURS.reversed(), symmetric_limits(field.values)
        )
        draw_stations(axes, stations.longitude.values, stations.latitude.values)
    figure.suptitle(f"Kernels at {depth:g} km")
    caption = (
        f"The starting model's kernels at {depth:g} km, summed over all sources and not smoothed. Where they are "
        "negative (blue), a higher value lowers the misfit."
    )
    return Picture("adjoint_kernels", figure, caption)


def _point_spread(kernels: xr.Dataset, stations: xr.Dataset) -> Picture:
    spike, image = kernels.spike / kernels.spike.max(), kernels.point_spread
    depth, row, column = np.unravel_index(spike.values.argmax(), spike.shape)
    figure, (plan, cut) = panels(1, 2, map_height(kernels, 2))
    draw_map(plan, image[depth], f"At {float(spike.depth[depth]):g} km", DIFFERENCE_COLOURS, (-1, 1))
    draw_stations(plan, stations.longitude.values, stations.latitude.values)
    _outline(plan, spike.longitude.values, spike.latitude.values, spike[depth])
    latitude = float(spike.latitude[row])
    east = (spike.longitude.values - float(spike.longitude[column])) * KM_PER_DEGREE * np.cos(np.radians(latitude))
    cut.pcolormesh(east, spike.depth, image[:, row], cmap=DIFFERENCE_COLOURS, vmin=-1, vmax=1, rasterized=True)
    _outline(cut, east, spike.depth.values, spike[:, row])
    cut.set(title=f"At latitude {latitude:g}°", xlabel="Km east", ylabel="Depth (km)", ylim=(float(spike.depth[-1]), 0))
    cut.set_box_aspect(0.7)
    width = np.diff(east).mean() * (image[depth, row] >= image[depth, row].max() / 2).sum()
    height = float(spike.depth[1]) * (image[:, row, column] >= image[:, row, column].max() / 2).sum()
    caption = (
        f"Point-spread test: how one iteration sees a small fast body (outlined at half its height), scaled to a "
        f"peak of 1. At half height the image is about {float(width):.0f} km wide and {float(height):.0f} km thick. "
        "Further iterations sharpen it."
    )
    return Picture("adjoint_point_spread", figure, caption)


def _outline(axes: Axes, x: np.ndarray, y: np.ndarray, field: xr.DataArray) -> None:
    axes.contour(x, y, field.values, [0.5], colors="#f2c14e", linewidths=1.3)


def _band_table(windows: pd.DataFrame) -> Table:
    rows = []
    for (shortest, longest), band in windows.groupby(["shortest_s", "longest_s"]):
        kept = band[band.rejected.isna()]
        counts = len(kept), (kept.measurement == "multitaper").sum(), kept.held_out.sum(), len(band) - len(kept)
        sizes = (
            f"{np.sqrt(np.mean(kept[name] ** 2)):.2f}" if len(kept) else ""
            for name in ("start_residual_s", "residual_s")
        )
        rows.append([f"{shortest:g}-{longest:g}", *map(str, counts), *sizes])
    header = ["Band (s)", "Windows", "By multitaper", "Held out", "Rejected", "RMS before (s)", "RMS after (s)"]
    return Table("Windows", header, rows)


def _domain_table(design: dict[str, Any]) -> Table:
    rows = [
        [
            "{:.2f}°, {:.2f}°".format(*domain["centre"]),
            " × ".join(map(str, domain["elements"])),
            str(domain["sources"]),
            str(domain["pairs"]),
            f"{100 * domain['projection_error']:.3f}",
            f"{domain['memory'] / 2**30:.1f}",
        ]
        for domain in design["domains"]
    ]
    header = ["Centre", "Elements", "Sources", "Pairs", "Largest error in distance (%)", "GiB a worker"]
    return Table("Domains. The map projection's error in distance is taken out of the data", header, rows)
