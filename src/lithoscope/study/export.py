"""Products in other programs' formats."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.errors import InputError, StageError
from lithoscope.core.notes import Notes
from lithoscope.formats import aftan, path_tables, receiver_functions, surf96, volumes
from lithoscope.formats.correlation_writers import DIALECTS
from lithoscope.formats.correlations import stacks_of
from lithoscope.formats.files import distinct_name
from lithoscope.formats.measurements import read_curves, read_paths, site_names
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.formats.tables import write_table
from lithoscope.study.given import PLACES_FILE
from lithoscope.study.receiver_products import export_receiver_functions
from lithoscope.study.stage import Results


@dataclass(frozen=True)
class _Job:
    """One export: the product's file or folder, and where it goes."""

    results: Results
    source: Path
    to: Path
    notes: Notes


@dataclass(frozen=True)
class _Format:
    """``file`` is the name that a format of one file has when it is sent to a folder."""

    write: Callable[[_Job], list[Path]]
    file: str = ""


def _correlations(dialect: str, job: _Job) -> list[Path]:
    written = []
    for path in sorted(job.source.glob("??.nc")):
        stacks = read_netcdf(path).assign_attrs(component=path.stem)
        written += [DIALECTS[dialect](stack, job.to) for stack in stacks_of(stacks, both_sides=True)]
        if dialect == "msnoise":
            written.append(_write_ends(stacks.drop_dims("lag").to_dataframe(), job.to / path.stem))
    return written


def _kept_paths(job: _Job) -> pd.DataFrame:
    paths = read_paths(job.source, Notes())
    return paths[paths.rejected == ""]


def _aftan(job: _Job) -> list[Path]:
    paths = _kept_paths(job)
    return [*aftan.write_aftan(paths, job.to), _write_ends(paths, job.to)]


def _receiver_functions(dialect: str, job: _Job) -> list[Path]:
    return export_receiver_functions(job.results, dialect, job.to)


def _surf96(job: _Job) -> list[Path]:
    curves = read_curves(job.source, Notes())
    return [*surf96.write_surf96(curves, job.to, job.notes), _write_places(curves, "site", job.to)]


def _model96(job: _Job) -> list[Path]:
    from lithoscope.formats.model96 import write_model96
    from lithoscope.formats.profiles import layered_profile

    profiles = read_netcdf(job.source)
    if "site" not in profiles.dims:
        profiles = profiles.stack(node=("latitude", "longitude")).reset_index("node").rename(node="site")
        profiles = profiles.isel(site=profiles.vs.notnull().any("depth"))
        profiles["site"] = np.array(site_names(*(pd.Series(profiles[x].values) for x in ("longitude", "latitude"))))
    places = pd.DataFrame({name: profiles[name].values for name in ("site", "longitude", "latitude")})
    settings, written = job.results.settings.invert, []
    for number, site in enumerate(places.itertuples()):
        written.append(job.to / f"{distinct_name(site.site)}.mod")
        title = f"{site.site}: longitude {site.longitude:.7g}, latitude {site.latitude:.7g}"
        write_model96(layered_profile(profiles.isel(site=number)), written[-1], title, settings.spherical)
    if settings.attenuation:
        job.notes.warn("the velocities are those at 1 s, and the files hold no Q; add it to predict the same curves")
    return [*written, _write_places(places, "site", job.to)]


def _emc(job: _Job) -> list[Path]:
    settings = job.results.settings.emc
    described = settings.model_dump() | {"year": str(settings.year or date.today().year)}
    if unset := [
        name for name in ("author_name", "author_institution", "reference") if name not in settings.model_fields_set
    ]:
        job.notes.warn(f"before you send the model to EMC, set {', '.join(unset)} under [emc] in the study file")
    return volumes.write_emc(read_netcdf(job.source), job.to, described)


def _grids(job: _Job) -> xr.Dataset:
    return read_netcdf(job.source)


