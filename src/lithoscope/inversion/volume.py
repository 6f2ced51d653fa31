"""Profiles at sites to a volume whose interfaces stay as sharp as they are at the sites.

Interpolating at a fixed depth would turn two Mohos into two half steps. So the interfaces are mapped first, and
each profile is stretched until its sea floor, basement and Moho lie at the levels 0, 1 and 2.
"""

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import MEAN_RADIUS, longitudes_near, unit_vectors
from lithoscope.core.grid import Grid
from lithoscope.inversion.gridding import Interpolator

_SHARES = np.linspace(0, 1, 65)
# Close together at the interfaces, where profiles bend.
_LEVELS = np.unique([*_SHARES[::8], *(1.5 - 0.5 * np.cos(np.pi * _SHARES)), *(2 + _SHARES**3)])
_THINNEST_UNIT = 0.5
_WATER = {"vs": 0.0, "vs_sigma": 0.0, "vp": 1.5, "density": 1.03}
_PLANE = ("latitude", "longitude")


def grid_sites(
    sites: xr.Dataset, grid: Grid, separation: float, reach: float | None, method: str = "kriging"
) -> xr.Dataset:
    """The variables of ``sites.nc`` that have an uncertainty, on a grid; NaN over ``reach`` km from any site."""
    places = np.column_stack([longitudes_near(sites.longitude, grid.longitude.mean()), sites.latitude])
    nodes = np.column_stack(grid.nodes())
    distances = MEAN_RADIUS * KDTree(unit_vectors(*places.T)).query(unit_vectors(*nodes.T))[0]
    covered = _covered(distances.reshape(grid.shape), separation, reach).ravel()
    anchors = sites.misfit_receiver.notnull().values if "misfit_receiver" in sites else None
    interpolator = Interpolator(places, nodes[covered], separation, method, anchors)

    fields: dict[str, Array] = {}
    added: dict[str, Array] = {}
    for name in map(str, sites.data_vars):
        if f"{name}_sigma" in sites and sites[name].dims == ("site",) and sites[name].notnull().all():
            sigmas = sites[f"{name}_sigma"].values
            mapped, added[name] = interpolator.interpolate(sites[name].values, sigmas)
            fields[name] = np.maximum(mapped, min(float(sites[name].min()), 0))
            fields[f"{name}_sigma"] = np.sqrt(added[name] + interpolator.nearby_mean(sigmas**2))
    water = sites.get("water_depth", 0 * sites.moho_depth).values
    if water.any():
        nearby = interpolator.nearby_mean(water)
        fields["water_depth"] = np.where(interpolator.nearby_mean(1.0 * (water > 0)) > 0.5, nearby, 0)
    fields |= _profiles(sites.assign(water_depth=("site", water)), fields, added, interpolator)
    if "radial_anisotropy" in sites:
        for name, power in (("radial_anisotropy", 1), ("radial_anisotropy_sigma", 2)):
            known = sites[name].notnull().values
            with np.errstate(invalid="ignore"):
                total = interpolator.nearby_mean(sites[name].fillna(0).values ** power)
                fields[name] = (total / interpolator.nearby_mean(1.0 * known)) ** (1 / power)

    model = xr.Dataset(coords={"depth": sites.depth.values, "latitude": grid.latitude, "longitude": grid.longitude})
    for name, values in fields.items():
        full = np.full((*values.shape[1:], grid.size), np.nan)
        full[..., covered] = values.T
        attributes = sites[name].attrs if name in sites else {}
        model[name] = ("depth", *_PLANE)[2 - values.ndim :], full.reshape(*values.shape[1:], *grid.shape), attributes
    return model


def _covered(distances: Array, separation: float, reach: float | None) -> Array:
    """The nodes near a site. By default also those of small gaps, which unevenly spread sites always leave."""
    near = distances <= max(reach or 0.75 * separation, distances.min())
    if reach:
        return near
    gaps, _ = ndimage.label(ndimage.binary_fill_holes(near) & ~near)
    return near | ((gaps > 0) & ~np.isin(gaps, gaps[distances > 1.5 * separation]))


def _profiles(
    sites: xr.Dataset, maps: dict[str, Array], added: dict[str, Array], interpolator: Interpolator
) -> dict[str, Array]:
    depths = sites.depth.values
    at_sites = _interfaces(sites.water_depth.values, sites.sediment_thickness.values, sites.moho_depth.values, depths)
    water = maps.get("water_depth", 0 * maps["moho_depth"])
    at_nodes = _interfaces(water, maps["sediment_thickness"], maps["moho_depth"], depths)
    rock = sites.vs.values > 0

    def stretched(values: Array) -> Array:
        rows = zip(at_sites, values, rock, strict=True)
        return np.array(
            [np.interp(np.interp(_LEVELS, range(4), z), depths[solid], row[solid]) for z, row, solid in rows]
        )

    def in_depth(values: Array, interfaces: Array = at_nodes) -> Array:
        rows = zip(interfaces, values, strict=True)
        return np.array([np.interp(np.interp(depths, z, range(4)), _LEVELS, row) for z, row in rows])

    vs, sigma = stretched(sites.vs.values), stretched(sites.vs_sigma.values)
    mapped, spread = np.transpose(
        [interpolator.interpolate(*level) for level in zip(vs.T, sigma.T, strict=True)], (1, 2, 0)
    )
    fields = {"vs": in_depth(mapped)}
    variance = in_depth(spread + interpolator.nearby_mean(sigma**2))
    # Between sites an interface may lie elsewhere, and Vs beside it is then that of its other side.
    for name in ("sediment_thickness", "moho_depth"):
        for shift, weight in ((-2, 0.06), (-1, 0.25), (1, 0.25), (2, 0.06)):
            moved = maps | {name: maps[name] + shift * np.sqrt(added[name])}
            interfaces = _interfaces(water, moved["sediment_thickness"], moved["moho_depth"], depths)
            variance += weight * (in_depth(mapped, interfaces) - fields["vs"]) ** 2
    fields["vs_sigma"] = np.sqrt(variance)
    for name in ("vp", "density"):
        fields[name] = in_depth(mapped * interpolator.nearby_mean(stretched(sites[name].values) / vs))
    return {name: np.where(depths < water[:, None], _WATER[name], values) for name, values in fields.items()}


def _interfaces(water: Array, sediment: Array, moho: Array, depths: Array) -> Array:
    basement = water + np.maximum(sediment, _THINNEST_UNIT)
    moho = np.clip(moho, basement + _THINNEST_UNIT, depths[-1] - _THINNEST_UNIT)
    return np.column_stack([water, basement, moho, np.full(water.size, depths[-1])])
