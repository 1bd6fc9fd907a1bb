"""The first half of a step: how the radio sends, listens or sleeps, and the energy that this takes."""

from switchenv.base.arrays import Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.step.listening import await_acknowledgement, listen, listening_symbols, report_age
from switchenv.cell.step.modes import DFT, LIGHT_SLEEP, MICRO_SLEEP
from switchenv.cell.step.power import amplifiers_w, circuits_w, idle_w, output_w
from switchenv.cell.step.scheduler import put_first
from switchenv.cell.step.ssb import ssb_radiated_w, ssb_step_j
from switchenv.cell.step.state import Cell
from switchenv.cell.step.timetable import cell_time, fitting_mode, slots_at, steps_to_duty, steps_to_ssb
from switchenv.cell.step.transmission import WorldStep, plan_transmission
from switchenv.cell.step.transmitter import efficiency, top_mcs
from switchenv.phy.sleep import play_sleep


@bare_kernel
def plan_step(
    radio: Record,
    scratch: Record,
    cell: Cell,
    world: WorldStep,
    decision: Record,
    plan: Record,
    outcome: Record,
) -> None:
    """Turn a decision into a `plan`, and write the step's mode and energy into a blank `outcome`.

    It delivers no bits, and it knows of other cells only each user's `expected_interference_db`.
    """
    state = cell.state
    plan.granted = 0
    plan.first_symbol = 0
    plan.symbols = 0
    plan.radiated_w = 0.0
    time = cell_time(state)
    slots = slots_at(radio, time)
    outcome.mode = MICRO_SLEEP
    outcome.downlink_symbols = slots.downlink_symbols
    outcome.report_age_ms = report_age(radio, state)
    listening = 0
    if not steps_to_ssb(radio, time):
        listening = listening_symbols(radio, state, slots)
        _send_ssb(radio, slots, listening, plan, outcome)
    else:
        mode = _possible_mode(radio, state, decision.mode)
        if not play_sleep(radio, state, mode, STEP_S, outcome):
            listening = listening_symbols(radio, state, slots)
            if mode < MICRO_SLEEP:
                _send_data(radio, scratch, cell, world, decision, plan, outcome)
            idle_symbols = radio.symbols - plan.first_symbol - plan.symbols - listening
            outcome.energy_sleep_j = idle_w(radio, state.chains) * idle_symbols * radio.symbol_s
        outcome.chains = state.chains
    if listening:
        listen(radio, state, listening, outcome)
    if not outcome.sync:
        await_acknowledgement(radio, state, slots, plan)

    sending_j = outcome.energy_amplifier_j + outcome.energy_circuits_j + outcome.energy_sync_j
    resting_j = outcome.energy_sleep_j + outcome.energy_transitions_j
    outcome.energy_j = sending_j + resting_j + outcome.energy_uplink_j
    outcome.ru_power_w = outcome.energy_j / STEP_S


@inlined
def _possible_mode(radio: Record, state: Record, mode: int) -> int:
    """Return the mode, or else the deepest sleep that the radio can take in its place."""
    if mode <= MICRO_SLEEP:
        return mode
    if state.ack_owed:
        return MICRO_SLEEP
    if state.asleep == LIGHT_SLEEP and not radio.deep_from_light:
        mode = LIGHT_SLEEP
    return fitting_mode(radio, mode, steps_to_duty(radio, cell_time(state)))


@inlined
def _send_ssb(radio: Record, slots: Record, listening: int, plan: Record, outcome: Record) -> None:
    """Play a step of the SSB. Other cells hear its mean power in all the step's downlink symbols."""
    outcome.sync = 1
    outcome.chains = radio.chains
    outcome.energy_sync_j = ssb_step_j(radio, slots, listening)
    plan.symbols = slots.downlink_symbols
    plan.radiated_w = ssb_radiated_w(radio, slots)


@bare_kernel
def _send_data(
    radio: Record,
    scratch: Record,
    cell: Cell,
    world: WorldStep,
    decision: Record,
    plan: Record,
    outcome: Record,
) -> None:
    """Set the chains, and then plan one transmission after another down the line while symbols last."""
    state = cell.state
    downlink_symbols = outcome.downlink_symbols
    if decision.chains != state.chains:
        state.chains = decision.chains
        plan.first_symbol = min(radio.switch_symbols, downlink_symbols)
        outcome.energy_transitions_j = idle_w(radio, state.chains) * plan.first_symbol * radio.symbol_s
    plan.waveform = decision.mode
    plan.chains = decision.chains
    plan.backoff_db = max(decision.backoff_db, radio.least_backoff_db)
    plan.top_mcs = top_mcs(radio, plan.waveform, plan.backoff_db)
    most_users = 1 if plan.waveform == DFT else min(decision.users, plan.chains)
    put_first(state, decision.first)

    while plan.first_symbol + plan.symbols < downlink_symbols and plan.granted < state.ready:
        if plan.top_mcs < 0:  # a backoff that is not legal reaches nobody, and is paid for all the same
            symbols = downlink_symbols - plan.first_symbol
            mcs = 0
        else:
            users = min(most_users, state.ready - plan.granted)
            symbols = plan_transmission(radio, scratch, cell, world, users, plan)
            mcs = plan.grants[plan.granted].mcs
            plan.granted += users
            outcome.active_symbols += symbols
        _radiate(radio, mcs, symbols, plan, outcome)
    if outcome.active_symbols:
        state.tally.chain_steps[_log2(plan.chains)] += 1


@inlined
def _radiate(radio: Record, mcs: int, symbols: int, plan: Record, outcome: Record) -> None:
    """Add a transmission's symbols to the plan, and its energy to the outcome.

    The MCS matters to DFT-s-OFDM's peaks, and so to the amplifier's efficiency.
    """
    eta = efficiency(radio, plan.waveform, mcs, plan.backoff_db)
    time_s = symbols * radio.symbol_s
    outcome.mode = plan.waveform
    outcome.backoff_db = plan.backoff_db
    outcome.tx_power_w = output_w(radio, plan.backoff_db)
    outcome.energy_amplifier_j += amplifiers_w(radio, plan.chains, plan.backoff_db, eta) * time_s
    outcome.energy_circuits_j += circuits_w(radio, plan.chains) * time_s
    plan.symbols += symbols
    plan.radiated_w = plan.chains * outcome.tx_power_w


@inlined
def _log2(power_of_two: int) -> int:
    """Return the exponent of a power of two."""
    exponent = 0
    while power_of_two >> exponent > 1:
        exponent += 1
    return exponent
