"""One site's inversion on one core: its cost in the peers' forward models, and effective samples beside BayesBay."""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import bayesbay
import numpy as np
import pandas as pd
from bayesbay.discretization import Voronoi1D
from dispCal.disp import calDisp
from pyhk import rfcalc
from timing import seconds_per_call

import lithoscope as ls
from lithoscope.inversion.diagnostics import worst_diagnostics

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from crusts import TIMES, noisy_data, random_crust

SEEDS = range(4)
PEER_CHAINS, PEER_STEPS = 4, 2500
DEPTHS = np.arange(0.5, 100, 2)
DISPCAL_NAMES = {"rayleigh_phase": "phase", "rayleigh_group": "group", "hv": "ellipticity"}


def peer_curve(thickness, vs, periods, quantity):
    vp = 1.78 * vs
    return np.abs(calDisp(thickness, vp, vs, 0.77 + 0.32 * vp, periods, velocity=DISPCAL_NAMES[quantity]))


def peer_trace(thickness, vs):
    """pyhk's trace at ``TIMES``, brought from a Gaussian of unit area to one of unit peak."""
    trace = rfcalc(0, thickness, vs, np.full(vs.size, 1.78), 0.06, 51.2, 0.1, gauss=2.5, shft=-TIMES[0])
    return trace[: TIMES.size] * np.sqrt(np.pi) / 2.5


def ours(quantities, receiver):
    """Mean seconds for a converged site, and effective samples a second."""
    seconds, samples = [], []
    for seed in SEEDS:
        curves, trace = noisy_data(random_crust(seed), seed)
        start = time.process_time()
        profile = ls.invert_site({name: curves[name] for name in quantities}, [trace] if receiver else []).profile
        seconds.append(time.process_time() - start)
        samples.append(float(profile.ess))
        assert profile.rhat < 1.05 and profile.ess > 400
    return np.mean(seconds), sum(samples) / sum(seconds)


def with_bayesbay(curves, trace):
    """Seconds, R-hat and effective samples of its usual set-up: Voronoi layers, and noise levels that it finds."""
    vs = bayesbay.prior.UniformPrior("vs", [0.8, 2.8, 3.2, 3.9], [3.4, 4.0, 4.7, 4.9], 0.1, position=[0, 5, 30, 60])
    vs.set_custom_initialize(
        lambda prior, depths: np.sort(np.random.default_rng().uniform(*prior.get_vmin_vmax(depths)))
    )
    cells = Voronoi1D("cells", 0, 150, 5, n_dimensions_min=4, n_dimensions_max=15, parameters=[vs])

    def layers(state):
        return Voronoi1D.compute_cell_extents(state["cells"]["discretization"]), np.array(state["cells"]["vs"])

    data = {name: (values, np.mean(sigmas)) for name, (_, values, sigmas) in curves.items()} | {"trace": trace[1:3]}
    targets = [
        bayesbay.likelihood.Target(name, values, std_min=sigma, std_max=10 * sigma, std_perturb_std=sigma / 5)
        for name, (values, sigma) in data.items()
    ]
    forwards = [lambda state, name=name: peer_curve(*layers(state), curves[name][0], name) for name in curves]
    likelihood = bayesbay.likelihood.LogLikelihood(targets, [*forwards, lambda state: peer_trace(*layers(state))])
    inversion = bayesbay.BayesianInversion(bayesbay.parameterization.Parameterization(cells), likelihood, PEER_CHAINS)
    start = time.process_time()
    inversion.run(None, PEER_STEPS, PEER_STEPS // 2, save_every=5, verbose=False, parallel_config={"n_jobs": 1})
    seconds = time.process_time() - start
    results = inversion.get_results(["cells.discretization", "cells.vs"])
    profiles = [
        values[np.abs(centres - DEPTHS[:, None]).argmin(axis=1)]
        for centres, values in zip(results["cells.discretization"], results["cells.vs"], strict=True)
    ]
    return seconds, *worst_diagnostics(np.reshape(profiles, (PEER_CHAINS, -1, DEPTHS.size)))


def peak_megabytes(count):
    """The most that a study of this many sites holds at once while it gathers their stored results."""
    periods, values, sigmas = noisy_data(random_crust(2), 2)[0]["rayleigh_phase"]
    curve = pd.DataFrame({"latitude": 44, "quantity": "rayleigh_phase", "period_s": periods, "value": values})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.concat(curve.assign(longitude=100 + site / 2, sigma=sigmas) for site in range(count)).to_csv(
            folder / "curves.csv", index=False
        )
        (folder / "study.toml").write_text('[inputs]\ncurves = "curves.csv"\n[invert]\nmax_models = 1')
        ls.Study.open(folder).run(until="invert", workers=1)
        (folder / "results" / "sites.nc").unlink()
        tracemalloc.start()
        ls.Study.open(folder).run(until="invert", workers=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak / 1e6


if __name__ == "__main__":
    curves, trace = noisy_data(random_crust(0), 0)
    ls.invert_site(curves, settings={"max_models": 1})
    thickness = np.r_[[0.5] * 4, [2.0] * 17, [9.0] * 19]
    vs = np.r_[np.linspace(1.5, 2.5, 4), np.linspace(3.3, 3.9, 17), np.linspace(4.4, 4.6, 19)]
    forward = seconds_per_call(
        lambda: ([peer_curve(thickness, vs, curves[name][0], name) for name in curves], peer_trace(thickness, vs))
    )
    seconds, rate = ours(curves, receiver=True)
    print(
        f"A converged site of three data types: {seconds:.2f} s; dispCal and pyhk take {1e3 * forward:.1f} ms a model"
    )
    print(f"  that is {seconds / forward:.0f} of their forward models (limit 4,000, aim 1,000)")
    print(f"A converged site of dispersion alone: {ours(list(curves)[:2], receiver=False)[0]:.2f} s")
    taken, rhat, ess = with_bayesbay(curves, trace)
    print(f"Effective samples a second, at the worst depth: {rate:.0f}; BayesBay {ess / taken:.2f}")
    print(f"  BayesBay ran {PEER_CHAINS * PEER_STEPS:,} steps in {taken:.0f} s, to R-hat {rhat:.2f}")
    few, many = peak_megabytes(3), peak_megabytes(15)
    print(f"Memory: {few:.1f} MB for 3 sites and {many:.1f} MB for 15")
