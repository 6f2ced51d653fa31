"""The stage ``invert`` by the linearised method."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import MEAN_RADIUS, seamless_longitudes, unit_vectors
from lithoscope.core.grid import typical_separation
from lithoscope.core.notes import Notes
from lithoscope.formats.measurements import site_names
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.formats.start_model import read_start_model
from lithoscope.formats.tables import read_product, write_table
from lithoscope.inversion.linear import Weights, invert_columns, lateral_differences, misfits, recover, solve_step
from lithoscope.inversion.linear_column import CENTRES, EDGES, SMOOTH_START, Physics, Series, error_covariance
from lithoscope.inversion.linear_products import column_products
from lithoscope.inversion.profile import DEPTHS
from lithoscope.inversion.summary import DESCRIPTIONS
from lithoscope.report.blocks import Section
from lithoscope.study.site_priors import crusts_by_h_kappa
from lithoscope.study.stage import Context, Results, counted
from lithoscope.study.store import Result
from lithoscope.study.units import Unit

_INFLUENCES = np.array([0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
_SMOOTHING_FACTORS = np.array([0.25, 0.5, 1, 2, 4])
_NEAR_KM = 5.0
_RECEIVER_WINDOW = (-5.0, 30.0)


def invert_linear(context: Context, curves: pd.DataFrame, receiver_functions: pd.DataFrame) -> str:
    """Invert all cells together, and write ``sites.nc``, ``fits.csv`` and ``linear.nc``."""
    settings = context.settings.invert
    table = _by_cell(curves, receiver_functions, context.notes)
    if table.empty:
        raise context.nothing_left("cell with dispersion, which the linear method needs,")
    keys = ["cell", "site", "quantity", "slowness_s_km", "gaussian"]
    table = table.sort_values([*keys, "axis"])
    cells = table.groupby("cell")[["cell_longitude", "cell_latitude"]].first()
    data: dict[str, list[Series]] = {cell: [] for cell in cells.index}
    for (cell, _, quantity, *wave), rows in table.groupby(keys):
        data[cell].append(Series(quantity, rows.axis.to_numpy(), rows.value.to_numpy(), rows.sigma.to_numpy(), *wave))

    places = np.column_stack([seamless_longitudes(cells.cell_longitude), cells.cell_latitude])
    weights = Weights(
        settings.linear_influence, settings.linear_lateral, settings.linear_vertical, settings.linear_damping
    )
    usual = Physics(settings.linear_vp_vs, settings.spherical, settings.attenuation)
    crusts = crusts_by_h_kappa(context, places)
    physics = [usual] * len(places) if crusts is None else [replace(usual, crust=tuple(crust)) for crust in crusts]
    limits = settings.linear_iterations, settings.linear_moho_range
    unit = Unit("of all cells", (list(data.values()), places, _start(context, places), weights, physics, *limits))
    result = next((result for _, result in context.map_units(_invert, [unit], "inversion")), None)
    if result is None:
        raise context.nothing_left("cell")

    coordinates = {"site": np.array(cells.index, dtype=str)}
    located = {"longitude": ("site", cells.cell_longitude.to_numpy()), "latitude": ("site", places[:, 1])}
    fields = {name[5:]: values for name, values in result.items() if name.startswith("site_")}
    sites = xr.Dataset(
        {name: (("site", "depth")[: v.ndim], v) for name, v in fields.items()}, coordinates | {"depth": DEPTHS}
    )
    for name in DESCRIPTIONS.keys() & fields.keys():
        words, units = DESCRIPTIONS[name]
        sites[name].attrs = {"long_name": words, "units": units}
        if f"{name}_sigma" in sites:
            sites[f"{name}_sigma"].attrs = {"long_name": f"{words}: standard deviation", "units": units}
    write_netcdf(context.product("sites.nc"), sites.assign(located), "Linearised profiles", context.provenance)
    checks = _checks(result).assign_coords(coordinates).assign(located).assign_attrs(influence=weights.influence)
    write_netcdf(context.product("linear.nc"), checks, "Checks of the linearised inversion", context.provenance)
    fits = table.assign(predicted=result["predicted"], period_s=table.axis.where(table.quantity != "receiver"))
    fits = fits.assign(time_s=fits.axis.where(fits.quantity == "receiver"))
    columns = ["cell", "site", "longitude", "latitude", "quantity", "period_s", "time_s", "value", "sigma", "predicted"]
    write_table(context.product("fits.csv"), fits[columns])

    at_limit = np.isin(fields["moho_depth"], settings.linear_moho_range).sum()
    if at_limit:
        context.notes.warn(f"the Moho lies on a limit at {counted(at_limit, 'cell')}; widen invert.linear_moho_range")
    iterations = counted(len(result["history"]) - 1, "iteration")
    return f"{counted(len(cells), 'cell')} in {iterations}, median misfit {np.median(fields['misfit']):.2f}"


def _by_cell(curves: pd.DataFrame, receiver_functions: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """All data, each with the cell that it lies in. Cells are the maps' nodes, or else the sites with dispersion."""
    dispersion = curves[curves.quantity != "hv"]
    on_nodes = dispersion.site == site_names(dispersion.longitude, dispersion.latitude)
    dispersion = dispersion[on_nodes] if on_nodes.any() else dispersion
    if dispersion.empty:
        return dispersion
    parts = [part.assign(axis=part.period_s) for part in (dispersion, curves[curves.quantity == "hv"])]
    if len(receiver_functions):
        traces = receiver_functions[
            receiver_functions.time_s.between(*_RECEIVER_WINDOW) & (receiver_functions.sigma > 0)
        ]
        parts.append(traces.assign(quantity="receiver", axis=traces.time_s))
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    table = table.assign(**{name: table.get(name, 0 * table.axis).fillna(0) for name in ("slowness_s_km", "gaussian")})
    cells = dispersion.groupby("site")[["longitude", "latitude"]].first()
    chords, nearest = KDTree(unit_vectors(*cells.to_numpy().T)).query(unit_vectors(table.longitude, table.latitude))
    reach = max(typical_separation(seamless_longitudes(cells.longitude), cells.latitude.to_numpy()), _NEAR_KM)
    far = MEAN_RADIUS * chords > reach
    for site in table.site[far].unique():
        notes.leave_out("site", site, "no cell with dispersion is near it, and the linear method needs one")
    east, north = cells.to_numpy()[nearest].T
    return table.assign(cell=cells.index[nearest], cell_longitude=east, cell_latitude=north)[~far]


