"""The one reader and the one writer of tables."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lithoscope.core.errors import InputError
from lithoscope.formats.files import replacing
from lithoscope.formats.text import read_text

# A space stands for runs of white space.
_DELIMITERS = (",", "\t", ";", "|", " ")
_LINES_ABOVE_HEADER = 50
_NO_NUMBER = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
# A spreadsheet would run text that begins so. A minus is harmless before a plain number.
_FORMULA = r"(?:[=+@]|-(?![\d._]*$))"


@dataclass(frozen=True)
class Column:
    """A column to look for, under its own name or another. ``rule`` tells sound values, and ``cure`` says it."""

    name: str
    other_names: tuple[str, ...] = ()
    text: bool = False
    required: bool = True
    rule: Callable[[pd.Series], pd.Series] | None = None
    cure: str = ""


class MissingHeaderError(InputError):
    """No line names the required columns."""


def read_table(path: Path, columns: Sequence[Column]) -> pd.DataFrame:
    """The columns of a delimited table, indexed by line number. What is absent is NaN, or empty text."""
    lines = read_text(path).split("\n")
    header_index, delimiter, header = _find_header(path, lines, columns)
    numbered = [
        (number, line)
        for number, line in enumerate(lines[header_index + 1 :], header_index + 2)
        if line.strip(' \t,;|"') and not line.lstrip().startswith("#") and line != lines[header_index]
    ]
    if not numbered:
        raise InputError(f"{path.name}: has a header but no rows; add the data")
    places = {column.name: _place(path, header, column) for column in columns}
    needed = 1 + max(places[column.name] or 0 for column in columns if column.required)
    rows = [split_line(line, delimiter) for _, line in numbered]
    for (number, _), row in zip(numbered, rows, strict=True):
        if len(row) < needed or "".join(row[len(header) :]).strip():
            raise InputError(
                f"{path.name}, line {number}: has {len(row)} fields where the header has {len(header)}; "
                "give one for each column, and quote any that holds the delimiter"
            )
    index = pd.Index([number for number, _ in numbered], name="line")
    table = pd.DataFrame(index=index)
    for column in columns:
        place = places[column.name]
        cells = [row[place].strip() if place is not None and place < len(row) else "" for row in rows]
        table[column.name] = parse_column(path, pd.Series(cells, index=index, dtype=str), column)
    return table


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write UTF-8 CSV."""
    table = table.copy()
    for name in table.columns:
        if pd.api.types.is_string_dtype(table[name]):
            table[name] = table[name].str.replace(f"^(?={_FORMULA})", "'", regex=True)
    with replacing(path) as temporary:
        table.to_csv(temporary, index=False, float_format="%.9g", lineterminator="\n")


def split_line(line: str, delimiter: str) -> list[str]:
    """The fields of one line."""
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def parse_column(path: Path, cells: pd.Series, column: Column) -> pd.Series:
    """Cells indexed by line number, as checked text or numbers."""
    if column.text:
        values = cells.str.replace(f"^'(?={_FORMULA})", "", regex=True)
        given = values != ""
    else:
        # Only a column with no decimal point anywhere can mean its commas as decimals.
        plain = cells.str.replace("\u2212", "-")
        if not plain.str.contains(".", regex=False).any():
            plain = plain.str.replace(",", ".")
        values = pd.to_numeric(plain, errors="coerce").astype(float)
        given = ~cells.str.lower().isin(_NO_NUMBER)
        refuse(path, cells.rename(column.name), given & ~np.isfinite(values), "it must be a plain, finite number")
    if column.rule is not None:
        refuse(path, cells.rename(column.name), given & ~column.rule(values), column.cure)
    return values


def refuse(path: Path, values: pd.Series, wrong: pd.Series, cure: str) -> None:
    """Raise an error for the first wrong value, if there is one, in a column indexed by line number."""
    if wrong.any():
        line = wrong.idxmax()
        shown = f"{values[line]:g}" if isinstance(values[line], float) else values[line][:40]
        raise InputError(f"{path.name}, line {line}: {values.name} is {shown}; {cure}")


def plain_name(name: str) -> str:
    """A name in lower case, with one underscore for each run of other characters."""
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_")


def _matches(header: list[str], column: Column) -> list[int]:
    for name in (column.name, *column.other_names):
        for strip_unit in (False, True):
            cells = [re.sub(r"\s*[(\[].*[)\]]\s*$", "", cell) if strip_unit else cell for cell in header]
            found = [place for place, cell in enumerate(cells) if _letters(cell) == _letters(name)]
            if found:
                return found
    return []


def _letters(name: str) -> str:
    return plain_name(name).replace("_", "")


def _place(path: Path, header: list[str], column: Column) -> int | None:
    found = _matches(header, column)
    if len(found) > 1:
        raise InputError(f"{path.name}: has {len(found)} columns named {column.name}; keep one")
    return found[0] if found else None


def _find_header(path: Path, lines: list[str], columns: Sequence[Column]) -> tuple[int, str, list[str]]:
    required = [column for column in columns if column.required]
    fewest_missing = [column.name for column in required]
    for index, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        for delimiter in _DELIMITERS:
            header = split_line(line[:10_000].lstrip("#"), delimiter)
            missing = [column.name for column in required if not _matches(header, column)]
            if not missing:
                return index, delimiter, header
            fewest_missing = min(fewest_missing, missing, key=len)
    raise MissingHeaderError(
        f"{path.name}: has no column {', '.join(fewest_missing)}; "
        f"the header must name {', '.join(column.name for column in required)}"
    )
