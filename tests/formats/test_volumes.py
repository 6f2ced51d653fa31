"""Models for other programs, read back by other means and held against a formula."""

import meshio
import netCDF4
import numpy as np
import pytest
import xarray as xr
from pyproj import Transformer

import lithoscope as ls
from lithoscope.core.notes import Notes
from lithoscope.formats import volumes
from lithoscope.formats.model96 import read_model96, write_model96
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.formats.profiles import layered_profile
from lithoscope.formats.start_model import read_start_model
from lithoscope.study.settings.formats import Emc

REQUIRED_BY_EMC = """title id summary model model_type model_subtype year author_name author_institution reference
reference_pid repository_pid data_revision Conventions Metadata_Conventions repository_name repository_institution
grid_ref grid_dim geospatial_lat_min geospatial_lat_max geospatial_lat_units geospatial_lat_resolution
geospatial_lon_min geospatial_lon_max geospatial_lon_units geospatial_lon_resolution geospatial_vertical_min
geospatial_vertical_max geospatial_vertical_units geospatial_vertical_positive"""


def vs_at(longitude, latitude, depth):
    return 3 + 0.02 * depth + 0.05 * (latitude - 44) + 0.1 * (longitude % 360 - 179)


@pytest.fixture
def model(tmp_path):
    """It straddles the date line, has uneven depths, and lacks one corner."""
    axes = {"depth": [0.0, 2, 4, 10, 30], "latitude": np.arange(44, 46.1, 0.5), "longitude": np.arange(179, 182.1, 0.5)}
    grid = xr.Dataset(coords=axes)
    vs = vs_at(grid.longitude, grid.latitude, grid.depth).transpose(*axes)
    vs[:, -1, -1] = np.nan
    dataset = grid.assign(vs=vs, vp=1.75 * vs, density=0.8 * vs, moho_depth=(8 * vs[0]).drop_vars("depth"))
    write_netcdf(tmp_path / "model.nc", dataset, "A model", {})
    return read_netcdf(tmp_path / "model.nc")


def test_emc_files_keep_its_rules_and_come_back_as_a_start_model(model, tmp_path):
    files = volumes.write_emc(model, tmp_path / "emc.nc", Emc().model_dump() | {"year": "2026"})
    for path, dims in zip(files, [("depth", "latitude", "longitude"), ("latitude", "longitude")], strict=True):
        with netCDF4.Dataset(path) as file:
            assert (file.data_model, file.grid_dim, file.Conventions) == ("NETCDF4_CLASSIC", f"{len(dims)}D", "CF-1.0")
            assert all(str(file.getncattr(name)) for name in REQUIRED_BY_EMC.split())
            assert (file.geospatial_lon_max, file.geospatial_lat_resolution) == (182, 0.5)
            for name, variable in file.variables.items():
                wanted = {"standard_name"} if name in dims else {"display_name", "source"}
                assert {"long_name", "units", *wanted} <= set(variable.ncattrs())
                assert name in dims or variable.dimensions == dims
    column = read_start_model(files[:1]).column(-179.25, 44.75)
    assert column.at(np.array([7.0]))[0, 0] == pytest.approx(vs_at(-179.25, 44.75, 7), abs=1e-5)
    xr.testing.assert_allclose(xr.load_dataset(files[1]).moho_depth, model.moho_depth)


def test_the_specfem_grid_is_even_deepest_first_and_in_si_units(model, tmp_path):
    notes = Notes()
    (path,) = volumes.write_specfem(model, tmp_path / "tomography_model.xyz", notes)
    bounds, steps, counts, ranges = (np.array(line.split(), float) for line in path.read_text().splitlines()[:4])
    rows = np.loadtxt(path, skiprows=4)
    z, y, x = np.meshgrid(*(bounds[i] + steps[i] * np.arange(counts[i]) for i in (2, 1, 0)), indexing="ij")
    np.testing.assert_allclose(rows[:, :3], np.column_stack([x.ravel(), y.ravel(), z.ravel()]))
    np.testing.assert_allclose(rows[-1, :3], bounds[3:])
    assert (bounds[2], bounds[5]) == (-30_000, 0)
    assert np.all((rows[:, 3:] >= ranges[::2]) & (rows[:, 3:] <= ranges[1::2]))
    assert "UTM_PROJECTION_ZONE = 1 " in notes.warnings[0]
    longitude, latitude = Transformer.from_crs(32601, 4326, always_xy=True).transform(rows[:, 0], rows[:, 1])
    inside = (abs(longitude % 360 - 180.25) < 1.25) & (abs(latitude - 45) < 1)
    assert inside.mean() > 0.5
    expected = 1000 * vs_at(longitude, latitude, -rows[:, 2] / 1000)[:, None] * [1.75, 1, 0.8]
    np.testing.assert_allclose(rows[inside, 3:], expected[inside], atol=0.02)


def test_a_model_too_fine_for_a_specfem_file_is_refused_at_once(model, tmp_path):
    fine = model.assign_coords(depth=[0, 1e-5, 4, 10, 30])
    with pytest.raises(ls.InputError, match="nodes, and the limit is 50,000,000"):
        volumes.write_specfem(fine, tmp_path / "model.xyz", Notes())


def test_text_grids_for_gmt(model, tmp_path):
    assert len(volumes.write_gmt(model, tmp_path)) == 16
    longitude, latitude, vs = np.loadtxt(tmp_path / "vs_10km.xyz").T
    np.testing.assert_allclose(vs[:-1], vs_at(longitude, latitude, 10)[:-1], rtol=1e-6)
    assert np.isnan(vs[-1])
    assert "-R179/182/44/46 -I0.5/0.5" in (tmp_path / "moho_depth.xyz").read_text()


def test_vtk_is_read_by_meshio(model, tmp_path):
    mesh = meshio.read(volumes.write_vtk(model, tmp_path / "model.vtk")[0])
    longitude, latitude, depth, vs = (
        mesh.point_data[name].ravel() for name in ("longitude", "latitude", "depth", "vs")
    )
    known = np.isfinite(vs)
    np.testing.assert_allclose(vs[known], vs_at(longitude, latitude, depth)[known], rtol=1e-5)
    np.testing.assert_allclose(mesh.points[:, 2], -depth)
    np.testing.assert_allclose(mesh.points[:, 1], 111.13 * (latitude - 45), atol=1.5)
    np.testing.assert_allclose(mesh.points[:, 0], 111.5 * np.cos(np.radians(latitude)) * (longitude - 180.5), atol=0.5)
    assert len(mesh.cells[0]) == 4 * 4 * 6


def test_a_profile_comes_back_from_model96(model, tmp_path):
    profile = model.isel(latitude=1, longitude=2)
    write_model96(layered_profile(profile), tmp_path / "site.mod")
    back = read_model96(tmp_path / "site.mod")
    np.testing.assert_allclose(back.vs, profile.vs, rtol=1e-7)
    np.testing.assert_allclose(np.cumsum(back.thickness[:-1]), [1, 3, 7, 20])
