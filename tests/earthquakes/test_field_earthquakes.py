"""Earthquake methods on real records, against published answers and other programs' results."""

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from obspy.io.sac import SACTrace
from obspy.signal.rotate import rotate_ne_rt
from scipy.signal.windows import tukey
from support import read_result, write_study

import lithoscope as ls
from lithoscope.body.travel_times import direct_p
from lithoscope.core.notes import Notes
from lithoscope.study.event_records import read_motions
from lithoscope.study.events import Earthquakes, Wave


def sac(path):
    trace = SACTrace.read(str(path))
    return trace, trace.b + trace.delta * np.arange(trace.npts), trace.data.astype(float)


def run(folder, until="receiver", tables="", **inputs):
    study = write_study(folder, tables, **inputs)
    study.run(until, workers=1)
    return study


def compare(ours, theirs, record_property):
    correlation, peaks = np.corrcoef(ours, theirs)[0, 1], np.abs(ours).max() / np.abs(theirs).max()
    record_property("correlation, and ratio of peaks", f"{correlation:.5f}, {peaks:.4f}")
    return correlation, peaks


@pytest.mark.parametrize(("name", "iterations", "length"), [("lac", 100, 128), ("1992.156.04.04.03.EDM", 400, 512)])
def test_deconvolution_matches_ammon(field_data, name, iterations, length, record_property):
    folder = field_data / "rf-decon-reference" / "ammon"
    radial, vertical = (sac(folder / f"{name}_sp.{letter}")[2] for letter in "rz")
    _, times, theirs = sac(folder / f"{name}.i.eqr")
    # His program puts spikes in the first half of a circle whose length is a power of two.
    recipe = {"iterations": iterations, "spikes": (0, 0.2 * (length / 2 - 1)), "transform_length": length}
    ours = ls.deconvolve(radial, vertical, 0.2, 2.5, times[[0, -1]].tolist(), **recipe)
    correlation, peaks = compare(ours.values * 2.5 / np.sqrt(np.pi), theirs, record_property)
    assert correlation > 0.999
    assert peaks == pytest.approx(1, abs=0.005)
    assert name != "lac" or ours.fit == pytest.approx(98.5, abs=0.1)


def test_water_level_matches_ammon(field_data, record_property):
    folder = field_data / "rf-decon-reference" / "ammon"
    radial, vertical = (sac(folder / f"lac_sp.{letter}")[2] for letter in "rz")
    _, times, theirs = sac(folder / "waterlevel" / "lac.eqr")
    ours = ls.deconvolve(radial, vertical, 0.2, 2.5, times[[0, -1]].tolist(), "water_level", water_level=0.001)
    correlation, peaks = compare(ours.values, theirs, record_property)
    assert correlation > 0.98
    assert peaks == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("letter", "rt")
def test_deconvolution_matches_zhu(field_data, letter, record_property):
    folder = field_data / "rf-decon-reference" / "zhu"
    records = []
    for header, _, samples in (sac(folder / f"KUL.{each}") for each in (letter, "z")):
        first = round((header.a - 10 - header.b) / 0.1)
        records.append(samples[first : first + 900] * tukey(900, 0.2))
    _, times, theirs = sac(folder / f"KUL.{letter}i")
    recipe = {"iterations": 100, "min_improvement": 0, "spikes": (0, 85), "prefilter": False}
    ours = ls.deconvolve(*records, 0.1, 3, times[[0, -1]].tolist(), **recipe)
    correlation, peaks = compare(ours.values * 3 / np.sqrt(np.pi), theirs, record_property)
    assert correlation > 0.98
    assert peaks == pytest.approx(1, abs=0.03)


def test_ears_crusts(field_data, tmp_path, record_property):
    study = run(tmp_path, receiver_functions=field_data / "rf-ears-ta" / "rf")
    ringing, clean = read_result(study, "stations.csv").itertuples()
    record_property("Z16A", (clean.hk_thickness_km, clean.hk_vp_vs))
    assert clean.hk_thickness_km == pytest.approx(26, abs=1.5)
    assert clean.hk_vp_vs == pytest.approx(1.75, abs=0.04)
    assert (ringing.station, ringing.verdict) == ("TA.Q20A", "flagged")
    assert np.isnan(ringing.hk_thickness_km)


