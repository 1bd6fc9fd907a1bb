"""Reading a table as a log: planning its columns, selecting its rows and converting their values."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from switchenv.base.arrays import Array
from switchenv.base.text import PathLike, file_error
from switchenv.files.questions import QuestionError
from switchenv.files.tables.layout import Layout, read_layout
from switchenv.files.tables.table import Table, read_table
from switchenv.files.traces import meanings, owners, selection
from switchenv.files.traces.channel import channel_values, plan_channel
from switchenv.files.traces.energy import (
    energy_values,
    note_shared_energy,
    plan_energy,
    refuse_several_radios,
)
from switchenv.files.traces.formats import influx
from switchenv.files.traces.formats.known import initial_plan
from switchenv.files.traces.log import Log
from switchenv.files.traces.plan import INFLUX, MAHIMAHI, FileOptions, Plan, Use
from switchenv.files.traces.time import date_parsers, plan_time, row_times
from switchenv.files.traces.traffic import load_values, traffic_values
from switchenv.files.traces.traffic_column import plan_load, plan_traffic
from switchenv.scenario.trace_options import TraceOptions


def read_table_log(path: PathLike, options: TraceOptions, use: Use) -> Log:
    """Read the columns of a text file or a workbook that `use` needs."""
    file_options = FileOptions.of(options, use)
    layout = read_layout(path, file_options.sheet, f"{file_options.prefix}sheet")
    is_influx = influx.fits(layout)
    if is_influx:
        layout = influx.plain_layout(
            layout, by_field="_value" not in (options.traffic_column, options.snr_column)
        )
    try:
        plan = _make_plan(layout, options, use)
        return _read_log(layout, replace(plan, source=INFLUX) if is_influx else plan, options, use)
    except QuestionError as question:
        raise question.at(path, layout.header_line or layout.first_line) from None


def _make_plan(layout: Layout, options: TraceOptions, use: Use) -> Plan:
    """Find the columns that `use` needs. One error asks all that the header leaves open."""
    wants_traffic = use not in ("channel", "second-channel")
    wants_channel = use not in ("traffic", "load", "energy")
    plan = initial_plan(layout, options.format if wants_traffic else "auto")
    if plan.source == MAHIMAHI:
        if use not in ("traffic", "any"):
            cause = f"a Mahimahi trace holds no {'SNR' if wants_channel else use}"
            raise file_error(layout.path, f"{cause}; use it as traffic.trace only")
        return plan
    if plan.uplink and not (options.traffic_column or options.snr_column):
        settings = [
            f"trace.{role}_column = {name!r}" for role, name in plan.known_columns.items() if role != "time"
        ]
        advice = " or ".join(settings)
        raise QuestionError(f"is a log of the uplink; use the downlink's file, or set {advice} to play this")

    questions: list[QuestionError] = []
    with _collect_question(questions):
        plan_time(layout, FileOptions.of(options, use), plan)
    if wants_channel:
        with _collect_question(questions):
            plan_channel(layout, options, plan, required=use != "any")
    if wants_traffic:
        with _collect_question(questions):
            plan_traffic(layout, options, plan, required=use != "any" or "snr" not in plan.columns)
    if use in ("load", "energy"):
        with _collect_question(questions):
            plan_load(layout, options, plan, required=use == "load")
    if use == "energy":
        with _collect_question(questions):
            plan_energy(layout, options, plan)
    if not questions:
        return plan
    causes = [question.cause for question in questions]
    if layout.header_line is None and len(layout.columns) == 1:
        causes.append("if its lines are the milliseconds of packets, set trace.format=mahimahi instead")
    elif layout.header_line is None and len(layout.columns) == 2 and wants_traffic:
        causes.append(
            "if its two columns are seconds and Mbit/s, as in Lumos5G's traces, all that it needs is "
            "trace.time_column=1, trace.time_unit=s, trace.traffic_column=2 and trace.traffic_unit=Mbit/s"
        )
    trial = {key: value for question in questions for key, value in question.trial.items()}
    can_read_on = all(question.trial for question in questions)
    raise QuestionError(". Also, ".join(causes), trial if can_read_on else None)


@contextmanager
def _collect_question(questions: list[QuestionError]) -> Iterator[None]:
    """Add a question that the block raises to `questions`, and carry on."""
    try:
        yield
    except QuestionError as question:
        questions.append(question)


def _read_log(layout: Layout, plan: Plan, options: TraceOptions, use: Use) -> Log:
    """Read the planned columns of the wanted rows, in common units."""
    file_options = FileOptions.of(options, use)
    wanted = selection.parse_where(layout, file_options)
    direction = selection.direction_column(layout)
    owner_columns = owners.owner_columns(layout, plan, file_options)
    label_columns = [*wanted, *owner_columns.users, *owner_columns.cells, *owner_columns.subflows]
    if direction:
        label_columns.append(direction)
    if options.format == "auto" and not plan.packets and not plan.one_device:
        owners.ask_about_unknown_owners(layout, plan, label_columns, file_options)
    _refuse_two_roles(plan, list(wanted), owner_columns.users)
    attached = next(filter(meanings.is_attached, layout.columns), None) if "snr" in plan.columns else None
    if attached:
        label_columns.append(attached)
    value_columns = [column.name for column in plan.columns.values()]
    taken = {*value_columns, *label_columns}
    plan.extra_columns = {role: name for role, name in plan.extra_columns.items() if name not in taken}

    dates = date_parsers(layout, plan, file_options)
    labels = {name: selection.Labels() for name in label_columns if name not in value_columns}
    table = read_table(
        layout,
        [*value_columns, *plan.extra_columns.values()],
        parsers={**dates, **labels},
        decimal=file_options.decimal,
        decimal_option=f"{file_options.prefix}decimal",
    )
    all_cells = table if "energy" in plan.columns and wanted else None
    table = selection.keep_matching(layout, table, labels, wanted, file_options)
    if all_cells:
        note_shared_energy(all_cells, table, [*wanted, *owner_columns.cells], dates, plan)
    if direction in labels and direction not in wanted:
        table = selection.keep_downlink(table, direction, labels[direction], plan, file_options)
    if attached in labels:
        selection.blank_detached(table, attached, labels[attached], plan)
    if plan.source == INFLUX:  # each field has times of its own
        field = (plan.columns.get("traffic") or plan.columns["snr"]).name
        has_value = ~np.isnan(table.values[field])
        table = selection.keep_rows(table, has_value, f"without {field!r}") if has_value.any() else table

    spans_s = _spans_s(table, plan)  # first, since `row_times` takes the time out of the table
    owner_codes = [table.values[name] for name in (*owner_columns.users, *owner_columns.cells)]
    times_s, origin_s, clock = row_times(layout, table, plan, file_options, dates, owner_codes)
    notes = [*plan.notes, *table.notes]
    values = channel_values(table, plan, options, use, notes)
    if spans_s is not None:
        values["span"] = spans_s
    traffic = traffic_values(table, plan, notes)
    if traffic is not None:
        values["traffic"] = traffic
    if "load" in plan.columns:
        values["load"] = load_values(table, plan, notes)
    if "energy" in plan.columns:
        values["energy"] = energy_values(table, plan)
    log = Log(layout.path, plan, times_s, values, notes, origin_s, clock, header_line=layout.header_line)
    owned = _with_owners(
        log, table, owner_columns, labels, file_options, add_cells=options.format == "series"
    )
    if "energy" in values:  # only now, since the question about several cells says more
        refuse_several_radios(log)
    return owned


def _refuse_two_roles(plan: Plan, filter_columns: list[str], user_columns: list[str]) -> None:
    """Refuse a column that was given two roles. Only the users' column may be a filter too."""
    roles = [(role, column.name) for role, column in plan.columns.items()]
    roles += [("filter", name) for name in filter_columns]
    roles += [("user", name) for name in user_columns if name not in filter_columns]
    for _, column in roles:
        its_roles = [role for role, name in roles if name == column]
        if len(its_roles) > 1:
            raise QuestionError(f"column {column!r} cannot be both the {' and the '.join(its_roles)}")


