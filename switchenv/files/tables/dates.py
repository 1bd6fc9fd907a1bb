"""Parsing dates and clock times in the many ways that logs spell them."""

import re
from datetime import timedelta, timezone
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.text import file_error
from switchenv.files.questions import QuestionError
from switchenv.files.tables.numbers import is_missing

DAY_US = 86_400e6

_STAMP = re.compile(
    r"""(?:
        # 2024-03-14
        (?P<year_first>\d{4}(?P<year_first_mark>[-/.])\d\d?(?P=year_first_mark)\d\d?)
        # 14 Mar 2024
        | (?P<day_first>\d\d?(?P<day_first_mark>[- ])(?P<month>[a-z]{3,9})(?P=day_first_mark)
            (?P<year>\d{4}|\d\d))
        # March 14, 2024
        | (?P<month_first>(?P<leading_month>[a-z]{3,9})\ +\d\d?(?P<comma>,?)\ \d{4})
        # 03/14/24, in any order
        | (?P<numeric>\d\d?(?P<numeric_mark>[-/.])\d\d?(?P=numeric_mark)(?P<last_number>\d{4}|\d\d))
    )?
    (?P<join>[T_ ,]*)
    # 11:59:58.5 PM +02:00
    (?P<clock>\d\d?(?P<clock_mark>[:.-])\d\d
        (?P<seconds>(?P=clock_mark)\d\d(?:(?P<point>[.,])\d+)?)?
        (?P<am_pm>\ ?[AP]M)?
        (?:(?P<offset_space>\ ?)(?P<offset>Z|[+-]\d\d(?::?\d\d)?)|(?P<zone_name>\ [a-z][a-z. ]+))?
    )?""",
    re.VERBOSE | re.IGNORECASE,
)


class StampParts(NamedTuple):
    """Which parts of a timestamp a cell holds."""

    date: bool
    clock: bool


DATE_ONLY = StampParts(date=True, clock=False)
CLOCK_ONLY = StampParts(date=False, clock=True)


def stamp_parts(cell: str) -> StampParts:
    """Return whether a cell holds a date, and whether it holds a clock time."""
    match = _STAMP.fullmatch(cell.strip())
    if not match:
        return StampParts(date=False, clock=False)
    has_date = any(match[kind] for kind in ("year_first", "day_first", "month_first", "numeric"))
    has_clock = bool(match["clock"]) and (has_date or match["clock_mark"] == ":")  # 12.30 alone is a number
    return StampParts(has_date, has_clock)


def stamp_zone(cell: str) -> timezone | None:
    """Return the time zone of a cell that states its offset from UTC."""
    match = _STAMP.fullmatch(cell.strip())
    if not match or not match["offset"]:
        return None
    digits = match["offset"][1:].replace(":", "").ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]) % 24, minutes=int(digits[2:]) % 60)
    return timezone(-offset if match["offset"].startswith("-") else offset)


