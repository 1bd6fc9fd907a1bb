"""When `tuned` sleeps in a radio that has to listen.

Such a radio sends in *windows*, which last from waking until the uplink slot with the last acknowledgement.
The rule prices a window for its backlog at each start up to the SSB after next, and aims for the cheapest.
A window costs the time awake, the listening, an entry into sleep unless it touches an SSB or an occasion,
the backlog's delay, and the risk of late packets. Its steps are worth less until the report is fresh.

Let the backlog take W whole steps at the price λ of a step. In a window of C steps it is taken to need the
further energy λW(W/C − 1), which is near what the rate table gives, and whose slope is the price λ(W/C)².
"""

import math

from switchenv.base.arrays import Array, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.base.records import record
from switchenv.baselines.cell.deadlines import drop_j_per_mbit
from switchenv.baselines.cell.deep_sleep import CALL_STEPS, deep_sleep_pays, deeper_j
from switchenv.baselines.cell.frame import LONGEST_WINDOW_STEPS, whole_steps
from switchenv.baselines.cell.giving_up import wants_any
from switchenv.baselines.cell.rate_table import FRESH_STEPS, STALE_STEPS
from switchenv.cell.step.modes import DEEP_SLEEP, LIGHT_SLEEP, MICRO_SLEEP

BACKLOG = record(
    ("work_steps", "f8"),  # W
    ("step_j", "f8"),  # λ, with the delay
    ("delay_j", "f8"),  # of the whole backlog, for one step
    ("gain_j", "f8"),  # what a step of waiting gains by users who may come to share
    ("stale_loss", "f8"),  # the share of a step's worth that a report of `STALE_STEPS` loses
)
"""What the price of a window depends on."""

_MOST_WORK_STEPS = 12.0  # a longer backlog is planned no further
_NEAR_STEPS = 10  # starts are tried this long after the earliest, and this long before an SSB or an occasion
_LONGEST_GATHERING_STEPS = 40
_CALLS_STEPS = 0.2  # much less work than this is only calls, for which an entry counts at its energy
_LEAST_WORTH = 0.15  # of a step with the oldest report
_TRIES = 3  # that a deadline should leave time for
_SMALL_STEPS = 0.05  # a block that takes less time than this gets a lowered MCS, and seldom fails


@inlined
def choose_window(
    radio: Record, frame: Array, table: Record, view: Record, backlog: Record, may_go_deep: bool
) -> int:
    """Return the sleep to be in. Micro sleep means awake, and free to send."""
    free_in = _free_in(frame, view)
    if not (view.asleep or frame[view.now + free_in].can_sleep):
        return MICRO_SLEEP
    start = math.inf
    if wants_any(view, view.waiting):
        if view.ack_owed and frame[view.now].ack_in < free_in:  # sending now owes nothing more
            return MICRO_SLEEP
        start = _best_start(radio, frame, table, view, backlog, free_in)
        if start == radio.wake_steps[view.asleep]:
            return MICRO_SLEEP
    if view.asleep == DEEP_SLEEP:
        return DEEP_SLEEP
    if may_go_deep and _goes_deep(radio, frame, table, view, start):
        return MICRO_SLEEP if view.asleep else DEEP_SLEEP  # deep sleep is entered from the awake state
    return LIGHT_SLEEP


@inlined
def pace(frame: Array, table: Record, view: Record, backlog: Record) -> float:
    """Return the factor on the price of a step at which the backlog fills the window that starts now."""
    if not 0 < backlog.work_steps < _MOST_WORK_STEPS:
        return 1.0
    steps = _window(frame, table, view, backlog, 0, _free_in(frame, view))[1]
    return float((backlog.work_steps / steps) ** table.spare_power)


@inlined
def _free_in(frame: Array, view: Record) -> int:
    """Return the steps for which the radio must stay awake even if it sends nothing."""
    free_in: int = frame[view.now].uplink_in + 1 if view.ack_owed else 0
    while free_in < LONGEST_WINDOW_STEPS and not frame[view.now + free_in].gap:
        free_in += 1
    return free_in


@bare_kernel
def _best_start(
    radio: Record, frame: Array, table: Record, view: Record, backlog: Record, free_in: int
) -> int:
    """Return in how many steps the cheapest window starts. The soonest is now, or after waking."""
    light_wake = radio.wake_steps[LIGHT_SLEEP]
    soonest = radio.wake_steps[view.asleep]
    after_sleep = soonest + 1 if view.asleep else free_in + light_wake + 1
    next_duty = free_in + frame[view.now + free_in].gap
    entry_weight = 1 + (table.entry_weight - 1) * min(backlog.work_steps / _CALLS_STEPS, 1.0)
    best_start = 0
    best_j = math.inf
    for start in range(soonest, next_duty + radio.sync_period_steps + 1):
        step = frame[view.now + start]
        is_near = start <= after_sleep + _NEAR_STEPS or step.gap <= _NEAR_STEPS
        if start > soonest and not (start >= after_sleep and is_near and step.can_wake):
            continue
        cost_j = _waiting_j(radio, frame, table, view, start) - _gathered_j(backlog, start)
        if start:
            cost_j += entry_weight * step.sleep_j
        cost_j += _window(frame, table, view, backlog, start, free_in)[0]
        if cost_j < best_j:
            best_j = cost_j
            best_start = start
    return best_start


