"""A trace's traffic: which column holds it, in which unit, and the bits of each row."""

import re

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.base.text import file_error
from switchenv.base.units import TrafficUnit, traffic_unit
from switchenv.files.tables.layout import Layout, words
from switchenv.files.tables.table import Table, counted
from switchenv.files.traces.plan import (
    G_NETTRACK,
    MAHIMAHI,
    UPLINK,
    WIRESHARK,
    Column,
    OpenChoiceError,
    Plan,
    chosen,
    first_cell,
    has_words,
    the_one,
)
from switchenv.files.traces.rows import Axis, filled, merged
from switchenv.scenario.trace_options import TraceOptions

MAHIMAHI_PACKET_BITS = 1500 * 8
_ANDROID_UNKNOWN = 2**31 - 1
_MAX_ROW_BITS = 1e18
_TRAFFIC = re.compile(r"throughput|goodput|bitrate|datarate|\b(rate|thp|tput|traffic|volume|load|demand)\b")
_RATE = re.compile(r"put\b|rate\b|\bthp\b")
_NOT_TRAFFIC = re.compile(r"\b(error|loss|drop|sample|sampling|code|coding|success)\b")
_LENGTH = re.compile(r"^((frame|packet|pkt|ip) )?(length|len|size)\b")
_CELL = re.compile(r"cell|\b(sector|interface|port|user|ue)\b")


def plan_traffic(layout: Layout, options: TraceOptions, plan: Plan, *, required: bool) -> None:
    """Add the column of rate, volume or packet length to the plan."""
    if options.traffic_column:
        name = chosen(layout, options.traffic_column, "trace.traffic_column")
    elif plan.source == G_NETTRACK:
        name = chosen(layout, "DL_bitrate", "trace.traffic_column")
    elif plan.source == WIRESHARK:
        name = layout.find("frame.len") or chosen(layout, "Length", "trace.traffic_column")
    else:
        candidates = [
            name
            for name in layout.columns
            if traffic_unit(name)
            or has_words(name, _LENGTH)
            or (has_words(name, _TRAFFIC) and not has_words(name, _NOT_TRAFFIC))
        ]
        candidates = [name for name in candidates if not has_words(name, UPLINK)] or candidates
        candidates = [name for name in candidates if traffic_unit(name)] or candidates
        if len(layout.columns) == 1 and required and "time" not in plan.found:
            candidates = list(layout.columns)
        if not candidates and not required:
            return
        name = the_one(layout, candidates, "traffic", "trace.traffic_column")

    unit = traffic_unit(options.traffic_unit or name)
    if unit and not options.traffic_unit and not unit.per_second and has_words(name, _RATE):
        unit = None  # "rate_mbit" may be per second or per row
    if not unit and plan.source == G_NETTRACK and words(name)[1:] == ["bitrate"]:
        unit = traffic_unit("kbit/s")
    if not unit and has_words(name, _LENGTH):
        unit = traffic_unit("bytes")
        if plan.source != WIRESHARK:
            plan.notes.append(f"took {name!r} to be in bytes; trace.traffic_unit sets another unit")
    if not unit:
        raise OpenChoiceError(
            f"the header does not make the unit of {name!r} plain; set trace.traffic_unit to a rate such as "
            "Mbit/s or kB/s, or to a volume per row such as bytes or MB"
        )
    if unit.per_second and options.format in ("packets", "counter"):
        raise OpenChoiceError(f"trace.format={options.format} needs a volume, but {name!r} is in {unit.name}")
    plan.found["traffic"] = Column(name, unit.name)
    looks_like_packets = has_words(name, _LENGTH) and not unit.per_second
    plan.packets = options.format == "packets" or (options.format == "auto" and looks_like_packets)
    destination = layout.find("Destination") or layout.find("ip.dst")
    if destination and not options.where and len(set(layout.cells(destination))) > 1:
        plan.notes.append(
            f"counted packets in every direction; trace.where = '{destination}=ADDRESS' keeps those to one"
        )


