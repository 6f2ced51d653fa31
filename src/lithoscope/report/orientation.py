"""The report on earthquakes and on sensors' orientation."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lithoscope.core.geodesy import KM_PER_DEGREE, geodesic, seamless_longitudes
from lithoscope.report.blocks import Picture, Section, Table
from lithoscope.report.drawing import BLUE, GREY, RED, WIDTH


def orientation_section(events: pd.DataFrame, stations: pd.DataFrame) -> Section:
    """Where the events lie, and what their P waves say of each sensor."""
    faults = stations[stations.verdict != "used"].station.nunique()
    text = (
        f"P waves test the horizontals of {stations[stations.events > 0].station.nunique()} of "
        f"{stations.station.nunique()} stations, and the vertical's polarity at "
        f"{stations[stations.polarity.notna()].station.nunique()}. {faults} needed correcting or were flagged. "
        "Misorientation is true azimuth minus declared. Where polarity is not tested, which takes three stations, "
        "a reversed vertical would pass for a turn of 180°."
    )
    table = Table(
        "Each sensor, the faulty ones first",
        ["Station", "From", "To", "Misorientation (°)", "Events", "Polarity", "Verdict", "Reason"],
        [
            [
                *(str(row.station), row.start[:10], row.end[:10], plus_minus(row.misorientation_deg, row.sigma_deg, 1)),
                *(plus_minus(row.events, np.nan, 0), plus_minus(row.polarity, np.nan, 0), row.verdict, row.reason),
            ]
            for row in stations.assign(reason=stations.reason.astype(object).fillna(""))
            .sort_values("verdict", key=lambda verdict: verdict == "used", kind="stable")
            .itertuples()
        ],
    )
    return Section("Earthquakes and sensors", [text, _overview(events, stations), table])


def plus_minus(value: float, sigma: float, digits: int) -> str:
    """A value with its uncertainty, as far as each is known."""
    return " ± ".join(f"{number:.{digits}f}" for number in (value, sigma) if np.isfinite(number + value))


def _overview(events: pd.DataFrame, stations: pd.DataFrame) -> Picture:
    figure = Figure((WIDTH, 3.5), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=[1, 1.7])
    compass, axes = figure.add_subplot(grid[0], projection="polar"), figure.add_subplot(grid[1])
    centre = seamless_longitudes(stations.longitude).mean(), stations.latitude.mean()
    distance, azimuth, _ = geodesic(*centre, events.longitude, events.latitude)
    sizes = 5 * 2 ** (events.magnitude.fillna(5.5).clip(4, 8) - 5)
    compass.scatter(np.radians(azimuth), distance / KM_PER_DEGREE, sizes, color=BLUE, alpha=0.6, linewidths=0)
    reach = max(100, distance.max() / KM_PER_DEGREE + 5)
    compass.set(theta_offset=np.pi / 2, theta_direction=-1, rticks=[30, 60, 90], rmin=0, rmax=reach)

    order = stations.station.rank(method="dense") - 1
    for chosen, colour, label in (
        (stations.verdict == "used", BLUE, "Left alone"),
        (stations.verdict != "used", RED, "Corrected"),
    ):
        rows = stations[chosen]
        axes.errorbar(order[chosen], rows.misorientation_deg, rows.sigma_deg, fmt="o", ms=3, color=colour, label=label)
    axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    names = np.unique(stations.station.astype(str))
    ticks = np.arange(names.size)[:: -(-names.size // 30)]
    axes.set_xticks(ticks, names[ticks], rotation=90, fontsize=7)
    axes.set(ylabel="Misorientation (°)", xlim=(-1, names.size))
    axes.legend()
    caption = "Left: the events by back azimuth and distance in degrees, sized by magnitude. Right: each sensor, ± σ."
    return Picture("orientation", figure, caption)
