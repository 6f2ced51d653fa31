"""Start models in each format, against values that are known from how the files were made."""

import numpy as np
import pytest
import xarray as xr

import lithoscope as ls
from lithoscope.formats.start_model import read_start_model


def known_vs(depth, latitude, longitude):
    return 3 + 0.025 * depth + 0.02 * (latitude - 40) + 0.01 * (longitude - 178)


def volume():
    axes = {"depth": np.arange(0, 61, 10.0), "latitude": np.arange(40, 45.0), "longitude": np.arange(178, 184.0)}
    return xr.Dataset({"vs": (tuple(axes), known_vs(*np.meshgrid(*axes.values(), indexing="ij")))}, axes)


def read(dataset, folder, **options):
    dataset.to_netcdf(folder / "start.nc", **options)
    return read_start_model([folder / "start.nc"])


def test_a_volume_is_interpolated_across_the_seam(tmp_path):
    start = read(volume(), tmp_path)
    column = start.column(-179.5, 41.25)
    assert column.at([5, 33])[0] == pytest.approx(known_vs(np.array([5, 33]), 41.25, 180.5))
    assert column.moho_depth == pytest.approx(44)
    assert (column.vp / column.vs > 1.6).all()
    assert start.distance_outside(-179.5, 41.25) == 0
    assert start.distance_outside(180, 46) == pytest.approx(222, abs=1)
    assert start.volume([178.5, 179], [42], [0, 20]).vs.values[1, 0] == pytest.approx([3.545, 3.55])


def test_emc_names_units_and_fills(tmp_path):
    model = volume()
    model["RHO"], model["vs"] = 2700 + 0 * model.vs, 1000 * model.vs
    model.vs[:, 0, 0] = -9999
    model = model.rename(vs="VSV").assign_coords(longitude=(model.longitude + 180) % 360 - 180).sortby("longitude")
    start = read(model.isel(latitude=slice(None, None, -1)), tmp_path, format="NETCDF3_CLASSIC")
    assert start.column(181.5, 43).at(20)[[0, 2]] == pytest.approx([known_vs(20, 43, 181.5), 2.7])
    assert start.column(178, 40).at(0)[0] == pytest.approx(3.01)


def test_one_profile_serves_everywhere_and_its_sea_floor_is_sharp(tmp_path):
    start = read(xr.Dataset({"vs": ("depth", [0, 0, 3.5, 4.5])}, {"depth": [0, 1, 2, 12.0]}), tmp_path)
    column = start.column(10, -30)
    assert column.water_depth == 2
    assert column.at([0.5, 1.99, 2, 7, 20])[0] == pytest.approx([0, 0, 3.5, 4, 4.5])
    assert start.distance_outside(10, -30) == 0


@pytest.mark.parametrize(
    ("change", "cause"), [(lambda model: model.rename(vs="moho"), "has no vs"), (lambda model: model - 4, "perturb")]
)
def test_what_is_no_velocity_model_is_refused(tmp_path, change, cause):
    with pytest.raises(ls.InputError, match=f"start.nc: .*{cause}"):
        read(change(volume()), tmp_path)


def test_crust1_in_the_songliao_basin_and_at_sea(field_data):
    files = sorted((field_data / "crust1").iterdir())
    start = read_start_model(files)
    basin, sea = start.column(124.2, 45.9), start.column(210, 20)
    assert (basin.sediment_thickness, basin.moho_depth, basin.water_depth) == pytest.approx((5.5, 32, 0))
    assert 4 < sea.water_depth < 6.5
    assert sea.at([2, 30])[0] == pytest.approx([0, 4.55], abs=0.15)
    with pytest.raises(ls.InputError, match=r"crust1\.vs: is missing"):
        read_start_model(files[:-1])
