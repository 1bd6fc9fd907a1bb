"""Parsing numbers in the many ways that people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from switchenv.base.units import energy_unit, traffic_unit

MISSING = (
    "", "-", "--", "–", "—", "?", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "#N/A", "NIL",
)  # fmt: skip
"""The usual spellings of a missing value. `is_missing` knows the rarer ones too."""

_MISSING = re.compile(
    r"[-–—?.]*|n[/.]?a\.?|[-+]?(nan|inf|infinity|∞)|nat|nil|null|none|/0|#[^\s]*", re.IGNORECASE
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,' ]{0,40}\d)\s?(%|[^\W\d]{1,6}(?:/[sh])?)")
# A number with marks between its thousands, by its decimal mark.
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class AmbiguousNumberError(ValueError):
    """Raised for a number such as 1,234, whose mark may be the decimal one or may separate thousands."""


def is_missing(cell: str) -> bool:
    """Return whether a cell stands for no value: empty, a dash, n/a, not finite, or a spreadsheet's error."""
    return _MISSING.fullmatch(cell.strip()) is not None


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either decimal mark."""
    return any(_parse_with_mark(_normalise(cell), mark) is not None for mark in ".,")


def is_ambiguous(cell: str) -> bool:
    """Return whether a cell, such as 1,234, has a different value with each decimal mark."""
    return _AMBIGUOUS.fullmatch(_normalise(cell)) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark with which more of `cells` are numbers, or None if it is a tie."""
    with_point = with_comma = 0
    for cell in cells:
        if "." in cell or "," in cell:
            text = _normalise(cell)
            with_point += _parse_with_mark(text, ".") is not None
            with_comma += _parse_with_mark(text, ",") is not None
    if with_point == with_comma:
        return None
    return "." if with_point > with_comma else ","


def parse_number(cell: str, decimal: str | None) -> float:
    """Return the value of a cell, or NaN if it is missing. The mark `decimal` decides an ambiguous cell."""
    text = _normalise(cell)
    if is_missing(text):
        return math.nan
    if decimal is None and _AMBIGUOUS.fullmatch(text):
        raise AmbiguousNumberError(cell)
    marks = (",", ".") if decimal == "," else (".", ",")
    for mark in marks:
        value = _parse_with_mark(text, mark)
        if value is not None:
            return value
    raise ValueError(cell)


def unit_in_cell(cell: str) -> str | None:
    """Return what follows the number in a cell such as `20.1 %`, if it could be a unit."""
    match = _WITH_UNIT.fullmatch(cell.strip())
    return match[2] if match else None


def ends_in_unit(column: str, unit: str) -> bool:
    """Return whether a column's name ends in `unit`, with or without brackets."""
    return re.search(rf"(?<![^\W_])(?<!/){re.escape(unit)}[)\]]?$", column) is not None


def unit_factor(unit: str, column: str) -> float | None:
    """Return the factor from a cell's unit to the one in a column's name, or None if there is none."""
    if ends_in_unit(column, unit):
        return 1.0
    own_energy = energy_unit(unit)
    common_energy = energy_unit(column)
    if own_energy and common_energy and own_energy.per_second == common_energy.per_second:
        return own_energy.joules / common_energy.joules
    own = traffic_unit(f"({unit})")
    common = traffic_unit(column)
    return own.bits / common.bits if own and common and own.per_second == common.per_second else None


def split_unit(cell: str, column: str) -> tuple[str, float]:
    """Return a cell without a unit that fits the column's, and the factor from the one to the other."""
    unit = unit_in_cell(cell)
    factor = unit and unit_factor(unit, column)
    return (cell.strip().removesuffix(unit), factor) if unit and factor else (cell, 1.0)


def _normalise(cell: str) -> str:
    """Return a cell with a plain minus sign in front, and no spaces or apostrophes between thousands."""
    text = unicodedata.normalize("NFKC", cell).strip().replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")"):  # accountants' negatives
        text = f"-{text[1:-1]}"
    elif text.endswith("-") and text[0].isdigit():
        text = f"-{text[:-1]}"
    return _SPACED_THOUSANDS.sub("", text)


def _parse_with_mark(text: str, decimal: str) -> float | None:
    """Return the value of `text` with this decimal mark, or None if it is then no number."""
    thousands = "," if decimal == "." else "."
    if thousands in text and not _GROUPED[decimal].fullmatch(text):
        return None
    text = text.replace(thousands, "").replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None
