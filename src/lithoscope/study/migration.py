"""A study's receiver functions as common-conversion-point sections: through a first crust, and through its model."""

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.body.migration import DEPTHS, Section, Velocities, gridded, lines_through, migrate, plain_crust
from lithoscope.body.moveout import CRUST_THICKNESS, CRUST_VP_VS
from lithoscope.core.geodesy import seamless_longitudes
from lithoscope.core.grid import nearest_spacing
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.formats.start_model import StartModel, read_start_model, start_model_of
from lithoscope.report.blocks import Picture
from lithoscope.study.receiver_products import best_of_each_site, read_receiver_product
from lithoscope.study.stage import Context, Results

_MODEL_NODES = 25
_NARROWEST_SECTION = 25.0


def write_sections(context: Context, best: pd.DataFrame) -> None:
    """Write ``ccp.nc``, if any site has single traces. ``best`` has a row of ``h_kappa.csv`` for each site."""
    settings, sure = context.settings.receiver, best[best.doubt == ""]
    if best.file.isna().all():
        return
    if context.files("start_model"):
        start = read_start_model([file.path for file in context.files("start_model")])
        model, name = _velocities(start, best), "the start model"
    else:
        vp_vs, thickness = (
            (sure.vp_vs.median(), sure.thickness_km.median()) if len(sure) else (CRUST_VP_VS, CRUST_THICKNESS)
        )
        model = plain_crust(settings.crust_vp, vp_vs, thickness)
        name = f"a crust of {thickness:.0f} km, with Vp {settings.crust_vp:g} km/s and Vp/Vs {vp_vs:.2f}"
    sections = _sections(context.results, best, model).assign_attrs(model=name)
    write_netcdf(context.product("ccp.nc"), sections, "Common-conversion-point sections", context.provenance)


def migration_through(model: xr.Dataset, results: Results) -> list[Picture]:
    """For the report on a model: the receiver functions migrated through it, under its Moho."""
    from lithoscope.report.receiver import migration_picture

    if not results.made("receiver", "ccp.nc"):
        return []
    best = best_of_each_site(read_receiver_product(results, "h_kappa"))
    sections = _sections(results, best, _velocities(start_model_of(model), best))
    return [migration_picture(sections.assign_attrs(model="this model"), "ccp_through_model", model.moho_depth)]


def _sections(results: Results, best: pd.DataFrame, model: Velocities) -> xr.Dataset:
    """On (section, depth, point). One station is held at a time."""
    sites, settings = best[best.file.notna()], results.settings.receiver
    longitude, latitude = sites.longitude.to_numpy(float), sites.latitude.to_numpy(float)
    width = settings.section_width or max(nearest_spacing(longitude, latitude), _NARROWEST_SECTION)
    sections = [Section(line, width, width) for line in settings.sections or lines_through(longitude, latitude)]
    for station in (read_netcdf(results.path(name)) for name in sites.file):
        kept = station.isel(trace=(station.rejected.values == "") & np.isfinite(station.back_azimuth.values))
        if kept.sizes["trace"]:
            traces = (kept[name].values for name in ("time", "radial", "slowness", "back_azimuth"))
            times, radial, slowness, back_azimuth = traces
            place = station.attrs["longitude"], station.attrs["latitude"]
            migrated = migrate(times, radial, slowness, back_azimuth, place, model)
            for section in sections:
                section.add(migrated)
    return xr.concat([section.dataset() for section in sections], "section").assign_attrs(half_width_km=width)


def _velocities(model: StartModel, sites: pd.DataFrame) -> Velocities:
    longitude, latitude = seamless_longitudes(sites.longitude), sites.latitude.to_numpy(float)
    axes = [np.linspace(values.min() - 0.7, values.max() + 0.7, _MODEL_NODES) for values in (longitude, latitude)]
    return gridded(model.volume(axes[0], np.clip(axes[1], -90, 90), DEPTHS))
