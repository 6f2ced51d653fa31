"""Ray tomography beside SeisLib's, and its time and memory as paths and nodes grow. One core.

The paths are those of ``tomo-usa-10s`` if LITHOSCOPE_FIELD_DATA is set, and else those of an array like it. Each
large case runs in a process of its own. With ``--all``, the two largest get their errors too, which takes minutes.
"""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree
from timing import compare

import lithoscope as ls
from lithoscope.core.geodesy import MEAN_RADIUS, geodesic, unit_vectors


def simulated(stations: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Paths of up to 600 km between stations scattered over a continent, with 0.5 s of noise."""
    random = np.random.default_rng(0)
    places = random.uniform((-122, 30), (-75, 48), (stations, 2))
    pairs = KDTree(MEAN_RADIUS * unit_vectors(*places.T)).query_pairs(600, output_type="ndarray")
    ends = places[pairs[np.sort(random.permutation(len(pairs))[:count])]].reshape(-1, 4)
    slowness = 0
    for share in np.linspace(0.05, 0.95, 10):
        east, north = ((1 - share) * ends[:, :2] + share * ends[:, 2:]).T
        slowness += (1 + 0.04 * np.sin(east) * np.sin(north)) / 32
    distances = geodesic(*ends.T)[0]
    far = distances > 50
    return ends[far], (distances / (distances * slowness + random.normal(0, 0.5, len(ends))))[far]


def continent() -> tuple[np.ndarray, np.ndarray]:
    if not os.environ.get("LITHOSCOPE_FIELD_DATA"):
        return simulated(1500, 137_871)
    given = np.load(Path(os.environ["LITHOSCOPE_FIELD_DATA"], "tomo-usa-10s", "usa_rayleigh_10s.npz"))
    return given["station_coords"][:, [1, 0, 3, 2]], 1e-3 / given["slowness"]


def some(count: int) -> tuple[np.ndarray, np.ndarray]:
    ends, velocities = continent()
    chosen = np.sort(np.random.default_rng(0).permutation(len(ends))[:count])
    return ends[chosen], velocities[chosen]


def cpu_seconds(function) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def seislib_map(ends: np.ndarray, velocities: np.ndarray) -> None:
    from seislib.tomography import SeismicTomography

    peer = SeismicTomography(cell_size=0.5, regular_grid=False, verbose=False)
    peer.add_data(data=np.ascontiguousarray(np.column_stack([ends[:, [1, 0, 3, 2]], 1000 * velocities])))
    peer.grid.set_boundaries(
        latmin=peer.latmin_data, latmax=peer.latmax_data, lonmin=peer.lonmin_data, lonmax=peer.lonmax_data
    )
    peer.compile_coefficients(keep_empty_cells=False)
    peer.solve(rdamp=0.01)


def beside_seislib() -> None:
    paths = some(20_000)
    seislib_map(*some(50))
    theirs = cpu_seconds(lambda: seislib_map(*paths))
    alike = {"spacing": 0.5, "anisotropy": False, "smoothing": 100, "errors": False}
    ours = min(cpu_seconds(lambda: ls.ray_tomography(*paths, 10, **alike)) for _ in range(3))
    compare("20,000 paths to an isotropic map, smoothing given", ours, "SeisLib", theirs, 5)
    whole = cpu_seconds(lambda: ls.ray_tomography(*paths, 10, spacing=0.5))
    print(f"The same paths with anisotropy, cross-validation, errors, resolution and tests: {whole:.1f} s")


CASES = {
    "20,000 paths on ten times the nodes": (lambda: some(20_000), 0.158, True),
    "All paths": (continent, 0.5, True),
    "All paths on ten times the nodes": (continent, 0.158, False),
    "Ten times all paths": (lambda: simulated(5000, 1_390_000), 0.5, False),
}


def run_case(name: str, everything: bool) -> None:
    make, spacing, errors = CASES[name]
    paths, errors = make(), errors or everything
    options = {} if errors else {"smoothing": 100, "errors": False}
    start = time.process_time()
    found = ls.ray_tomography(*paths, 10, spacing=spacing, **options)
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"{name} ({len(paths[0]):,} paths, {found.velocity.size:,} nodes, "
        f"{'on defaults' if errors else 'smoothing given, no errors'}): {seconds:.0f} s, "
        f"{peak / 2 ** (30 if sys.platform == 'darwin' else 20):.2f} GiB" + " (target 4 GiB)" * (name == "All paths")
    )


if __name__ == "__main__":
    if names := [name for name in sys.argv if name in CASES]:
        run_case(names[0], "--all" in sys.argv)
    elif "peer" in sys.argv:
        beside_seislib()
    else:
        # A child starts with its parent's peak of memory, so the parent does no work itself.
        for name in ("peer", *CASES):
            subprocess.run([sys.executable, __file__, name, *sys.argv[1:]], check=True)
