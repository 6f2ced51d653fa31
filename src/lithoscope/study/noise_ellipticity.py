"""H/V at every station, from a study's nine-component stacks."""

import numpy as np
import pandas as pd

from lithoscope.core.arrays import Array
from lithoscope.core.notes import Notes
from lithoscope.formats.measurements import CURVE_COLUMNS, read_paths
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.formats.stack_files import StackFiles
from lithoscope.study.persistent_source import SOURCE_FILE, spoilt_by_source
from lithoscope.study.picking import runs_of_pairs, stack_files
from lithoscope.study.settings.noise_ellipticity import NoiseEllipticity
from lithoscope.study.stage import Context, Results
from lithoscope.study.store import Result
from lithoscope.study.units import Unit
from lithoscope.surface.noise_ratio import Ratios, mean_ratio, measure_ratios
from lithoscope.surface.periods import measurable_periods

_RAYLEIGH = ("ZZ", "ZR", "RZ", "RR")
ELLIPTICITY_COLUMNS = [*(column.name for column in CURVE_COLUMNS), "origin", "count"]
_USUAL_PERIODS = np.array([8.0, 10, 12, 14, 16, 18, 20, 22, 25])
# The four stacks must be of much the same days, or the seasons' noise would enter their ratios.
_LEAST_SHARED = 0.6


def noise_ellipticity(context: Context) -> pd.DataFrame:
    """Rows of ``ellipticity.csv``; none unless the stages ``correlate`` and ``dispersion`` had horizontals."""
    results, files = context.results, stack_files(context.results)
    if not (results.ran("dispersion") and set(_RAYLEIGH) <= set(files.components())):
        return pd.DataFrame(columns=ELLIPTICITY_COLUMNS)
    settings = context.settings.ellipticity
    pairs, interval = files.pairs("ZZ")
    distances = pairs.distance_km.to_numpy()
    periods = np.array(settings.noise_periods or _default_periods(distances, interval), float)
    paths = read_paths(results.internal("dispersion", "paths.csv"), Notes())
    group_times, phase_times = (_times(paths, pairs, f"rayleigh_{kind}", periods) for kind in ("group", "phase"))
    runs, velocities = runs_of_pairs(pairs), context.settings.dispersion.group_velocities
    units = []
    for name, rows in runs.items():
        shared = rows, interval, distances[rows], periods, group_times[rows], velocities
        units.append(Unit(name, (files, *shared), key=(shared[1:], results.records["correlate"].key)))
    measured = Ratios(*np.full((3, 2, len(pairs), periods.size), np.nan))
    for unit, result in context.map_units(_measure, units, "block of noise"):
        for field, values in zip(Ratios._fields, measured, strict=True):
            values[:, runs[unit.name]] = result[field]

    days = np.array([files.pairs(component)[0].days for component in _RAYLEIGH])
    bad = paths[paths.rejected.str.contains("clock or polarity")]
    tests = {
        "it lacks a component, or one side": np.isnan(measured.snr),
        "its components are stacks of different days": (days.min(axis=0) < _LEAST_SHARED * days.max(axis=0))[:, None],
        "a station's clock or polarity is wrong": (pairs.source + pairs.receiver)
        .isin(bad.source + bad.receiver)
        .to_numpy()[:, None],
        "the persistent source disturbs its side": _disturbed(results, periods, len(pairs)),
        f"path under {settings.noise_min_wavelengths:g} wavelengths": phase_times
        < settings.noise_min_wavelengths * periods,
        f"SNR under {settings.noise_min_snr:g}": ~(measured.snr >= settings.noise_min_snr),
        "the motion is not a retrograde ellipse": ~(measured.correlation >= settings.noise_min_correlation),
    }
    kept = np.ones(measured.hv.shape, bool)
    for reason, failed in tests.items():
        for period, count in zip(periods, np.sum(kept & failed, axis=(0, 1)), strict=True):
            if count:
                context.notes.leave_out("noise H/V path", f"at {period:g} s", reason, int(count))
        kept &= ~failed
    return _by_station(pairs, periods, np.where(kept, measured.hv, np.nan), settings, context.notes)


