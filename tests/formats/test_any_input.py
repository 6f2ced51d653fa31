"""Whatever a file holds, a reader gives a result or a clear error. What is too large is refused at once."""

import json
import subprocess
import sys
import warnings

import netCDF4
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from obspy.io.sac import SACTrace

import lithoscope as ls
from lithoscope.core.notes import Notes
from lithoscope.formats import aftan, path_tables, surf96
from lithoscope.formats.correlations import assemble_stacks, read_stacks
from lithoscope.formats.events import read_events
from lithoscope.formats.measurements import complete_curves, complete_paths, read_curves, read_paths
from lithoscope.formats.metadata import read_metadata
from lithoscope.formats.model96 import read_model96
from lithoscope.formats.receiver_table import read_receiver_table
from lithoscope.formats.sds import split_records
from lithoscope.study.settings.file import read_settings

SEEDED = settings(
    max_examples=40, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
PLACES = {"A": (120.0, 40.0), "B": (123.0, 42.0)}
MODEL96 = "MODEL.01\nx\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n8\n9\n10\n11\nH VP\n"


def paths_by(read):
    return lambda path, notes: complete_paths(path, read(path, notes), notes)


# A sound file of each kind, by name, and its reader.
SAMPLES = {
    "paths.csv": (
        "source,receiver,lon1,lat1,lon2,lat2,quantity,period,velocity,sigma,rejected\n"
        "A,B,120.5,40,123,42,love_phase,10,3.4,0.01,\nA,C,120.5,40,124,41,rayleigh_group,20,2.9,,too weak\n",
        read_paths,
    ),
    "curves.txt": (
        "site  lon    lat  quantity  period  value  sigma\nA     120.5  40   zh        10      1.2    0.1\n",
        read_curves,
    ),
    "stations.csv": ("net;sta;lon;lat\nYP;NE11;124,05;42,86\nYP;NE12;125,2;42,4\n", read_metadata),
    "stations.lst": ("NE11 YP 42.86 124.05 151.0\nNE12 YP 42.45 125.21 448.0\n", read_metadata),
    "events.csv": ("time,lon,lat,depth,mag\n2010-02-27T06:34:11.5,-72.9,-36.1,22.9,8.8\n", read_events),
    "rf.csv": (
        "lon,lat,time,value,slowness,gaussian\n120,40,0,0.4,0.06,2.5\n120,40,0.1,0.3,0.06,2.5\n",
        read_receiver_table,
    ),
    "YP.A..BHZ.PZ": (
        "* STATION : A\n* START : 2010-01-01T00:00:00\n* END : 2011.001\n* LATITUDE : 40\n* DIP : 0\n"
        "ZEROS 3\nPOLES 2\n-0.037 0.037\n-0.037 -0.037\nCONSTANT 6.0e8\n",
        read_metadata,
    ),
    "model.mod": (
        MODEL96 + "30 6.2 3.6 2.8 0 0 0 0 1 1\n0 8.0 4.5 3.3 0 0 0 0 1 1\n",
        lambda path, _: read_model96(path),
    ),
    "A.dsp": (
        "SURF96 R C X 0 22.44 3.7014 0.12 8.5\nSURF96 L U X 0 24 3.1 0.03\n",
        lambda path, notes: complete_curves(
            path, surf96.read_surf96(path, notes).assign(site="A", longitude=1.0, latitude=2.0), notes
        ),
    ),
    "QC_6_R_ph.lst": (
        "1 32.9 243.6 34.9 243.0 3.115 1 A B\n2 32.9 243.6 33.0 241.5 3.12 1 A C\n",
        paths_by(lambda path, notes: path_tables.read_barmin(path, None, (), notes)),
    ),
    "surfdata.dat": (
        "# 25.0 121.0 2 2 0\n26.0 122.5 3.1\n# 25.0 121.0 1 1 1\n26 122.5 2.9\n",
        paths_by(lambda path, _: path_tables.read_dsurftomo(path, (5, 10))),
    ),
    "src_rec_ph.csv": (
        "tt,staname,stla,stlo,evtname,evla,evlo,period,weight\n50,B,21,-155,A,20,-156,8,1\n",
        paths_by(lambda path, notes: path_tables.read_surfatt(path, None, notes)),
    ),
    "COR_A_B.SAC_2_DISP.1": (
        "0 6.3 7.8 2.55 2.93 96.2 40.6\n1 8.4 8.9 2.56 2.99 96.8 42.3\n2 9.6 10.4 2.66 3.04 97.3 51.3\n",
        paths_by(lambda path, _: aftan.read_aftan(path, PLACES, (), None, 3)),
    ),
    "COR_A_B.dat": (
        "120 40 0\n123 42 0\n0 1 1\n0.5 0.3 -0.2\n1.0 0.1 0.4\n",
        lambda path, notes: assemble_stacks(read_stacks(path, {}), notes),
    ),
    "study.toml": (
        'preset = "default"\n[inputs]\npaths = ["a.csv", \'b\']\n[maps]\nspacing = 0.5\nperiods = [8, 10]\n'
        '[download]\nprovider = "none"\nnetwork = "YP"\nstart = 2010-01-01\nend = "3 Feb 2010"\n',
        lambda path, _: read_settings(path),
    ),
}
PIECES = st.one_of(
    st.sampled_from(
        [*"\n\r\t ,;|\"'#*-.:=[]{}\\0\x00²٣", "", "nan", "inf", "1e999", "1e-320", "-1", "9" * 30, "true", "\n\n"]
    ).map(str.encode),
    st.binary(max_size=4),
)
# Each puts a piece in place of some bytes, at a share of the file's length.
EDITS = st.lists(
    st.tuples(st.integers(0, 1000), st.sampled_from([0, 0, 1, 1, 2, 4, 8, 30, 1000]), PIECES), min_size=1, max_size=3
)


def edited(content, edits):
    for share, length, piece in edits:
        place = share * 7919 % len(content) if content else 0
        content = content[:place] + piece + content[place + length :]
    return content


def read_or_refuse(read, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            read(path, Notes())
        except ls.InputError as error:
            assert path.name in str(error)
            assert len(str(error)) < 600


@pytest.mark.parametrize("name", SAMPLES)
def test_edited_text_gives_a_result_or_names_the_file(tmp_path, name):
    text, read = SAMPLES[name]
    (tmp_path / name).write_text(text)
    assert read(tmp_path / name, Notes()) is not None

    @SEEDED
    @given(EDITS)
    def check(edits):
        (tmp_path / name).write_bytes(edited(text.encode(), edits))
        read_or_refuse(read, tmp_path / name)

    check()


@SEEDED
@given(
    st.dictionaries(st.sampled_from(["b", "delta", "evla", "stlo", "user0", "user1"]), st.floats(width=32), max_size=2),
    st.sampled_from([21, 21, 21, 0, 1, -5, 2**31 - 1]),
)
def test_any_sac_header_gives_a_correlation_or_names_the_file(tmp_path, headers, samples):
    path = tmp_path / "COR_A_B.SAC"
    SACTrace(data=np.ones(21, np.float32), b=-10, evla=40, evlo=120, stla=42, stlo=123, kuser1="maxlag").write(
        str(path)
    )
    content = bytearray(path.read_bytes())
    for name, value in headers.items():
        word = {"delta": 0, "b": 5, "stlo": 32, "evla": 35, "user0": 40, "user1": 41}[name]
        content[4 * word : 4 * word + 4] = np.float32(value).tobytes()
    content[316:320] = np.int32(samples).tobytes()
    path.write_bytes(content)
    read_or_refuse(lambda path, notes: assemble_stacks(read_stacks(path, {}), notes), path)


@SEEDED
@given(EDITS)
def test_any_reply_is_split_whole_or_refused(edits):
    header = b"000001D A      LHZYP\x07\xda\x00\x01" + bytes(22) + b"\x00\x30\x03\xe8\x00\x00\x0b\x01\x07\x00"
    assert len(split_records(2 * header.ljust(128, b"\x00"))["YP.A..LHZ"]) == 2
    content = edited(2 * header.ljust(128, b"\x00"), edits)
    try:
        assert sum(len(record) for records in split_records(content).values() for record in records) == len(content)
    except ValueError as error:
        assert "the reply" in str(error)


@pytest.mark.parametrize(("root", "read"), [("FDSNStationXML", read_metadata), ("quakeml", read_events)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_not_expanded(tmp_path, root, read, encoding):
    (tmp_path / "private.txt").write_text("private")
    entity = f'<!ENTITY a SYSTEM "{(tmp_path / "private.txt").as_uri()}"><!ENTITY b "&a;&a;">'
    (tmp_path / "given.xml").write_text(f"<!DOCTYPE {root} [{entity}]><{root}>&b;</{root}>", encoding)
    with pytest.raises(ls.InputError, match="entities, which are not expanded"):
        read(tmp_path / "given.xml", Notes())


UNDER_A_CAP = """
import json, resource, sys, psutil
import lithoscope as ls
from lithoscope.formats.netcdf import read_netcdf
ls.Study
cap = psutil.Process().memory_info().vms + 2**30
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        ls.Study.open(path).run(until="maps", workers=1)
        print(json.dumps("accepted"))
    except ls.InputError as error:
        print(json.dumps(str(error)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to a cap on memory")
def test_what_is_over_a_limit_is_refused_under_a_cap_of_one_gigabyte(tmp_path):
    header, row = SAMPLES["paths.csv"][0].splitlines()[:2]
    with (tmp_path / "huge.csv").open("wb") as file:
        file.write(f"{header}\n".encode() + f"{row}\n".encode() * 2000)
        file.truncate(2**32 + 1)
    (tmp_path / "long.csv").write_text(header + "\n" * 40_000_001)
    (tmp_path / "line.csv").write_text(header + "\n" + "1," * 1_000_000)
    (tmp_path / "wide.csv").write_text(header + ",x" * 2000 + "\n" + row)
    (tmp_path / "paths.csv").write_text(f"{header}\n{row}")
    (tmp_path / "deep" / "/".join("d" * 70)).mkdir(parents=True)
    with netCDF4.Dataset(tmp_path / "packed.nc", "w") as file:
        file.createDimension("lag", 100_000)
        file.createVariable("correlation", "f8", ("lag", "lag"), zlib=True)
    studies = {
        "paths = 'huge.csv'": "4,294,967,297 bytes, and the limit is",
        "paths = 'long.csv'": "40,000,001 lines, and the limit is",
        "paths = 'line.csv'": "characters in one line, and the limit is",
        "paths = 'wide.csv'": "2,011 columns, and the limit is",
        "paths = 'deep'": "levels of folders, and the limit is",
        "correlations = 'packed.nc'": "80,000,000,000 bytes of values, and the limit is",
        "paths = 'paths.csv'\n[maps]\nspacing = 1e-5": "nodes, and the limit is",
        f"paths = 'paths.csv'\n[maps]\nperiods = {list(range(1, 2000))}": "at most 1000",
        "paths = " + "[" * 100_000: "100,000 levels of nesting, and the limit is",
        "a" + ".a" * 100_000 + " = 1": "100,000 levels of nesting, and the limit is",
        "#" * 5_000_000: "bytes, and the limit is",
    }
    files = [tmp_path / f"{number}.toml" for number in range(len(studies))]
    for file, text in zip(files, studies, strict=True):
        file.write_text(f"[inputs]\n{text}")
    outcome = subprocess.run([sys.executable, "-c", UNDER_A_CAP, *files], capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stderr
    for line, words in zip(outcome.stdout.splitlines(), studies.values(), strict=True):
        assert words in json.loads(line)
