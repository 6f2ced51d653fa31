"""Dispersion in the SURF96 format of Computer Programs in Seismology, in and out."""

from pathlib import Path

import pandas as pd

from lithoscope.core.notes import Notes
from lithoscope.formats.files import distinct_name
from lithoscope.formats.headerless import by_place, read_words, write_lines
from lithoscope.formats.measurements import PERIOD
from lithoscope.formats.tables import Column

_CODES = {"rayleigh_phase": "R C", "rayleigh_group": "R U", "love_phase": "L C", "love_group": "L U"}


def _one_of(name: str, *choices: str) -> Column:
    cure = f"it must be {' or '.join(choices)}"
    return Column(name, text=True, rule=lambda values: values.str.upper().isin(choices), cure=cure)


_COLUMNS = (
    *(_one_of("label", "SURF96"), _one_of("wave", "R", "L"), _one_of("type", "C", "U", "G"), _one_of("flag", "X", "T")),
    *(Column("mode"), PERIOD, Column("value"), Column("sigma")),
)


def is_surf96(lines: list[str]) -> bool:
    """Whether these are the first lines of such a file."""
    return any(line.upper().startswith("SURF96") for line in lines[:20])


def read_surf96(path: Path, notes: Notes) -> pd.DataFrame:
    """Quantity, period, value and sigma of the fundamental mode's velocities, indexed by line number."""
    table = by_place(path, read_words(path), _COLUMNS)
    codes = (table.wave + " " + table.type).str.upper()
    table["quantity"] = codes.map({code: quantity for quantity, code in _CODES.items()})
    observed = table.flag.str.upper() == "X"
    reasons = {
        "attenuation is not inverted": table.quantity.isna(),
        "only the fundamental mode is inverted": table["mode"] != 0,
        "a theoretical value among observed ones": ~observed & observed.any(),
    }
    for reason, unused in reasons.items():
        if count := int(unused[table.index].sum()):
            notes.leave_out("value", path.name, reason, count)
        table = table[~unused[table.index]]
    return table[["quantity", "period_s", "value", "sigma"]]


def write_surf96(curves: pd.DataFrame, folder: Path, notes: Notes) -> list[Path]:
    """A file ``<site>.dsp`` for each site."""
    held = curves.quantity.isin(list(_CODES))
    if not held.all():
        notes.warn(f"SURF96 holds no H/V, so {(~held).sum():,} values are not written")
    return [
        write_lines(
            folder / f"{distinct_name(str(site))}.dsp",
            [
                f"SURF96 {_CODES[row.quantity]} X 0 {row.period_s:10.9g} {row.value:11.9g} {row.sigma:11.9g}"
                for row in rows.itertuples()
            ],
        )
        for site, rows in curves[held].groupby("site")
    ]
