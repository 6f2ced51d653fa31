"""Seismograms against those of wavenumber integration."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from adjoint_cases import make_problem
from pyproj import Proj
from wavefields import BANDS, LAYERS, RECEIVERS, SOURCE, reference_errors, simulate_reference

from lithoscope.adjoint.greens import on_times, shaped_like
from lithoscope.adjoint.misfit import band_pass, delay_of
from lithoscope.layered.column import column_of_layers


def layers_as_volume():
    """With no interfaces for the mesh to follow."""
    axes = {"depth": [0, 19.999, 20.001, 39.999, 40.001], "north": [0, 240], "east": [0, 400]}
    fields = {name: np.repeat(getattr(LAYERS, name), 2)[:-1, None, None] for name in ("vs", "vp", "density")}
    return xr.Dataset({name: (tuple(axes), field * np.ones((2, 2))) for name, field in fields.items()}, axes)


@pytest.mark.parametrize(
    ("model", "element_size", "bands"),
    [
        pytest.param(layers_as_volume(), 25, BANDS[2:], id="homogenised in 25 km"),
        pytest.param(LAYERS, 10, BANDS, id="10 km", marks=pytest.mark.slow),
        pytest.param(LAYERS, 12, BANDS, id="followed by 12 km", marks=pytest.mark.slow),
        pytest.param(layers_as_volume(), 12, BANDS, id="homogenised in 12 km", marks=pytest.mark.slow),
    ],
)
def test_delays_and_amplitudes(model, element_size, bands, field_data, record_property):
    motion = simulate_reference(model, element_size)
    worst = np.array([np.abs(reference_errors(motion, field_data, band)).max(axis=(0, 1)) for band in bands])
    record_property("largest delay in s and error of amplitude, by band", worst.round(4).tolist())
    assert (worst < [0.1, 0.03]).all()


def test_the_mesh_that_an_inversion_chooses(field_data, record_property):
    """It has larger elements and thinner padding, and the stations stand close to its sides."""
    projection = Proj(proj="aeqd", lon_0=125, lat_0=45, ellps="WGS84", units="km")
    places = [projection(east - 203, north - 127, inverse=True) for east, north in [SOURCE[:2], *RECEIVERS]]
    column = column_of_layers(LAYERS.thickness, LAYERS.vs, LAYERS.vp, LAYERS.density)
    pairs = np.array([(0, receiver) for receiver in range(2, 8)])
    problem = make_problem(dict(enumerate(places)), lambda *_: column, pairs=pairs, bands=[(15, 30), (20, 40)])
    traces = problem.simulate("", problem.with_density(problem.unchanged), [None], False).traces[0]

    ((setting, batch),) = problem.batches
    table = pd.read_csv(field_data / "wavefield-reference" / "layered.csv")
    times, delays = setting.times(batch), []
    for trace, receiver in zip(traces, batch.stations[:, 1], strict=True):
        theirs = on_times(table[f"R{receiver}_Z"].to_numpy(), 0.25, times + 12, np.array([7.0]), np.zeros(1))
        both = np.array([trace, shaped_like(trace, theirs * setting.closing(batch))])
        both *= np.clip((133 - times) / 10, 0, 1)
        delays.append([delay_of(*band_pass(both, 2.5, band), 2.5, 5) for band in setting.bands])
    record_property("delays in s at 15-30 and 20-40 s", np.round(delays, 3).T.tolist())
    assert np.abs(delays).max() < 0.1
