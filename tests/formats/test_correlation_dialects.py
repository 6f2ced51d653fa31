"""Correlations in each program's dialect: files made by hand from its description, and our own read back."""

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from obspy.io.sac import SACTrace
from support import command, write_study

from lithoscope.core.notes import Notes
from lithoscope.formats.correlation_writers import DIALECTS
from lithoscope.formats.correlations import assemble_stacks, correlation_dataset, read_stacks
from lithoscope.formats.netcdf import write_netcdf

PLACES = {"YP.A": (125.0, 44.0), "YP.B": (126.5, 45.25)}
COORDINATES = {"evlo": 125.0, "evla": 44.0, "stlo": 126.5, "stla": 45.25}


def pulses(lags):
    """A large arrival from A at B after 7 s, and a small one the other way after 9 s."""
    return (np.exp(-((lags - 7) ** 2)) + 0.5 * np.exp(-((lags + 9) ** 2))).astype(np.float32)


def write_seed2cor(folder):
    trace = SACTrace(data=pulses(np.arange(-50, 51)), b=-50, kevnm="YP.A", kstnm="YP.B", user0=30, **COORDINATES)
    trace.write(str(folder / "COR_YP.A_YP.B.SAC"))


def write_noisepy(folder):
    SACTrace(data=pulses(np.arange(-50, 51) - 1), b=-50, **COORDINATES).write(str(folder / "YP.A_YP.B_ZZ.SAC"))


def write_msnoise(folder, format="SAC"):
    (folder / "ZZ").mkdir()
    trace = obspy.Trace(pulses(np.arange(-50, 51)), {"starttime": obspy.UTCDateTime(-50)})
    trace.write(str(folder / f"ZZ/YP_A_YP_B.{format}"), format)


def write_cps(folder):
    trace = SACTrace(data=pulses(np.arange(-64, 64)), b=-64, o=0, kevnm="YP.A", kstnm="B", knetwk="YP", **COORDINATES)
    trace.write(str(folder / "ABHZBBHZ.cor"))
    trace.data, trace.b = pulses(np.arange(64)) + pulses(-np.arange(64)), 0
    trace.write(str(folder / "ABHZBBHZ.a.sym"))


def write_text(folder):
    rows = "".join(f"{t:.2f} {pulses(np.array(t)):e} {pulses(np.array(-t)):e}\r\n" for t in np.arange(51.0))
    (folder / "GFcn.YP.A-YP.B_10-50s_10Mon.dat").write_text("125.0 44.0 310\r\n126.5 45.25 120\r\n" + rows)


def read_folder(folder, noisepy=None):
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return assemble_stacks([stack for path in files for stack in read_stacks(path, PLACES, noisepy)], Notes())


@pytest.mark.parametrize(
    "write",
    [write_seed2cor, write_noisepy, write_msnoise, lambda f: write_msnoise(f, "MSEED"), write_cps, write_text],
)
def test_each_dialect_puts_the_arrivals_at_their_lags(tmp_path, write):
    write(tmp_path)
    stack = read_folder(tmp_path)["ZZ"].isel(pair=0)
    assert (stack.source, stack.receiver, stack.receiver_latitude) == ("YP.A", "YP.B", 45.25)
    np.testing.assert_allclose(stack.correlation.sel(lag=slice(-40, 40)), pulses(np.arange(-40, 41)), atol=1e-6)


def test_the_guess_that_a_file_is_noisepys_can_be_overruled(tmp_path):
    write_noisepy(tmp_path)
    assert read_folder(tmp_path, noisepy=False)["ZZ"].correlation.idxmax("lag") == 8


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stacks")
    pairs = pd.DataFrame(
        [
            ["YP.A", "YP.B", *PLACES["YP.A"], *PLACES["YP.B"], 30.0, False],
            ["YP.A", "NA.0012", *PLACES["YP.A"], -179.5, -12.125, 31.0, False],
        ],
        columns=[
            "source",
            "receiver",
            *(f"{e}_{x}" for e in ("source", "receiver") for x in ("longitude", "latitude")),
            "days",
            "one_sided",
        ],
    )
    for seed, component in enumerate(("ZZ", "ZR", "TT")):
        values = np.random.default_rng(seed).normal(size=(2, 201))
        write_netcdf(folder / f"given/{component}.nc", correlation_dataset(pairs, values, 1.0, component), "", {})
    write_study(folder, correlations="given").run(until="correlate", workers=1)
    return folder


@pytest.mark.parametrize("dialect", DIALECTS)
def test_an_export_starts_another_study_with_the_same_stacks(original, tmp_path, dialect):
    assert command("export", original, "correlations", "--format", dialect, "--to", tmp_path / "out").code == 0
    write_study(tmp_path, correlations="out").run(until="correlate", workers=1)
    for component in ("ZZ", "ZR", "TT"):
        ours, back = (xr.load_dataset(root / f"results/correlations/{component}.nc") for root in (original, tmp_path))
        # NoisePy's dialect has no room for the last lag.
        lags = slice(-100, 99) if dialect == "noisepy" else slice(None)
        xr.testing.assert_equal(*(x.drop_vars("days").sel(lag=lags) for x in (ours, back)))


def test_exports_have_the_headers_that_their_programs_expect(original, tmp_path):
    def header(dialect):
        command("export", original, "correlations", "--format", dialect, "--to", tmp_path / dialect)
        return SACTrace.read(str(max((tmp_path / dialect).rglob("*.SAC"))))

    aftan, cps, msnoise = header("aftan"), header("cps"), header("msnoise")
    assert (aftan.npts, aftan.delta, aftan.kevnm, aftan.user0) == (1 - 2 * aftan.b, 1, "YP.A", 30)
    assert (cps.npts, cps.b, cps.o) == (256, -128, 0)
    assert (msnoise.b, msnoise.reftime, msnoise.stla) == (0, obspy.UTCDateTime(-100), None)
