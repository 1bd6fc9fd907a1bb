"""An amplifier's data sheet as a table: efficiency, and optionally EVM, against output power or backoff."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.text import PathLike, file_error
from switchenv.files.tables.dates import stamp_parts
from switchenv.files.tables.layout import Layout, read_layout, words
from switchenv.files.tables.table import Table, counted, read_table

_UNITS = {"%": "%", "pct": "%", "percent": "%", "db": "dB", "dbc": "dB", "dbm": "dBm", "dbw": "dBW"}
_UNITS |= {"w": "W", "watt": "W", "watts": "W", "mw": "mW"}
_NAMES = {
    "drain efficiency": r"\b(drain ?eff\w*|de|η ?d|eta ?d)\b",
    "efficiency": r"\b(eff|efficiency|eta|η)\b",
    "pae": r"\bpae\b",
    "evm": r"\bevm\b",
    "backoff": r"\b(back ?off|obo|opbo|pbo)\b",
    "output power": r"\b(p ?out|po|p ?avg|p ?ave|output|out|power)\b",
}
_NOT_OUTPUT = re.compile(
    r"\b(in|input|pin|dc|supply|gain|sat|psat|saturation|peak|dissipat\w*|added)\b(?! db| w| %)"
)
_OF_A_TRACE = re.compile(r"time|si?nr|rate|throughput|bps|bytes")
_MOST_BACKOFF_DB = 100


class Curve(NamedTuple):
    backoff_db: Floats  # rising
    values: Floats


@dataclass(frozen=True)
class Datasheet:
    efficiency: Curve  # as a fraction
    evm: Curve | None  # in dB
    columns: dict[str, dict[str, str]]  # each quantity's column and unit
    rows: int
    notes: tuple[str, ...]  # all that was skipped or assumed


def _named(layout: Layout, quantity: str) -> list[str]:
    spelled = {column: " ".join(words(column)) for column in layout.columns}
    found = [column for column, name in spelled.items() if re.search(_NAMES[quantity], name)]
    if quantity in ("backoff", "output power"):
        others = "|".join(_NAMES[name] for name in ("efficiency", "pae", "evm"))
        found = [c for c in found if not (_NOT_OUTPUT.search(spelled[c]) or re.search(others, spelled[c]))]
    return found


def is_datasheet(layout: Layout) -> bool:
    """Whether a table has an amplifier's efficiency or level; both, if it also looks like a trace."""
    names = (name for kind in ("drain efficiency", "efficiency", "pae") for name in _named(layout, kind))
    efficiency = any(not {"spectral", "energy"} & set(words(name)) for name in names)
    powers = [name for name in _named(layout, "output power") if _unit(name) or "pout" in words(name)]
    level = bool(powers or _named(layout, "backoff"))
    spelled = " ".join(word for name in layout.columns for word in words(name))
    if _OF_A_TRACE.search(spelled) or any(any(stamp_parts(cell)) for cell in layout.sample[0]):
        return efficiency and level
    return efficiency or level


def _column(layout: Layout, *quantities: str) -> tuple[str, str] | None:
    """The first of `quantities` that the table has, and its column."""
    for quantity in quantities:
        found = _named(layout, quantity)
        if quantity == "output power":  # the same power in dBm and in watts is no ambiguity
            found = [column for column in found if _unit(column) == "dBm"] or found
        if quantity == "evm":
            found = [column for column in found if _unit(column) == "dB"] or found
        if len(found) > 1:
            cause = f"has more than one {quantity} column ({', '.join(found)}); keep one"
            raise file_error(layout.path, cause, layout.header_line)
        if found:
            return quantity, found[0]
    return None


def _unit(column: str) -> str | None:
    return next((_UNITS[word] for word in reversed(words(column)) if word in _UNITS), None)


