"""The report on the 3-D model."""

from collections.abc import Iterator
from string import ascii_uppercase

import numpy as np
import xarray as xr
from matplotlib.colors import TwoSlopeNorm

from lithoscope.core.geodesy import longitudes_near
from lithoscope.core.sections import section
from lithoscope.report.blocks import Block, Gallery, Picture, Section, Table
from lithoscope.report.drawing import (
    BLUE,
    DEPTH_COLOURS,
    DIFFERENCE_COLOURS,
    ERROR_COLOURS,
    GREY,
    RED,
    VELOCITY_COLOURS,
    colour_limits,
    draw_map,
    map_height,
    panels,
    symmetric_limits,
)

_DEPTHS = (1, 5, 10, 20, 30, 40, 60, 80, 100)
_SLICES = sorted({*_DEPTHS, 3, 15, 25, 35, 50, 70, 120, 150})
_INTERFACES = {"moho_depth": "Moho depth", "sediment_thickness": "Sediment thickness"}
_UNITS = {"1": "", "percent": " (%)"}
# Fields whose place in the report is one depth, and that depth in km.
_AT_ONE_DEPTH = {"melt_fraction": 80, "radial_anisotropy": 20}


def model_section(model: xr.Dataset, cuts: list[xr.Dataset], reference: xr.Dataset | None = None) -> Section:
    """Depth slices, derived maps, sections and the mean profile, beside the reference model if there is one."""
    if reference is not None:
        reference = on_grid_of(model, reference)
    slices = (_maps(model, reference, "vs", f"Vs at {depth} km", depth) for depth in _SLICES)
    sections = (_section(cut, letter, reference) for cut, letter in zip(cuts, ascii_uppercase, strict=False))
    blocks: list[Block] = [
        Gallery("Depth", slices, _SLICES.index(20), alike=True),
        Gallery("Derived map", _derived_maps(model, reference, cuts)),
        Gallery("Section", sections),
        _regional_profile(model, reference),
    ]
    return Section("Model", blocks if reference is None else [*blocks, comparison(model, reference)])


def on_grid_of(model: xr.Dataset, reference: xr.Dataset) -> xr.Dataset:
    """The reference where the model has values."""
    east = longitudes_near(reference.longitude.values, float(model.longitude.mean()))
    moved = reference.assign_coords(longitude=east).interp({axis: model[axis] for axis in model.vs.dims})
    names = [name for name in ("vs", *_INTERFACES) if name in moved and name in model]
    return xr.Dataset({name: moved[name].where(model[name].notnull()).transpose(*model[name].dims) for name in names})


def comparison(model: xr.Dataset, reference: xr.Dataset) -> Table:
    """The model's errors, if the reference is the truth."""
    fields = [(f"Vs at {depth} km (km/s)", "vs", {"depth": depth}) for depth in _DEPTHS if depth <= model.depth[-1]]
    fields += [(f"{title} (km)", name, {}) for name, title in _INTERFACES.items() if name in reference]
    rows = []
    for title, name, place in fields:
        errors = xr.Dataset({"error": model[name] - reference[name], "sigma": model.get(f"{name}_sigma", np.nan)})
        error, sigma = np.broadcast_arrays(*errors.sel(place, method="nearest").values())
        error, sigma = error[np.isfinite(error)], sigma[np.isfinite(error)]
        if error.size:
            spread = [f"{np.median(sigma):.2f}", f"{np.mean(np.abs(error) <= 2 * sigma):.0%}"]
            sizes = f"{error.mean():+.2f}", f"{np.sqrt(np.mean(error**2)):.2f}"
            rows.append([title, *sizes, *(spread if np.isfinite(sigma).all() else ["", ""])])
    return Table("Recovered less reference", ["Quantity", "Mean", "RMS", "Median σ", "Within 2σ"], rows)


def _derived_maps(model: xr.Dataset, reference: xr.Dataset | None, cuts: list[xr.Dataset]) -> Iterator[Picture]:
    for name in dict.fromkeys([*_INTERFACES, *map(str, model.data_vars)]):
        if f"{name}_sigma" not in model or not (model[name].ndim == 2 or name in _AT_ONE_DEPTH):
            continue
        depth = _AT_ONE_DEPTH.get(name)
        title = f"{name.replace('_', ' ').capitalize()} at {depth} km" if depth else model[name].long_name
        picture = _maps(model, reference, name, _INTERFACES.get(name, title), depth)
        axes = picture.figure.axes[0]
        for cut, letter in zip(cuts if name == "moho_depth" else (), ascii_uppercase, strict=False):
            axes.plot(cut.longitude, cut.latitude, color="black", linewidth=1)
            start = float(cut.longitude[0]), float(cut.latitude[0])
            axes.annotate(letter, start, bbox={"facecolor": "white", "linewidth": 0, "pad": 1})
        yield picture


