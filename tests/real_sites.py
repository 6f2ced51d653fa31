"""The three real sites, as arrays for `invert_site`."""

import numpy as np
from obspy.io.sac import SACTrace

import lithoscope as ls


def snu(folder):
    """Single-event traces with a Gaussian of unit area and no errors, and 436 dispersion values."""
    rows = [line.split() for line in (folder / "joint-snu/nnall.dsp").read_text().splitlines() if line.strip()]
    curves = {
        name: np.array([row[5:8] for row in rows if row[2] == letter], float).T
        for name, letter in (("rayleigh_phase", "C"), ("rayleigh_group", "U"))
    }
    traces = []
    for path in sorted((folder / "joint-snu/rf").iterdir()):
        trace = SACTrace.read(str(path))
        times, values = trace.b + trace.delta * np.arange(trace.npts), trace.data * np.sqrt(np.pi) / trace.user0
        traces.append(ls.ReceiverFunction(times, values, 0.04, trace.user4, trace.user0))
    return curves, traces


def q22a(folder):
    curves = {"rayleigh_phase": np.loadtxt(folder / "joint-q22a/Q22A.com.txt").T}
    return curves, [ls.ReceiverFunction(*np.loadtxt(folder / "joint-q22a/in.rf").T, 0.06, 2.5)]


def taiwan(folder, name="121.325-24.95"):
    phase, hv, trace = (np.loadtxt(folder / f"joint-taiwan/{name}.{end}").T for end in ("ph", "HV", "RF"))
    return {"rayleigh_phase": phase, "hv": hv}, [ls.ReceiverFunction(*trace, 0.06, 3.0)]