@pytest.mark.parametrize("station", ["TA.Z16A", "TA.Q20A"])
def test_raw_event_matches_ears(field_data, tmp_path, station, record_property):
    folder = field_data / "rf-ears-ta"
    study = run(tmp_path, event_waveforms=folder / "raw" / "2008_08_19_16_30_13")
    ours = xr.load_dataset(study.results / "receiver_functions" / f"{station}_a2.5.nc").sel(time=slice(-5, 30))
    for component, suffix, least in (("radial", "itr", 0.9), ("transverse", "itt", 0.5)):
        header, times, samples = sac(next((folder / "rf" / station).glob(f"2008_232*.{suffix}")))
        theirs = np.interp(ours.time, times - header.a, samples) * np.sqrt(np.pi) / 2.5
        assert compare(ours[component].values[0], theirs, record_property)[0] > least


def test_snu_crust(field_data, tmp_path, record_property):
    study = run(tmp_path, receiver_functions=field_data / "joint-snu" / "rf")
    (row,) = read_result(study, "stations.csv").itertuples()
    record_property("thickness and Vp/Vs", (row.hk_thickness_km, row.hk_vp_vs))
    assert row.hk_thickness_km == pytest.approx(28.8, abs=1.5)
    assert set(read_result(study, "receiver_functions.csv").gaussian) == {1.0, 2.5}


@pytest.mark.parametrize("turn", [0, 40, -135])
def test_pb01_from_raw_records_with_an_added_turn(field_data, tmp_path, turn, record_property):
    folder = field_data / "p-pb01"
    stream = obspy.read(str(folder / "example_data.mseed")).sort()
    for north, east in zip(stream.select(component="N"), stream.select(component="E"), strict=True):
        # ObsPy's radial points to the back azimuth plus 180°, and its transverse 90° clockwise of that.
        north.data, east.data = (x.round().astype(np.int32) for x in rotate_ne_rt(north.data, east.data, turn + 180))
    stream.write(str(tmp_path / "turned.mseed"), "MSEED")
    inputs = {"events": folder / "example_events.xml", "stations": folder / "example_inventory.xml"}
    study = run(tmp_path, None if turn == 0 else "receiver", event_waveforms="turned.mseed", **inputs)
    (row,) = read_result(study, "stations.csv").itertuples()
    record_property("found, and traces", (row.misorientation_deg, read_result(study, "h_kappa.csv").traces.item()))
    assert row.misorientation_deg == pytest.approx(turn, abs=5)
    stack = read_result(study, "receiver_functions.csv")
    assert abs(stack.time_s[stack.value.idxmax()]) <= 0.2
    assert np.isnan(row.hk_thickness_km)


def test_pst_correction_reproduces_the_authors_files(field_data, tmp_path, record_property):
    folder = field_data / "orientation-jl-pst"
    raw, theirs = (
        np.array([sac(folder / f"{prefix}2022.044.JL.PST.00.BH{letter}.SAC")[2] for letter in "NE"])
        for prefix in ("", "correct.")
    )
    error = np.abs(np.array(ls.correct_orientation(*raw, 37.6, "north_reversed")) - theirs).max() / np.abs(theirs).max()
    record_property("largest error over the peak", error)
    assert error < 1e-3

    known = '[orient]\nmisorientations = {"JL.PST" = 37.6}\nwiring = {"JL.PST" = "north_reversed"}'
    studies = (
        run(tmp_path / "ours", "orient", known, event_waveforms=folder / "2022*"),
        run(tmp_path / "theirs", "orient", event_waveforms=[folder / "correct*", folder / "2022*Z.SAC"]),
    )
    motions = []
    for study in studies:
        requests = Earthquakes(study._plan().results()).by_station(Wave("P"), Notes())["JL.PST"]
        motions += [motion.samples for motion in read_motions(requests, (5, 50), 1, Notes())]
    assert np.abs(motions[0] - motions[1]).max() < 1e-3 * np.abs(motions[1]).max()
    assert read_result(studies[0], "orientation_events.csv").direction_deg.item() == pytest.approx(79, abs=10)
    assert read_result(studies[1], "orientation_events.csv").direction_deg.item() == pytest.approx(138, abs=10)