def _maps(model: xr.Dataset, reference: xr.Dataset | None, name: str, title: str, depth: float | None) -> Picture:
    place = {} if depth is None else {"depth": depth}
    fields = {"Recovered" if reference else "Mean": model[name].sel(place, method="nearest")}
    if reference is not None and name in reference:
        fields["Reference"] = reference[name].sel(place, method="nearest")
    unit = _UNITS.get(model[name].units, f" ({model[name].units})")
    colours = VELOCITY_COLOURS if name.startswith("vs") else DEPTH_COLOURS
    limits = colour_limits(np.array(list(fields.values())))
    if name == "radial_anisotropy":
        colours, limits = DIFFERENCE_COLOURS, symmetric_limits(np.array(list(fields.values())), 1.0)
    figure, all_axes = panels(1, len(fields) + 1, map_height(model, len(fields) + 1) + 0.2)
    figure.suptitle(title + unit)
    for axes, (heading, field) in zip(all_axes, fields.items(), strict=False):
        draw_map(axes, field, heading, colours, limits)
    draw_map(all_axes[-1], model[f"{name}_sigma"].sel(place, method="nearest"), "Standard deviation", ERROR_COLOURS)
    words = model[name].long_name if name == "melt_fraction" else title
    label = f"{depth} km" if name == "vs" else title
    return Picture(f"{name}_{depth}km" if depth else name, figure, f"{words}, and its uncertainty.", label)


def _section(cut: xr.Dataset, letter: str, reference: xr.Dataset | None) -> Picture:
    start, end = ((float(cut.longitude[index]), float(cut.latitude[index])) for index in (0, -1))
    cuts = {f"Section {letter}": cut} | ({} if reference is None else {"Reference": section(reference, start, end)})
    figure, all_axes = panels(len(cuts), 1, 0.5 + 2.4 * len(cuts))
    # An even scale would leave the mantle's few per cent without colour.
    slowest, fastest = _mantle_range(cut)
    scale = TwoSlopeNorm(slowest, 2.8, fastest)
    for axes, (title, shown) in zip(all_axes, cuts.items(), strict=True):
        vs = shown.vs.transpose("depth", "distance")
        moho = shown.get("moho_depth", cut.moho_depth).values
        mesh = axes.pcolormesh(vs.distance, vs.depth, vs, cmap=VELOCITY_COLOURS, norm=scale, rasterized=True)
        axes.plot(vs.distance, moho, "k", linewidth=1)
        for sign in (-1, 1) if "moho_depth_sigma" in shown else ():
            axes.plot(vs.distance, moho + sign * shown.moho_depth_sigma, "k:", linewidth=0.8)
        axes.set(ylim=(120, 0), ylabel="Depth (km)", title=title)
    all_axes[-1].set_xlabel("Distance (km)")
    ticks = [2.8, 3.2, 3.6, *np.linspace(slowest, fastest, 3).round(3)]
    figure.colorbar(mesh, ax=all_axes, label="Vs (km/s)", extend="both", pad=0.015, aspect=30, ticks=ticks)
    places = " to ".join(f"longitude {east:.4g}°, latitude {north:.4g}°" for east, north in (start, end))
    caption = f"From {places}, as drawn on the map of the Moho. The lines are the Moho, within σ."
    caption += " Half of the colours span the mantle."
    return Picture(f"section_{letter}", figure, caption, letter)


def _mantle_range(cut: xr.Dataset) -> tuple[float, float]:
    """The mantle's range of Vs in a section, widened to whole twentieths of a km/s."""
    mantle = cut.vs.where((cut.depth > cut.moho_depth + 10) & (cut.depth <= 120)).values
    slowest, fastest = colour_limits(mantle) if np.isfinite(mantle).any() else (4.2, 4.6)
    slowest = max(np.floor(20 * slowest) / 20, 3.8)
    return slowest, max(np.ceil(20 * fastest) / 20, slowest + 0.1)


def _regional_profile(model: xr.Dataset, reference: xr.Dataset | None) -> Picture:
    figure, (axes,) = panels(height=3.8, width=4.5)
    mean, spread = model.vs_regional, model.vs_regional_spread
    axes.fill_betweenx(model.depth, mean - spread, mean + spread, color=GREY, alpha=0.5, label="Lateral spread")
    axes.plot(mean, model.depth, color=RED, label="Mean")
    if reference is not None:
        axes.plot(reference.vs.mean(("latitude", "longitude")), model.depth, "--", color=BLUE, label="Reference")
    axes.set(xlabel="Vs (km/s)", ylabel="Depth (km)", ylim=(150, 0))
    axes.legend(loc="lower left")
    return Picture("regional_profile", figure, "The region's mean profile.")
