"""A trace's time: which column holds it, and the second of each row."""

import re
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.files.tables.dates import DAY_US, DateParser, stamp_parts, stamp_zone
from switchenv.files.tables.layout import Layout
from switchenv.files.tables.table import Table
from switchenv.files.traces import headings, meanings
from switchenv.files.traces.clock import UNIX_RANGE_S, Clock, unix_clock
from switchenv.files.traces.plan import (
    DATES,
    MAHIMAHI,
    WIRESHARK,
    Column,
    FileOptions,
    OpenChoiceError,
    Plan,
    chosen,
    first_cell,
    first_numbers,
)

_TIME = re.compile(
    r"(date)?time(stamps?)?|t|ts|tstamp|date|epoch|elapsed|(milli)?seconds?|secs?|ms|minutes?|hours?",
)
_BESIDE_TIME = re.compile(
    "|".join(headings.TIME_SPELLINGS.values())
    + "|stamp|start|begin|end|in|of|day|since|utc|local|unix"
    + "|rel|relative|frame|interval|period|sample|arrival|row|id"
)
_SERIAL_DAY_0 = Clock(datetime(1899, 12, 30), True)  # of spreadsheets
_HOUR_OF_DAY = re.compile(r"(start )?hour( of day| id)?")


def _is_time_name(name: str) -> bool:
    parts = headings.name_words(name)
    all_fit = all(_TIME.fullmatch(p) or _BESIDE_TIME.fullmatch(p) for p in parts)
    return all_fit and any(map(_TIME.fullmatch, parts))


def plan_time(layout: Layout, options: FileOptions, plan: Plan) -> None:
    """Add the time column to the plan, and the date column if the dates are apart."""
    prefix = options.prefix
    if options.step_s:
        if options.time_column:
            raise OpenChoiceError(f"set only one of {prefix}step_s and {prefix}time_column")
        return
    parts = {name: stamp_parts(first_cell(layout, name)) for name in layout.columns}
    dates = [name for name in layout.columns if parts[name] == (True, False)]
    if options.time_column:
        name = chosen(layout, options.time_column, f"{prefix}time_column")
    elif "time" in plan.named:
        name = plan.named["time"]
    else:
        named = [name for name in layout.columns if _is_time_name(name) and name not in dates]
        stamped = [name for name in layout.columns if parts[name][1]]
        candidates = [name for name in named if name in stamped] or stamped or named or dates
        if not candidates:
            raise OpenChoiceError(
                f"no column is named as the time; set {prefix}step_s to the seconds between rows, "
                f"or {prefix}time_column and {prefix}time_unit"
            )
        name = _moving(layout, [*candidates, *stamped, *named], dates)
        if len(candidates) > 1 or name != candidates[0]:
            plan.notes.append(f"took the time from {name!r}; {prefix}time_column chooses another column")

    cell = first_cell(layout, name)
    numbers = first_numbers(layout, name)
    if dates and numbers and _HOUR_OF_DAY.fullmatch(" ".join(headings.name_words(name))):
        plan.found |= {"time": Column(name, options.time_unit or "h"), "date": Column(dates[0], DATES)}
        return
    if options.time_format or any(parts[name]) or (cell and not numbers):
        plan.found["time"] = Column(name, DATES)
        if parts[name] == (False, True) and dates:
            plan.found["date"] = Column(dates[0], DATES)
        elif not options.time_format and re.fullmatch(r"\d+:\d\d", cell):
            raise OpenChoiceError(
                f"{cell!r} may be hours or minutes; set {prefix}time_format to %H:%M or %M:%S"
            )
        return
    unit = options.time_unit or headings.spelled_unit(name, headings.TIME_SPELLINGS)
    unit = unit or (plan.time_unit if numbers and numbers[0] < UNIX_RANGE_S[1] else None)
    for candidate in ("s", "ms", "us", "ns"):
        if not unit and numbers and unix_clock(numbers[0] * headings.TIME_UNITS_S[candidate]):
            unit = candidate
            plan.notes.append(f"took {name!r} as Unix time in {unit}; {prefix}time_unit sets another unit")
    if not unit:
        raise OpenChoiceError(
            f"the time column {name!r} has no unit; set {prefix}time_unit to ns, us, ms, s, min, h "
            f"or days (a spreadsheet's serial dates), or {prefix}time_format for dates such as %Y%m%d%H%M"
        )
    if plan.source == WIRESHARK and _are_intervals(layout, numbers):
        raise OpenChoiceError(
            f"{name!r} seems to hold the time since the packet before; export it again with "
            "View > Time Display Format > Seconds Since First Captured Packet"
        )
    plan.found["time"] = Column(name, unit)