def _default_periods(distances: Array, interval: float) -> list[float]:
    measurable = measurable_periods(distances, interval)
    usual = _USUAL_PERIODS[(5 * interval <= _USUAL_PERIODS) & (distances.max() / 10 > _USUAL_PERIODS)]
    return (usual if usual.size >= 3 or not measurable.size else measurable[measurable <= 25]).tolist() or [8.0]


def _times(paths: pd.DataFrame, pairs: pd.DataFrame, quantity: str, periods: Array) -> Array:
    """Travel times (pair, period): the array's median curve, scaled to what each path has of its own."""
    kept = paths[(paths.quantity == quantity) & (paths.rejected == "")]
    if kept.empty:
        return np.outer(pairs.distance_km, np.full(periods.size, 1 / 3.1))
    table = kept.pivot_table("velocity_km_s", ["source", "receiver"], "period_s")
    median = table.median()
    ratios = (table / median).reindex(pd.MultiIndex.from_frame(pairs[["source", "receiver"]])).to_numpy()
    known = median.index.to_numpy(float)
    own = [
        np.interp(periods, known[row > 0], row[row > 0]) if (row > 0).any() else np.ones(periods.size) for row in ratios
    ]
    return pairs.distance_km.to_numpy()[:, None] / (np.array(own) * np.interp(periods, known, median))


def _disturbed(results: Results, periods: Array, count: int) -> Array:
    """By (end, pair, period). The source is measured on the negative lags, and the receiver on the positive."""
    if not results.made("dispersion", SOURCE_FILE):
        return np.zeros((2, count, periods.size), bool)
    source = read_netcdf(results.path(SOURCE_FILE))
    other_side = source.clean_side.to_numpy() == np.array([[1], [-1]])
    return other_side[..., None] & (periods <= source.max_period) | spoilt_by_source(source, periods)


def _measure(
    files: StackFiles,
    rows: slice,
    interval: float,
    distances: Array,
    periods: Array,
    group_times: Array,
    velocities: tuple[float, float],
    _: Notes,
) -> Result:
    rayleigh = np.stack([files.read(component, rows) for component in _RAYLEIGH], axis=1).reshape(
        len(distances), 2, 2, -1
    )
    ends = measure_ratios(rayleigh, interval, np.maximum(distances, 1e-3), periods, group_times, velocities)
    return dict(zip(Ratios._fields, np.stack(ends, axis=1), strict=True))


def _by_station(
    pairs: pd.DataFrame, periods: Array, ratios: Array, settings: NoiseEllipticity, notes: Notes
) -> pd.DataFrame:
    ends = pd.concat(
        [
            pairs[[end, f"{end}_longitude", f"{end}_latitude"]].set_axis(ELLIPTICITY_COLUMNS[:3], axis=1)
            for end in ("source", "receiver")
        ],
        ignore_index=True,
    )
    fewest_periods = settings.noise_min_periods or min(max(periods.size // 2, 1), 5)
    rows = []
    for station, own in ends.groupby("site"):
        fewest = settings.noise_min_count or int(np.clip(len(own) // 4, 3, 20))
        found = []
        for period, values in zip(periods, ratios.reshape(-1, periods.size)[own.index].T, strict=True):
            value, error, count = mean_ratio(values[values > 0]) if (values > 0).any() else (np.nan, np.nan, 0)
            if count >= fewest and error < settings.noise_max_error:
                sigma = np.hypot(settings.noise_sigma_factor * error, settings.noise_min_error) * value
                found.append((*own.iloc[0], "hv", period, round(value, 5), round(sigma, 5), "noise", count))
            else:
                reason = (
                    "too few of its paths pass; see ellipticity.noise_min_count"
                    if count < fewest
                    else "its paths disagree"
                )
                notes.leave_out("noise H/V value", f"{station} at {period:g} s", reason)
        if len(found) >= fewest_periods:
            rows += found
        elif found:
            notes.leave_out(
                "noise H/V value", str(station), f"the station has under {fewest_periods} periods", len(found)
            )
    return pd.DataFrame(rows, columns=ELLIPTICITY_COLUMNS)
