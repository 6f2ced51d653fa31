"""The report on how far to trust the ray maps: test patterns, the choice of smoothing, and residuals."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.ticker import LogLocator, NullFormatter

from lithoscope.core.quantities import label
from lithoscope.report.blocks import Picture, Table
from lithoscope.report.drawing import BLUE, DEPTH_COLOURS, DIFFERENCE_COLOURS, GREY, RED, draw_map, map_height, panels

_PATTERNS = {
    "checkerboard_input": "Checkerboard (%)",
    "spikes_input": "Spikes (%)",
    "checkerboard": "Recovered (%)",
    "spikes": "Recovered (%)",
}


def patterns_picture(maps: xr.Dataset, tests: xr.Dataset, quantity: str, period: float) -> Picture:
    """The checkerboard and the spikes, given and recovered, with the paths' density."""
    here = tests.sel(period=period)
    figure, axes = panels(2, 3, 2 * map_height(maps, 3))
    for panel, (name, title) in zip((0, 1, 3, 4), _PATTERNS.items(), strict=True):
        draw_map(axes[panel], here[f"{quantity}_{name}"], title, DIFFERENCE_COLOURS, (-5, 5))
    density = maps[f"{quantity}_density"].sel(period=period)
    draw_map(axes[2], density.where(density > 0.01), "Paths that cross a cell", DEPTH_COLOURS)
    missed = here[f"{quantity}_checkerboard"] - here[f"{quantity}_checkerboard_input"]
    draw_map(axes[5], missed, "Checkerboard's error (%)", DIFFERENCE_COLOURS, (-5, 5))
    caption = (
        f"What the paths of {label(quantity).replace('velocity', 'velocities')} at {period:g} s, with their noise and "
        f"smoothing, make of squares of {float(here[f'{quantity}_checker_size']):.3g} km and of spikes. The file "
        "map_tests.nc holds every period."
    )
    return Picture("map_test_patterns", figure, caption)


def smoothing_picture(tests: xr.Dataset, quantity: str, period: float) -> Picture:
    """Cross-validation at every period, unless the smoothing was set, and the residuals at one."""
    chosen = f"{quantity}_trial_error" in tests
    figure, axes = panels(1, 1 + chosen, 3.0)
    here = tests.sel(period=period)
    for name, words, colour in (("before", "uniform Earth", GREY), ("after", "map", BLUE)):
        axes[-1].step(here[f"{quantity}_residual"], here[f"{quantity}_count_{name}"], colour, where="mid", label=words)
    axes[-1].set(xlabel="Observed less predicted time (s)", ylabel="Paths", title=f"Residuals at {period:g} s")
    axes[-1].legend()
    caption = f"{label(quantity)}: residuals of all paths, rejected ones too. The smoothing was set in the study file."
    if chosen:
        names = [f"{quantity}_{name}" for name in ("trial_smoothing", "trial_error", "smoothing")]
        for each, trials, errors, used in zip(tests.period.values, *(tests[x].values for x in names), strict=True):
            if np.isfinite(used):
                colour, layer = (BLUE, 3) if each == period else (GREY, 1)
                excess = 100 * (errors / errors.min() - 1)
                axes[0].plot(trials, excess, color=colour, linewidth=0.6 * layer, zorder=layer)
                axes[0].plot(used, np.interp(used, trials, excess), "o", color=RED, markersize=2 + layer, zorder=4)
        axes[0].set(xscale="log", xlabel="Smoothing", ylabel="Error over the least (%)", title="Cross-validation")
        axes[0].set_ylim(-0.5, min(axes[0].get_ylim()[1], 25))
        axes[0].xaxis.set(
            major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_formatter=NullFormatter()
        )
        caption = (
            f"{label(quantity)}. Left: how well the map predicts paths that are left out, at {period:g} s in blue and "
            "at the other periods in grey. Dots are the chosen smoothing; where few paths say little, it stays near "
            "what is usual for the period. Right: residuals of all paths, rejected ones too."
        )
    return Picture("map_smoothing", figure, caption)


def fit_table(maps: xr.Dataset, tests: xr.Dataset, quantities: Sequence[str]) -> Table:
    """A row for each ray map."""
    formats = {"paths": ",.0f", "rejected": ",.0f", "smoothing": ".4g", "rms_before": ".2f", "rms_after": ".2f"}
    rows = []
    for quantity in quantities:
        figures = tests[[f"{quantity}_{name}" for name in formats]].to_dataframe().dropna()
        for period, values in figures.iterrows():
            here = maps[[f"{quantity}_sigma", f"{quantity}_resolution"]].sel(period=period).to_dataframe().dropna()
            typical = [f"{here[f'{quantity}_{name}'].median():.3g}" for name in ("sigma", "resolution")]
            rows.append([label(quantity), f"{period:g}", *map(format, values, formats.values()), *typical])
    header = ["Quantity", "Period (s)", "Paths", "Rejected", "Smoothing", "RMS before (s)", "RMS after (s)"]
    return Table("The ray maps", [*header, "Median error (km/s)", "Median resolution (km)"], rows)
