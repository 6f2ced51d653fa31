"""The one reader and the one writer of tables."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lithoscope.core.errors import InputError
from lithoscope.formats.cells import DELIMITERS, data_lines, read_lines, realign, split_header, split_line
from lithoscope.formats.files import replacing
from lithoscope.formats.limits import MEGABYTE, TABLE_COLUMNS, check_limit
from lithoscope.formats.text import first_lines
from lithoscope.formats.times import day_comes_first, parse_time

_LINES_ABOVE_HEADER = 200
_ROWS_AT_ONCE = 20_000
_LARGE_FILE = 16 * MEGABYTE
_NO_NUMBER = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--")
# A spreadsheet would run text that begins so. A minus is harmless before a plain number.
_FORMULA = r"'*(?:[=+@\t\r]|-(?![\d._]*$))"
_NAME_COLUMNS = ("site", "station", "source", "receiver", "cell")
_UNIT = r"\s*[(\[]([^()\[\]]*)[)\]]\s*$"
# What a value in each unit is multiplied by, to be in ours.
_UNITS = {
    "km": {"km": 1.0, "m": 1e-3},
    "km/s": {"kms": 1.0, "kmsec": 1.0, "kms1": 1.0, "ms": 1e-3, "ms1": 1e-3},
    "s": {"s": 1.0, "sec": 1.0, "second": 1.0, "seconds": 1.0},
    "s/km": {"skm": 1.0, "sdeg": 1 / 111.195},
}
_CLOCK_NAMES = ("time", "origin_time", "utc", "time_utc")
_TIME_PARTS = (
    *(("year", "yr", "yyyy"), ("month", "mon", "mo"), ("day", "dy", "dd")),
    *(("hour", "hr", "hh"), ("minute", "min", "mi"), ("second", "sec", "ss")),
)


@dataclass(frozen=True)
class Column:
    """A column to look for, under its own name or another. ``rule`` tells sound values, and ``cure`` says it.

    A ``time`` becomes seconds since 1970. ``unit`` is one of km, km/s, s and s/km: another unit in brackets in the
    header is then converted, or refused.
    """

    name: str
    other_names: tuple[str, ...] = ()
    text: bool = False
    required: bool = True
    rule: Callable[[pd.Series], pd.Series] | None = None
    cure: str = ""
    time: bool = False
    unit: str = ""


class MissingHeaderError(InputError):
    """No line names the required columns."""


def read_table(path: Path, columns: Sequence[Column]) -> pd.DataFrame:
    """The columns of a delimited table, indexed by line number. What is absent is NaN, or empty text."""
    if path.is_file() and path.stat().st_size > _LARGE_FILE:
        # The wrong file is refused before it fills the memory.
        _find_header(path, first_lines(path), columns)
    lines = read_lines(path)
    if not any(lines):
        raise InputError(f"{path.name}: is empty; add a header and the data")
    header_index, delimiter, header = _find_header(path, lines, columns)
    numbered = list(data_lines(lines, header_index, delimiter))
    places = {column.name: _places(path, header, column) for column in columns}
    units = split_line(numbered[0][1], delimiter) if numbered else []
    if len(units) == len(header) and _is_row_of_units(units, [places[c.name] for c in columns if not c.text]):
        header = [
            f"{name} ({unit.strip('()[] ')})" if unit.strip(" -") else name
            for name, unit in zip(header, units, strict=True)
        ]
        del numbered[0]
    if not numbered:
        raise InputError(f"{path.name}: has a header but no rows; add the data")
    needed = 1 + max((place for column in columns if column.required for place in places[column.name]), default=0)
    text_last = any(column.text and places[column.name] == [len(header) - 1] for column in columns)
    # A time is read whole, since any one row may show whether the day comes first.
    step = len(numbered) if any(column.time for column in columns) else _ROWS_AT_ONCE
    parts = []
    for block in (numbered[first : first + step] for first in range(0, len(numbered), step)):
        rows = [split_line(line, delimiter) for _, line in block]
        if delimiter == " " and any(len(row) != len(header) for row in rows):
            rows = _mend_spaced(path, lines[header_index], block, rows, len(header), text_last)
        _check_widths(path, block, rows, needed, len(header))
        index = pd.Index([number for number, _ in block], name="line")
        parts.append(pd.DataFrame({c.name: _column(path, header, rows, index, places[c.name], c) for c in columns}))
    return pd.concat(parts)


def has_columns(lines: list[str], columns: Sequence[Column]) -> bool:
    """Whether one of these lines is a header that names the required columns."""
    try:
        return bool(_find_header(Path(), lines, columns))
    except InputError:
        return False


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write UTF-8 CSV. Text that a spreadsheet would run as a formula gets an apostrophe, which reading removes."""
    table = table.copy()
    for name in table.columns:
        if isinstance(table[name].dtype, np.dtype) and table[name].dtype.kind == "f":
            # Coordinates and periods repeat many times, and formatting is most of the cost. A code of -1 is NaN.
            codes, distinct = pd.factorize(table[name].to_numpy() + 0.0)
            table[name] = np.array([*(f"{value:.9g}" for value in distinct.tolist()), ""], object)[codes]
        elif not pd.api.types.is_numeric_dtype(table[name]):
            values = table[name].astype(object)
            risky = {text: f"'{text}" for text in values.unique() if isinstance(text, str) and re.match(_FORMULA, text)}
            if risky:
                table[name] = values.map(risky).fillna(values)
    with replacing(path) as temporary:
        table.to_csv(temporary, index=False, float_format="%.9g", lineterminator="\n", errors="replace")


