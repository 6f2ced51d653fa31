"""``lithoscope download``, against a mock data centre on loopback and no other."""

import signal
import socket

import numpy as np
import obspy
import pytest
from killing import start, wait_until
from mock_data_centre import MockDataCentre
from obspy.clients.filesystem.sds import Client as SdsClient
from obspy.core.event import Event, Magnitude, Origin
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from support import command, write_study

import lithoscope as ls
from lithoscope.formats import limits

START, DAY = obspy.UTCDateTime(2009, 12, 31), 86400
STATIONS = {"A": (179.0, ["LHZ", "LHN", "BHZ"]), "B": (-179.0, ["BHZ"]), "FAR": (20.0, ["LHZ"])}


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    look_up = socket.getaddrinfo

    def only_loopback(host, *rest):
        assert host == "127.0.0.1"
        return look_up(host, *rest)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("LITHOSCOPE_FDSN_USER", raising=False)
    monkeypatch.delenv("LITHOSCOPE_FDSN_PASSWORD", raising=False)


@pytest.fixture
def centre():
    """Two days across a new year. Station A has a gap on the first, and B no data on the second."""
    random, stream, stations = np.random.default_rng(0), obspy.Stream(), []
    response = Response.from_paz(
        [0j, 0j], [-0.04 + 0.04j, -0.04 - 0.04j], 1e9, input_units="M/S", output_units="COUNTS"
    )
    for code, (longitude, names) in STATIONS.items():
        channels = [Channel(name, "", 45, longitude, 0, 0, response=response, start_date=START) for name in names]
        stations.append(Station(code, 45, longitude, 0, channels))
        for name in names:
            for first, last in {"A": [(0, 1000), (7000, 17280)], "B": [(0, 8640)]}.get(code, [(0, 17280)]):
                header = {
                    "network": "YP",
                    "station": code,
                    "channel": name,
                    "delta": 10,
                    "starttime": START + 10 * first,
                }
                stream += obspy.Trace(random.integers(-999, 999, last - first, dtype=np.int32), header)
    events = [
        Event(
            origins=[Origin(time=START + time, longitude=100, latitude=0, depth=1e4)], magnitudes=[Magnitude(mag=size)]
        )
        for time, size in [(3000, 6.5), (50_000, 4.0), (100_000, 7.0)]
    ]
    server = MockDataCentre(Inventory([Network("YP", stations)]), stream, events)
    yield server
    server.shutdown()
    server.server_close()


def study_of(folder, centre, more="station = 'A,B'", end="2010-01-01", **inputs):
    table = f"[download]\nprovider = '{centre.address}'\nstart = 2009-12-31\nend = {end}\npause = 0.01\n{more}"
    return write_study(folder, table, **{"waveforms": "archive", "stations": "stations.xml"} | inputs)


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_whole(folder, centre, channels=("YP.A..LHZ", "YP.A..LHN", "YP.B..BHZ")):
    """ObsPy's own SDS client finds every sample that the data centre has."""
    for channel in channels:
        ours = SdsClient(str(folder / "archive")).get_waveforms(*channel.split("."), START, START + 2 * DAY)
        theirs = centre.stream.select(id=channel)
        assert [(t.stats.starttime, t.data.tolist()) for t in ours] == [
            (t.stats.starttime, t.data.tolist()) for t in theirs
        ]


def once(service, *troubles):
    waiting = list(troubles)
    return lambda request: waiting.pop(0) if waiting and request.service == service else None


