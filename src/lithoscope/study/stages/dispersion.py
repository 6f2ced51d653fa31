"""The stage ``dispersion``: group and phase velocities of each pair."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.arrays import Array
from lithoscope.core.errors import StageError
from lithoscope.core.notes import Notes
from lithoscope.formats.measurements import PATH_COLUMNS, read_paths
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.formats.tables import write_table
from lithoscope.report.blocks import Section
from lithoscope.study.settings.dispersion import Dispersion
from lithoscope.study.stage import Context, Results, Stage, counted
from lithoscope.study.store import Result
from lithoscope.study.units import Unit
from lithoscope.surface.cycles import resolve_cycles
from lithoscope.surface.ftan import Picks, fold, measure_dispersion, timing_errors
from lithoscope.surface.periods import measurable_periods

_PAIRS_PER_UNIT = 64
_PICKING = {"group_velocities", "green_function", "filter_alpha", "correct_chirp"}


def run(context: Context) -> str:
    settings = context.settings.dispersion
    stacks = read_netcdf(context.results.path("correlations/ZZ.nc"))
    interval = float(stacks.lag[-1]) / (stacks.sizes["lag"] // 2)
    distances, traces = stacks.distance_km.values, stacks.correlation.values
    usual = measurable_periods(distances, interval)
    # Cycles are counted on the whole curve, however few periods are asked for.
    periods = np.union1d(usual, settings.periods or [])
    if not periods.size:
        raise StageError("dispersion: the paths are too short for this sampling rate; raise correlate.sampling_rate")

    shape = len(distances), periods.size
    picks = Picks(*(np.full(shape, fill) for fill in (np.nan, np.nan, np.nan, -1)))
    shared = (interval, periods, settings.model_dump(include=_PICKING))
    blocks = {
        f"from {stacks.source.values[first]}-{stacks.receiver.values[first]}": slice(first, first + _PAIRS_PER_UNIT)
        for first in range(0, len(distances), _PAIRS_PER_UNIT)
    }
    units = [Unit(name, (traces[block], distances[block], *shared)) for name, block in blocks.items()]
    for unit, result in context.map_units(_measure, units, "block"):
        for field, values in zip(Picks._fields, picks, strict=True):
            values[blocks[unit.name]] = result[field]

    paths = _path_table(stacks, picks, periods, settings)
    paths = paths[paths.period_s.isin(settings.periods or usual)]
    for (reason, period), count in paths[paths.rejected != ""].groupby(["rejected", "period_s"]).size().items():
        context.notes.leave_out("measurement", f"at {period:g} s", reason, count)
    kept = paths[paths.rejected == ""]
    if kept.empty:
        raise context.nothing_left("measurement")
    write_table(context.internal("paths.csv"), paths.dropna(subset="velocity_km_s"))
    pairs = counted(len(kept.groupby(["source", "receiver"])), "pair")
    return f"{counted(len(kept), 'measurement')} on {pairs}, at {kept.period_s.min():g}-{kept.period_s.max():g} s"


def _measure(
    traces: Array,
    distances: Array,
    interval: float,
    periods: Array,
    picking: dict[str, Any],
    _: Notes,
) -> Result:
    settings = Dispersion(**picking)
    options = (
        settings.group_velocities,
        settings.green_function,
        settings.filter_alpha,
        settings.correct_chirp,
    )
    picks = [
        measure_dispersion(fold(trace), interval, distance, periods, *options)
        for trace, distance in zip(traces, distances, strict=True)
    ]
    return {name: np.array([getattr(pick, name) for pick in picks]) for name in Picks._fields}


def _path_table(stacks: xr.Dataset, picks: Picks, periods: Array, settings: Dispersion) -> pd.DataFrame:
    distances = stacks.distance_km.values[:, None]
    group, phase = distances / picks.group_time, resolve_cycles(picks, distances[:, 0], periods)
    wavelength = periods * np.where(np.isfinite(phase), phase, 1.1 * group)
    tests = {
        "no clear arrival": np.isnan(group),
        f"path under {settings.min_wavelengths:g} wavelengths": distances < settings.min_wavelengths * wavelength,
        f"SNR under {settings.min_snr:g}": ~(picks.snr >= settings.min_snr),
        "number of cycles in doubt": np.isnan(phase),
    }
    rejected = np.select(list(tests.values()), list(tests), "")
    pairs = stacks.drop_dims("lag").to_dataframe()
    rows = pairs.loc[pairs.index.repeat(periods.size)].assign(
        period_s=np.tile(periods, len(pairs)), snr=picks.snr.ravel().round(1), rejected=rejected.ravel()
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        tables = [
            rows.assign(
                quantity=f"rayleigh_{kind}",
                velocity_km_s=velocity.ravel().round(5),
                sigma_km_s=(error * velocity**2 / distances).ravel().round(6),
            )
            for kind, velocity, error in zip(
                ("group", "phase"), (group, phase), timing_errors(distances, periods, picks.snr), strict=True
            )
        ]
    weak = (tables[0].rejected == "") & (picks.snr.ravel() < settings.min_group_snr)
    tables[0].loc[weak, "rejected"] = f"group SNR under {settings.min_group_snr:g}"
    return pd.concat(tables).sort_index(kind="stable")[[column.name for column in PATH_COLUMNS]]


def section(results: Results) -> Section:
    from lithoscope.report.dispersion import dispersion_section

    return dispersion_section(read_paths(results.internal("dispersion", "paths.csv"), Notes()))


STAGE = Stage(
    "dispersion",
    version=1,
    applies=lambda _, earlier: "correlate" in earlier,
    run=run,
    needs=("correlate",),
    section=section,
)