class DateParser:
    """A `TextParser` for one column of dates or clock times.

    It reads a date such as 01/02/2024 in every order of day, month and year, until a cell rules an order out.
    With points, as in 01.02.2024, the day is first, unless a cell rules that out or the dates would then lie
    further apart.
    `time_format` is the user's strptime format, if there is one, and `option` is the key that sets it.
    """

    def __init__(self, path: str, first_cell: str, time_format: str | None, option: str) -> None:
        self._path = path
        self._first_cell = first_cell
        self._time_format = time_format
        self._option = option
        self._orders = ["dmy"]
        match = _STAMP.fullmatch(first_cell.strip())
        self._has_points = bool(match and match["numeric_mark"] == ".")
        if not time_format and match and match["numeric"]:
            may_start_with_year = len(match["last_number"]) == 2 and not self._has_points
            self._orders = ["dmy", "mdy", "ymd"] if may_start_with_year else ["dmy", "mdy"]
        self._possible_orders = set(self._orders)

    def __call__(self, cells: Array, lines: Array) -> Floats:
        """Return the microseconds since 1970 as (cells, orders), with NaN for a missing cell."""
        readings = np.full((len(cells), len(self._orders)), np.nan)
        bad_rows = []
        for column, order in enumerate(self._orders):
            if order not in self._possible_orders:
                continue
            bad_row = self._parse_into(readings[:, column], cells, order)
            if bad_row is not None:
                self._possible_orders.remove(order)
                bad_rows.append(bad_row)
        if not self._possible_orders:
            row = max(bad_rows)
            cause = f"is not a time; set {self._option}"
            if self._time_format:
                cause = f"does not match {self._option}"
            raise file_error(self._path, f"{cells[row][:40]!r} {cause}", int(lines[row]))
        return readings

    @property
    def order_is_known(self) -> bool:
        """Whether the cells read so far leave only one order of day and month."""
        return len(self._possible_orders) == 1 or self._has_points

    def microseconds(self, readings: Floats, lines: Array) -> Floats:
        """Choose one order's reading of the whole column, and ask if the orders give different intervals."""
        orders = [order for order in self._orders if order in self._possible_orders]
        first, *others = (readings[:, self._orders.index(order)] for order in orders)
        if self._has_points and all(_span(first) <= _span(other) for other in others):
            return first
        for other in others:
            shift = first - other
            known = np.flatnonzero(~np.isnan(shift))
            differing = known[shift[known] != shift[known[:1]]]
            if len(differing):
                formats = [_infer_format(self._first_cell.strip(), order) for order in orders]
                cause = f"dates like {self._first_cell!r} leave open which is the day and which the month"
                advice = f"set {self._option} to {' or '.join(map(repr, formats))}"
                question = QuestionError(f"{cause}; {advice}", {self._option: formats[0]})
                raise question.at(self._path, int(lines[differing[0]]))
        return first

    def _parse_into(self, out: Floats, cells: Array, order: str) -> int | None:
        """Write the cells' microseconds to `out`, and return the first row that cannot be read, if any.

        A column may mix formats, so each pass takes the format of the first cell that is still unread.
        """
        import pandas as pd

        unread = np.flatnonzero(cells != "")
        tried: set[str] = set()
        is_stripped = False
        while len(unread):
            time_format = self._time_format or _infer_format(cells[unread[0]], order)
            if time_format is None or time_format in tried:
                if is_stripped:
                    return int(unread[0])
                # Try once more without spaces around the cells, and without the rarer missing values.
                cells = cells.copy()
                cells[unread] = [cell.strip() for cell in cells[unread]]
                unread = unread[[not is_missing(cell) for cell in cells[unread]]]
                is_stripped = True
                tried.clear()
                continue
            tried.add(time_format)
            try:
                stamps = pd.to_datetime(cells[unread], format=time_format, errors="coerce", utc=True)
            except (ValueError, re.error):
                cause = f"{self._option} = {time_format!r} is not a strptime format"
                raise file_error(self._path, cause) from None
            parsed = np.asarray(stamps.notna())
            out[unread[parsed]] = stamps[parsed].as_unit("us").asi8
            unread = unread[~parsed]
        return None


def _span(times: Floats) -> float:
    """Return the time from the earliest to the latest, or 0 if all are missing."""
    known = times[~np.isnan(times)]
    return float(np.ptp(known)) if len(known) else 0.0


def _infer_format(cell: str, order: str) -> str | None:
    """Return the strptime format of a cell, or None if it is no timestamp. `order` is such as "dmy"."""
    match = _STAMP.fullmatch(cell)
    if not match or not any(stamp_parts(cell)) or cell != cell.strip():
        return None
    return _date_format(match, order) + match["join"] + _clock_format(match)


def _date_format(match: re.Match[str], order: str) -> str:
    """Return the strptime format of the date in a match of `_STAMP`, or "" if it has none."""
    if match["year_first"]:
        return match["year_first_mark"].join(("%Y", "%m", "%d"))
    if match["day_first"]:
        month = "%b" if len(match["month"]) == 3 else "%B"
        year = "%y" if len(match["year"]) == 2 else "%Y"
        return match["day_first_mark"].join(("%d", month, year))
    if match["month_first"]:
        month = "%b" if len(match["leading_month"]) == 3 else "%B"
        return f"{month} %d{match['comma']} %Y"
    if match["numeric"]:
        date = match["numeric_mark"].join(f"%{part}" for part in order)
        return date.replace("y", "Y") if len(match["last_number"]) == 4 else date
    return ""


def _clock_format(match: re.Match[str]) -> str:
    """Return the strptime format of the clock time in a match of `_STAMP`, or "" if it has none."""
    if not match["clock"]:
        return ""
    fields = ["%I" if match["am_pm"] else "%H", "%M"]
    if match["seconds"]:
        fields.append("%S")
    clock = match["clock_mark"].join(fields)
    if match["point"]:
        clock += f"{match['point']}%f"
    if match["am_pm"]:
        clock += f"{match['am_pm'][:-2]}%p"
    if match["offset"]:
        clock += f"{match['offset_space']}%z"
    return clock + (match["zone_name"] or "")
