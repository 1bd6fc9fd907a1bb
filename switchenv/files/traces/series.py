"""The trace of rows that are one series, or one list of packets."""

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.base.text import file_error
from switchenv.files.tables.table import counted
from switchenv.files.traces.log import Log
from switchenv.files.traces.rows import Axis, filled, merged, series_axis
from switchenv.files.traces.trace import Trace
from switchenv.files.traces.traffic import series_bits
from switchenv.scenario.trace_options import MAX_TRACE_DURATION_S

_CHANNEL = {"snr": "SNR", "speed": "speed"}


def packet_trace(log: Log, duration_s: float, notes: list[str]) -> Trace:
    has_channel = log.values.keys() & _CHANNEL
    spans_s = np.diff(log.times_s, append=duration_s)
    axis = Axis(np.arange(len(log.times_s) if has_channel else 0), log.times_s, spans_s, 0.0)
    return trace_on(axis, log, "packets", duration_s, notes)


def series_trace(log: Log, kind: str, max_gap_s: float | None, notes: list[str]) -> Trace:
    axis = series_axis(log.times_s, max_gap_s or (MAX_TRACE_DURATION_S if log.plan.complete else None), notes)
    return trace_on(axis, log, kind, round(float(axis.starts_s[-1]) + axis.step_s, 9), notes)


def trace_on(axis: Axis, log: Log, kind: str, duration_s: float, notes: list[str]) -> Trace:
    """The log's values at the times of the axis, with repeats merged and holes filled."""
    if duration_s > MAX_TRACE_DURATION_S:
        days = f"{duration_s / 86400:,.0f} days, more than the limit of {MAX_TRACE_DURATION_S / 86400:.0f}"
        raise file_error(log.path, f"lasts {days}; check the unit of its time, or split it")
    if kind != "packets" and (repeats := len(log.times_s) - len(axis.firsts)):
        notes.append(f"merged {counted(repeats, 'row')} into an earlier one with the same time")
        if repeats >= len(axis.firsts):
            notes[-1] += "; if they are of several cells or users, set trace.where or trace.user_column"
    total_bits = None
    if "traffic" in log.values:
        bits = _packet_bits(log, notes) if kind == "packets" else series_bits(log, kind, axis, notes)
        total_bits = np.concatenate(([0.0], np.cumsum(bits)))
    values = {role: merged(log.values[role], axis) for role in _CHANNEL if role in log.values}
    channel = {role: filled(column, axis, _CHANNEL[role], notes) for role, column in values.items()}
    return Trace(
        path=log.path,
        source=log.plan.source,
        kind=kind,
        columns=log.plan.found,
        rows=len(log.times_s),
        notes=tuple(notes),
        times_s=axis.starts_s,
        duration_s=duration_s,
        step_s=None if kind == "packets" else axis.step_s,
        total_bits=total_bits,
        snr_db=channel.get("snr"),
        speed_kmh=channel.get("speed"),
        snr_filled=np.isnan(values["snr"]) if "snr" in values else None,
        clock=log.clock,
        cuts_s=axis.cuts_s,
        capacity_mbps=log.plan.capacity_mbps,
    )


def _packet_bits(log: Log, notes: list[str]) -> Floats:
    bits = log.values["traffic"]
    if unknown := int(np.isnan(bits).sum()):
        notes.append(f"dropped {counted(unknown, 'packet')} without a length")
        bits = np.nan_to_num(bits)
    return bits
