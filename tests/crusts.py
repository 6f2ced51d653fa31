"""Random crusts that the inversion's splines do not span, and noisy data from them."""

from typing import NamedTuple

import numpy as np

import lithoscope as ls

PERIODS = np.array([8, 10, 12, 14, 16, 18, 20, 22, 25, 28, 32, 36, 40, 45, 50, 60, 70, 80.0])
HV_PERIODS = np.array([8, 10, 12, 16, 20, 25, 32, 40, 50, 60.0])
TIMES = np.arange(-1, 20.01, 0.1)


class Crust(NamedTuple):
    model: ls.LayeredModel
    sediment: float
    moho: float

    def vs(self, depths):
        return self.model.vs[np.searchsorted(np.cumsum(self.model.thickness[:-1]), depths, side="right")]


def random_crust(seed, anisotropy=0.0):
    """Odd seeds give three uniform crustal layers and two of sediment. Even ones give thin, wavy layers."""
    random = np.random.default_rng(seed)
    sediment, moho = random.uniform(0.3, 4), random.uniform(28, 46)
    counts = (2, 3, 23) if seed % 2 else (9, 23, 23)
    shares = [(np.arange(count) + 0.5) / count for count in counts]
    top = random.uniform(0.9, 1.8)
    upper, lower = random.uniform(3.15, 3.45), random.uniform(3.7, 4.0)
    phases = random.uniform(0, 2 * np.pi, 2)
    velocities = [
        top + random.uniform(0.3, 1.1) * shares[0],
        upper + (lower - upper) * shares[1] ** random.uniform(0.6, 1.4) + 0.05 * np.sin(9 * shares[1] + phases[0]),
        random.uniform(4.3, 4.55) + random.uniform(0.03, 0.13) * np.sin(6 * shares[2] + phases[1]),
        np.array([4.55, 4.65, 4.75, 4.9]),
    ]
    sizes = [len(values) for values in velocities]
    vs = np.concatenate(velocities)
    vp = vs * np.repeat([random.uniform(1.85, 2.2), random.uniform(1.69, 1.81), 1.79, 1.81], sizes)
    thickness = np.repeat(np.array([sediment, moho - sediment, 210 - moho, 240]) / sizes, sizes)
    # Gardner's and Birch's relations, which the default inversion does not use.
    density = np.where(vs < 3, 1.74 * vp**0.25, 0.77 + 0.32 * vp)
    vsh = vs * np.repeat([1, (200 + anisotropy) / (200 - anisotropy), 1, 1], sizes)
    model = ls.LayeredModel(thickness, vp, vs, density, qs=np.repeat([80.0, 600, 150, 150], sizes), vsh=vsh)
    return Crust(model, sediment, moho)


def noisy_data(crust, seed, love=False):
    """Curves with independent noise, and a receiver function with noise that has passed its Gaussian filter."""
    random = np.random.default_rng([seed, 1])
    exact = {
        "rayleigh_phase": (PERIODS, ls.phase_velocity(crust.model, PERIODS, spherical=True), 0.004),
        "rayleigh_group": (PERIODS[:13], ls.group_velocity(crust.model, PERIODS[:13], spherical=True), 0.01),
        "hv": (HV_PERIODS, np.abs(ls.ellipticity(crust.model, HV_PERIODS, spherical=True)), 0.03),
    }
    if love:
        exact["love_phase"] = (PERIODS, ls.phase_velocity(crust.model, PERIODS, "love", spherical=True), 0.004)
    curves = {
        name: (periods, values * (1 + share * random.standard_normal(values.size)), share * values)
        for name, (periods, values, share) in exact.items()
    }
    pulse = np.exp(-((2.5 * np.arange(-2, 2.01, 0.1)) ** 2))
    noise = np.convolve(random.standard_normal(TIMES.size + pulse.size - 1), pulse / np.linalg.norm(pulse), "valid")
    return curves, (TIMES, ls.receiver_function(crust.model, TIMES, 0.06, 2.5) + 0.015 * noise, 0.015, 0.06, 2.5)
