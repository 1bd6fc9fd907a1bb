"""The lines that exports put below their table: totals, a count of records, a signature."""

import re

from switchenv.files.tables.layout import Layout, is_value, split_rows
from switchenv.files.tables.numbers import is_missing

_MOST_LINES = 10
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)
_COUNT = re.compile(r"\D*\d[\d,.]* (records?|rows?)\b.*|(total|records?|rows?)\b\D*\d[\d,.]*", re.IGNORECASE)


def without_footer(text: str, layout: Layout) -> tuple[str, int, int]:
    """The end of a table with its footer's lines left blank, and how many are totals and how many are not."""
    body = text.rstrip(f'\n "{layout.separator}')
    end, totals, others = len(text), 0, 0
    while body and totals + others < _MOST_LINES:
        start = body.rfind("\n") + 1
        line = text[start : text.index("\n", len(body))]
        cells = next(split_rows([line.strip(" ")], layout.separator), (0, [""]))[1]
        if line.count('"') % 2 or not (_TOTAL.fullmatch(cells[0]) or _is_remark(cells, layout)):
            break
        is_total = _TOTAL.fullmatch(cells[0]) is not None
        end, totals, others = start, totals + is_total, others + (not is_total)
        body = body[:start].rstrip(f'\n "{layout.separator}')
    return text[:end] + "\n" * text.count("\n", end), totals, others


def _is_remark(cells: list[str], layout: Layout) -> bool:
    """Whether a line is words, where a row would have values."""
    filled = [cell for cell in cells if cell]
    width = len(layout.columns)
    if not filled or is_missing(filled[0]):
        return False
    if _COUNT.fullmatch(" ".join(filled)) and (len(filled) == 1 or layout.separator == " "):
        return True
    if width == 1 or re.match(r"[-+−(]?[.,]?\d", filled[0]):
        return False
    firsts = layout.cells(layout.columns[0])
    if cells[0] and not is_value(cells[0]) and 2 * sum(map(is_value, firsts)) > len(firsts):
        return len(filled) != width or cells[0].endswith(":") or not any(map(is_value, cells))
    return len(filled) == 1
