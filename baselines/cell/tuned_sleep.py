"""When `tuned` sleeps in a radio that never has to listen.

The radio must be awake for each SSB, so time next to an SSB costs no further entry into sleep. The rule
gathers its traffic there. It leaves that rhythm when a deadline or the cost of delay makes it.

Below, `work_steps` is the time that the backlog takes, and `start_in` the time that its deadlines can wait.
`hurry_j` is what each step of waiting costs in delay, less what it gains by users who may come to share.
"""

import math

from switchenv.base.arrays import Record
from switchenv.base.compiler import inlined
from switchenv.baselines.cell.deadlines import latest_start
from switchenv.baselines.cell.deep_sleep import CALL_STEPS, deep_sleep_pays, is_silent, risks_calls
from switchenv.baselines.cell.giving_up import wants_any
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.step.modes import DEEP_SLEEP, LIGHT_SLEEP, MICRO_SLEEP

_CALLS_MBIT = 0.01  # a smaller backlog holds no video frame and no file


@inlined
def awake_j(radio: Record) -> float:
    """Return what a step awake costs beyond light sleep, or 0 if that does not fit between two SSBs."""
    fits = radio.wake_steps[LIGHT_SLEEP] < radio.sync_period_steps - radio.sync_steps
    return float(fits * (radio.static_w - radio.sleep_w[LIGHT_SLEEP]) * STEP_S)


@inlined
def choose_sleep(radio: Record, table: Record, view: Record, work_steps: float, sharing_j: float) -> int:
    """Return the sleep to be in. Micro sleep means awake, and free to send."""
    if view.ssb_in <= radio.wake_steps[LIGHT_SLEEP]:
        return MICRO_SLEEP
    hurry_j = view.delay_j * view.backlog_mbit - gathering_j(table, view, sharing_j)
    start_in = math.inf
    if not _lets_calls_wait(radio, table, view):
        start_in = latest_start(radio, view, table.margin_ms)
    if not view.asleep:
        return MICRO_SLEEP if _stays(radio, table, view, work_steps, hurry_j, start_in) else LIGHT_SLEEP
    if _wakes(radio, table, view, work_steps, hurry_j, start_in):
        return MICRO_SLEEP
    if view.asleep == DEEP_SLEEP or _goes_deep(radio, table, view, start_in):
        return DEEP_SLEEP
    return LIGHT_SLEEP


@inlined
def gathering_j(table: Record, view: Record, sharing_j: float) -> float:
    """Return what a step of waiting gains, if one more user to share with would save `sharing_j` a Mbit."""
    return float(table.gather_weight * math.sqrt(sharing_j) * (view.arrival_mbit + table.gather_floor))


@inlined
def _lets_calls_wait(radio: Record, table: Record, view: Record) -> bool:
    """Return whether only calls wait, and the rule sleeps deeply all the same, until the next SSB."""
    deep = view.asleep == DEEP_SLEEP or (view.asleep and view.ssb_in > radio.wake_steps[DEEP_SLEEP])
    return bool(deep and view.backlog_mbit < _CALLS_MBIT and risks_calls(radio, table, view))


@inlined
def _stays(
    radio: Record, table: Record, view: Record, work_steps: float, hurry_j: float, start_in: float
) -> bool:
    """Return whether one more step awake is better than sleeping until after the next SSB."""
    wake_steps = radio.wake_steps[LIGHT_SLEEP]
    entry_j = radio.entry_j[LIGHT_SLEEP]
    step_j = awake_j(radio)
    away_steps = view.ssb_in + radio.sync_steps
    can_send = wants_any(view, view.ready)
    if step_j * view.ssb_in <= entry_j or start_in <= wake_steps or (can_send and start_in < away_steps):
        return True
    if view.ssb_in == wake_steps + 1:  # the last chance to sleep
        waste_j = step_j * max(view.ssb_in - table.lead_weight * work_steps, 0.0) - entry_j
    else:
        waste_j = step_j * (max(1 - work_steps, 0.0) if can_send else radio.harq_delay_steps / 2)
    return bool(hurry_j * min(away_steps, CALL_STEPS) > table.waste_weight * waste_j)


@inlined
def _wakes(
    radio: Record, table: Record, view: Record, work_steps: float, hurry_j: float, start_in: float
) -> bool:
    """Return whether to start waking now.

    It wakes just in time for a deadline, or so that the backlog ends at the SSB, or sooner if delay is dear.
    """
    wake_steps = radio.wake_steps[view.asleep]
    early_steps = view.ssb_in - wake_steps  # the steps that waking now would leave before the SSB
    if not wants_any(view, view.waiting):
        return False
    if start_in < view.ssb_in + radio.sync_steps and start_in < wake_steps + 1:
        return True
    if hurry_j <= 0:
        return False
    idle_steps = early_steps - table.lead_weight * work_steps  # those of them that the backlog would not fill
    if idle_steps <= 0:
        return True
    idle_j = (radio.static_w - radio.sleep_w[view.asleep]) * STEP_S * idle_steps
    deeper_j = (radio.sleep_w[LIGHT_SLEEP] - radio.sleep_w[view.asleep]) * STEP_S * idle_steps
    if idle_steps > radio.wake_steps[LIGHT_SLEEP]:  # it can sleep again
        idle_j = min(idle_j, radio.entry_j[LIGHT_SLEEP] + deeper_j)
    return bool(table.impatience * hurry_j * idle_steps > idle_j)


@inlined
def _goes_deep(radio: Record, table: Record, view: Record, start_in: float) -> bool:
    """Return whether to go from light to deep sleep.

    Unless it risks calls, the rule first waits `CALL_STEPS` after an SSB for a call or a video.
    """
    since_ssb = radio.sync_period_steps - radio.sync_steps - view.ssb_in
    is_quiet = since_ssb == CALL_STEPS or is_silent(radio, table, view)
    fits = view.ssb_in > radio.wake_steps[DEEP_SLEEP] and start_in >= view.ssb_in + radio.sync_steps
    paid_j = radio.entry_j[LIGHT_SLEEP]
    return bool(fits and is_quiet and deep_sleep_pays(radio, table, view, view.ssb_in, paid_j))
