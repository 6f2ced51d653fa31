"""The published maps and model of China, which several real sets are checked against."""

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from support import WGS84


def phase_map(field_data, period):
    """Phase velocity as a function of longitude and latitude."""
    table = np.loadtxt(field_data / "china-shen2016" / "phase" / f"{period:g}.dat")
    return LinearNDInterpolator(table[:, :2], table[:, 2])


def path_averages(velocity, paths):
    ends = paths[["source_longitude", "source_latitude", "receiver_longitude", "receiver_latitude"]].to_numpy()
    return np.array([1 / np.mean(1 / velocity(WGS84.npts(*row, 50))) for row in ends])
