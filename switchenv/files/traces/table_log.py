"""From a table to a log: the plan, the wanted rows, and their values in common units."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from switchenv.base.arrays import Array
from switchenv.base.text import PathLike, file_error
from switchenv.files.tables.layout import Layout, read_layout
from switchenv.files.tables.table import Table, read_table
from switchenv.files.traces import owners, selection
from switchenv.files.traces.channel import channel_values, plan_channel
from switchenv.files.traces.formats.known import first_plan
from switchenv.files.traces.log import Log
from switchenv.files.traces.plan import MAHIMAHI, FileOptions, OpenChoiceError, Plan, Use
from switchenv.files.traces.time import date_parsers, plan_time, row_times
from switchenv.files.traces.traffic import plan_traffic, traffic_values
from switchenv.scenario.trace_options import TraceOptions


def read_table_log(path: PathLike, options: TraceOptions, use: Use) -> Log:
    own = FileOptions.of(options, use)
    layout = read_layout(path, own.sheet, f"{own.prefix}sheet")
    try:
        return _log(layout, _plan(layout, options, use), options, use)
    except OpenChoiceError as choice:
        raise file_error(path, str(choice), layout.header_line or layout.first_line) from None


def _plan(layout: Layout, options: TraceOptions, use: Use) -> Plan:
    """Find the columns that `use` needs. One error names every choice that is left to the user."""
    wants_traffic = use in ("traffic", "both", "any")
    plan = first_plan(layout, options.format if wants_traffic else "auto")
    if plan.source == MAHIMAHI:
        if use not in ("traffic", "any"):
            raise file_error(layout.path, "a Mahimahi trace holds no SNR; use it as traffic.trace only")
        return plan
    if plan.uplink and not (options.traffic_column or options.snr_column):
        cure = " or ".join(f"trace.{r}_column = {name!r}" for r, name in plan.named.items() if r != "time")
        raise OpenChoiceError(f"is a log of the uplink; use the downlink's file, or set {cure} to play this")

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
    if choices and layout.header_line is None and len(layout.columns) == 1:
        choices.append("if its lines are the milliseconds of packets, set trace.format=mahimahi instead")
    elif choices and layout.header_line is None and len(layout.columns) == 2 and wants_traffic:
        choices.append(
            "if its two columns are seconds and Mbit/s, as in Lumos5G's traces, all that it needs is "
            "trace.time_column=1, trace.time_unit=s, trace.traffic_column=2 and trace.traffic_unit=Mbit/s"
        )
    if choices:
        raise OpenChoiceError(". Also, ".join(choices))
    return plan


def _log(layout: Layout, plan: Plan, options: TraceOptions, use: Use) -> Log:
    own = FileOptions.of(options, use)
    wanted = selection.conditions(layout, own)
    direction = selection.direction_column(layout)
    whose = owners.owner_columns(layout, plan, own)
    texts = [*wanted, *whose.users, *whose.cells, *whose.parts, *([direction] if direction else [])]
    if options.format == "auto" and not plan.packets and not plan.one_device:
        owners.refuse_unknown_owners(layout, plan, texts, own)
    roles = [(role, column.name) for role, column in plan.found.items()]
    roles += [("filter", name) for name in wanted]
    roles += [("user", name) for name in whose.users if name not in wanted]
    names = [name for _, name in roles]
    for twice in (name for name in names if names.count(name) > 1):
        both = " and the ".join(role for role, name in roles if name == twice)
        raise OpenChoiceError(f"column {twice!r} cannot be both the {both}")
    numbers = [column.name for column in plan.found.values()]
    plan.beside = {role: name for role, name in plan.beside.items() if name not in (*numbers, *texts)}

    dates = date_parsers(layout, plan, own)
    labels = {name: selection.Labels() for name in texts if name not in numbers}
    table = read_table(
        layout,
        [*numbers, *plan.beside.values()],
        texts={**dates, **labels},
        decimal=own.decimal,
        decimal_option=f"{own.prefix}decimal",
    )
    table = selection.selected(layout, table, labels, wanted, own)
    if direction in labels and direction not in wanted:
        table = selection.downlink(table, direction, labels[direction], own)

    spans_s = _spans_s(table, plan)
    times_s, origin_s, clock = row_times(layout, table, plan, own, dates)
    notes = [*plan.notes, *table.notes]
    values = channel_values(table, plan, options, use, notes) | spans_s
    if (traffic := traffic_values(table, plan, notes)) is not None:
        values["traffic"] = traffic
    log = Log(layout.path, plan, times_s, values, notes, origin_s, clock, header_line=layout.header_line)
    return _with_owners(log, table, whose, labels, own, adds_cells=options.format == "series")


def _spans_s(table: Table, plan: Plan) -> dict[str, Array]:
    """How long each row lasts, if the format says when it ends."""
    if "end" not in plan.beside or "time" not in plan.found or plan.found["time"].unit != "s":
        return {}
    spans_s = np.round(table.values[plan.beside["end"]] - table.values[plan.found["time"].name], 9)
    return {"span": spans_s} if (spans_s > 0).all() else {}


def _with_owners(
    log: Log,
    table: Table,
    whose: owners.OwnerColumns,
    labels: dict[str, selection.Labels],
    options: FileOptions,
    *,
    adds_cells: bool,
) -> Log:
    if found := owners.user_column(table, whose.users, labels, log.times_s, log.plan):
        column, named = found
        table = selection.kept_rows(replace(table, notes=()), named, f"of no single user in {column!r}")
        log = replace(log.take(named), users=table.values[column], names=tuple(labels[column].codes))
        log.notes.extend((*table.notes, f"told the users apart by {column!r}"))
        if options.step_s:
            log = replace(log, times_s=_turns(table.values[column]) * options.step_s)
    parts = whose.parts
    if log.users is not None or not adds_cells:
        log = replace(log, cell=owners.one_cell(table, whose.cells, labels, log, options))
    elif not log.plan.per_second:
        parts = parts + whose.cells
    parts = [name for name in parts if np.ptp(table.values[name])]
    if parts and "traffic" in log.values and not log.plan.packets:
        log = owners.parts_added(log, owners.joint_codes(table, parts), parts)
    return log


def _turns(users: Array) -> Array:
    """For each row, how many of its user's come before it."""
    order = np.argsort(users, kind="stable")
    turns = np.empty(len(users))
    turns[order] = np.arange(len(users)) - np.searchsorted(users[order], users[order])
    return turns
