"""Small arrays and models for the tests of adjoint tomography."""

from dataclasses import replace

import numpy as np
import xarray as xr
from disba import PhaseDispersion
from support import write_analytic_correlations, write_study

from lithoscope.adjoint.batches import run_job
from lithoscope.adjoint.earth import waves_under
from lithoscope.adjoint.layout import lay_out
from lithoscope.adjoint.options import Network, Options
from lithoscope.adjoint.problem import Problem
from lithoscope.layered.column import column_of_layers
from lithoscope.study.settings.adjoint import Adjoint

# Thickness, Vp, Vs and density.
CRUST = np.array([[17.0, 6.0, 3.46, 2.72], [19.0, 6.6, 3.8, 2.9], [0.0, 8.05, 4.48, 3.35]])
FLAT_AND_ELASTIC = "[invert]\nspherical = false\nattenuation = false\n"


def square_array(side, spacing, centre=(125.0, 45.0)):
    """Stations about ``spacing`` km apart, a little off their places."""
    steps = np.arange(side) - (side - 1) / 2
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    offsets = spacing * (offsets + np.random.default_rng(1).uniform(-0.08, 0.08, offsets.shape))
    places = centre + offsets / 111.2 / [np.cos(np.radians(centre[1])), 1]
    return {f"S{number:02}": tuple(place.round(3)) for number, place in enumerate(places)}


def true_velocity(periods):
    return PhaseDispersion(*CRUST.T, dc=0.001)(periods).velocity


def layered_volume(factor=1.0, longitude=(120, 130), latitude=(41, 49)):
    """The crust as a netCDF model, with its velocities scaled."""
    depth = np.array([0, 16.99, 17.01, 35.99, 36.01, 200])
    axes = {"depth": depth, "latitude": np.linspace(*latitude, 9), "longitude": np.linspace(*longitude, 11)}
    values = np.repeat(CRUST[:, 1:] * [factor, factor, 1], 2, axis=0).T[..., None, None] * np.ones((9, 11))
    return xr.Dataset(
        {name: (tuple(axes), field) for name, field in zip(("vp", "vs", "density"), values, strict=True)}, axes
    )


def analytic_study(folder, places, start, tables, velocity=true_velocity, **inputs):
    write_analytic_correlations(folder / "stacks", places, velocity)
    start.to_netcdf(folder / "start.nc")
    return write_study(folder, tables, correlations="stacks", start_model="start.nc", **inputs)


def make_options(**settings):
    return replace(Options(**dict(Adjoint()), spherical=False, attenuation=False), **settings)


def make_problem(places, column_at=None, relief=None, pairs=None, **settings):
    """The misfit of all pairs of these stations, simulated in this process."""
    column = column_of_layers(*CRUST.T[[0, 2, 1, 3]])
    network, options = Network.of_all_pairs(*np.array(list(places.values())).T), make_options(**settings)
    network = network if pairs is None else replace(network, pairs=pairs)
    waves = waves_under([column], options)
    layout = lay_out(network, waves, options)
    return Problem(
        network, column_at or (lambda *_: column), waves, layout, relief, options, lambda _, jobs: map(run_job, jobs)
    )
