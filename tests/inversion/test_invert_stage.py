"""The stage: which sites it takes, what it writes, and how one bad site leaves the others alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from crusts import noisy_data, random_crust
from support import command, write_study

import lithoscope as ls
from lithoscope.core.notes import Notes
from lithoscope.study.settings.invert import Invert
from lithoscope.study.sites import choose_sites

CRUST = random_crust(4)
CURVES, TRACE = noisy_data(CRUST, 4)
PHASE = ["rayleigh_phase"]


def curve_rows(site, longitude, latitude, quantities):
    place = {"site": site, "longitude": longitude, "latitude": latitude}
    columns = ("period_s", "value", "sigma")
    return pd.concat(
        pd.DataFrame(place | {"quantity": q} | dict(zip(columns, CURVES[q], strict=True))) for q in quantities
    )


def trace_rows(site, longitude, latitude):
    columns = ("time_s", "value", "sigma", "slowness_s_km", "gaussian")
    return pd.DataFrame(
        {"site": site, "longitude": longitude, "latitude": latitude} | dict(zip(columns, TRACE, strict=True))
    )


def test_stations_with_data_stand_for_their_nodes():
    nodes = [curve_rows(f"{east}E_44N", east, 44, PHASE) for east in (120, 120.5, 121, 121.5)]
    stations = [curve_rows("XX.HV", 120.05, 44, [*PHASE, "hv"]), curve_rows("XX.PLAIN", 121.4, 44, PHASE)]
    stations.append(curve_rows("ALIAS", 123, 44, [*PHASE, "hv"]))
    traces = pd.concat(
        [trace_rows("XX.RF", 121.1, 44.05), trace_rows("XX.SAME", 123, 44), trace_rows("XX.FAR", 130, 44)]
    )

    def chosen(**settings):
        sites = choose_sites(pd.concat(nodes + stations), traces, Invert(**settings), True, notes)
        return {site.name: len(site.curves) + len(site.traces) for site in sites}

    notes = Notes()
    assert chosen() == {"120.5E_44N": 1, "121.5E_44N": 1, "XX.HV": 2, "XX.RF": 2, "XX.SAME": 3, "XX.FAR": 1}
    assert [omission.name for omission in notes.omissions] == ["120E_44N", "121E_44N"]
    assert "XX.FAR has no dispersion" in notes.warnings[0]
    assert len(chosen(invert_at="nodes")) == 4
    assert chosen(invert_at="stations", quantities=PHASE) == {"XX.HV": 1, "XX.PLAIN": 1, "ALIAS": 1}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("joint")
    absurd = curve_rows("XX.ABSURD", 121, 45, PHASE).assign(value=6.5)
    rows = [curve_rows("XX.ALL", 120, 44, CURVES), curve_rows("NA", 121, 44, PHASE), absurd]
    pd.concat([*rows, curve_rows("XX.EMPTY", 120, 45, PHASE)]).to_csv(folder / "curves.csv", index=False)
    trace_rows("XX.ALL", 120, 44).to_csv(folder / "rf.csv", index=False)
    start = ls.LayeredModel([2, 33, 0], [4, 6.3, 8], [2, 3.6, 4.45], [2.4, 2.8, 3.35])
    ls.write_model96(start, folder / "start.mod")
    tables = "[invert.sites.NA]\nmoho_range = 0\n[invert.sites.'XX.EMPTY']\nmoho_depth = [50, 60]\nmoho_range = 5"
    study = write_study(folder, tables, curves="curves.csv", receiver_functions="rf.csv", start_model="start.mod")
    return study, command("run", folder, "--workers", 1)


def test_bad_sites_are_named_and_the_others_go_on(finished):
    study, outcome = finished
    assert outcome.code == 0
    assert "XX.ABSURD: left out: no model fits" in outcome.out
    assert "XX.EMPTY: left out: the prior is empty" in outcome.out
    sites = xr.load_dataset(study.results / "sites.nc")
    assert list(sites.site) == ["XX.ALL", "NA"]
    assert sites.moho_depth.values == pytest.approx([CRUST.moho, 35], abs=0.7)
    assert sites.moho_depth_sigma[1] == 0
    assert np.isfinite(sites.misfit_receiver.values).tolist() == [True, False]
    page = (study.results / "report.html").read_text()
    assert all(words in page for words in ("XX.ALL", "Receiver function", "Posterior", "R-hat"))


def test_the_samples_are_in_arviz_s_layout(finished):
    study, _ = finished
    site = xr.load_dataset(study.results / "sites.nc").sel(site="XX.ALL")
    with xr.open_datatree(study.results / "samples" / "XX.ALL.nc") as samples:
        assert samples.posterior.moho_depth.shape == (8, 100)
        assert abs(samples.posterior.vs.mean(("chain", "draw")) - site.vs).max() < 0.05
        assert samples.prior.moho_depth.std() > 10 * samples.posterior.moho_depth.std()


@pytest.mark.parametrize("preset", ["zheng2011", "guo2015", "li2016", "kang2016"])
def test_the_papers_ensembles(preset):
    values = Invert(**Invert.presets[preset] | {"method": "bayesian", "steps": 24_000, "kept_samples": 50_000})
    curves = {name: curve for name, curve in CURVES.items() if name in (values.quantities or PHASE)}
    result = ls.invert_site(curves, start=CRUST.model, settings=values.for_site().model_dump())
    parameters = result.samples.posterior.parameters.isel(chain=0).to_pandas()
    assert len(parameters) == {"li2016": 2000, "guo2015": 3000}.get(preset, len(parameters)) > 30
    assert abs(parameters.moho_depth - CRUST.moho).max() < (values.moho_range or 60)
    assert result.profile.misfit < 1.3
    assert abs(result.profile.vs_mid_crust - CRUST.vs((CRUST.moho + CRUST.sediment) / 2)) < 0.12


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("[invert.sites.XX.STA]\nmoho_depth = 30", "needs quotes"),
        ("[invert.sites.A]\nmoho = 30", "at site A, moho is not a setting"),
        ("[invert]\nmoho_depth = [50, 30]", "invert.moho_depth is .* lower value first"),
    ],
)
def test_wrong_settings_name_their_site(tmp_path, tables, message):
    with pytest.raises(ls.InputError, match=message):
        write_study(tmp_path, tables, curves="curves.csv")
