"""The report on the maps."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from lithoscope.core.arrays import Array
from lithoscope.core.quantities import VELOCITIES, label
from lithoscope.report.blocks import Block, Gallery, Picture, Section
from lithoscope.report.drawing import (
    DEPTH_COLOURS,
    DIFFERENCE_COLOURS,
    ERROR_COLOURS,
    VELOCITY_COLOURS,
    colour_limits,
    draw_map,
    draw_stations,
    map_height,
    panels,
    symmetric_limits,
)
from lithoscope.report.map_tests import fit_table, patterns_picture, smoothing_picture

_MOST_PERIODS = 40
# In km/s. A colour scale any finer would make much of nothing.
_LEAST_DIFFERENCE = 0.005
_MOST_BARS = 18
_CONTOURED_RESOLUTION = 100.0


def maps_section(maps: xr.Dataset, tests: xr.Dataset, stations: xr.Dataset) -> Section:
    """Each quantity's maps with their errors, the tests of the ray maps, and each method beside the others."""
    quantities = [quantity for quantity in VELOCITIES if quantity in maps and _periods(maps[quantity]).size]
    blocks: list[Block] = ["Grey nodes are masked. The file maps.nc holds the values."]
    for quantity in quantities:
        periods = _spread(_periods(maps[quantity]), _MOST_PERIODS)
        pictures = _pictures(maps, quantity, periods, stations)
        blocks.append(Gallery(f"{label(quantity)}, by period", pictures, periods.size // 3, alike=True))
    traced = [quantity for quantity in quantities if f"{quantity}_paths" in tests]
    if traced:
        period = float(tests[f"{traced[0]}_paths"].idxmax())
        blocks += [patterns_picture(maps, tests, traced[0], period), smoothing_picture(tests, traced[0], period)]
        blocks.append(fit_table(maps, tests, traced))
    for quantity in quantities:
        blocks += _comparisons(maps, quantity)
    return Section("Maps", blocks)


def _periods(field: xr.DataArray) -> Array:
    return field.dropna("period", how="all").period.values


def _spread(periods: Array, most: int) -> Array:
    """Some periods, evenly among all. The first and the last, which have the fewest paths, are the first to go."""
    return periods[np.unique(((np.arange(most) + 0.5) * periods.size / most).astype(int))]


def _pictures(maps: xr.Dataset, quantity: str, periods: Array, stations: xr.Dataset) -> Iterator[Picture]:
    for period in periods:
        here = maps.sel(period=period)
        figure, axes = panels(1, 3, map_height(maps, 3))
        title = f"{label(quantity).removesuffix(' velocity')}, {period:g} s (km/s)"
        draw_map(axes[0], here[quantity], title, VELOCITY_COLOURS)
        draw_map(axes[1], here[f"{quantity}_sigma"], "Standard deviation (km/s)", ERROR_COLOURS)
        resolution = here[f"{quantity}_resolution"]
        draw_map(axes[2], resolution, "Resolution (km)", DEPTH_COLOURS)
        draw_stations(axes[1], stations.longitude.values, stations.latitude.values)
        caption = f"{label(quantity)} at {period:g} s. Triangles are stations." + _draw_bars(axes[0], here, quantity)
        if resolution.min() < _CONTOURED_RESOLUTION < resolution.max():
            axes[2].contour(maps.longitude, maps.latitude, resolution, [_CONTOURED_RESOLUTION], colors="white")
            caption += f" The white line is a resolution of {_CONTOURED_RESOLUTION:g} km."
        yield Picture(f"map_{quantity}_{period:g}s", figure, caption, f"{period:g} s")


def _draw_bars(axes: Axes, maps: xr.Dataset, name: str) -> str:
    """Draw the fast axes, and return what the caption should say of them."""
    if f"{name}_anisotropy" not in maps:
        return ""
    stride = -(-max(maps.longitude.size, maps.latitude.size) // _MOST_BARS)
    thinned = maps.isel(longitude=slice(stride // 2, None, stride), latitude=slice(stride // 2, None, stride))
    columns = [f"{name}_{field}" for field in ("anisotropy", "anisotropy_sigma", "fast_axis")]
    bars = thinned[columns].to_dataframe().dropna().reset_index()
    if bars.empty:
        return " Azimuths are too few to show anisotropy."
    size, sigma, axis = bars[columns].to_numpy().T
    longest = max(np.ceil(np.quantile(size, 0.95)), 1)
    narrowing = max(np.cos(np.radians(float(maps.latitude.mean()))), 0.1)
    half = 0.5 * stride * float(maps.latitude[1] - maps.latitude[0]) * np.minimum(size / longest, 1)
    reach = np.column_stack([half * np.sin(np.radians(axis)) / narrowing, half * np.cos(np.radians(axis))])
    centres = bars[["longitude", "latitude"]].to_numpy()
    colours = np.where(size > 2 * sigma, "black", "#8a8f96").tolist()
    axes.add_collection(LineCollection(list(np.stack([centres - reach, centres + reach], 1)), colors=colours, lw=1.1))
    return (
        f" Bars are fast axes, grey where under two standard deviations. One as long as the rows are apart means"
        f" {longest:g} % peak to peak, or more."
    )


def _comparisons(maps: xr.Dataset, quantity: str) -> list[Block]:
    blocks: list[Block] = []
    noise, earthquake, eikonal = (f"{quantity}_{method}" for method in ("noise", "earthquake", "eikonal"))
    if eikonal in maps:
        rays = maps[quantity] if noise not in maps else maps[noise].fillna(maps[quantity])
        rays = maps.get(f"{quantity}_rays", rays)
        blocks += _beside(maps, quantity, ("Rays", rays), ("Eikonal", eikonal), 1)
    if noise in maps:
        blocks += _beside(maps, quantity, ("Noise", maps[noise]), ("Earthquakes", earthquake), 2)
    if earthquake in maps:
        here = maps.sel(period=_spread(_periods(maps[earthquake]), 1)[0])
        figure, axes = panels(1, 3, map_height(maps, 3))
        draw_map(axes[0], here[earthquake], f"Earthquakes at {float(here.period):g} s (km/s)", VELOCITY_COLOURS)
        _draw_difference(axes[1], here[f"{earthquake}_correction"], "Helmholtz less eikonal (km/s)")
        count = here[f"{earthquake}_count"]
        draw_map(axes[2], count.where(count > 0), "Events at each node", DEPTH_COLOURS, (0, float(count.max())))
        caption = "The map from earthquakes, what their amplitudes add to it, and how many it rests on."
        blocks.append(Picture("map_helmholtz", figure, caption + _draw_bars(axes[0], here, earthquake)))
    return blocks


def _beside(
    maps: xr.Dataset, quantity: str, first: tuple[str, xr.DataArray], second: tuple[str, str], most: int
) -> list[Block]:
    """Two methods' maps and their difference, at periods where they overlap."""
    difference = maps[second[1]] - first[1]
    pictures = []
    for period in _spread(periods, most) if (periods := _periods(difference)).size else ():
        here, apart = maps.sel(period=period), difference.sel(period=period)
        figure, axes = panels(1, 3, map_height(maps, 3))
        limits = colour_limits(first[1].sel(period=period).values)
        draw_map(axes[0], first[1].sel(period=period), f"{first[0]} at {period:g} s (km/s)", VELOCITY_COLOURS, limits)
        draw_map(axes[1], here[second[1]], f"{second[0]} (km/s)", VELOCITY_COLOURS, limits)
        _draw_difference(axes[2], apart, f"{second[0]} less {first[0].lower()} (km/s)")
        caption = (
            f"{label(quantity)} at {period:g} s by two methods. The difference has a mean of "
            f"{1000 * float(apart.mean()):.0f} m/s and a standard deviation of {1000 * float(apart.std()):.0f} m/s. "
            f"The median error of the second is {1000 * float(here[f'{second[1]}_sigma'].median()):.0f} m/s."
        )
        caption += _draw_bars(axes[1], here, second[1])
        pictures.append(Picture(f"map_{second[1]}_{period:g}s", figure, caption, f"{period:g} s"))
    return [Gallery(f"{first[0]} and {second[0].lower()}, by period", pictures)] if len(pictures) > 1 else [*pictures]


def _draw_difference(axes: Axes, field: xr.DataArray, title: str) -> None:
    draw_map(axes, field, title, DIFFERENCE_COLOURS, symmetric_limits(field.values, _LEAST_DIFFERENCE))
