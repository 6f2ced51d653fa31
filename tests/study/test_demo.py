"""Each preset from raw simulated records to its model."""

import pytest
import xarray as xr
from support import command

from lithoscope.study.settings.file import PRESETS


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS)
def test_the_demo_recovers_its_earth(preset, tmp_path):
    outcome = command("demo", tmp_path, "--preset", preset)
    assert outcome.code == 0
    assert "less the truth" in outcome.out
    assert "unforeseen" not in outcome.out
    model, truth = (xr.load_dataset(tmp_path / name) for name in ("results/model.nc", "truth.nc"))
    squared = (model - truth.interp(model.moho_depth.coords)) ** 2
    assert squared.vs.sel(depth=20).mean() < 0.1**2
    assert squared.moho_depth.mean() < (3 if preset == "default" else 5) ** 2