def read_product(path: Path, texts: Sequence[str] = ()) -> pd.DataFrame:
    """Every column of a table that `write_table` wrote. Names, and the columns ``texts``, are text as it was."""
    texts = [*texts, *_NAME_COLUMNS]
    table = pd.read_csv(path, dtype=dict.fromkeys(texts, str), keep_default_na=False, na_values=[""])
    for name in table.columns.intersection(texts):
        table[name] = table[name].str.replace(f"^'(?={_FORMULA})", "", regex=True)
    return table


def parse_column(path: Path, cells: pd.Series, column: Column, scale: float = 1.0) -> pd.Series:
    """Cells indexed by line number, as checked text, numbers or times."""
    cells = cells.rename(column.name)
    # Most columns repeat a few values many times.
    codes, distinct = pd.factorize(cells)
    texts = [text.strip() for text in distinct]
    if column.text:
        values = pd.Series(np.array([_text(text) for text in texts], object)[codes], cells.index, dtype=str)
        given = values != ""
    else:
        given = pd.Series(np.array([text.lower() not in _NO_NUMBER for text in texts], bool)[codes], cells.index)
        numbers = _times(path, cells, texts, codes) if column.time else _numbers(texts)
        values = pd.Series(numbers[codes] * scale, cells.index)
        refuse(path, cells, given & ~np.isfinite(values), "it must be a plain, finite number")
    if column.rule is not None:
        refuse(path, cells, given & ~column.rule(values), column.cure)
    return values


def refuse(path: Path, values: pd.Series, wrong: pd.Series, cure: str) -> None:
    """Raise an error for the first wrong value, if there is one, in a column indexed by line number."""
    if wrong.any():
        first = int(wrong.to_numpy().argmax())
        value = values.iloc[first]
        shown = f"{value:g}" if isinstance(value, float) else str(value).strip()[:40]
        raise InputError(f"{path.name}, line {wrong.index[first]}: {values.name} is {shown}; {cure}")