def _start(context: Context, places: Array) -> Array:
    """The start model's mean over the region, as in the paper."""
    if not context.files("start_model"):
        return np.tile(SMOOTH_START, (len(places), 1))
    model = read_start_model([file.path for file in context.files("start_model")])
    inside = EDGES[:-1, None] + np.diff(EDGES)[:, None] * np.linspace(0.1, 0.9, 5)
    vs = np.array([model.column(*place).at(inside.ravel())[0] for place in places]).reshape(-1, *inside.shape)
    rock = (vs > 0).sum(axis=(0, 2))
    return np.tile(np.where(rock > 0, vs.sum(axis=(0, 2)) / np.maximum(rock, 1), SMOOTH_START), (len(places), 1))


def _invert(
    data: list[list[Series]],
    places: Array,
    start: Array,
    weights: Weights,
    physics: list[Physics],
    iterations: int,
    moho_range: tuple[float, float],
    _: Notes,
) -> Result:
    lateral = lateral_differences(*places.T)
    vs, columns, history = invert_columns(data, start, lateral, weights, physics, iterations)
    products = []
    for profile, column, series, own in zip(vs, columns, data, physics, strict=True):
        covariance = error_covariance(column, series, column.weights(weights.influence), weights.column_penalty())
        misfit = np.sqrt(np.mean((column.residuals / column.sigmas) ** 2))
        chains = {"misfit": misfit, "rhat": np.nan, "ess": np.nan}
        products.append(column_products(profile, covariance, own, moho_range, DEPTHS) | chains)

    def outcome(other: Weights) -> tuple[float, float, float]:
        step = solve_step(columns, vs - start, lateral, other)
        return *misfits(columns, step), float(np.sqrt(np.mean(np.diff(vs + step - start) ** 2)))

    joint = np.isfinite(history[-1][1])
    smoother = (
        replace(weights, lateral=x * weights.lateral, vertical=x * weights.vertical) for x in _SMOOTHING_FACTORS
    )
    planted = _test_pattern(places)
    return {f"site_{name}": np.array([row[name] for row in products]) for name in products[0]} | {
        "predicted": np.concatenate([column.predicted for column in columns]),
        "history": np.array(history),
        "by_influence": np.array(
            [outcome(replace(weights, influence=p))[:2] if joint else [np.nan] * 2 for p in _INFLUENCES]
        ),
        "by_smoothing": np.array([outcome(other) for other in smoother]),
        "planted": planted,
        "recovered": recover(planted, columns, lateral, weights),
    }


def _test_pattern(places: Array) -> Array:
    """Slow layers at 30-35 km in the west, as under a deeper Moho, and a slow body at 60-100 km in the east."""
    east = (places[:, 0] - places[:, 0].min()) / max(np.ptp(places[:, 0]), 1e-9)
    step = np.outer(east < 0.4, (CENTRES > 30) & (CENTRES < 35))
    body = np.outer((east > 0.55) & (east < 0.9), (CENTRES > 60) & (CENTRES < 100))
    return -0.3 * step - 0.15 * body


def _checks(result: Result) -> xr.Dataset:
    change = {"units": "km/s"}
    return xr.Dataset(
        {
            "misfit_by_iteration": (("iteration", "data"), result["history"]),
            "misfit_by_influence": (("influence", "data"), result["by_influence"]),
            "misfit_by_smoothing": (("smoothing", "data"), result["by_smoothing"][:, :2]),
            "roughness": ("smoothing", result["by_smoothing"][:, 2], change),
            "planted": (("site", "depth"), result["planted"], change),
            "recovered": (("site", "depth"), result["recovered"], change),
        },
        {
            "data": ["surface waves", "receiver functions"],
            "influence": _INFLUENCES,
            "smoothing": _SMOOTHING_FACTORS,
            "depth": CENTRES,
        },
    )


def linear_section(results: Results) -> Section:
    """The report on a linearised inversion."""
    from lithoscope.report.linear import linear_report

    fits = read_product(results.path("fits.csv"))
    return linear_report(read_netcdf(results.path("sites.nc")), read_netcdf(results.path("linear.nc")), fits)
