"""Cutting the lines of a table into cells."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from lithoscope.core.errors import InputError
from lithoscope.formats.limits import LINE_CHARACTERS, TABLE_ROWS, check_limit
from lithoscope.formats.text import read_text

# A space stands for runs of white space.
DELIMITERS = (",", "\t", ";", "|", " ")
_MOST_LINES_IN_A_CELL = 20


def read_lines(path: Path) -> list[str]:
    """The lines of a table, within the limits."""
    text = read_text(path)
    check_limit(path, text.count("\n"), TABLE_ROWS, "lines", "split it into several files")
    lines = text.split("\n")
    check_limit(path, max(map(len, lines)), LINE_CHARACTERS, "characters in one line", "give each row its own line")
    return lines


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


def split_header(line: str, delimiter: str) -> list[str]:
    """The names in a header. Where spaces part them, a unit in brackets stays with its name."""
    line = line.lstrip("#%")
    return split_line(re.sub(r"\s+(?=[(\[])", "", line) if delimiter == " " else line, delimiter)


def data_lines(lines: list[str], header_index: int, delimiter: str) -> Iterator[tuple[int, str]]:
    """The numbered rows under a header, less empty ones, comments, rules and repeats of the header."""
    index, header = header_index + 1, lines[header_index]
    while index < len(lines):
        line, number = lines[index], index + 1
        index += 1
        if line.count('"') % 2:
            # A quoted cell may hold line breaks. A quote that never closes is just a character.
            later = lines[index : index + _MOST_LINES_IN_A_CELL]
            closing = next((place for place, text in enumerate(later, 1) if text.count('"') % 2), 0)
            opens_cell = re.search(f'(^|{re.escape(delimiter)}) *"([^"]|"")*$', line)
            if closing and opens_cell and re.match(f'([^"]|"")*" *($|{re.escape(delimiter)})', later[closing - 1]):
                line, index = " ".join([line, *later[:closing]]), index + closing
        if line.strip(' \t,;|"-=\xa0\u3000') and line != header and not _is_comment(line, header, delimiter):
            yield number, line


def _is_comment(line: str, header: str, delimiter: str) -> bool:
    # A full row whose first cell is a name such as #12 is data.
    if not line.lstrip().startswith("#"):
        return False
    return not (re.match(rf"#\d+{re.escape(delimiter)}", line) and line.count(delimiter) == header.count(delimiter))


def realign(path: Path, header_line: str, numbered: list[tuple[int, str]], text_last: bool) -> list[list[str]]:
    """The cells of a table that is parted by spaces, where some are empty or hold spaces themselves.

    Aligned columns show which is which. Without them only the last cell, if it is text, can be empty or long.
    """
    header_line = re.sub(r"^[#%]+", lambda marks: " " * len(marks[0]), header_line).expandtabs()
    names = [match.span() for match in re.finditer(r"\S+(?:\s+[(\[]\S*)?", header_line)]
    placed = [_under_names(line.expandtabs(), names) for _, line in numbered]
    if all(row is not None for row in placed) and "  " in header_line + "".join(line for _, line in numbered[:50]):
        return [row or [] for row in placed]
    rows = []
    for number, line in numbered:
        row = split_line(line, " ")
        if len(row) > len(names) and len(wide := re.split(r"\s{2,}", line.strip())) == len(names):
            row = wide
        elif text_last and len(row) >= len(names) - 1:
            row = [*row[: len(names) - 1], " ".join(row[len(names) - 1 :])]
        if len(row) != len(names):
            raise InputError(
                f"{path.name}, line {number}: has {len(row)} fields where the header has {len(names)}, and spaces do "
                "not show which is which; write NaN in empty ones, or part the columns with commas"
            )
        rows.append(row)
    return rows


def _under_names(line: str, names: list[tuple[int, int]]) -> list[str] | None:
    """Each cell by the name that it begins or ends with, or nothing if a word stands under no name."""
    starts, ends = ({span[side]: place for place, span in enumerate(names)} for side in (0, 1))
    cells, place, previous_end = [""] * len(names), -1, -2
    waiting: list[str] = []
    for word in re.finditer(r'"[^"]*"|\S+', line):
        text = word[0].strip('"')
        if word.start() in starts and not waiting:
            place = starts[word.start()]
            cells[place] = text
        elif ends.get(word.end(), -1) > place:
            place = ends[word.end()]
            cells[place], waiting = " ".join([*waiting, text]), []
        elif place >= 0 and word.start() == previous_end + 1 and not waiting:
            cells[place] += f" {text}"
        else:
            waiting.append(text)
        previous_end = word.end()
    return None if waiting else cells