_MODEL_FORMATS = {
    "emc": _Format(_emc, "model-emc.nc"),
    "specfem": _Format(lambda job: volumes.write_specfem(_grids(job), job.to, job.notes), "tomography_model.xyz"),
    "gmt": _Format(lambda job: volumes.write_gmt(_grids(job), job.to)),
    "vtk": _Format(lambda job: volumes.write_vtk(_grids(job), job.to), "model.vtk"),
    "model96": _Format(_model96),
}
# Each product's name in the results, and its formats.
EXPORTS: dict[str, tuple[str, dict[str, _Format]]] = {
    "correlations": ("correlations", {name: _Format(partial(_correlations, name)) for name in DIALECTS}),
    "paths": (
        "paths.csv",
        {
            "barmin": _Format(lambda job: path_tables.write_barmin(_kept_paths(job), job.to)),
            "dsurftomo": _Format(lambda job: path_tables.write_dsurftomo(_kept_paths(job), job.to), "surfdata.dat"),
            "surfatt": _Format(lambda job: path_tables.write_surfatt(_kept_paths(job), job.to, job.notes)),
            "aftan": _Format(_aftan),
        },
    ),
    "maps": ("maps.nc", {"gmt": _MODEL_FORMATS["gmt"]}),
    "curves": ("curves.csv", {"surf96": _Format(_surf96)}),
    "receiver_functions": (
        "receiver_functions.csv",
        {name: _Format(partial(_receiver_functions, name)) for name in receiver_functions.DIALECTS},
    ),
    "sites": ("sites.nc", {"model96": _Format(_model96)}),
    "model": ("model.nc", _MODEL_FORMATS),
    "adjoint_model": ("adjoint_model.nc", _MODEL_FORMATS),
}
_OTHER_NAMES = {"specfem3d": "specfem", "xyz": "gmt", "paraview": "vtk", "text": "egf", "tomo_sp_cu_s": "barmin"}


def export_product(results: Results, product: str, format: str, to: Path, notes: Notes) -> list[Path]:
    """Write a product that is up to date. What the format cannot hold is told in ``notes``."""
    product = Path(product.lower()).stem.replace("-", "_")
    if product not in EXPORTS:
        raise InputError(f"there is no product {product!r} to export; the choices are {', '.join(EXPORTS)}")
    name, formats = EXPORTS[product]
    chosen = formats.get(_OTHER_NAMES.get(format.lower(), format.lower()))
    if chosen is None:
        raise InputError(f"{product} cannot be written as {format!r}; the choices are {', '.join(formats)}")
    source = _current(results, name)
    if source is None:
        raise InputError(f"the study has no up-to-date {product}; `lithoscope status` shows which stages are to run")
    if chosen.file and (to.is_dir() or not (to.suffix or to.exists())):
        to /= chosen.file
    elif not chosen.file and to.is_file():
        raise InputError(f"{to}: is a file, and {format} takes many; give a folder")
    _check_target(results, to, bool(chosen.file))
    try:
        written = chosen.write(_Job(results, source, to, notes))
    except OSError as error:
        raise StageError(f"{to}: cannot be written ({error.strerror}); export elsewhere") from error
    if not written:
        raise InputError(f"{format} can hold none of the {product}. {' '.join(notes.warnings)}".strip())
    return written


def _current(results: Results, name: str) -> Path | None:
    """A product of a stage that is up to date. Whatever else lies in the results may be stale."""
    if name == "paths.csv":
        return next(iter(results.kept_by_stages(name)[::-1]), None)
    products = (Path(product).parts[0] for record in results.records.values() for product in record.products)
    return results.path(name) if name in products else None


def _check_target(results: Results, to: Path, one_file: bool) -> None:
    target, ours = to.resolve(), results.store.results.resolve()
    inputs = {file.path for files in results.inputs.values() for file in files}
    folders = {folder.resolve() for folder in {path.parent for path in inputs}}
    among_inputs = target.parent in folders or target.is_symlink()
    if target in folders or (one_file and among_inputs and any(path.resolve() == target for path in inputs)):
        raise InputError(f"{to}: holds the study's inputs, which are never written to; export elsewhere")
    for location in (location for _, locations in results.settings.inputs for location in locations):
        folder = (results.store.results.parent / location).resolve()
        if folder.is_dir() and target.is_relative_to(folder) and not target.is_relative_to(ours):
            raise InputError(f"{to}: lies in {location}, where it would become an input; export elsewhere")
    taken = {Path(name).parts[0] for record in results.records.values() for name in record.products}
    taken |= {"paths.csv", "stations.csv", "outdated", *(name for name, _ in EXPORTS.values())}
    if target.suffix == ".toml" or any(target.is_relative_to(ours / name) for name in taken):
        raise InputError(f"{to}: belongs to the study itself; export elsewhere")


def _write_ends(pairs: pd.DataFrame, folder: Path) -> Path:
    names = ["station", "longitude", "latitude"]
    ends = [
        pairs[[end, f"{end}_longitude", f"{end}_latitude"]].set_axis(names, axis=1) for end in ("source", "receiver")
    ]
    return _write_places(pd.concat(ends), "station", folder)


def _write_places(table: pd.DataFrame, name: str, folder: Path) -> Path:
    places = table[[name, "longitude", "latitude"]].drop_duplicates(name).sort_values(name)
    write_table(folder / PLACES_FILE, places.rename(columns={name: "station"}))
    return folder / PLACES_FILE
