"""The path tables of Barmin's tomo_sp_cu_s, DSurfTomo and SurfATT, in and out.

Readers give the columns of ``paths.csv`` that the file holds, indexed by line number. Writers take kept paths.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from lithoscope.core.errors import InputError
from lithoscope.core.geodesy import geodesic
from lithoscope.core.notes import Notes
from lithoscope.formats.files import distinct_name
from lithoscope.formats.headerless import by_place, leading_numbers, read_words, words_of, write_lines
from lithoscope.formats.measurements import PATH_ENDS, PERIOD, latitude_column, longitude_column
from lithoscope.formats.tables import Column, has_columns, read_table, refuse, write_table
from lithoscope.formats.text import read_text

# DSurfTomo's own parameter file, and the part of it that an export writes.
DSURFTOMO_PERIODS = ("DSurfTomo.in", "DSurfTomo.periods")
# Its wave and type, and the label of the periods, in the order in which its data must come.
_DSURFTOMO_KINDS = {
    "rayleigh_phase": (2, 0, "kmaxRc"),
    "rayleigh_group": (2, 1, "kmaxRg"),
    "love_phase": (1, 0, "kmaxLc"),
    "love_group": (1, 1, "kmaxLg"),
}
_SOURCE = (latitude_column("source_latitude", "evla"), longitude_column("source_longitude", "evlo"))
_RECEIVER = (latitude_column("receiver_latitude", "stla"), longitude_column("receiver_longitude", "stlo"))
_VELOCITY = Column("velocity_km_s")
_SURFATT = (
    Column("tt", rule=lambda values: values > 0, cure="travel times must be positive"),
    *_SOURCE,
    *_RECEIVER,
    PERIOD,
    Column("source", ("evtname",), text=True, required=False),
    Column("receiver", ("staname",), text=True, required=False),
    Column("weight", required=False),
)


def path_table_format(lines: list[str]) -> str:
    """One of barmin, dsurftomo and surfatt, from a file's first lines, or nothing."""
    if has_columns(lines, _SURFATT):
        return "surfatt"
    if any(line.startswith("#") and leading_numbers(line[1:]) >= 5 for line in lines[:3]):
        return "dsurftomo"
    rows = [line for line in lines if not line.startswith("#")][:1]
    return "barmin" if rows and leading_numbers(rows[0]) >= 7 and words_of(rows[0])[0].isdecimal() else ""


def read_barmin(path: Path, quantity: str | None, periods: Sequence[float], notes: Notes) -> pd.DataFrame:
    """One period's paths. The file's name gives the quantity and the period where the settings do not."""
    extras = [Column(name, text=True, required=False) for name in ("source", "receiver")]
    table = by_place(path, read_words(path), [Column("id"), *_SOURCE, *_RECEIVER, _VELOCITY, Column("weight"), *extras])
    table["quantity"], table["period_s"] = _quantity(path, quantity), _period(path, periods)
    table["rejected"] = np.where(table.source.isin(["1", "2"]).all() & (table.source == "2"), "major arc", "")
    # What follows the weight is free text: often the two stations, sometimes a residual.
    ends = pd.concat(
        [table[[end, f"{end}_longitude"]].set_axis(["name", "place"], axis=1) for end in ("source", "receiver")]
    )
    if (ends.name == "").any() or (ends.groupby("name").place.nunique() > 1).any():
        table[["source", "receiver"]] = ""
    return _without_weights(path, table, notes)


def read_surfatt(path: Path, quantity: str | None, notes: Notes) -> pd.DataFrame:
    """The travel time is the datum, so the velocity follows from it and our distance."""
    table = read_table(path, _SURFATT)
    velocity = geodesic(*(table[name] for name in PATH_ENDS))[0] / table.tt
    table = table.assign(quantity=_quantity(path, quantity, "rayleigh"), rejected="")
    return _without_weights(path, table.assign(velocity_km_s=velocity.where(velocity > 0)), notes)


