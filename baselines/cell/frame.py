"""The cell's timetable as a table in which a rule can look ahead, with what each step costs awake.

This *frame* lasts until the TDD pattern, the SSBs and the occasions all repeat, and is not NR's 10 ms frame.
A *duty* is a step with an SSB or a random-access occasion, in which the radio is awake whatever it decides.
"""

import math
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Record
from switchenv.base.compiler import inlined
from switchenv.base.records import record
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.step.modes import LIGHT_SLEEP
from switchenv.cell.step.power import idle_w
from switchenv.cell.step.timetable import steps_to_occasion, steps_to_ssb
from switchenv.scenario.shared_tables import SYMBOLS_PER_SLOT

LONGEST_WINDOW_STEPS = 40
"""How far a rule follows one stretch of sending."""

FRAME_STEP = record(
    ("downlink_share", "f8"),  # of its symbols
    ("share", "f8"),  # that can carry data, which is none in an SSB
    ("shares_before", "f8"),  # the sum of that over all earlier steps
    ("since_data", "i8"),  # steps since the last that can carry data, which may be this one
    ("uplink", "i8"),  # whether it has an uplink slot
    ("uplink_in", "i8"),
    ("ack_in", "i8"),  # steps until the last of its data is acknowledged
    ("oldest_report", "i8"),  # steps since the last earlier occasion
    ("follows_occasion", "i8"),  # whether the step before has one, and no SSB
    ("gap", "i8"),  # steps to the next duty
    ("can_sleep", "i8"),  # whether light sleep fits that gap and saves energy
    ("can_wake", "i8"),  # whether it is a duty, or a light sleep after the last one can have ended
    ("sleep_j", "f8"),  # what the gap costs a radio that is awake, beyond the power of light sleep
    ("awake_j", "f8"),  # what it costs to stay awake through the step with bits queued
)
"""One step of the timetable."""


class Frame(NamedTuple):
    """The steps from an SSB's start until the timetable repeats, and as many more as a rule looks ahead."""

    steps: Array  # FRAME_STEP
    indices: Array  # of a step, by its times to the next SSB and to the next occasion
    mean_share: float  # of the symbols that are downlink
    awake_j: float  # for each whole step of data: what being awake costs, if light sleep fits anywhere
    listening_j: float  # and what the listening costs


@inlined
def step_now(frame: Frame, ssb_in: float, occasion_in: float) -> int:
    """Return the index of the step that has these observed times to the next SSB and the next occasion."""
    ssbs, occasions = frame.indices.shape
    row = frame.indices[int(min(max(ssb_in, 0), ssbs - 1))]
    return int(row[int(min(max(occasion_in, 0), occasions - 1))])


@inlined
def whole_steps(steps: Array, first: int, last: int) -> float:
    """Return the whole steps of data that the steps from `first` to `last` are worth, or less than none."""
    return float(steps[last + 1].shares_before - steps[first].shares_before)


def make_frame(scenario: CellScenario, radio: Record) -> Frame:
    """Return the frame of a radio, whose sleeps a rule may have restricted."""
    period = radio.sync_period_steps
    times = np.arange(math.lcm(period, radio.access_period_steps) if radio.has_uplink else period)
    ssb_in = np.array([steps_to_ssb(radio, time) for time in times])
    occasion_in = np.array([steps_to_occasion(radio, time) for time in times])
    slots = radio.slots[times % period]
    awake_j = (radio.static_w - radio.sleep_w[LIGHT_SLEEP]) * STEP_S
    slot_j = (radio.listen_w - idle_w(radio, 1)) * SYMBOLS_PER_SLOT * radio.symbol_s

    cycle = np.zeros(len(times), FRAME_STEP)
    _write_slots(radio, slots, ssb_in, cycle)
    cycle["oldest_report"] = 1 + np.roll(_steps_since(occasion_in == 0), 1)
    cycle["follows_occasion"] = np.roll((occasion_in == 0) & (ssb_in > 0), 1)
    cycle["gap"] = np.minimum(ssb_in, occasion_in)
    _write_sleeps(radio, awake_j, cycle)
    cycle["awake_j"] += slot_j * (slots["uplink_slots"] - (occasion_in == 0))

    ahead = max(scenario.deadline_slots, 3 * (period + LONGEST_WINDOW_STEPS)) + 2
    steps = np.resize(cycle, len(cycle) + ahead)
    steps["shares_before"] = np.cumsum(steps["share"]) - steps["share"]
    mean_share = float(cycle["downlink_share"].mean())
    return Frame(
        steps=steps,
        indices=_indices(ssb_in, occasion_in * radio.has_uplink),
        mean_share=mean_share,
        awake_j=float(awake_j * cycle["can_sleep"].any() / mean_share),
        listening_j=float(max(slot_j, 0) * slots["uplink_slots"].mean() / mean_share),
    )


def _write_slots(radio: Record, slots: Array, ssb_in: Array, cycle: Array) -> None:
    """Write what each step can send, and when that is acknowledged."""
    cycle["downlink_share"] = slots["downlink_symbols"] / radio.symbols
    cycle["share"] = cycle["downlink_share"] * (ssb_in > 0)
    cycle["since_data"] = _steps_since(cycle["share"] > 0)
    cycle["uplink"] = slots["uplink_slots"] > 0
    cycle["uplink_in"] = slots["uplink_in"]
    if radio.has_uplink:
        ends_with_uplink = cycle["uplink"] & (slots["symbols_before_uplink"] == slots["downlink_symbols"])
        cycle["ack_in"] = np.where(ends_with_uplink, 0, 1 + np.roll(slots["uplink_in"], -1))


def _write_sleeps(radio: Record, awake_j: float, cycle: Array) -> None:
    """Write where light sleep fits and what it costs, if it saves `awake_j` in each step."""
    gap = cycle["gap"]
    wake_steps = radio.wake_steps[LIGHT_SLEEP]
    entry_j = radio.entry_j[LIGHT_SLEEP]
    cycle["can_sleep"] = (gap > wake_steps) & (awake_j * gap > entry_j)
    cycle["can_wake"] = (gap == 0) | (_steps_since(gap == 0) > wake_steps + 1)
    cycle["sleep_j"] = np.where(cycle["can_sleep"], entry_j, awake_j * gap)
    staying_j = awake_j + np.roll(cycle["sleep_j"], -1) - cycle["sleep_j"]
    cycle["awake_j"] = staying_j.round(9) * (gap > 0)


def _steps_since(happens: Array) -> Array:
    """Return the steps since something last happened in a cycle, which are very many if it never does."""
    times = np.arange(2 * len(happens))
    last = np.maximum.accumulate(np.where(np.tile(happens, 2), times, -(2**30)))
    return np.asarray(times - last)[len(happens) :]


def _indices(ssb_in: Array, occasion_in: Array) -> Array:
    """Return the first step with each pair of times. Where no step has both, the SSB's decides."""
    index = np.zeros((ssb_in.max() + 1, occasion_in.max() + 1), np.int64)
    backwards = range(len(ssb_in) - 1, -1, -1)
    for time in backwards:
        index[ssb_in[time]] = time
    for time in backwards:
        index[ssb_in[time], occasion_in[time]] = time
    return index
