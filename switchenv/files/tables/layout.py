"""Finding the table in a file: its separator, its header and its first row."""

import csv
import io
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TextIO

from switchenv.base.text import PathLike, file_error, open_text
from switchenv.base.units import traffic_unit
from switchenv.errors import InputError
from switchenv.files.tables.numbers import ends_in_unit, is_missing, is_number, unit_factor, unit_in_cell
from switchenv.files.tables.workbook import is_workbook, sheet_text

SPACES = " "
"""The separator of a table whose cells are apart by any number of spaces."""
ONE_COLUMN = "\x1f"
"""The separator of a table with a single column: a character that no file holds."""
MAX_COLUMNS = 2000

_HEAD_CHARS = 2**17
_HEAD_ROWS = 400
_MAX_ROWS_ABOVE_HEADER = 100
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
# A header may be commented out. A spreadsheet's error, such as #N/A or #DIV/0!, is no comment.
_COMMENT_MARK = re.compile(r"^[#%]+ *(?=[^\W\d])(?!N/A|[A-Z/0]+[!?])")
_DATE_OR_TIME = re.compile(r"\d+[-/.:]\d+[-/.:]\d+|\d+:\d\d|^\d+[- ][A-Za-z]{3,9}[- ]\d+")
_UNIT = re.compile(
    r"[\[(].*[\])]|[-%°]|[nuµμm]?s|sec|min|h|db[mwc]?|[kmg]?(hz|wh?|j|v|a)|m|km|kg|deg|rad|bytes?|bits?"
    r"|[kmg]i?b|[kmg]?(bps|bit)|\w{1,6}/[sh]|kmh|mph|utc|units?|[ymd]{2,4}[-/.][ymd].*|hh:mm.*",
    re.IGNORECASE,
)


class NoRowsError(InputError):
    """Raised for a file that holds no rows, or none of those that are wanted."""

    @classmethod
    def of(cls, path: PathLike, cause: str) -> "NoRowsError":
        """Return the error, worded as `file_error` words it."""
        return cls(str(file_error(path, cause)))


@dataclass(frozen=True)
class Layout:
    """Where the table is in a file and what its columns are called, as the start of the file shows it."""

    path: str
    separator: str
    columns: tuple[str, ...]  # a row of units is joined to them as "name (unit)"; "column 1" if unnamed
    header_line: int | None  # counted from 1; None in a file of bare values
    first_line: int  # where the rows start
    lines_above: int  # titles, units and the like; neither the header nor blank lines
    sample: tuple[tuple[str, ...], ...]  # the first rows
    text: str | None = field(default=None, repr=False)  # read in place of the file, as for a workbook's sheet

    def open(self) -> AbstractContextManager[TextIO]:
        """Open the table's text from its start."""
        return _open(self.path, self.text)

    def cells(self, column: str) -> list[str]:
        """Return a column's cells in the sample of first rows."""
        index = self.columns.index(column)
        return [row[index] for row in self.sample if index < len(row)]

    def find(self, name: str) -> str | None:
        """Return the column called `name`, ignoring case, punctuation and unit, or the one of that number."""
        if name in self.columns:
            return name
        wanted = words(name)
        with_unit = [column for column in self.columns if words(column) == wanted]
        if len(with_unit) == 1:
            return with_unit[0]
        without_unit = [column for column in self.columns if words(before_bracket(column)) == wanted]
        if len(without_unit) == 1:
            return without_unit[0]
        if name.isdecimal() and 0 < int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        return None


class _Row(NamedTuple):
    """One of the first rows of a file, while it is not yet known which is the header."""

    start: int  # the index of the line on which it starts
    cells: list[str]
    is_data: bool  # whether it has a value and is no comment


def words(name: str) -> list[str]:
    """Split a column's name into lower-case words: `DL_bitrate (kbit/s)` has dl, bitrate, kbit and s."""
    return re.findall(r"[^\W_]+|%", unicodedata.normalize("NFKC", name).casefold())


def before_bracket(name: str) -> str:
    """Return a column's name up to its first bracket, where the unit usually starts."""
    return re.sub(r"[\[(].*", "", name)