def _traffic_unit(plan: Plan) -> TrafficUnit:
    unit = traffic_unit(plan.found["traffic"].unit)
    assert unit is not None
    return unit


def traffic_values(table: Table, plan: Plan) -> Floats | None:
    """Each row's bits, or bits a second."""
    if plan.source == MAHIMAHI:
        return np.full(len(table.lines), float(MAHIMAHI_PACKET_BITS))
    if "traffic" not in plan.found:
        return None
    name, unit = plan.found["traffic"].name, _traffic_unit(plan)
    values = table.values.pop(name)
    if plan.source == G_NETTRACK:
        values[values == _ANDROID_UNKNOWN] = np.nan
    for row in np.flatnonzero((values < 0) | (values > _MAX_ROW_BITS / unit.bits))[:1]:
        cause = "negative" if values[row] < 0 else "too large"
        raise table.error(row, f"the traffic in column {name!r} is {cause}: {values[row]:g} {unit.name}")
    values *= unit.bits
    return values


def row_kind(
    layout: Layout, plan: Plan, options: TraceOptions, times_s: Floats, traffic: Floats | None
) -> str:
    """What the rows are. Only volumes leave that open: each may be a packet, a share or a running total."""
    if plan.packets:
        return "packets"
    if traffic is not None and options.format != "series":
        _refuse_several_cells(layout, times_s, traffic)
    if traffic is None or _traffic_unit(plan).per_second:
        return "series"
    if options.format != "auto":
        return options.format
    name = plan.found["traffic"].name
    changes = np.diff(traffic[~np.isnan(traffic)])
    if len(changes) >= 5 and (changes > 0).sum() > max(4, 20 * (changes < 0).sum()):
        cure = "set trace.format to counter if it is a running total, or else to series"
        raise file_error(layout.path, f"column {name!r} keeps rising; {cure}", layout.header_line)
    steps_s = np.diff(times_s[:10_000])
    steps_s = steps_s[(steps_s > 0) | (np.diff(traffic[:10_000]) != 0)]  # not the rows that were saved twice
    usual_s = np.median(steps_s)
    if usual_s < 0.5 and (usual_s == 0 or np.mean(np.abs(steps_s - usual_s) < 0.2 * usual_s) < 0.5):
        cure = "set trace.format to packets if each row is one, or else to series"
        raise file_error(
            layout.path, f"the rows of {name!r} come at uneven times; {cure}", layout.header_line
        )
    return "series"


def _refuse_several_cells(layout: Layout, times_s: Floats, traffic: Floats) -> None:
    """Rows that share most of their times, and not for want of digits in the clock, are not one series."""
    steps_s = np.diff(times_s)
    differing = np.count_nonzero((steps_s == 0) & (np.abs(np.diff(traffic)) > 0))
    if 2 * differing <= np.count_nonzero(steps_s) + 1 or np.median(steps_s[steps_s > 0]) <= 1:
        return
    name = next((name for name in layout.columns if has_words(name, _CELL)), None)
    example = f"{name}={first_cell(layout, name)}" if name else "COLUMN=VALUE"
    raise file_error(
        layout.path,
        f"most times have several rows, as if of several cells; keep one's with trace.where = {example!r}, "
        "or set trace.format to series to add up their volumes or average their rates",
        layout.header_line,
    )


def series_bits(
    layout: Layout, plan: Plan, kind: str, times_s: Floats, values: Floats, axis: Axis, notes: list[str]
) -> Floats:
    """The bits from each time of the axis to the next."""
    if _traffic_unit(plan).per_second:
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
        if np.isnan(rates_bps).all():
            raise file_error(layout.path, "the traffic never rises, so it is no counter; unset trace.format")
        return filled(np.append(rates_bps, np.nan), axis, "rate", notes) * axis.spans_s
    copies = np.flatnonzero((np.diff(times_s) == 0) & (np.diff(values) == 0)) + 1
    if len(times_s) > len(axis.firsts):
        notes.append(f"added up the volumes that share a time, less {counted(len(copies), 'exact repeat')}")
        values[copies] = np.nan
    return filled(merged(values, axis, add=True), axis, "volume", notes)
