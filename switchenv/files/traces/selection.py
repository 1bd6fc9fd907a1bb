"""Which rows of a table are wanted: those of `trace.where`, and those of the downlink."""

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from switchenv.base.arrays import Array
from switchenv.files.tables.layout import Layout, NoRowsError
from switchenv.files.tables.table import Table, counted
from switchenv.files.traces.headings import letters
from switchenv.files.traces.plan import FileOptions, OpenChoiceError, chosen, first_cell, listing

_JOINT = re.compile(r"(\s*(?:[,;]|&&?|\sand\s)\s*)", re.IGNORECASE)
_DOWNLINK = {"dl", "down", "downlink", "download", "downstream"}
_UPLINK = {"ul", "up", "uplink", "upload", "upstream"}
_DIRECTION = ("direction", "dir", "dlul", "uldl", "linkdirection")
_EITHER_LINK = ({"tx", "rx"}, {"in", "out"}, {"sent", "received"}, {"inbound", "outbound"})


class Labels:
    """A `TextParser` that numbers a column's distinct texts. An empty cell is 0."""

    def __init__(self) -> None:
        self.codes = {"": 0}

    def __call__(self, cells: Array, lines: Array) -> Array:
        return np.array([self.codes.setdefault(cell.strip(), len(self.codes)) for cell in cells], np.int32)

    def among(self, codes: Array, texts: set[str], spell: Callable[[str], str] = str.casefold) -> Array:
        """Which of `codes` stand for one of `texts`, when `spell` is applied to what they stand for."""
        found: Array = np.array([spell(text) in texts for text in self.codes])[codes]
        return found


def conditions(layout: Layout, options: FileOptions) -> dict[str, list[str]]:
    """The wanted values of each column. A comma starts a new condition only before a column's name and =."""
    if not options.where:
        return {}
    name, _, value = (part.strip() for part in options.where.partition("="))
    column = chosen(layout, name, f"the column of {options.prefix}where")
    if value in layout.cells(column):
        return {column: [value]}
    first, *rest = _JOINT.split(value)
    wanted = {column: [first]}
    for joint, piece in zip(rest[::2], rest[1::2], strict=True):
        name, equals, value = (part.strip() for part in piece.partition("="))
        if equals and (other := layout.find(name)):
            wanted.setdefault(column := other, []).append(value)
        else:
            wanted[column][-1] += joint + piece
    return wanted


def direction_column(layout: Layout) -> str | None:
    """The column that says whether a row is of the downlink."""
    for name in layout.columns:
        cells = [cell.casefold() for cell in layout.cells(name)]
        links = [cell for cell in cells if cell in _DOWNLINK or cell in _UPLINK]
        if letters(name) in _DIRECTION:  # or a bearing, which changes seldom or has many values
            turns = sum(cell != before for before, cell in pairwise(cells))
            takes_turns = len(set(cells)) <= 3 and turns > len(cells) / 3
            if links or takes_turns or any(set(cells) <= pair for pair in _EITHER_LINK):
                return name
        elif 2 * sum(cell not in ("up", "down") for cell in links) > len(cells):
            return name
    return None


def selected(
    layout: Layout,
    table: Table,
    labels: dict[str, Labels],
    wanted: dict[str, list[str]],
    options: FileOptions,
) -> Table:
    """The rows that meet every condition, with any of the values that it gives for one column."""
    kept = np.ones(len(table.lines), bool)
    where = f"{options.prefix}where = {options.where!r}"
    for column, values in wanted.items():
        codes, known = table.values[column], labels[column].codes
        meets = np.isin(codes, [known[value] for value in values if value in known])
        meets |= labels[column].among(codes, {value.casefold() for value in values if value not in known})
        if not (kept & meets).any():
            first = list(known)[codes[kept.argmax()]] or first_cell(layout, column)
            cause = f"no row has {where}; the first has {first!r} in {column!r}"
            hint = f", and the columns are {listing(layout.columns)}" if "=" in "".join(values) else ""
            raise NoRowsError.of(layout.path, cause + hint)
        kept &= meets
    return kept_rows(table, kept, f"outside {where}")


def downlink(table: Table, column: str, labels: Labels, options: FileOptions) -> Table:
    codes = table.values[column]
    texts = list(labels.codes)
    present = [texts[code] for code in np.unique(codes) if code]
    down, up = labels.among(codes, _DOWNLINK, letters), labels.among(codes, _UPLINK, letters)
    if up.any() and not down.any():
        cure = advice(options, f"{column}={texts[codes[up.argmax()]]}")
        raise OpenChoiceError(f"all rows are of the uplink; to play them as the downlink, set {cure}")
    if not down.any() and len(present) > 1:
        cure = " or ".join(advice(options, f"{column}={text}") for text in present[:2])
        raise OpenChoiceError(f"{column!r} leaves open which rows are the downlink; set {cure}")
    return kept_rows(table, down, f"that {column!r} does not give as the downlink") if down.any() else table


def advice(options: FileOptions, condition: str) -> str:
    """The setting that adds a condition to the user's own."""
    return f"{options.prefix}where = {', '.join(filter(None, (options.where, condition)))!r}"


def kept_rows(table: Table, kept: Array, why: str) -> Table:
    if kept.all():
        return table
    note = f"dropped {counted(int((~kept).sum()), 'row')} {why}"
    values = {name: cells[kept] for name, cells in table.values.items()}
    return Table(table.path, values, table.lines[kept], (*table.notes, note))
