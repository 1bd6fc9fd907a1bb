"""The cheapest path through an episode's sleeps and changes of chains, once every bit has a price.

Amounts of traffic are in bit/s/Hz times slots, and costs in watts times slots.
"""

import math
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.base.compiler import kernel


class Problem(NamedTuple):
    """An episode, but for the cost of its rates."""

    arrivals: Floats  # (slots,)
    capacity: Floats  # (slots,), at least the most that any decision sends
    deadline: int  # slots
    drop_cost: float
    micro_w: float
    sleeps: Floats  # (states, 3): entry cost, power, and the fewest slots from falling asleep to being awake


@kernel
def cheapest_path(problem: Problem, drop_costs: Floats, stay: Floats, switch: Floats) -> float:
    """The least total cost of any sequence of awake slots and whole sleeps.

    An awake slot costs `stay[chains − 1, t]`, or `switch[chains − 1, t]` if it changes to that many chains.
    A sleep also pays `drop_costs[t]` for the arrivals of slot t that it leaves no time to send.
    """
    slots, deadline = len(problem.arrivals), problem.deadline
    sendable = np.zeros(slots + 1)
    for t in range(slots):
        sendable[t + 1] = sendable[t] + problem.capacity[t]
    cost = np.zeros((slots + 1, 2))  # of being awake when a slot starts, by the chains last used
    cost[0, 1] = math.inf
    for end in range(1, slots + 1):
        one = min(cost[end - 1, 0] + stay[0, end - 1], cost[end - 1, 1] + switch[0, end - 1])
        two = min(cost[end - 1, 1] + stay[1, end - 1], cost[end - 1, 0] + switch[1, end - 1])
        penalty, spare, cheapest = 0.0, math.inf, math.inf
        for start in range(end - 1, -1 if len(problem.sleeps) else end, -1):
            bits, due = problem.arrivals[start], start + deadline
            if bits > 0 and due <= end:
                penalty += drop_costs[start] * bits
            elif bits > 0 and due <= slots:  # these go first, in the room that later arrivals leave
                spare, cheapest = min(spare, sendable[due] - sendable[end]), min(cheapest, drop_costs[start])
                penalty += cheapest * max(bits - spare, 0.0)
                spare = max(spare - bits, 0.0)
            for state in range(len(problem.sleeps)):
                if end - start >= problem.sleeps[state, 2] or end == slots:
                    asleep = problem.sleeps[state, 0] + problem.sleeps[state, 1] * (end - start) + penalty
                    one, two = min(one, cost[start, 0] + asleep), min(two, cost[start, 1] + asleep)
        cost[end, 0], cost[end, 1] = one, two
    return float(min(cost[slots, 0], cost[slots, 1]))
