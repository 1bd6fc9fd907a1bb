"""Where the table is in a text file: its separator, its header and its first row."""

import csv
import io
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import TextIO

from switchenv.base.text import PathLike, file_error, open_text
from switchenv.errors import InputError
from switchenv.files.tables.numbers import ends_in_unit, is_missing, is_number, typed_unit
from switchenv.files.tables.workbook import is_workbook, sheet_text

SPACES = " "
ONE_COLUMN = "\x1f"
MAX_COLUMNS = 2000

_HEAD_CHARS = 2**17
_HEAD_ROWS = 400
_MOST_ROWS_ABOVE_HEADER = 100
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_DATE_OR_TIME = re.compile(r"\d+[-/.:]\d+[-/.:]\d+|\d+:\d\d|^\d+[- ][A-Za-z]{3,9}[- ]\d+")
_UNIT = re.compile(
    r"[\[(].*[\])]|[-%°]|[nuµμm]?s|sec|min|h|db[mwc]?|[kmg]?(hz|w|v|a)|m|km|kg|deg|rad|bytes?|bits?|[kmg]i?b"
    r"|[kmg]?(bps|bit)|\w{1,6}/[sh]|kmh|mph|utc|units?|[ymd]{2,4}[-/.][ymd].*|hh:mm.*",
    re.IGNORECASE,
)


class NoRowsError(InputError):
    """A file that holds no row, or none of those that are wanted."""

    @classmethod
    def of(cls, path: PathLike, cause: str) -> "NoRowsError":
        return cls(str(file_error(path, cause)))


@dataclass(frozen=True)
class Layout:
    """What the start of a file says about its table."""

    path: str
    separator: str
    columns: tuple[str, ...]  # a row of units is joined to them as "name (unit)"; "column 1" if unnamed
    header_line: int | None  # counted from 1; None in a file of bare values
    first_line: int  # where the rows start
    lines_above: int  # titles, units and the like; neither the header nor blank lines
    sample: tuple[tuple[str, ...], ...]  # the first rows
    sheet: str | None = field(default=None, repr=False)  # the text of a workbook's sheet

    def open(self) -> AbstractContextManager[TextIO]:
        return _open(self.path, self.sheet)

    def cells(self, column: str) -> list[str]:
        """The first cells of a column."""
        index = self.columns.index(column)
        return [row[index] for row in self.sample if index < len(row)]

    def find(self, name: str) -> str | None:
        """The column called `name`, whatever its case and punctuation, or the one with that number."""
        if name in self.columns:
            return name
        for spell in words, lambda text: words(re.sub(r"[\[(].*", "", text)):
            if len(alike := [column for column in self.columns if spell(column) == words(name)]) == 1:
                return alike[0]
        return (
            self.columns[int(name) - 1] if name.isdecimal() and 0 < int(name) <= len(self.columns) else None
        )


def words(name: str) -> list[str]:
    """The words of a column's name in lower case: `DL_bitrate (kbit/s)` has dl, bitrate, kbit and s."""
    return re.findall(r"[^\W_]+|%", unicodedata.normalize("NFKC", name).casefold())


def _open(path: PathLike, sheet: str | None) -> AbstractContextManager[TextIO]:
    return open_text(path) if sheet is None else io.StringIO(sheet)


def read_layout(path: PathLike, sheet: str | None = None, sheet_option: str | None = None) -> Layout:
    """Find the table in a file, from its start alone. In a workbook, `sheet_option` is how to set `sheet`."""
    text = sheet_text(path, sheet, sheet_option) if is_workbook(path) else None
    with _open(path, text) as file:
        head = file.read(_HEAD_CHARS)
    lines = head.replace("\0", "").split("\n")
    if len(head) == _HEAD_CHARS and not (lines := lines[:-1]):
        raise file_error(path, f"is not a table: the line is longer than {_HEAD_CHARS:,} characters", 1)
    if not any(line.strip() for line in lines):
        raise NoRowsError.of(path, "is empty")
    found = [layout for mark in (*_SEPARATORS, ONE_COLUMN) if (layout := _layout(path, lines, mark))]
    if not found:
        raise NoRowsError.of(path, "has no rows of numbers")
    layout = next((layout for layout in found if layout.header_line), found[0])
    if layout.separator == SPACES and found[0].separator != SPACES:  # a title's words are not a header
        layout = found[0]
    if len(layout.columns) > MAX_COLUMNS:
        raise file_error(path, f"has more than {MAX_COLUMNS:,} columns", layout.header_line)
    return _with_cell_units(replace(layout, sheet=text))


