"""The report on the array and its correlations."""

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.dates import ConciseDateFormatter
from scipy import fft

from lithoscope.core.filters import band_taper
from lithoscope.formats.stack_files import StackFiles
from lithoscope.report.blocks import Block, Gallery, Picture, Section, Table
from lithoscope.report.drawing import BLUE, GREY, RED, draw_stations, frame_map, panels, stations_of

_MOST_TRACES = 70
_MOST_NAMES = 40
_MOST_LINES = 1500
_MOST_CLOCKS = 10


def correlations_section(files: StackFiles, findings: pd.DataFrame) -> Section:
    """The station map, a record section of each component, and the stations' faults."""
    components = files.components()
    sections = (_record_section(files, component) for component in components)
    blocks: list[Block] = [_station_map(files.pairs()[0])]
    blocks.append(Gallery("Component", sections) if len(components) > 1 else next(sections))
    return Section("Correlations", blocks + _faults(findings))


def _faults(findings: pd.DataFrame) -> list[Block]:
    checked = findings[findings.clock_error_s.notna()]
    faulty = findings[findings.reason.str.startswith("by the noise")]
    blocks: list[Block] = [
        f"The clocks of {checked.station.nunique()} of the {findings.station.nunique()} stations could be checked, "
        "which takes a wave on both sides of three correlations. "
        + ("These faults were found." if len(faulty) else "No fault of clock, polarity or azimuth was found.")
    ]
    rows = [
        [
            station,
            _date(own.start.min(skipna=False)),
            _date(own.end.max(skipna=False)),
            reason.removeprefix("by the noise, "),
            verdict,
        ]
        for (station, reason, verdict), own in faulty.groupby(["station", "reason", "verdict"], sort=False)
    ]
    if rows:
        blocks.append(Table("Faults that the noise shows", ["Station", "From", "Until", "Fault", "Verdict"], rows))
    moving = [(station, own) for station, own in checked.groupby("station") if own.clock_error_s.nunique() > 1]
    if moving:
        figure, (axes,) = panels(height=3)
        first, last = checked.end.min(), checked.start.max()
        margin = max((last - first) / 10, 86400)
        for station, own in moving[:_MOST_CLOCKS]:
            # The first and the last stretch are open, and are drawn a little beyond all changes.
            times = own[["start", "end"]].astype(float).fillna({"start": first - margin, "end": last + margin})
            axes.plot(pd.to_datetime(times.to_numpy().ravel(), unit="s"), own.clock_error_s.repeat(2), label=station)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
        axes.set_ylabel("Clock minus true time (s)")
        axes.legend()
        blocks.append(Picture("clocks", figure, "The clocks that step or drift."))
    return blocks


def _date(time: float) -> str:
    return "open" if pd.isna(time) else pd.Timestamp(time, unit="s").strftime("%Y-%m-%d")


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


def _record_section(files: StackFiles, component: str) -> Picture:
    pairs, interval = files.pairs(component)
    present = np.flatnonzero(pairs.days != 0) if (pairs.days != 0).any() else np.arange(1)
    distances = pairs.distance_km.to_numpy()[present]
    shortest = max(5 * interval, min(float(np.median(distances)) / 40, 8))
    wanted = np.linspace(distances.min(), distances.max(), _MOST_TRACES)
    chosen = np.unique([np.abs(distances - distance).argmin() for distance in wanted])
    stacks = files.read(component, present[chosen])
    lags = (np.arange(stacks.shape[1]) - stacks.shape[1] // 2) * interval
    passband = band_taper(fft.rfftfreq(lags.size, interval), shortest, 5 * shortest)
    traces = fft.irfft(fft.rfft(np.nan_to_num(stacks)) * passband, lags.size)
    reach = min(distances.max() / 2 + 5 * shortest, lags[-1])
    shown = np.abs(lags) <= reach
    height = max(np.ptp(distances) / max(chosen.size, 12) * 1.3, 0.01 * distances.max())
    figure, (axes,) = panels(height=5.5 if chosen.size > 3 else 3)
    for distance, trace in zip(distances[chosen], traces[:, shown], strict=True):
        axes.plot(lags[shown], distance + height * trace / (np.abs(trace).max() or 1), color=BLUE, linewidth=0.5)
    axes.set(xlim=(-reach, reach), ylim=axes.get_ylim(), xlabel="Lag (s)", ylabel="Distance (km)")
    axes.set_title(f"{component} correlations, {shortest:.2g}-{5 * shortest:.3g} s")
    axes.plot([-reach, 0, reach], [3 * reach, 0, 3 * reach], "--", color=RED, linewidth=0.7)
    caption = (
        f"{chosen.size} of the {distances.size:,} {component} stacks, at {shortest:.2g}-{5 * shortest:.3g} s, each "
        "scaled to its peak. Positive lag is travel from source to receiver. The dashed line is 3 km/s."
    )
    return Picture("record_section" + f"_{component}" * (component != "ZZ"), figure, caption, component)
