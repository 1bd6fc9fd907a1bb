"""A sheet of an Excel workbook, as the text that it would be saved as."""

import csv
import io
import os
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from functools import lru_cache
from itertools import islice
from typing import Any

from switchenv.base.text import PathLike, file_error
from switchenv.errors import InputError

MAX_WORKBOOK_BYTES = 2**28
MAX_WORKBOOK_CELLS = 20_000_000

_SHEET_ROWS = 2**20
_HEAD_ROWS = 120
_QUOTED = re.compile(r'"[^"]*"|\\.')


def is_workbook(path: PathLike) -> bool:
    try:
        with open(path, "rb") as file:
            return file.read(4) == b"PK\x03\x04" and "xl/workbook.xml" in zipfile.ZipFile(file).namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def sheet_text(path: PathLike, sheet: str | None, sheet_option: str | None) -> str:
    """The named sheet, or else the only one with a table, with tabs between cells and a line for each row."""
    with zipfile.ZipFile(path) as archive:  # which never unpacks more than a member declares
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            limit = f"{MAX_WORKBOOK_BYTES / 2**20:,.0f} MiB"
            raise file_error(path, f"unpacks to more than the limit of {limit}; save the table as CSV")
    status = os.stat(path)
    names, text = _read(os.fspath(path), sheet, (status.st_ino, status.st_size, status.st_mtime_ns))
    if text is None:
        cause = f"has no sheet {sheet!r}" if sheet else "has tables on several sheets"
        cure = f"set {sheet_option} to one of" if sheet_option else "save as CSV one of"
        raise file_error(path, f"{cause}; {cure} {', '.join(map(repr, names))}")
    return text


@lru_cache(maxsize=1)
def _read(path: str, wanted: str | None, version: tuple[int, ...]) -> tuple[list[str], str | None]:
    """The sheets to choose from, and the text if that leaves one."""
    import openpyxl

    try:
        with open(path, "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
            for sheet in sheets:
                sheet.reset_dimensions()  # exporters often declare wrong ones
            if wanted:
                chosen = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
            else:
                shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
                chosen = [sheet for sheet in shown if _holds_table(sheet)] or shown[:1]
            text = _text(path, chosen[0]) if len(chosen) == 1 else None
            return [sheet.title for sheet in chosen or sheets], text
    except InputError:
        raise
    except Exception as error:  # a damaged part raises whatever its parser does
        raise file_error(path, f"is a damaged workbook ({str(error)[:80]}); save the table as CSV") from None


def _holds_table(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), _HEAD_ROWS)
    return sum(any(re.match(r"-?\d", str(value)) for value in row) for row in rows) >= 3


def _text(path: str, sheet: Any) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    cells = width = 0
    for number, row in enumerate(sheet.iter_rows()):
        texts = [_cell_text(cell) for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        width = max(width, len(texts))
        writer.writerow(texts + [""] * (width - len(texts)) if texts else [])
        cells += max(width, len(row))
        if cells > MAX_WORKBOOK_CELLS or number >= _SHEET_ROWS or text.tell() > MAX_WORKBOOK_BYTES:
            limits = f"{MAX_WORKBOOK_CELLS:,} cells or {MAX_WORKBOOK_BYTES / 2**20:,.0f} MiB"
            raise file_error(path, f"unpacks to more than the limit of {limits}; save the table as CSV")
    return text.getvalue()


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return " ".join(value.split())
    if isinstance(value, datetime):
        is_day = value.time() == time() and "h" not in cell.number_format.lower()
        return str(value.date() if is_day else value)
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.15g} s"
    if not isinstance(value, int | float):
        return str(value)
    if "%" in cell.number_format and "%" in _QUOTED.sub("", cell.number_format):
        return f"{_number_text(100 * value)}%"
    return _number_text(value)


def _number_text(value: float) -> str:
    """A spelling in which the point cannot be taken for a mark between thousands."""
    text = str(int(value)) if value % 1 == 0 else repr(value)
    return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
