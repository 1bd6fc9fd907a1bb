"""Dates and clock times as logs spell them."""

import re
from datetime import timedelta, timezone

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.text import file_error
from switchenv.files.tables.numbers import is_missing

DAY_US = 86_400e6

_STAMP = re.compile(
    r"""(?:(?P<year_first>\d{4}(?P<a>[-/.])\d\d?(?P=a)\d\d?)
        | (?P<day_named>\d\d?(?P<b>[- ])(?P<month>[a-z]{3,9})(?P=b)(?P<year>\d{4}|\d\d))
        | (?P<named_day>(?P<first_month>[a-z]{3,9})\ +\d\d?(?P<comma>,?)\ \d{4})
        | (?P<numbers>\d\d?(?P<c>[-/.])\d\d?(?P=c)(?P<last>\d{4}|\d\d)))?
    (?P<join>[T_ ,]*)
    (?P<clock>\d\d?(?P<d>[:.-])\d\d(?P<seconds>(?P=d)\d\d(?:(?P<point>[.,])\d+)?)?(?P<noon>\ ?[AP]M)?
        (?:(?P<offset>\ ?)(?P<utc>Z|[+-]\d\d(?::?\d\d)?)|(?P<zone>\ [a-z][a-z. ]+))?)?""",
    re.VERBOSE | re.IGNORECASE,
)


def stamp_parts(cell: str) -> tuple[bool, bool]:
    """Whether a cell holds a date, and whether it holds a clock time."""
    match = _STAMP.fullmatch(cell.strip())
    if not match:
        return False, False
    dated = any(match[kind] for kind in ("year_first", "day_named", "named_day", "numbers"))
    return dated, bool(match["clock"]) and (dated or match["d"] == ":")


def stamp_zone(cell: str) -> timezone | None:
    """The offset from UTC that a cell states."""
    match = _STAMP.fullmatch(cell.strip())
    if not match or not match["utc"]:
        return None
    digits = match["utc"][1:].replace(":", "").ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]) % 24, minutes=int(digits[2:]) % 60)
    return timezone(-offset if match["utc"][0] == "-" else offset)


class DateParser:
    """A `TextParser` for one column. It reads 01/02/2024 in every order until a cell rules an order out."""

    def __init__(self, path: str, first_cell: str, spelling: str | None, option: str) -> None:
        self._path, self._spelling, self._option = path, spelling, option
        self._first_cell = first_cell
        match = _STAMP.fullmatch(first_cell.strip())
        self._orders = ["dmy"]
        if not spelling and match and match["numbers"] and match["c"] != ".":
            self._orders = ["dmy", "mdy", "ymd"] if len(match["last"]) == 2 else ["dmy", "mdy"]
        self._possible = set(self._orders)

    def __call__(self, cells: Array, lines: Array) -> Floats:
        """Microseconds since 1970, NaN where missing: (rows, orders)."""
        readings = np.full((len(cells), len(self._orders)), np.nan)
        faults = []
        for column, order in enumerate(self._orders):
            if order in self._possible and (row := self._read(cells, order, readings[:, column])) is not None:
                self._possible.remove(order)
                faults.append(row)
        if not self._possible:
            row = max(faults)
            cure = (
                f"does not match {self._option}" if self._spelling else f"is not a time; set {self._option}"
            )
            raise file_error(self._path, f"{cells[row][:40]!r} {cure}", int(lines[row]))
        return readings

    @property
    def settled(self) -> bool:
        """Whether the cells read so far leave one order of day and month."""
        return len(self._possible) == 1

    def microseconds(self, readings: Floats, lines: Array) -> Floats:
        """The one reading of the whole column. Orders that give the same intervals are as good as one."""
        orders = [order for order in self._orders if order in self._possible]
        first, *others = (readings[:, self._orders.index(order)] for order in orders)
        for other in others:
            shift = first - other
            known = np.flatnonzero(~np.isnan(shift))
            for row in known[shift[known] != shift[known[:1]]][:1]:
                spellings = " or ".join(repr(_spelling(self._first_cell.strip(), order)) for order in orders)
                cause = f"dates like {self._first_cell!r} leave open which is the day and which the month"
                raise file_error(self._path, f"{cause}; set {self._option} to {spellings}", int(lines[row]))
        return first

    def _read(self, cells: Array, order: str, out: Floats) -> int | None:
        """Fill `out`, in the spelling of one unread cell after another. Returns a row that cannot be read."""
        import pandas as pd

        unread = np.flatnonzero(cells != "")
        tried: set[str] = set()
        tidied = False
        while len(unread):
            spelling = self._spelling or _spelling(cells[unread[0]], order)
            if spelling is None or spelling in tried:
                if tidied:
                    return int(unread[0])
                cells, tidied, tried = cells.copy(), True, set()
                cells[unread] = [cell.strip() for cell in cells[unread]]
                unread = unread[[not is_missing(cell) for cell in cells[unread]]]
                continue
            tried.add(spelling)
            try:
                stamps = pd.to_datetime(cells[unread], format=spelling, errors="coerce", utc=True)
            except (ValueError, re.error):
                raise file_error(
                    self._path, f"{self._option} = {spelling!r} is not a strptime format"
                ) from None
            read = np.asarray(stamps.notna())
            out[unread[read]] = stamps[read].as_unit("us").asi8
            unread = unread[~read]
        return None


def _spelling(cell: str, order: str) -> str | None:
    """The strptime format of a cell."""
    match = _STAMP.fullmatch(cell)
    if not match or not any(stamp_parts(cell)) or cell != cell.strip():
        return None
    date = clock = ""
    if match["year_first"]:
        date = match["a"].join(("%Y", "%m", "%d"))
    elif match["day_named"]:
        month, year = "%b" if len(match["month"]) == 3 else "%B", "%y" if len(match["year"]) == 2 else "%Y"
        date = match["b"].join(("%d", month, year))
    elif match["named_day"]:
        date = f"{'%b' if len(match['first_month']) == 3 else '%B'} %d{match['comma']} %Y"
    elif match["numbers"]:
        date = match["c"].join(f"%{part}" for part in order)
        date = date.replace("y", "Y") if len(match["last"]) == 4 else date
    if match["clock"]:
        clock = match["d"].join(
            ["%I" if match["noon"] else "%H", "%M", *(["%S"] if match["seconds"] else [])]
        )
        clock += f"{match['point']}%f" if match["point"] else ""
        clock += f"{match['noon'][:-2]}%p" if match["noon"] else ""
        clock += (match["zone"] or "") if match["offset"] is None else f"{match['offset']}%z"
    return date + match["join"] + clock
