"""Light and deep sleep, between the bursts."""

from switchenv.base.arrays import Record
from switchenv.base.compiler import scalar
from switchenv.cell.modes import MICRO_SLEEP
from switchenv.scenario.cell import STEP_S


@scalar
def fitting_mode(radio: Record, mode: int, steps_to_burst: int) -> int:
    """The mode, or the deepest sleep that leaves time to wake for the burst if it does not."""
    while mode > MICRO_SLEEP and radio.wake_steps[mode] >= steps_to_burst:
        mode -= 1
    return mode


@scalar
def play_sleep(radio: Record, state: Record, mode: int, outcome: Record) -> bool:
    """Play the step if the radio sleeps or wakes in it. Returns False if it is awake.

    A mode that is lighter than the present sleep starts the wake-up, so `fitting_mode` starts it in time.
    """
    if mode < state.asleep and not state.wake_left:
        state.wake_left = radio.wake_steps[state.asleep]
    if state.wake_left:
        outcome.mode = state.asleep
        outcome.energy_transitions_j = radio.sleep_w[state.asleep] * STEP_S
        state.wake_left -= 1
        if not state.wake_left:
            state.asleep = 0
        return True
    if mode <= MICRO_SLEEP:
        return False
    outcome.energy_transitions_j = radio.entry_j[mode] - radio.entry_j[state.asleep]
    outcome.energy_sleep_j = radio.sleep_w[mode] * STEP_S
    outcome.mode = state.asleep = mode
    return True
