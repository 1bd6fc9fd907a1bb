"""What the users' deadlines ask of a rule."""

import math

from switchenv.base.arrays import Record
from switchenv.base.compiler import inlined
from switchenv.cell.scenario import CellScenario
from switchenv.cell.world.traffic import class_deadlines_ms


def shortest_deadline_ms(scenario: CellScenario) -> int:
    """Return the shortest deadline among the classes that a user can be of."""
    table = scenario.traffic
    if table.trace:
        return table.deadline_ms
    return min(ms for name, ms in class_deadlines_ms(table).items() if getattr(table.mix, name))


@inlined
def slack_steps(radio: Record, view: Record, user: Record, work_steps: float) -> float:
    """Return the whole steps that the user can lose and still have time for its work and one retry."""
    slack: float = user.usable_steps - radio.harq_delay_steps * view.mean_share - work_steps
    return slack


@inlined
def demand_mbit(view: Record) -> float:
    """Return the least steady rate per whole step that keeps the deadlines of the users who can send."""
    ahead_mbit = most = 0.0
    for user in view.users[: view.ready]:
        ahead_mbit += user.backlog_mbit
        most = max(most, ahead_mbit / user.usable_steps)
    return most


@inlined
def drop_j_per_mbit(radio: Record, user: Record) -> float:
    """Return what it costs to drop the user's backlog, which counts as one packet."""
    cost: float = radio.drop_j_per_mbit + radio.late_packet_j / user.backlog_mbit
    return cost


@inlined
def late_worth(radio: Record, user: Record, slack: float, scale_steps: float) -> float:
    """Return what lateness would cost for each Mbit, times the risk exp(−slack/scale)."""
    return drop_j_per_mbit(radio, user) * math.exp(-max(slack, 0.0) / scale_steps)


@inlined
def latest_start(radio: Record, view: Record, margin: float) -> float:
    """Return how many steps the radio can wait and still keep every deadline, by the users' `work_steps`."""
    work = 0.0
    latest = math.inf
    for user in view.users[: view.waiting]:
        if user.given_up:
            continue
        work += user.work_steps / view.mean_share
        start = user.time_left - math.ceil(work) - margin
        end = start + math.ceil(work)
        if end > view.ssb_in and start < view.ssb_in + radio.sync_steps:  # the SSB is in the way
            start -= min(end - view.ssb_in, radio.sync_steps)
        latest = min(latest, start)
    return latest
