"""One table, however it was saved."""

import csv
from datetime import UTC, datetime

import pandas as pd
import pytest

import lithoscope as ls
from lithoscope.core.notes import Notes
from lithoscope.formats.measurements import read_curves, read_paths
from lithoscope.formats.station_table import read_station_table
from lithoscope.formats.tables import Column, read_table, write_table
from lithoscope.formats.toml import read_toml

HEADER = ["site", "longitude", "latitude", "quantity", "period_s", "value", "sigma"]
ROWS = [
    ["NA", "125.5", "45.25", "rayleigh_phase", "8", "3.125", "0.01"],
    ["0012", "-126", "-44.5", "love_group", "12.5", "3.3", "0.02"],
    ["1E5", "127.75", "43", "hv", "20", "0.8", "0.05"],
]


def text(delimiter=",", header=HEADER, rows=ROWS, end="\n"):
    return "".join(delimiter.join(row) + end for row in [header, *rows])


SAVED = {
    **{encoding: text().encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{f"parted by {name!r}": text(name).encode() for name in ("\t", ";", " ", "    ", ", ", "|")},
    "CRLF": text(end="\r\n").encode(),
    "CR": text(end="\r").encode(),
    "decimal commas": text(";").replace(".", ",").encode(),
    "quoted decimal commas": text(rows=[[f'"{cell.replace(".", ",")}"' for cell in row] for row in ROWS]).encode(),
    "capitals": text().upper().encode(),
    "title": ("Curves: longitude, latitude, quantity, period, value, sigma\n\n" + text()).encode(),
    "title in GBK": ("东北地区频散曲线\n" + text()).encode("gbk"),
    "empty rows": text(rows=[ROWS[0], [""] * 7, [], *ROWS[1:], [""] * 7]).encode(),
    "another order": text(header=HEADER[::-1], rows=[row[::-1] for row in ROWS]).encode(),
    "other names": text(header=["Station", "Lon", "LAT", "Quantity", "Period (s)", "Value", "Error"]).encode(),
    "a row of units": text(rows=[["", "deg", "deg", "", "s", "km/s", "km/s"], *ROWS]).encode(),
    "a note of two lines": text(header=[*HEADER, "note"], rows=[[*row, '"a\nb"'] for row in ROWS]).encode(),
}


def read(tmp_path, content, reader=read_curves):
    (tmp_path / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return reader(tmp_path / "table.csv", Notes())


@pytest.mark.parametrize("way", SAVED)
def test_the_same_table_gives_the_same_result(tmp_path, way):
    table = read(tmp_path, SAVED[way])
    assert table.to_numpy().tolist() == [[r[0], float(r[1]), float(r[2]), r[3], *map(float, r[4:])] for r in ROWS]


@pytest.mark.parametrize(
    ("name", "encoding"), [("长白山", "gbk"), ("镕", "utf-16"), ("Orléans", "cp1252"), ("Größe", "cp1252")]
)
def test_names_survive_their_code_page(tmp_path, name, encoding):
    assert read(tmp_path, text().replace("NA", name).encode(encoding)).site[0] == name


def test_empty_cells_between_spaces_are_placed_or_refused(tmp_path):
    aligned = (
        "lon1  lat1  lon2  lat2  quantity        period  velocity  sigma  snr  rejected\n"
        "120   40    121   41    rayleigh_phase  10      3.1              25\n"
        "120   40    121   41    rayleigh_phase  20      3.4       0.02   3    SNR under 5\n"
    )
    paths = read(tmp_path, aligned, read_paths)
    assert paths.sigma_km_s.isna().tolist() == [True, False]
    assert (paths.snr.tolist(), paths.rejected.tolist()) == ([25, 3], ["", "SNR under 5"])
    with pytest.raises(ls.InputError, match=r"line 2: .* which is which"):
        read(tmp_path, "\n".join(" ".join(line.split()) for line in aligned.splitlines()), read_paths)


def test_an_empty_reason_as_r_writes_it_rejects_nothing(tmp_path):
    table = "lon1,lat1,lon2,lat2,quantity,period,velocity,distance,rejected\n120,40,121,41,love_phase,10,3.1,far,NA\n"
    assert read(tmp_path, table, read_paths).rejected.tolist() == [""]


def test_a_unit_in_the_header_is_converted_or_refused(tmp_path):
    table = "lon1,lat1,lon2,lat2,quantity,period,velocity (m/s),sigma [{}]\n120,40,121,41,love_phase,10,3100,20\n"
    paths = read(tmp_path, table.format("m/s"), read_paths)
    assert (paths.velocity_km_s[0], paths.sigma_km_s[0]) == pytest.approx((3.1, 0.02))
    with pytest.raises(ls.InputError, match="not in km/s"):
        read(tmp_path, table.format("%"), read_paths)


def times(tmp_path, content):
    return read(tmp_path, content, lambda path, _: read_table(path, [Column("time", time=True)])).time.tolist()


@pytest.mark.parametrize(
    "content",
    [
        *(
            f'time,x\n"{spelling}",1'
            for spelling in (
                *("2010-03-24T13:45:06.5Z", "2010/3/24 13:45:06,5", "24.03.2010 13:45:06.500", "20100324134506.5"),
                *("3/24/2010 1:45:06.5 PM", "24-Mar-2010 13:45:06.5", "Wednesday, March 24th, 2010 13:45:06.5 UTC"),
                *("2010-03-24T21:45:06.5+08:00", "2010,083,13:45:06.5", "2010年3月24日13时45分6.5秒"),
            )
        ),
        "date;time\n24/03/2010;13:45:06.5",
        "year month day hour minute second\n2010 3 24 13 45 6.5",
        "time x\n2010-03-24 13:45:06.5 1",
    ],
)
def test_spellings_of_a_time(tmp_path, content):
    assert times(tmp_path, content) == [datetime(2010, 3, 24, 13, 45, 6, 500000, UTC).timestamp()]


def test_an_ambiguous_date_is_named_unless_another_row_settles_it(tmp_path):
    with pytest.raises(ls.InputError, match="line 2: time is 03/04/2010; that may be day/month or month/day"):
        times(tmp_path, "time,x\n03/04/2010,1")
    assert times(tmp_path, "time,x\n03/04/2010,1\n25/04/2010,1")[0] == datetime(2010, 4, 3, tzinfo=UTC).timestamp()


def test_station_codes_stay_text_and_an_empty_row_is_named(tmp_path):
    (tmp_path / "stations.txt").write_text("net;sta;lat;lon\nNA;0012;45,5;125\n1E;1E5;44;124,25\nYP;NE11;;\n")
    notes = Notes()
    epochs = read_station_table(tmp_path / "stations.txt", notes)
    assert [(e.network, e.station, e.longitude) for e in epochs] == [("NA", "0012", 125), ("1E", "1E5", 124.25)]
    assert [omission.name for omission in notes.omissions] == ["stations.txt, line 4"]


@pytest.mark.parametrize("dtype", [str, object, "category"])
def test_names_are_never_written_as_formulas_and_come_back_as_they_were(tmp_path, dtype):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", "'=quoted", '="x"', "#12", 'a,"b"', "-12", "plain"]
    write_table(tmp_path / "out.csv", pd.DataFrame({"site": pd.Series(names, dtype=dtype), "value": 1.0}))
    cells = [row[0] for row in csv.reader((tmp_path / "out.csv").read_text().splitlines())]
    assert [cell for cell in cells if cell[0] in "=+-@"] == ["-12"]
    assert read_table(tmp_path / "out.csv", [Column("site", text=True), Column("value")]).site.tolist() == names


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_a_study_file_saved_on_windows(tmp_path, encoding):
    lines = ["# 研究", "[inputs]", r'paths = ["数据\new\table.csv", "C:\Users\me\"]', r'curves = "a\\b\u4e2d"']
    (tmp_path / "study.toml").write_bytes("\r\n".join(lines).encode(encoding))
    inputs = read_toml(tmp_path / "study.toml")["inputs"]
    assert inputs == {"paths": ["数据\\new\\table.csv", "C:\\Users\\me\\"], "curves": "a\\b中"}
