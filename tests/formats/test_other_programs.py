"""Other programs' paths and curves, as inputs and as exports."""

import itertools
import shutil

import numpy as np
import pandas as pd
import pytest
from support import WGS84, command, read_result, write_study

import lithoscope as ls

PLACES = {"YP.A": (178.0, 44.0), "NA.0012": (-177.5, 44.25), "C_1": (178.5, 47.5), "../D": (-177.0, 47.75)}
QUANTITIES = ["rayleigh_phase", "rayleigh_group", "love_phase", "love_group"]
ENDS = ["source_longitude", "source_latitude", "receiver_longitude", "receiver_latitude"]
MAPS = "[maps]\nspacing = 2\nmax_residual = 1000\n"


def mapped_paths(folder, paths, tables="", **inputs):
    study = write_study(folder, MAPS + tables, paths=paths, **inputs)
    study.run(until="maps", workers=1)
    return read_result(study, "paths.csv")


def in_order(paths):
    paths = paths.assign(**{name: paths[name] % 360 for name in ENDS[::2]})
    return paths.sort_values(["quantity", "period_s", *ENDS]).reset_index(drop=True)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("paths"), np.random.default_rng(0)
    rows = [
        [source, receiver, *PLACES[source], *PLACES[receiver], quantity, period, round(random.uniform(3.2, 3.25), 4)]
        for source, receiver in itertools.combinations(PLACES, 2)
        for quantity, period in zip(QUANTITIES * 2, [7.5, 7.5, 10, 10, 20, 16, 20, 12], strict=True)
    ]
    table = pd.DataFrame(rows, columns=["source", "receiver", *ENDS, "quantity", "period_s", "velocity_km_s"])
    table.to_csv(folder / "paths.csv", index=False)
    mapped_paths(folder, "paths.csv")
    return folder, table


@pytest.mark.parametrize("format", ["barmin", "dsurftomo", "surfatt", "aftan"])
def test_exported_paths_come_back(original, tmp_path, format):
    folder, table = original
    assert command("export", folder, "paths", "--format", format, "--to", tmp_path / "out").code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    back = in_order(mapped_paths(tmp_path, "out"))
    table = in_order(table[table.quantity.str.startswith("rayleigh")] if format == "surfatt" else table)
    compared = [*ENDS, "quantity", "period_s", "velocity_km_s", *(["source"] if format in ("surfatt", "aftan") else [])]
    pd.testing.assert_frame_equal(back[compared], table[compared], rtol=1e-7, check_dtype=False)


def test_dsurftomo_takes_its_periods_from_its_own_file_and_follows_a_change(tmp_path):
    (tmp_path / "data.dat").write_text(
        "# 25.0 121.0 2 2 0\n26.0 122.5 3.1\n24 123 3.2\n#25.0 121.0 1 1 1\n26 122.5 2.9\n"
    )
    study = write_study(tmp_path, MAPS, paths="data.dat")
    with pytest.raises(ls.InputError, match=r"formats\.periods, or put DSurfTomo\.in"):
        study.run(workers=1)
    listing = "ccc\n2  c: kmaxRc (followed by periods)\n5 {}\n0  c: kmaxRg\n0  c: kmaxLc\n1  c: kmaxLg\n7\n0  c: flag\n"
    for period in (10, 12):
        (tmp_path / "DSurfTomo.in").write_text(listing.format(period))
        paths = mapped_paths(tmp_path, "data.dat")[["quantity", "period_s", "receiver_longitude", "source_latitude"]]
        assert paths.to_numpy().tolist() == [
            ["rayleigh_phase", period, 122.5, 25],
            ["rayleigh_phase", period, 123, 25],
            ["love_group", 7, 122.5, 25],
        ]


def test_surfatt_is_read_by_its_travel_times(tmp_path):
    (tmp_path / "picks.csv").write_text(
        "tt,staname,stla,stlo,evtname,evla,evlo,period,vel\n50,B,21,-155,A,20,-156,8,9\n"
    )
    with pytest.raises(ls.InputError, match=r"set formats\.quantity"):
        mapped_paths(tmp_path, "picks.csv")
    path = mapped_paths(tmp_path, "picks.csv", "[formats]\nquantity = 'rayleigh_group'").iloc[0]
    assert (path.source, path.quantity) == ("A", "rayleigh_group")
    assert path.velocity_km_s == pytest.approx(WGS84.inv(-156, 20, -155, 21)[2] / 50_000)