def test_a_region_across_the_date_line_comes_whole_and_a_study_runs_on_it(centre, tmp_path):
    study = study_of(tmp_path, centre, "region = [170, 190, 40, 50]", events="events.xml", event_waveforms="events")
    outcome = command("download", tmp_path)
    assert outcome.code == 0, outcome.error
    assert "YP.B..BHZ.D.2010.001" in outcome.out
    assert_whole(tmp_path, centre)
    assert len(files_in(tmp_path / "archive")) == 5
    assert sorted(files_in(tmp_path / "events")) == [
        "20091231T005000/YP.A..BHZ.0_5400.mseed",
        "20091231T005000/YP.B..BHZ.0_5400.mseed",
        "20100101T034640/YP.A..BHZ.0_5400.mseed",
    ]
    assert [event.magnitudes[0].mag for event in obspy.read_events(tmp_path / "events.xml")] == [6.5, 7]
    assert obspy.read_inventory(tmp_path / "stations.xml").get_response("YP.B..BHZ", START).response_stages
    assert "2 stations, 5 files" in study.run(until="index", workers=1)[0].summary

    before, centre.requests = files_in(tmp_path), []
    assert "0 new files, 8 here already" in study.download().summary
    assert {request.query.get("level") for request in centre.requests} == {"channel"}
    assert files_in(tmp_path) == before


def test_added_days_are_all_that_is_fetched_and_refresh_asks_for_empty_ones(centre, tmp_path):
    study_of(tmp_path, centre, end="2009-12-31").download()
    centre.requests.clear()
    study = study_of(tmp_path, centre)
    study.download()
    assert {line[4][:10] for request in centre.asked("dataselect") for line in request.bulk} == {"2010-01-01"}
    centre.requests.clear()
    study.download(refresh=True)
    assert [request.bulk[0][1] for request in centre.asked("dataselect")] == ["B"]


@pytest.mark.parametrize(
    "trouble", [500, 503, "cut", "cut with no length", "page", "nothing", "hang up"], ids=lambda trouble: str(trouble)
)
def test_a_failed_or_cut_off_reply_is_asked_for_again(centre, tmp_path, trouble):
    records, stations = once("dataselect", trouble), once("station", trouble)
    centre.mischief = lambda request: records(request) or stations(request)
    study_of(tmp_path, centre, "station = 'A'").download()
    assert len(centre.asked("dataselect")) == 3
    assert_whole(tmp_path, centre, ["YP.A..LHZ", "YP.A..LHN"])


@pytest.mark.parametrize("refusal", [413, None, "no length"])
def test_an_oversized_request_is_split(centre, tmp_path, monkeypatch, refusal):
    """The data centre refuses it, or sends more than our limit."""
    monkeypatch.setattr(limits, "REPLY_BYTES", 15_000)
    centre.mischief = lambda request: refusal if len(centre.content(request)) > 15_000 else None
    study_of(tmp_path, centre, "station = 'A'").download()
    assert len(centre.asked("dataselect")) > 4
    assert_whole(tmp_path, centre, ["YP.A..LHZ", "YP.A..LHN"])


def test_a_catalogue_that_is_too_long_is_split(centre, tmp_path):
    centre.mischief = once("event", 400)
    study_of(tmp_path, centre, "station = 'B'", events="events.xml").download()
    assert len(obspy.read_events(tmp_path / "events.xml")) == 2


def test_the_limits_are_kept_and_all_wait_when_throttled(centre, tmp_path):
    centre.delay, centre.mischief = 0.3, once("dataselect", "throttle")
    study_of(tmp_path, centre, "network = 'YP'\nconnections = 2").download()
    assert centre.most_open == 2
    throttled, *others = centre.asked("dataselect")
    again = next(request for request in others if request.bulk == throttled.bulk)
    assert again.time - throttled.time > 1
    assert_whole(tmp_path, centre)


def test_no_more_than_ten_requests_start_in_a_second(centre, tmp_path):
    study_of(tmp_path, centre, "network = 'YP'\nconnections = 5", end="2010-01-04").download()
    times = sorted(request.time for request in centre.requests)
    assert len(times) > 15
    assert times[-1] - times[0] > (len(times) - 1) / 10


