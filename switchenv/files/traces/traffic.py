"""A trace's traffic: which column holds it, in which unit, and the bits of each row."""

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.base.text import file_error
from switchenv.base.units import SHARE_UNITS, traffic_unit
from switchenv.files.tables.layout import Layout
from switchenv.files.tables.table import Table, counted
from switchenv.files.traces import meanings
from switchenv.files.traces.formats import mahimahi
from switchenv.files.traces.headings import letters
from switchenv.files.traces.log import Log
from switchenv.files.traces.plan import (
    G_NETTRACK,
    MAHIMAHI,
    Column,
    OpenChoiceError,
    Plan,
    chosen,
    first_numbers,
    listing,
    the_one,
)
from switchenv.files.traces.rows import Axis, filled, merged
from switchenv.scenario.trace_options import TraceOptions

_ANDROID_UNKNOWN = 2**31 - 1
_MAX_ROW_BITS = 1e18
_MAX_LOAD = 1.05  # counters of one period are not read at quite the same time


def plan_traffic(layout: Layout, options: TraceOptions, plan: Plan, *, required: bool) -> None:
    """Add the column of rate, volume, load or packet length to the plan."""
    if options.traffic_column:
        name: str | None = chosen(layout, options.traffic_column, "trace.traffic_column")
    elif len(layout.columns) == 1 and required and "time" not in plan.found and _may_be_traffic(layout):
        name = layout.columns[0]
    else:
        name = plan.named.get("traffic") or _traffic_column(layout, plan, required=required)
    if name is None:
        return
    spelling = options.traffic_unit or _unit(layout, name, plan)
    if unit := traffic_unit(spelling):
        spelling, plan.unit_bits, plan.per_second = unit
    else:
        _plan_load(name, spelling, options.capacity_mbps, plan)
    if plan.per_second and options.format in ("packets", "counter"):
        raise OpenChoiceError(f"trace.format={options.format} needs a volume, but {name!r} is in {spelling}")
    plan.found["traffic"] = Column(name, spelling)
    looks_like_packets = (plan.packets or meanings.is_length(name)) and not plan.per_second
    plan.packets = options.format == "packets" or (options.format == "auto" and looks_like_packets)
    destination = layout.find("Destination") or layout.find("ip.dst")
    if destination and not options.where and len(set(layout.cells(destination))) > 1:
        plan.notes.append(
            f"counted packets in every direction; trace.where = '{destination}=ADDRESS' keeps those to one"
        )


def _may_be_traffic(layout: Layout) -> bool:
    """Whether a file's only column is not named as something else."""
    name = layout.columns[0]
    return not meanings.suggests_traffic(name) and not meanings.is_uplink(name)


def _traffic_column(layout: Layout, plan: Plan, *, required: bool) -> str | None:
    downlink = [name for name in layout.columns if not meanings.is_uplink(name)]
    has_users = any(meanings.is_user(name) or meanings.is_rnti(name) for name in layout.columns)
    loads = list(filter(meanings.is_load, downlink))
    counters = loads or any(map(meanings.is_cell, layout.columns)) or any(map(meanings.is_volume, downlink))
    candidates = [
        name
        for name in downlink
        if meanings.is_traffic(name)
        and (has_users or not meanings.is_user_speed(name, of_a_cell=bool(counters)))
    ]
    with_unit = [name for name in candidates if traffic_unit(name) or letters(name) in meanings.COUNTER_UNITS]
    candidates = with_unit or [name for name in candidates if name not in loads] or loads
    rivals = len(candidates)
    if named := list(filter(meanings.is_downlink, candidates)):
        candidates = [name for name in named if letters(name) in meanings.COUNTER_UNITS] or named
        candidates = list(filter(meanings.is_plain_traffic, candidates)) or candidates
        candidates = list(filter(meanings.is_volume, candidates)) or candidates
    others = list(filter(meanings.suggests_traffic, layout.columns))
    if candidates or (required and not others):
        name = the_one(layout, candidates, "traffic", "trace.traffic_column")
        if rivals > 1 or not (meanings.is_plain_traffic(name) or name in loads):
            plan.notes.append(f"took the traffic from {name!r}; trace.traffic_column chooses another column")
        return name
    if required:
        raise OpenChoiceError(
            f"no column is plainly the downlink's traffic; "
            f"set trace.traffic_column to use one of {listing(others)}"
        )
    if others:
        plan.notes.append(
            f"took no traffic from {listing(others)}; trace.traffic_column uses a column on request"
        )
    return None


def _unit(layout: Layout, name: str, plan: Plan) -> str:
    unit = traffic_unit(name)
    if unit and (unit.per_second or not meanings.says_rate(name)):  # "rate_mbit" may be per second or per row
        return unit.name
    if name in plan.units and plan.units[name] not in ("dB", "km/h", "linear"):
        return plan.units[name]
    if meanings.in_percent(name):
        return "%"
    assumed = meanings.COUNTER_UNITS.get(letters(name)) or ("bytes" if meanings.is_length(name) else None)
    if not assumed and meanings.is_load(name) and (numbers := first_numbers(layout, name)):
        is_bare = letters(name).endswith("load") and "rb" not in letters(name)  # which may be a rate
        if max(numbers) <= 1 and (not is_bare or any(map(meanings.is_cell, layout.columns))):
            assumed = "share"
    if not assumed:
        raise OpenChoiceError(
            f"the header does not make the unit of {name!r} plain; set trace.traffic_unit to a rate such as "
            "Mbit/s or kB/s, to a volume per row such as bytes or MB, or to % or share for a load"
        )
    said = "a share of 1" if assumed == "share" else f"in {assumed}"
    plan.notes.append(f"took {name!r} to be {said}; trace.traffic_unit sets another unit")
    return assumed


