"""What a cell remembers between steps, and what it tells of one step."""

from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Record
from switchenv.base.records import record
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import MAX_CHAINS, MAX_HARQ_DELAY_MS, MAX_USERS

NEVER = 2**40
"""A step that no episode reaches."""

ARRIVAL = record(
    ("step", "i8"),
    ("end", "i8"),  # a user's bits are numbered as they arrive, and these are the `bits` before `end`
    ("bits", "i8"),
    ("packets", "i8"),
    ("delivered_bits", "i8"),
    ("open_bits", "i8"),  # neither delivered nor dropped
)
"""An entry of a user's queue: what arrived in one step."""

BLOCK = record(
    ("start", "i8"),  # the numbers of the user's bits that it carries, and whose deadline has not passed
    ("end", "i8"),
    ("bits", "i8"),  # as it was coded
    ("tries", "i8"),
    ("due", "i8"),  # the step from which the next try may go
    ("information", "f8"),  # what the receiver has gathered, as a share of what it needs
    ("mcs", "i4"),  # of the first try
    ("error_draw", "f4"),  # of the first try
)
"""A transport block."""

USER_OUTCOME = record(
    ("step", "i8"),
    ("delivered_bits", "i8"),
    ("dropped_bits", "i8"),
    ("late_packets", "i8"),
    ("active_symbols", "i8"),
    ("layers", "i8"),
    ("mcs", "i8"),
    ("mcs_lowered", "i8"),
    ("blocks", "i8"),  # first tries
    ("block_errors", "i8"),  # first tries that failed
    ("retransmissions", "i8"),
    ("sinr_db", "f8"),
)
"""What happened to a user in the last step in which anything did."""

USER = record(
    ("backlog_bits", "i8"),  # those in HARQ included
    ("last_chance", "i8"),  # the last step in which the oldest of them may be delivered
    ("rank", "i8"),  # the line is sorted by it
    ("arrived_bits", "i8"),  # in the episode so far
    ("sent_bits", "i8"),  # those of them that have had a first try, or never will
    ("queue_start", "i8"),  # the index of the oldest entry in the queue's ring buffer
    ("queue_length", "i8"),  # in entries
    ("harq_blocks", "i8"),  # how many wait in `harq`
    ("outcome", USER_OUTCOME),
    ("deadline_steps", "i8"),
    ("sends_files", "i8"),
    ("files", "i8"),  # finished or late, in the episode so far
    ("file_throughput_sum_mbps", "f8"),  # over those
    ("offset_db", "f8"),  # of the outer loop
    ("expected_interference_db", "f8"),  # what the cell plans with, and what an agent observes
    ("harq", BLOCK, MAX_HARQ_DELAY_MS),  # in the order in which they fall due
)
"""What the cell remembers of one user."""

TALLY = record(
    ("chain_steps", "i8", MAX_CHAINS.bit_length()),  # the steps that sent data on 1, 2, 4 … chains
    ("packets_finished", "i8"),
    ("files_offered", "i8"),
)
"""Counts over the episode so far that are no sums of outcomes."""

STATE = record(
    ("clock", "i8"),  # the step about to be played
    ("sync_offset", "i8"),  # the step at which its first SSB starts: 0, or a whole number of TDD patterns
    ("listened_step", "i8"),  # the last in which it listened; −1 at the start
    ("ack_owed", "i8"),  # whether it has sent data since its last uplink slot
    ("chains", "i8"),  # that are not muted
    ("asleep", "i8"),  # LIGHT_SLEEP or DEEP_SLEEP, also while waking from it; otherwise 0
    ("wake_left", "i8"),  # in steps
    ("delay_price_w_per_mbit", "f8"),
    ("backlog_bits", "i8"),
    ("arrival_bits", "f8"),  # the recent mean per step
    ("waiting", "i8"),  # how many users are in `line`
    ("ready", "i8"),  # how many of them, the first, have something to send now
    ("tie_seed", "i8"),  # it orders equal deadlines
    ("tally", TALLY),
    ("line", "i8", MAX_USERS),  # the indices of the users who have a backlog, in the order of service
)
"""What the cell remembers of itself."""


class Cell(NamedTuple):
    """All that one cell remembers. For a batch, each part has one more axis in front."""

    state: Record  # STATE
    users: Array  # USER
    queues: Array  # ARRIVAL (users, the longest deadline)
    bits_by_age: Array  # this episode's delivered bits, by the number of steps that they waited


ENERGY_PARTS = ("amplifier", "circuits", "sleep", "transitions", "sync", "uplink")
_COUNTS = (
    "mode",
    "sync",
    "chains",
    "active_symbols",
    "served_users",
    "layers",
    "blocks",
    "block_errors",
    "retransmissions",
    "late_packets",
    "listened",
    "report_age_ms",
    "downlink_symbols",
)
_AMOUNTS = (
    "backoff_db",
    "tx_power_w",
    "sinr_db",
    "offered_bits",
    "delivered_bits",
    "dropped_bits",
    "backlog_bits",
    "ru_power_w",
    "energy_j",
    *(f"energy_{part}_j" for part in ENERGY_PARTS),
    "delay_cost_j",
    "drop_cost_j",
    "backlog_cost_j",
)
OUTCOME = record(*((key, "i8") for key in _COUNTS), *((key, "f8") for key in _AMOUNTS))
"""What happened in one step. `CellEnv` explains each field."""
BLANK_OUTCOME = np.zeros(1, OUTCOME)
_TIMETABLE_KEYS = ("listened", "report_age_ms", "energy_uplink_j")


def info_keys(scenario: CellScenario) -> tuple[str, ...]:
    """Return the fields of an outcome that `info` holds."""
    left_out = ("downlink_symbols", *(() if scenario.observes_timetable else _TIMETABLE_KEYS))
    return tuple(key for key in (*_COUNTS, *_AMOUNTS) if key not in left_out)


def energy_parts(scenario: CellScenario) -> tuple[str, ...]:
    """Return the parts of the energy that `info` holds."""
    return tuple(part for part in ENERGY_PARTS if f"energy_{part}_j" in info_keys(scenario))
