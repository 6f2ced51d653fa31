"""Fourteen stations and sixteen days with the quirks of real archives, on default settings."""

import numpy as np
import pytest
from quirky import EARTH, LATE, REVERSED, phase_errors, write_quirky_archive
from support import command, kept_paths, read_result, write_study

from lithoscope.synthetic.noise import site_ratios


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quirky")
    return folder, write_quirky_archive(folder)


@pytest.fixture(scope="module")
def study(archive):
    study = write_study(archive[0], waveforms="archive", stations="stations.xml")
    study.run(until="ellipticity", workers=1)
    return study


def test_check_names_each_quirk_before_any_run(archive):
    write_study(archive[0], waveforms="archive", stations="stations.xml")
    outcome = command("check", archive[0], "--days", 2, "--workers", 1)
    assert outcome.code == 0
    lines = outcome.out.splitlines()
    for station, words in [
        ("XS.S01", "37°"), ("XS.S01", "gaps"), ("XS.S02", "270°"), ("XS.S03", "points down"), ("XS.S03", "twice"),
        ("XS.S05", "19.9999"), ("XS.S05", "response changes"), ("XS.S07", "location codes"), ("YS.S01", "two networks"),
        ("XS.S09", "one horizontal"), ("XS.S10", "truncated"), ("XS.S12", "dead"), ("XS.S13", "clipped"),
        ("XS.S13", "constant"), ("correlate", "91 pairs"),
    ]:  # fmt: skip
        assert any(station in line and words in line for line in lines), (station, words)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_phase_velocities(study, archive, wave, record_property):
    paths = kept_paths(study, f"{wave}_phase")
    errors = phase_errors(paths, archive[1], wave)
    biases = [errors[(paths.source == name) | (paths.receiver == name)].mean() for name in archive[1]]
    covered = np.mean(np.abs(errors * paths.velocity_km_s) < 2 * paths.sigma_km_s)
    rms = np.sqrt(np.mean(errors**2))
    record_property(
        "count, RMS, worst station's bias, within 2σ", (len(paths), rms, np.nanmax(np.abs(biases)), covered)
    )
    # Three stations have no usable horizontals.
    assert np.isfinite(biases).sum() == {"rayleigh": 14, "love": 11}[wave]
    assert rms < 0.004
    assert np.nanmax(np.abs(biases)) < 0.0015
    assert covered > 0.85


def test_ellipticity(study, archive, record_property):
    table = read_result(study, "ellipticity.csv")
    periods, columns = np.unique(table.period_s, return_inverse=True)
    truth = site_ratios(EARTH, np.array([archive[1][site].place for site in table.site]), periods)
    expected = truth[np.arange(len(table)), columns]
    errors = table.value / expected - 1
    rms, covered = np.sqrt(np.mean(errors**2)), np.mean(abs(table.value - expected) < 2 * table.sigma)
    record_property(
        "count, RMS, bias, contrast, within 2σ",
        (len(table), rms, errors.mean(), np.ptp(truth[:, 0]) / truth[:, 0].min(), covered),
    )
    assert (periods[0], periods[-1], table.site.nunique(), set(table.origin)) == (8, 25, 11, {"noise"})
    assert truth[:, 0].max() > 1.3 * truth[:, 0].min()
    assert rms < 0.05
    assert covered > 0.85


def test_only_the_faulty_stations_are_accused(study, record_property):
    stations = read_result(study, "stations.csv").set_index("station")
    record_property("clock error", stations.clock_error_s[LATE])
    assert list(stations.index[stations.polarity == -1]) == [REVERSED]
    assert stations.clock_error_s[LATE] == pytest.approx(2, abs=0.25)
    assert set(stations.index[stations.verdict != "used"]) == {REVERSED, LATE}


def test_no_source_is_found_where_there_is_none(study):
    assert not (study.results / "persistent_source.nc").exists()


def test_damaged_files_are_named_in_the_status(study, archive):
    out = command("status", archive[0]).out
    assert "XS.S10..LHZ.2010-01-04.mseed: is truncated" in out
    assert "XS.S10..LHZ.2010-01-06.mseed: is truncated or corrupt" in out
