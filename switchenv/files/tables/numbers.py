"""Numbers as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = (
    "",
    "-",
    "--",
    "–",
    "—",
    "?",
    "NA",
    "N/A",
    "n/a",
    "NaN",
    "nan",
    "NULL",
    "null",
    "None",
    "#N/A",
    "NIL",
)
"""The usual spellings of a missing value. `is_missing` knows the rarer ones too."""

_MISSING = re.compile(
    r"[-–—?.]*|n[/.]?a\.?|[-+]?(nan|inf|infinity|∞)|nat|nil|null|none|/0|#[^\s]*", re.IGNORECASE
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,' ]{0,40}\d)\s?(%|[^\W\d]{1,6}(?:/[sh])?)")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class AmbiguousNumberError(ValueError):
    """A number such as 1,234, whose mark may be the decimal one or may separate thousands."""


def is_missing(cell: str) -> bool:
    """Whether a cell stands for no value: empty, a dash, n/a, not finite, or a spreadsheet's error."""
    return _MISSING.fullmatch(cell.strip()) is not None


def is_number(cell: str) -> bool:
    return any(_value(_tidy(cell), mark) is not None for mark in ".,")


def is_ambiguous(cell: str) -> bool:
    return _EITHER.fullmatch(_tidy(cell)) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of `cells` prove, if any does."""
    lead = 0
    for cell in cells:
        if "." in cell or "," in cell:
            text = _tidy(cell)
            lead += (_value(text, ".") is not None) - (_value(text, ",") is not None)
    return "." if lead > 0 else "," if lead < 0 else None


def parse_number(cell: str, decimal: str | None) -> float:
    """The value of a cell, NaN if it is missing. `decimal` settles what the cell itself leaves open."""
    text = _tidy(cell)
    if is_missing(text):
        return math.nan
    if decimal is None and _EITHER.fullmatch(text):
        raise AmbiguousNumberError(cell)
    for mark in ",." if decimal == "," else ".,":
        if (value := _value(text, mark)) is not None:
            return value
    raise ValueError(cell)


def typed_unit(cell: str) -> str | None:
    """The unit in a cell such as `20.1 %`."""
    match = _WITH_UNIT.fullmatch(cell.strip())
    return match[2] if match else None


def ends_in_unit(column: str, unit: str) -> bool:
    return re.search(rf"(?<![^\W_])(?<!/){re.escape(unit)}[)\]]?$", column) is not None


def without_unit(cell: str, column: str) -> str:
    """`cell` less a unit typed beside its number, if the column's name ends in the same unit."""
    unit = typed_unit(cell)
    return cell.strip().removesuffix(unit) if unit and ends_in_unit(column, unit) else cell


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).strip().replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")"):  # accountants' negatives
        text = f"-{text[1:-1]}"
    elif text.endswith("-") and text[0].isdigit():
        text = f"-{text[:-1]}"
    return _SPACED_THOUSANDS.sub("", text)


def _value(text: str, decimal: str) -> float | None:
    thousands = "," if decimal == "." else "."
    if thousands in text and not _GROUPED[decimal].fullmatch(text):
        return None
    text = text.replace(thousands, "").replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None
