"""The empty cell: the power that no policy can avoid."""

from switchenv.cell.modes import DEEP_SLEEP, LIGHT_SLEEP
from switchenv.cell.parameters import radio_parameters
from switchenv.cell.power import idle_w
from switchenv.cell.sleep import fitting_mode
from switchenv.cell.synchronisation import burst_step_j
from switchenv.scenario.cell import STEP_S, CellScenario


def empty_cell_w(scenario: CellScenario) -> float:
    """The least mean power without traffic: the bursts, and the cheapest way to pass the time between."""
    radio = radio_parameters(scenario)[0]
    gap = radio.sync_period_steps - radio.sync_steps
    gaps_j = [idle_w(radio, 1) * gap * STEP_S]
    for mode in LIGHT_SLEEP, DEEP_SLEEP:
        if fitting_mode(radio, mode, gap) == mode:
            gaps_j.append(radio.entry_j[mode] + radio.sleep_w[mode] * gap * STEP_S)
    return float((burst_step_j(radio) * radio.sync_steps + min(gaps_j)) / (radio.sync_period_steps * STEP_S))
