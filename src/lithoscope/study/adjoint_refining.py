"""From stacks and a starting model to a refined one: what the stage ``adjoint`` and notebooks share."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
import xarray as xr
from pydantic import ValidationError

from lithoscope.adjoint.batches import run_job
from lithoscope.adjoint.earth import Waves, waves_under
from lithoscope.adjoint.greens import green_function
from lithoscope.adjoint.inversion import Refinement, refine
from lithoscope.adjoint.layout import COARSE_ELEMENT, GIB, Layout, lay_out
from lithoscope.adjoint.options import Network, Options
from lithoscope.adjoint.problem import Problem, Runner
from lithoscope.adjoint.relief import Relief
from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError, StageError
from lithoscope.core.geodesy import KM_PER_DEGREE, seamless_longitudes
from lithoscope.core.notes import Notes
from lithoscope.formats.start_model import StartModel, start_model_of
from lithoscope.formats.topography import read_topography
from lithoscope.layered.column import column_of_layers
from lithoscope.layered.model import LayeredModel
from lithoscope.study.adjoint_start import check_coverage
from lithoscope.study.settings.adjoint import Adjoint
from lithoscope.study.stage import commonest_reason
from lithoscope.surface.ftan import fold

# Stacks carry periods down to this many samples.
_SHORTEST_IN_SAMPLES = 2.5


def adjoint_tomography(
    correlations: xr.Dataset,
    start: xr.Dataset | LayeredModel,
    settings: Mapping[str, Any] | None = None,
    topography: str | os.PathLike[str] | None = None,
    spherical: bool = True,
    attenuation: bool = True,
) -> tuple[xr.Dataset, pd.DataFrame, pd.DataFrame]:
    """Refine a model until 3-D simulations fit the correlations' travel times, in this process.

    A study does the same on many workers, and resumes.

    Parameters
    ----------
    correlations
        ZZ stacks, as in ``results/correlations/ZZ.nc``.
    start
        Layers, or ``vs`` (and perhaps ``vp`` and ``density``) on ``depth``, ``latitude`` and ``longitude``.
    settings
        Values of the study file's table ``[adjoint]``.
    topography
        A netCDF grid of elevation.
    spherical, attenuation
        The models' velocities are those of a sphere, and those at 1 s in an Earth with the usual Q.

    Returns
    -------
    model, history, windows
        As ``adjoint_model.nc``, ``adjoint_history.csv`` and ``adjoint_windows.csv``.

    Examples
    --------
    ::

        stacks, start = (xarray.load_dataset(f"results/{name}.nc") for name in ("correlations/ZZ", "model"))
        model, history, windows = lithoscope.adjoint_tomography(stacks, start, {"bands": [(20, 40)]})
    """
    try:
        table = Adjoint.model_validate(dict(settings or {}))
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"settings: {'.'.join(map(str, problem['loc'][:1]))}: {problem['msg']}") from None
    if not isinstance(correlations, xr.Dataset) or not {"correlation", "source_longitude"} <= set(correlations):
        raise InputError("correlations must be a dataset like results/correlations/ZZ.nc")
    if isinstance(start, LayeredModel):
        column = column_of_layers(start.thickness, start.vs, start.vp, start.density)
        model = StartModel("start", lambda longitude, latitude: column)
    else:
        model = start_model_of(start, "start")
    check_coverage(model, *network_of(correlations))
    options, notes = Options(**dict(table), spherical=spherical, attenuation=attenuation), Notes()
    relief = None if topography is None else Path(topography)
    _, result = refine_stacks(correlations, False, model, relief, options, lambda _, jobs: map(run_job, jobs), notes)
    pairs = (f"{count} pairs are left out: {reason}" for kind, reason, count, _ in notes.grouped() if kind == "pair")
    for message in [*notes.warnings, *pairs]:
        warnings.warn(message, stacklevel=2)
    return result.model, result.history, result.windows


def refine_stacks(
    stacks: xr.Dataset,
    differentiated: bool,
    start: StartModel,
    topography: Path | None,
    options: Options,
    run: Runner,
    notes: Notes,
) -> tuple[Problem, Refinement]:
    """Everything that can be refused is refused before the first simulation."""
    interval = float(stacks.lag[-1]) / (stacks.sizes["lag"] // 2)
    if options.shortest < _SHORTEST_IN_SAMPLES * interval:
        raise InputError(
            f"stacks sampled every {interval:g} s cannot carry {options.shortest:g} s; start adjoint.bands at "
            f"{_SHORTEST_IN_SAMPLES * interval:g} s or later"
        )
    names, network = network_of(stacks)
    waves, layout = plan_for(start, network, options)
    for reason in np.unique(layout.unused[layout.unused != ""]):
        ends = names[network.pairs[layout.unused == reason]]
        notes.leave_out("pair", "-".join(ends[0]), reason, len(ends))
    if not layout.domains:
        raise StageError(f"adjoint: no pair is left. {commonest_reason(notes)}; give shorter adjoint.bands")
    if layout.element_size > COARSE_ELEMENT * waves.shortest:
        notes.warn(
            f"elements of {layout.element_size:g} km hardly carry {options.shortest:g} s, and times may err by 0.5 %; "
            "lower adjoint.element_size"
        )
    relief, margin = None, waves.longest / KM_PER_DEGREE
    if topography is not None:
        relief = Relief(*read_topography(topography, network.longitude, network.latitude, margin))
    problem = Problem(network, start.column, waves, layout, relief, options, run)
    if (problem.earth.vs <= 0).any():
        notes.warn("the solver is elastic, so the starting model's water is simulated as its sea floor's rock")

    greens = [fold(trace) for trace in stacks.correlation.values]
    if not differentiated:
        greens = [green_function(folded, interval) for folded in greens]
    result = refine(problem, greens, interval, notes)
    return problem, replace(result, windows=_window_table(result.windows, names, network, options))


def network_of(stacks: xr.Dataset) -> tuple[Array, Network]:
    """The stations' names, and their places and pairs."""
    pairs = stacks.drop_dims("lag").to_dataframe()
    ends = ["source", "receiver"]
    names, first, numbers = np.unique(pairs[ends].to_numpy(str).ravel(), return_index=True, return_inverse=True)
    longitude, latitude = (
        pairs[[f"{end}_{axis}" for end in ends]].to_numpy(float).ravel()[first] for axis in ("longitude", "latitude")
    )
    return names, Network(seamless_longitudes(longitude), latitude, numbers.reshape(-1, 2))


