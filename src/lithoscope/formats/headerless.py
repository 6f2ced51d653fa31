"""Other programs' tables, which have no header: rows of words, known by their place."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from lithoscope.core.errors import InputError
from lithoscope.formats.cells import read_lines
from lithoscope.formats.files import replacing
from lithoscope.formats.tables import Column, parse_column, refuse

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?")


def words_of(line: str) -> list[str]:
    """A line's words. Commas part them too, as in Fortran, unless they are decimal commas."""
    decimal_commas = "." not in line and re.search(r"[\s;]", line.strip()) and not re.search(r",\s", line)
    return (line if decimal_commas else line.replace(",", " ")).replace(";", " ").replace("\u2212", "-").split()


def leading_numbers(line: str) -> int:
    """How many of a line's first words are numbers."""
    words = words_of(line)
    return next((place for place, word in enumerate(words) if not _NUMBER.fullmatch(word[:50])), len(words))


def read_words(path: Path, comments: bool = True) -> dict[int, list[str]]:
    """The words of each line that has any, by line number."""
    rows = ((number, words_of(line)) for number, line in enumerate(read_lines(path), 1))
    return {number: words for number, words in rows if words and not (comments and words[0].startswith("#"))}


def by_place(path: Path, rows: dict[int, list[str]], columns: Sequence[Column]) -> pd.DataFrame:
    """Rows as checked columns, indexed by line number. Further words are ignored."""
    needed = [column.name for column in columns if column.required]
    if not rows:
        raise InputError(f"{path.name}: holds no rows of {', '.join(needed)}; add the data")
    for number, words in rows.items():
        if len(words) < len(needed):
            raise InputError(f"{path.name}, line {number}: has {len(words)} fields; it must have {', '.join(needed)}")
    index = pd.Index(list(rows), name="line")
    table = pd.DataFrame(index=index)
    for place, column in enumerate(columns):
        cells = pd.Series([words[place] if place < len(words) else "" for words in rows.values()], index, dtype=object)
        table[column.name] = parse_column(path, cells, column)
        if column.required and not column.text:
            refuse(path, cells.rename(column.name), table[column.name].isna(), "it must be a number")
    return table


def write_lines(path: Path, lines: Sequence[str]) -> Path:
    """Write UTF-8 lines, with the same line ends on every system."""
    with replacing(path) as temporary:
        temporary.write_bytes("".join(f"{line}\n" for line in lines).encode(errors="replace"))
    return path
