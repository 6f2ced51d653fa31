"""The stage ``dispersion``: group and phase velocities of each pair."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.arrays import Array
from lithoscope.core.errors import StageError
from lithoscope.core.notes import Notes
from lithoscope.formats.measurements import PATH_COLUMNS, read_paths
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.formats.station_findings import read_findings
from lithoscope.formats.tables import write_table
from lithoscope.report.blocks import Section
from lithoscope.study.noise_costs import dispersion_cost
from lithoscope.study.persistent_source import SOURCE_FILE, ArrayMap, find_source, spoilt_by_source
from lithoscope.study.picking import pick_waves, stack_files
from lithoscope.study.stage import Context, Results, Stage, counted
from lithoscope.surface import quality
from lithoscope.surface.cycles import resolve_cycles
from lithoscope.surface.ftan import Picks
from lithoscope.surface.periods import measurable_periods

_COMPONENTS = {"rayleigh": "ZZ", "love": "TT"}
_STEPS_FILE = "steps.csv"


@dataclass
class _Wave:
    """One wave's measurements by (pair, period). ``present`` marks the pairs that have its component."""

    name: str
    present: Array
    picks: Picks
    phase: Array
    tests: list[quality.Test]

    @property
    def kept(self) -> Array:
        return quality.first_failure(self.tests) == len(self.tests)


def run(context: Context) -> str:
    settings, files = context.settings.dispersion, stack_files(context.results)
    pairs, interval = files.pairs()
    usual = measurable_periods(pairs.distance_km.to_numpy(), interval)
    # Cycles are counted on the whole curve, however few periods are asked for.
    periods = np.union1d(usual, settings.periods or [])
    if not periods.size:
        raise StageError("dispersion: the paths are too short for this sampling rate; raise correlate.sampling_rate")
    wanted = [
        wave
        for wave, component in _COMPONENTS.items()
        if component in files.components() and (wave != "love" or settings.love)
    ]
    if not wanted:
        raise StageError("dispersion: there are no ZZ or TT correlations to measure; add them to inputs.correlations")
    waves = _measure(context, wanted, pairs, interval, periods)

    shown = np.isin(periods, settings.periods or usual)
    paths = pd.concat([_path_table(wave, pairs, periods, shown, settings.min_group_snr) for wave in waves]).sort_index(
        kind="stable"
    )
    for (reason, period), count in paths[paths.rejected != ""].groupby(["rejected", "period_s"]).size().items():
        context.notes.leave_out("measurement", f"at {period:g} s", reason, count)
    kept = paths[paths.rejected == ""]
    if kept.empty:
        raise context.nothing_left("measurement")
    write_table(context.internal("paths.csv"), paths.dropna(subset="velocity_km_s"))
    write_table(context.internal(_STEPS_FILE), pd.concat([_steps_table(wave, periods)[shown] for wave in waves]))
    love = f", {kept.quantity.str.startswith('love').sum():,} of them of Love waves," * ("love" in wanted)
    paired = counted(len(kept.groupby(["source", "receiver"])), "pair")
    where = f"{paired}, at {kept.period_s.min():g}-{kept.period_s.max():g} s"
    return f"{counted(len(kept), 'measurement')}{love} on {where}"


def _measure(context: Context, wanted: list[str], pairs: pd.DataFrame, interval: float, periods: Array) -> list[_Wave]:
    settings, files = context.settings.dispersion, stack_files(context.results)
    distances, array = pairs.distance_km.to_numpy(), ArrayMap(pairs)
    bad = _joins_bad_station(context.results, pairs)
    limits = quality.Limits(settings.min_snr, settings.min_wavelengths)
    sides, spoilt = np.zeros(len(pairs), np.int8), np.zeros((len(pairs), periods.size), bool)
    waves: list[_Wave] = []
    for name in wanted:
        both_sides, heights = pick_waves(context, _COMPONENTS[name], pairs, interval, periods)
        if name == "rayleigh" and settings.persistent_source:
            source = _look_for_source(context, pairs, interval, periods, array, both_sides, bad)
            if source is not None:
                sides, spoilt = source.clean_side.to_numpy(), spoilt_by_source(source, periods)
        picks = both_sides
        if sides.any():
            picks, heights = _with_clean_sides(
                both_sides, heights, *pick_waves(context, _COMPONENTS[name], pairs, interval, periods, sides), sides
            )
        leaked = quality.is_leakage(heights, distances, periods)
        counted_on = picks._replace(stretch=np.where(leaked | spoilt | bad[:, None], -1, picks.stretch))
        phase = resolve_cycles(counted_on, distances, periods, name, array.paths)
        tests = quality.quality_tests(both_sides, picks, phase, distances, periods, spoilt, bad, limits)
        wave = _Wave(name, (files.pairs(_COMPONENTS[name])[0].days != 0).to_numpy(), picks, phase, tests)
        if name == "love":
            tests.insert(2, ("A", "TT holds no more than Rayleigh waves put there", leaked))
            lone = quality.lone_love_picks(wave.kept, waves[0].kept & wave.present[:, None] if waves else wave.kept)
            tests.insert(3, ("A", "too few Love picks beside it to rule out chance", lone))
            wave.picks = picks._replace(group_time=np.where(leaked | lone, np.nan, picks.group_time))
            phase[lone] = np.nan
        waves.append(wave)
    return waves