def plan_for(start: StartModel, network: Network, options: Options) -> tuple[Waves, Layout]:
    columns = [start.column(*place) for place in zip(network.longitude, network.latitude, strict=True)]
    try:
        waves = waves_under(columns, options)
    except InputError as error:
        raise InputError(f"{start.name}: under a station, {error}; mend inputs.start_model") from None
    layout = lay_out(network, waves, options)
    needed, present = max((domain.memory for domain in layout.domains), default=0), psutil.virtual_memory().total
    if needed > present:
        raise InputError(
            f"a worker would take {needed / GIB:,.1f} GiB of memory, and this machine has {present / GIB:.1f}; lower "
            "adjoint.memory, or raise adjoint.element_size"
        )
    return waves, layout


def _window_table(windows: pd.DataFrame, names: Array, network: Network, options: Options) -> pd.DataFrame:
    windows = windows.sort_values(["pair", "band"])
    ends, bands = names[network.pairs[windows.pair]], np.array(options.bands)[windows.band]
    table = windows.assign(
        source=ends[:, 0],
        receiver=ends[:, 1],
        distance_km=network.distances[windows.pair],
        shortest_s=bands[:, 0],
        longest_s=bands[:, 1],
        start_s=windows.start,
        end_s=windows.end,
        snr=windows.snr.replace(np.inf, np.nan),
        measurement=np.where(windows.rejected != "", "", np.where(windows.multitaper, "multitaper", "correlation")),
    )
    columns = (
        "source receiver distance_km shortest_s longest_s start_s end_s snr correlation measurement "
        "start_residual_s residual_s sigma_s held_out rejected"
    )
    return table[columns.split()].round(3)
