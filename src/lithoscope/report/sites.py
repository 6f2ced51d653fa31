"""The report on the Bayesian inversions. Every site opens from a map, and a few are drawn as figures too."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from lithoscope.core.quantities import label
from lithoscope.inversion.data import RECEIVER, words
from lithoscope.inversion.diagnostics import LARGEST_RHAT, SMALLEST_ESS
from lithoscope.inversion.histograms import DEPTH_EDGES, VS_EDGES
from lithoscope.report import browser
from lithoscope.report.blocks import Block, Gallery, Picture, Section, SiteBrowser, Table
from lithoscope.report.browser import Plain, SitePage
from lithoscope.report.drawing import BLUE, GREY, RED, WIDTH, panels, period_axis

_SITES_DRAWN = 3
_COMPARED = {
    "moho_depth": "Moho depth (km)",
    "sediment_thickness": "Sediment thickness (km)",
    "vs_mid_crust": "Vs in mid-crust (km/s)",
    "vs_55_65km": "Vs at 55-65 km (km/s)",
}
_DEEPEST = 150.0
_SHADES = LinearSegmentedColormap.from_list("density", ["white", BLUE])
Site = dict[str, Any]


def sites_section(sites: xr.Dataset, fits: pd.DataFrame, histograms: xr.Dataset, ensemble: str) -> Section:
    """How well the sites fit and converged, and each in full."""
    columns = {str(name): variable.values for name, variable in sites.variables.items() if "site" in variable.dims}
    columns |= {f"{name}_histogram": variable.values for name, variable in histograms.items()}
    rows = [{name: values[index] for name, values in columns.items()} for index in range(sites.site.size)]
    by_site, table = fits.groupby("site").indices, {name: fits[name].to_numpy() for name in fits}
    pages = [
        _page(site, sites.depth.values, {name: values[by_site[site["site"]]] for name, values in table.items()})
        for site in rows
    ]
    ranks = np.unique(np.linspace(0, len(pages) - 1, _SITES_DRAWN).round().astype(int))
    pictures = (_picture(pages[index]) for index in np.argsort(sites.misfit.values)[ranks])
    blocks: list[Block] = [_overview(sites, ensemble), *([_diagnostics(sites)] if len(pages) > 1 else [])]
    blocks += [SiteBrowser(pages), Gallery("Sites, from the best fit to the worst", pictures), _table(rows)]
    flagged = [[site["site"], flag] for site in rows for flag in site["flags"].splitlines()]
    return Section("Profiles", blocks + ([Table("Flags", ["Site", "What is amiss"], flagged)] if flagged else []))


def _overview(sites: xr.Dataset, ensemble: str) -> str:
    passed = int(((sites.rhat < LARGEST_RHAT) & (sites.ess > SMALLEST_ESS)).sum())
    text = (
        f"{passed} of {sites.site.size} sites converged, with R-hat under {LARGEST_RHAT:g} and over {SMALLEST_ESS} "
        "effective samples at every depth. "
    )
    if ensemble == "posterior":
        return text + "Means and σ are those of the posterior."
    return text + f"Means and σ are those of the models that {ensemble} keeps, so their widths are not probabilities."


def _diagnostics(sites: xr.Dataset) -> Picture:
    figure, all_axes = panels(1, 3, 2.4)
    titles = {"misfit": "Misfit", "rhat": "R-hat", "ess": "Effective samples"}
    for axes, (name, title), limit in zip(all_axes, titles.items(), (1, LARGEST_RHAT, SMALLEST_ESS), strict=True):
        known = np.append(sites[name].values[np.isfinite(sites[name].values)], limit)
        span = 0.99 * known.min(), 1.01 * known.max()
        axes.hist(known[:-1], 20, range=span, color=BLUE)
        axes.axvline(limit, color=RED, linewidth=1)
        axes.set(xlabel=title, ylabel="Sites")
    caption = "Misfit is the RMS of residuals over their errors. R-hat and effective samples are a profile's worst."
    return Picture("site_diagnostics", figure, caption)


def _kinds(site: Site) -> list[str]:
    return [name.removeprefix("misfit_") for name in site if name.startswith("misfit_") and np.isfinite(site[name])]


def _with_sigma(site: Site, name: str, digits: int = 1) -> str:
    return f"{site[name]:.{digits}f} ± {site[f'{name}_sigma']:.{digits}f}"


def _table(rows: list[Site]) -> Table:
    header = [
        "Site",
        "Data",
        "Moho depth (km)",
        "Sediment (km)",
        "Crustal Vp/Vs",
        "Misfit",
        "R-hat",
        "Effective samples",
    ]
    cells = [
        [
            site["site"],
            ", ".join(_kinds(site)),
            _with_sigma(site, "moho_depth"),
            _with_sigma(site, "sediment_thickness"),
            _with_sigma(site, "crust_vp_vs", 2),
            *(f"{site['misfit']:.2f}", f"{site['rhat']:.3f}", f"{site['ess']:.0f}"),
        ]
        for site in rows
    ]
    return Table("Every site", header, cells)


def _page(site: Site, depths: np.ndarray, fits: dict[str, np.ndarray]) -> SitePage:
    shown = depths <= _DEEPEST
    counts = site["density_histogram"]
    used = np.flatnonzero(counts.any(axis=0))
    cloud = browser.density(VS_EDGES[used[0] : used[-1] + 2], DEPTH_EDGES, counts[:, used[0] : used[-1] + 1])
    mean = browser.line(site["vs"][shown], depths[shown], "Mean")
    plots = [browser.panel("Vs (km/s)", "Depth (km)", [cloud, mean], depth=_DEEPEST)]
    if np.isfinite(site.get("radial_anisotropy", np.nan)).all():
        value, sigma = site["radial_anisotropy"][shown], site["radial_anisotropy_sigma"][shown]
        layers = [browser.band(depths[shown], value - 2 * sigma, value + 2 * sigma, "±2σ", upright=True)]
        layers.append(browser.line(value, depths[shown], "Mean"))
        plots.append(browser.panel("Radial anisotropy (%)", "Depth (km)", layers, depth=_DEEPEST))
    plots += _fit_panels(fits) + [_comparison(site[f"{name}_histogram"], title) for name, title in _COMPARED.items()]

    misfits = [
        f"{words(kind)} {site[f'misfit_{kind}']:.2f}"
        + (f" (errors raised {factor:.1f} times)" if (factor := site[f"noise_factor_{kind}"]) >= 1.25 else "")
        for kind in _kinds(site)
    ]
    text = (
        f"Moho {_with_sigma(site, 'moho_depth')} km; sediment {_with_sigma(site, 'sediment_thickness')} km"
        f"{', in two layers' if site['sediment_layers'] > 1 else ''}. Misfit of {', '.join(misfits)}. "
        f"R-hat {site['rhat']:.3f}; {site['ess']:.0f} effective samples."
    ) + "".join(f" Flag: {flag}." for flag in site["flags"].splitlines())
    values = {title: site[name] for name, title in _COMPARED.items()}
    values |= {"Moho σ (km)": site["moho_depth_sigma"], "Misfit": site["misfit"], "R-hat": site["rhat"]}
    return SitePage(str(site["site"]), float(site["longitude"]), float(site["latitude"]), values, text, plots)


def _fit_panels(fits: dict[str, np.ndarray]) -> list[Plain]:
    plots = []
    starts = np.flatnonzero((fits["quantity"][1:] != fits["quantity"][:-1]) | (np.diff(fits["time_s"]) < 0)) + 1
    for rows in np.split(np.arange(fits["quantity"].size), starts):
        kind = fits["quantity"][rows[0]]
        value, sigma, predicted, spread = (
            fits[name][rows] for name in ("value", "sigma", "predicted", "predicted_sigma")
        )
        if kind == RECEIVER:
            times, wave = (
                fits["time_s"][rows],
                f"a = {fits['gaussian'][rows[0]]:g}, p = {fits['slowness_s_km'][rows[0]]:.3f} s/km",
            )
            layers = [
                browser.band(times, value - sigma, value + sigma, "Data ± σ"),
                browser.line(times, predicted, "Predicted"),
            ]
            plots.append(browser.panel(f"Time (s); {wave}", "Receiver function", layers))
            continue
        periods = fits["period_s"][rows]
        # A few useless values with huge errors would otherwise set the scale.
        telling = sigma < max(0.1 * np.median(value), 2 * np.median(sigma))
        layers = [
            browser.band(periods, predicted - 2 * spread, predicted + 2 * spread),
            browser.points(periods[telling], value[telling], sigma[telling], "Data ± σ"),
            browser.line(periods, predicted, "Predicted ± 2σ"),
        ]
        plots.append(browser.panel("Period (s)", label(kind) + " (km/s)" * (kind != "hv"), layers, logarithmic=True))
    return plots


def _comparison(rows: np.ndarray, title: str) -> Plain:
    """The prior beside the posterior, each scaled to its own peak."""
    (prior_x, prior), (x, posterior) = (
        (np.repeat(edges, 2), np.r_[0, np.repeat(heights[:-1] / heights.max(), 2), 0].round(2))
        for edges, heights in (rows[:2], rows[2:])
    )
    layers = [browser.line(prior_x, prior, "Prior", GREY) | {"kind": "area"}, browser.line(x, posterior, "Posterior")]
    return browser.panel(title, "Relative probability", layers)


def _picture(page: SitePage) -> Picture:
    """The page's own panels: profiles at full height, fits beside them, and the histograms below."""
    upright = [plot for plot in page.panels if plot["depth"]]
    fits, compared = page.panels[len(upright) : -len(_COMPARED)], page.panels[-len(_COMPARED) :]
    columns = min(len(fits), 2)
    rows = -(-len(fits) // columns)
    height = max(2.0 * rows, 3.6)
    figure = Figure((WIDTH, height + 2.0), layout="constrained")
    outer = figure.add_gridspec(2, 1, height_ratios=(height, 1.5))
    upper, lower = outer[0].subgridspec(rows, len(upright) + columns), outer[1].subgridspec(1, len(compared))
    places = [upper[:, index] for index in range(len(upright))]
    places += [upper[index // columns, len(upright) + index % columns] for index in range(len(fits))]
    keyed = (0, len(upright), len(upright) + len(fits))
    for index, (plot, place) in enumerate(
        zip(page.panels, places + [lower[place] for place in range(len(compared))], strict=True)
    ):
        _draw(figure.add_subplot(place), plot, index in keyed or plot["y"] == "Receiver function")
    figure.suptitle(page.name)
    return Picture(f"site_{page.name}", figure, f"Site {page.name}. {page.text}", page.name)


def _draw(axes: Axes, plot: Plain, legend: bool) -> None:
    for layer in plot["layers"]:
        x, y = np.array(layer["x"], float), np.array(layer["y"], float)
        style = {"color": layer["colour"], "label": layer["label"]}
        if layer["kind"] == "density":
            shades = [list(map(int, ("0" * skipped + row).ljust(x.size - 1, "0"))) for skipped, row in layer["rows"]]
            axes.pcolormesh(x, y, shades, cmap=_SHADES, rasterized=True)
        elif layer["kind"] == "area":
            axes.fill(x, y, alpha=0.6, linewidth=0, **style)
        elif layer["kind"] == "points":
            axes.errorbar(x, y, layer["sigma"], fmt="o", markersize=2.5, linewidth=0.8, **style)
        else:
            axes.plot(x, y, linewidth=1.2, zorder=3, **style)
    axes.set_xlabel(plot["x"].replace("; ", "\n"))
    axes.set_ylabel(plot["y"].replace(" velocity", "").replace("Relative p", "P"))
    if plot["depth"]:
        axes.set_ylim(plot["depth"], 0)
    if plot["logarithmic"]:
        period_axis(axes)
    if legend:
        axes.legend(fontsize=7)
