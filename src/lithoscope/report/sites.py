"""The report on the inversions."""

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.quantities import label
from lithoscope.report.blocks import Gallery, Picture, Section, Table
from lithoscope.report.drawing import BLUE, GREY, RED, panels, period_axis

_SITES_SHOWN = 7


def sites_section(sites: xr.Dataset, fits: pd.DataFrame) -> Section:
    """How well the sites fit and converged, and some of them in full."""
    ranks = np.unique(np.linspace(0, sites.site.size - 1, _SITES_SHOWN).round().astype(int))
    shown = (sites.isel(site=index) for index in np.argsort(sites.misfit.values)[ranks])
    pictures = (_site(site, fits[fits.site == site.site.item()]) for site in shown)
    table = Table(
        "Every site",
        ["Site", "Moho depth (km)", "Sediment (km)", "Misfit", "R-hat", "Effective samples"],
        [
            [
                site.Index,
                f"{site.moho_depth:.1f} ± {site.moho_depth_sigma:.1f}",
                f"{site.sediment_thickness:.1f} ± {site.sediment_thickness_sigma:.1f}",
                *(f"{site.misfit:.2f}", f"{site.rhat:.3f}", f"{site.ess:.0f}"),
            ]
            for site in sites.drop_dims("depth").to_dataframe().itertuples()
        ],
    )
    return Section("Profiles", [_diagnostics(sites), Gallery("Sites, from the best fit to the worst", pictures), table])


def _diagnostics(sites: xr.Dataset) -> Picture:
    figure, all_axes = panels(1, 3, 2.4)
    titles = {"misfit": "Misfit", "rhat": "R-hat", "ess": "Effective samples"}
    for axes, (name, title) in zip(all_axes, titles.items(), strict=True):
        axes.hist(sites[name].values[np.isfinite(sites[name].values)], 20, color=BLUE)
        axes.set(xlabel=title, ylabel="Sites")
    caption = "Misfit is the RMS of residuals over their errors. R-hat and effective samples are a profile's worst."
    return Picture("site_diagnostics", figure, caption)


def _site(site: xr.Dataset, fits: pd.DataFrame) -> Picture:
    curves = dict(list(fits.groupby("quantity")))
    figure, (profile, *all_axes) = panels(1, 1 + len(curves))
    profile.fill_betweenx(site.depth, site.vs - 2 * site.vs_sigma, site.vs + 2 * site.vs_sigma, color=GREY, alpha=0.5)
    profile.plot(site.vs, site.depth, color=RED)
    profile.set(xlabel="Vs (km/s)", ylabel="Depth (km)", ylim=(150, 0), title=site.site.item())
    for axes, (quantity, curve) in zip(all_axes, curves.items(), strict=True):
        axes.errorbar(curve.period_s, curve.value, curve.sigma, fmt="o", color=BLUE, markersize=3, label="Data ± σ")
        axes.plot(curve.period_s, curve.predicted, color=RED, label="Predicted")
        axes.set_ylabel(label(quantity) + ("" if quantity == "hv" else " (km/s)"))
        period_axis(axes)
    all_axes[0].legend()
    name = site.site.item()
    caption = f"Site {name}: the posterior mean within 2σ, and its fit. Misfit {float(site.misfit):.2f}."
    return Picture(f"site_{name}", figure, caption, name)
