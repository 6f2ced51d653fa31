"""What any right solver must do: conserve energy, be reciprocal, stay bounded, and refuse bad input."""

import numpy as np
import pytest
import xarray as xr
from wavefields import LAYERS

import lithoscope as ls
from lithoscope.adjoint.clock import Clock
from lithoscope.adjoint.simulation import discretise
from lithoscope.adjoint.solver import DOWN, Solver, UnstableError, impedance_of, stable_step
from lithoscope.adjoint.tiling import Tiling

EXTENT = (120, 80, 40)
AXES = {"depth": np.linspace(0, 60, 31), "north": np.linspace(0, 80, 17), "east": np.linspace(0, 120, 25)}
DEPTH, NORTH, EAST = xr.broadcast(*(xr.DataArray(values, {name: values}) for name, values in AXES.items()))
HILLS = (3 * np.sin(EAST / 17) * np.cos(NORTH / 13)).isel(depth=0, drop=True)
ROCK = ls.LayeredModel([0], [6.0], [3.5], [2.7])


def rough_model():
    """A slow basin and a dipping Moho."""
    basin = 4 * np.exp(-((EAST - 40) ** 2 + (NORTH - 30) ** 2) / 900) > DEPTH
    vs = xr.where(basin, 1.2, xr.where(25 + EAST / 10 > DEPTH, 3.5 + 0.2 * np.sin(NORTH / 9), 4.5))
    return xr.Dataset({"vs": vs, "vp": 1.5 + 1.4 * vs, "density": 1.6 + 0.36 * vs})


def make_solver(sources=1, absorbing=True, stretch=1.0, extent=EXTENT):
    mesh, medium = discretise(rough_model(), np.array(extent), 30, 20, HILLS, absorbing, Tiling(1))
    impedance = impedance_of(medium)
    return Solver(mesh, medium, impedance, Tiling(sources), stretch * stable_step(mesh, medium, impedance))


def test_energy_is_conserved_in_a_closed_box(record_property):
    solver = make_solver(absorbing=False)
    probe = solver.probes(np.array([[47.0, 40.0, 6.0]]), [0], DOWN)
    times = solver.step * np.arange(3000) - 12
    forces = 100 * times * np.exp(-((times / 3) ** 2))

    def whole(field):
        return solver.tiling.join(solver.in_lanes(field), add=False)[0].astype(float)

    energies, motion = [], []
    for step, force in enumerate(forces):
        motion.append(solver.read(probe)[0])
        sampled = step % 100 == 99 and times[step] > 15
        before = whole(solver.increment) if sampled else None
        solver.advance(probe, np.array([force]))
        if sampled:
            # Leapfrog's energy is (v M v + u' K u)/2, and -K u is M times the change in v.
            u, v = whole(solver.displacement), whole(solver.increment)
            energies.append(np.sum(solver.mass[..., None] * (v**2 - u * (v - before))) / (2 * solver.step**2))
    errors = np.array(energies) / (forces @ np.gradient(motion)) - 1
    record_property("largest departure from the work done", np.abs(errors).max())
    assert len(energies) > 20
    assert np.abs(errors).max() < 1e-4


def test_reciprocity_with_topography(record_property):
    here, there = (22, 31, 3), (97, 58, 0)

    def motion(source, receiver, force):
        return ls.simulate(rough_model(), EXTENT, source, [receiver], 45, 5, 20, force, HILLS)[0]

    forth, back = (
        motion(here, there, (1e15, 0, 0)).sel(component="Z"),
        motion(there, here, (0, 0, 1e15)).sel(component="E"),
    )
    error = float(abs(forth - back).max() / abs(forth).max())
    record_property("difference over peak", error)
    assert error < 1e-4


def test_a_tilted_half_space_is_a_level_one_turned(record_property):
    """Reciprocity would hold for a wrong slope too."""
    angle = np.radians(12)
    cosine, sine = np.cos(angle), np.sin(angle)
    slope = xr.DataArray(np.tan(angle) * np.array([-100.0, 100]), {"east": [-40, 160]}).expand_dims(north=[0, 80])
    slope = slope.interp(east=np.linspace(-40, 160, 101))
    tilted = ls.simulate(ROCK, EXTENT, (35, 40, 0), [(35 + 50 * cosine, 45)], 25, 8, 20, (-sine, 0, cosine), slope)[0]
    level = (
        ls.simulate(ROCK, EXTENT, (35, 40, 0), [(85, 45)], 25, 8, 20, (0, 0, 1))[0].interp(time=tilted.time).fillna(0)
    )
    turned = np.array([[cosine, 0, -sine], [0, 1, 0], [sine, 0, cosine]]) @ level.values
    error = np.abs(tilted.values - turned)[:, 2:-2].max() / np.abs(turned).max()
    record_property("difference over peak", error)
    assert error < 0.03


def test_a_run_ten_times_as_long_dies_away(record_property):
    motion = abs(ls.simulate(rough_model(), EXTENT, (22, 31, 1), [(97, 58)], 500, 8, 20, topography=HILLS))
    left = float(motion.sel(time=slice(400, None)).max() / motion.max())
    record_property("last fifth over peak", left)
    assert left < 0.01


@pytest.mark.parametrize("sources", [4, *(pytest.param(count, marks=pytest.mark.slow) for count in (2, 8, 16))])
def test_sources_in_lanes_do_not_feel_each_other_or_the_tiles(sources):
    places = np.random.default_rng(0).uniform(0, EXTENT, (sources, 3))
    # On the corner that four tiles share.
    places[-1, :2] = 60, 40
    receivers, together, alone = np.tile([58.0, 61.0, 0.0], (sources, 1)), make_solver(sources), make_solver()
    forces, lanes = np.tile(Clock(alone.step, 3.0, 8).pulse(), (sources, 1)), np.arange(sources)
    batch = together.run(together.probes(places, lanes, DOWN), forces, together.probes(receivers, lanes, DOWN))
    last = alone.run(alone.probes(places[-1:], [0], DOWN), forces[:1], alone.probes(receivers[:1], [0], DOWN))
    np.testing.assert_allclose(batch[-1], last[0], atol=1e-4 * np.abs(last).max())


def test_an_unstable_run_stops_at_once():
    solver = make_solver(stretch=2.0)
    probe = solver.probes(np.array([[47.0, 40.0, 6.0]]), [0], DOWN)
    with pytest.raises(UnstableError, match="element size"):
        solver.run(probe, np.ones((1, 60)), probe)
    assert np.isfinite(solver.displacement).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"receivers": [(130, 10)]}, "receiver 1 .* outside the extent"),
        ({"source": (1, 1, -1)}, "source .* outside the extent"),
        ({"receivers": (10, 10)}, "receiver 1 is 10"),
        ({"duration": np.nan}, "duration"),
        ({"element_size": 0.1}, "GiB.*raise element_size"),
        ({"element_size": 1e-6}, "raise element_size"),
        ({"model": ls.LayeredModel([2, 0], [1.5, 6], [0, 3.5], [1, 2.7])}, "water"),
        ({"model": rough_model().where(EAST < 100)}, "NaN"),
        ({"topography": 1000 * HILLS}, "in km"),
    ],
)
def test_bad_input_is_refused(changes, message):
    arguments = {"model": LAYERS, "extent": EXTENT, "source": (10, 10, 1), "receivers": [(50, 50)], "duration": 20}
    with pytest.raises(ls.InputError, match=message):
        ls.simulate(**arguments | changes)
