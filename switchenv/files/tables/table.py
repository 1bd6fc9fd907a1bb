"""The one table reader. pandas parses the file a block at a time, so only the wanted columns take memory.

layout = read_layout(path)  # cheap: the names of the columns
table = read_table(layout, ["I", "Q"])
table.values["I"], table.lines, table.notes
"""

import io
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.text import PathLike, file_error, is_gzip
from switchenv.errors import InputError
from switchenv.files.tables import numbers
from switchenv.files.tables.footer import without_footer
from switchenv.files.tables.layout import SPACES, Layout, NoRowsError, read_layout, split_rows

MAX_ROWS = 20_000_000

TextParser = Callable[[Array, Array], Array]
"""Turns the distinct cells of a block of a column ("" where missing) and their first lines into an array."""

_BLOCK_CHARS = 2**22
_FOOTER_CHARS = 2**12
_REMARK = re.compile(r"\n(?:#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])|```)[^\n]*")


@dataclass(frozen=True)
class Table:
    """Some columns of a file."""

    path: str
    values: dict[str, Array]  # by column; numbers are float64, and NaN where a value is missing
    lines: Array  # the line of the file that each row starts on, counted from 1
    notes: tuple[str, ...]  # what was skipped, to be shown to the user

    def error(self, row: int, cause: str) -> InputError:
        """The error for a fault in one row."""
        return file_error(self.path, cause, int(self.lines[row]))