def _plan_load(name: str, unit: str, capacity_mbps: float | None, plan: Plan) -> None:
    if capacity_mbps is None:
        raise OpenChoiceError(f"{name!r} is a load; set trace.capacity_mbps to the traffic at full load")
    plan.unit_bits, plan.per_second = SHARE_UNITS[unit] * capacity_mbps * 1e6, True
    plan.capacity_mbps = capacity_mbps
    plan.notes.append(
        f"took {name!r} as a share of a capacity of {capacity_mbps:g} Mbit/s; trace.capacity_mbps sets it"
    )


def traffic_values(table: Table, plan: Plan, notes: list[str]) -> Floats | None:
    """Each row's bits, or bits a second."""
    if plan.source == MAHIMAHI:
        return np.full(len(table.lines), float(mahimahi.PACKET_BITS))
    if "traffic" not in plan.found:
        return None
    name, unit = plan.found["traffic"]
    values = table.values.pop(name)
    if plan.source == G_NETTRACK:
        values[values == _ANDROID_UNKNOWN] = np.nan
    if "second block" in plan.beside and name == plan.named["traffic"]:
        values += np.nan_to_num(table.values[plan.beside["second block"]])
    most = _MAX_LOAD / SHARE_UNITS[unit] if unit in SHARE_UNITS else _MAX_ROW_BITS / plan.unit_bits
    for row in np.flatnonzero((values < 0) | (values > most))[:1]:
        cause = "negative" if values[row] < 0 else "too large"
        cure = "; check trace.traffic_unit" if values[row] > 0 else ""
        raise table.error(row, f"the traffic in column {name!r} is {cause}: {values[row]:g} {unit}{cure}")
    if "retry" in plan.beside and (again := table.values[plan.beside["retry"]] > 0).any():
        notes.append(f"did not count {counted(int(again.sum()), 'retransmission')} as traffic")
        values[again] = 0
    values *= plan.unit_bits
    return values


def row_kind(log: Log, options: TraceOptions) -> str:
    """What the rows are. Only volumes leave that open: each may be a packet, a share or a running total."""
    plan, times_s, traffic = log.plan, log.times_s, log.values.get("traffic")
    if plan.packets and traffic is not None:
        return "packets"
    if "span" in log.values or times_s[0] == times_s[-1]:
        return "series"
    if traffic is not None and options.format != "series":
        _refuse_several_cells(log, traffic)
    if traffic is None or plan.per_second:
        return "series"
    if options.format != "auto":
        return options.format
    name = plan.found["traffic"].name
    changes = np.diff(traffic[~np.isnan(traffic)])
    if len(changes) >= 5 and (changes > 0).sum() > max(4, 20 * (changes < 0).sum()):
        cure = "set trace.format to counter if it is a running total, or else to series"
        raise log.error(f"column {name!r} keeps rising; {cure}")
    steps_s = np.diff(times_s[:10_000])
    steps_s = steps_s[(steps_s > 0) | (np.diff(traffic[:10_000]) != 0)]  # not the rows that were saved twice
    usual_s = np.median(steps_s) if len(steps_s) else 0
    if usual_s < 0.5 and (usual_s == 0 or np.mean(np.abs(steps_s - usual_s) < 0.2 * usual_s) < 0.5):
        cure = "set trace.format to packets if each row is one, or else to series"
        raise log.error(f"the rows of {name!r} come at uneven times; {cure}")
    return "series"


def _refuse_several_cells(log: Log, traffic: Floats) -> None:
    """Rows that share most of their times, and not for want of digits in the clock, are not one series."""
    steps_s = np.diff(log.times_s)
    differing = np.count_nonzero((steps_s == 0) & (np.abs(np.diff(traffic)) > 0))
    if 2 * differing > np.count_nonzero(steps_s) + 1 and np.median(steps_s[steps_s > 0]) > 1:
        raise log.error(
            "most times have several rows, as if of several cells or users; keep one's with trace.where = "
            "'COLUMN=VALUE', name the users' column in trace.user_column, or set trace.format to series to "
            "add up their volumes or average their rates"
        )


def series_bits(log: Log, kind: str, axis: Axis, notes: list[str]) -> Floats:
    """The bits from each time of the axis to the next."""
    times_s, values = log.times_s, log.values["traffic"]
    if log.plan.per_second:
        return filled(merged(values, axis), axis, "rate", notes) * axis.spans_s
    if kind == "counter":
        totals, at_s = merged(values, axis), times_s[axis.firsts]
        known = ~np.isnan(totals)
        if unknown := int((~known).sum()):
            notes.append(f"interpolated the counter at {counted(unknown, 'time')}")
            totals = np.interp(at_s, at_s[known], totals[known], np.nan, np.nan)
        rates_bps = np.diff(totals) / np.diff(at_s)
        if resets := int((rates_bps < 0).sum()):
            notes.append(f"found {counted(resets, 'reset')} of the counter")
            rates_bps[rates_bps < 0] = np.nan
        if not len(rates_bps):
            return np.zeros(1)  # a user who is logged once
        if np.isnan(rates_bps).all():
            raise file_error(log.path, "the traffic never rises, so it is no counter; unset trace.format")
        return filled(np.append(rates_bps, np.nan), axis, "rate", notes) * axis.spans_s
    copies = np.flatnonzero((np.diff(times_s) == 0) & (np.diff(values) == 0)) + 1
    if len(times_s) > len(axis.firsts):
        notes.append(f"added up the volumes that share a time, less {counted(len(copies), 'exact repeat')}")
        values = values.copy()
        values[copies] = np.nan
    return filled(merged(values, axis, add=True), axis, "volume", notes)