def _moving(layout: Layout, candidates: list[str], dates: list[str]) -> str:
    """The first column whose time passes. One that stands still may be when the log began."""

    def varies(name: str) -> bool:
        return len({cell for cell in layout.cells(name) if re.match(r"\w{0,9} ?\d+\b", cell)}) > 1

    owners = [name for name in layout.columns if meanings.is_cell(name) or meanings.is_user(name)]
    many_owners = any(len(set(layout.cells(name))) > len(layout.sample) / 2 for name in owners)
    if many_owners or any(map(varies, dates)):
        return candidates[0]  # the first rows are of one time of day, or of many cells at one time
    return next((name for name in candidates if varies(name)), candidates[0])


def _are_intervals(layout: Layout, times: list[float]) -> bool:
    """Whether the times keep falling back while the packets' numbers rise."""
    column = layout.find("No.") or layout.find("frame.number")
    order = first_numbers(layout, column) if column else []
    falls = sum(later < earlier for earlier, later in pairwise(times))
    return bool(order) and order == sorted(order) and falls > max(3, len(times) / 4)


def date_parsers(layout: Layout, plan: Plan, options: FileOptions) -> dict[str, DateParser]:
    """A parser for each planned column that holds dates or clock times."""
    return {
        column.name: DateParser(
            layout.path,
            first_cell(layout, column.name),
            options.time_format if (role == "date" or "date" not in plan.found) else None,
            f"{options.prefix}time_format",
        )
        for role, column in plan.found.items()
        if column.unit == DATES
    }


def row_times(
    layout: Layout, table: Table, plan: Plan, options: FileOptions, dates: dict[str, DateParser]
) -> tuple[Floats, float, Clock | None]:
    """The second of each row (NaN if it has none), and the file's own time and the wall clock at second 0.

    The columns that they come from leave the table.
    """
    if options.step_s and "time" not in plan.found:
        return np.arange(len(table.lines)) * options.step_s, 0.0, None
    name, unit = plan.found["time"]
    if not dates:
        times_s, origin_s = _numeric_times_s(table, plan, table.values.pop(name), headings.TIME_UNITS_S[unit])
        is_serial = unit == "days" and origin_s > 30_000 * 86_400
        return times_s, origin_s, _SERIAL_DAY_0.later(origin_s) if is_serial else unix_clock(origin_s)
    stamps_us: Any = sum(
        parser.microseconds(table.values.pop(key), table.lines) for key, parser in dates.items()
    )
    if unit != DATES:
        stamps_us += table.values.pop(name) * headings.TIME_UNITS_S[unit] * 1e6
    known = np.flatnonzero(~np.isnan(stamps_us))
    if "date" not in plan.found and stamp_parts(first_cell(layout, name)) == (False, True):
        stamps_us[known] = np.unwrap(stamps_us[known], period=DAY_US)  # a clock that passes midnight
    origin_us = float(stamps_us[known[0]]) if len(known) else 0.0
    zone = stamp_zone(first_cell(layout, name))
    epoch = datetime(1970, 1, 1, tzinfo=UTC).astimezone(zone) if zone else datetime(1970, 1, 1)
    dated = origin_us > 0 and all(parser.settled for parser in dates.values())
    return (stamps_us - origin_us) / 1e6, origin_us / 1e6, Clock(epoch, dated).later(origin_us / 1e6)


def _numeric_times_s(table: Table, plan: Plan, times: Floats, unit_s: float) -> tuple[Floats, float]:
    if plan.source == MAHIMAHI:
        for row in np.flatnonzero(times < 0)[:1]:
            raise table.error(row, "a packet's time must not be negative")
        return times * unit_s, 0.0
    for row in np.flatnonzero(np.abs(times) > 1e13 / unit_s)[:1]:
        raise table.error(row, f"{times[row]:g} is too large for a time; check the unit")
    origin = float(times[np.argmin(np.isnan(times))])
    # Past these, digits are rounding noise.
    digits = 3 if unit_s > 60 else 6 if abs(origin) * unit_s > 1e6 else 9
    return np.round((times - origin) * unit_s, digits), float(np.nan_to_num(origin)) * unit_s
