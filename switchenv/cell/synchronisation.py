"""Synchronisation bursts, which no action prevents. An episode starts with one."""

from switchenv.base.arrays import Record
from switchenv.base.compiler import scalar
from switchenv.cell.modes import CP
from switchenv.cell.power import amplifiers_w, circuits_w, idle_w
from switchenv.cell.transmitter import efficiency


@scalar
def steps_to_burst(radio: Record, clock: int) -> int:
    """The steps before the next burst, this one included; 0 during a burst."""
    phase: int = clock % radio.sync_period_steps
    return 0 if phase < radio.sync_steps else radio.sync_period_steps - phase


@scalar
def burst_step_j(radio: Record) -> float:
    """The energy of each step of a burst, which uses all chains."""
    symbols, backoff_db = radio.sync_symbols / radio.sync_steps, radio.sync_backoff_db
    amplifiers = amplifiers_w(radio, radio.chains, backoff_db, efficiency(radio, CP, 0, backoff_db))
    sending = (circuits_w(radio, radio.chains) + amplifiers) * symbols
    energy_j: float = (sending + idle_w(radio, radio.chains) * (radio.symbols - symbols)) * radio.symbol_s
    return energy_j
