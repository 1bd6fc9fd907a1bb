"""Whether deep sleep pays for `tuned`, and how the rule tells that no call or video would suffer from it."""

from switchenv.base.arrays import Record
from switchenv.base.compiler import inlined
from switchenv.baselines.cell.frame import Frame
from switchenv.baselines.cell.rate_table import RateTable
from switchenv.baselines.cell.rule import send
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.step.modes import DEEP_SLEEP, LIGHT_SLEEP

CALL_STEPS = 20
"""A call or a video sends a packet in this time."""
_SILENT_MBIT = 2e-6  # in a step: far less than a call


@inlined
def deeper_j(radio: Record) -> float:
    """Return what a step of deep sleep saves against one of light sleep."""
    return float((radio.sleep_w[LIGHT_SLEEP] - radio.sleep_w[DEEP_SLEEP]) * STEP_S)


@inlined
def deep_sleep_pays(radio: Record, table: Record, view: Record, steps: int, paid_j: float) -> bool:
    """Return whether so many steps of deep sleep save more than its entry, less `paid_j`, and its delay."""
    saved_j = deeper_j(radio) * steps - (radio.entry_j[DEEP_SLEEP] - paid_j)
    waiting_mbit = view.backlog_mbit + view.arrival_mbit * steps / 2
    return bool(saved_j > table.deep_weight * view.delay_j * waiting_mbit * radio.wake_steps[DEEP_SLEEP])


@inlined
def risks_calls(radio: Record, table: Record, view: Record) -> bool:
    """Return whether the traffic is too light for a video, and deep sleep saves more than a late call."""
    saved_j = deeper_j(radio) * CALL_STEPS
    return bool(view.arrival_mbit < table.deep_below_mbps * STEP_S and radio.late_packet_j < saved_j)


@inlined
def is_silent(radio: Record, table: Record, view: Record) -> bool:
    """Return whether the recent arrivals show no call or video that the rule would protect."""
    return bool(view.arrival_mbit < _SILENT_MBIT or risks_calls(radio, table, view))


@inlined
def is_quiet(radio: Record, rates: RateTable, frame: Frame, table: Record, view: Record) -> bool:
    """Return whether no call or video is running, as far as a radio that listens can tell.

    A report of `CALL_STEPS` shows that nothing was sent for that long. An occasion renews the report, so in
    the step after one the rule reads what `note_quiet` has left in the number of chains.
    """
    if not radio.has_uplink:
        return is_silent(radio, table, view)
    was_quiet = view.chains == rates.chains[0] < radio.chains and frame.steps[view.now].follows_occasion
    return bool(view.report_age >= CALL_STEPS or was_quiet or risks_calls(radio, table, view))


@inlined
def note_quiet(radio: Record, rates: RateTable, frame: Frame, view: Record, decision: Record) -> None:
    """In an idle occasion before a long gap, take the fewest chains if the cell is quiet, and else all."""
    after = frame.steps[view.now + 1]
    if after.follows_occasion and after.gap > radio.wake_steps[DEEP_SLEEP] and not view.waiting:
        send(rates, 0 if view.report_age >= CALL_STEPS else rates.cp_points - 1, 1, 0, decision)
