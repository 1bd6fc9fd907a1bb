"""The action whose step earns the most, given what each user's bits are worth.

It plays the step as the cell would, at the expected rates, for every point, number of users and first user.
A step *earns* the worth of the bits that arrive, less its energy, in joules.
"""

import numpy as np

from switchenv.base.arrays import Array, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.baselines.cell.rate_table import RateTable
from switchenv.baselines.cell.rule import send
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.step.modes import MICRO_SLEEP

_f32 = np.float32  # single precision halves the time of the loops over the points
_SAFE_SUCCESS = 0.5  # a block with less of a chance than this may use up its tries


@inlined
def best_action(
    radio: Record, rates: RateTable, view: Record, switch_share: float, scratch: Array, decision: Record
) -> None:
    """Decide on the best step of the whole rate table, or on micro sleep if none earns its energy."""
    points = len(rates.mode)
    earned_j = best_step(
        rates, view, 0, points, view.observed, switch_share, radio.late_packet_j, scratch, decision
    )
    idle_j = (view.chains - 1) * radio.awake_w * STEP_S
    if earned_j <= -idle_j:
        decision.mode = MICRO_SLEEP


@bare_kernel
def best_step(
    rates: RateTable,
    view: Record,
    start: int,
    stop: int,
    firsts: int,
    switch_share: float,
    lost_j: float,
    scratch: Array,
    decision: Record,
) -> float:
    """Write the best decision among the points from `start` to `stop`, and return what it earns.

    One of the `firsts` first users goes first. A change of chains takes `switch_share` of the step. A block
    that has no chance is charged `lost_j`, if another point would give it one.
    """
    best_j = -np.inf
    most_users = max(min(len(rates.awake_j), view.ready), 1)
    for users in range(1, most_users + 1):
        end = stop if users == 1 else min(stop, rates.cp_points)
        earned_j = scratch[0, start:end]
        for first in range(max(firsts, 1)):
            if 0 < first < users:
                continue  # the same users would share
            earn(rates, view, start, end, users, first, switch_share, lost_j, scratch)
            better = -1
            for p in range(len(earned_j)):
                if earned_j[p] > best_j:
                    best_j = earned_j[p]
                    better = p
            if better >= 0:
                send(rates, start + better, users, first, decision)
    return best_j


@inlined
def earn(
    rates: RateTable,
    view: Record,
    start: int,
    end: int,
    users: int,
    first: int,
    switch_share: float,
    lost_j: float,
    scratch: Array,
) -> None:
    """Write what the step earns at each point from `start` to `end` into the first row of `scratch`."""
    earned_j = scratch[0, start:end]
    left = scratch[1, start:end]  # the share of a whole step that is still free
    taken = scratch[2, start:end]  # the share that one transmission takes
    chains = rates.chains[start:end]
    awake_j = rates.awake_j[users - 1, start:end]
    for p in range(len(earned_j)):
        earned_j[p] = -awake_j[p]
        left[p] = _f32(view.share if chains[p] == view.chains else max(view.share - switch_share, 0.0))
    for place in range(0, view.ready, users):
        group = range(place, min(place + users, view.ready))
        if not _transmit(rates, view, group, first, start, lost_j, earned_j, left, taken):
            break


@inlined
def _transmit(
    rates: RateTable,
    view: Record,
    group: range,
    first: int,
    start: int,
    lost_j: float,
    earned_j: Array,
    left: Array,
    taken: Array,
) -> bool:
    """Play one transmission to a group of places at every point, and return whether any has time left."""
    other_users = group.stop - group.start - 1
    points = len(earned_j)
    rounding = _f32(rates.symbol_share / 2)  # a transmission takes whole symbols
    for p in range(points):
        taken[p] = 0
    for place in group:
        user = view.users[_observed_place(place, first)]
        rate = rates.rate[user.link, other_users, start:]
        ready_mbit = _f32(max(user.ready_mbit, user.needed_mbit))
        for p in range(points):
            taken[p] = min(max(taken[p], ready_mbit / rate[p] + rounding), left[p])

    for place in group:
        user = view.users[_observed_place(place, first)]
        rate = rates.rate[user.link, other_users, start:]
        success = rates.success[user.link, other_users, start:]
        needed_mbit = _f32(user.needed_mbit)
        worth = _f32(user.worth_j_per_mbit * user.ready_mbit / user.needed_mbit)
        safe_success = _f32(0 if user.given_up else min(_SAFE_SUCCESS, rates.top_success[user.link]))
        for p in range(points):
            risk_j = max(safe_success - success[p], _f32(0)) * _f32(lost_j / _SAFE_SUCCESS)
            sent_mbit = min(needed_mbit, taken[p] * rate[p])
            earned_j[p] += worth * sent_mbit * success[p] - (risk_j if taken[p] else _f32(0))

    sending_j = rates.sending_j[start:]
    all_left = _f32(0)
    for p in range(points):
        earned_j[p] -= taken[p] * sending_j[p]
        left[p] -= taken[p]
        all_left += left[p]
    return bool(all_left > 0)


@inlined
def _observed_place(place: int, first: int) -> int:
    """Return the observed place of the user who is at `place` once `first` has gone to the front."""
    if place == 0:
        return first
    return place - 1 if place <= first else place
