"""The stage ``invert``: a posterior profile at each site."""

import zlib

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.notes import Notes
from lithoscope.formats.measurements import read_curves
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.formats.tables import write_table
from lithoscope.inversion.likelihood import Curve
from lithoscope.inversion.prior import wide_prior
from lithoscope.inversion.profile import DEPTHS, make_structure
from lithoscope.inversion.site import LARGEST_RHAT, SMALLEST_ESS, invert_site
from lithoscope.report.blocks import Section
from lithoscope.study.settings.invert import Invert
from lithoscope.study.stage import Context, Results, Stage, counted
from lithoscope.study.store import Result
from lithoscope.study.units import Unit

_POOR_MISFIT = 3.0


def run(context: Context) -> str:
    curves = read_curves(context.results.path("curves.csv"), context.notes)
    by_site = {site: rows.sort_values(["quantity", "period_s"]) for site, rows in curves.groupby("site", sort=False)}
    units = [Unit(site, (site, _curves_of(rows), context.settings.invert)) for site, rows in by_site.items()]
    posteriors = {unit.name: result for unit, result in context.map_units(_invert, units, "site")}
    if not posteriors:
        raise context.nothing_left("site")
    fits = pd.concat(by_site[site].assign(predicted=result.pop("predicted")) for site, result in posteriors.items())
    places = fits.groupby("site", sort=False)[["longitude", "latitude"]].first()
    columns = {name: np.array([result[name] for result in posteriors.values()]) for name in posteriors[places.index[0]]}
    columns |= {name: places[name].to_numpy() for name in places}
    sites = xr.Dataset(
        {name: (("site", "depth")[: values.ndim], values) for name, values in columns.items()},
        coords={"site": np.array(list(posteriors), dtype=str), "depth": DEPTHS},
    )
    _warn(sites, context.notes)
    write_netcdf(context.product("sites.nc"), sites, "Posterior profiles", context.provenance)
    write_table(context.product("fits.csv"), fits)
    return f"{counted(len(posteriors), 'site')}, median misfit {float(sites.misfit.median()):.2f}"


def _curves_of(rows: pd.DataFrame) -> dict[str, Curve]:
    return {
        quantity: Curve(*(curve[name].to_numpy(copy=True) for name in ("period_s", "value", "sigma")))
        for quantity, curve in rows.groupby("quantity")
    }


def _invert(site: str, curves: dict[str, Curve], settings: Invert, _: Notes) -> Result:
    prior = wide_prior(sediment_thickness=settings.sediment_thickness, moho_depth=settings.moho_depth)
    structure = make_structure(attenuation=settings.attenuation)
    seed = settings.seed * 2**32 + zlib.crc32(site.encode())
    return invert_site(curves, structure, prior, settings.spherical, seed, settings.max_draws)._asdict()


def _warn(sites: xr.Dataset, notes: Notes) -> None:
    troubles = {
        "did not converge, so their errors may be too small; raise invert.max_draws": ~(
            (sites.rhat < LARGEST_RHAT) & (sites.ess > SMALLEST_ESS)
        ),
        f"have a misfit over {_POOR_MISFIT:g}; check their curves and errors in fits.csv": sites.misfit > _POOR_MISFIT,
    }
    for trouble, affected in troubles.items():
        names = sites.site.values[affected.values]
        if names.size:
            notes.warn(f"{names.size} of {sites.site.size} sites, such as {', '.join(names[:3])}, {trouble}")


def section(results: Results) -> Section:
    from lithoscope.report.sites import sites_section

    fits = pd.read_csv(results.path("fits.csv"), dtype={"site": str}, keep_default_na=False)
    return sites_section(read_netcdf(results.path("sites.nc")), fits)


STAGE = Stage(
    "invert",
    version=1,
    applies=lambda _, earlier: "curves" in earlier,
    run=run,
    needs=("curves",),
    section=section,
)