def _joins_bad_station(results: Results, pairs: pd.DataFrame) -> Array:
    """Which pairs have a station that is left out for all of its time."""
    findings = read_findings(results.internal("correlate", "stations.csv"))
    # The rows with coordinates only list the stations.
    sound = (findings.verdict != "left out")[findings.longitude.isna()].groupby(findings.station).any()
    return pairs[["source", "receiver"]].isin(set(sound.index[~sound])).any(axis=1).to_numpy()


def _with_clean_sides(
    picks: Picks, heights: Array, clean: Picks, clean_heights: Array, sides: Array
) -> tuple[Picks, Array]:
    chosen = sides[:, None] != 0
    joined = Picks(*(np.where(chosen, new, old) for new, old in zip(clean, picks, strict=True)))
    return joined, np.where(chosen, clean_heights, heights)


def _look_for_source(
    context: Context, pairs: pd.DataFrame, interval: float, periods: Array, array: ArrayMap, picks: Picks, bad: Array
) -> xr.Dataset | None:
    """Write and return what is found of a persistent source."""
    settings, distances = context.settings.dispersion, pairs.distance_km.to_numpy()
    period = float(np.mean(settings.source_band))
    source = None
    for _ in range(2 if periods[0] <= period <= periods[-1] else 0):
        # The source biases the map by which it is located, so the second round uses the first's clean sides.
        sound = (picks.snr >= settings.min_group_snr) & ~bad[:, None] & (distances[:, None] > 9 * period)
        times = np.array([np.interp(period, periods, row) for row in np.where(sound, picks.group_time, np.nan)])
        found = find_source(
            stack_files(context.results), pairs, interval, array, times / np.maximum(distances, 1e-9), settings
        )
        if found is None or source is not None:
            source = source if found is None else found
            break
        source, sides = found, found.clean_side.to_numpy()
        clean = pick_waves(context, "ZZ", pairs, interval, periods, sides)
        picks, _heights = _with_clean_sides(picks, picks.snr, *clean, sides)
    if source is None:
        if settings.source_place:
            context.notes.warn(
                "dispersion.source_place is not used: no two-sided path gives a group time in source_band"
            )
        return None
    write_netcdf(context.product(SOURCE_FILE), source, "A persistent source of noise", context.provenance)
    sides = source.clean_side.to_numpy()
    context.notes.warn(
        f"a persistent source lies at longitude {source.source_longitude:.1f}, latitude {source.source_latitude:.1f}; "
        f"{counted(int(np.count_nonzero(sides)), 'pair')} use one side alone up to {settings.source_max_period:g} s"
    )
    return source


def _path_table(wave: _Wave, pairs: pd.DataFrame, periods: Array, shown: Array, min_group_snr: float) -> pd.DataFrame:
    distances, picks = pairs.distance_km.to_numpy()[:, None], wave.picks
    pair, period = np.nonzero(wave.present[:, None] & shown)
    reasons = np.array([reason for _, reason, _ in wave.tests] + [""], object)[quality.first_failure(wave.tests)]
    rows = pairs.iloc[pair].assign(
        period_s=periods[period], snr=picks.snr[pair, period].round(1), rejected=reasons[pair, period]
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        kinds = {"group": (distances / picks.group_time, picks.group_sigma), "phase": (wave.phase, picks.phase_sigma)}
        tables = [
            rows.assign(
                quantity=f"{wave.name}_{kind}",
                velocity_km_s=velocity[pair, period].round(5),
                sigma_km_s=(seconds * velocity**2 / distances)[pair, period].round(6),
            )
            for kind, (velocity, seconds) in kinds.items()
        ]
    weak = (tables[0].rejected == "").to_numpy() & (picks.snr[pair, period] < min_group_snr)
    tables[0].loc[weak, "rejected"] = f"group SNR under {min_group_snr:g}"
    return pd.concat(tables)[[column.name for column in PATH_COLUMNS]]


def _steps_table(wave: _Wave, periods: Array) -> pd.DataFrame:
    """How many paths each step leaves, by period."""
    failure = quality.first_failure(wave.tests)[wave.present]
    columns: dict[str, Any] = {"wave": wave.name, "period_s": periods, "paths": wave.present.sum()}
    return pd.DataFrame(
        columns | {step: (failure > number).sum(axis=0) for number, (step, _, _) in enumerate(wave.tests)}
    )


def section(results: Results) -> Section:
    from lithoscope.report.dispersion import dispersion_section

    paths = read_paths(results.kept_by_stages("paths.csv")[-1], Notes())
    steps = pd.read_csv(results.internal("dispersion", _STEPS_FILE))
    source = read_netcdf(results.path(SOURCE_FILE)) if results.made("dispersion", SOURCE_FILE) else None
    return dispersion_section(paths, steps, source, results.ran("maps"))


STAGE = Stage(
    "dispersion",
    version=2,
    applies=lambda _, earlier: "correlate" in earlier,
    run=run,
    needs=("correlate",),
    section=section,
    section_needs=("maps",),
    cost=dispersion_cost,
)