def _spans_s(table: Table, plan: Plan) -> Array | None:
    """Return how long each row lasts, if the format says when it ends."""
    if "end" not in plan.extra_columns or "time" not in plan.columns or plan.columns["time"].unit != "s":
        return None
    starts_s = table.values[plan.columns["time"].name]
    ends_s = table.values[plan.extra_columns["end"]]
    spans_s = np.round(ends_s - starts_s, 9)
    return spans_s if (spans_s > 0).all() else None


def _with_owners(
    log: Log,
    table: Table,
    columns: owners.OwnerColumns,
    labels: dict[str, selection.Labels],
    options: FileOptions,
    *,
    add_cells: bool,
) -> Log:
    """Return the log with its users told apart, its cell named, and each user's subflows added up.

    With `add_cells`, a log without users may hold several cells, whose volumes are added up too.
    """
    found = owners.find_user_column(table, columns.users, labels, log.times_s, log.plan)
    if found:
        column, has_user = found
        table = replace(table, notes=())  # the log has those already
        table = selection.keep_rows(table, has_user, f"of no single user in {column!r}")
        users = table.values[column]
        log = replace(log.take(has_user), users=users, user_names=tuple(labels[column].texts))
        log.notes.extend((*table.notes, f"told the users apart by {column!r}"))
        if options.step_s:
            log = replace(log, times_s=_index_within_user(users) * options.step_s)
    subflows = columns.subflows
    if log.users is not None or not add_cells:
        log = replace(log, cell=owners.cell_condition(table, columns.cells, labels, log, options))
    elif not log.plan.per_second:
        subflows = subflows + columns.cells
    varying = [name for name in subflows if np.ptp(table.values[name])]
    if varying and "traffic" in log.values and not log.plan.packets:
        log = owners.add_up_subflows(log, owners.joint_codes(table, varying), varying)
    return log


def _index_within_user(users: Array) -> Array:
    """Return, for each row, how many rows of the same user come before it."""
    order = np.argsort(users, kind="stable")
    sorted_users = users[order]
    first_of_user = np.searchsorted(sorted_users, sorted_users)
    indices = np.empty(len(users))
    indices[order] = np.arange(len(users)) - first_of_user
    return indices
