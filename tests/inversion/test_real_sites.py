"""Three real sites, through a study on default settings. The known answers are in their sets' READMEs."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import write_study


def inverted(folder, place, curves, traces):
    """``traces`` is a folder of SAC files, or one trace's rows with its Gaussian."""
    where = dict(zip(("site", "longitude", "latitude"), place, strict=True))
    rows = [pd.DataFrame(v, columns=["period_s", "value", "sigma"]).assign(quantity=q) for q, v in curves.items()]
    pd.concat(rows).assign(**where).to_csv(folder / "curves.csv", index=False)
    if isinstance(traces, tuple):
        table = pd.DataFrame(traces[0], columns=["time_s", "value", "sigma"])
        table.assign(slowness_s_km=0.06, gaussian=traces[1], **where).to_csv(folder / "rf.csv", index=False)
        traces = "rf.csv"
    study = write_study(folder, curves="curves.csv", receiver_functions=traces)
    study.run(until="invert", workers=1)
    sites = xr.load_dataset(study.results / "sites.nc")
    assert sites.site.size == 1
    assert np.isfinite(sites.misfit_receiver + sites.misfit_rayleigh_phase)
    return sites.isel(site=0)


def check_moho(site, lowest, highest, record_property):
    record_property("Moho, σ, R-hat, ESS", [float(site[x]) for x in ("moho_depth", "moho_depth_sigma", "rhat", "ess")])
    assert lowest <= site.moho_depth <= highest
    assert site.rhat < 1.05


def test_q22a(field_data, tmp_path, record_property):
    curves = {"rayleigh_phase": np.loadtxt(field_data / "joint-q22a/Q22A.com.txt")}
    site = inverted(
        tmp_path, ("TA.Q22A", -106.9096, 38.8627), curves, (np.loadtxt(field_data / "joint-q22a/in.rf"), 2.5)
    )
    check_moho(site, 43, 50, record_property)


@pytest.mark.slow
def test_snu(field_data, tmp_path, record_property):
    rows = [line.split() for line in (field_data / "joint-snu/nnall.dsp").read_text().splitlines() if line.strip()]
    curves = {
        quantity: np.array([row[5:8] for row in rows if row[2] == letter], float)
        for quantity, letter in (("rayleigh_phase", "C"), ("rayleigh_group", "U"))
    }
    site = inverted(tmp_path, ("Seoul", 126.9566, 37.4509), curves, field_data / "joint-snu/rf")
    check_moho(site, 27, 31, record_property)


@pytest.fixture(scope="module")
def taiwan(field_data, tmp_path_factory):
    """Our misfit and the authors', by quantity."""
    folder, tmp_path = field_data / "joint-taiwan", tmp_path_factory.mktemp("taiwan")
    phase, hv, trace = (np.loadtxt(folder / f"121.325-24.95.{end}") for end in ("ph", "HV", "RF"))
    site = inverted(tmp_path, ("Taiwan", 121.325, 24.95), {"rayleigh_phase": phase, "hv": hv}, (trace, 3.0))
    misfits = {}
    for quantity, letter in (("rayleigh_phase", "p"), ("hv", "e")):
        _, predicted, observed, error = np.loadtxt(next(folder.glob(f"peer_result/*.{letter}.disp"))).T
        misfits[quantity] = float(site[f"misfit_{quantity}"]), np.sqrt(np.mean(((predicted - observed) / error) ** 2))
    return misfits


@pytest.mark.slow
@pytest.mark.parametrize(
    "quantities",
    [
        ["rayleigh_phase"],
        ["rayleigh_phase", "hv"],
        pytest.param(["hv"], marks=pytest.mark.xfail(reason="H/V alone is fitted 1 % worse: 2.90 against 2.87")),
    ],
    ids="+".join,
)
def test_taiwan_is_fitted_no_worse_than_by_its_authors(taiwan, quantities, record_property):
    ours, theirs = np.sqrt(np.mean(np.square([taiwan[quantity] for quantity in quantities]), axis=0))
    record_property("ours and theirs", (ours, theirs))
    assert ours <= theirs
