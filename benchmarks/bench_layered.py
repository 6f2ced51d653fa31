"""The layered-Earth solver beside its peers: 40 layers, 24 periods, one core."""

import numba
import numpy as np
from disba import PhaseDispersion
from timing import compare, seconds_per_call

import lithoscope as ls
from lithoscope.layered.medium import RAYLEIGH
from lithoscope.layered.roots import curve_table, solve_curves

PERIODS = np.geomspace(6, 80, 24)
THICKNESS = np.r_[[0.5] * 4, [2.0] * 17, [9.0] * 19]
VS = np.r_[np.linspace(1.5, 2.5, 4), np.linspace(3.3, 3.9, 17), np.linspace(4.4, 4.6, 19)]
STEPS = 200


def columns(vs):
    return THICKNESS, 1.78 * vs, vs, 0.77 + 0.57 * vs


@numba.njit
def chain(models, table):
    for layers in models:
        solve_curves(layers, RAYLEIGH, 0, table, False, False, 2e-5)


if __name__ == "__main__":
    random = np.random.default_rng(0)
    models = np.array([ls.LayeredModel(*columns(VS * random.normal(1, 0.01, 40)))._layers for _ in range(STEPS)])
    table = curve_table(PERIODS)
    disba = seconds_per_call(lambda: PhaseDispersion(*columns(VS))(PERIODS))
    compare("A chain's forward step", seconds_per_call(lambda: chain(models, table)) / STEPS, "disba", disba, 30)
