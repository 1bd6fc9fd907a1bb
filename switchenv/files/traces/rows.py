"""Putting a log's rows on a clean time axis: sorting them, merging repeats, and filling or cutting gaps.

Each repair is counted in a note.
"""

from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.files.tables.table import counted
from switchenv.files.traces.trace import NEVER

MAX_GAP_STEPS = 10
MISSED_STEPS = 1.5  # a longer gap means that a row is missing


class Axis(NamedTuple):
    """The distinct times of a series, with long pauses cut out."""

    first_rows: Array  # the log's first row at each time
    starts_s: Floats
    spans_s: Floats  # how long each time's values hold
    step_s: float  # the usual time between rows
    max_hold_s: float = np.inf  # the longest that one row's values may hold
    cuts_s: Floats = NEVER  # (cuts, 2): where each pause was, and its length


def row_order(times_s: Floats, notes: list[str], users: Array | None = None) -> Array | slice:
    """Return an index that drops the rows without a time, and sorts the rest by time."""
    order: Array | slice = slice(None)
    untimed = int(np.isnan(times_s).sum())
    if untimed:
        notes.append(f"dropped {counted(untimed, 'row')} without a time")
        order = np.flatnonzero(~np.isnan(times_s))
    kept_s = times_s[order]
    unsorted = int((kept_s[1:] < kept_s[:-1]).sum())
    if not unsorted:
        return order
    if users is not None:  # one user's rows may follow another's, which is worth no note
        by_user = np.argsort(users, kind="stable")
        goes_back = np.diff(times_s[by_user]) < 0
        same_user = np.diff(users[by_user]) == 0
        unsorted = int((goes_back & same_user).sum())
    if unsorted:
        notes.append(f"sorted {counted(unsorted, 'row')} whose time was before that of the row above")
    return np.argsort(times_s, kind="stable")[: len(kept_s)]


def series_axis(times_s: Floats, max_gap_s: float | None, notes: list[str]) -> Axis:
    """Return the axis of sorted times, of which at least two differ.

    A row holds until the next one. A gap longer than `max_gap_s` is cut down to one step.
    """
    first_rows = np.flatnonzero(np.diff(times_s, prepend=-np.inf))
    starts_s = times_s[first_rows]
    spans_s = np.diff(starts_s, append=starts_s[-1])
    step_s = usual_step_s(spans_s[:-1])
    spans_s[-1] = step_s
    max_hold_s = max(max_gap_s or MAX_GAP_STEPS * step_s, step_s)
    cut = spans_s > max_hold_s * (1 + 1e-6)
    bridged = (spans_s > MISSED_STEPS * step_s) & ~cut
    if bridged.any():
        gaps = counted(int(bridged.sum()), "gap")
        held_s = (spans_s[bridged] - step_s).sum()
        notes.append(f"bridged {gaps} ({format_seconds(held_s)} in all) with the row before")
    lost_s = spans_s[cut] - step_s
    if cut.any():
        notes.append(cut_note(lost_s, max_hold_s))
        starts_s[1:] -= np.cumsum(np.where(cut, spans_s - step_s, 0)[:-1])
        spans_s[cut] = step_s
    cuts_s = np.column_stack((starts_s[cut] + step_s, lost_s))
    return Axis(first_rows, starts_s, spans_s, step_s, max_hold_s, cuts_s)


def usual_step_s(steps_s: Floats) -> float:
    """Return the median of the steps between rows, and at least a nanosecond."""
    return round(float(np.quantile(steps_s, 0.5, method="lower")), 9) or 1e-9


def cut_note(lost_s: Floats, max_hold_s: float) -> str:
    """Return the note that reports the gaps which were cut out, given the seconds lost in each."""
    total_s = float(lost_s.sum())
    days = f", or {total_s / 86_400:,.0f} days" if total_s > 2 * 86_400 else ""
    return (
        f"cut out {counted(len(lost_s), 'gap')} longer than {format_seconds(max_hold_s)} "
        f"({format_seconds(total_s)} in all{days}); trace.max_gap_s keeps longer ones"
    )


def merge_repeats(values: Floats, axis: Axis, *, add: bool = False) -> Floats:
    """Return one value for each time: the mean of its rows, or with `add` their sum. NaNs are left out.

    A time that has no known value stays NaN.
    """
    if len(values) == len(axis.first_rows):
        return values
    known = ~np.isnan(values)
    counts = np.add.reduceat(known, axis.first_rows, dtype=np.int64)
    sums = np.add.reduceat(np.where(known, values, 0), axis.first_rows)
    merged = sums if add else sums / np.maximum(counts, 1)
    return np.where(counts > 0, merged, np.nan)


def fill_missing(values: Floats, axis: Axis, quantity: str, notes: list[str]) -> Floats:
    """Replace each missing value with the last known one, or at the start with the first known one.

    One reading must not stand for minutes, so a run of missing values that outlasts `axis.max_hold_s` takes
    the mean of the traffic, or the median of any other quantity.
    """
    missing = np.isnan(values)
    if not missing.any():
        return values
    run_of_missing = np.cumsum(~missing)[missing]  # the same number throughout a run
    run_lengths_s = np.bincount(run_of_missing, axis.spans_s[missing])
    in_long_run = np.zeros(len(values), bool)
    in_long_run[missing] = run_lengths_s[run_of_missing] > axis.max_hold_s * (1 + 1e-6)

    statistic = "mean" if quantity in ("rate", "volume") else "median"
    fillings = {"the last known value": missing & ~in_long_run, f"the {statistic} of the rest": in_long_run}
    for filling, where in fillings.items():
        if where.any():
            times = counted(int(where.sum()), "time")
            duration = format_seconds(axis.spans_s[where].sum())
            notes.append(f"filled the {quantity} at {times} ({duration} in all) with {filling}")

    first_known = np.argmin(missing)
    last_known = np.maximum.accumulate(np.where(missing, first_known, np.arange(len(values))))
    result = values[last_known]
    if in_long_run.any():
        known = values[~missing]
        result[in_long_run] = np.mean(known) if statistic == "mean" else np.median(known)
    return result


def format_seconds(value_s: float) -> str:
    """Return a duration as text for a note."""
    return f"{value_s:,.0f} s" if value_s >= 100 else f"{value_s:.3g} s"
