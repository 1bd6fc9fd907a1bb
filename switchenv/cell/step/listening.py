"""The uplink of a TDD radio: when it listens, and the acknowledgements and channel reports that this brings.

No uplink data is simulated. All users are taken to sound their channels whenever the radio listens, as with
sounding reference signals (SRS). By reciprocity, that gives the downlink's channel state information (CSI).
"""

from switchenv.base.arrays import Record
from switchenv.base.compiler import inlined
from switchenv.cell.step.timetable import cell_time, steps_to_occasion
from switchenv.scenario.shared_tables import SYMBOLS_PER_SLOT


@inlined
def report_age(radio: Record, state: Record) -> int:
    """Return the age in steps of the channel reports with which the step about to be played is planned."""
    age: int = state.clock - state.listened_step if radio.has_uplink else radio.report_delay_steps
    return age


@inlined
def listening_symbols(radio: Record, state: Record, slots: Record) -> int:
    """Return in how many of a step's symbols a radio listens that is awake.

    While bits are queued it listens in every uplink slot, which covers the acknowledgement of what the step
    itself sends. An occasion, or the acknowledgement of an earlier step, takes only the first.
    """
    if not slots.uplink_slots:
        return 0
    if state.backlog_bits:
        return int(slots.uplink_slots * SYMBOLS_PER_SLOT)
    if state.ack_owed or not steps_to_occasion(radio, cell_time(state)):
        return SYMBOLS_PER_SLOT
    return 0


@inlined
def listen(radio: Record, state: Record, symbols: int, outcome: Record) -> None:
    """Listen for so many symbols. That brings any acknowledgement, and the reports for later steps."""
    state.ack_owed = False
    state.listened_step = state.clock
    outcome.listened = 1
    outcome.energy_uplink_j = radio.listen_w * symbols * radio.symbol_s


@inlined
def await_acknowledgement(radio: Record, state: Record, slots: Record, plan: Record) -> None:
    """Note that an acknowledgement is owed, if data was sent that no uplink slot of the same step follows."""
    if radio.has_uplink and plan.symbols and plan.first_symbol + plan.symbols > slots.symbols_before_uplink:
        state.ack_owed = True
