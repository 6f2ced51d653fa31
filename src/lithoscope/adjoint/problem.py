"""The misfit of a whole array as a function of the model: every domain and batch, against the same windows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lithoscope.adjoint.batches import Job, Setting, Target, set_up
from lithoscope.adjoint.earth import ColumnAt, Waves, path_slownesses, sample_earth
from lithoscope.adjoint.greens import on_times, shaped_like, signal_to_noise
from lithoscope.adjoint.layout import Batch, Layout
from lithoscope.adjoint.misfit import FREQUENCIES, Windows
from lithoscope.adjoint.options import Network, Options
from lithoscope.adjoint.relief import Relief
from lithoscope.adjoint.solver import UnstableError
from lithoscope.adjoint.windows import Candidate, choose_windows
from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import KM_PER_DEGREE
from lithoscope.core.grid import Grid, round_spacing

# Given a title and jobs, what `run_job` makes of each, in order. It raises `UnstableError` as that does.
Runner = Callable[[str, Sequence[Job]], Iterator[dict[str, Array]]]

# The wave is sought between these multiples of the starting model's slowest and fastest group velocity.
_ARRIVAL_SPREAD = np.array([1.15, 0.85])
_ROUND_DEPTHS = np.array([1, 2, 2.5, 5]) * 10.0 ** np.arange(-4, 3)[:, None]


@dataclass(frozen=True)
class Evaluation:
    """A model, in ln Vs and ln bulk sound speed on (2, latitude, longitude, depth), and how it fits.

    ``traces`` are by batch, and ``residuals`` on (window, frequency). ``kernels`` are those of `run_job`, summed.
    """

    model: Array
    misfit: float
    traces: list[Array]
    residuals: Array
    kernels: Array
    gradient: Array


class Problem:
    """The starting model on its meshes. ``choose_windows`` must be called before any misfit is asked for."""

    def __init__(
        self,
        network: Network,
        column_at: ColumnAt,
        waves: Waves,
        layout: Layout,
        relief: Relief | None,
        options: Options,
        run: Runner,
    ) -> None:
        self.network, self.layout, self.options = network, layout, options
        self._column_at, self._waves, self._run = column_at, waves, run
        self.grid, self.depths, bottom = model_grid(network, waves, layout)
        self.earth = sample_earth(column_at, self.grid, np.append(self.depths, bottom))
        self.bottom = bottom
        self.batches: list[tuple[Setting, Batch]] = []
        for domain in layout.domains:
            setting = set_up(domain, self.earth, self.depths, network, relief, options)
            self.batches += [(setting, batch) for batch in domain.batches]
        self.targets: list[Target] = []
        self.unchanged = np.zeros((2, *self.grid.shape, self.depths.size), np.float32)

    def with_density(self, model: Array) -> Array:
        """The three changes that a model stands for."""
        return np.array([*model, self.options.density_scaling * model[0]], np.float32)

    def simulate(self, title: str, change: Array, targets: Sequence[Target | None], kernels: bool) -> Evaluation:
        """Run every batch in a model given by all three changes. The result's ``model`` holds those."""
        jobs = [
            Job(setting, batch, change[(slice(None), *setting.cut)], target, kernels)
            for (setting, batch), target in zip(self.batches, targets, strict=True)
        ]
        total = np.zeros((4, *change.shape[1:]))
        traces, residuals, misfit = [], [np.zeros((0, FREQUENCIES))], 0.0
        for job, result in zip(jobs, self._run(title, jobs), strict=True):
            traces.append(result["traces"].astype(float))
            if job.target is not None:
                residuals.append(result["residuals"])
                misfit += float(job.target.windows.weight @ job.target.windows.misfits(residuals[-1]))
            if kernels:
                total[(slice(None), *job.setting.cut)] += result["kernels"]
        gradient = np.array([total[0] + self.options.density_scaling * total[2], total[1]])
        return Evaluation(change, misfit, traces, np.concatenate(residuals), total, gradient)

    def evaluate(self, title: str, model: Array, with_gradient: bool) -> Evaluation:
        """The fit of a model. One that is unstable fits infinitely badly."""
        try:
            return replace(self.simulate(title, self.with_density(model), self.targets, with_gradient), model=model)
        except UnstableError:
            return Evaluation(model, np.inf, [], *[np.empty(0)] * 3)

    def map_distances(self) -> Array:
        """Each pair's distance in its domain's projection, or NaN."""
        distances = np.full(len(self.network.pairs), np.nan)
        for setting, batch in self.batches:
            distances[batch.pairs] = np.linalg.norm(np.diff(setting.places[batch.stations], axis=1)[:, 0], axis=1)
        return distances

    def choose_windows(self, greens: Sequence[Array], interval: float, synthetics: list[Array]) -> pd.DataFrame:
        """Set the targets, and return a row for each band of each simulated pair. Kept rows are in their order."""
        options, distances = self.options, self.network.distances
        periods = np.geomspace(options.shortest / 2, 2 * options.longest, 24)
        simulated, true = path_slownesses(self._column_at, self.network, periods, options)
        # What attenuation, the sphere and the map projection add to each travel time is taken out of the data.
        advances = distances[:, None] * true - self.map_distances()[:, None] * simulated
        rows, observed = [], []
        for number, ((setting, batch), traces) in enumerate(zip(self.batches, synthetics, strict=True)):
            times = setting.times(batch)
            observed.append(np.zeros(traces.shape, np.float32))
            for trace, pair in enumerate(batch.pairs):
                data = on_times(greens[pair], interval, times, periods, advances[pair]) * setting.closing(batch)
                observed[-1][trace] = shaped_like(traces[trace], data)
                arrivals = distances[pair] / (self._waves.group[:, ::-1] * _ARRIVAL_SPREAD)
                barred, ratios = self._barred(greens[pair], interval, distances[pair], arrivals)
                chosen = choose_windows(traces[trace], observed[-1][trace], times, arrivals, barred, options)
                rows += [(pair, number, trace, band, ratios[band], *one) for band, one in enumerate(chosen)]
        table = pd.DataFrame(rows, columns=["pair", "batch", "trace", "band", "snr", *Candidate._fields])
        table["held_out"] = table.pair.isin(self._held_out(table.pair[table.rejected == ""].unique()))

        # Each band counts alike, whatever its number of windows (Liu et al. 2017, eq. 2).
        kept = table[table.rejected == ""]
        shares = 1 / kept.groupby(["held_out", "band"]).band.transform("size")
        table["share"] = shares / kept.groupby("held_out").band.transform("nunique")
        columns = (kept[name].to_numpy() for name in ("trace", "band", "start", "end", "multitaper"))
        trace, band, start, end, multitaper = columns
        weight = (table.share[kept.index] * ~kept.held_out).to_numpy(float)
        sigma = np.array(list(kept.sigma)).reshape(-1, FREQUENCIES)
        self.windows = Windows(trace, band, start, end, multitaper, sigma, weight)
        self.targets = [Target(data, self.windows[kept.batch.to_numpy() == n]) for n, data in enumerate(observed)]
        return table

    def _barred(self, green: Array, interval: float, distance: float, arrivals: Array) -> tuple[list[str], list[float]]:
        """For each band, why the stack cannot serve, or nothing; and its signal-to-noise ratio."""
        options, reasons, ratios = self.options, [], []
        for band, wavelength, arrival in zip(options.bands, self._waves.central, arrivals, strict=True):
            ratios.append(signal_to_noise(green, interval, band, arrival))
            tests = {
                f"path under {options.min_wavelengths:g} wavelengths": distance < options.min_wavelengths * wavelength,
                "the stack ends before the wave has passed": green.size * interval < arrival.mean() + 1.5 * band[1],
                f"SNR under {options.min_snr:g}": ratios[-1] < options.min_snr,
            }
            reasons.append(next((reason for reason, failed in tests.items() if failed), ""))
        return reasons, ratios

    def _held_out(self, pairs: Array) -> Array:
        return np.random.default_rng(self.options.seed).permutation(np.sort(pairs))[
            : round(self.options.holdout * pairs.size)
        ]


