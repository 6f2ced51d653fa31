"""Layered models for the tests of the layered Earth."""

import numpy as np
import pandas as pd
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import splu

import lithoscope as ls

SEA = {
    "thickness": [1.0, 2.0, 1.5, 10.0, 8.0, 17.0, 60.0, 0.0],
    "vp": [1.48, 1.52, 3.0, 6.0, 5.6, 6.6, 8.1, 8.3],
    "vs": [0.0, 0.0, 1.3, 3.5, 3.1, 3.8, 4.5, 4.7],
    "density": [1.0, 1.03, 2.1, 2.7, 2.6, 2.9, 3.3, 3.4],
}
LAND = {name: column[2:] for name, column in SEA.items()}


def columns(model):
    return np.array([model.thickness, model.vp, model.vs, model.density])


def reference_models(field_data):
    table = pd.read_csv(field_data / "layered-reference" / "models.csv")
    return {name: ls.LayeredModel(*rows.iloc[:, 2:].to_numpy().T) for name, rows in table.groupby("model")}


def random_crust(seed):
    """Most have a basin, as slow as 0.2 km/s, and a low-velocity zone in the crust or mantle."""
    random = np.random.default_rng(seed)
    basin, crust = random.integers(0, 4), random.integers(2, 9)
    thickness = np.r_[
        random.uniform(0.1, 2, basin),
        random.dirichlet(np.full(crust, 3)) * random.uniform(20, 60),
        random.uniform(20, 80, 2),
        0,
    ]
    vs = np.r_[
        np.sort(random.uniform(0.2, 2.8, basin)),
        np.sort(random.uniform(3.0, 4.0, crust)),
        random.uniform(4.0, 4.7, 2),
        4.75,
    ]
    if random.random() < 0.7:
        vs[basin + random.integers(1, crust)] *= random.uniform(0.6, 0.95)
    vp = np.r_[ls.brocher_vp(vs[:basin]), vs[basin:] * random.uniform(1.68, 1.85, crust + 3)]
    return ls.LayeredModel(thickness, vp, vs, ls.brocher_density(vp))


def random_extreme(seed):
    """Layers of 10 m to 30 km and 0.1 to 4.6 km/s, in any order. Half have a fast half-space."""
    random = np.random.default_rng(seed)
    count = random.integers(2, 12)
    vs = np.exp(random.uniform(np.log(0.1), np.log(4.6), count))
    if seed % 2:
        vs[-1] = 4.7
    thickness = np.exp(random.uniform(np.log(0.01), np.log(30), count))
    vp = np.minimum(vs * random.uniform(1.5, 4, count), 8.5)
    return ls.LayeredModel(thickness, vp, vs, random.uniform(1.6, 3.3, count))


def count_by_finite_elements(model, period, velocity, wave, factors):
    """At the wavenumber of this period and velocity, how many modes lie below each factor times that frequency.

    The count is the inertia of finite-element matrices of degree 7, with no period equation and no root search.
    """
    k = 2 * np.pi / (period * velocity)
    decay = k * np.sqrt(max(1 - (velocity / model.vs[-1]) ** 2, 1e-7))
    points, weights = legendre.leggauss(8)
    nodes = np.linalg.inv(legendre.legvander(-np.cos(np.pi * np.arange(8) / 7), 7))
    shape, slope = legendre.legval(points, nodes), legendre.legval(points, legendre.legder(nodes))
    plain, mixed, steep = shape * weights @ shape.T, shape * weights @ slope.T, slope * weights @ slope.T
    stiffness, mass = [], []
    for thickness, vp, vs, density in zip([*model.thickness[:-1], 12 / decay], *columns(model)[1:], strict=True):
        longest = 3.5 / (k * np.sqrt(max((velocity / vs) ** 2 - 1, 1e-12)))
        sizes = [min(2 / k, longest)]
        while 2 * sum(sizes) < thickness:
            sizes.append(min(1.8 * sizes[-1], longest))
        mu, modulus = density * vs**2, density * vp**2
        for half in np.r_[sizes, sizes[::-1]] * thickness / (4 * sum(sizes)):
            if wave == "love":
                stiffness.append(mu * (k * k * half * plain + steep / half))
                mass.append(density * half * plain)
            else:
                coupling = np.kron(k * (mu * mixed.T - (modulus - 2 * mu) * mixed), [[0, 1], [0, 0]])
                along = np.kron(k * k * half * plain, np.diag([modulus, mu]))
                stiffness.append(along + np.kron(steep / half, np.diag([mu, modulus])) + coupling + coupling.T)
                mass.append(np.kron(density * half * plain, np.eye(2)))
    size = len(mass[0])
    places = np.arange(len(mass))[:, None] * (7 * size // 8) + np.arange(size)
    where = np.repeat(places, size, axis=1).ravel(), np.tile(places, size).ravel()
    free = places[-1, -size // 8]  # The bottom is clamped.
    stiffness, mass = (sparse.csc_array((np.ravel(each), where))[:free, :free] for each in (stiffness, mass))
    matrices = (stiffness - (factor * k * velocity) ** 2 * mass for factor in factors)
    return [int((splu(matrix, "NATURAL", diag_pivot_thresh=0).U.diagonal() < 0).sum()) for matrix in matrices]