def counted(count: int, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def read_table(
    source: Layout | PathLike,
    columns: Iterable[str] | None = None,
    *,
    texts: Mapping[str, TextParser] | None = None,
    decimal: str | None = None,
    decimal_option: str | None = None,
) -> Table:
    """Read `columns` (all by default) as numbers, and the columns of `texts` through their parsers.

    A cell that is neither a number nor a missing value is an error. The decimal mark is found from the
    numbers unless `decimal` gives it; where they leave it open, the error names `decimal_option`.
    """
    import pandas as pd

    layout = source if isinstance(source, Layout) else read_layout(source)
    texts = texts or {}
    numeric = [name for name in (layout.columns if columns is None else columns) if name not in texts]
    _refuse_too_many_rows(layout)
    marks = {name: decimal or _decimal_mark(layout, name) for name in numeric}
    usual_mark = "," if "," in marks.values() and layout.separator != "," else "."
    as_text = [*texts, *(name for name in numeric if _needs_care(layout, name, marks[name], usual_mark))]
    index = {name: layout.columns.index(name) for name in (*numeric, *texts)}
    beyond = len(layout.columns)  # one more column, to catch rows with too many cells

    parts: dict[str, list[Array]] = {name: [] for name in index}
    line_parts = []
    skipped: Counter[str] = Counter()
    for first_line, text in _blocks(layout, skipped):
        try:
            frame = pd.read_csv(
                io.BytesIO((layout.separator.join(map(str, range(beyond + 1))) + "\n" + text).encode()),
                sep=r"\s+" if layout.separator == SPACES else layout.separator,
                usecols=[*index.values(), beyond],
                dtype={str(index[name]): object for name in as_text},
                decimal=usual_mark,
                na_values=numbers.MISSING,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                index_col=False,
                low_memory=False,
            )
        except pd.errors.ParserError:
            starts = [start for start, _ in split_rows(text.split("\n"), layout.separator)]
            raise file_error(
                layout.path, "a quote is never closed", first_line + max(starts, default=0)
            ) from None
        offsets = _row_offsets(layout, text, frame, skipped)
        frame, lines = frame[offsets >= 0], first_line + offsets[offsets >= 0]
        for row in np.flatnonzero(frame[str(beyond)].notna())[:1]:
            cause = f"has more cells than the {counted(beyond, 'column')} of the table"
            raise file_error(layout.path, f"{cause}; quote cells that hold the separator", int(lines[row]))
        line_parts.append(lines)
        for name, parser in texts.items():
            parts[name].append(_parsed(frame[str(index[name])], lines, parser))
        for name in marks:
            cells = frame[str(index[name])]
            parts[name].append(_numbers(layout, name, cells, lines, marks[name], decimal_option))

    if not sum(map(len, line_parts)):
        raise NoRowsError.of(layout.path, "has no rows of numbers")
    notes = [f"skipped {counted(layout.lines_above, 'line')} above the table"] if layout.lines_above else []
    notes += [what.format(counted(count, "line")) for what, count in skipped.items() if count]
    values = {name: np.concatenate(parts.pop(name)) for name in index}
    return Table(layout.path, values, np.concatenate(line_parts), tuple(notes))


def _parsed(cells: Any, lines: Array, parser: TextParser) -> Array:
    """An export repeats each time for every cell, so each spelling is parsed once."""
    codes, distinct = cells.factorize(use_na_sentinel=False)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    parsed: Array = parser(distinct.fillna("").to_numpy(object), lines[firsts])[codes]
    return parsed


def _refuse_too_many_rows(layout: Layout) -> None:
    if os.path.getsize(layout.path) <= MAX_ROWS and not is_gzip(layout.path):
        return
    rows = 1 - layout.first_line
    with layout.open() as file:
        while text := file.read(_BLOCK_CHARS):
            rows += text.count("\n")
            if rows > MAX_ROWS:
                raise file_error(layout.path, f"has more than the limit of {MAX_ROWS:,} rows; split it")


def _decimal_mark(layout: Layout, column: str) -> str | None:
    """What the column's first numbers prove, or else the other columns', or else the separator."""
    cells = [numbers.without_unit(cell, column) for cell in layout.cells(column)]
    if mark := numbers.decimal_mark(cells):
        return mark
    if layout.separator == "," and not any("," in cell for cell in cells):
        return "."
    if mark := numbers.decimal_mark(cell for row in layout.sample[:50] for cell in row):
        return mark
    fixed_point = all("." in cell for cell in cells if numbers.is_number(cell))  # as %.3f writes
    return "." if fixed_point and layout.separator != ";" else None


def _needs_care(layout: Layout, column: str, mark: str | None, usual_mark: str) -> bool:
    """Whether pandas, reading with `usual_mark`, could take a mark between thousands for the decimal one."""
    return mark != usual_mark if mark else any(map(numbers.is_ambiguous, layout.cells(column)))


def _blocks(layout: Layout, skipped: Counter[str]) -> Iterator[tuple[int, str]]:
    """Blocks of whole rows, each after its first line's number. Lines that are not rows are left blank."""
    with layout.open() as file:
        above = [file.readline() for _ in range(layout.first_line - 1)]
        header = above[layout.header_line - 1].rstrip("\n") if layout.header_line else None
        line, ahead = layout.first_line, ""
        while text := ahead + file.read(_BLOCK_CHARS):
            text += file.readline(_BLOCK_CHARS)
            if '"' in text and text.count('"') % 2:  # the block may end inside a quoted cell
                for _ in range(100):
                    text += (more := file.readline(_BLOCK_CHARS))
                    if more.count('"') % 2:
                        break
            if len(ahead := file.read(_FOOTER_CHARS)) < _FOOTER_CHARS:  # the last block holds all of a footer
                text, ahead = text + ahead, ""
            text = (
                "\n"
                + text.replace("\0", "").replace("\ufeff", "").replace("\x1a", "").removesuffix("\n")
                + "\n"
            )
            others: Counter[str] = Counter()
            if "#" in text or "`" in text:
                text, others["skipped {} of comments"] = _REMARK.subn("\n", text)
            if header and f"\n{header}\n" in text:
                repeated = f"\n{re.escape(header)}(?=\n)"
                text, others["skipped {} repeating the header"] = re.subn(repeated, "\n", text)
            if not ahead:
                text, totals, footer = without_footer(text, layout)
                others.update({"skipped {} of totals": totals, "skipped {} of a footer": footer})
            skipped.update(others)
            skipped["skipped {} left blank"] -= others.total()
            yield line, text[1:]
            line += text.count("\n") - 1


def _row_offsets(layout: Layout, text: str, frame: Any, skipped: Counter[str]) -> Array:
    """The line of the block on which each row of `frame` starts; -1 for blank rows."""
    offsets = np.arange(len(frame), dtype=np.int32)
    if folded := text.count("\n") - len(frame):
        skipped["read {} as the rest of a quoted cell"] += folded
        starts = [start for start, _ in split_rows(text.split("\n")[:-1], layout.separator)]
        if len(starts) == len(frame):
            offsets[:] = starts
    if len(unfilled := np.flatnonzero(frame.isna().to_numpy().all(axis=1))):
        lines = text.split("\n")
        blank = [row for row in unfilled if not lines[offsets[row]].strip(f' \t"{layout.separator}')]
        skipped["skipped {} left blank"] += len(blank)
        offsets[blank] = -1
    return offsets


def _numbers(
    layout: Layout, column: str, cells: Any, lines: Array, mark: str | None, decimal_option: str | None
) -> Floats:
    if cells.dtype.kind in "iuf":
        values = np.array(cells, np.float64)
    else:  # pandas met a spelling that it does not know: each distinct cell is read here
        codes, distinct = cells.factorize()
        spellings = [numbers.without_unit(str(cell), column) for cell in distinct.tolist()]
        mark = mark or numbers.decimal_mark(spellings)
        parsed = np.full(len(spellings) + 1, np.nan)  # the code of a missing cell is -1
        for code, cell in enumerate(spellings):
            try:
                parsed[code] = numbers.parse_number(cell, mark)
            except ValueError as error:
                cause = "is not a number"
                if isinstance(error, numbers.AmbiguousNumberError):
                    cure = f"set {decimal_option}" if decimal_option else "save it without thousands marks"
                    cause = f"may have a decimal mark or a mark between thousands; {cure}"
                line = int(lines[np.argmax(codes == code)])
                raise file_error(layout.path, f"{cell[:40]!r} in column {column!r} {cause}", line) from None
        values = parsed[codes]
    values[np.isinf(values)] = np.nan
    return values
