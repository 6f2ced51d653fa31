"""The layered-Earth solvers beside their peers: 40 layers, 24 periods, one core. Then again with AVX2 only."""

import os
import platform
import re
import subprocess
import sys
import tempfile

import numba
import numpy as np
from disba import PhaseDispersion, PhaseSensitivity
from dispCal.disp import calDisp
from pyhk import rfcalc
from timing import compare, seconds_per_call

import lithoscope as ls
from lithoscope.layered import plane_wave, secular
from lithoscope.layered.medium import RAYLEIGH
from lithoscope.layered.roots import ELLIPTICITY, GROUP, PHASE, curve_table, solve_curves
from lithoscope.layered.synthesis import receiver_plan, solve_receiver

PERIODS = np.geomspace(6, 80, 24)
TIMES = np.arange(201) * 0.05
THICKNESS = np.r_[[0.5] * 4, [2.0] * 17, [9.0] * 19]
VS = np.r_[np.linspace(1.5, 2.5, 4), np.linspace(3.3, 3.9, 17), np.linspace(4.4, 4.6, 19)]
STEPS = 200


def columns(vs):
    # The density is the one that pyhk assumes.
    return THICKNESS, 1.78 * vs, vs, 0.77 + 0.32 * 1.78 * vs


def seconds(function):
    return seconds_per_call(function, budget=0.6)


@numba.njit
def chain(models, table, everything):
    for layers in models:
        solve_curves(layers, RAYLEIGH, 0, table, everything, everything, 2e-5)


def dispcal(given):
    return [calDisp(*given, PERIODS, velocity=name, flat_earth=False) for name in ("phase", "group", "ellipticity")]


def pyhk(duration):
    return rfcalc(0, THICKNESS, VS, np.full(40, 1.78), 0.06, duration, 0.05, gauss=3.0)[: TIMES.size]


def surface_waves():
    given = columns(VS)
    model, table = ls.LayeredModel(*given), curve_table(PERIODS)
    disba = seconds(lambda: PhaseDispersion(*given)(PERIODS))
    compare("A cold phase_velocity call", seconds(lambda: ls.phase_velocity(model, PERIODS)), "disba", disba, 15)
    whole = seconds(lambda: ls.phase_velocity(ls.LayeredModel(*given), PERIODS))
    compare("The same, making the model too", whole, "disba", disba, 15)

    # Every layer of every step is off by 1 %, so each warm start is a real one.
    many = columns(VS * np.random.default_rng(0).normal(1, 0.01, (STEPS, 40)))
    batch = seconds(lambda: ls.phase_velocity(ls.LayeredModel.batch(*many), PERIODS)) / STEPS
    compare("One model of a batch", batch, "disba", disba, 15)
    models = np.array([each._layers for each in ls.LayeredModel.batch(*many)])
    compare("A chain's forward step", seconds(lambda: chain(models, table, False)) / STEPS, "disba", disba, 30)
    ours = seconds(lambda: chain(models, table, True)) / STEPS
    compare("Phase, group and H/V in a chain", ours, "dispCal", seconds(lambda: dispcal(given)), 60)
    phase, group, ratio = dispcal(columns(many[2][-1]))
    errors = table[PHASE] - phase, table[GROUP] - group, np.arctan(table[ELLIPTICITY]) - np.arctan(abs(ratio))
    print("  they differ by {:.1e} km/s, {:.1e} km/s and {:.1e} in arctan(H/V)".format(*np.abs(errors).max(axis=1)))

    theirs = seconds(lambda: PhaseSensitivity(*given)(20.0)) * PERIODS.size
    compare(
        "Phase kernels (all four; disba Vs only)", seconds(lambda: ls.sensitivity(model, PERIODS)), "disba", theirs, 1
    )


def receiver_functions():
    model, plan, result = ls.LayeredModel(*columns(VS)), receiver_plan(TIMES, 3.0), np.empty(TIMES.size)
    ours = seconds(lambda: ls.receiver_function(model, TIMES, 0.06, 3.0))
    in_chain = seconds(lambda: solve_receiver(model._layers, 0.06, False, plan, result))
    # pyhk wraps round: the window of 12.8 s is its fastest, and that of 51.2 s its first near the tolerance.
    for duration in (12.8, 51.2):
        theirs, trace = seconds(lambda duration=duration: pyhk(duration)), pyhk(duration)
        compare(f"receiver_function (pyhk with {duration} s)", ours, "pyhk", theirs, 25)
        compare("  in a chain", in_chain, "pyhk", theirs, 25)
        print(f"  scaled to the same peak, they differ by {abs(trace * result.max() / trace.max() - result).max():.1e}")


def vector_widths():
    """Compile afresh, since cached code cannot be inspected, and count the multiplications by register."""
    for kernel in (secular._rayleigh, plane_wave._elastic_layer):
        code = kernel.inspect_asm(kernel.signatures[0])
        kinds = re.findall(r"v(?:mul|fn?m(?:add|sub)\d+)(pd|sd)\s.*%([xyz]mm)", code)
        counts = {
            name: sum((size if kind == "pd" else "scalar") == name for kind, size in kinds)
            for name in ("zmm", "ymm", "xmm", "scalar")
        }
        print(f"Multiplications in {kernel.__name__}: {counts}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        surface_waves()
        receiver_functions()
        if platform.machine() == "x86_64":
            vector_widths()
    else:
        # Naming the processor alone would leave this one's features switched on.
        avx2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
        for name, settings in [("This processor", {}), ("AVX2", avx2)][: 1 + (platform.machine() == "x86_64")]:
            print(f"{name}:", flush=True)
            with tempfile.TemporaryDirectory() as cache:
                environment = {**os.environ, **settings, "NUMBA_CACHE_DIR": cache}
                subprocess.run([sys.executable, __file__, "measure"], env=environment, check=True)