def test_ccd_matches_the_published_curve(field_data, tmp_path, record_property):
    folder = field_data / "hv-ccd"
    study = run(tmp_path, None, events=folder / "events.csv", event_waveforms=folder / "events")
    curve = read_result(study, "ellipticity.csv").query("16 <= period_s <= 60")
    published = np.loadtxt(folder / "reference" / "CCD_ellipticity_earthquakes.txt")
    errors = np.log10(curve.value) - np.interp(curve.period_s, *published[:, :2].T)
    record_property("largest and RMS in log10", (round(errors.abs().max(), 3), round(np.sqrt(np.mean(errors**2)), 3)))
    assert len(curve) == 11
    assert errors.abs().max() < 0.03


def test_goga_sensors_agree(field_data, tmp_path, record_property):
    study = run(tmp_path, event_waveforms=field_data / "rayleigh-ta-elsalvador" / "*GOGA*")
    values = read_result(study, "ellipticity_events.csv")
    sound = values[values.rejected.isin(["", "it is the second sensor's"])]
    both = sound.pivot(index="period_s", columns="sensor", values="hv").dropna()
    differences = (both["10.BH"] / both["00.BH"] - 1).abs()
    record_property("per cent, by period", (100 * differences).round(1).to_dict())
    assert len(both) >= 6
    assert differences.max() < 0.05
    other = run(tmp_path, tables='[orient]\nlocations = ["10"]', event_waveforms=field_data / "rayleigh-ta*" / "*GOGA*")
    curve = read_result(other, "ellipticity.csv").set_index("period_s").value
    assert len(curve) >= 6
    assert curve.to_numpy() == pytest.approx(both["10.BH"][curve.index].to_numpy(), abs=1e-3)


def oplo_traces(path):
    import h5py

    found = []
    with h5py.File(path) as file:
        file.visititems(lambda _, item: found.append((dict(item.attrs), item[:])) if hasattr(item, "shape") else None)
    for attributes, samples in found:
        start, onset, origin = (obspy.UTCDateTime(attributes[key]) for key in ("starttime", "onset", "event_time"))
        header = SACTrace(data=samples.astype(np.float32), delta=attributes["delta"], knetwk="NL", kstnm="OPLO")
        header.reftime, header.b, header.a, header.o = start, 0, onset - start, origin - start
        header.kcmpnm, header.baz, header.user1 = (
            attributes["channel"],
            attributes["back_azimuth"],
            attributes["slowness"],
        )
        header.stlo, header.stla = 5.8121, 51.5888
        header.evlo, header.evla, header.evdp, header.mag = (
            attributes[f"event_{key}"] for key in ("longitude", "latitude", "depth", "magnitude")
        )
        yield header


def assert_flagged_for_ringing(study, record_property):
    (row,) = read_result(study, "stations.csv").itertuples()
    record_property("signs", read_result(study, "h_kappa.csv")[["traces", "first_peak_s", "echo"]].to_dict("records"))
    assert row.verdict == "flagged"
    assert "sediment rings" in row.reason
    assert np.isnan(row.hk_thickness_km)


@pytest.mark.parametrize(
    ("name", "gaussian"), [("eq_data", 0), ("rf_lowfreq_moho", 1.0), ("rf_highfreq_sediment", 7.1)]
)
def test_oplo_is_flagged(field_data, tmp_path, name, gaussian, record_property):
    for number, header in enumerate(oplo_traces(field_data / "p-oplo-sediment" / f"{name}.h5")):
        header.kuser0 = "rf"
        header.write(str(tmp_path / f"{number}.sac"))
    tables = f"[receiver]\nfile_gaussian = {gaussian}" if gaussian else ""
    study = run(tmp_path, tables=tables, **{"receiver_functions" if gaussian else "event_waveforms": "*.sac"})
    assert_flagged_for_ringing(study, record_property)


def test_ne68_is_flagged(field_data, tmp_path, record_property):
    path = next((field_data / "necessarray-ne68-rf").glob("*.xyz"))
    table = pd.DataFrame(np.loadtxt(path, comments=">"), columns=["time_s", "degrees", "value"])
    # Each bin ends with rows of zeros, for drawing.
    table = table.query("degrees <= 95 and time_s < 50").drop_duplicates(["time_s", "degrees"])
    table = table.assign(site="YP.NE68", longitude=122.8454, latitude=44.8973, gaussian=2.5)
    table.assign(slowness_s_km=direct_p(table.degrees, 33)[1]).to_csv(tmp_path / "rf.csv", index=False)
    assert_flagged_for_ringing(run(tmp_path, None, receiver_functions="rf.csv"), record_property)
