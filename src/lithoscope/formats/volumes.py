"""Models and maps for other programs: EarthScope's EMC, SPECFEM3D, GMT and ParaView."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pyproj import Proj

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import KM_PER_DEGREE, longitudes_near
from lithoscope.core.notes import Notes
from lithoscope.formats.files import replacing
from lithoscope.formats.limits import EXPORTED_NODES, check_limit
from lithoscope.formats.netcdf import save_netcdf

_MAP = ("latitude", "longitude")
_VOLUME = ("depth", *_MAP)
_ELASTIC = ("vp", "vs", "density")
# Beyond this many degrees from its meridian, or this latitude, UTM is of no use.
_UTM_REACH, _UTM_POLE = 30.0, 84.0


def write_emc(model: xr.Dataset, file: Path, described: dict[str, str]) -> list[Path]:
    """The volume, and its maps in ``<name>-2d.nc``: EMC takes no file that mixes the two."""
    written = []
    for dims, path in ((_VOLUME, file), (_MAP, file.with_stem(f"{file.stem}-2d"))):
        part = xr.Dataset({name: model[name].astype(np.float32) for name in _variables(model, dims)})
        if not part.data_vars:
            continue
        for name, variable in part.data_vars.items():
            long_name = variable.attrs.get("long_name", name)
            source = "scaled from Vs" if "scaled" in long_name else "data-derived"
            units = variable.attrs.get("units", "1")
            variable.attrs = {
                "long_name": long_name,
                "display_name": f"{name} ({units})",
                "units": units,
                "source": source,
            }
        part.attrs = _emc_attributes(model, part, described)
        encoding: dict[Any, dict[str, Any]] = {name: {"zlib": True, "_FillValue": np.nan} for name in part.data_vars}
        part = part.assign_coords({name: part[name].astype(float) for name in dims})
        save_netcdf(path, part, encoding | {name: {"_FillValue": None} for name in dims}, "NETCDF4_CLASSIC")
        written.append(path)
    return written


def write_specfem(model: xr.Dataset, file: Path, notes: Notes) -> list[Path]:
    """``tomography_model.xyz``: an even grid in UTM metres with z up from the surface, the deepest nodes first."""
    from scipy.interpolate import RegularGridInterpolator

    centre = float(model.longitude.mean())
    zone, south = int((centre + 180) % 360 // 6) + 1, bool(model.latitude.mean() < 0)
    if np.ptp(model.longitude.values) / 2 > _UTM_REACH or abs(model.latitude).max() > _UTM_POLE:
        raise InputError("the model is too wide, or too near a pole, for SPECFEM3D's UTM grid; export it as emc")
    utm = Proj(proj="utm", zone=zone, south=south, ellps="WGS84")
    step = (
        1000
        * KM_PER_DEGREE
        * min(_spacing(model.latitude), _spacing(model.longitude) * np.cos(np.radians(float(model.latitude.mean()))))
    )
    step = max(float(f"{step / 2:.1g}"), 1.0)
    east, north = (
        step * np.arange(np.floor(values.min() / step), np.floor(values.max() / step) + 2)
        for values in utm(*np.meshgrid(model.longitude, model.latitude))
    )
    top, bottom = float(model.depth.min()), float(model.depth.max())
    depths = np.linspace(bottom, top, round((bottom - top) / _spacing(model.depth)) + 1)
    check_limit(file, east.size * north.size * depths.size, EXPORTED_NODES, "nodes", "raise model.spacing")
    longitude, latitude = utm(*np.meshgrid(east, north), inverse=True)
    places = np.column_stack(
        [
            latitude.ravel().clip(float(model.latitude.min()), float(model.latitude.max())),
            longitudes_near(longitude.ravel(), centre).clip(float(model.longitude.min()), float(model.longitude.max())),
        ]
    )
    filled = 1000 * _filled(np.stack([model[name].transpose(*_VOLUME).values for name in _ELASTIC], axis=-1))
    sample = RegularGridInterpolator([model[name].values for name in _VOLUME], filled)
    # Adding zero turns -0 into 0.
    axes = east, north, -1000 * depths + 0.0
    header = (
        [axis[0] for axis in axes] + [axis[-1] for axis in axes],
        [step, step, axes[2][1] - axes[2][0]],
        [axis.size for axis in axes],
        [bound(filled[..., place]) for place in range(len(_ELASTIC)) for bound in (np.min, np.max)],
    )
    x, y = (values.ravel() for values in np.meshgrid(east, north))
    with replacing(file) as temporary, temporary.open("w", newline="\n") as text:
        text.writelines(" ".join(f"{value:.10g}" for value in line) + "\n" for line in header[:3])
        text.write(" ".join(f"{value:.2f}" for value in header[3]) + "\n")
        for depth, z in zip(depths, axes[2], strict=True):
            values = sample(np.column_stack([np.full(x.size, depth), places]))
            np.savetxt(text, np.column_stack([x, y, np.full(x.size, z), values]), ["%.10g"] * 3 + ["%.2f"] * 3)
    notes.warn(f"set UTM_PROJECTION_ZONE = {-zone if south else zone} in SPECFEM3D; z = 0 is the surface")
    if model.vs.isnull().any():
        notes.warn("SPECFEM3D takes no holes, so nodes outside the model's cover have the nearest known values")
    return [file]


def write_gmt(grids: xr.Dataset, folder: Path) -> list[Path]:
    """``<variable>_<depth>km.xyz``, ``<variable>_<period>s.xyz`` and ``<map>.xyz``, each for ``gmt xyz2grd``."""
    longitude, latitude = (values.ravel() for values in np.meshgrid(grids.longitude, grids.latitude))
    region = "/".join(f"{bound:.9g}" for axis in (longitude, latitude) for bound in (axis.min(), axis.max()))
    options = f"-R{region} -I{_spacing(grids.longitude):.9g}/{_spacing(grids.latitude):.9g} -fg"
    slices = {str(name): grids[name] for name in _variables(grids, _MAP)}
    for axis, unit in (("depth", "km"), ("period", "s")):
        for name in _variables(grids, (axis, *_MAP)):
            slices |= {f"{name}_{float(part[axis]):g}{unit}": part for part in grids[name].transpose(axis, ...)}
    written = []
    for name, values in slices.items():
        if values.notnull().any():
            title = f"longitude latitude {values.name} ({values.attrs.get('units', '1')}); gmt xyz2grd {options}"
            rows = zip(longitude, latitude, values.transpose(*_MAP).values.ravel(), strict=True)
            lines = "".join(f"{east:.9g} {north:.9g} {value:.7g}\n" for east, north, value in rows)
            written.append(folder / f"{name}.xyz")
            with replacing(written[-1]) as temporary:
                temporary.write_bytes(f"# {title}\n{lines.replace('nan', 'NaN')}".encode())
    return written


def write_vtk(model: xr.Dataset, file: Path) -> list[Path]:
    """A structured grid in legacy VTK, in km east, north and up from the middle of the model's surface."""
    flat = Proj(proj="aeqd", lon_0=float(model.longitude.mean()), lat_0=float(model.latitude.mean()), ellps="WGS84")
    depth, latitude, longitude = np.meshgrid(*(model[name].values for name in _VOLUME), indexing="ij")
    east, north = flat(longitude, latitude)
    fields = {name: model[name].transpose(*_VOLUME).values for name in _variables(model, _VOLUME)}
    fields |= {"longitude": longitude, "latitude": latitude, "depth": depth}
    with replacing(file) as temporary, temporary.open("wb") as out:
        out.write(b"# vtk DataFile Version 3.0\nLithoscope model: km east, north and up\nBINARY\n")
        out.write("DATASET STRUCTURED_GRID\nDIMENSIONS {} {} {}\n".format(*depth.shape[::-1]).encode())
        out.write(f"POINTS {depth.size} float\n".encode())
        out.write(np.stack([east / 1000, north / 1000, -depth], axis=-1).astype(">f4").tobytes())
        out.write(f"\nPOINT_DATA {depth.size}\n".encode())
        for name, values in fields.items():
            out.write(
                f"SCALARS {name} float 1\nLOOKUP_TABLE default\n".encode() + values.astype(">f4").tobytes() + b"\n"
            )
    return [file]


