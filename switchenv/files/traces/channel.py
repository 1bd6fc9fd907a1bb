"""A trace's SNR and speed: which columns hold them, and their values."""

import re

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.base.text import file_error
from switchenv.base.units import traffic_unit
from switchenv.files.tables.layout import Layout
from switchenv.files.tables.table import Table, counted
from switchenv.files.traces import headings
from switchenv.files.traces.plan import (
    G_NETTRACK,
    UPLINK,
    Column,
    Plan,
    Use,
    chosen,
    has_words,
    listing,
    the_one,
)
from switchenv.scenario.trace_options import TraceOptions

SNR_RANGE_DB = (-50.0, 80.0)
"""Loggers write numbers such as -200 and 2147483647 for "unknown"; an SNR outside this range is one."""
SPEED_RANGE_KMH = (0.0, 1000.0)
_SNR = re.compile(r"\b(rs|ss)?si?nr\b")
_SPEED = re.compile(r"\b(speed|velocity)\b")


def plan_channel(layout: Layout, options: TraceOptions, plan: Plan, *, required: bool) -> None:
    """Add the SNR column to the plan, and the speed column if its unit is known."""
    if options.snr_column:
        name = chosen(layout, options.snr_column, "trace.snr_column")
    else:
        candidates = [name for name in layout.columns if has_words(name, _SNR)]
        candidates = [name for name in candidates if not has_words(name, UPLINK)] or candidates
        if plan.source == G_NETTRACK and (own := layout.find("SNR")):
            candidates = [own]
        if not candidates and not required:
            return
        name = the_one(layout, candidates, "SNR", "trace.snr_column")
    unit = options.snr_unit or headings.spelled_unit(name, headings.SNR_SPELLINGS)
    if not unit and plan.source != G_NETTRACK:
        plan.notes.append(f"took {name!r} to be in dB; trace.snr_unit=linear says otherwise")
    plan.found["snr"] = Column(name, unit or "dB")

    speeds = [name for name in layout.columns if has_words(name, _SPEED) and not traffic_unit(name)]
    if options.speed_column:
        speeds = [chosen(layout, options.speed_column, "trace.speed_column")]
    if len(speeds) > 1:
        plan.notes.append(f"used no speed; set trace.speed_column to one of {listing(speeds)}")
    elif speeds:
        unit = options.speed_unit or headings.spelled_unit(speeds[0], headings.SPEED_SPELLINGS)
        if unit or plan.source == G_NETTRACK:
            plan.found["speed"] = Column(speeds[0], unit or "km/h")
        else:
            plan.notes.append(f"did not use {speeds[0]!r}, which has no unit; set trace.speed_unit")


def channel_values(table: Table, plan: Plan, use: Use, notes: list[str]) -> dict[str, Floats]:
    """The SNR in dB and the speed in km/h. One without any value is struck from the plan."""
    values = {}
    for role, (low, high) in ("snr", SNR_RANGE_DB), ("speed", SPEED_RANGE_KMH):
        if role not in plan.found:
            continue
        name, unit = plan.found[role]
        column = table.values.pop(name)
        if unit == "linear":
            column = 10 * np.log10(np.maximum(column, 1e-30))
        elif role == "speed":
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
