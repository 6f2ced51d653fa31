"""Joining maps from noise and from earthquakes, and reading maps at stations."""

import numpy as np
from scipy.spatial import KDTree

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import KM_PER_DEGREE, MEAN_RADIUS, unit_vectors
from lithoscope.core.grid import Grid

# A map is not mixed into one whose error there is this many times smaller.
_FAR_WORSE = 3.0


def earthquake_share(period: float, crossover: tuple[float, float]) -> float:
    """The weight of earthquakes, which slides from 0 to 1 between two periods."""
    return float(np.interp(period, crossover, (0, 1)))


def merge(noise: dict[str, Array], earthquake: dict[str, Array], share: float) -> dict[str, Array]:
    """The weighted mean of two maps' fields. Where only one has a value, that is taken.

    The error is that of the mixture of the two, so it grows where they disagree.
    """
    weight = np.full(noise["velocity"].shape, share)
    weight[np.isnan(noise["velocity"]) | ((share > 0) & (noise["sigma"] > _FAR_WORSE * earthquake["sigma"]))] = 1
    weight[np.isnan(earthquake["velocity"]) | (earthquake["sigma"] > _FAR_WORSE * noise["sigma"])] = 0

    def mean(first: Array, second: Array) -> Array:
        mixed = (1 - weight) * first + weight * second
        return np.where(np.isnan(first), second, np.where(np.isnan(second), first, mixed))

    merged = {name: mean(noise[name], earthquake[name]) for name in ("velocity", "sigma", "resolution")}
    difference = np.nan_to_num(earthquake["velocity"] - noise["velocity"])
    merged["sigma"] = np.sqrt(merged["sigma"] ** 2 + weight * (1 - weight) * difference**2)
    if "anisotropy" in noise and "anisotropy" in earthquake:
        terms = mean(*(x["anisotropy"] * np.exp(2j * np.radians(x["fast_axis"])) for x in (noise, earthquake)))
        merged |= {"anisotropy": np.abs(terms), "fast_axis": np.degrees(np.angle(terms)) / 2 % 180}
        merged["anisotropy_sigma"] = mean(noise["anisotropy_sigma"], earthquake["anisotropy_sigma"])
    return merged


def at_stations(
    grid: Grid, velocity: Array, sigma: Array, longitude: Array, latitude: Array, radius: float | None
) -> tuple[Array, Array]:
    """A map's Gaussian mean within ``radius`` degrees of each station, and its error. NaN far from any value.

    A station with no node within the radius takes the nearest, if that is within two cells. Neighbouring nodes
    share their errors, so the mean lessens none; how much the map varies about the station adds to them.
    """
    known = np.flatnonzero(np.isfinite(velocity))
    if not known.size:
        return np.full(longitude.size, np.nan), np.full(longitude.size, np.nan)
    cell = grid.spacing * KM_PER_DEGREE
    reach = 1.2 * cell if radius is None else radius * KM_PER_DEGREE
    tree = KDTree(MEAN_RADIUS * unit_vectors(*grid.nodes())[known])
    count = min(known.size, int(8 * (reach / cell) ** 2) + 1)
    distances, near = tree.query(MEAN_RADIUS * unit_vectors(longitude, latitude), range(1, count + 1))
    weights = np.exp(-2 * (distances / max(reach, 1e-6)) ** 2) * (distances <= reach)
    weights[weights[:, 0] == 0, 0] = 1
    weights /= weights.sum(axis=1, keepdims=True)
    values = velocity[known[near]]
    mean = np.sum(weights * values, axis=1)
    variance = np.sum(weights * (sigma[known[near]] ** 2 + (values - mean[:, None]) ** 2), axis=1)
    variance *= np.maximum(distances[:, 0] / cell, 1) ** 2
    hidden = np.where(distances[:, 0] <= max(reach, 2 * cell), 0, np.nan)
    return mean + hidden, np.sqrt(variance) + hidden
