"""Faulty catalogues, records and sensors, and the other ways in which earthquakes can be given."""

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from support import command, read_result, write_study
from teleseisms import ROCK, START, Site, model_of, write_teleseisms

import lithoscope as ls
from lithoscope.core.notes import Notes
from lithoscope.formats.events import Event, read_events, tidy_events
from lithoscope.formats.receiver_functions import DIALECTS, ReceiverTrace, read_receiver_sac, write_receiver_sac
from lithoscope.study.corrections import Corrections
from lithoscope.study.receiver_products import export_receiver_functions
from lithoscope.study.settings.ellipticity import Ellipticity
from lithoscope.study.stages.ellipticity import join_curves

TIMES = np.arange(-100, 401) / 10
EVENT = Event(1.3e9 + 0.25, 142.4, 38.3, 29.0, 6.4)


def stage(study, name):
    return next(status for status in study.status() if status.name == name)


def reasons(study, name, prefix):
    return {omission.reason for omission in stage(study, name).notes.omissions if omission.name.startswith(prefix)}


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faulty")
    sites = {
        "GOOD": Site(ROCK),
        "FLIP": Site(ROCK, spoil=lambda _, z, n, e: (-z, n, e)),
        "SWAP": Site(ROCK, 12, lambda _, z, n, e: (z, e, n)),
        "MOVED": Site(ROCK, spoil=lambda number, z, n, e: (z, n, e) if number < 6 else (z, e, -n)),
        "ONLYZ": Site(ROCK, spoil=lambda _, z, n, e: (z, None, None)),
        "POOR": Site(ROCK, spoil=lambda i, z, n, e: (z, n, [None, e[:700], 0 * e][i % 3] if i else e)),
    }
    inputs = write_teleseisms(folder, sites, count=12, surface_waves=False)
    events = pd.read_csv(inputs["events"]).astype({"depth": float})
    events.loc[1, "depth"], events.loc[2, "mag"], events.loc[3, "depth"] = np.nan, np.nan, 20000
    extra = events.iloc[[4, 5]].copy()
    extra.iloc[1, 1:3] = -40.0, -60.0
    pd.concat([events, extra]).to_csv(inputs["events"], index=False)
    study = write_study(folder, **inputs)
    study.run("receiver", workers=1)
    return study


def test_a_faulty_catalogue_is_mended(faulty):
    notes = stage(faulty, "orient").notes
    assert len(read_result(faulty, "events.csv")) == 13
    assert read_result(faulty, "events.csv").depth_km[:4].tolist() == [20, 33, 20, 20]
    for words in ("in metres", "no depth", "no magnitude"):
        assert any(words in warning for warning in notes.warnings)
    assert any("repeats another" in omission.reason for omission in notes.omissions)
    assert reasons(faulty, "receiver", "XX.GOOD") == {"there is no direct P wave at that distance"}


def test_faulty_sensors_are_told_apart_and_mended(faulty):
    found = read_result(faulty, "orientation.csv").set_index("station")
    assert found.polarity["XX.FLIP"] == -1
    assert found.misorientation_deg["XX.FLIP"] == pytest.approx(0, abs=2)
    assert (found.wiring["XX.SWAP"], found.polarity["XX.SWAP"]) == ("swapped", 1)
    assert found.misorientation_deg["XX.SWAP"] == pytest.approx(12, abs=2)
    assert found.misorientation_deg["XX.MOVED"].tolist() == pytest.approx([0, 90], abs=2)
    assert found.polarity["XX.ONLYZ"] == 1
    corrections = Corrections(faulty._plan().results())
    between = [corrections.at("XX.MOVED", START.timestamp + 86400 * day) for day in (44, 50, 55)]
    assert [bool(each.unusable) for each in between] == [False, True, False]

    stacks = read_result(faulty, "receiver_functions.csv").pivot(index="time_s", columns="site", values="value")
    assert "XX.ONLYZ" not in stacks
    for site in ("XX.FLIP", "XX.MOVED", "XX.SWAP"):
        assert np.abs(stacks[site] - stacks["XX.GOOD"]).max() < 0.04


def test_a_station_with_too_few_events_says_why(faulty):
    reason = read_result(faulty, "stations.csv").set_index("station").reason["XX.POOR"]
    assert "1 of its 13 events passed where it needs 3" in reason
    for words in (
        "4 went as the record is too short",
        "4 went as a component is dead",
        "3 went as a component is missing",
    ):
        assert words in reason


