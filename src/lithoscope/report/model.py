"""The report on the 3-D model."""

import numpy as np
import xarray as xr

from lithoscope.core.geodesy import geodesic, longitudes_near, points_between
from lithoscope.report.blocks import Block, Gallery, Picture, Section, Table
from lithoscope.report.drawing import (
    DEPTH_COLOURS,
    ERROR_COLOURS,
    VELOCITY_COLOURS,
    colour_limits,
    draw_map,
    map_height,
    panels,
)

_DEPTHS = (1, 5, 10, 20, 30, 40, 60, 100)
_INTERFACES = {"moho_depth": "Moho depth", "sediment_thickness": "Sediment thickness"}


def model_section(model: xr.Dataset, reference: xr.Dataset | None = None) -> Section:
    """Depth slices, the interfaces and a section, each beside the reference model if there is one."""
    if reference is not None:
        reference = on_grid_of(model, reference)
    slices = (
        _maps(
            model.sel(depth=depth),
            reference and reference.sel(depth=depth),
            "vs",
            f"Vs at {depth} km",
            f"{depth} km",
        )
        for depth in _DEPTHS
    )
    blocks: list[Block] = [Gallery("Depth", slices)]
    blocks += [_maps(model, reference, name, title) for name, title in _INTERFACES.items()]
    if min(model.sizes["longitude"], model.sizes["latitude"]) > 1:
        blocks.append(_section(model, reference))
    if reference is not None:
        blocks.append(comparison(model, reference))
    return Section("Model", blocks)


def on_grid_of(model: xr.Dataset, reference: xr.Dataset) -> xr.Dataset:
    """The reference where the model has values."""
    east = longitudes_near(reference.longitude.values, float(model.longitude.mean()))
    moved = reference.assign_coords(longitude=east).interp(model.coords)
    return xr.Dataset(
        {name: moved[name].where(model[name].notnull()) for name in ("vs", *_INTERFACES) if name in moved}
    )


def comparison(model: xr.Dataset, reference: xr.Dataset) -> Table:
    """The model's errors, if the reference is the truth."""
    fields = [(f"Vs at {depth} km (km/s)", "vs", {"depth": depth}) for depth in _DEPTHS]
    fields += [(f"{title} (km)", name, {}) for name, title in _INTERFACES.items() if name in reference]
    rows = []
    for title, name, place in fields:
        error, sigma = (
            (model[name] - reference[name]).sel(place).values,
            model[f"{name}_sigma"].sel(place).values,
        )
        error, sigma = error[np.isfinite(error)], sigma[np.isfinite(error)]
        if error.size:
            sizes = (error.mean(), np.sqrt(np.mean(error**2)), np.median(sigma))
            rows.append([title, *(f"{size:.2f}" for size in sizes), f"{np.mean(np.abs(error) <= 2 * sigma):.0%}"])
    header = ["Quantity", "Mean difference", "RMS difference", "Median σ", "Nodes within 2σ"]
    return Table("Recovered less reference", header, rows)


def _maps(model: xr.Dataset, reference: xr.Dataset | None, name: str, title: str, label: str = "") -> Picture:
    fields = {title: model[name]}
    if reference is not None and name in reference:
        fields["Reference"] = reference[name].transpose("latitude", "longitude")
    unit, colours = ("km/s", VELOCITY_COLOURS) if name == "vs" else ("km", DEPTH_COLOURS)
    limits = colour_limits(np.array(list(fields.values())))
    figure, all_axes = panels(1, len(fields) + 1, map_height(model, len(fields) + 1))
    for axes, (heading, field) in zip(all_axes, fields.items(), strict=False):
        draw_map(axes, field, f"{heading} ({unit})", colours, limits)
    draw_map(all_axes[-1], model[f"{name}_sigma"], f"Standard deviation ({unit})", ERROR_COLOURS)
    return Picture(f"{name}_{label.replace(' ', '')}".rstrip("_"), figure, f"{title}, and its uncertainty.", label)


def _section(model: xr.Dataset, reference: xr.Dataset | None) -> Picture:
    """Along the row or the column of nodes that has the most values."""
    covered = model.moho_depth.notnull()
    lines = []
    for along, across in (("longitude", "latitude"), ("latitude", "longitude")):
        counts = covered.sum(along).values
        fullest = np.flatnonzero(counts == counts.max())
        line = covered.isel({across: fullest[fullest.size // 2]})
        ends = line.isel({along: np.flatnonzero(line.values)[[0, -1]]})
        lines.append(np.broadcast_arrays(ends.longitude.values, ends.latitude.values))
    start, end = zip(*max(lines, key=lambda line: 1.3 * np.ptp(line[0]) + np.ptp(line[1])), strict=True)
    longitude, latitude = points_between(start, end, 120)
    distance = geodesic(start[0], start[1], longitude, latitude)[0]
    track = {
        name: xr.DataArray(np.clip(values, model[name].values[0], model[name].values[-1]), dims="point")
        for name, values in (("longitude", longitude), ("latitude", latitude))
    }
    volumes = {"Recovered": model} if reference is None else {"Recovered": model, "Reference": reference}
    figure, all_axes = panels(len(volumes), 1, 0.5 + 2.5 * len(volumes))
    for axes, (title, volume) in zip(all_axes, volumes.items(), strict=True):
        cut = volume.sel(depth=slice(0, 100)).interp(track)
        values = cut.vs.transpose("depth", "point").values
        mesh = axes.pcolormesh(distance, cut.depth, values, cmap=VELOCITY_COLOURS, vmin=2.8, vmax=4.7, rasterized=True)
        if "moho_depth" in cut:
            axes.plot(distance, cut.moho_depth, "k", linewidth=1)
        for sign in (-1, 1) if "moho_depth_sigma" in cut else ():
            axes.plot(distance, cut.moho_depth + sign * cut.moho_depth_sigma, "k:", linewidth=0.8)
        axes.set(ylim=(100, 0), ylabel="Depth (km)", title=title if reference else "")
    all_axes[-1].set_xlabel("Distance (km)")
    figure.colorbar(mesh, ax=all_axes, label="Vs (km/s)", extend="both")
    places = " to ".join(f"longitude {east:g}°, latitude {north:g}°" for east, north in (start, end))
    return Picture("section", figure, f"A section from {places}. The lines are the Moho, within σ.")
