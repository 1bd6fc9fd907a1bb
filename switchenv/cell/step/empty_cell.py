"""The empty cell: the power that no policy can avoid."""

import math

from switchenv.base.arrays import Record
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.step.modes import DEEP_SLEEP, LIGHT_SLEEP
from switchenv.cell.step.parameters import radio_parameters
from switchenv.cell.step.power import idle_w
from switchenv.cell.step.ssb import ssb_step_j
from switchenv.cell.step.timetable import (
    fitting_mode,
    slots_at,
    steps_to_duty,
    steps_to_occasion,
    steps_to_ssb,
)
from switchenv.scenario.shared_tables import SYMBOLS_PER_SLOT


def empty_cell_w(scenario: CellScenario) -> float:
    """Return the least mean power without traffic: the SSBs, the occasions and the cheapest gaps between."""
    radio = radio_parameters(scenario)[0]
    cycle_steps = math.lcm(radio.sync_period_steps, radio.access_period_steps)
    energy_j = 0.0
    time = 0
    while time < cycle_steps:
        gap_steps = steps_to_duty(radio, time)
        energy_j += _gap_j(radio, gap_steps) if gap_steps else _duty_j(radio, time)
        time += max(gap_steps, 1)
    return float(energy_j / (cycle_steps * STEP_S))


def _duty_j(radio: Record, time: int) -> float:
    """Return the energy of a step that holds a part of an SSB, an occasion, or both."""
    listening_symbols = 0 if steps_to_occasion(radio, time) else SYMBOLS_PER_SLOT
    listening_j = radio.listen_w * listening_symbols * radio.symbol_s
    if not steps_to_ssb(radio, time):
        return float(listening_j + ssb_step_j(radio, slots_at(radio, time), listening_symbols))
    return float(listening_j + idle_w(radio, 1) * (radio.symbols - listening_symbols) * radio.symbol_s)


def _gap_j(radio: Record, steps: int) -> float:
    """Return the least energy of so many steps, before and after which the radio is awake."""
    gap_j = idle_w(radio, 1) * steps * STEP_S
    for mode in LIGHT_SLEEP, DEEP_SLEEP:
        if fitting_mode(radio, mode, steps) == mode:
            gap_j = min(gap_j, radio.entry_j[mode] + radio.sleep_w[mode] * steps * STEP_S)
    return gap_j
