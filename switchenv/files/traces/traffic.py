"""Converting the values of the traffic's column to bits."""

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.base.text import file_error
from switchenv.base.units import SHARE_UNITS
from switchenv.files.questions import QuestionError
from switchenv.files.tables.table import Table, counted
from switchenv.files.traces.formats import mahimahi
from switchenv.files.traces.log import Log
from switchenv.files.traces.plan import (
    G_NETTRACK,
    MAHIMAHI,
    Column,
    Plan,
)
from switchenv.files.traces.rows import Axis, fill_missing, merge_repeats
from switchenv.scenario.trace_options import TraceOptions

_ANDROID_UNKNOWN = 2**31 - 1
_MAX_ROW_BITS = 1e18
_MAX_LOAD = 1.05  # counters of one period are not read at quite the same time


def traffic_values(table: Table, plan: Plan, notes: list[str]) -> Floats | None:
    """Take the traffic out of the table, as each row's bits or bit/s. Return None if none is planned."""
    if plan.source == MAHIMAHI:
        return np.full(len(table.lines), float(mahimahi.PACKET_BITS))
    if "traffic" not in plan.columns:
        return None
    name, unit = plan.columns["traffic"]
    values = table.values.pop(name)
    if plan.source == G_NETTRACK:
        values[values == _ANDROID_UNKNOWN] = np.nan
    if "second block" in plan.extra_columns and name == plan.known_columns["traffic"]:
        values += np.nan_to_num(table.values[plan.extra_columns["second block"]])
    if "blocks" in plan.extra_columns:
        values = _share_of_blocks(values, table.values[plan.extra_columns["blocks"]], notes)
    limit = _MAX_LOAD / SHARE_UNITS[unit] if unit in SHARE_UNITS else _MAX_ROW_BITS / plan.unit_bits
    impossible = np.flatnonzero((values < 0) | (values > limit))
    if len(impossible):
        row = impossible[0]
        cause = "negative" if values[row] < 0 else "too large"
        advice = "; check trace.traffic_unit" if values[row] > 0 else ""
        raise table.error(row, f"the traffic in column {name!r} is {cause}: {values[row]:g} {unit}{advice}")
    if "retry" in plan.extra_columns:
        is_retry = table.values[plan.extra_columns["retry"]] > 0
        if is_retry.any():
            notes.append(f"did not count {counted(int(is_retry.sum()), 'retransmission')} as traffic")
            values[is_retry] = 0
    values *= plan.unit_bits
    return values


def load_values(table: Table, plan: Plan, notes: list[str]) -> Floats:
    """Take the load that is logged beside the traffic out of the table, as a share of 1."""
    name, unit = plan.columns["load"]
    values = table.values.pop(name)
    if "load blocks" in plan.extra_columns:
        values = _share_of_blocks(values, table.values[plan.extra_columns["load blocks"]], notes)
    if not unit:
        unit = "%" if np.count_nonzero(values > _MAX_LOAD) > len(values) / 100 else "share"
        notes.append(f"took {name!r} to be {'in %' if unit == '%' else 'a share of 1'}")
        plan.columns["load"] = Column(name, unit)
    shares = values * SHARE_UNITS[unit]
    impossible = (shares < 0) | (shares > _MAX_LOAD)
    if impossible.sum() > len(shares) / 100:
        row = impossible.argmax()
        raise table.error(row, f"{values[row]:g} in column {name!r} is no load; set trace.load_column")
    if impossible.any():
        notes.append(
            f"took {counted(int(impossible.sum()), 'value')} of {name!r} beyond 0 to 100 % as missing"
        )
    return np.where(impossible, np.nan, shares)


def _share_of_blocks(used: Floats, available: Floats, notes: list[str]) -> Floats:
    """Return the share of the resource blocks in use, with NaN where none is available."""
    known = ~np.isnan(used + available)
    if known.any() and np.ptp((used + available)[known]) <= 1 < np.ptp(available[known]):
        notes.append("took the available blocks as those left free, since the two counts have a constant sum")
        available = used + available
    return used / np.where(available > 0, available, np.nan)


