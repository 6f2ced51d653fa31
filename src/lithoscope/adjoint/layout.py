"""From an array and its bands to domains, meshes and batches of sources. Nothing is simulated here."""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from pyproj import Proj

from lithoscope.adjoint.earth import Waves
from lithoscope.adjoint.kernels import kernel_memory
from lithoscope.adjoint.mesh import Mesh, horizontal_axis, vertical_axis
from lithoscope.adjoint.options import Network, Options
from lithoscope.adjoint.tiling import Tiling
from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import longitudes_near
from lithoscope.core.grid import typical_separation

GIB = 2**30
# In the shortest wavelength: the default element, and the largest allowed, with which times err by 0.5 %.
_USUAL_ELEMENT, _LARGEST_ELEMENT = 0.7, 1.0
COARSE_ELEMENT = 0.85
# In elements.
_TOP_LAYER, _MARGIN = 0.6, 0.5
_PADDING_GROWTH = 1.8
_SNAPSHOTS_PER_PERIOD = 3.5
# What Python and the libraries take in a worker.
_BASE_MEMORY = 0.35 * GIB
# Seconds per element, step and source, by the sources in a batch. Tiles share less of the medium.
_SECONDS = {16: 0.4e-6, 8: 0.42e-6, 4: 0.43e-6, 2: 0.55e-6, 1: 0.65e-6}
_GRADIENT_RUNS = 2.4


@dataclass(frozen=True)
class Batch:
    """Pairs that are simulated together: each one's source in the batch, and its two stations with the source first."""

    pairs: Array
    lanes: Array
    stations: Array
    duration: float


@dataclass(frozen=True)
class Domain:
    """A mesh on an azimuthal equidistant projection about ``centre``. Kernels are made in its top ``layers``."""

    centre: tuple[float, float]
    mesh: Mesh
    tiling: Tiling
    layers: int
    segments: int
    memory: float
    batches: tuple[Batch, ...]

    def project(self, longitude: Array, latitude: Array) -> Array:
        """Km east and north, on the last axis."""
        return _project(self.centre, longitude, latitude)

    def geographic(self) -> tuple[Array, Array]:
        """The longitude and latitude of the mesh's points (east, north)."""
        points = np.meshgrid(self.mesh.east.points, self.mesh.north.points, indexing="ij")
        longitude, latitude = _projection(self.centre)(*points, inverse=True)
        return longitudes_near(longitude, self.centre[0]), latitude


class Layout(NamedTuple):
    """Lengths are in km. ``unused`` holds for each pair the reason why it is not simulated, or nothing."""

    domains: list[Domain]
    element_size: float
    smoothing: tuple[float, float]
    unused: Array


def lay_out(network: Network, waves: Waves, options: Options) -> Layout:
    """Refuses a band that the mesh cannot carry, and a mesh that is too big for memory."""
    size = options.element_size or float(f"{_USUAL_ELEMENT * waves.shortest:.2g}")
    if size > _LARGEST_ELEMENT * waves.shortest:
        raise InputError(
            f"elements of {size:g} km cannot carry {options.shortest:g} s, whose waves are {waves.shortest:.0f} km "
            f"long; lower adjoint.element_size to {_USUAL_ELEMENT * waves.shortest:.2g}, or start adjoint.bands at "
            f"{math.ceil(options.shortest * size / waves.shortest / _USUAL_ELEMENT)} s"
        )
    unused = np.full(len(network.pairs), "its stations share no domain", object)
    distances = network.distances
    short = distances < options.min_wavelengths * waves.central.min()
    unused[short] = f"path under {options.min_wavelengths:g} wavelengths"
    domains = []
    for pairs in _share_out(network, np.flatnonzero(~short), options):
        unused[pairs] = "neither station is a source"
        domains.append(_domain(network, pairs, distances, size, waves, options))
        for batch in domains[-1].batches:
            unused[batch.pairs] = ""
    separation = typical_separation(network.longitude, network.latitude)
    smoothing = (
        options.horizontal_smoothing or float(f"{max(0.4 * separation, 0.5 * waves.shortest):.2g}"),
        options.vertical_smoothing or float(f"{np.mean(waves.central) / 7:.2g}"),
    )
    return Layout(domains, size, smoothing, unused)


def snapshot_interval(options: Options) -> float:
    return options.shortest / _SNAPSHOTS_PER_PERIOD


def seconds_needed(layout: Layout, options: Options) -> float:
    """About how long the whole inversion takes on one core."""
    gradients = options.iterations + options.point_spread
    trials = 1 + (options.iterations > 0) * (1 + (options.iterations if options.optimiser == "steepest" else 1))
    total = 0.0
    for domain in layout.domains:
        # What `stable_step` gives for a usual crust and mantle.
        step = domain.mesh.down.sizes[0] / 72
        steps = sum(batch.duration + options.shortest for batch in domain.batches) / step
        runs = trials + gradients * (_GRADIENT_RUNS + 1 - 1 / domain.segments)
        total += runs * steps * domain.mesh.elements * domain.tiling.sources * _SECONDS[domain.tiling.sources]
    return total


def _projection(centre: tuple[float, float]) -> Proj:
    return Proj(proj="aeqd", lon_0=centre[0], lat_0=centre[1], ellps="WGS84", units="km")


def _project(centre: tuple[float, float], longitude: Array, latitude: Array) -> Array:
    return np.stack(_projection(centre)(longitude, latitude), axis=-1)


def _middle(longitude: Array, latitude: Array) -> tuple[float, float]:
    return float(longitude.min() + longitude.max()) / 2, float(latitude.min() + latitude.max()) / 2