def test_a_failure_keeps_the_rest_and_the_next_download_mends_it(centre, tmp_path):
    centre.mischief = lambda request: "cut" if request.bulk and request.bulk[0][1] == "B" else None
    study_of(tmp_path, centre, "station = 'A,B'\ntries = 2")
    outcome = command("download", tmp_path)
    assert outcome.code == 1
    assert "YP.B on" in outcome.error
    assert not list(tmp_path.glob("archive/*/YP/B/*/*"))
    centre.mischief, centre.requests = lambda request: None, []
    assert command("download", tmp_path).code == 0
    assert {request.bulk[0][1] for request in centre.asked("dataselect")} == {"B"}
    assert_whole(tmp_path, centre)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_download_resumes(centre, tmp_path, stop):
    study = study_of(tmp_path, centre, "station = 'A,B'\nconnections = 1")
    centre.delay = 0.5
    with start("download", tmp_path) as process:
        wait_until(lambda: len(centre.asked("dataselect")) == 2)
        process.send_signal(stop)
        assert process.wait(30) != 0
    centre.delay, centre.requests = 0, []
    study.download()
    assert len(centre.asked("dataselect")) in (2, 3)
    assert_whole(tmp_path, centre)


def test_a_data_centre_that_is_down_is_soon_left_in_peace(centre, tmp_path):
    centre.mischief = lambda request: 500 if request.bulk else None
    with pytest.raises(ls.StageError, match="keeps failing"):
        study_of(tmp_path, centre, "station = 'A'\ntries = 1", end="2011-12-31").download()
    assert len(centre.asked("dataselect")) < 12


@pytest.mark.parametrize("status", [204, 404])
def test_no_station_at_all_is_a_failure_with_a_cure(centre, tmp_path, status):
    centre.mischief = lambda request: status
    with pytest.raises(ls.StageError, match="no such channel; check network"):
        study_of(tmp_path, centre).download()


def test_a_login_comes_from_the_environment_and_is_written_nowhere(centre, tmp_path, monkeypatch):
    centre.login = "reader", "made-up-for-this-test"
    study_of(tmp_path, centre, "station = 'B'", end="2009-12-31")
    outcomes = [command("download", tmp_path)]
    monkeypatch.setenv("LITHOSCOPE_FDSN_USER", "reader")
    for password in ("made-up-and-wrong", centre.login[1]):
        monkeypatch.setenv("LITHOSCOPE_FDSN_PASSWORD", password)
        outcomes.append(command("download", tmp_path))
    assert [outcome.code for outcome in outcomes] == [1, 1, 0]
    assert "restricted; set LITHOSCOPE_FDSN_USER" in outcomes[0].error
    assert "refuses the login" in outcomes[1].error
    assert_whole(tmp_path, centre, ["YP.B..BHZ"])
    assert "made-up" not in repr(outcomes) + repr(files_in(tmp_path))
    assert not any(request.authorization for request in centre.asked("station"))


def test_edited_metadata_is_never_replaced(centre, tmp_path):
    study_of(tmp_path, centre, "station = 'B'").download()
    edited = (tmp_path / "stations.xml").read_text().replace("-179.0", "-179.25")
    (tmp_path / "stations.xml").write_text(edited)
    assert "left alone" in study_of(tmp_path, centre).download().notes.warnings[0]
    assert (tmp_path / "stations.xml").read_text() == edited


def test_a_code_that_would_leave_the_archive_is_left_out(centre, tmp_path):
    centre.inventory[0][2].code = "../../.."
    status = study_of(tmp_path / "study", centre, "network = 'YP'", end="2009-12-31").download()
    assert [omission.kind for omission in status.notes.omissions] == ["channel"]
    assert [path.name for path in tmp_path.iterdir()] == ["study"]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("", "every station on Earth"),
        ("network = 'YP'\nconnections = 6", "download.connections is 6"),
        ("network = 'YP'\npassword = 'made-up'", "must not be written down"),
        ("region = [120, 40, 130, 50]", "download.region is 130"),
    ],
)
def test_bad_settings_are_refused_before_any_request(centre, tmp_path, more, words):
    with pytest.raises(ls.InputError, match=words):
        study_of(tmp_path, centre, more).download()
    assert not centre.requests
