"""Building the traces of several users on a common time axis, with the times at which each is absent."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.text import file_error
from switchenv.files.tables.table import counted
from switchenv.files.traces.log import Log
from switchenv.files.traces.rows import (
    MAX_GAP_STEPS,
    MISSED_STEPS,
    Axis,
    cut_note,
    format_seconds,
    usual_step_s,
)
from switchenv.files.traces.series import packet_trace, trace_on_axis
from switchenv.files.traces.total import total_trace
from switchenv.files.traces.trace import Trace
from switchenv.files.traces.traffic import row_kind, series_bits
from switchenv.scenario.trace_options import TraceOptions

MAX_USERS = 10_000

_DAY_S = 86_400.0
_MAX_IDLE_S = 300.0  # a cell may be without users for this long; after that, its logger has stopped
_SAME_REPORT_STEPS = 0.1  # rows this close are one report, written user by user


def users_trace(log: Log, options: TraceOptions, notes: list[str]) -> Trace:
    """Return the trace of the users' total, which holds their own traces.

    The log must be sorted by time and start at 0. It may be of one user, whose rows say how long they last.
    """
    users = _split_by_user(log)
    busiest = max(users.values(), key=lambda user: len(user.times_s))
    kind = row_kind(busiest, options)
    step_s = _common_step_s(log, users)
    max_gap_s = options.max_gap_s or max(MAX_GAP_STEPS * step_s, _MAX_IDLE_S)
    max_gap_s = max(max_gap_s, step_s)
    strays = _stray_rows(log, max(max_gap_s, _DAY_S))
    if strays.any():
        notes.append(_stray_note(log, strays, kind, step_s, options.max_gap_s))
        log = log.take(~strays).from_zero()
        if not log.times_s[-1]:
            raise log.error("a trace needs at least two rows with different times in one session")
    if kind != "packets" and "span" not in log.values:
        log = replace(log, times_s=_align_reports(log.times_s, step_s))
    users = _split_by_user(log)
    user_notes: dict[str, list[str]] = {name: [] for name in users}
    known = {role: column[~np.isnan(column)] for role, column in log.values.items()}
    medians = {role: float(np.median(column)) if len(column) else 0.0 for role, column in known.items()}
    users = {name: _fill_empty_columns(user, medians, user_notes[name]) for name, user in users.items()}

    traces = []
    if kind == "packets":
        total = packet_trace(log, round(float(log.times_s[-1]), 9), [])
        for name, user in users.items():
            traces.append(_user_packet_trace(name, user, total.duration_s, user_notes[name]))
    else:
        axes = {name: _user_axis(user, kind, step_s, options.max_gap_s) for name, user in users.items()}
        cuts_pauses = options.max_gap_s or not log.plan.never_pauses
        pauses_s = _pauses_s(list(axes.values()), max_gap_s - step_s if cuts_pauses else np.inf)
        if len(pauses_s):
            notes.append(cut_note(pauses_s[:, 1], max_gap_s))
        end_s = max(axis.starts_s[-1] + axis.spans_s[-1] for axis in axes.values())
        duration_s = round(float(end_s - pauses_s[:, 1].sum()), 9)
        for name, user in users.items():
            axis = _cut_pauses(axes[name], pauses_s)
            traces.append(_user_series_trace(name, user, kind, axis, duration_s, user_notes[name]))
        total = total_trace(traces, step_s) if len(traces) > 1 else replace(traces[0], name=None)
    notes += merge_notes(user_notes)
    if len(traces) == 1:
        return replace(total, notes=tuple(notes))
    return replace(total, notes=(*notes, *_sum_notes(total, traces)), users=tuple(traces))


def merge_notes(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Merge the notes of many users or files, so that notes which differ only in numbers appear once."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for name, texts in notes.items():
        for text in texts:
            without_numbers = re.sub(r"\d[\d,.]*( \w+)?", "", text)
            alike.setdefault(without_numbers, []).append((name, text))
    merged = []
    for (name, text), *others in alike.values():
        same_for_all = len(others) + 1 == len(notes) and all(other == text for _, other in others)
        if same_for_all:
            merged.append(text)
        elif others:
            merged.append(f"for {name!r}, {text}; likewise for {len(others):,} more")
        else:
            merged.append(f"for {name!r}, {text}")
    return merged


def _split_by_user(log: Log) -> dict[str, Log]:
    """Return each user's rows as a log of its own, by the user's name."""
    if log.users is None:
        return {"": log}
    counts = np.bincount(log.users)
    if np.count_nonzero(counts) > MAX_USERS:
        cause = f"has more than the limit of {MAX_USERS:,} users; keep some with trace.where"
        raise file_error(log.path, cause)
    order = np.argsort(log.users, kind="stable")
    ends = np.cumsum(counts)
    starts = ends - counts
    return {log.user_names[i]: log.take(order[starts[i] : ends[i]]) for i in np.flatnonzero(counts)}


def _common_step_s(log: Log, users: dict[str, Log]) -> float:
    """Return the usual time between two rows of one user, over all users."""
    if "span" in log.values:
        return round(float(np.quantile(log.values["span"], 0.5, method="higher")), 9) or 1e-9
    steps_s = np.concatenate([np.diff(user.times_s) for user in users.values()])
    if not steps_s.any():  # no user is logged at two times
        steps_s = np.diff(log.times_s)
    return usual_step_s(steps_s[steps_s > 0])


def _stray_rows(log: Log, session_gap_s: float) -> Array:
    """Return a mask of the rows from sessions that have few of the users.

    A logger that appends to its files leaves an earlier session in some of them.
    """
    sessions = np.cumsum(np.diff(log.times_s, prepend=0) > session_gap_s)
    if log.users is None or not sessions[-1]:
        return np.zeros(len(sessions), bool)
    user_count = len(log.user_names)
    session_user_pairs = np.unique(sessions * user_count + log.users)
    users_in_session = np.bincount(session_user_pairs // user_count)
    most = users_in_session.max()
    is_stray: Array = (users_in_session < most) & (users_in_session <= max(1, most / 4))
    return is_stray[sessions]


def _stray_note(log: Log, strays: Array, kind: str, step_s: float, max_gap_s: float | None) -> str:
    """Return the note that says how much was left out with the stray rows, whose it was and from when."""
    users = _split_by_user(log.take(strays))
    what = counted(int(strays.sum()), "row")
    if "traffic" in log.values:
        bits = 0.0
        for user in users.values():
            if kind == "packets":
                bits += float(np.nansum(user.values["traffic"]))
            elif not np.isnan(user.values["traffic"]).all():
                axis = _user_axis(user, kind, step_s, max_gap_s)
                bits += series_bits(user, kind, axis, []).sum()
        megabytes = bits / 8e6
        decimals = 0 if megabytes >= 10 else 3
        what = f"{megabytes:,.{decimals}f} MB in {what}"
    stray_s = log.times_s[strays]
    kept_s = log.times_s[~strays]
    before_s = kept_s[0] - stray_s[0]
    after_s = stray_s[-1] - kept_s[-1]
    when = "between the others"
    if max(before_s, after_s) > 0:
        days = counted(round(max(before_s, after_s) / _DAY_S), "day")
        when = f"{days} {'earlier' if before_s > after_s else 'later'}"
    whose = repr(next(iter(users))) if len(users) == 1 else f"{len(users):,} users"
    return f"left out {what} of {whose} from {when}, a session without most of the users"


def _align_reports(times_s: Floats, step_s: float) -> Floats:
    """Give all rows of one report the time of its first. Times that form no tight groups stay as they are."""
    tolerance_s = _SAME_REPORT_STEPS * step_s
    starts_report = np.diff(times_s, prepend=-np.inf) > tolerance_s
    report_of_row = np.cumsum(starts_report) - 1
    aligned_s: Floats = times_s[starts_report][report_of_row]
    return aligned_s if (times_s - aligned_s).max() <= tolerance_s else times_s


def _fill_empty_columns(user: Log, medians: dict[str, float], notes: list[str]) -> Log:
    """Fill each column in which a user has no value: traffic with 0, and others with all users' median."""
    values = dict(user.values)
    for role, column in user.values.items():
        if not np.isnan(column).all():
            continue
        if role == "traffic":
            values[role] = np.zeros(len(column))
            notes.append("found no traffic")
        else:
            values[role] = np.full(len(column), medians[role])
            notes.append(f"found no {'SNR' if role == 'snr' else role}, and took the median of the others")
    return replace(user, values=values)


