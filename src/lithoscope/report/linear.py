"""The report on the linearised inversion."""

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.geodesy import seamless_longitudes
from lithoscope.core.quantities import label
from lithoscope.report import browser
from lithoscope.report.blocks import Picture, Section, SiteBrowser
from lithoscope.report.drawing import BLUE, DIFFERENCE_COLOURS, RED, panels


def linear_report(sites: xr.Dataset, checks: xr.Dataset, fits: pd.DataFrame) -> Section:
    """Convergence, the trade-off curves, the recovery test, and every cell's fits."""
    by_cell = dict(list(fits.groupby("cell")))
    pages = [_page(sites.sel(site=name), by_cell[name]) for name in sites.site.values]
    text = (
        "All cells were inverted together by the linearised method. Its σ is an estimate from the last linear step: "
        "the data's noise, plus what smoothing hides of a usual continent. It is no posterior."
    )
    return Section("Profiles", [text, _trade_offs(checks), _recovery(checks), SiteBrowser(pages)])


def _trade_offs(checks: xr.Dataset) -> Picture:
    joint = bool(checks.misfit_by_influence.notnull().any())
    figure, (history, smoothing, *influence) = panels(1, 2 + joint, 3)
    for kind, colour in zip(checks["data"].values[: 1 + joint], (BLUE, RED), strict=False):
        history.plot(checks.misfit_by_iteration.sel(data=kind), "o-", color=colour, markersize=3, label=kind)
        misfits = checks.misfit_by_smoothing.sel(data=kind)
        smoothing.plot(checks.roughness, misfits, "o-", color=colour, markersize=3)
        for factor, x, y in zip(checks.smoothing.values, checks.roughness.values, misfits.values, strict=True):
            smoothing.annotate(f"×{factor:g}", (x, y), (3, 3), textcoords="offset points", fontsize=7)
    history.set(xlabel="Iteration", ylabel="Misfit", ylim=(0, None))
    history.legend()
    smoothing.set(xlabel="RMS step between layers (km/s)", ylabel="Misfit", title="Smoothing")
    for axes in influence:
        axes.plot(*checks.misfit_by_influence.values.T, "o-", color=BLUE, markersize=3)
        for p, place in zip(checks.influence.values, checks.misfit_by_influence.values, strict=True):
            axes.annotate(f"{p:g}", place, (3, 3), textcoords="offset points", fontsize=7)
        title = f"Influence p (used: {checks.attrs['influence']:g})"
        axes.set(xlabel="Surface-wave misfit", ylabel="Receiver-function misfit", title=title)
    for axes in (smoothing, *influence):
        axes.margins(0.24, 0.08)
    caption = "Misfit is the RMS of residuals over errors. The trade-offs are linear about the final model."
    return Picture("linear_trade_offs", figure, caption)


def _recovery(checks: xr.Dataset) -> Picture:
    latitude = checks.latitude.values
    row = checks.assign(longitude=("site", seamless_longitudes(checks.longitude.values)))
    off_middle = np.abs(latitude - np.median(latitude))
    row = row.isel(site=off_middle <= off_middle.min() + np.ptp(latitude) / 4)
    row = row.set_coords("longitude")[["planted", "recovered"]].groupby("longitude").mean()
    figure, all_axes = panels(1, 2, 3)
    for axes, name in zip(all_axes, ("planted", "recovered"), strict=True):
        values = row[name].transpose("depth", "longitude")
        mesh = axes.pcolormesh(row.longitude, row.depth, values, cmap=DIFFERENCE_COLOURS, clim=(-0.3, 0.3))
        axes.set(ylim=(150, 0), xlabel="Longitude (°)", ylabel="Depth (km)", title=name.capitalize())
    figure.colorbar(mesh, ax=all_axes, label="Change of Vs (km/s)")
    caption = "A deeper Moho and a slow mantle body, recovered with this study's data and weights; middle latitudes."
    return Picture("linear_recovery", figure, caption)


def _page(site: xr.Dataset, fits: pd.DataFrame) -> browser.SitePage:
    site = site.sel(depth=slice(0, 150))
    errors = browser.band(site.depth, site.vs - 2 * site.vs_sigma, site.vs + 2 * site.vs_sigma, "±2σ", upright=True)
    plots = [browser.panel("Vs (km/s)", "Depth (km)", [errors, browser.line(site.vs, site.depth, "Model")], depth=150)]
    for (_, quantity), rows in fits.groupby(["site", "quantity"]):
        if quantity == "receiver":
            for _, trace in rows.groupby((rows.time_s.diff() < 0).cumsum()):
                data = browser.band(trace.time_s, trace.value - trace.sigma, trace.value + trace.sigma, "Data ± σ")
                layers = [data, browser.line(trace.time_s, trace.predicted, "Predicted")]
                plots.append(browser.panel("Time (s)", "Receiver function", layers))
            continue
        data = browser.points(rows.period_s, rows.value, rows.sigma, "Data ± σ")
        layers = [data, browser.line(rows.period_s, rows.predicted, "Predicted")]
        plots.append(browser.panel("Period (s)", label(quantity) + " (km/s)" * (quantity != "hv"), layers, True))
    moho, misfit = float(site.moho_depth), float(site.misfit)
    text = f"Moho {moho:.1f} ± {float(site.moho_depth_sigma):.1f} km, misfit {misfit:.2f}."
    values = {"Moho depth (km)": moho, "Misfit": misfit}
    return browser.SitePage(site.site.item(), float(site.longitude), float(site.latitude), values, text, plots)
