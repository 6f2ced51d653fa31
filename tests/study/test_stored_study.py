"""Studies that earlier releases stored. A stage may have gone stale since, but nothing may fail to open."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import command, read_result, write_study
from tiny_study import EARTH

import lithoscope as ls
from lithoscope.core.notes import Notes
from lithoscope.core.version import FORMAT_VERSION
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.formats.receiver_table import read_receiver_table
from lithoscope.formats.tables import read_product
from lithoscope.study.export import EXPORTS
from lithoscope.study.store import Store, read_unit

STORED = sorted((Path(__file__).parent.parent / "stored_study").glob("format-*"))
STAGES = ["index", "orient", "correlate", "dispersion", "ellipticity", "receiver", "maps", "curves", "invert", "model"]


@pytest.fixture(params=STORED, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_todays_format_is_among_them():
    assert f"format-{FORMAT_VERSION}" in [path.name for path in STORED]


def test_every_product_and_record_reads_whole(stored):
    results = stored / "results"
    records = [Store(results).read_record(stage) for stage in [*STAGES, "adjoint"]]
    assert all(record.state == "done" and record.summary for record in records)
    for path in (results / name for record in records for name in record.products):
        if path.suffix == ".nc":
            xr.testing.assert_identical(read_netcdf(path), xr.load_dataset(path, decode_timedelta=False))
        elif path.suffix == ".csv":
            assert len(read_product(path)) == len(path.read_bytes().splitlines()) - 1
    assert all(read_unit(path)[0] for path in results.glob(".store/units/*/*.npz"))
    table = results / "receiver_functions.csv"
    assert len(read_receiver_table(table, Notes())) == len(read_product(table)) > 0
    assert {"vs", "vs_sigma", "vp", "density", "moho_depth"} <= set(read_netcdf(results / "model.nc"))


@pytest.mark.parametrize(("key", "name", "stage"), [("paths", "paths.csv", "maps"), ("curves", "curves.csv", "curves")])
def test_its_tables_start_a_new_study(stored, tmp_path, key, name, stage):
    study = write_study(tmp_path / "new", "[maps]\nspacing = 1", **{key: stored / "results" / name})
    study.run(until=stage, workers=1)
    assert len(read_result(study, name)) == len(read_product(stored / "results" / name))


def test_it_runs_on_to_sound_results_and_every_export(stored, tmp_path):
    study = ls.Study.open(stored)
    assert command("status", stored).code == 0
    assert {status.state for status in study.status() if status.name in STAGES} <= {"done", "stale"}
    before = xr.load_dataset(study.results / "maps.nc").rayleigh_phase
    (study.results / "maps.nc").unlink()
    study.run(until="maps", workers=1)
    assert float(abs(xr.load_dataset(study.results / "maps.nc").rayleigh_phase - before).median()) < 0.03

    study.run(until="model", workers=1)
    sites = xr.load_dataset(study.results / "sites.nc")
    moho = EARTH.interfaces(*EARTH.local(sites.longitude.values, sites.latitude.values))[1]
    assert np.median(abs(sites.moho_depth - moho)) < 4
    assert not (study.results / "edited").exists()
    for product, (_, formats) in EXPORTS.items():
        for format in formats if product != "adjoint_model" else ():
            files = study.export(product, format, tmp_path / product / format)
            assert min(file.stat().st_size for file in files) > 0