def read_dsurftomo(path: Path, periods: Sequence[float]) -> pd.DataFrame:
    """Its sources name periods by number. ``periods`` lists them, or else ``DSurfTomo.in`` beside the file."""
    rows = read_words(path, comments=False)
    heads = {number: " ".join(words)[1:].split() for number, words in rows.items() if words[0].startswith("#")}
    receivers = {number: words for number, words in rows.items() if number not in heads}
    heads = {number: words for number, words in heads.items() if leading_numbers(" ".join(words))}
    sources = by_place(path, heads, [*_SOURCE, Column("k"), Column("wave"), Column("type")])
    table = by_place(path, receivers, [*_RECEIVER, _VELOCITY])
    if table.index[0] < sources.index[0]:
        raise InputError(f"{path.name}, line {table.index[0]}: comes before any source; begin with '# lat lon k 2 0'")
    kinds = {kind[:2]: quantity for quantity, kind in _DSURFTOMO_KINDS.items()}
    sources["quantity"] = [kinds.get(kind, "") for kind in zip(sources.wave, sources.type, strict=True)]
    refuse(path, sources.wave, sources.quantity == "", "the wave must be 1 or 2, and the type 0 or 1")
    listed = dict.fromkeys(_DSURFTOMO_KINDS, periods) if periods else _listed_periods(path)
    for quantity, rows_of_kind in sources.groupby("quantity"):
        known = dict(enumerate(listed.get(str(quantity), ()), 1))
        cure = f"{len(known)} periods of {quantity} are listed, in formats.periods or DSurfTomo.in; list them all"
        refuse(path, rows_of_kind.k, ~rows_of_kind.k.isin(list(known)), cure)
        sources.loc[rows_of_kind.index, "period_s"] = rows_of_kind.k.map(known)
    return table.join(sources.reindex(table.index, method="ffill"))


def write_barmin(paths: pd.DataFrame, folder: Path) -> list[Path]:
    """A file ``<quantity>_<period>s.lst`` for each map, with weights of 1 and then the stations."""
    written = []
    for (quantity, period), rows in paths.groupby(["quantity", "period_s"]):
        lines = [
            f"{number} {row.source_latitude:.6f} {row.source_longitude % 360:.6f} {row.receiver_latitude:.6f} "
            f"{row.receiver_longitude % 360:.6f} {row.velocity_km_s:.6f} 1 {distinct_name(row.source)} "
            f"{distinct_name(row.receiver)}"
            for number, row in enumerate(rows.itertuples(), 1)
        ]
        written.append(write_lines(folder / f"{quantity}_{np.format_float_positional(period, trim='-')}s.lst", lines))
    return written


def write_surfatt(paths: pd.DataFrame, folder: Path, notes: Notes) -> list[Path]:
    """``src_rec_file_ph.csv`` and ``src_rec_file_gr.csv``."""
    if (love := int(paths.quantity.str.startswith("love").sum())) > 0:
        notes.warn(f"SurfATT takes Rayleigh waves only, so {love:,} Love-wave measurements are not written")
    written = []
    for quantity, tag in (("rayleigh_phase", "ph"), ("rayleigh_group", "gr")):
        rows = paths[paths.quantity == quantity].sort_values(["period_s", "source"], kind="stable")
        columns = {
            "tt": rows.distance_km / rows.velocity_km_s,
            **{"staname": rows.receiver, "stla": rows.receiver_latitude, "stlo": rows.receiver_longitude},
            **{"evtname": rows.source, "evla": rows.source_latitude, "evlo": rows.source_longitude},
            **{"period": rows.period_s, "weight": 1.0, "dist": rows.distance_km, "vel": rows.velocity_km_s},
        }
        if len(rows):
            written.append(folder / f"src_rec_file_{tag}.csv")
            write_table(written[-1], pd.DataFrame(columns))
    return written


