"""Raw records of real stations, on default settings, against what other programs made of them."""

import re

import numpy as np
import obspy
import pytest
import xarray as xr
from scipy.interpolate import griddata
from support import kept_paths, open_example, read_result


def similarity(ours, theirs):
    """The correlation of two SAC stacks at 6-40 s, over the lags that hold the surface wave."""
    reach = int(ours.stats.sac.dist / 2 + 50)
    cut = []
    for trace in (ours, theirs):
        trace = trace.copy().taper(0.05).filter("bandpass", freqmin=1 / 40, freqmax=1 / 6, zerophase=True)
        zero = round(-trace.stats.sac.b)
        cut.append(trace.data[zero - reach : zero + reach + 1])
    return np.corrcoef(*cut)[0, 1]


@pytest.fixture(scope="module")
def california(field_data, tmp_path_factory):
    study = open_example("california", tmp_path_factory.mktemp("california"), field_data / "raw-california-2005")
    study.run()
    return study


@pytest.fixture(scope="module")
def mudanjiang(field_data, tmp_path_factory):
    study = open_example("mudanjiang-fusong", tmp_path_factory.mktemp("mdj"), field_data / "raw-nechina-mdj-fst")
    study.run(until="dispersion", workers=1)
    return study


def test_california_stacks_match_the_reference(california, field_data, tmp_path, record_property):
    references = field_data / "raw-california-2005/reference/merged"
    scores = []
    for path in california.export("correlations", "sac", tmp_path):
        source, receiver = path.stem.split("_")[1:3]
        scores.append(similarity(obspy.read(path)[0], obspy.read(references / f"COR_{source}_{receiver}.SAC")[0]))
    record_property("median and least correlation", (np.median(scores), min(scores)))
    assert len(scores) == 21
    assert np.median(scores) >= 0.9


def test_few_paths_give_a_coarse_model(california):
    model = xr.load_dataset(california.results / "model.nc")
    assert 3.2 < model.vs.sel(depth=15).median() < 3.9
    assert (california.results / "report.html").stat().st_size > 100_000


def test_the_errors_of_few_paths_cover_a_far_better_map(california, field_data, record_property):
    maps = xr.load_dataset(california.results / "maps.nc")
    scores = []
    for period in (8, 10, 12, 20):
        path = field_data / f"maps-us-usant15/R{period:02d}_USANT15.pix"
        latitude, longitude, _, anomaly = np.loadtxt(path).T
        velocity = float(re.search(r"PVELREF\D*([\d.]+)", path.read_text())[1]) * (1 + anomaly / 100)
        nodes = maps.sel(period=period).to_dataframe().dropna(subset="rayleigh_phase").reset_index()
        theirs = griddata((longitude % 360, latitude), velocity, (nodes.longitude % 360, nodes.latitude))
        scores += list(((nodes.rayleigh_phase - theirs) / nodes.rayleigh_phase_sigma).dropna())
    record_property("nodes, share within 2σ", (len(scores), np.mean(np.abs(scores) < 2)))
    assert len(scores) > 40
    assert np.mean(np.abs(scores) < 2) > 0.8


def test_mudanjiang_stack_matches_the_reference(mudanjiang, field_data, tmp_path, record_property):
    (path,) = mudanjiang.export("correlations", "sac", tmp_path)
    assert path.name == "COR_HL.MDJ_JL.FST_ZZ.SAC"
    reference = obspy.read(field_data / "raw-nechina-mdj-fst/reference/HL.MDJ_JL.FST_ls.SAC")[0]
    score = similarity(obspy.read(path)[0], reference)
    record_property("correlation", score)
    assert score >= 0.9


def test_mudanjiang_phase_velocities_match_the_table(mudanjiang, record_property):
    table = {8: 3.215, 10: 3.287, 12: 3.308, 16: 3.395, 20: 3.511, 24: 3.651}
    ours = kept_paths(mudanjiang, "rayleigh_phase").set_index("period_s").velocity_km_s[list(table)]
    error = np.abs(ours / list(table.values()) - 1).max()
    record_property("largest error", error)
    assert error < 0.01


def test_an_impossible_end_time_is_a_warning(mudanjiang):
    index = mudanjiang.status()[0]
    assert index.state == "done"
    assert any("16:60:60" in warning for warning in index.notes.warnings)


def test_no_station_in_california_is_accused(california):
    assert set(read_result(california, "stations.csv").verdict) == {"used"}
