"""Reading a trace: time series, counters, packet lists and Mahimahi files."""

from collections.abc import Callable

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.base.text import PathLike, file_error
from switchenv.errors import InputError
from switchenv.files.tables.layout import Layout, read_layout
from switchenv.files.tables.table import Table, TextParser, counted, read_table
from switchenv.files.traces.channel import channel_values, plan_channel
from switchenv.files.traces.plan import (
    MAHIMAHI,
    Column,
    FileOptions,
    OpenChoiceError,
    Plan,
    Use,
    chosen,
    find_source,
    first_cell,
)
from switchenv.files.traces.rows import Axis, filled, merged, row_order, series_axis
from switchenv.files.traces.time import date_parsers, plan_time, row_times_s
from switchenv.files.traces.trace import Trace
from switchenv.files.traces.traffic import plan_traffic, row_kind, series_bits, traffic_values
from switchenv.scenario.trace_options import MAX_TRACE_DURATION_S, TraceOptions


def read_trace(path: PathLike, options: TraceOptions | None = None, use: Use = "any") -> Trace:
    """Read what `use` needs of a trace. The traffic is as measured: `options.scale` is not applied."""
    options = options or TraceOptions()
    layout = read_layout(path)
    plan = _plan(layout, options, use)
    table, times_s = _read_rows(layout, plan, FileOptions.of(options, use))
    notes = [*plan.notes, *table.notes]
    values = channel_values(table, plan, use, notes)
    if (traffic := traffic_values(table, plan)) is not None:
        values["traffic"] = traffic

    rows = len(times_s)
    order = row_order(times_s, notes)
    times_s = times_s[order]
    values = {role: column[order] for role, column in values.items()}
    del table, traffic
    if len(times_s) < 2 or times_s[0] == times_s[-1]:
        raise file_error(path, "a trace needs at least two rows with different times")
    if plan.source != MAHIMAHI:
        times_s = times_s - times_s[0]
    for role, column in values.items():
        if np.isnan(column).all():
            raise file_error(path, f"column {plan.found[role].name!r} has no values")

    kind = row_kind(layout, plan, options, times_s, values.get("traffic"))
    step_s = None
    if kind == "packets":
        duration_s = round(float(times_s[-1]), 9)
        bits = values.pop("traffic")
        if unknown := int(np.isnan(bits).sum()):
            notes.append(f"dropped {counted(unknown, 'packet')} without a length")
            bits = np.nan_to_num(bits)
        spans_s = np.diff(times_s, append=duration_s)
        axis = Axis(np.arange(len(times_s) if values else 0), times_s, spans_s, 0.0)
    else:
        axis = series_axis(times_s, options.max_gap_s, notes)
        duration_s, step_s = round(float(axis.starts_s[-1]) + axis.step_s, 9), axis.step_s
        if repeats := len(times_s) - len(axis.firsts):
            notes.append(f"merged {counted(repeats, 'row')} into an earlier one with the same time")
            if repeats >= len(axis.firsts):
                notes[-1] += "; if the rows are those of several cells or users, keep one's with trace.where"
        if "traffic" in values:
            bits = series_bits(layout, plan, kind, times_s, values.pop("traffic"), axis, notes)
    if duration_s > MAX_TRACE_DURATION_S:
        days = f"{duration_s / 86400:,.0f} days, more than the limit of {MAX_TRACE_DURATION_S / 86400:.0f}"
        raise file_error(path, f"lasts {days}; check the unit of its time, or split it")

    has_traffic = "traffic" in plan.found or plan.source == MAHIMAHI
    total_bits = np.concatenate(([0.0], np.cumsum(bits))) if has_traffic else None
    names = {"snr": "SNR", "speed": "speed"}
    values = {role: merged(column, axis) for role, column in values.items()}
    channel = {role: filled(column, axis, names[role], notes) for role, column in values.items()}
    return Trace(
        path=layout.path,
        source=plan.source,
        kind=kind,
        columns=plan.found,
        rows=rows,
        notes=tuple(notes),
        times_s=axis.starts_s,
        duration_s=duration_s,
        step_s=step_s,
        total_bits=total_bits,
        snr_db=channel.get("snr"),
        speed_kmh=channel.get("speed"),
        snr_filled=np.isnan(values["snr"]) if "snr" in values else None,
    )


def _plan(layout: Layout, options: TraceOptions, use: Use) -> Plan:
    """Find the columns that `use` needs. One error names every choice that is left to the user."""
    wants_traffic = use in ("traffic", "both", "any")
    plan = Plan(find_source(layout, options.format if wants_traffic else "auto"))
    if plan.source == MAHIMAHI:
        if use not in ("traffic", "any"):
            raise file_error(layout.path, "a Mahimahi trace holds no SNR; use it as traffic.trace only")
        return Plan(MAHIMAHI, {"time": Column(layout.columns[0], "ms")}, packets=True)

    steps: list[Callable[[], None]] = [lambda: plan_time(layout, FileOptions.of(options, use), plan)]
    if use != "traffic":
        steps.append(lambda: plan_channel(layout, options, plan, required=use != "any"))
    if wants_traffic:
        steps.append(
            lambda: plan_traffic(layout, options, plan, required=use != "any" or "snr" not in plan.found)
        )
    choices = []
    for step in steps:
        try:
            step()
        except OpenChoiceError as choice:
            choices.append(str(choice))
    if choices:
        raise _open_choices(layout, choices)
    return plan


def _open_choices(layout: Layout, choices: list[str]) -> InputError:
    if len(layout.columns) == 1 and layout.header_line is None:
        choices.append("if its lines are the milliseconds of packets, set trace.format=mahimahi instead")
    return file_error(layout.path, ". Also, ".join(choices), layout.header_line or layout.first_line)


def _read_rows(layout: Layout, plan: Plan, options: FileOptions) -> tuple[Table, Floats]:
    """The planned columns of the rows that are wanted, and the time of each row in seconds."""
    dates = date_parsers(layout, plan, options)
    texts: dict[str, TextParser] = dict(dates)
    roles = {role: column.name for role, column in plan.found.items()}
    if options.where:
        name, _, wanted = (part.strip() for part in options.where.partition("="))
        try:
            roles["filter"] = chosen(layout, name, f"the column of {options.prefix}where")
        except OpenChoiceError as choice:
            raise file_error(layout.path, str(choice), layout.header_line) from None
        texts[roles["filter"]] = lambda cells, _: np.array([cell.strip() == wanted for cell in cells], bool)
    names = list(roles.values())
    for twice in (name for name in names if names.count(name) > 1):
        both = " and the ".join(role for role, name in roles.items() if name == twice)
        raise file_error(layout.path, f"column {twice!r} cannot be both the {both}", layout.header_line)
    table = read_table(
        layout, names, texts=texts, decimal=options.decimal, decimal_option=f"{options.prefix}decimal"
    )
    if options.where:
        table = _filtered(layout, table, roles["filter"], f"{options.prefix}where = {options.where!r}")
    return table, row_times_s(layout, table, plan, options, dates)


def _filtered(layout: Layout, table: Table, column: str, condition: str) -> Table:
    kept = table.values.pop(column)
    if not kept.any():
        raise file_error(layout.path, f"no row has {condition}; the first has {first_cell(layout, column)!r}")
    notes = table.notes
    if others := int((~kept).sum()):
        notes += (f"dropped {counted(others, 'row')} outside {condition}",)
    return Table(
        table.path, {name: cells[kept] for name, cells in table.values.items()}, table.lines[kept], notes
    )
