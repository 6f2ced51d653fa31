"""The report on the maps."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.quantities import VELOCITIES, label
from lithoscope.report.blocks import Gallery, Picture, Section
from lithoscope.report.drawing import (
    DEPTH_COLOURS,
    ERROR_COLOURS,
    VELOCITY_COLOURS,
    draw_map,
    draw_stations,
    map_height,
    panels,
    stations_of,
)

_MOST_PERIODS = 8


def maps_section(maps: xr.Dataset, paths: pd.DataFrame) -> Section:
    """Each quantity's maps, with their errors and resolution."""
    kept = paths[paths.rejected == ""]
    galleries = [
        Gallery(f"{label(quantity)}, by period", _pictures(maps, quantity, kept[kept.quantity == quantity]))
        for quantity in VELOCITIES
        if quantity in maps
    ]
    return Section("Maps", galleries)


def _pictures(maps: xr.Dataset, quantity: str, paths: pd.DataFrame) -> Iterator[Picture]:
    periods = maps[quantity].dropna("period", how="all").period.values
    for period in periods[np.unique(np.linspace(0, periods.size - 1, _MOST_PERIODS).round().astype(int))]:
        at_period, used = maps.sel(period=period), paths[paths.period_s == period]
        figure, axes = panels(1, 3, map_height(maps, 3))
        draw_map(axes[0], at_period[quantity], f"Velocity at {period:g} s (km/s)", VELOCITY_COLOURS)
        draw_map(axes[1], at_period[f"{quantity}_sigma"], "Standard deviation (km/s)", ERROR_COLOURS)
        draw_map(axes[2], at_period[f"{quantity}_resolution"], "Resolution (km)", DEPTH_COLOURS)
        stations = stations_of(used)
        draw_stations(axes[0], stations.longitude, stations.latitude)
        caption = f"{label(quantity)} at {period:g} s. Paths: {len(used):,}. No ray passes the grey nodes."
        yield Picture(f"map_{quantity}_{period:g}s", figure, caption, f"{period:g} s")
