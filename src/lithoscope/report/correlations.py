"""The report on the array and its correlations."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.collections import LineCollection
from scipy import fft

from lithoscope.core.filters import band_taper
from lithoscope.report.blocks import Picture, Section
from lithoscope.report.drawing import BLUE, GREY, RED, draw_stations, frame_map, panels, stations_of

_MOST_TRACES = 70
_MOST_NAMES = 40
_MOST_LINES = 1500


def correlations_section(stacks: xr.Dataset) -> Section:
    """The station map and a record section."""
    return Section("Correlations", [_station_map(stacks.drop_dims("lag").to_dataframe()), _record_section(stacks)])


def _station_map(pairs: pd.DataFrame) -> Picture:
    stations = stations_of(pairs)
    figure, (axes,) = panels(height=5, width=7)
    frame_map(axes, stations.longitude, stations.latitude, 0.12 * np.ptp(stations.to_numpy(), axis=0).max() + 1e-3)
    if len(pairs) <= _MOST_LINES:
        lines = np.stack([stations.loc[pairs.source], stations.loc[pairs.receiver]], axis=1)
        axes.add_collection(LineCollection(list(lines), colors=GREY, linewidths=0.3, zorder=0))
    draw_stations(axes, stations.longitude, stations.latitude)
    for name, place in stations.iterrows() if len(stations) <= _MOST_NAMES else ():
        axes.annotate(name, tuple(place), (0, 5), textcoords="offset points", ha="center", fontsize=7)
    return Picture("stations", figure, f"The {len(stations)} stations, which make {len(pairs):,} pairs.")


def _record_section(stacks: xr.Dataset) -> Picture:
    lags, distances = stacks.lag.values, stacks.distance_km.values
    interval = lags[1] - lags[0]
    shortest = max(5 * interval, min(float(np.median(distances)) / 40, 8))
    wanted = np.linspace(distances.min(), distances.max(), _MOST_TRACES)
    chosen = np.unique(np.abs(distances[:, None] - wanted).argmin(axis=0))
    passband = band_taper(fft.rfftfreq(lags.size, interval), shortest, 5 * shortest)
    traces = fft.irfft(fft.rfft(np.nan_to_num(stacks.correlation.values[chosen])) * passband, lags.size)
    reach = min(distances.max() / 2 + 5 * shortest, lags[-1])
    shown = np.abs(lags) <= reach
    height = max(np.ptp(distances) / max(chosen.size, 12) * 1.3, 0.01 * distances.max())
    figure, (axes,) = panels(height=5.5 if chosen.size > 3 else 3)
    for distance, trace in zip(distances[chosen], traces[:, shown], strict=True):
        axes.plot(lags[shown], distance + height * trace / (np.abs(trace).max() or 1), color=BLUE, linewidth=0.5)
    axes.set(xlim=(-reach, reach), ylim=axes.get_ylim(), xlabel="Lag (s)", ylabel="Distance (km)")
    axes.plot([-reach, 0, reach], [3 * reach, 0, 3 * reach], "--", color=RED, linewidth=0.7)
    caption = (
        f"{chosen.size} of the {distances.size:,} ZZ stacks, at {shortest:.2g}-{5 * shortest:.3g} s, each "
        "scaled to its peak. Positive lag is travel from source to receiver. The dashed line is 3 km/s."
    )
    return Picture("record_section", figure, caption)