@bare_kernel
def _window(
    frame: Array, table: Record, view: Record, backlog: Record, start: int, free_in: int
) -> tuple[float, float]:
    """Return the cost of the cheapest window from `start` on, and the whole steps C that it is worth."""
    work = min(backlog.work_steps, _MOST_WORK_STEPS)
    age = min(view.report_age + start, frame[view.now + start].oldest_report)
    awake_j = 0.0
    steps = 0.0
    waits = 0.0  # the sum of each step's worth times the time until it
    best_j = math.inf
    best_steps = work
    for ahead in range(start, start + LONGEST_WINDOW_STEPS):
        step = frame[view.now + ahead]
        if ahead >= free_in:
            awake_j += step.awake_j
        worth = step.share * _freshness(backlog, age) if view.ready or ahead >= FRESH_STEPS else 0.0
        ends_with = worth if step.ack_in == 0 else 0.0  # data after an uplink slot belongs to a longer window
        if (step.uplink or step.ack_in == 0) and steps + ends_with > 0:
            length = steps + ends_with
            cost_j = awake_j + _haste_j(table, backlog, work, length)
            cost_j += backlog.delay_j * (waits + ends_with * ahead) / length
            if cost_j < best_j:
                best_j = cost_j
                best_steps = length
            is_dearer = cost_j > best_j or (ahead >= free_in - 1 and frame[view.now + ahead + 1].awake_j > 0)
            if length >= work and is_dearer:
                break
        steps += worth
        waits += worth * ahead
        age = 1 if step.uplink else age + 1
    return best_j, best_steps


@inlined
def _gathered_j(backlog: Record, start: int) -> float:
    """Return what so many steps of waiting gain. A long wait gains no more than its further delay costs."""
    beyond = max(start - _LONGEST_GATHERING_STEPS, 0)
    return float(backlog.gain_j * (start - beyond) + min(backlog.gain_j, backlog.delay_j) * beyond)


@inlined
def _freshness(backlog: Record, age: int) -> float:
    """Return what a step with a report of this age is worth, as a share of one with a fresh report."""
    staleness = max(age - FRESH_STEPS, 0) / (STALE_STEPS - FRESH_STEPS)
    return float(max(1 - backlog.stale_loss * staleness, _LEAST_WORTH))


@inlined
def _haste_j(table: Record, backlog: Record, work: float, steps: float) -> float:
    """Return the further energy of doing the work in so many steps. It is negative if they are more."""
    weight = table.squeeze_weight if steps < work else 1.0
    return float(backlog.step_j * (work - steps) * (1 + weight * (work - steps) / steps))


@inlined
def _waiting_j(radio: Record, frame: Array, table: Record, view: Record, start: int) -> float:
    """Return the expected cost of late packets if sending begins at `start`, and of leaving deep sleep.

    A packet is late for lack of time, or if a try fails and its deadline leaves no time for the next.
    """
    cost_j = 0.0
    work = 0.0
    for user in view.users[: view.waiting]:
        if user.given_up:
            continue
        work += table.lead_weight * user.work_steps + 1e-9
        late_j = drop_j_per_mbit(radio, user) * user.backlog_mbit
        failure = table.retry_risk * min(user.work_steps / _SMALL_STEPS, 1.0)
        last = user.last_step
        for _ in range(_TRIES):
            last -= frame[max(last, 0)].since_data
            steps = whole_steps(frame, view.now + start, max(last, -1))
            cost_j += late_j * min(max(1 - steps / work, 0.0), 1.0)
            late_j *= failure
            last -= radio.harq_delay_steps
        if view.asleep == DEEP_SLEEP and user.time_left <= radio.wake_steps[DEEP_SLEEP]:
            cost_j += radio.late_packet_j * start / CALL_STEPS  # a call or a video, with more to come
    if view.asleep == DEEP_SLEEP:
        cost_j += deeper_j(radio) * frame[view.now + start].gap
    return cost_j


@inlined
def _goes_deep(radio: Record, frame: Array, table: Record, view: Record, start: float) -> bool:
    """Return whether deep sleep fits and pays, if the next window is due in `start` steps."""
    wake_steps = radio.wake_steps[view.asleep]
    gap = frame[view.now].gap - wake_steps
    fits = min(gap, start - wake_steps) > radio.wake_steps[DEEP_SLEEP]
    paid_j = 0.0 if view.asleep else radio.entry_j[LIGHT_SLEEP]  # the entry that it would pay anyway
    return bool(fits and deep_sleep_pays(radio, table, view, gap, paid_j))