def row_kind(log: Log, options: TraceOptions) -> str:
    """Return whether the rows are "packets", a "series" or a "counter", and ask if that is unclear.

    Only volumes can be unclear: each may be a packet, the traffic of an interval, or a running total.
    """
    traffic = log.values.get("traffic")
    if traffic is None:
        return "series"
    if log.plan.packets:
        return "packets"
    if "span" in log.values or log.times_s[0] == log.times_s[-1]:
        return "series"
    if options.format != "series":
        _refuse_several_cells(log, traffic)
    if log.plan.per_second:
        return "series"
    if options.format != "auto":
        return options.format
    name = log.plan.columns["traffic"].name
    if _keeps_rising(traffic):
        advice = "set trace.format to counter if it is a running total, or else to series"
        raise QuestionError(f"column {name!r} keeps rising; {advice}").at(log.path, log.header_line)
    if _timed_like_packets(log.times_s[:10_000], traffic[:10_000]):
        advice = "set trace.format to packets if each row is one, or else to series"
        raise log.error(f"the rows of {name!r} come at uneven times; {advice}")
    return "series"


def _keeps_rising(volumes: Floats) -> bool:
    """Return whether the volumes rise often and hardly ever fall, as a counter does."""
    changes = np.diff(volumes[~np.isnan(volumes)])
    rises = int((changes > 0).sum())
    falls = int((changes < 0).sum())
    return rises > max(4, 20 * falls)


def _timed_like_packets(times_s: Floats, volumes: Floats) -> bool:
    """Return whether the rows come at short and uneven intervals."""
    steps_s = np.diff(times_s)
    steps_s = steps_s[(steps_s > 0) | (np.diff(volumes) != 0)]  # not the rows that were saved twice
    usual_s = np.median(steps_s) if len(steps_s) else 0
    if usual_s == 0:
        return True
    regular_share = np.mean(np.abs(steps_s - usual_s) < 0.2 * usual_s)
    return bool(usual_s < 0.5 and regular_share < 0.5)


def _refuse_several_cells(log: Log, traffic: Floats) -> None:
    """Refuse a log in which most times have several different rows, as those of several cells would.

    A log with steps of a second or less passes, since its clock may just have too few digits.
    """
    steps_s = np.diff(log.times_s)
    differing = np.count_nonzero((steps_s == 0) & (np.abs(np.diff(traffic)) > 0))
    if 2 * differing > np.count_nonzero(steps_s) + 1 and np.median(steps_s[steps_s > 0]) > 1:
        raise log.error(
            "most times have several rows, as if of several cells, users or days; keep one's with "
            "trace.where = 'COLUMN=VALUE', name the users' column in trace.user_column, or set trace.format "
            "to series to add up their volumes or average their rates"
        )


def series_bits(log: Log, kind: str, axis: Axis, notes: list[str]) -> Floats:
    """Return the bits from each time of the axis to the next, for rates, counters and volumes."""
    values = log.values["traffic"]
    if log.plan.per_second:
        rates_bps = merge_repeats(values, axis)
        return fill_missing(rates_bps, axis, "rate", notes) * axis.spans_s
    if kind == "counter":
        return _counter_bits(log, axis, notes)
    if len(log.times_s) > len(axis.first_rows):
        copies = np.flatnonzero((np.diff(log.times_s) == 0) & (np.diff(values) == 0)) + 1
        notes.append(f"added up the volumes that share a time, less {counted(len(copies), 'exact repeat')}")
        values = values.copy()
        values[copies] = np.nan
    volumes = merge_repeats(values, axis, add=True)
    return fill_missing(volumes, axis, "volume", notes)


def _counter_bits(log: Log, axis: Axis, notes: list[str]) -> Floats:
    """Return the bits from each time to the next, as the differences of a running total that may be reset."""
    totals = merge_repeats(log.values["traffic"], axis)
    times_s = log.times_s[axis.first_rows]
    known = ~np.isnan(totals)
    if not known.all():
        notes.append(f"interpolated the counter at {counted(int((~known).sum()), 'time')}")
        totals = np.interp(times_s, times_s[known], totals[known], left=np.nan, right=np.nan)
    rates_bps = np.diff(totals) / np.diff(times_s)
    is_reset = rates_bps < 0
    if is_reset.any():
        notes.append(f"found {counted(int(is_reset.sum()), 'reset')} of the counter")
        rates_bps[is_reset] = np.nan
    if not len(rates_bps):
        return np.zeros(1)  # a user who is logged once
    if np.isnan(rates_bps).all():
        raise file_error(log.path, "the traffic never rises, so it is no counter; unset trace.format")
    rates_bps = np.append(rates_bps, np.nan)  # no reading follows the last one
    return fill_missing(rates_bps, axis, "rate", notes) * axis.spans_s
