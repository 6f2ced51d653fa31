"""The command line, on good input and on bad."""

import tomllib

import numpy as np
import obspy
import pytest
import xarray as xr
from support import command, read_result, write_study

import lithoscope as ls

RUN = ("--until", "correlate", "--workers", "1")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[inputs]\nwaveforms = 'nowhere'", ["inputs.waveforms", "nowhere", "does not exist"]),
        ("[inputs]\nwavefroms = 'archive'", ["inputs.wavefroms", "did you mean waveforms?"]),
        ("[inputs]\nwaveforms = 'archive'\n[map]\nspacing = 1", ["map is not", "did you mean maps?"]),
        (
            "[inputs]\nwaveforms = 'archive'\n[maps]\nmin_snr = 1",
            ["maps.min_snr", "did you mean min_snr under", "[dispersion]"],
        ),
        ("[inputs]\nwaveforms = 'archive'\n[maps]\nspacing = -1", ["maps.spacing is -1", "greater than 0"]),
        (
            "[inputs]\nwaveforms = 'archive'\n[dispersion]\nperiods = [8, 'x']",
            ["dispersion.periods", "number"],
        ),
        ("preset = 'best'\n[inputs]\nwaveforms = 'archive'", ["preset is 'best'", "default"]),
        ("[inputs]\npaths = 'results/paths.csv'", ["inputs.paths", "copy it elsewhere"]),
        ("[inputs]\npaths = 'stations.xml'", ["stations.xml", "has no column"]),
        ("[inputs]\nwaveforms = 'archive'", ["no station has coordinates", "inputs.stations"]),
        ("[inputs]", ["names no data"]),
        ("[maps]", ["no [inputs] table"]),
        ("[inputs\n", ["not valid TOML", "line 1"]),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(folder, text, words):
    (folder / "study.toml").write_text(text)
    outcome = command("run", folder, "--workers", "1")
    assert outcome.code == 2
    assert len(outcome.error.splitlines()) == 1
    assert all(word in outcome.error for word in words), outcome.error


def test_a_missing_study_and_an_unknown_stage_are_bad_usage(folder):
    assert command("status", folder / "archive").code == 2
    assert command("run", folder, "--until", "mapz").code == 2
    assert command("export", folder, "correlations", "--format", "gif", "--to", folder / "out").code == 2


def test_a_stage_left_with_nothing_fails_and_says_why(folder):
    write_study(
        folder,
        "[dispersion]\nmin_snr = 1e6\nmin_wavelengths = 0",
        waveforms="archive",
        stations="stations.xml",
    )
    outcome = command("run", folder, "--workers", "1")
    assert outcome.code == 1
    assert "SNR under" in outcome.error
    assert "failed" in command("status", folder).out


def test_bad_files_are_named_and_the_rest_is_used(folder):
    (folder / "archive/notes.txt").write_text("not a seismogram")
    (folder / "archive/broken.mseed").write_bytes(b"000001D " + bytes(600))
    assert command("run", folder, *RUN).code == 0
    shown = command("status", folder).out
    assert "notes.txt" in shown
    assert "broken.mseed" in shown
    assert xr.load_dataset(folder / "results/correlations/ZZ.nc").sizes["pair"] == 6


def test_stations_without_response_or_coordinates_are_left_out_by_name(folder):
    inventory = obspy.read_inventory(folder / "stations.xml")
    for channel in inventory[0][0]:
        channel.response = None
    inventory.remove(station="S02").write(str(folder / "stations.xml"), "STATIONXML")
    assert command("run", folder, *RUN).code == 0
    stations = read_result(ls.Study.open(folder), "stations.csv").set_index("station")
    assert list(stations.verdict) == ["left out", "left out", "used", "used"]
    assert "no response" in stations.reason["XS.S01"]
    assert "no coordinates" in stations.reason["XS.S02"]


def test_init_finds_the_data_and_keeps_an_existing_file(folder):
    assert command("init", folder).code == 2
    (folder / "study.toml").unlink()
    assert command("init", folder).code == 0
    assert [stage.state for stage in ls.Study.open(folder).status()[:2]] == ["done", "done"]


def test_init_tells_each_kind_of_file_by_its_content(tmp_path):
    texts = {
        "a.txt": "time,lon,lat,depth,mag\n2010-02-27T06:34:11,-72.9,-36.1,22.9,8.8",
        "b.txt": "NE11 YP 42.86 124.05\nNE12 YP 42.45 125.21",
        "c.txt": "SURF96 R C X 0 22.44 3.7014 0.12",
        "d.txt": "# 25.0 121.0 2 2 0\n26.0 122.5 3.1",
        "e.txt": "lon,lat,time,value,slowness,gaussian\n120,40,0,0.4,0.06,2.5",
        "f.txt": "MODEL.01\nA crust",
        "a map.txt": "1 120.5 40.5 3.1\n2 121.5 40.5 3.2",
        "notes.txt": "Ask about the vault of NE11.",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    for name, start in (("cut", "2010-02-27T06:40"), ("hourly", "2010-03-05T00:00")):
        (tmp_path / name).mkdir()
        trace = obspy.Trace(np.ones(3600), {"station": "NE11", "starttime": obspy.UTCDateTime(start)})
        trace.write(str(tmp_path / name / "record"), "MSEED")
    assert command("init", tmp_path).code == 0
    roles = ("events", "stations", "curves", "paths", "receiver_functions", "start_model")
    expected = dict(zip(roles, texts, strict=False)) | {"event_waveforms": "cut", "waveforms": "hourly"}
    assert tomllib.loads((tmp_path / "study.toml").read_text(encoding="utf-8"))["inputs"] == expected


@pytest.mark.parametrize("to", ["archive", "archive/new", "results/correlations", "stations.xml", "."])
def test_an_export_never_lands_on_inputs_or_products(folder, to):
    before = sorted(folder.rglob("*"))
    assert command("export", folder, "correlations", "--format", "sac", "--to", folder / to).code == 2
    assert command("export", folder, "paths", "--format", "dsurftomo", "--to", folder / "results/maps.nc").code == 2
    assert sorted(folder.rglob("*")) == before


def test_every_commented_setting_is_valid(folder):
    (folder / "study.toml").unlink()
    command("init", folder)
    head, rest = (folder / "study.toml").read_text(encoding="utf-8").split("[correlate]")
    lines = [line[2:] if line.startswith("# [") or " = " in line[:40] else line for line in rest.splitlines()]
    (folder / "study.toml").write_text(head + "[correlate]" + "\n".join(lines), encoding="utf-8")
    assert "stale" in command("status", folder).out


def test_the_demo_leaves_other_folders_alone(folder):
    assert command("demo", folder).code == 2
