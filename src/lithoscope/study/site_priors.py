"""What is known of each site before it is inverted: the start model, the crust by H-κ, and the sea floor."""

from typing import Any

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import longitudes_near, seamless_longitudes
from lithoscope.formats.start_model import read_start_model
from lithoscope.formats.topography import read_topography
from lithoscope.layered.column import Column
from lithoscope.study.receiver_products import best_of_each_site, read_receiver_product
from lithoscope.study.sites import Site
from lithoscope.study.stage import Context, counted

# In km. Beyond it a start model's nearest column says little of a site.
_FAR_OUTSIDE = 100.0
# In km. No wave feels shallower water, and much that lies so little below sea level is dry land.
_SHALLOWEST_SEA = 0.05


def start_columns(context: Context, sites: list[Site]) -> dict[str, Column]:
    """The start model under each site, if there is one."""
    settings = context.settings.invert
    if not context.files("start_model"):
        if settings.moho_range is not None and settings.start_moho_depth is None:
            free = "sediment ranges over its" if _h_kappa(context).size else "Moho and the sediment range over their"
            context.notes.warn(f"there is no inputs.start_model, so the {free} bounds")
        return {}
    model = read_start_model([file.path for file in context.files("start_model")])
    far = [site.name for site in sites if model.distance_outside(site.longitude, site.latitude) > _FAR_OUTSIDE]
    if far:
        context.notes.warn(
            f"{model.name} ends over {_FAR_OUTSIDE:g} km from {counted(len(far), 'site')}, such as {far[0]}, "
            "where its nearest column is the start"
        )
    return {site.name: model.column(site.longitude, site.latitude) for site in sites}


def found_settings(context: Context, sites: list[Site]) -> dict[str, dict[str, Any]]:
    """The settings that H-κ and the topography give each site, where the study file leaves them open."""
    settings = context.settings.invert
    places = np.array([(site.longitude, site.latitude) for site in sites], float)
    columns: dict[str, Any] = {}
    if (crusts := crusts_by_h_kappa(context, places)) is not None:
        columns |= {"start_moho_depth": crusts[:, 0].tolist()} if settings.start_moho_depth is None else {}
        columns |= {"crust_vp_vs": crusts[:, 1].tolist()} if settings.crust_vp_vs == "start" else {}
    if settings.water_from_topography and settings.water_depth is None and context.files("topography"):
        columns["water_depth"] = _water_depths(context, places).tolist()
    return {site.name: {key: values[row] for key, values in columns.items()} for row, site in enumerate(sites)}


def crusts_by_h_kappa(context: Context, places: Array) -> Array | None:
    """Thickness and Vp/Vs on (place, 2), from the nearest reliable stations, if the settings ask and there are any."""
    from lithoscope.inversion.gridding import Interpolator

    known = _h_kappa(context)
    if not known.size:
        if context.settings.invert.use_h_kappa and context.results.ran("receiver"):
            context.notes.warn("H-κ is reliable at no station, so invert.use_h_kappa gives no Moho and no Vp/Vs")
        return None
    known[:, 0] = longitudes_near(known[:, 0], seamless_longitudes(places[:, 0]).mean())
    return Interpolator(known[:, :2], places, separation=1.0).nearby_mean(known[:, 2:]).round(3)


def _h_kappa(context: Context) -> Array:
    if not (context.settings.invert.use_h_kappa and context.results.made("receiver", "h_kappa.csv")):
        return np.empty((0, 4))
    best = best_of_each_site(read_receiver_product(context.results, "h_kappa"))
    return np.array(best[best.doubt == ""][["longitude", "latitude", "thickness_km", "vp_vs"]], float)


def _water_depths(context: Context, places: Array) -> Array:
    from scipy.interpolate import RegularGridInterpolator

    path, longitude = context.one_file("topography"), seamless_longitudes(places[:, 0])
    assert path is not None
    east, north, elevation = read_topography(path, longitude, places[:, 1], 0.0)
    surface = RegularGridInterpolator((north, east), elevation, bounds_error=False, fill_value=None)
    depths = -surface((places[:, 1], longitude))
    return np.where(depths > _SHALLOWEST_SEA, depths, 0.0).round(3)
