"""The three earthquake stages, on default settings, at sites whose answers are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import read_result, write_study
from teleseisms import BASIN, DAYS_APART, LAYERED_ROCK, ROCK, START, Site, model_of, true_hv, write_teleseisms

import lithoscope as ls

SITES = {
    "ROCK": Site(ROCK),
    "SED": Site(BASIN, -24),
    "BACK": Site(LAYERED_ROCK, 176),
    "DIP": Site(ROCK, harmonics=True),
    "GAIN": Site(ROCK, spoil=lambda number, z, n, e: (z / 2 if number >= 14 else z, n, e)),
}
CLEAN = ["ROCK", "SED", "BACK"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("known")
    study = write_study(folder, **write_teleseisms(folder, SITES))
    study.run(workers=1)
    return study


def rows(study, name, code):
    table = read_result(study, name)
    return table[table[table.columns[0]] == f"XX.{code}"]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@pytest.mark.parametrize("code", CLEAN)
def test_orientation_within_two_degrees(study, code, record_property):
    (row,) = rows(study, "stations.csv", code).itertuples()
    record_property("error in degrees", round(row.misorientation_deg - SITES[code].turn, 2))
    assert row.misorientation_deg == pytest.approx(SITES[code].turn, abs=2)
    assert row.polarity == 1
    assert rows(study, "orientation.csv", code).verdict.item() == ("corrected" if SITES[code].turn else "used")


@pytest.mark.parametrize("code", [*CLEAN, "GAIN"])
def test_hv_within_two_per_cent(study, code, record_property):
    curve = rows(study, "ellipticity.csv", code).query("20 <= period_s <= 60")
    errors = curve.value - true_hv(SITES[code].layers, curve.period_s)
    record_property("RMS in per cent", round(100 * rms(errors / curve.value), 2))
    assert len(curve) == 9
    assert rms(errors / curve.value) < 0.02
    assert (errors.abs() < 2 * curve.sigma).all()


@pytest.mark.parametrize("code", list(SITES))
def test_receiver_function_within_two_hundredths(study, code, record_property):
    stack = rows(study, "receiver_functions.csv", code).query("0 <= time_s <= 10")
    errors = stack.value - ls.receiver_function(model_of(SITES[code].layers), stack.time_s, 0.06, 2.5)
    record_property("RMS, and RMS over sigma", (round(rms(errors), 4), round(rms(errors / stack.sigma), 2)))
    assert rms(errors) < 0.02
    assert rms(errors / stack.sigma) < 1.5


@pytest.mark.parametrize(("code", "thickness", "vp_vs"), [("ROCK", 35, 1.75), ("BACK", 30, 1.738)])
def test_crust_on_rock(study, code, thickness, vp_vs, record_property):
    (row,) = rows(study, "stations.csv", code).itertuples()
    record_property("thickness and Vp/Vs", (row.hk_thickness_km, row.hk_vp_vs))
    assert row.hk_thickness_km == pytest.approx(thickness, abs=2.5)
    assert row.hk_vp_vs == pytest.approx(vp_vs, abs=0.03)


def test_sediment_is_flagged(study):
    (row,) = rows(study, "stations.csv", "SED").itertuples()
    assert row.verdict == "flagged"
    assert "sediment rings" in row.reason
    assert np.isnan(row.hk_thickness_km)


def test_planted_harmonics(study, record_property):
    station = xr.load_dataset(study.results / "receiver_functions" / "XX.DIP_a2.5.nc")
    first, second = (station.sel(time=time, method="nearest") for time in (2.5, 7))
    found = [float(first.a1), float(first.theta1), float(second.a2), float(second.theta2)]
    record_property("A1, θ1, A2, θ2 for 0.06, 40, 0.04, 110", np.round(found, 3))
    assert found[::2] == pytest.approx([0.06, 0.04], abs=0.012)
    assert found[1::2] == pytest.approx([40, 110], abs=15)
    assert max(first.a2, second.a1) < 0.015


def test_gain_step(study):
    sound, faulty = rows(study, "stations.csv", "GAIN").itertuples()
    assert (sound.verdict, faulty.verdict) == ("used", "flagged")
    assert "gain fault makes H/V 2.0" in faulty.reason
    assert 13 <= (pd.Timestamp(faulty.start) - pd.Timestamp(START.datetime)).days / DAYS_APART <= 14
    assert rows(study, "h_kappa.csv", "GAIN").traces.item() <= 14
    assert not read_result(study, "stations.csv").query("station != 'XX.GAIN'").reason.str.contains("gain").any()


def test_sections_show_the_moho(study):
    line = xr.load_dataset(study.results / "ccp.nc").isel(section=0)
    for longitude, moho in ((125.0, 35), (126.0, 30)):
        column = line.amplitude.isel(point=int(np.abs(line.longitude.values - longitude).argmin()))
        assert float(column.sel(depth=slice(20, 60)).idxmax()) == pytest.approx(moho, abs=1.5)


def test_report_has_a_page_for_each_station(study):
    assert not study.status()[-1].notes.warnings
    assert {path.stem for path in study.results.glob("figures/station_XX*")} == {f"station_XX.{code}" for code in SITES}


@pytest.mark.parametrize("preset", ["li2016", "kang2016"])
def test_the_papers_recipes(study, preset, tmp_path, record_property):
    from lithoscope.study.settings.ellipticity import Ellipticity

    table = "\n".join(
        f"{key} = {value!r}".replace("False", "false") for key, value in Ellipticity.presets[preset].items()
    )
    source = study.results.parent
    inputs = {"events": source / "events.csv", "stations": source / "stations.csv"}
    other = write_study(tmp_path, f"[ellipticity]\n{table}", event_waveforms=source / "cuts" / "SED*", **inputs)
    other.run("ellipticity", workers=1)
    curve = read_result(other, "ellipticity.csv").query("20 <= period_s <= 60")
    error = rms(curve.value / true_hv(BASIN, curve.period_s) - 1)
    record_property("RMS in per cent", round(100 * error, 2))
    assert len(curve) >= 8
    assert error < 0.02