def _open(path: PathLike, text: str | None) -> AbstractContextManager[TextIO]:
    """Open the text that stands for a file if there is one, or else the file."""
    return open_text(path) if text is None else io.StringIO(text)


def read_layout(path: PathLike, sheet: str | None = None, sheet_option: str | None = None) -> Layout:
    """Find the table in a file, from the start of the file alone.

    `sheet` chooses a sheet of a workbook, and `sheet_option` is the key that errors name for setting it.
    """
    return find_layout(path, sheet_text(path, sheet, sheet_option) if is_workbook(path) else None)


def find_layout(path: PathLike, text: str | None) -> Layout:
    """Find the table in the text that stands for a file, or without one in the file itself."""
    with _open(path, text) as file:
        head = file.read(_HEAD_CHARS)
    lines = head.replace("\0", "").split("\n")
    if len(head) == _HEAD_CHARS:
        lines.pop()  # it may be cut short
    if not lines:
        raise file_error(path, f"is not a table: the line is longer than {_HEAD_CHARS:,} characters", 1)
    if not any(line.strip() for line in lines):
        raise NoRowsError.of(path, "is empty")

    attempts = (_try_separator(path, lines, separator) for separator in (*_SEPARATORS, ONE_COLUMN))
    found = [layout for layout in attempts if layout]
    if not found:
        raise NoRowsError.of(path, "has no rows of numbers")
    layout = next((layout for layout in found if layout.header_line), found[0])
    if layout.separator == SPACES and found[0].separator != SPACES:  # a title's words are not a header
        layout = found[0]
    if len(layout.columns) > MAX_COLUMNS:
        raise file_error(path, f"has more than {MAX_COLUMNS:,} columns", layout.header_line)
    return _with_cell_units(replace(layout, text=text))


