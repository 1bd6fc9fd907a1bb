"""The plan for reading a trace: which column has which role, and in which unit."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from switchenv.files.questions import QuestionError
from switchenv.files.tables.layout import Layout
from switchenv.files.tables.numbers import is_missing, is_number, parse_number, split_unit
from switchenv.scenario.trace_options import TraceOptions

Use: TypeAlias = Literal["traffic", "channel", "both", "any", "second-channel", "load", "energy"]
"""What a file is read for.

`any` takes whatever is there. `second-channel` is a channel in another file than the traffic, which is read
with the `trace.channel_*` options. `load` is the traffic with the load of the resource blocks, and `energy`
the traffic with the radio's energy, and with the load if there is one.
"""

DATES = "date and time"
"""The unit of a column that holds dates or clock times."""

# The sources of a trace, as the user sees them.
G_NETTRACK = "G-NetTrack log"
INFLUX = "InfluxDB export"
IPERF3 = "iperf3 test"
MAHIMAHI = "Mahimahi trace"
NS3 = "ns-3 statistics"
WIRESHARK = "Wireshark packet list"
TABLE = "table"


class Column(NamedTuple):
    """The name of a column, and the unit of its values."""

    name: str
    unit: str


@dataclass
class Plan:
    """Says how a file is to be read. A known format starts the plan, and the columns' names complete it."""

    source: str  # the program that wrote the file, or TABLE
    # By role: time, date, traffic, snr, speed, load and energy.
    columns: dict[str, Column] = field(default_factory=dict)
    packets: bool = False  # whether each row is one packet
    notes: list[str] = field(default_factory=list)
    energy_warnings: list[str] = field(default_factory=list)  # why the energy may not be this radio's
    unit_bits: float = 1.0  # the bits, or bits a second, in one unit of the traffic
    per_second: bool = False  # whether the traffic is a rate
    capacity_mbps: float | None = None  # what a full load stands for, if the traffic is a load
    assumed_db: bool = False  # whether the SNR is taken to be in dB because nothing gives its unit

    # What a known format implies, though its header does not say so:
    known_columns: dict[str, str] = field(default_factory=dict)  # the column of a role
    known_units: dict[str, str] = field(default_factory=dict)  # the unit of a column
    time_unit: str | None = None
    # By role: end, second block, retry, blocks and load blocks.
    extra_columns: dict[str, str] = field(default_factory=dict)
    one_device: bool = False  # one device recorded it, so columns of cells and users do not split it
    never_pauses: bool = False  # a gap in its rows is a time without traffic
    uplink: bool = False


class FileOptions(NamedTuple):
    """The options that the traffic's file and a second file of the channel each have for themselves."""

    prefix: str  # what their keys start with: "trace." or "trace.channel_"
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
        """Return the options of the file that is read for `use`."""
        key_start = "channel_" if use == "second-channel" else ""
        values: list[Any] = [getattr(options, key_start + key) for key in cls._fields[1:]]
        return cls(f"trace.{key_start}", *values)


def first_cell(layout: Layout, column: str) -> str:
    """Return the first value of a column, or "" if its first rows hold none."""
    return next((cell for cell in layout.cells(column) if not is_missing(cell)), "")


def first_numbers(layout: Layout, column: str) -> list[float]:
    """Return the numbers among the first cells of a column."""
    cells = (split_unit(cell, column)[0] for cell in layout.cells(column))
    return [parse_number(cell, ".") for cell in cells if is_number(cell)]


def quoted_list(names: list[str] | tuple[str, ...]) -> str:
    """Quote names for a message, and shorten long names and a long list."""
    listed = ", ".join(repr(name[:40]) for name in names[:30])
    return f"{listed}, …" if len(names) > 30 else listed


def column_from_option(layout: Layout, name: str, option: str) -> str:
    """Return the column that the user named in `option`, and refuse a name that no column has."""
    column = layout.find(name)
    if column is None:
        raise QuestionError(f"{option} = {name!r} is none of the columns {quoted_list(layout.columns)}")
    return column


def choice_of_column(layout: Layout, candidates: list[str], what: str, option: str) -> str:
    """Return the words that ask the user to set `option`, for a role that has no candidate or several."""
    if layout.header_line is None:
        return f"there is no header; set {option} to the number of the {what} column"
    cause = f"several columns may be the {what}" if candidates else f"no column is named as the {what}"
    return f"{cause}; set {option} to one of {quoted_list(candidates or layout.columns)}"
