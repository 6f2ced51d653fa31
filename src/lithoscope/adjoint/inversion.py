"""Adjoint tomography from end to end (Liu et al. 2017, §3), and its results as labelled data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.adjoint.batches import Target
from lithoscope.adjoint.medium import linear_weights
from lithoscope.adjoint.misfit import band_pass, residuals_and_derivative
from lithoscope.adjoint.optimiser import descend
from lithoscope.adjoint.problem import Evaluation, Problem
from lithoscope.adjoint.smoothing import Preconditioner
from lithoscope.adjoint.windows import CYCLE_SKIP
from lithoscope.core.arrays import Array
from lithoscope.core.errors import StageError
from lithoscope.core.geodesy import KM_PER_DEGREE, geodesic
from lithoscope.core.notes import Notes

_VOLUME = ("latitude", "longitude", "depth")
_SPIKE = 0.01
_WAVEFORMS_SHOWN = 14


@dataclass(frozen=True)
class Refinement:
    """``windows`` and ``waveforms`` know pairs by their numbers in the network."""

    model: xr.Dataset
    history: pd.DataFrame
    windows: pd.DataFrame
    kernels: xr.Dataset
    waveforms: xr.Dataset


def refine(problem: Problem, greens: Sequence[Array], interval: float, notes: Notes) -> Refinement:
    """Fit Green's functions, which are sampled at ``interval`` from zero lag."""
    options = problem.options
    untargeted = [None] * len(problem.batches)
    synthetics = problem.simulate("start", problem.with_density(problem.unchanged), untargeted, False).traces
    table = problem.choose_windows(greens, interval, synthetics)
    _note_rejections(table, problem, notes)

    fits = [_first_fit(problem, synthetics)]
    here, precondition = fits[0], None
    if options.iterations:
        here = fits[0] = problem.evaluate("model 0", problem.unchanged, True)
        if not np.isfinite(here.misfit):
            raise StageError("adjoint: the adjoint simulation of the starting model is unstable; change element_size")
        precondition = Preconditioner(problem.grid, problem.depths, problem.layout.smoothing, here.kernels[3])
        trials = count(1)
        for here in descend(
            lambda model, with_gradient: problem.evaluate(f"model {next(trials)}", model, with_gradient),
            fits[0],
            precondition,
            options.iterations,
            options.max_step,
            quasi_newton=options.optimiser == "lbfgs",
        ):
            fits.append(replace(here, traces=[], kernels=np.empty(0), gradient=np.empty(0)))
        if len(fits) <= options.iterations:
            notes.warn(
                f"the line search of iteration {len(fits)} found no lower misfit, so the model of iteration "
                f"{len(fits) - 1} is kept"
            )

    kernels = xr.Dataset()
    if precondition is not None:
        kernels = _kernel_dataset(problem, fits[0].kernels)
        if options.point_spread:
            kernels = kernels.assign(_point_spread(problem, here, precondition))
        # The outermost nodes stand for all that lies beyond them.
        kernels = kernels.isel(latitude=slice(1, -1), longitude=slice(1, -1)).transpose("depth", ...)
    kept = table.rejected == ""
    table.loc[kept, "sigma_s"] = problem.windows.sigma.mean(axis=1)
    table.loc[kept, "start_residual_s"] = fits[0].residuals.mean(axis=1)
    table.loc[kept, "residual_s"] = here.residuals.mean(axis=1)
    waveforms = _waveforms(problem, table[kept], synthetics, here.traces)
    model = _model_dataset(problem, here.model, precondition)
    return Refinement(model, _history(problem, table[kept], fits), table, kernels, waveforms)


def _note_rejections(table: pd.DataFrame, problem: Problem, notes: Notes) -> None:
    names = [f"{band[0]:g}-{band[1]:g} s" for band in problem.options.bands]
    for (reason, band), number in table[table.rejected != ""].groupby(["rejected", "band"]).size().items():
        notes.leave_out("window", f"at {names[band]}", reason, number)
    kept = table[(table.rejected == "") & ~table.held_out]
    if kept.empty:
        raise StageError(
            f"adjoint: no window is left; the commonest reason is: {table.rejected.mode()[0]}. Give longer "
            "adjoint.bands or a closer starting model"
        )
    for band, name in enumerate(names):
        used, skipped = (kept.band == band).sum(), table.rejected[table.band == band].str.startswith(CYCLE_SKIP).sum()
        if skipped > used / 3:
            notes.warn(
                f"at {name} the starting model is too far off on {skipped} paths, and {used} are used; run again "
                "with a copy of adjoint_model.nc as inputs.start_model to take more in"
            )
        elif not used:
            notes.warn(f"no window is left at {name}")


def _first_fit(problem: Problem, synthetics: list[Array]) -> Evaluation:
    residuals = np.concatenate(
        [
            residuals_and_derivative(traces, target.observed, setting.times(batch), setting.bands, target.windows)[0]
            for (setting, batch), traces, target in zip(problem.batches, synthetics, problem.targets, strict=True)
        ]
    )
    misfit = float(problem.windows.weight @ problem.windows.misfits(residuals))
    return Evaluation(problem.unchanged, misfit, synthetics, residuals, np.empty(0), np.empty(0))