def split_rows(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield, for each row, the index of the line on which it starts and its cells."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            yield start, [cell.strip() for cell in cells]
            start = reader.line_num
    except csv.Error:  # a quote that is never closed
        return


def _known_unit(cell: str) -> str | None:
    """Return the unit after the number in a cell, if it is a known one. `1B` is a name, and `1 B` a byte."""
    unit = unit_in_cell(cell)
    is_known = unit and (_UNIT.fullmatch(unit) or (" " in cell and traffic_unit(f"({unit})")))
    return unit if is_known else None


def _with_cell_units(layout: Layout) -> Layout:
    """Return the layout with the first cell's unit added to each column whose cells all convert to it."""
    names = []
    for name in layout.columns:
        cells = [cell for cell in layout.cells(name) if cell != "0" and not is_missing(cell)]
        first, *others = [_known_unit(cell) for cell in cells[:20]] or [None]
        all_convert = first and all(unit and unit_factor(unit, f"({first})") for unit in others)
        names.append(f"{name} ({first})" if first and all_convert and not ends_in_unit(name, first) else name)
    return replace(layout, columns=_unique_names(names))


def is_value(cell: str) -> bool:
    """Return whether a cell holds a number, a number with a unit, a date or a time."""
    return is_number(cell) or _known_unit(cell) is not None or _DATE_OR_TIME.search(cell[:24]) is not None


def _count_filled(cells: list[str]) -> int:
    """Return how many of the cells are not missing."""
    return sum(not is_missing(cell) for cell in cells)


def _is_unit_row(cells: list[str]) -> bool:
    """Return whether most of a row's filled cells are units."""
    units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
    return 0 < _count_filled(cells) < 2 * units


def _try_separator(path: PathLike, lines: list[str], separator: str) -> Layout | None:
    """Return the layout that the lines have with this separator, or None if they are then no table."""
    if separator != ONE_COLUMN and not any(separator in line for line in lines):
        return None
    rows = _first_rows(lines, separator)
    widths = [len(row.cells) for row in rows if row.is_data]
    if not widths:
        return None
    width = Counter(reversed(widths)).most_common(1)[0][0]  # in a tie, that of the later rows
    if (width == 1) != (separator == ONE_COLUMN):
        return None

    candidates = _header_candidates(rows, lines, separator, width)
    if width == 1:
        texts = [rows[i].cells[0] for i in candidates]
        if any(text and all(map(is_number, text.split())) for text in texts):
            return None  # "0 60.5" is no name, so "1 210.5" below it is two numbers as well
    candidates = _up_to_first_above_values(rows, candidates, width)
    if candidates:
        names, header, first = _read_header(rows, candidates, width)
        header_line = rows[header].start + 1
        lines_above = first - 1
    else:
        names = [""] * width
        first = next(i for i, row in enumerate(rows) if row.is_data and len(row.cells) == width)
        header_line = None
        lines_above = first
    return Layout(
        path=os.fspath(path),
        separator=separator,
        columns=_unique_names(names),
        header_line=header_line,
        first_line=rows[first].start + 1,
        lines_above=lines_above,
        sample=tuple(tuple(row.cells) for row in rows[first:]),
    )


def _first_rows(lines: list[str], separator: str) -> list[_Row]:
    """Split the first lines into rows, without comment marks and blank rows."""
    uncommented = [_COMMENT_MARK.sub("", line).strip(" ") for line in lines[:_HEAD_ROWS]]
    rows = []
    for start, cells in split_rows(uncommented, separator):
        if any(cells):
            is_data = any(map(is_value, cells)) and not lines[start].startswith("# ")
            rows.append(_Row(start, cells, is_data))
    return rows


def _header_candidates(rows: list[_Row], lines: list[str], separator: str, width: int) -> list[int]:
    """Return the indices of the rows of text that are full enough to be the header."""
    data_rows = [i for i, row in enumerate(rows) if row.is_data]
    end = data_rows[0] if width == 1 else data_rows[-1]  # in one column, text further down is a faulty value
    min_filled = min(width, max(2, width // 2))
    return [
        i
        for i, row in enumerate(rows[: min(end, _MAX_ROWS_ABOVE_HEADER)])
        if not row.is_data
        and not lines[row.start].startswith("```")
        and _count_filled(row.cells) >= min_filled
        and (separator != SPACES or len(row.cells) == width)
    ]


def _up_to_first_above_values(rows: list[_Row], candidates: list[int], width: int) -> list[int]:
    """Drop the candidates below the first that two rows of values follow, since they are faulty rows."""
    for i in candidates:
        next_two = rows[i + 1 : i + 3]
        if sum(len(row.cells) == width and is_value(row.cells[0]) for row in next_two) == 2:
            return [j for j in candidates if j <= i]
    return candidates


def _read_header(rows: list[_Row], candidates: list[int], width: int) -> tuple[list[str], int, int]:
    """Return the columns' names, the index of the header and that of the first row below it.

    The header is the fullest candidate, and the last of equals. A row of units below it joins the names.
    """
    with_names = [i for i in candidates if not _is_unit_row(rows[i].cells)] or candidates
    fullest = max(with_names, key=lambda i: (min(_count_filled(rows[i].cells), width), i))
    names = rows[fullest].cells
    header = next(i for i in candidates if rows[i].cells == names)  # joined logs repeat theirs
    first = header + 1
    below = rows[first]
    has_only_dashes = width > 1 and not _count_filled(below.cells)
    if not below.is_data and (_is_unit_row(below.cells) or has_only_dashes):
        units = [unit.strip("[]()") for unit in below.cells] + [""] * len(names)
        pairs = zip(names, units, strict=False)
        names = [name if is_missing(unit) else f"{name} ({unit})" for name, unit in pairs]
        first += 1
    elif first in candidates and not below.cells[0]:  # the counters' codes, as Nokia's reports have them
        first += 1
    while not names[-1]:
        names = names[:-1]
    return names, header, first


def _unique_names(cells: list[str]) -> tuple[str, ...]:
    """Return a name for each cell of a header. An empty or a repeated name gets its column's number."""
    names: list[str] = []
    for number, cell in enumerate(cells, 1):
        name = unicodedata.normalize("NFC", " ".join(cell.split())) or f"column {number}"
        names.append(f"{name} (column {number})" if name in names else name)
    return tuple(names)