def split_rows(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, after the index of the line on which the row starts."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            yield start, [cell.strip() for cell in cells]
            start = reader.line_num
    except csv.Error:  # a quote that is never closed
        return


def _cell_unit(cell: str) -> str | None:
    unit = typed_unit(cell)
    return unit if unit and _UNIT.fullmatch(unit) else None


def _with_cell_units(layout: Layout) -> Layout:
    """A unit that is typed in every cell of a column joins the column's name."""
    names = []
    for name in layout.columns:
        units = {_cell_unit(cell) for cell in layout.cells(name)[:20] if not is_missing(cell)}
        unit = units.pop() if len(units) == 1 else None
        names.append(f"{name} ({unit})" if unit and not ends_in_unit(name, unit) else name)
    return replace(layout, columns=_names(names))


def is_value(cell: str) -> bool:
    return is_number(cell) or _cell_unit(cell) is not None or _DATE_OR_TIME.search(cell[:24]) is not None


def _filled(cells: list[str]) -> int:
    return sum(not is_missing(cell) for cell in cells)


def _is_units(cells: list[str]) -> bool:
    return 0 < _filled(cells) < 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells)


def _layout(path: PathLike, lines: list[str], separator: str) -> Layout | None:
    """The table that `separator` gives, if it gives one."""
    if separator != ONE_COLUMN and not any(separator in line for line in lines):
        return None
    uncommented = [
        re.sub(r"^[#%]+ *(?=[^\W\d])(?!N/A|[A-Z/0]+[!?])", "", line).strip(" ") for line in lines[:_HEAD_ROWS]
    ]
    rows = [(start, cells) for start, cells in split_rows(uncommented, separator) if any(cells)]
    is_data = [any(map(is_value, cells)) and not lines[start].startswith("# ") for start, cells in rows]
    if not any(is_data):
        return None
    widths = [len(cells) for (_, cells), data in zip(rows, is_data, strict=True) if data]
    width = Counter(reversed(widths)).most_common(1)[0][0]
    if (width == 1) != (separator == ONE_COLUMN):
        return None

    last_data = len(rows) - 1 - is_data[::-1].index(True)
    headers = [
        i
        for i, (start, cells) in enumerate(rows[: min(last_data, _MOST_ROWS_ABOVE_HEADER)])
        if not is_data[i]
        and not lines[start].startswith("```")
        and _filled(cells) >= min(width, max(2, width // 2))
        and (separator != SPACES or len(cells) == width)
    ]
    if width == 1:  # text further down is a faulty value
        headers = [i for i in headers if i < is_data.index(True)]
        if any(all(map(is_number, rows[i][1][0].split())) for i in headers if rows[i][1][0]):
            return None  # "0 60.5" is no name, so "1 210.5" below it is two numbers as well
    for i in headers:  # so is text below a header that rows of values follow
        if sum(len(cells) == width and is_value(cells[0]) for _, cells in rows[i + 1 : i + 3]) == 2:
            headers = [j for j in headers if j <= i]
            break
    if not headers:
        first = next(i for i, (_, cells) in enumerate(rows) if is_data[i] and len(cells) == width)
        return Layout(os.fspath(path), separator, _names([""] * width), None, *_body(rows, first, first))

    named = [i for i in headers if not _is_units(rows[i][1])] or headers
    names = rows[max(named, key=lambda i: (min(_filled(rows[i][1]), width), i))][1]
    header = next(i for i in headers if rows[i][1] == names)  # joined logs repeat theirs
    first = header + 1
    units = rows[first][1]
    if not is_data[first] and (_is_units(units) or (width > 1 and not _filled(units))):
        units = [unit.strip("[]()") for unit in units] + [""] * len(names)
        names = [name if is_missing(u) else f"{name} ({u})" for name, u in zip(names, units, strict=False)]
        first += 1
    while not names[-1]:
        names = names[:-1]
    return Layout(
        os.fspath(path), separator, _names(names), rows[header][0] + 1, *_body(rows, first, first - 1)
    )


def _body(
    rows: list[tuple[int, list[str]]], first: int, above: int
) -> tuple[int, int, tuple[tuple[str, ...], ...]]:
    return rows[first][0] + 1, above, tuple(tuple(cells) for _, cells in rows[first:])


def _names(cells: list[str]) -> tuple[str, ...]:
    names: list[str] = []
    for number, cell in enumerate(cells, 1):
        name = unicodedata.normalize("NFC", " ".join(cell.split())) or f"column {number}"
        names.append(f"{name} (column {number})" if name in names else name)
    return tuple(names)
