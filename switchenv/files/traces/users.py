"""A log of several users: each one's trace on a common time axis, with the times at which it is absent."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.text import file_error
from switchenv.files.tables.table import counted
from switchenv.files.traces.log import Log
from switchenv.files.traces.rows import LONGEST_GAP_STEPS, Axis, cut_note, seconds, usual_step_s
from switchenv.files.traces.series import packet_trace, trace_on
from switchenv.files.traces.total import total_trace
from switchenv.files.traces.trace import Trace
from switchenv.files.traces.traffic import row_kind, series_bits
from switchenv.scenario.trace_options import TraceOptions

MAX_USERS = 10_000

_DAY_S = 86_400.0
_IDLE_S = 300.0  # a cell may be without users for this long; after that, its logger has stopped
_SAME_REPORT = 0.1  # of a step: rows this close are one report, written user by user
_MISSED_STEPS = 1.5


def users_trace(log: Log, options: TraceOptions, notes: list[str]) -> Trace:
    """The users' sum, which holds their own traces. The rows are in order of time, from 0."""
    users = _split(log)
    kind = row_kind(max(users.values(), key=lambda user: len(user.times_s)), options)
    step_s = _common_step_s(log, users)
    longest_s = max(options.max_gap_s or max(LONGEST_GAP_STEPS * step_s, _IDLE_S), step_s)
    if (strays := _strays(log, max(longest_s, _DAY_S))).any():
        notes.append(_stray_note(log, strays, kind, step_s, options.max_gap_s))
        log = log.take(~strays).from_zero()
        if not log.times_s[-1]:
            raise log.error("a trace needs at least two rows with different times in one session")
    if kind != "packets" and "span" not in log.values:
        log = replace(log, times_s=_aligned(log.times_s, step_s))
    users = _split(log)
    own: dict[str, list[str]] = {name: [] for name in users}
    known = {role: column[~np.isnan(column)] for role, column in log.values.items()}
    medians = {role: float(np.median(column)) if len(column) else 0.0 for role, column in known.items()}
    users = {name: _with_every_value(user, medians, own[name]) for name, user in users.items()}

    if kind == "packets":
        total = packet_trace(log, round(float(log.times_s[-1]), 9), [])
        traces = [_packets_of(name, user, total.duration_s, own[name]) for name, user in users.items()]
    else:
        axes = {name: _axis(user, kind, step_s, options.max_gap_s) for name, user in users.items()}
        is_cut = options.max_gap_s or not log.plan.complete
        pauses_s = _pauses_s(list(axes.values()), longest_s - step_s if is_cut else np.inf)
        if len(pauses_s):
            notes.append(cut_note(pauses_s[:, 1], longest_s))
        end_s = max(axis.starts_s[-1] + axis.spans_s[-1] for axis in axes.values())
        duration_s = round(float(end_s - pauses_s[:, 1].sum()), 9)
        traces = [
            _with_absences(name, users[name], kind, _played(axis, pauses_s), duration_s, own[name])
            for name, axis in axes.items()
        ]
        total = total_trace(traces, step_s) if len(traces) > 1 else replace(traces[0], name=None)
    notes += gathered(own)
    if len(traces) == 1:
        return replace(total, notes=tuple(notes))
    return replace(total, notes=(*notes, *_sum_notes(total, traces)), users=tuple(traces))


