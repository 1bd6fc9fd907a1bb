"""Whose each row of a table is: which cell's, which user's, and which of a user's bearers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.files.tables.layout import Layout
from switchenv.files.tables.table import Table, counted
from switchenv.files.traces import meanings
from switchenv.files.traces.log import Log
from switchenv.files.traces.plan import NS3, FileOptions, OpenChoiceError, Plan, chosen
from switchenv.files.traces.selection import Labels, advice

_EVERYONE = {"", "total", "sum", "all"}


class OwnerColumns(NamedTuple):
    users: list[str]  # the best first
    cells: list[str]
    parts: list[str]


def owner_columns(layout: Layout, plan: Plan, options: FileOptions) -> OwnerColumns:
    taken = {column.name for column in plan.found.values()}
    free = [] if plan.one_device else [name for name in layout.columns if name not in taken]
    users = [*filter(meanings.is_user, free), *filter(meanings.is_rnti, free)]
    if options.user_column:
        users = [chosen(layout, options.user_column, f"{options.prefix}user_column")]
    free = [name for name in free if name not in users]
    return OwnerColumns(users, list(filter(meanings.is_cell, free)), list(filter(meanings.is_part, free)))


def user_column(
    table: Table, columns: list[str], labels: dict[str, Labels], times_s: Floats, plan: Plan
) -> tuple[str, Array] | None:
    """The column that tells several users apart, if one does, and the rows that are one user's."""
    one_user = False
    for column in columns:
        codes = table.values[column]
        nobody = _EVERYONE | {"0"} if plan.source == NS3 else _EVERYONE  # ns-3's IMSI before a user attaches
        named = ~labels[column].among(codes, nobody)
        count = int(np.count_nonzero(np.bincount(codes[named])))
        if count > 1 and meanings.is_rnti(column):  # one user gets a new RNTI at each connection
            turns = np.count_nonzero(np.diff(codes[named][np.argsort(times_s[named], kind="stable")]))
            if one_user and not _side_by_side(codes[named], times_s[named]):
                continue
            if plan.source != NS3 and turns < 2 * count - 1:
                continue
        if count > 1:
            return column, named
        one_user |= count == 1
    return None


def joint_codes(table: Table, columns: list[str]) -> Array:
    """A number for each combination of the columns' labels, counted from 0."""
    import pandas as pd

    joint = np.zeros(len(table.lines), np.int64)
    for column in columns:
        joint = pd.factorize(joint << 32 | table.values[column])[0]
    return joint


def one_cell(
    table: Table, columns: list[str], labels: dict[str, Labels], log: Log, options: FileOptions
) -> str | None:
    """The condition that names the rows' cell; None if one user passes several. Others are refused."""
    if not columns:
        return None
    named = np.any([table.values[column] > 0 for column in columns], axis=0)
    if not named.any():
        return None
    cells = joint_codes(table, columns)[named]
    count = np.count_nonzero(np.bincount(cells))
    counts = {column: np.count_nonzero(np.bincount(table.values[column][named])) for column in columns}
    if count > 1:
        varying = [column for column in columns if counts[column] > 1]
        columns = [column for column in varying if counts[column] == count][-1:] or varying
    first = named.argmax()
    condition = ", ".join(f"{name}={list(labels[name].codes)[table.values[name][first]]}" for name in columns)
    if count == 1:
        return condition
    if log.users is None and not _side_by_side(cells, log.times_s[named]):
        return None
    raise OpenChoiceError(f"holds {count:,} cells; keep one with {advice(options, condition)}")


def _side_by_side(cells: Array, times_s: Floats) -> bool:
    """Whether cells or RNTIs are logged together, and not one after another as a phone passes them."""
    order = np.argsort(times_s, kind="stable")
    changes = np.diff(cells[order]) != 0
    at_once = np.count_nonzero(changes & (np.diff(times_s[order]) == 0))
    return bool(at_once > max(1, 0.02 * len(cells)) or changes.sum() > max(3, 0.6 * len(cells)))


def refuse_unknown_owners(layout: Layout, plan: Plan, known: list[str], options: FileOptions) -> None:
    """Ask about a column that has each of its few values once at every time, whatever it is called."""
    stamps = [layout.columns.index(plan.found[role].name) for role in ("date", "time") if role in plan.found]
    rows = [row for row in layout.sample if len(row) >= len(layout.columns)]
    times = [tuple(row[i] for i in stamps) for row in rows]
    taken = {column.name for column in plan.found.values()}
    found = []
    for i, name in enumerate(layout.columns):
        values = [row[i] for row in rows]
        count = len(set(values))
        if name in taken or not 2 <= count <= len(rows) / 2 or count * len(set(times)) > 1.25 * len(rows):
            continue
        if len(set(zip(times, values, strict=True))) == len(rows):
            found.append(name)
    if stamps and found and not any(len(set(layout.cells(name))) > 1 for name in known):
        name = found[0]
        raise OpenChoiceError(
            f"each time has a row for each {name!r}; set {options.prefix}user_column = {name!r} if these are "
            f"users, keep one with {advice(options, f'{name}={layout.cells(name)[0]}')}, or set trace.format "
            "to series to add up their volumes or average their rates"
        )


def parts_added(log: Log, parts: Array, columns: list[str]) -> Log:
    """The log with one row for a user's time, where it had one for each bearer, carrier or cell."""
    import pandas as pd

    users = 0 if log.users is None else log.users
    frame = pd.DataFrame({"user": users, "time": log.times_s, "part": parts} | log.values)
    frame = frame.drop_duplicates(["user", "time", "part", "traffic"])
    if log.plan.per_second:
        frame = frame.groupby(["user", "time", "part"], sort=False, dropna=False, as_index=False).mean()
    groups = frame.groupby(["user", "time"], sort=False, dropna=False)
    if groups.ngroups == len(frame):
        return log
    added = groups.mean().assign(traffic=groups["traffic"].sum(min_count=1)).reset_index()
    merged = len(log.times_s) - len(added)
    note = (
        f"added the traffic of {counted(merged, 'row')} to that of another {' or '.join(map(repr, columns))}"
    )
    return replace(
        log,
        times_s=added["time"].to_numpy(copy=True),
        values={role: added[role].to_numpy(copy=True) for role in log.values},
        users=None if log.users is None else added["user"].to_numpy(),
        notes=[*log.notes, note],
        merged_rows=merged,
    )