def plain_name(name: str) -> str:
    """A name in lower case, with one underscore for each run of other characters."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).lower()).strip("_")


def _text(text: str) -> str:
    # A spreadsheet keeps the zeros of 0012 if it is written ="0012".
    if match := re.fullmatch(r'="([^"]*)"', text):
        return match[1]
    return unicodedata.normalize("NFC", re.sub(f"^'(?={_FORMULA})", "", text))


def _numbers(texts: list[str]) -> np.ndarray:
    # Only a column with no decimal point anywhere can mean its commas as decimals.
    comma = "," if any("." in text for text in texts) else "."
    return np.array([_number(text.replace(",", comma)) for text in texts], float)


def _number(text: str) -> float:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("\u2212", "-").replace("\u2013", "-").removesuffix("°"))
    try:
        # Python takes 1_0 for ten, and Fortran writes 1.0D+01.
        return np.nan if "_" in text else float(text.replace("D", "E").replace("d", "e"))
    except ValueError:
        return np.nan


def _times(path: Path, cells: pd.Series, texts: list[str], codes: np.ndarray) -> np.ndarray:
    day_first = day_comes_first(texts)
    times = np.full(len(texts), np.nan)
    for code, text in enumerate(texts):
        try:
            times[code] = np.nan if text.lower() in _NO_NUMBER else parse_time(text, day_first)
        except ValueError as error:
            refuse(path, cells, pd.Series(codes == code, cells.index), str(error))
    return times


def _column(
    path: Path, header: list[str], rows: list[list[str]], index: pd.Index, places: list[int], column: Column
) -> pd.Series:
    parts = [[row[place] if place < len(row) else "" for row in rows] for place in places] or [[""] * len(rows)]
    pattern = "{}-{}-{} {}:{}:{}" if len(parts) == len(_TIME_PARTS) else "{} {}"
    cells = parts[0] if len(parts) == 1 else [pattern.format(*map(str.strip, row)) for row in zip(*parts, strict=True)]
    scale = _scale(path, header[places[0]], column) if places and column.unit else 1.0
    return parse_column(path, pd.Series(cells, index=index, dtype=object), column, scale)


def _is_row_of_units(cells: list[str], places: list[list[int]]) -> bool:
    under_numbers = [cells[place] for parts in places for place in parts]
    known = {"deg", "degree", "degrees", *(name for names in _UNITS.values() for name in names)}
    return any(_letters(cell) in known for cell in under_numbers) and not re.search(r"\d", "".join(under_numbers))


def _scale(path: Path, name: str, column: Column) -> float:
    stated = re.search(_UNIT, name)
    if stated is None:
        return 1.0
    if _letters(stated[1]) not in _UNITS[column.unit]:
        raise InputError(f"{path.name}: the column {name.strip()[:40]} is not in {column.unit}; convert it")
    return _UNITS[column.unit][_letters(stated[1])]


def _mend_spaced(
    path: Path, header_line: str, block: list[tuple[int, str]], rows: list[list[str]], width: int, text_last: bool
) -> list[list[str]]:
    # A date and its time of day, under one name.
    joined = [split_line(re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", line), " ") for _, line in block]
    if joined != rows and all(len(row) == width for row in joined):
        return joined
    return realign(path, header_line, block, text_last)


def _check_widths(path: Path, block: list[tuple[int, str]], rows: list[list[str]], needed: int, width: int) -> None:
    for (number, _), row in zip(block, rows, strict=True):
        if len(row) < needed or (len(row) > width and "".join(row[width:]).strip()):
            raise InputError(
                f"{path.name}, line {number}: has {len(row)} fields where the header has {width}; "
                "give one for each column, and quote any that holds the delimiter"
            )


def _letters(name: str) -> str:
    return plain_name(name).replace("_", "")


def _spellings(header: list[str]) -> tuple[list[str], list[str]]:
    """The header's names as bare letters, with their units and without."""
    return [_letters(cell[:200]) for cell in header], [_letters(re.sub(_UNIT, "", cell[:200])) for cell in header]


def _named(spellings: tuple[list[str], list[str]], names: Sequence[str]) -> list[int]:
    for letters in map(_letters, names):
        for cells in spellings:
            if letters in cells:
                return [place for place, cell in enumerate(cells) if cell == letters]
    return []


def _matches(spellings: tuple[list[str], list[str]], column: Column) -> list[list[int]]:
    """The places of each part of a column. A time may be spread over two columns, or six."""
    if column.time:
        clock = _named(spellings, (column.name, *column.other_names))
        date = _named(spellings, ("date", "origin_date"))
        if date and (hours := _named(spellings, _CLOCK_NAMES)) and clock in (hours, date, []):
            return [date, hours]
        if all(parts := [_named(spellings, names) for names in _TIME_PARTS]) and not clock:
            return parts
    found = _named(spellings, (column.name, *column.other_names))
    return [found] if found else []


def _places(path: Path, header: list[str], column: Column) -> list[int]:
    parts = _matches(_spellings(header), column)
    for found in parts:
        if len(found) > 1:
            raise InputError(f"{path.name}: has {len(found)} columns named {column.name}; keep one")
    return [found[0] for found in parts]


def _find_header(path: Path, lines: list[str], columns: Sequence[Column]) -> tuple[int, str, list[str]]:
    required = [column for column in columns if column.required]
    fewest_missing = [column.name for column in required]
    found: list[tuple[int, str, list[str]]] = []
    for index, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        for delimiter in DELIMITERS if re.search(r"[^\W\d_]{2}", line) else ():
            header = split_header(line, delimiter)
            spellings = _spellings(header[: TABLE_COLUMNS + 1])
            missing = [column.name for column in required if not _matches(spellings, column)]
            fewest_missing = min(fewest_missing, missing, key=len)
            if not missing:
                found.append((index, delimiter, header))
                break
        # A title or a comment may name the columns too. The header is the last such line before the rows.
        if found and found[-1][0] < index and line.strip(" \t,;") and not line.startswith("#"):
            break
    if found:
        check_limit(path, len(found[-1][2]), TABLE_COLUMNS, "columns", "remove those that are not needed")
        return found[-1]
    raise MissingHeaderError(
        f"{path.name}: has no column {', '.join(fewest_missing)}; "
        f"the header must name {', '.join(column.name for column in required)}"
    )