def _user_axis(user: Log, kind: str, common_step_s: float, max_gap_s: float | None) -> Axis:
    """Return a user's time axis. A row holds until the next, or for one step if reports are missing."""
    first_rows = np.flatnonzero(np.diff(user.times_s, prepend=-np.inf))
    starts_s = user.times_s[first_rows]
    gaps_s = np.diff(starts_s, append=np.inf)
    step_s = usual_step_s(gaps_s[:-1]) if len(first_rows) > 2 else common_step_s
    regular_gaps = np.count_nonzero(np.abs(gaps_s - step_s) < 0.2 * step_s)
    if regular_gaps <= (len(first_rows) - 1) / 2:
        step_s = min(step_s, common_step_s)  # a user who is seldom there has no step of its own
    if "span" in user.values:
        stated_s = user.values["span"][first_rows]
        spans_s = np.where(gaps_s <= stated_s * 1.001, gaps_s, stated_s)
    else:
        max_bridged_s = max(max_gap_s or 0, MISSED_STEPS * step_s) * (1 + 1e-6)
        bridges_all = kind == "counter" or user.plan.never_pauses
        holds_until_next = np.isfinite(gaps_s) & (bridges_all | (gaps_s <= max_bridged_s))
        spans_s = np.where(holds_until_next, gaps_s, step_s)
    max_hold_s = max(max_gap_s or MAX_GAP_STEPS * step_s, step_s)
    return Axis(first_rows, starts_s, spans_s, step_s, max_hold_s)


