"""A trace's SNR and speed: which columns hold them, and their values."""

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.base.text import file_error
from switchenv.files.tables.layout import Layout
from switchenv.files.tables.table import Table, counted
from switchenv.files.traces import headings, meanings
from switchenv.files.traces.cqi import GAP_DB, cqi_snr_db
from switchenv.files.traces.plan import Column, OpenChoiceError, Plan, Use, chosen, listing, the_one
from switchenv.scenario.trace_options import TraceOptions

SNR_RANGE_DB = (-50.0, 80.0)
"""Loggers write numbers such as -200 and 2147483647 for "unknown"; an SNR outside this range is one."""
SPEED_RANGE_KMH = (0.0, 1000.0)


def plan_channel(layout: Layout, options: TraceOptions, plan: Plan, *, required: bool) -> None:
    """Add the column of SNR or CQI to the plan, and the speed column if its unit is known."""
    if options.snr_column:
        name: str | None = chosen(layout, options.snr_column, "trace.snr_column")
    else:
        name = plan.named.get("snr") or _snr_column(layout, plan, required=required)
    if name is None:
        return
    unit = options.snr_unit or headings.spelled_unit(name, headings.SNR_SPELLINGS) or plan.units.get(name)
    unit = unit or ("CQI" if "cqi" in headings.letters(name) else None)
    if unit == "CQI":
        plan.notes.append(
            f"took the SNR from {name!r}, as Shannon's bound for the CQI's efficiency plus {GAP_DB:g} dB, by "
            f"CQI table {options.cqi_table} of TS 38.214; trace.cqi_table sets another table"
        )
    elif not unit:
        plan.notes.append(f"took {name!r} to be in dB; trace.snr_unit=linear says otherwise")
        plan.assumed_db = True
    plan.found["snr"] = Column(name, unit or "dB")

    speeds = list(filter(meanings.is_speed, layout.columns))
    if options.speed_column:
        speeds = [chosen(layout, options.speed_column, "trace.speed_column")]
    if len(speeds) > 1:
        plan.notes.append(f"used no speed; set trace.speed_column to one of {listing(speeds)}")
    elif speeds:
        unit = options.speed_unit or headings.spelled_unit(speeds[0], headings.SPEED_SPELLINGS)
        if unit := unit or plan.units.get(speeds[0]):
            plan.found["speed"] = Column(speeds[0], unit)
        else:
            plan.notes.append(f"did not use {speeds[0]!r}, which has no unit; set trace.speed_unit")


def _snr_column(layout: Layout, plan: Plan, *, required: bool) -> str | None:
    """The downlink's SNR, or else its CQI."""
    downlink = [name for name in layout.columns if not meanings.is_uplink(name)]
    snrs, cqis = (list(filter(test, downlink)) for test in (meanings.is_snr, meanings.is_cqi))
    candidates = (
        list(filter(meanings.is_downlink, snrs)) or snrs or (cqis if required or len(cqis) == 1 else [])
    )
    others = [name for name in layout.columns if meanings.suggests_snr(name) or name in cqis]
    if candidates or (required and not others):
        return the_one(layout, candidates, "SNR", "trace.snr_column")
    if required:
        raise OpenChoiceError(
            f"no column is plainly the downlink's SNR; leave channel.trace unset, or set trace.snr_column to "
            f"use one of {listing(others)}"
        )
    if others:
        plan.notes.append(f"took no SNR from {listing(others)}; trace.snr_column uses a column on request")
    return None


def _snr_db(column: Floats, plan: Plan, cqi_table: int, notes: list[str]) -> Floats:
    name, unit = plan.found["snr"]
    if unit == "CQI":
        if unknown := int(((column < 1) | (column > 15)).sum()):
            notes.append(f"took {counted(unknown, 'value')} of {name!r} outside 1 to 15 as missing")
        return cqi_snr_db(column, cqi_table)
    if meanings.is_uplink(name) and (idle := column == 0).any():  # nothing was sent, so nothing was measured
        notes.append(f"took {counted(int(idle.sum()), 'zero')} of the uplink's {name!r} as missing")
        column[idle] = np.nan
    if unit == "linear":
        return 10 * np.log10(np.maximum(column, 1e-30))
    high = column[(column > SNR_RANGE_DB[1]) & (column < 2**31 - 1)]
    if (
        plan.assumed_db
        and len(np.unique(high)) > 1
        and len(high) > len(column) / 50
        and not (column < 0).any()
    ):
        raise OpenChoiceError(
            f"{name!r} reaches {high.max():g}, too much for dB; set trace.snr_unit to linear or dB"
        )
    return column


def channel_values(
    table: Table, plan: Plan, options: TraceOptions, use: Use, notes: list[str]
) -> dict[str, Floats]:
    """The SNR in dB and the speed in km/h. One without any value is struck from the plan."""
    values = {}
    for role, (low, high) in ("snr", SNR_RANGE_DB), ("speed", SPEED_RANGE_KMH):
        if role not in plan.found:
            continue
        name, unit = plan.found[role]
        column = table.values.pop(name)
        if role == "snr":
            column = _snr_db(column, plan, options.cqi_table, notes)
        else:
            column *= headings.SPEED_UNITS_KMH[unit]
        if (wild := (column < low) | (column > high)).any():
            limits = f"{low:g} to {high:g} {'dB' if role == 'snr' else 'km/h'}"
            notes.append(f"took {counted(int(wild.sum()), 'value')} of {name!r} outside {limits} as missing")
            column[wild] = np.nan
        if not np.isnan(column).all():
            values[role] = column
        elif role == "snr" and (use != "any" or "traffic" not in plan.found):
            cure = "leave channel.trace unset, so that channel.path_loss_db applies, or set trace.snr_column"
            raise file_error(table.path, f"column {name!r} has no usable SNR; {cure}")
        else:
            notes.append(f"did not use {name!r}, which has no values")
            del plan.found[role]
    return values
