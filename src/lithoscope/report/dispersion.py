"""The report on dispersion measurements."""

import pandas as pd
from matplotlib.collections import LineCollection

from lithoscope.core.quantities import label
from lithoscope.report.blocks import Picture, Section, Table
from lithoscope.report.drawing import BLUE, GREY, RED, panels, period_axis

_MOST_CURVES = 400


def dispersion_section(paths: pd.DataFrame) -> Section:
    """The curves of the paths, and how many measurements each period keeps."""
    kept = paths[paths.rejected == ""]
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
    counts = pd.crosstab(kept.period_s, kept.quantity)[quantities]
    table = Table(
        "Measurements kept, by period",
        ["Period (s)", *map(label, quantities)],
        [[f"{period:g}", *map(str, row)] for period, row in counts.iterrows()],
    )
    return Section("Dispersion", [Picture("dispersion", figure, "The curves of the paths, and their median."), table])
