"""The plan for reading a trace, and how its columns are chosen. What a header leaves open is asked for."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from switchenv.files.tables.layout import Layout
from switchenv.files.tables.numbers import is_missing, is_number, parse_number, without_unit
from switchenv.scenario.trace_options import TraceOptions

Use: TypeAlias = Literal["traffic", "channel", "both", "any", "second-channel"]
"""What a file is wanted for. `any` takes what is there; `second-channel` reads the `channel_*` options."""
DATES = "date and time"
G_NETTRACK, WIRESHARK, MAHIMAHI, TABLE = "G-NetTrack log", "Wireshark packet list", "Mahimahi trace", "table"
NS3, IPERF3 = "ns-3 statistics", "iperf3 test"


class Column(NamedTuple):
    name: str
    unit: str


@dataclass
class Plan:
    """How a file is to be read."""

    source: str  # the program that wrote it, or TABLE
    found: dict[str, Column] = field(default_factory=dict)  # by role: time, date, traffic, snr, speed
    packets: bool = False
    notes: list[str] = field(default_factory=list)
    unit_bits: float = 1.0  # in one of the traffic's unit
    per_second: bool = False  # whether the traffic is a rate
    capacity_mbps: float | None = None  # what a full load stands for, if the traffic is a load
    assumed_db: bool = False  # nothing gives the SNR's unit

    # What a known format adds to its header:
    named: dict[str, str] = field(default_factory=dict)  # the column of a role
    units: dict[str, str] = field(default_factory=dict)  # the unit of a column
    time_unit: str | None = None
    beside: dict[str, str] = field(default_factory=dict)  # more columns, by role: end, second block, retry
    one_device: bool = False  # its columns of cells and users do not split it
    complete: bool = False  # it never pauses, so a gap is a time without traffic
    uplink: bool = False


class FileOptions(NamedTuple):
    """The options of which a second file has its own."""

    prefix: str
    time_column: str | None
    time_unit: str | None
    time_format: str | None
    step_s: float | None
    decimal: str | None
    where: str | None
    user_column: str | None
    sheet: str | None

    @classmethod
    def of(cls, options: TraceOptions, use: Use) -> "FileOptions":
        own = "channel_" if use == "second-channel" else ""
        values: list[Any] = [getattr(options, own + key) for key in cls._fields[1:]]
        return cls(f"trace.{own}", *values)


class OpenChoiceError(Exception):
    """Something that only the user can settle."""


def first_cell(layout: Layout, column: str) -> str:
    """The first value of a column, or "" if its first rows hold none."""
    return next((cell for cell in layout.cells(column) if not is_missing(cell)), "")


def first_numbers(layout: Layout, column: str) -> list[float]:
    """The numbers among the first cells of a column."""
    cells = (without_unit(cell, column) for cell in layout.cells(column))
    return [parse_number(cell, ".") for cell in cells if is_number(cell)]


def listing(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:30]) + (", …" if len(names) > 30 else "")


def chosen(layout: Layout, name: str, option: str) -> str:
    """The column that the user named in `option`."""
    if (column := layout.find(name)) is None:
        raise OpenChoiceError(f"{option} = {name!r} is none of the columns {listing(layout.columns)}")
    return column


def the_one(layout: Layout, candidates: list[str], what: str, option: str) -> str:
    """The only candidate. With none or several, the choice is the user's."""
    if len(candidates) == 1:
        return candidates[0]
    if layout.header_line is None:
        raise OpenChoiceError(f"there is no header; set {option} to the number of the {what} column")
    cause = f"several columns may be the {what}" if candidates else f"no column is named as the {what}"
    raise OpenChoiceError(f"{cause}; set {option} to one of {listing(candidates or layout.columns)}")