def _history(problem: Problem, kept: pd.DataFrame, fits: list[Evaluation]) -> pd.DataFrame:
    held = kept.held_out.to_numpy()
    rows = []
    for iteration, fit in enumerate(fits):
        residuals = fit.residuals[~held].mean(axis=1)
        row = {"iteration": iteration, "misfit": fit.misfit, "residual_mean_s": residuals.mean()}
        row |= {"residual_sigma_s": residuals.std(), "windows": residuals.size}
        if held.any():
            row["holdout_misfit"] = kept.share[held].to_numpy() @ problem.windows.misfits(fit.residuals)[held]
            row["holdout_windows"] = held.sum()
        rows.append(row)
    return pd.DataFrame(rows)


def _model_dataset(problem: Problem, model: Array, precondition: Preconditioner | None) -> xr.Dataset:
    earth = problem.earth
    down = linear_weights(np.append(problem.depths, problem.bottom), earth.depth).toarray()[:, :-1].T
    vs, bulk_sound, density = np.exp(problem.with_density(model) @ down)
    bulk = (earth.vp**2 - 4 / 3 * earth.vs**2) * bulk_sound**2
    water = earth.vs <= 0
    fields = {
        "vs": (earth.vs * vs, {}),
        "vp": (np.where(water, earth.vp, np.sqrt(bulk + 4 / 3 * (earth.vs * vs) ** 2)), {"long_name": "P velocity"}),
        "density": (np.where(water, earth.density, earth.density * density), {"long_name": "Density"}),
        "vs_start": (earth.vs, {"long_name": "Shear velocity of the starting model", "units": "km/s"}),
    }
    if precondition is not None:
        described = {"long_name": "Size of the kernels, against its usual value near the surface", "units": "1"}
        fields["sensitivity"] = precondition.sensitivity @ down, described
    axes = {"depth": earth.depth, "latitude": earth.grid.latitude, "longitude": earth.grid.longitude}
    return xr.Dataset({name: (_VOLUME, *field) for name, field in fields.items()}, axes).transpose("depth", ...)


def _kernel_dataset(problem: Problem, kernels: Array) -> xr.Dataset:
    grid = problem.grid
    thickness = (problem.depths[1] - problem.depths[0]) * np.where(problem.depths > 0, 1, 0.5)
    volume = (KM_PER_DEGREE * grid.spacing) ** 2 * np.cos(np.radians(grid.latitude))[:, None, None] * thickness
    names = {"vs": "Vs", "bulk_sound": "bulk sound speed", "density": "density"}
    fields = {
        f"kernel_{name}": (_VOLUME, kernel / volume, {"long_name": f"Starting misfit by ln {title}", "units": "km-3"})
        for (name, title), kernel in zip(names.items(), kernels, strict=False)
    }
    return xr.Dataset(fields, {"depth": problem.depths, "latitude": grid.latitude, "longitude": grid.longitude})


def _point_spread(problem: Problem, final: Evaluation, precondition: Preconditioner) -> dict[str, tuple]:
    """The Hessian times a small body under the middle of each domain (Fichtner & Trampert 2011).

    With the final model's own seismograms as data, that is the gradient in a model that holds the body.
    """
    across, down = problem.layout.smoothing
    depth = problem.depths[np.abs(problem.depths - problem.bottom / 6).argmin()]
    longitude, latitude = np.meshgrid(problem.grid.longitude, problem.grid.latitude)
    plan = np.zeros(problem.grid.shape)
    for domain in problem.layout.domains:
        stations = np.unique(np.concatenate([batch.stations for batch in domain.batches]))
        middle = problem.network.longitude[stations].mean(), problem.network.latitude[stations].mean()
        plan += np.exp(-((geodesic(*middle, longitude, latitude)[0] / (across / 2)) ** 2) / 2)
    spike = _SPIKE * (plan / plan.max())[..., None] * np.exp(-(((problem.depths - depth) / (down / 2)) ** 2) / 2)
    targets = [Target(traces, target.windows) for traces, target in zip(final.traces, problem.targets, strict=True)]
    change = problem.with_density(final.model + np.array([spike, 0 * spike]))
    response = precondition(problem.simulate("point spread", change, targets, True).gradient)[0]
    return {
        "spike": (_VOLUME, spike, {"long_name": "Change in ln Vs of the point-spread test", "units": "1"}),
        "point_spread": (_VOLUME, response / np.abs(response).max(), {"long_name": "Its image", "units": "1"}),
    }


def _waveforms(problem: Problem, kept: pd.DataFrame, before: list[Array], after: list[Array]) -> xr.Dataset:
    """Some traces of each band, evenly spread in distance, on (window, time)."""
    distances = problem.network.distances
    setting, longest = max(problem.batches, key=lambda one: one[1].duration)
    times = setting.times(longest)
    rows = []
    for _, band in kept.assign(distance=distances[kept.pair]).sort_values("distance").groupby("band"):
        wanted = np.linspace(band.distance.min(), band.distance.max(), _WAVEFORMS_SHOWN)
        rows.append(band.iloc[np.unique(np.abs(band.distance.to_numpy() - wanted[:, None]).argmin(axis=1))])
    shown = pd.concat(rows)
    traces = np.full((3, len(shown), times.size), np.nan, np.float32)
    for row, (batch, trace, band) in enumerate(zip(shown.batch, shown.trace, shown.band, strict=True)):
        three = np.array([problem.targets[batch].observed[trace], before[batch][trace], after[batch][trace]])
        traces[:, row, : three.shape[1]] = band_pass(three, times[1] - times[0], problem.options.bands[band])
    fields: dict[str, tuple] = {
        name: ("window", shown[name].to_numpy()) for name in ("band", "distance", "start", "end")
    }
    fields |= {
        name: (("window", "lag"), one) for name, one in zip(("observed", "before", "after"), traces, strict=True)
    }
    return xr.Dataset(fields, {"lag": times})