def test_a_barmin_table_with_no_period_in_its_name_asks_for_one(tmp_path):
    (tmp_path / "data_1.txt").write_text("1 32.9 243.6 34.9 243.0 3.115 1\n2 32.9 243.6 33.0 241.5 3.12 0\n")
    with pytest.raises(ls.InputError, match=r"period is in doubt.*formats\.periods"):
        mapped_paths(tmp_path, "data_1.txt", "[formats]\nquantity = 'love_phase'")
    paths = mapped_paths(tmp_path, "data_1.txt", "[formats]\nquantity = 'love_phase'\nperiods = [6]")
    assert paths[["period_s", "rejected"]].to_numpy().tolist() == [[6, ""], [6, "its weight is zero"]]


def test_curves_come_back_from_surf96(tmp_path):
    rows = [
        [site, *place, quantity, period, 3 + period / 100, 0.0125]
        for site, place in PLACES.items()
        for quantity, period in zip([*QUANTITIES, "hv"], [8, 10, 12.5, 20, 30], strict=True)
    ]
    table = pd.DataFrame(rows, columns=["site", "longitude", "latitude", "quantity", "period_s", "value", "sigma"])
    table.to_csv(tmp_path / "curves.csv", index=False)
    write_study(tmp_path, curves="curves.csv").run(until="curves", workers=1)
    assert command("export", tmp_path, "curves", "--format", "surf96", "--to", tmp_path / "second/out").code == 0
    assert (tmp_path / "second/out/YP.A.dsp").read_text().split()[:8] == [
        "SURF96",
        "R",
        "C",
        "X",
        "0",
        "8",
        "3.08",
        "0.0125",
    ]
    second = write_study(tmp_path / "second", curves="out")
    second.run(until="curves", workers=1)
    ours, back = (
        x[x.quantity != "hv"][table.columns].sort_values(["site", "period_s"], ignore_index=True)
        for x in (table, read_result(second, "curves.csv"))
    )
    pd.testing.assert_frame_equal(ours, back)


def test_surf96_of_seoul(field_data, tmp_path):
    given = field_data / "joint-snu/nnall.dsp"
    with pytest.raises(ls.InputError, match=r"no coordinates; set formats\.place"):
        write_study(tmp_path, curves=given).run(until="curves", workers=1)
    study = write_study(tmp_path, "[formats]\nplace = [126.9566, 37.4509]", curves=given)
    study.run(until="curves", workers=1)
    counts = read_result(study, "curves.csv").quantity.value_counts()
    assert counts.to_dict() == {"rayleigh_phase": 371, "rayleigh_group": 65}


def test_aftans_own_curves_give_its_published_values(field_data, tmp_path):
    shutil.copytree(field_data / "aftan-reference", tmp_path / "aftan", copy_function=shutil.copyfile)
    paths = mapped_paths(tmp_path, "aftan", "[formats]\nperiods = [8, 10, 12, 15, 20]")
    # From the data set's README.
    known = [2.564, 2.656, 2.748, 2.813, 2.867, 2.946, 3.052, 3.139, 3.246, 3.418]
    np.testing.assert_allclose(in_order(paths).velocity_km_s, known, atol=6e-4)
    assert (paths.source[0], round(paths.distance_km[0], 1)) == ("TA.M14A", 223.9)


@pytest.mark.parametrize(
    ("name", "tables", "count", "periods"),
    [
        ("tomo-wus-6s-barmin/QC_6_R_ph.lst", "", 10_994, [6]),
        ("ccf-9comp-alaska-wus/alaska_phase_picks/raytomo_in_10_ZZ_ph.lst", "", None, [10]),
        ("tomo-yunnan/China_YN_Rayleigh_RS_5-40s.dat", f"periods = {list(range(5, 41))}", 20_877, list(range(5, 41))),
    ],
)
def test_published_path_tables(field_data, tmp_path, name, tables, count, periods):
    paths = mapped_paths(tmp_path, field_data / name, f"periods = {periods[:1]}\n[formats]\n{tables}")
    assert len(paths) == (count or len((field_data / name).read_text().splitlines()))
    assert (set(paths.quantity), sorted(set(paths.period_s))) == ({"rayleigh_phase"}, periods)
    assert paths.velocity_km_s.between(2, 4.2).all()