def read_datasheet(path: PathLike, saturation_dbm: float) -> Datasheet:
    """Read a table. Output powers become backoffs from `saturation_dbm`."""
    layout = read_layout(path)
    level = _column(layout, "backoff", "output power")
    efficiency = _column(layout, "drain efficiency", "efficiency", "pae")
    evm = _column(layout, "evm")
    if not (level and efficiency):
        lacking = "'Efficiency (%)'" if level else "'Pout (dBm)' or 'Backoff (dB)'"
        cause = f"needs a column such as {lacking}; it has {', '.join(layout.columns)}"
        raise file_error(path, cause, layout.header_line)
    table = read_table(layout, [found[1] for found in (level, efficiency, evm) if found])
    notes = list(table.notes)
    if efficiency[0] == "pae":
        notes.append("took the power-added efficiency as the drain efficiency")
    backoff_db, level_unit = _backoff_db(layout, table, *level, saturation_dbm)
    read = {"efficiency": (efficiency[1], *_efficiency(table, efficiency[1], notes))}
    if evm and np.isnan(table.values[evm[1]]).all():
        notes.append(f"column {evm[1]!r} is empty")
    elif evm:
        read["evm"] = (evm[1], *_evm_db(table, evm[1], notes))
    curves = {
        name: _curve(table, column, backoff_db, values, notes) for name, (column, values, _) in read.items()
    }
    columns = {level[0].replace(" ", "_"): {"name": level[1], "unit": level_unit}}
    columns |= {name: {"name": column, "unit": unit} for name, (column, _, unit) in read.items()}
    missing = {column: int(np.isnan(backoff_db + values).sum()) for column, values, _ in read.values()}
    notes += [
        f"skipped {counted(count, 'row')} without a level or a value for {column!r}"
        for column, count in missing.items()
        if count
    ]
    return Datasheet(curves["efficiency"], curves.get("evm"), columns, len(table.lines), tuple(notes))


def _refuse(table: Table, column: str, wrong: Array, cause: str) -> None:
    for row in np.flatnonzero(wrong)[:1]:
        raise table.error(row, f"{table.values[column][row]:g} in column {column!r} {cause}")


def _backoff_db(
    layout: Layout, table: Table, quantity: str, column: str, saturation_dbm: float
) -> tuple[Floats, str]:
    values, unit = table.values[column], _unit(column)
    if quantity == "backoff" and unit in ("dB", None):
        backoff_db, unit = values if (values > 0).any() else np.abs(values), "dB"
        _refuse(table, column, backoff_db < 0, "is negative, and other backoffs are positive")
    elif quantity == "output power" and unit in ("dBm", "dBW", "W", "mW"):
        if unit in ("W", "mW"):
            _refuse(table, column, values <= 0, "must be above 0")
            values = 10 * np.log10(values)
        backoff_db = saturation_dbm - values - (30 if unit in ("W", "dBW") else 0)
        cause = f"is above saturation; set amplifier.saturation_dbm (now {saturation_dbm:g})"
        _refuse(table, column, backoff_db < -1e-9, cause)
    else:
        cause = f"name the unit of column {column!r}, as in 'Pout (dBm)', 'Pout (W)' or 'Backoff (dB)'"
        raise file_error(table.path, cause, layout.header_line)
    _refuse(table, column, backoff_db > _MOST_BACKOFF_DB, f"is over {_MOST_BACKOFF_DB} dB below saturation")
    return np.round(backoff_db, 9), unit


def _efficiency(table: Table, column: str, notes: list[str]) -> tuple[Floats, str]:
    values, unit = table.values[column], _unit(column)
    if unit != "%":
        unit = "%" if (values > 1).any() else "fraction"
        notes.append(f"column {column!r} names no unit; from its values it is read as {unit!r}")
    elif not (values > 1).any() and not np.isnan(values).all():
        raise file_error(
            table.path, f"column {column!r} never exceeds 1 %; if it holds fractions, drop the %"
        )
    fraction = values / 100 if unit == "%" else values
    _refuse(table, column, (fraction <= 0) | (fraction > 1), "must be above 0 and at most 100 %")
    return fraction, unit


def _evm_db(table: Table, column: str, notes: list[str]) -> tuple[Floats, str]:
    values, unit = table.values[column], _unit(column)
    if unit == "%":
        _refuse(table, column, (values <= 0) | (values > 100), "must be above 0 and at most 100 %")
        return 20 * np.log10(values / 100), unit
    if unit != "dB":
        _refuse(table, column, values >= 0, "may be in % or in dB; name the unit, as in 'EVM (%)'")
        notes.append(f"column {column!r} names no unit; from its values it is read as 'dB'")
    _refuse(table, column, values > 0, "must not be positive: an EVM in dB is below the signal")
    return values, "dB"


def _curve(table: Table, column: str, backoff_db: Floats, values: Floats, notes: list[str]) -> Curve:
    """The rows that have both values, by rising backoff. A level may be repeated only with the same value."""
    rows = np.flatnonzero(~np.isnan(backoff_db + values))
    levels, first, group = np.unique(backoff_db[rows], return_index=True, return_inverse=True)
    for row in rows[values[rows] != values[rows[first]][group]][:1]:
        raise table.error(row, f"repeats an earlier row's level with another {column!r}; keep one sweep")
    if repeats := len(rows) - len(levels):
        notes.append(f"skipped {counted(repeats, 'repeated row')} of {column!r}")
    if len(levels) < 2:
        raise file_error(table.path, f"needs values of {column!r} at two or more levels")
    return Curve(levels, values[rows[first]])