def write_dsurftomo(paths: pd.DataFrame, file: Path) -> list[Path]:
    """The data, and beside it ``DSurfTomo.periods``, the lines of ``DSurfTomo.in`` that list their periods."""
    lines, listing = [], []
    for quantity, (wave, kind, label) in _DSURFTOMO_KINDS.items():
        of_kind = paths[paths.quantity == quantity]
        periods = sorted(set(of_kind.period_s))
        listing += [f"{len(periods):<8} c: {label}", *([" ".join(f"{x:.9g}" for x in periods)] if periods else [])]
        for (period, latitude, longitude), rows in of_kind.groupby(["period_s", "source_latitude", "source_longitude"]):
            lines.append(f"# {latitude:.6f} {longitude:.6f} {periods.index(period) + 1} {wave} {kind}")
            lines += [
                f"{row.receiver_latitude:.6f} {row.receiver_longitude:.6f} {row.velocity_km_s:.6f}"
                for row in rows.itertuples()
            ]
    return [write_lines(file, lines), write_lines(file.with_name(DSURFTOMO_PERIODS[1]), listing)]


def _listed_periods(path: Path) -> dict[str, Sequence[float]]:
    found = [path.with_name(name) for name in DSURFTOMO_PERIODS if path.with_name(name).is_file()]
    if not found:
        raise InputError(
            f"{path.name}: is a DSurfTomo table, which numbers its periods; list them in formats.periods, "
            "or put DSurfTomo.in beside it"
        )
    listings = [_periods_in(file) for file in found]
    if listings[0] != listings[-1]:
        raise InputError(f"{path.name}: {' and '.join(DSURFTOMO_PERIODS)} list different periods; remove one")
    return listings[0]


def _periods_in(file: Path) -> dict[str, Sequence[float]]:
    listed: dict[str, Sequence[float]] = {}
    text = read_text(file)
    for quantity, (*_, label) in _DSURFTOMO_KINDS.items():
        match = re.search(rf"(?im)^[ \t]*(\d{{1,4}})[ \t]+c:[ \t]*{label}.*\n?(.*)", text)
        count, line = (int(match[1]), match[2]) if match else (0, "")
        columns = [Column(f"period {place + 1}", rule=PERIOD.rule, cure=PERIOD.cure) for place in range(count)]
        if match and count:
            number = text.count("\n", 0, match.start(2)) + 1
            listed[quantity] = list(by_place(file, {number: words_of(line)}, columns).iloc[0])
    return listed


def _quantity(path: Path, stated: str | None, wave: str = "") -> str:
    """What the file's name says, as in ``QC_6_R_ph.lst``, or else the setting."""
    words = set(re.findall(r"[a-z]+", path.name.lower()))
    waves = {"rayleigh": {"r", "ray", "rayleigh", "zz", "rr"}, "love": {"l", "love", "tt"}}
    kinds = {"phase": {"ph", "phase", "phv"}, "group": {"gr", "group", "grp", "grv"}}
    named = [[name for name, signs in choices.items() if words & signs] for choices in (waves, kinds)]
    named[0] = [wave] if wave else named[0]
    if all(len(names) == 1 for names in named):
        if stated not in (None, quantity := f"{named[0][0]}_{named[1][0]}"):
            raise InputError(f"{path.name}: its name says {quantity}, and formats.quantity {stated}; change one")
        return quantity
    if stated is None:
        raise InputError(
            f"{path.name}: does not say which velocity it holds; set formats.quantity, or put it in the file's name, "
            "as in rayleigh_phase_20s"
        )
    return stated


def _period(path: Path, stated: Sequence[float]) -> float:
    number = r"(?<![a-z\d.])(\d+(?:\.\d+)?)"
    name = path.name.lower()
    # A bare number counts only where it stands before the wave, as in QC_6_R_ph.
    named = re.findall(rf"{number}_?s(?:ec)?(?![a-z])", name) or re.findall(rf"{number}_(?:r|l|zz|rr|tt)_", name)
    periods = {float(text) for text in named} or set(stated)
    if len(periods) != 1 or min(periods) <= 0 or (stated and not periods <= set(stated)):
        raise InputError(
            f"{path.name}: is a table of tomo_sp_cu_s, whose period is in doubt; put it in the file's name, "
            "as in rayleigh_phase_20s, or give that one period in formats.periods"
        )
    return periods.pop()


def _without_weights(path: Path, table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    table.loc[table.weight <= 0, "rejected"] = "its weight is zero"
    if table.weight[table.weight > 0].nunique() > 1:
        notes.warn(f"{path.name}: its weights are not errors, and are not used; give sigma_km_s in a paths.csv")
    return table