def _share_out(network: Network, pairs: Array, options: Options) -> list[Array]:
    """The pairs of each domain. A pair goes to the nearest of the overlapping rectangles that holds both its ends."""
    places = _project(_middle(network.longitude, network.latitude), network.longitude, network.latitude)
    middles, halves = [], []
    for values, size in zip(places.T, np.broadcast_to(options.domain_size, 2), strict=True):
        count = max(math.ceil((np.ptp(values) - options.overlap) / (size - options.overlap)), 1)
        stride = (np.ptp(values) - options.overlap) / count
        halves.append((stride + options.overlap) / 2)
        middles.append(values.min() + halves[-1] + stride * np.arange(count))
    offsets = places[network.pairs[pairs]] - np.array(list(product(*middles)))[:, None, None]
    inside = (np.abs(offsets) <= np.array(halves) + 1e-6).all(axis=(2, 3))
    nearest = np.where(inside, np.linalg.norm(offsets.mean(axis=2), axis=-1), np.inf).argmin(axis=0)
    shares = [pairs[inside[number] & (nearest == number)] for number in range(len(offsets))]
    return [share for share in shares if share.size]


def _choose_sources(ends: Array, places: Array, most: int | None) -> list[tuple[int, Array]]:
    """Sources, each with the rows of ``ends`` that it serves. By reciprocity a pair needs only one of its stations.

    The next is the station with most pairs left, and among near equals the one furthest from those chosen.
    """
    left = np.ones(len(ends), bool)
    apart = np.linalg.norm(places - places[np.unique(ends)].mean(axis=0), axis=1)
    chosen: list[tuple[int, Array]] = []
    while left.any() and len(chosen) != most:
        counts = np.bincount(ends[left].ravel(), minlength=len(places))
        source = int(np.where(counts >= 0.8 * counts.max(), apart, -1).argmax())
        chosen.append((source, np.flatnonzero(left & (ends == source).any(axis=1))))
        left[chosen[-1][1]] = False
        apart = np.minimum(apart, np.linalg.norm(places - places[source], axis=1))
    return chosen


def _domain(network: Network, pairs: Array, distances: Array, size: float, waves: Waves, options: Options) -> Domain:
    ends = network.pairs[pairs]
    centre = _middle(network.longitude[ends], network.latitude[ends])
    places = _project(centre, network.longitude, network.latitude)
    sources = _choose_sources(ends, places, options.sources)
    # Sources of like reach share a batch, which runs only as long as its longest path needs.
    sources.sort(key=lambda source: -distances[pairs[source[1]]].max())

    def duration(rows: Array) -> float:
        arrivals = distances[pairs[rows]].max() / waves.group[:, 0]
        return float(np.ceil(np.max(arrivals + [1.3 * band[1] for band in options.bands])))

    snapshots = math.ceil(1.1 * (duration(sources[0][1]) + options.shortest) / snapshot_interval(options))
    mesh, tiling, segments, memory = _fit_in_memory(
        places[np.unique(ends)], len(sources), snapshots, size, waves, options
    )
    batches = []
    for first in range(0, len(sources), tiling.sources):
        group = sources[first : first + tiling.sources]
        rows = np.concatenate([served for _, served in group])
        lanes = np.repeat(np.arange(len(group)), [served.size for _, served in group])
        origins = np.array([source for source, _ in group])[lanes]
        stations = np.column_stack([origins, ends[rows].sum(axis=1) - origins])
        batches.append(Batch(pairs[rows], lanes, stations, duration(rows)))
    return Domain(centre, mesh, tiling, _undamped_layers(mesh), segments, memory, tuple(batches))


def _undamped_layers(mesh: Mesh) -> int:
    return int((~mesh.down.rates.any(axis=1)).sum())


def _fit_in_memory(
    places: Array, sources: int, snapshots: int, size: float, waves: Waves, options: Options
) -> tuple[Mesh, Tiling, int, float]:
    """The quickest mesh, batch and number of segments that fit. Batches over 4 gain little, and feed fewer workers."""
    cure = "raise adjoint.memory or adjoint.element_size, lower adjoint.domain_size, or start adjoint.bands later"
    cure = f"lower adjoint.batch_size, {cure}" if (options.batch_size or 1) > 1 else cure
    if np.prod(np.ptp(places, axis=0) / size + 1) > 1e8:
        raise InputError(f"elements of {size:g} km make a mesh too big for any memory; {cure}")
    down = vertical_axis(np.array([0, _TOP_LAYER * size]), waves.longest, _PADDING_GROWTH)
    choices, least = [], math.inf
    for tiling in map(Tiling, [options.batch_size] if options.batch_size else [4, 2, 1]):
        east, north = (
            horizontal_axis(x.min() - _MARGIN * size, x.max() + _MARGIN * size, size, waves.longest, _PADDING_GROWTH, n)
            for x, n in zip(places.T, tiling.shape, strict=True)
        )
        mesh = Mesh(east, north, down)
        run = mesh.elements * math.ceil(sources / tiling.sources) * tiling.sources * _SECONDS[tiling.sources]
        for segments in range(1, snapshots + 1):
            memory = _BASE_MEMORY + kernel_memory(mesh, tiling, snapshots, _undamped_layers(mesh), segments)
            least = min(least, memory)
            if memory <= options.memory * GIB:
                choices.append((run * (_GRADIENT_RUNS + 2 - 1 / segments), (mesh, tiling, segments, memory)))
                break
    if not choices:
        raise InputError(
            f"a mesh of {mesh.elements:,} elements of {size:g} km needs {least / GIB:,.1f} GiB of memory in each "
            f"worker, and adjoint.memory is {options.memory:g}; {cure}"
        )
    return min(choices, key=lambda choice: choice[0])[1]
