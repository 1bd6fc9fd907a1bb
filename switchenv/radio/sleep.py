"""The sleep state machine."""

from switchenv.base.arrays import Record
from switchenv.base.compiler import scalar
from switchenv.radio.modes import MICRO_SLEEP


@scalar
def play_sleep(radio: Record, state: Record, mode: int, outcome: Record) -> bool:
    """Play the slot if the radio sleeps or wakes in it. Returns False if it is free to transmit."""
    if state.asleep and not state.wake_left and mode < state.asleep:
        state.wake_left = radio.wake_slots[state.asleep]
    if state.wake_left:
        outcome.mode = state.asleep
        outcome.energy_transitions_j = radio.sleep_w[state.asleep] * radio.slot_s
        state.wake_left -= 1
        if not state.wake_left:
            state.asleep = 0
        return True
    if mode < MICRO_SLEEP:
        return False
    outcome.energy_transitions_j = radio.entry_j[mode] - radio.entry_j[state.asleep]
    outcome.energy_sleep_j = radio.sleep_w[mode] * radio.slot_s
    if mode > MICRO_SLEEP:
        state.asleep = mode
    return True
