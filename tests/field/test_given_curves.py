"""Published curves of Northeast China, against the model that their authors made of them."""

import runpy

import numpy as np
import pytest
import xarray as xr
from support import open_example


@pytest.fixture(scope="module")
def sites(field_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("china")
    study = open_example("northeast-china", folder, field_data)
    script = runpy.run_path(str(folder / "make_inputs.py"))
    script["write_curves"](116, 132, 42, 48, step=1.5)
    script["write_relief"]()
    study.run(until="invert")
    return xr.load_dataset(study.results / "sites.nc")


def test_the_curves_are_fitted(sites, record_property):
    record_property(
        "sites, misfit, converged",
        (sites.site.size, float(sites.misfit.median()), float((sites.ess > 400).mean())),
    )
    assert sites.site.size > 45
    assert sites.misfit.median() < 1.5


@pytest.mark.parametrize("depth", [20, 80])
def test_vs_matches_the_authors(sites, field_data, depth, record_property):
    pairs = []
    for site in sites.sel(depth=depth).to_dataframe().itertuples():
        path = field_data / f"china-shen2016/vs_ne_china/{site.latitude:.2f}_{site.longitude:.2f}.txt"
        if path.exists():
            pairs.append((site.vs, np.interp(depth, *np.loadtxt(path).T[:2])))
    ours, theirs = np.array(pairs).T
    record_property("correlation, offset", (np.corrcoef(ours, theirs)[0, 1], np.mean(ours - theirs)))
    assert ours.size > 40
    assert np.corrcoef(ours, theirs)[0, 1] >= 0.75
    assert abs(np.mean(ours - theirs)) < 0.05
