"""Clocks that move, polarities that flip, a persistent source, and a field with no Love waves."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from quirky import phase_errors
from support import WGS84, kept_paths, read_result, write_study

from lithoscope.synthetic.archive import START, write_archive
from lithoscope.synthetic.earth import Earth
from lithoscope.synthetic.noise import Field
from lithoscope.synthetic.quirks import Quirks

INPUTS = {"waveforms": "archive", "stations": "stations.xml"}
EARTH = Earth(half_width=220)
CLOCKS = {
    "XS.S01": lambda day: -3.0 * (day >= 6),
    "XS.S05": lambda day: 0.3 * day,
    "XS.S08": lambda day: 40.0,
}


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """Rayleigh waves alone, at ten stations of which half are faulty; one more shares a place, and one day is lone."""
    folder = tmp_path_factory.mktemp("faulty")
    quirks = {int(name[-2:]) - 1: Quirks(clock=clock) for name, clock in CLOCKS.items()}
    quirks |= {2: Quirks(reversed_days=range(8, 12)), 5: Quirks(turn=50)}
    quirks |= {10: Quirks(beside=1, days=range(6)), 11: Quirks(days=range(6, 12))}
    stations = write_archive(folder, EARTH, side=4, days=12, quirks=quirks, field=Field(love=0), count=12)
    study = write_study(folder, **INPUTS)
    study.run(until="dispersion", workers=1)
    return study, {station.name: station for station in stations}


def by_day(study, station, column):
    rows = read_result(study, "stations.csv").query("station == @station")
    noons = pd.Timestamp(START.datetime) + pd.to_timedelta(np.arange(12) + 0.5, "D")
    return rows[column].to_numpy()[pd.to_datetime(rows.start).searchsorted(noons) - 1]


@pytest.mark.parametrize("station", CLOCKS)
def test_stepped_drifting_and_large_clock_errors_are_found(faulty, station, record_property):
    error = np.abs(by_day(faulty[0], station, "clock_error_s") - [CLOCKS[station](day) for day in range(12)]).max()
    record_property("largest error in s", error)
    assert error < 0.25


def test_a_flip_and_a_turn_are_found_and_nobody_else_is_accused(faulty):
    stations = read_result(faulty[0], "stations.csv")
    assert list(by_day(faulty[0], "XS.S03", "polarity")) == [1] * 8 + [-1] * 4
    assert by_day(faulty[0], "XS.S06", "misorientation_deg")[0] == pytest.approx(50, abs=4)
    assert set(stations.station[stations.verdict != "used"]) == {*CLOCKS, "XS.S03", "XS.S06"}


def test_corrected_stations_give_true_velocities(faulty, record_property):
    paths = kept_paths(faulty[0], "rayleigh_phase")
    rms = np.sqrt(np.mean(phase_errors(paths, faulty[1], "rayleigh", EARTH) ** 2))
    record_property("RMS", rms)
    assert {*paths.source, *paths.receiver} == set(faulty[1])
    assert rms < 0.004


def test_rayleigh_waves_alone_give_no_love_picks(faulty):
    paths = read_result(faulty[0], "paths.csv")
    assert (faulty[0].results / "correlations/TT.nc").exists()
    assert not (paths.quantity.str.startswith("love") & (paths.rejected == "")).any()


def test_pairs_at_one_place_or_never_together_are_left_out_with_their_reasons(faulty):
    notes = next(stage.notes for stage in faulty[0].status() if stage.name == "correlate")
    assert {omission.name: omission.reason for omission in notes.omissions if omission.kind == "pair"} == {
        "XS.S02-XS.S11": "both stations stand at one place",
        "XS.S11-XS.S12": "no usable records at the same time",
    }


@pytest.mark.slow
def test_faults_can_be_left_out_instead(faulty, tmp_path):
    shutil.copytree(faulty[0].results.parent, tmp_path, dirs_exist_ok=True)
    study = write_study(tmp_path, '[correlate]\nstation_faults = "leave_out"', **INPUTS)
    study.run(until="dispersion", workers=1)
    paths = kept_paths(study, "rayleigh_phase")
    assert {*paths.source, *paths.receiver} == set(faulty[1]) - {"XS.S05", "XS.S08"}
    assert list(by_day(study, "XS.S01", "verdict")) == ["used"] * 6 + ["left out"] * 6
    assert np.sqrt(np.mean(phase_errors(paths, faulty[1], "rayleigh", EARTH) ** 2)) < 0.004


@pytest.mark.slow
def test_given_stacks_are_checked_and_mended_too(faulty, tmp_path):
    shutil.copytree(faulty[0].results.parent, tmp_path / "raw")
    write_study(tmp_path / "raw", '[correlate]\nstation_faults = "ignore"', **INPUTS).run(until="correlate", workers=1)
    study = write_study(tmp_path / "given", correlations=tmp_path / "raw/results/correlations")
    study.run(until="dispersion", workers=1)
    stations = read_result(study, "stations.csv").set_index("station")
    assert stations.clock_error_s["XS.S08"] == pytest.approx(40, abs=0.25)
    assert stations.misorientation_deg["XS.S06"] == pytest.approx(50, abs=5)
    paths = kept_paths(study, "rayleigh_phase").query("receiver == 'XS.S08' and source in ('XS.S02', 'XS.S06')")
    assert np.abs(phase_errors(paths, faulty[1], "rayleigh", EARTH)).mean() < 0.003


@pytest.mark.parametrize("place", [(350, -550), pytest.param((-650, 100), marks=pytest.mark.slow)])
def test_a_persistent_source_is_located_and_its_bias_removed(tmp_path, place, record_property):
    earth = Earth(half_width=260)
    stations = write_archive(tmp_path, earth, side=4, days=8, field=Field(love=0, source=place), count=14)
    errors = {}
    for name, looked in (("ignored", "false"), ("avoided", "true")):
        study = write_study(
            tmp_path, f"[correlate]\nhorizontals = false\n[dispersion]\npersistent_source = {looked}", **INPUTS
        )
        study.run(until="dispersion", workers=1)
        paths = kept_paths(study, "rayleigh_phase").query("10 <= period_s <= 12")
        own = phase_errors(paths, {station.name: station for station in stations}, "rayleigh", earth)
        errors[name] = len(own), own.mean(), np.sqrt(np.mean(own**2))
    source = xr.load_dataset(study.results / "persistent_source.nc")
    miss = WGS84.inv(source.source_longitude, source.source_latitude, *earth.geographic(*place))[2] / 1000
    record_property("km off, stated km; count, bias and RMS at 10-12 s", (miss, source.source_sigma, errors))
    assert miss < 111
    assert errors["ignored"][2] > 3 * errors["avoided"][2]
    assert errors["avoided"][2] < 0.004
    assert abs(errors["avoided"][1]) < 0.0025
    assert errors["avoided"][0] > 0.7 * errors["ignored"][0]