def _pauses_s(axes: list[Axis], max_idle_s: float) -> Floats:
    """Return the start and the length of each time longer than `max_idle_s` in which nobody is logged."""
    starts_s = np.concatenate([axis.starts_s for axis in axes])
    ends_s = starts_s + np.concatenate([axis.spans_s for axis in axes])
    order = np.argsort(starts_s)
    idle_from_s = np.maximum.accumulate(ends_s[order])[:-1]
    idle_s = starts_s[order][1:] - idle_from_s
    is_pause = idle_s > max_idle_s * (1 + 1e-6) + 1e-9
    pauses_s: Floats = np.column_stack((idle_from_s, idle_s))[is_pause]
    return pauses_s


def _cut_pauses(axis: Axis, pauses_s: Floats) -> Axis:
    """Return the axis with the pauses cut out."""
    pause_starts_s, lengths_s = pauses_s.T
    lost_s = np.concatenate(([0.0], np.cumsum(lengths_s)))
    pauses_passed = np.searchsorted(pause_starts_s, axis.starts_s)
    starts_s = np.round(axis.starts_s - lost_s[pauses_passed], 9)
    cuts_s = np.column_stack((pause_starts_s - lost_s[:-1], lengths_s))
    return axis._replace(starts_s=starts_s, cuts_s=cuts_s)


def _user_series_trace(
    name: str, user: Log, kind: str, axis: Axis, duration_s: float, notes: list[str]
) -> Trace:
    """Return a user's trace, with a row for each absence that has no traffic and keeps the last channel."""
    trace = trace_on_axis(axis, user, kind, duration_s, notes)
    # There may be a gap before each row, and one after the last.
    gap_starts_s = np.concatenate(([0.0], np.round(axis.starts_s + axis.spans_s, 9)))
    gap_ends_s = np.append(axis.starts_s, duration_s)
    absences = np.flatnonzero(gap_ends_s - gap_starts_s > 1e-4 * axis.step_s)
    channel_rows = np.insert(np.arange(len(axis.starts_s)), absences, np.maximum(absences - 1, 0))
    bits = trace.total_bits
    return replace(
        trace,
        name=name,
        times_s=np.insert(axis.starts_s, absences, gap_starts_s[absences]),
        total_bits=None if bits is None else np.insert(bits, absences, bits[absences]),
        snr_db=None if trace.snr_db is None else trace.snr_db[channel_rows],
        speed_kmh=None if trace.speed_kmh is None else trace.speed_kmh[channel_rows],
        snr_filled=None if trace.snr_filled is None else np.insert(trace.snr_filled, absences, True),
        absent_s=np.column_stack((gap_starts_s[absences], gap_ends_s[absences])),
    )


def _user_packet_trace(name: str, user: Log, duration_s: float, notes: list[str]) -> Trace:
    """Return a user's trace of packets. The user is present from its first packet to its last."""
    outside_s = np.array([[0, user.times_s[0]], [user.times_s[-1] + 1e-6, duration_s]])
    absent_s = outside_s[outside_s[:, 1] > outside_s[:, 0]]
    return replace(packet_trace(user, duration_s, notes), name=name, absent_s=absent_s)


def _sum_notes(total: Trace, users: list[Trace]) -> list[str]:
    """Return the notes that say how the users were added up, and whether they are often absent."""
    notes = []
    absent_s = [user.duration_s - user.present_s for user in users if len(user.absent_s)]
    if absent_s and total.kind != "packets":
        duration = format_seconds(sum(absent_s))
        notes.append(
            f"{len(absent_s):,} of the users are absent at times ({duration} in all), and then "
            "send nothing; trace.max_gap_s bridges gaps in a user's rows"
        )
    if total.kind != "packets" and sum(user.present_s for user in users) <= total.duration_s * (1 + 1e-9):
        notes.append("hardly two users are there at once; check that these are users of one cell")
    parts = ["the sum of their traffic"] if total.total_bits is not None else []
    if total.snr_db is not None:
        if total.kind == "packets":
            parts.append("the SNR of the user served last")
        else:
            parts.append("the mean SNR in dB of those present")
    return [*notes, f"the log has {len(users):,} users; a single link gets {' and '.join(parts)}"]
