"""The synchronisation signal blocks (SSBs) of 3GPP TS 38.213, clause 4.1, which no action prevents.

"The SSB" is the whole set of them that the cell sends in each period, on all chains. The scenario's keys call
it `sync`, and the observation's `burst_in_ms` is the time until the next.
"""

from switchenv.base.arrays import Record
from switchenv.base.compiler import inlined
from switchenv.cell.step.modes import CP
from switchenv.cell.step.power import amplifiers_w, circuits_w, idle_w, output_w
from switchenv.cell.step.transmitter import efficiency


@inlined
def ssb_step_j(radio: Record, slots: Record, listening_symbols: int) -> float:
    """Return the energy of a step of an SSB, without that of the symbols in which the radio listens."""
    eta = efficiency(radio, CP, 0, radio.sync_backoff_db)
    sending_w = circuits_w(radio, radio.chains)
    sending_w += amplifiers_w(radio, radio.chains, radio.sync_backoff_db, eta)
    idle_symbols = radio.symbols - slots.sync_symbols - listening_symbols
    symbol_watts = sending_w * slots.sync_symbols + idle_w(radio, radio.chains) * idle_symbols
    energy_j: float = symbol_watts * radio.symbol_s
    return energy_j


@inlined
def ssb_radiated_w(radio: Record, slots: Record) -> float:
    """Return the output of all chains in a step of an SSB, as a mean over its downlink symbols."""
    share = slots.sync_symbols / max(slots.downlink_symbols, 1)
    power_w: float = share * radio.chains * output_w(radio, radio.sync_backoff_db)
    return power_w