def _variables(dataset: xr.Dataset, dims: tuple[str, ...]) -> list[Any]:
    return [
        name
        for name, values in dataset.data_vars.items()
        if set(values.dims) == set(dims) and values.dtype.kind in "fiub"
    ]


def _spacing(axis: xr.DataArray) -> float:
    return round(float(np.diff(axis.values).min()), 9) if axis.size > 1 else 1.0


def _filled(values: Array) -> Array:
    """Each hole takes the nearest values at its depth, or if there are none, those of the nearest depth."""
    from scipy import ndimage

    holes = np.isnan(values).any(axis=-1)
    nearest = ndimage.distance_transform_edt(holes, (1e6, 1, 1), return_distances=False, return_indices=True)
    return values[tuple(nearest)]


def _emc_attributes(model: xr.Dataset, part: xr.Dataset, described: dict[str, str]) -> dict[str, Any]:
    dimensions = len(part.dims)
    attributes: dict[str, Any] = {
        **described,
        "id": described["model"] + ("" if dimensions == 3 else "-2d"),
        "model_type": "3-D Tomography Earth Model" if dimensions == 3 else "2-D Earth Model",
        "model_subtype": ",".join(map(str, part.data_vars)),
        "Conventions": "CF-1.0",
        "Metadata_Conventions": "Unidata Dataset Discovery v1.0",
        "repository_name": "EMC",
        "repository_institution": "EarthScope DS",
        "grid_ref": "latitude_longitude",
        "grid_dim": f"{dimensions}D",
        "history": f"Written by Lithoscope {model.attrs.get('lithoscope_version', '')}".strip(),
        "geospatial_lat_resolution": _spacing(model.latitude),
        "geospatial_lon_resolution": _spacing(model.longitude),
        "geospatial_vertical_positive": "down",
    }
    # The vertical extent of a file of maps is that of the depths which they hold.
    depths = [
        part[name].values for name in part.data_vars if part[name].attrs["units"] == "km" and "sigma" not in str(name)
    ]
    vertical = (
        model.depth.values if dimensions == 3 or not depths else np.nan_to_num(np.array(depths), nan=np.nanmin(depths))
    )
    extents = {"lat": (model.latitude.values, "degrees_north"), "lon": (model.longitude.values, "degrees_east")}
    for name, (values, units) in (extents | {"vertical": (vertical, "km")}).items():
        attributes |= {f"geospatial_{name}_min": float(values.min()), f"geospatial_{name}_max": float(values.max())}
        attributes[f"geospatial_{name}_units"] = units
    return attributes
