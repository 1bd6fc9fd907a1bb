"""A folder with one file for each user."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.base.text import PathLike, file_error
from switchenv.files.tables import table
from switchenv.files.tables.layout import NoRowsError
from switchenv.files.traces.log import Log
from switchenv.files.traces.plan import NS3, listing
from switchenv.files.traces.users import MAX_USERS, gathered

_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".log", ".dat", ".json", ".xlsx", ".down", ".trace")
_ABOUT = re.compile(r"[.~]|(readme|licen[cs]e|copying|notice|notes|makefile)\b", re.IGNORECASE)
_WHOLE_CELL = re.compile(r"[eg]nb_metrics\b", re.IGNORECASE)  # srsRAN's sum of the users beside it


def trace_files(path: PathLike) -> list[Path]:
    """The files that are read for a trace: the file itself, or the logs in a folder."""
    if not os.path.isdir(path):
        return [Path(path)]
    return [file for file in _files(path) if _is_log(file)]


def _files(folder: PathLike) -> list[Path]:
    try:
        return sorted(file for file in Path(folder).iterdir() if file.is_file())
    except OSError as error:
        raise file_error(folder, f"cannot be read: {error.strerror}") from None


def _unpacked(file: Path) -> Path:
    return file.with_suffix("") if file.suffix.lower() == ".gz" else file


def _is_log(file: Path) -> bool:
    is_other = _ABOUT.match(file.name) or _WHOLE_CELL.match(file.name)
    return not is_other and _unpacked(file).suffix.lower() in _SUFFIXES


def read_folder(path: PathLike, read: Callable[[Path], Log], where: str) -> Log:
    """The logs of a folder as one. They share a clock; `where` is the key that picks a cell."""
    files = trace_files(path)
    if not files:
        raise file_error(path, f"is a folder without logs, whose names end in {', '.join(_SUFFIXES[1:])}")
    if len(files) > MAX_USERS:
        raise file_error(path, f"holds more than the limit of {MAX_USERS:,} files")
    logs: dict[str, Log] = {}
    empty: dict[str, NoRowsError] = {}
    rows = 0
    for file in files:
        name = _unpacked(file).stem
        if name in logs:
            raise file_error(
                path, f"holds two logs called {name!r}; keep one, or rename it if it is another user"
            )
        try:
            logs[name] = read(file)
        except NoRowsError as error:
            empty[file.name] = error
            continue
        if (rows := rows + len(logs[name].times_s)) > table.MAX_ROWS:
            raise file_error(path, f"has more than the limit of {table.MAX_ROWS:,} rows; split it")
    if not logs:
        raise next(iter(empty.values()))
    _refuse_mixed(path, logs, where)
    notes = gathered({name: log.notes for name, log in logs.items()})
    others = [file.name for file in _files(path) if not _is_log(file) and not _ABOUT.match(file.name)]
    for names, why in (others, "not a user's log"), (list(empty), "without a wanted row"):
        if names:
            notes.append(f"skipped {table.counted(len(names), 'file')} as {why}: {listing(names[:5])}")
    return _joined(os.fspath(path), logs, notes)


def _refuse_mixed(path: PathLike, logs: dict[str, Log], where: str) -> None:
    def kind(log: Log) -> tuple[bool, ...]:
        held = ("traffic" in log.values, "span" in log.values, log.clock is None)
        return log.plan.packets, log.plan.per_second, *held

    (first_name, first), *rest = logs.items()
    for name, log in rest:
        if kind(log) != kind(first):
            cause = f"{first_name!r} and {name!r} differ in their kind of traffic or of time"
        elif log.plan.source == NS3 and (set(log.names) & set(first.names)) - {""}:
            cause = f"{first_name!r} and {name!r} are about the same users"
        else:
            continue
        raise file_error(path, f"{cause}; name one file, or keep only one log of each user in the folder")
    if len(cells := sorted({log.cell for log in logs.values() if log.cell})) > 1:
        raise file_error(path, f"holds {len(cells):,} cells; keep one with {where} = {cells[0]!r}")


def _joined(path: str, logs: dict[str, Log], notes: list[str]) -> Log:
    fullest = max(logs.values(), key=lambda log: len(log.values))
    if len(logs) == 1:
        return replace(fullest, path=path, notes=notes, header_line=None)
    names: list[str] = []
    users, times_s = [], []
    for name, log in logs.items():
        users.append(len(names) + (np.zeros(len(log.times_s), np.int32) if log.users is None else log.users))
        names += [name] if log.users is None else [f"{name} {user}" for user in log.names]
        shift_s = round(log.origin_s - fullest.origin_s, 6)
        times_s.append(np.round(log.times_s + shift_s, 9 if abs(shift_s) < 1e5 else 6))
    values = {
        role: np.concatenate(
            [log.values.get(role, np.full(len(log.times_s), np.nan)) for log in logs.values()]
        )
        for role in fullest.values
    }
    joint = Log(path, fullest.plan, np.concatenate(times_s), values, notes, clock=fullest.clock)
    joint = replace(joint, merged_rows=sum(log.merged_rows for log in logs.values()))
    if all(log.cell and log.users is None for log in logs.values()) and _follow_each_other(times_s):
        notes.append(f"joined {len(logs):,} files of one cell, which follow each other in time")
        return joint
    return replace(joint, users=np.concatenate(users), names=tuple(names))


def _follow_each_other(times_s: list[Floats]) -> bool:
    spans = sorted((np.fmin.reduce(own), np.fmax.reduce(own)) for own in times_s)
    return all(end < start for (_, end), (start, _) in pairwise(spans))