def gathered(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """The notes of many users or files, with those that differ only in their figures told once."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for name, texts in notes.items():
        for text in texts:
            kinds.setdefault(re.sub(r"\d[\d,.]*( \w+)?", "", text), []).append((name, text))
    told = []
    for (name, text), *others in kinds.values():
        if len(others) + 1 == len(notes) and all(other == text for _, other in others):
            told.append(text)
        else:
            told.append(f"for {name!r}, {text}" + (f"; likewise for {len(others):,} more" if others else ""))
    return told


def _split(log: Log) -> dict[str, Log]:
    if log.users is None:
        return {"": log}
    counts = np.bincount(log.users)
    if np.count_nonzero(counts) > MAX_USERS:
        raise file_error(
            log.path, f"has more than the limit of {MAX_USERS:,} users; keep some with trace.where"
        )
    order, ends = np.argsort(log.users, kind="stable"), np.cumsum(counts)
    return {log.names[i]: log.take(order[ends[i] - counts[i] : ends[i]]) for i in np.flatnonzero(counts)}


def _common_step_s(log: Log, users: dict[str, Log]) -> float:
    if "span" in log.values:
        return round(float(np.quantile(log.values["span"], 0.5, method="higher")), 9) or 1e-9
    steps_s = np.concatenate([np.diff(user.times_s) for user in users.values()])
    steps_s = steps_s if steps_s.any() else np.diff(log.times_s)
    return usual_step_s(steps_s[steps_s > 0])


def _strays(log: Log, apart_s: float) -> Array:
    """The rows of other sessions, which loggers that append leave in some of the users' files."""
    sessions = np.cumsum(np.diff(log.times_s, prepend=0) > apart_s)
    if log.users is None or not sessions[-1]:
        return np.zeros(len(sessions), bool)
    sizes = np.bincount(np.unique(sessions * len(log.names) + log.users) // len(log.names))
    strays: Array = ((sizes < sizes.max()) & (sizes <= max(1, sizes.max() / 4)))[sessions]
    return strays


def _stray_note(log: Log, strays: Array, kind: str, step_s: float, max_gap_s: float | None) -> str:
    users = _split(log.take(strays))
    what = counted(int(strays.sum()), "row")
    if "traffic" in log.values:
        known = [user for user in users.values() if not np.isnan(user.values["traffic"]).all()]
        bits = float(np.nansum(log.values["traffic"][strays]))
        if kind != "packets":
            bits = sum(series_bits(u, kind, _axis(u, kind, step_s, max_gap_s), []).sum() for u in known)
        what = f"{bits / 8e6:,.{0 if bits >= 8e7 else 3}f} MB in {what}"
    stray_s, kept_s = log.times_s[strays], log.times_s[~strays]
    before_s, after_s = kept_s[0] - stray_s[0], stray_s[-1] - kept_s[-1]
    when = "between the others"
    if max(before_s, after_s) > 0:
        days = counted(round(max(before_s, after_s) / _DAY_S), "day")
        when = f"{days} {'earlier' if before_s > after_s else 'later'}"
    whose = repr(next(iter(users))) if len(users) == 1 else f"{len(users):,} users"
    return f"left out {what} of {whose} from {when}, a session without most of the users"


def _aligned(times_s: Floats, step_s: float) -> Floats:
    """The times, with those of one report made equal."""
    is_first = np.diff(times_s, prepend=-np.inf) > _SAME_REPORT * step_s
    firsts_s: Floats = times_s[is_first][np.cumsum(is_first) - 1]
    return firsts_s if (times_s - firsts_s).max() <= _SAME_REPORT * step_s else times_s


def _with_every_value(user: Log, medians: dict[str, float], notes: list[str]) -> Log:
    values = dict(user.values)
    for role, column in user.values.items():
        if np.isnan(column).all() and role == "traffic":
            values[role] = np.zeros(len(column))
            notes.append("found no traffic")
        elif np.isnan(column).all():
            values[role] = np.full(len(column), medians[role])
            notes.append(f"found no {'SNR' if role == 'snr' else role}, and took the median of the others")
    return replace(user, values=values)


def _axis(user: Log, kind: str, common_s: float, max_gap_s: float | None) -> Axis:
    """A user's times. A row holds until the next, unless reports are missing: then it holds for one step."""
    firsts = np.flatnonzero(np.diff(user.times_s, prepend=-np.inf))
    starts_s = user.times_s[firsts]
    gaps_s = np.diff(starts_s, append=np.inf)
    step_s = usual_step_s(gaps_s[:-1]) if len(firsts) > 2 else common_s
    if np.count_nonzero(np.abs(gaps_s - step_s) < 0.2 * step_s) <= (len(firsts) - 1) / 2:
        step_s = min(step_s, common_s)  # a user who is seldom there has no step of its own
    if "span" in user.values:
        spans_s = user.values["span"][firsts]
        spans_s = np.where(gaps_s <= spans_s * 1.001, gaps_s, spans_s)
    else:
        held_s = max(max_gap_s or 0, _MISSED_STEPS * step_s) * (1 + 1e-6)
        always = kind == "counter" or user.plan.complete
        spans_s = np.where(np.isfinite(gaps_s) & (always | (gaps_s <= held_s)), gaps_s, step_s)
    return Axis(firsts, starts_s, spans_s, step_s, max(max_gap_s or LONGEST_GAP_STEPS * step_s, step_s))


def _pauses_s(axes: list[Axis], longest_s: float) -> Floats:
    """The start and the length of each long time in which nobody is logged."""
    starts_s = np.concatenate([axis.starts_s for axis in axes])
    order = np.argsort(starts_s)
    ends_s = np.maximum.accumulate((starts_s + np.concatenate([axis.spans_s for axis in axes]))[order])[:-1]
    lengths_s = starts_s[order][1:] - ends_s
    pauses_s: Floats = np.column_stack((ends_s, lengths_s))[lengths_s > longest_s * (1 + 1e-6) + 1e-9]
    return pauses_s


def _played(axis: Axis, pauses_s: Floats) -> Axis:
    """The axis with the pauses cut out."""
    lost_s = np.concatenate(([0.0], np.cumsum(pauses_s[:, 1])))
    starts_s = np.round(axis.starts_s - lost_s[np.searchsorted(pauses_s[:, 0], axis.starts_s)], 9)
    cuts_s = np.column_stack((pauses_s[:, 0] - lost_s[:-1], pauses_s[:, 1]))
    return axis._replace(starts_s=starts_s, cuts_s=cuts_s)


def _with_absences(name: str, user: Log, kind: str, axis: Axis, duration_s: float, notes: list[str]) -> Trace:
    """A user's trace, with a row of no traffic and the last channel wherever it is absent."""
    trace = trace_on(axis, user, kind, duration_s, notes)
    ends_s = np.concatenate(([0.0], np.round(axis.starts_s + axis.spans_s, 9)))
    nexts_s = np.append(axis.starts_s, duration_s)
    before = np.flatnonzero(nexts_s - ends_s > 1e-4 * axis.step_s)  # the rows that an absence comes before
    rows = np.insert(np.arange(len(axis.starts_s)), before, np.maximum(before - 1, 0))
    bits, filled = trace.total_bits, trace.snr_filled
    return replace(
        trace,
        name=name,
        times_s=np.insert(axis.starts_s, before, ends_s[before]),
        total_bits=None if bits is None else np.insert(bits, before, bits[before]),
        snr_db=None if trace.snr_db is None else trace.snr_db[rows],
        speed_kmh=None if trace.speed_kmh is None else trace.speed_kmh[rows],
        snr_filled=None if filled is None else np.insert(filled, before, True),
        absent_s=np.column_stack((ends_s[before], nexts_s[before])),
    )


def _packets_of(name: str, user: Log, duration_s: float, notes: list[str]) -> Trace:
    """A user is there from its first packet to its last."""
    outside_s = np.array([[0, user.times_s[0]], [user.times_s[-1] + 1e-6, duration_s]])
    absent_s = outside_s[outside_s[:, 1] > outside_s[:, 0]]
    return replace(packet_trace(user, duration_s, notes), name=name, absent_s=absent_s)


def _sum_notes(total: Trace, users: list[Trace]) -> list[str]:
    notes = []
    absent_s = [user.duration_s - user.present_s for user in users if len(user.absent_s)]
    if absent_s and total.kind != "packets":
        notes.append(
            f"{len(absent_s):,} of the users are absent at times ({seconds(sum(absent_s))} in all), and then "
            "send nothing; trace.max_gap_s bridges gaps in a user's rows"
        )
    if total.kind != "packets" and sum(user.present_s for user in users) <= total.duration_s * (1 + 1e-9):
        notes.append("hardly two users are there at once; check that these are users of one cell")
    parts = ["the sum of their traffic"] if total.total_bits is not None else []
    if total.snr_db is not None:
        served = total.kind == "packets"
        parts.append("the SNR of the user served last" if served else "the mean SNR in dB of those present")
    return [*notes, f"the log has {len(users):,} users; a single link gets {' and '.join(parts)}"]
