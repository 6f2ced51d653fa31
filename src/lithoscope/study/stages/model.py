"""The stage ``model``: the sites' profiles as one volume."""

import numpy as np
import xarray as xr

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import KM_PER_DEGREE, seamless_longitudes
from lithoscope.core.grid import Grid, round_spacing, typical_separation
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.report.blocks import Section
from lithoscope.study.stage import Context, Results, Stage

_MOST_NODES = 1_000_000
_MAP = ("latitude", "longitude")


def run(context: Context) -> str:
    from lithoscope.inversion.volume import Interpolator

    sites = read_netcdf(context.results.path("sites.nc"))
    longitude, latitude = seamless_longitudes(sites.longitude.values), sites.latitude.values
    separation = typical_separation(longitude, latitude) or 0.5 * KM_PER_DEGREE
    grid = _grid(longitude, latitude, separation, context.settings.model.spacing)
    interpolator = Interpolator(longitude, latitude, grid, separation, reach=0.75 * separation)

    model = xr.Dataset(coords={"depth": sites.depth.values, "latitude": grid.latitude, "longitude": grid.longitude})
    slices = np.array(
        [interpolator.krige(*pair) for pair in zip(sites.vs.values.T, sites.vs_sigma.values.T, strict=True)]
    )
    model["vs"], model["vs_sigma"] = (("depth", *_MAP), slices[:, 0]), (("depth", *_MAP), slices[:, 1])
    for name in ("vp", "density"):
        ratios = [interpolator.nearby_mean(ratio) for ratio in (sites[name] / sites.vs).values.T]
        model[name] = ("depth", *_MAP), slices[:, 0] * np.array(ratios)
    for name in ("moho_depth", "sediment_thickness"):
        mapped, sigma = interpolator.krige(sites[name].values, sites[f"{name}_sigma"].values)
        model[name], model[f"{name}_sigma"] = (_MAP, np.maximum(mapped, 0)), (_MAP, sigma)
    write_netcdf(context.product("model.nc"), model, "Shear-velocity model", context.provenance)
    return f"{grid.shape[1]} × {grid.shape[0]} nodes at {grid.spacing:g}°, to {float(model.depth[-1]):g} km"


def _grid(longitude: Array, latitude: Array, separation: float, spacing: float | None) -> Grid:
    """The sites' own lattice if they lie on one, so that the model shows them as they are."""
    steps = np.concatenate([np.diff(np.unique(values.round(6))) for values in (longitude, latitude)])
    step = round(float(steps.min()), 6) if steps.size else 0.5
    on_lattice = np.allclose(steps / step, np.round(steps / step), atol=1e-3) and step * KM_PER_DEGREE > separation / 8
    chosen = spacing or (step if on_lattice else round_spacing(separation / KM_PER_DEGREE / 2))
    nodes = (np.ptp(longitude) / chosen + 2) * (np.ptp(latitude) / chosen + 2)
    if nodes > _MOST_NODES:
        raise InputError(
            f"a {chosen:g}° grid has {nodes:,.0f} nodes, and the limit is {_MOST_NODES:,}; raise model.spacing"
        )
    if spacing or not on_lattice:
        return Grid.around(longitude, latitude, chosen)
    east, north = (np.round(np.arange(x.min(), x.max() + step / 2, step), 6) for x in (longitude, latitude))
    return Grid(east, north, step)


def section(results: Results) -> Section:
    from lithoscope.report.model import model_section

    reference = [read_netcdf(file.path) for file in results.inputs["reference_model"][:1]]
    return model_section(read_netcdf(results.path("model.nc")), *reference)


STAGE = Stage(
    "model",
    version=1,
    applies=lambda _, earlier: "invert" in earlier,
    run=run,
    needs=("invert",),
    section=section,
)
