"""The reference seismograms of a layered half-space, and how a simulation is compared with them."""

import numpy as np
import pandas as pd
from scipy import signal
from scipy.interpolate import CubicSpline

import lithoscope as ls

LAYERS = ls.LayeredModel([20, 20, 0], [6.0, 6.6, 8.05], [3.46, 3.8, 4.48], [2.72, 2.9, 3.35])
SOURCE = (63, 118, 1)
RECEIVERS = [(113, 118), (163, 118), (213, 118), (263, 118), (343, 118), (223, 182), (293, 72)]
BANDS = [(6, 15), (10, 20), (20, 40)]


def simulate_reference(model=LAYERS, element_size=10):
    return ls.simulate(model, (400, 240, 100), SOURCE, RECEIVERS, 140, 3.256, element_size)


def delay_and_amplitude(ours, theirs, interval):
    correlation = signal.correlate(ours, theirs)
    peak = correlation.argmax()
    before, top, after = correlation[peak - 1 : peak + 2]
    lag = peak + (before - after) / (2 * (before - 2 * top + after)) - (ours.size - 1)
    return lag * interval, np.linalg.norm(ours) / np.linalg.norm(theirs) - 1


def reference_errors(motion, field_data, band):
    """Delays in s and relative errors of amplitude, on (receiver, vertical or radial, 2), over the whole traces."""
    table = pd.read_csv(field_data / "wavefield-reference" / "layered.csv")
    times = table.t_s.to_numpy()
    ours = np.nan_to_num(CubicSpline(motion.time, motion.values, axis=-1, extrapolate=False)(times))
    theirs = table.to_numpy()[:, 1:].T.reshape(ours.shape)
    sections = signal.butter(4, [1 / band[1], 1 / band[0]], "bandpass", fs=4, output="sos")
    errors = []
    for place, *pair in zip(RECEIVERS, ours, theirs, strict=True):
        heading = np.subtract(place, SOURCE[:2])
        turned = np.array([[0, 0, 1], [*heading / np.linalg.norm(heading), 0]]) @ np.array(pair)
        padded = np.pad(turned * signal.windows.tukey(times.size, 0.1), [(0, 0), (0, 0), (600, 600)])
        errors.append(
            [delay_and_amplitude(a, b, 0.25) for a, b in zip(*signal.sosfiltfilt(sections, padded), strict=True)]
        )
    return np.array(errors)
