"""From a log's rows to a clean time axis: ordering, repeats, gaps and missing values, each one counted."""

from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.files.tables.table import counted
from switchenv.files.traces.trace import NEVER

LONGEST_GAP_STEPS = 10


class Axis(NamedTuple):
    """The distinct times of a series, with long pauses cut out."""

    firsts: Array  # of each run of rows that share a time, the first
    starts_s: Floats
    spans_s: Floats  # how long each time's values hold
    step_s: float  # the usual time between rows
    longest_s: float = np.inf  # that one row's values may hold
    cuts_s: Floats = NEVER  # where each pause was, and its length


def row_order(times_s: Floats, notes: list[str], users: Array | None = None) -> Array | slice:
    """An index that keeps the rows with a time, in order of time."""
    order: Array | slice = slice(None)
    if untimed := int(np.isnan(times_s).sum()):
        notes.append(f"dropped {counted(untimed, 'row')} without a time")
        order = np.flatnonzero(~np.isnan(times_s))
    kept_s = times_s[order]
    if early := int((kept_s[1:] < kept_s[:-1]).sum()):
        if users is not None:  # one user's rows may follow another's
            by_user = np.argsort(users, kind="stable")
            early = int(((np.diff(times_s[by_user]) < 0) & (np.diff(users[by_user]) == 0)).sum())
        if early:
            notes.append(f"sorted {counted(early, 'row')} whose time was before that of the row above")
        order = np.argsort(times_s, kind="stable")[: len(kept_s)]
    return order


def series_axis(times_s: Floats, max_gap_s: float | None, notes: list[str]) -> Axis:
    """The axis of rising times, of which at least two differ. A row holds until the next."""
    firsts = np.flatnonzero(np.diff(times_s, prepend=-np.inf))
    starts_s = times_s[firsts]
    spans_s = np.diff(starts_s, append=starts_s[-1])
    step_s = spans_s[-1] = usual_step_s(spans_s[:-1])
    longest_s = max(max_gap_s or LONGEST_GAP_STEPS * step_s, step_s)
    cut = spans_s > longest_s * (1 + 1e-6)
    if (bridged := (spans_s > 1.5 * step_s) & ~cut).any():
        held_s = (spans_s[bridged] - step_s).sum()
        notes.append(
            f"bridged {counted(int(bridged.sum()), 'gap')} ({seconds(held_s)} in all) with the row before"
        )
    lost_s = spans_s[cut] - step_s
    if cut.any():
        notes.append(cut_note(lost_s, longest_s))
        starts_s[1:] -= np.cumsum(np.where(cut, spans_s - step_s, 0)[:-1])
        spans_s[cut] = step_s
    return Axis(
        firsts, starts_s, spans_s, step_s, longest_s, np.column_stack((starts_s[cut] + step_s, lost_s))
    )


def usual_step_s(steps_s: Floats) -> float:
    return round(float(np.quantile(steps_s, 0.5, method="lower")), 9) or 1e-9


def cut_note(lost_s: Floats, longest_s: float) -> str:
    total_s = float(lost_s.sum())
    days = f", or {total_s / 86_400:,.0f} days" if total_s > 2 * 86_400 else ""
    return (
        f"cut out {counted(len(lost_s), 'gap')} longer than {seconds(longest_s)} "
        f"({seconds(total_s)} in all{days}); trace.max_gap_s keeps longer ones"
    )


def merged(values: Floats, axis: Axis, *, add: bool = False) -> Floats:
    """One value for each time: the mean, or the sum, of those that its rows have; NaN if they have none."""
    if len(values) == len(axis.firsts):
        return values
    known = ~np.isnan(values)
    counts = np.add.reduceat(known, axis.firsts, dtype=np.int64)
    sums = np.add.reduceat(np.where(known, values, 0), axis.firsts)
    return np.where(counts > 0, sums if add else sums / np.maximum(counts, 1), np.nan)


def filled(values: Floats, axis: Axis, what: str, notes: list[str]) -> Floats:
    """`values` with each missing one replaced by the last known; those at the start take the first known.

    One reading must not stand for minutes, so a hole as long as a cut gap takes the typical value.
    """
    missing = np.isnan(values)
    if not missing.any():
        return values
    typical = "mean" if what in ("rate", "volume") else "median"
    holes = np.cumsum(~missing)[missing]  # the same number throughout a hole
    long = np.zeros(len(values), bool)
    long[missing] = np.bincount(holes, axis.spans_s[missing])[holes] > axis.longest_s * (1 + 1e-6)
    for where, source in (missing & ~long, "the last known value"), (long, f"the {typical} of the rest"):
        if count := int(where.sum()):
            held = seconds(axis.spans_s[where].sum())
            notes.append(f"filled the {what} at {counted(count, 'time')} ({held} in all) with {source}")
    result = values[np.maximum.accumulate(np.where(missing, np.argmin(missing), np.arange(len(values))))]
    if long.any():
        result[long] = (np.mean if typical == "mean" else np.median)(values[~missing])
    return result


def seconds(value_s: float) -> str:
    return f"{value_s:,.0f} s" if value_s >= 100 else f"{value_s:.3g} s"
