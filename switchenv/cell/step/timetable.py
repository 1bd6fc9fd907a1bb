"""What is fixed in advance: the TDD pattern, the SSBs and the random-access occasions.

A `time` counts steps from the start of the cell's first SSB, and may be negative. A count of the steps *to*
something is 0 in the step that holds it.
"""

from switchenv.base.arrays import Record
from switchenv.base.compiler import inlined
from switchenv.cell.step.modes import MICRO_SLEEP

NOT_IN_SIGHT = 1000
"""The steps to an uplink slot or an occasion if the pattern has none. It is longer than any real wait."""


@inlined
def cell_time(state: Record) -> int:
    """Return the time of the step that a cell is about to play."""
    time: int = state.clock - state.sync_offset
    return time


@inlined
def slots_at(radio: Record, time: int) -> Record:
    """Return the SLOTS record of a step."""
    return radio.slots[time % radio.sync_period_steps]


@inlined
def downlink_symbols(radio: Record, time: int) -> int:
    """Return the symbols of a step in which the radio may send."""
    symbols: int = slots_at(radio, time).downlink_symbols
    return symbols


@inlined
def steps_to_ssb(radio: Record, time: int) -> int:
    """Return the steps to the next SSB, or 0 during one."""
    phase: int = time % radio.sync_period_steps
    return 0 if phase < radio.sync_steps else radio.sync_period_steps - phase


@inlined
def steps_to_uplink(radio: Record, time: int) -> int:
    """Return the steps to the next uplink slot."""
    return int(slots_at(radio, time).uplink_in) if radio.has_uplink else NOT_IN_SIGHT


@inlined
def steps_to_occasion(radio: Record, time: int) -> int:
    """Return the steps to the next occasion: the first uplink slot from each offset + k·period on."""
    if not radio.has_uplink:
        return NOT_IN_SIGHT
    unserved = time - slots_at(radio, time).uplink_ago + 1  # any earlier time has had its occasion
    due = unserved + (radio.access_offset_steps - unserved) % radio.access_period_steps
    return int(due + steps_to_uplink(radio, due) - time)


@inlined
def steps_to_duty(radio: Record, time: int) -> int:
    """Return the steps to the next SSB or occasion, for which the radio must be awake."""
    return min(steps_to_ssb(radio, time), steps_to_occasion(radio, time))


@inlined
def fitting_mode(radio: Record, mode: int, duty_in: int) -> int:
    """Return the mode, or else the deepest sleep that leaves time to be awake in `duty_in` steps.

    Since a lighter mode ends a sleep, this also wakes the radio in time.
    """
    while mode > MICRO_SLEEP and radio.wake_steps[mode] >= duty_in:
        mode -= 1
    return mode
