"""The statistics files of ns-3's LTE module, and of 5G-LENA and mmWave, which descend from it."""

import os
import re

from switchenv.files.tables.layout import Layout
from switchenv.files.traces.headings import letters
from switchenv.files.traces.plan import NS3, Plan, first_numbers

# The column of a block's or packet's bytes, and another that marks the file as ns-3's.
_SIZES = (("tbsize", "rnti"), ("sizetb1", "rnti"), ("packetsize", "lcid"), ("size", "imsi"))
_UPLINK_FILE = re.compile(r"ul[_-]?(rlc|pdcp|mac|[rt]xphy|sinr)", re.IGNORECASE)


def recognise(layout: Layout) -> Plan | None:
    columns = {letters(name): name for name in reversed(layout.columns)}
    if not columns.keys() & {"imsi", "rnti"}:
        return None
    plan = Plan(NS3, time_unit="s", complete=True)
    # Both directions' files have the same header.
    plan.uplink = bool(_UPLINK_FILE.search(os.path.basename(layout.path))) or "sinrlinear" in columns
    if columns.keys() >= {"start", "end", "txbytes"}:  # RLC or PDCP, by bearer and interval
        plan.named = {"time": columns["start"], "traffic": columns["txbytes"]}
        plan.beside["end"] = columns["end"]
        return plan
    if "time" not in columns:
        return None
    plan.named["time"] = columns["time"]
    if size := next((size for size, mark in _SIZES if columns.keys() >= {size, mark, "rnti"}), None):
        plan.named["traffic"], plan.units[columns[size]], plan.packets = columns[size], "bytes", True
        roles = {"second block": "sizetb2", "retry": "rv"}
        plan.beside = {role: columns[name] for role, name in roles.items() if name in columns}
        if columns.keys() >= {"layer", "ndi"}:  # LTE's PHY statistics
            plan.time_unit = "ms"
        return plan
    if "cellid" not in columns or not (sinr := columns.get("sinr") or columns.get("sinrlinear")):
        return None
    plan.named["snr"] = sinr
    if "rsrp" in columns and all(0 <= watts < 1 for watts in first_numbers(layout, columns["rsrp"])):
        plan.units[sinr] = "linear"
        return plan
    return plan if columns.keys() & {"bwpid", "sinrlinear"} else None