def test_overlapping_events_are_left_out(tmp_path):
    inputs = write_teleseisms(tmp_path, {"A": Site(ROCK)}, count=2)
    events = pd.read_csv(inputs["events"])
    rivals = events.assign(time=[str(obspy.UTCDateTime(time) + 30) for time in events.time], mag=[6.3, 5.0])
    pd.concat([events, rivals]).to_csv(inputs["events"], index=False)
    study = write_study(tmp_path, **inputs)
    study.run("receiver", workers=1)
    for name in ("orient", "ellipticity", "receiver"):
        overlap = [each.name for each in stage(study, name).notes.omissions if "another event" in each.reason]
        assert "XX.A at 2015-01-01T00:00:00" in overlap
        assert "XX.A at 2015-01-10T00:00:00" not in overlap


def test_records_are_cut_from_a_continuous_archive(faulty, tmp_path):
    source = faulty.results.parent
    random = np.random.default_rng(0)
    for path in sorted(source.glob("cuts/SWAP*")):
        for trace in obspy.read(str(path)):
            # An hour of quiet on each side, in two files that part inside the P wave.
            quiet = random.normal(0, trace.data[:300].std(), (2, 36000)).astype(np.float32)
            trace.data = np.concatenate([quiet[0], trace.data, quiet[1]])
            trace.stats.starttime -= 3600
            cut = trace.stats.starttime + 3665
            for number, part in enumerate([trace.slice(None, cut), trace.slice(cut + 0.1)]):
                part.write(str(tmp_path / f"{path.stem}.{trace.stats.channel}.{number}.mseed"), "MSEED")
    study = write_study(tmp_path, waveforms="*.mseed", events=source / "events.csv", stations=source / "stations.csv")
    study.run("orient", workers=1)
    (row,) = read_result(study, "orientation.csv").itertuples()
    assert (row.wiring, row.events) == ("swapped", 12)
    assert row.misorientation_deg == pytest.approx(12, abs=2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,lat,lon\nsoon,1,2", "line 2"),
        ("time,lat,lon\n2010-01-01T00:00:00,120,2", "swapped"),
        ("<html>no events</html>", "QuakeML"),
        ("name,size\na,1", "has no column"),
    ],
)
def test_unreadable_catalogues(tmp_path, text, words):
    (tmp_path / "events.txt").write_text(text)
    with pytest.raises(ls.InputError, match=words):
        read_events(tmp_path / "events.txt", Notes())


def test_fdsn_text_and_depths_all_in_metres(tmp_path):
    rows = [
        f"a|2011-03-1{day}T05:46:24.12|38.3|142.4|{depth}|us|Mw|9.1" for day, depth in enumerate((29000, 600, 35000))
    ]
    (tmp_path / "events.txt").write_text(
        "\n".join(["#EventID|Time|Latitude|Longitude|Depth/km|Author|MagType|Magnitude", *rows])
    )
    events = tidy_events(read_events(tmp_path / "events.txt", Notes()), Notes())
    assert [event.depth for event in events] == [29, 0.6, 35]
    assert (events[1].name, events[1].magnitude) == ("2011-03-11T05:46:24", 9.1)


def test_noise_and_earthquakes_are_joined():
    def curve(site, origin, periods, value):
        row = {"site": site, "origin": origin, "period_s": periods, "value": value, "sigma": 0.02, "rejected": ""}
        return pd.DataFrame(row)

    noise, quakes = [10, 16, 20, 25], [16, 20, 25, 40]
    curves = [curve(site, "noise", noise, value) for site, value in (("agree", 0.84), ("differ", 0.92), ("noise", 1))]
    curves += [curve(site, "earthquake", quakes, 0.8) for site in ("agree", "differ", "quakes")]
    table = pd.concat(curves, ignore_index=True)
    (finding,) = join_curves(table, Ellipticity())
    kept = table[table.rejected == ""]
    assert (finding["station"], finding["verdict"]) == ("differ", "flagged")
    assert kept.site.value_counts().to_dict() == {"agree": 5, "noise": 4, "quakes": 4}
    joined = kept[kept.site == "agree"].set_index("period_s").origin
    assert joined.to_dict() == {10: "noise", 16: "noise", 20: "noise", 25: "earthquake", 40: "earthquake"}


def trace_of(slowness=0.065, component="R"):
    values = ls.receiver_function(model_of(ROCK), TIMES, slowness, 2.0)
    return ReceiverTrace("XX.A", 125.5, 45.25, component, -10, 0.1, values, slowness, 2.0, 110, 91, EVENT, 400.5)


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("component", "RT")
def test_sac_dialects_go_out_and_come_back(tmp_path, dialect, component):
    trace = trace_of(component=component)
    write_receiver_sac(tmp_path / "a.sac", trace, dialect)
    back = read_receiver_sac(tmp_path / "a.sac", "hk" if dialect == "hk" else "auto", gaussian=2.0)
    assert back.values == pytest.approx(trace.values, abs=1e-6)
    assert (back.site, back.component, back.gaussian, back.event) == ("XX.A", component, 2.0, EVENT)
    assert (back.start, back.slowness, back.back_azimuth) == pytest.approx((-10, 0.065, 110), abs=1e-4)
    peak = obspy.read(str(tmp_path / "a.sac"))[0].data.max() / trace.values.max()
    assert peak == pytest.approx(1 if dialect == "rf" else 2 / np.sqrt(np.pi))


