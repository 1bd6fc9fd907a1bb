"""The TDD pattern and the SSB, laid out as a table over the steps of one period of the SSBs."""

import numpy as np

from switchenv.base.arrays import Array
from switchenv.base.records import record
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import MAX_SYNC_PERIOD_MS

SLOTS = record(
    ("downlink_symbols", "i8"),
    ("sync_symbols", "f8"),  # those of them that an SSB fills
    ("symbols_before_uplink", "i8"),  # those of them that an uplink slot of the same step follows
    ("uplink_slots", "i8"),
    ("uplink_in", "i8"),  # steps to the next one with an uplink slot, which may be this one
    ("uplink_ago", "i8"),  # steps since the last earlier one with an uplink slot
)
"""What the slots of one step hold."""


def slot_table(scenario: CellScenario) -> Array:
    """Return a SLOTS record for each step of a period, and zeros from there to the longest period."""
    radio = scenario.radio
    period = scenario.cell.sync_period_ms
    steps = radio.slots_by_step(period)
    table = np.zeros(MAX_SYNC_PERIOD_MS, SLOTS)
    used = table[:period]
    used["downlink_symbols"] = [radio.downlink_symbols(slots) for slots in steps]
    used["symbols_before_uplink"] = [radio.downlink_symbols(slots.rpartition("U")[0]) for slots in steps]
    used["uplink_slots"] = [slots.count("U") for slots in steps]
    ssb = used[: scenario.cell.sync_ms]
    ssb["sync_symbols"] = _spread_evenly(scenario.cell.sync_symbols, ssb["downlink_symbols"])
    if radio.has_uplink:
        ahead = np.flatnonzero(used["uplink_slots"]) - np.arange(period)[:, None]
        used["uplink_in"] = (ahead % period).min(axis=1)
        used["uplink_ago"] = period - (ahead % period).max(axis=1)
    return table


def _spread_evenly(symbols: float, room: Array) -> Array:
    """Return each step's share of the symbols. The shares are equal, but for steps that have less room."""
    shares = np.zeros(len(room))
    for filled, step in enumerate(np.argsort(room)):
        shares[step] = min(room[step], (symbols - shares.sum()) / (len(room) - filled))
    return shares
