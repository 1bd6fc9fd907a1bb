"""Reading a trace from a file or a folder."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from switchenv.base.text import PathLike, file_error, printable
from switchenv.errors import InputError
from switchenv.files.questions import QuestionError
from switchenv.files.tables.workbook import is_workbook
from switchenv.files.traces.folder import read_folder
from switchenv.files.traces.formats.iperf3 import is_json, read_iperf3
from switchenv.files.traces.formats.known import refuse_unread_format
from switchenv.files.traces.log import Log
from switchenv.files.traces.plan import MAHIMAHI, FileOptions, Use
from switchenv.files.traces.rows import row_order
from switchenv.files.traces.series import packet_trace, series_trace
from switchenv.files.traces.table_log import read_table_log
from switchenv.files.traces.trace import Trace
from switchenv.files.traces.traffic import row_kind
from switchenv.files.traces.users import users_trace
from switchenv.scenario.trace_options import TraceOptions

T = TypeVar("T")

_MAX_TRIALS = 8


def read_trace(
    path: PathLike, options: TraceOptions | None = None, use: Use = "any", capacity_mbps: float | None = None
) -> Trace:
    """Read what `use` needs of a trace. The traffic is as measured: `options.scale` is not applied.

    `capacity_mbps` is the radio's traffic at full load. It is used where `options` sets none.
    """
    return read_or_ask(lambda answers: _read_trace(path, answers, use), options, capacity_mbps)


def read_or_ask(
    read: Callable[[TraceOptions], T], options: TraceOptions | None, capacity_mbps: float | None
) -> T:
    """Return what `read` gives with these options, or raise one error with all the file's questions."""
    options = options or TraceOptions()
    options = options.model_copy(update={"capacity_mbps": options.capacity_mbps or capacity_mbps})
    try:
        return read(options)
    except QuestionError as question:
        texts = [str(question), *_later_questions(read, options, question)]
        raise InputError(printable(". Also, ".join(texts))) from None


def _later_questions(
    read: Callable[[TraceOptions], object], options: TraceOptions, question: QuestionError
) -> list[str]:
    """Return the questions that would follow this one, by reading on with each one's trial answer."""
    causes: list[str] = []
    while question.trial and len(causes) < _MAX_TRIALS:
        answers = {key.removeprefix("trace."): value for key, value in question.trial.items()}
        options = options.model_copy(update=answers)
        try:
            read(options)
        except QuestionError as later:
            question = later
            causes.append(later.cause)
            continue
        except InputError:
            pass  # the fault may be the trial's
        break
    return causes


def read_log(path: PathLike, options: TraceOptions, use: Use) -> tuple[Log, int]:
    """Return the rows of a file or folder in order of time, and their number. Stop at a question."""
    prefix = FileOptions.of(options, use).prefix
    if os.path.isdir(path):
        log = read_folder(path, lambda file: _read_file(file, options, use), f"{prefix}where")
    else:
        log = _read_file(path, options, use)

    rows = len(log.times_s) + log.merged_rows
    log = log.take(row_order(log.times_s, log.notes, log.users))
    has_spans = "span" in log.values
    if not len(log.times_s) or (log.times_s[0] == log.times_s[-1] and not has_spans):
        cause = "a trace needs at least two rows with different times"
        time = log.plan.columns.get("time")
        if time:
            cause += f", and {time.name!r} has none; set {prefix}time_column, or {prefix}step_s"
        raise file_error(path, cause)
    if log.plan.source != MAHIMAHI or log.users is not None:  # a Mahimahi trace starts at its own 0
        log = log.from_zero()
    for role, column in log.values.items():
        if np.isnan(column).all() and role != "load":
            raise file_error(path, f"column {log.plan.columns[role].name!r} has no values")
    return log, rows


def _read_trace(path: PathLike, options: TraceOptions, use: Use) -> Trace:
    """Read a trace, and stop at the first question."""
    log, rows = read_log(path, options, use)
    notes = log.notes
    if log.users is not None or "span" in log.values:
        return replace(users_trace(log, options, notes), rows=rows)
    kind = row_kind(log, options)
    if kind == "packets":
        trace = packet_trace(log, round(float(log.times_s[-1]), 9), notes)
    else:
        trace = series_trace(log, kind, options.max_gap_s, notes)
    return replace(trace, rows=rows)


def _read_file(path: PathLike, options: TraceOptions, use: Use) -> Log:
    """Read one file with the reader of its format."""
    if not is_workbook(path):
        if is_json(path):
            return read_iperf3(path, options, use)
        refuse_unread_format(path)
    return read_table_log(path, options, use)
