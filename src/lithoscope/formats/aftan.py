"""AFTAN's dispersion curves, ``COR_A_B.SAC_2_DISP.1`` and the like, in and out."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import geodesic
from lithoscope.formats.correlation_readers import Place, named_pairs
from lithoscope.formats.correlations import read_stacks
from lithoscope.formats.files import distinct_name
from lithoscope.formats.headerless import by_place, read_words, write_lines
from lithoscope.formats.measurements import PATH_ENDS
from lithoscope.formats.tables import Column
from lithoscope.surface.periods import measurable_periods

_ENDING = re.compile(r"(?i)_([12])_DISP\.([01])$")
_COLUMNS = [Column(name) for name in ("index", "centre", "period", "group", "phase", "amplitude")]
# A curve is not drawn across a hole wider than this ratio of periods.
_WIDEST_GAP = 1.3


def aftan_correlation(path: Path) -> Path | None:
    """The correlation that a curve was measured on, or nothing if the name is not that of a curve."""
    return path.with_name(_ENDING.sub("", path.name) or "-") if _ENDING.search(path.name) else None


def aftan_rank(path: Path) -> tuple[str, ...]:
    """Higher for the better of a pair's curves: cleaned before raw, then phase-matched before basic."""
    match = _ENDING.search(path.name)
    return (match[2], match[1]) if match else ()


def read_aftan(
    path: Path, places: dict[str, Place], periods: Sequence[float], quantity: str | None, min_wavelengths: float
) -> pd.DataFrame:
    """Group and phase velocities at ``periods``, or at round ones, interpolated in the observed period."""
    rows = read_words(path)
    # The raw curves have the jump function before the SNR.
    jump = [Column("jump")] if min(map(len, rows.values()), default=0) > len(_COLUMNS) + 1 else []
    curve = by_place(path, rows, [*_COLUMNS, *jump, Column("snr", required=False)])
    names, ends, component = _pair(path, places)
    distance = float(geodesic(*ends)[0])
    wave = "love" if component == "TT" or (not component and (quantity or "").startswith("love")) else "rayleigh"
    # The observed period may step back where the spectrum has a hole.
    curve = curve[curve.period > curve.period.cummax().shift(fill_value=0).clip(lower=0)]
    if curve.empty:
        raise InputError(f"{path.name}: has no positive period; check its third column")
    observed = curve.period.to_numpy()
    if (curve.centre == curve.period).all():
        wanted = observed
    else:
        wanted = np.array(periods or measurable_periods(np.array([0, 0, 1e5]), 0.01), float)
        after = np.searchsorted(observed, wanted).clip(1, max(observed.size - 1, 1)) % observed.size
        inside = (wanted >= observed[0]) & (wanted <= observed[-1])
        wanted = wanted[inside & (observed[after] < _WIDEST_GAP * observed[after - 1])]
    group, phase = (np.interp(wanted, observed, curve[kind].where(curve[kind] > 0)) for kind in ("group", "phase"))
    short = distance < min_wavelengths * wanted * np.where(np.isfinite(phase), phase, 1.1 * group)
    shared = {
        **dict(zip(("source", "receiver", *PATH_ENDS), (*names, *ends), strict=True)),
        "period_s": wanted,
        "snr": 10 ** (np.interp(wanted, observed, curve.snr.where(curve.snr != 0)).clip(max=600) / 20),
        "rejected": np.where(short, f"path under {min_wavelengths:g} wavelengths", ""),
    }
    lines = curve.index[np.searchsorted(observed, wanted).clip(max=observed.size - 1)]
    kinds = (
        pd.DataFrame(shared | {"quantity": f"{wave}_{kind}", "velocity_km_s": velocity}, index=lines)
        for kind, velocity in (("group", group), ("phase", phase))
    )
    return pd.concat(kinds).dropna(subset="velocity_km_s")


def write_aftan(paths: pd.DataFrame, folder: Path) -> list[Path]:
    """``COR_<source>_<receiver>_<ZZ or TT>.SAC_2_DISP.1``. What was not measured, the amplitude too, is 0."""
    written = []
    waves = paths.quantity.str.split("_").str[0].map({"rayleigh": "ZZ", "love": "TT"})
    for (source, receiver, component), rows in paths.groupby(["source", "receiver", waves]):
        curves: dict[float, dict[str, float]] = {}
        for row in rows.itertuples():
            point = curves.setdefault(row.period_s, {"group": 0.0, "phase": 0.0})
            point |= {row.quantity.split("_")[1]: row.velocity_km_s, "snr": row.snr if row.snr > 0 else 1.0}
        lines = [
            f"{index:4d} {period:10.4f} {period:10.4f} {point['group']:12.5f} {point['phase']:12.5f} {0:12.4f} "
            f"{20 * np.log10(point['snr']):8.3f}"
            for index, (period, point) in enumerate(sorted(curves.items()))
        ]
        name = f"COR_{distinct_name(source)}_{distinct_name(receiver)}_{component}.SAC_2_DISP.1"
        written.append(write_lines(folder / name, lines))
    return written


def _pair(path: Path, places: dict[str, Place]) -> tuple[tuple[str, str], tuple[float, ...], str]:
    """The stations, their coordinates, and the component if it is known."""
    correlation = aftan_correlation(path) or path
    candidates, component = named_pairs(correlation, places)
    for names in candidates:
        if all(name in places for name in names):
            return names, (*places[names[0]], *places[names[1]]), component
    if correlation.is_file():
        stack = read_stacks(correlation, places)[0]
        return stack.names, (*stack.places[0], *stack.places[1]), component
    raise InputError(
        f"{path.name}: AFTAN's curves hold no coordinates; put the SAC file beside it, or list both stations "
        "in inputs.stations"
    )