@pytest.mark.parametrize("rotation", ["NE->RT", "ZNE->LQT"])
def test_files_that_the_rf_package_wrote(faulty, tmp_path, rotation):
    rf = pytest.importorskip("rf")
    stream = rf.RFStream(obspy.read(str(faulty.results.parent / "cuts" / "GOOD.000.mseed")))
    ours = xr.load_dataset(faulty.results / "receiver_functions" / "XX.GOOD_a2.5.nc").isel(trace=0)
    for trace in stream:
        trace.data = trace.data.astype(float)
        trace.stats.update({"onset": trace.stats.starttime + 60, "phase": "P", "inclination": 20.0})
        trace.stats.update({"back_azimuth": float(ours.back_azimuth), "slowness": 111.195 * float(ours.slowness)})
    stream.rf(rotate=rotation, deconvolve="iterative", gauss=2.5 / np.pi / np.sqrt(2), trim=(-20, 60))
    stream.select(component="[RQ]")[0].write(str(tmp_path / "a.sac"), "SAC")
    theirs = read_receiver_sac(tmp_path / "a.sac", gaussian=2.5)
    times = theirs.start + theirs.interval * np.arange(theirs.values.size)
    truth = ls.receiver_function(model_of(ROCK), times, float(ours.slowness), 2.5)
    assert theirs.slowness == pytest.approx(float(ours.slowness), rel=1e-4)
    assert np.sqrt(np.mean((theirs.values - truth)[(times > -1) & (times < 20)] ** 2)) < 0.02


@pytest.mark.parametrize(("dialect", "setting"), [("hk", "receiver.file_format"), ("rf", "receiver.file_gaussian")])
def test_an_unknown_convention_names_its_setting(tmp_path, dialect, setting):
    write_receiver_sac(tmp_path / "rf" / "a.sac", trace_of(), dialect)
    write_study(tmp_path, receiver_functions="rf")
    outcome = command("run", tmp_path, "--workers", 1)
    assert outcome.code
    assert setting in " ".join(outcome.error.split())
    study = write_study(tmp_path, f'[receiver]\nfile_format = "{dialect}"\nfile_gaussian = 2', receiver_functions="rf")
    study.run("receiver", workers=1)
    assert read_result(study, "receiver_functions.csv").value.max() == pytest.approx(0.465, abs=0.01)


def test_products_serve_as_inputs(faulty, tmp_path):
    original = read_result(faulty, "receiver_functions.csv").query("site != 'XX.POOR'")
    export_receiver_functions(faulty._plan().results(), "cps", tmp_path / "sac")
    for name, source, tolerance in (("a", tmp_path / "sac", 0.01), ("b", faulty.results / "receiver_functions.csv", 0)):
        study = write_study(tmp_path / name, receiver_functions=source)
        study.run("receiver", workers=1)
        again = read_result(study, "receiver_functions.csv").query("site != 'XX.POOR'")
        assert again.site.tolist() == original.site.tolist()
        assert again.value.to_numpy() == pytest.approx(original.value.to_numpy(), abs=tolerance)


def test_migration_goes_through_the_start_model(faulty, tmp_path):
    export_receiver_functions(faulty._plan().results(), "ears", tmp_path / "sac")
    ls.write_model96(ls.LayeredModel([60, 0], [6.3, 8.1], [3.2, 4.5], [2.8, 3.3]), tmp_path / "slow.mod")
    study = write_study(tmp_path, receiver_functions="sac", start_model="slow.mod")
    study.run("receiver", workers=1)
    mean = xr.load_dataset(study.results / "ccp.nc").amplitude.mean(["section", "point"])
    delay = np.sqrt(np.array([3.6, 3.2]) ** -2 - 0.06**2) - np.sqrt(6.3**-2 - 0.06**2)
    assert float(mean.sel(depth=slice(15, 60)).idxmax()) == pytest.approx(35 * delay[0] / delay[1], abs=1)


def test_one_file_may_hold_all_stations_of_an_event(faulty, tmp_path):
    source = faulty.results.parent
    for number in range(12):
        parts = [(source / "cuts" / f"{code}.{number:03d}.mseed").read_bytes() for code in ("GOOD", "SWAP")]
        (tmp_path / f"{number}.mseed").write_bytes(b"".join(parts))
    study = write_study(
        tmp_path, event_waveforms="*.mseed", events=source / "events.csv", stations=source / "stations.csv"
    )
    study.run("receiver", workers=1)
    ours, apart = (read_result(each, "receiver_functions.csv") for each in (study, faulty))
    assert ours.value.tolist() == apart[apart.site.isin(["XX.GOOD", "XX.SWAP"])].value.tolist()
