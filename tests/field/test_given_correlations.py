"""Other people's correlations, against other people's measurements."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from shen2016 import path_averages, phase_map
from support import kept_paths, open_example, read_result, write_analytic_correlations, write_study

AFTAN_FILE = "aftan-reference/COR_TA.M14A_TA.M17A.SAC"
AS_AFTAN = "[dispersion]\nfilter_alpha = 20\ncorrect_chirp = false"
PERIODS = [8, 10, 12, 14, 16, 18, 20]


def measured(study, kind):
    study.run(until="dispersion", workers=1)
    return kept_paths(study, f"rayleigh_{kind}").set_index("period_s").velocity_km_s[PERIODS].to_numpy()


@pytest.fixture(scope="module")
def aftan(field_data):
    """Period, group and phase velocity."""
    table = np.loadtxt(field_data / f"{AFTAN_FILE}_2_DISP.1")[:, 2:5]
    return table[table[:, 0].argsort()].T


def test_aftans_settings_give_aftans_curves(aftan, field_data, tmp_path, record_property):
    study = write_study(tmp_path, AS_AFTAN, correlations=field_data / AFTAN_FILE)
    for kind, values, tolerance in (("group", aftan[1], 0.015), ("phase", aftan[2], 0.003)):
        error = np.abs(measured(study, kind) / np.interp(PERIODS, aftan[0], values) - 1).max()
        record_property(kind, error)
        assert error < tolerance


def test_default_group_velocities_match_aftans(aftan, field_data, tmp_path, record_property):
    study = open_example("aftan", tmp_path, field_data / "aftan-reference")
    error = np.abs(measured(study, "group") / np.interp(PERIODS, *aftan[:2]) - 1).max()
    record_property("group", error)
    assert error < 0.015


def test_default_phase_velocities_differ_from_aftans_only_by_its_bias(aftan, field_data, tmp_path, record_property):
    """AFTAN's way of measuring is slow on an analytic correlation with this path's curve; the default is not."""
    curve = np.polynomial.Polynomial.fit(np.log(aftan[0][aftan[0] > 6]), aftan[2][aftan[0] > 6], 3)
    places = {"A": (0, 0), "B": (223.887 / 111.3195, 0)}
    write_analytic_correlations(tmp_path / "J0", places, lambda periods: curve(np.log(periods.clip(4, 35))))
    biases = {
        name: measured(write_study(tmp_path / name, tables, correlations=tmp_path / "J0"), "phase")
        / curve(np.log(PERIODS))
        - 1
        for name, tables in (("aftan", AS_AFTAN), ("default", ""))
    }
    real = open_example("aftan", tmp_path / "real", field_data / "aftan-reference")
    difference = measured(real, "phase") / np.interp(PERIODS, aftan[0], aftan[2]) - 1
    record_property("per cent", {k: (100 * v).round(2).tolist() for k, v in (biases | {"real": difference}).items()})
    assert biases["aftan"].max() < -0.003
    assert np.abs(biases["default"]).max() < 0.0025
    assert np.abs(difference).max() < 0.005
    assert np.abs(difference - (biases["default"] - biases["aftan"])).max() < 0.004


@pytest.fixture(scope="module")
def yunnan(field_data, tmp_path_factory):
    study = open_example("yunnan", tmp_path_factory.mktemp("yunnan"), field_data / "ccf-yunnan-x1")
    study.run(until="maps", workers=1)
    return study


def test_yunnan_pairs_are_counted_once_under_the_right_names(yunnan, field_data):
    listed = pd.read_csv(field_data / "ccf-yunnan-x1/sources.dat", sep=r"\s+", header=None)
    latitudes = dict(zip("X1." + listed[0].astype(str), listed[2], strict=True))
    stacks = xr.load_dataset(yunnan.results / "correlations/ZZ.nc")
    assert stacks.sizes["pair"] == 353
    paths = read_result(yunnan, "paths.csv")
    for end in ("source", "receiver"):
        np.testing.assert_allclose(paths[end].map(latitudes), paths[f"{end}_latitude"], atol=0.01)


def test_yunnan_phase_velocities_match_the_published_maps(yunnan, field_data, record_property):
    paths = read_result(yunnan, "paths.csv").query("quantity == 'rayleigh_phase' and 8 <= period_s <= 30")
    # Those that the maps reject count too, or the maps could hide wrong cycles.
    paths = paths[paths.rejected.isin(["", "residual against the map"])]
    errors = [
        rows.velocity_km_s / path_averages(phase_map(field_data, period), rows) - 1
        for period, rows in paths.groupby("period_s")
    ]
    pooled = pd.concat(errors).dropna()
    worst_median = max(abs(error.median()) for error in errors)
    record_property(
        "count, median, worst period's, median size, far off",
        (pooled.size, pooled.median(), worst_median, pooled.abs().median(), np.mean(pooled.abs() > 0.04)),
    )
    assert pooled.size > 2000
    assert worst_median < 0.007
    assert np.mean(pooled.abs() > 0.04) < 0.05


def test_yunnan_map_matches_the_published_one(yunnan, field_data, record_property):
    nodes = (
        xr.load_dataset(yunnan.results / "maps.nc").rayleigh_phase.sel(period=24).to_dataframe().dropna().reset_index()
    )
    score = nodes.rayleigh_phase.corr(pd.Series(phase_map(field_data, 24)(nodes.longitude, nodes.latitude)))
    record_property("correlation", score)
    assert score >= 0.7


def test_no_station_in_yunnan_is_accused(yunnan):
    assert set(read_result(yunnan, "stations.csv").verdict) == {"used"}


def findings_after(spoil, source, tmp_path):
    """The stations' findings once ``spoil`` has been at a study's real stacks."""
    first = write_study(tmp_path / "first", correlations=source)
    first.run(until="correlate", workers=1)
    stacks = xr.load_dataset(first.results / "correlations/ZZ.nc")
    spoil(stacks)
    stacks.to_netcdf(tmp_path / "ZZ.nc")
    study = write_study(tmp_path / "second", correlations=tmp_path / "ZZ.nc")
    study.run(until="correlate", workers=1)
    return read_result(study, "stations.csv").query("verdict != 'used'").set_index("station")


def test_a_station_reversed_in_real_stacks_is_named(field_data, tmp_path):
    def spoil(stacks):
        stacks.correlation.values[(stacks.source == "X1.53014") | (stacks.receiver == "X1.53014")] *= -1

    assert findings_after(spoil, field_data / "ccf-yunnan-x1", tmp_path).polarity.to_dict() == {"X1.53014": -1}


def test_a_clock_error_put_into_real_stacks_is_found(field_data, tmp_path, record_property):
    def spoil(stacks):
        for end, lags in (("receiver", 2), ("source", -2)):
            rows = stacks[end].values == "TA.R04C"
            stacks.correlation.values[rows] = np.roll(stacks.correlation.values[rows], lags, axis=1)

    found = findings_after(spoil, field_data / "raw-california-2005/reference/merged", tmp_path).clock_error_s.to_dict()
    record_property("found", found)
    assert found == {"TA.R04C": pytest.approx(2, abs=0.25)}