def model_grid(network: Network, waves: Waves, layout: Layout) -> tuple[Grid, Array, float]:
    """The nodes and depths at which the model changes, and the depth from which it does not."""
    across, down = layout.smoothing
    spacing = round_spacing(min(across / 2, layout.element_size) / KM_PER_DEGREE)
    margin = max(1.5 * across, 0.4 * waves.longest) / KM_PER_DEGREE
    wide = margin / max(np.cos(np.radians(np.abs(network.latitude).max())), 0.1)
    east, north = (
        np.array([x.min() - m, x.max() + m]) for x, m in ((network.longitude, wide), (network.latitude, margin))
    )
    mesh, layers = layout.domains[0].mesh, layout.domains[0].layers
    bottom = float(mesh.down.edges[layers])
    step = max(step for step in _ROUND_DEPTHS.flat if step <= np.clip(0.65 * down, bottom / 80, bottom / 8))
    return Grid.around(east, north, spacing), np.round(np.arange(0, bottom - step / 2, step), 6), round(bottom, 3)


def bytes_stored(network: Network, waves: Waves, layout: Layout, options: Options) -> float:
    """About what the kernels of all batches and iterations take on disk. A batch covers only its own domain."""
    grid, depths, _ = model_grid(network, waves, layout)
    share = min(1.5 / len(layout.domains), 1)
    batches = sum(len(domain.batches) for domain in layout.domains)
    return 4 * 4 * share * grid.size * depths.size * batches * (options.iterations + options.point_spread)
