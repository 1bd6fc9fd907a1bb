"""A user's first-in, first-out queue with a deadline. It holds at most one arrival per step of the deadline.

A user's bits are numbered as they arrive, so a block is a range of numbers. Bits stay in the queue while
they are in HARQ, until they are delivered or dropped.
"""

import numpy as np

from switchenv.base.arrays import Array, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.step.state import NEVER, USER_OUTCOME, Cell

_BLANK = np.zeros(1, USER_OUTCOME)


@inlined
def user_outcome(user: Record, clock: int) -> Record:
    """Return the user's outcome of this step, which is cleared when it is first asked for."""
    if user.outcome.step != clock:
        user.outcome = _BLANK[0]
        user.outcome.step = clock
    return user.outcome


@inlined
def admit(user: Record, queue: Array, user_step: Record, clock: int) -> None:
    """Add the bits that arrive in the step about to be played."""
    user.arrived_bits += user_step.bits
    user.backlog_bits += user_step.bits
    arrival = _arrival(user, queue, user.queue_length)
    arrival.step = clock
    arrival.end = user.arrived_bits
    arrival.bits = user_step.bits
    arrival.packets = user_step.packets
    arrival.delivered_bits = 0
    arrival.open_bits = user_step.bits
    user.queue_length += 1
    user.last_chance = min(user.last_chance, clock + user.deadline_steps - 1)


@bare_kernel
def settle(cell: Cell, index: int, block: Record, delivered: bool) -> None:
    """Take a block's bits out of the queue of the user `index`, as delivered or as dropped."""
    user = cell.users[index]
    queue = cell.queues[index]
    for k in range(user.queue_length):
        arrival = _arrival(user, queue, k)
        bits = min(block.end, arrival.end) - max(block.start, arrival.end - arrival.bits)
        if bits > 0:
            if delivered:
                _count_delivery(cell, user, arrival, bits)
            _close_bits(cell.state, user, arrival, bits, delivered)
        if arrival.end >= block.end:
            break
    _pop_closed(user, queue)


@inlined
def expire(state: Record, user: Record, queue: Array) -> None:
    """Drop what is left of the oldest arrival, whose last chance this step was."""
    arrival = queue[user.queue_start]
    user.sent_bits = max(user.sent_bits, arrival.end)
    _close_bits(state, user, arrival, arrival.open_bits, False)
    _pop_closed(user, queue)


@inlined
def _arrival(user: Record, queue: Array, k: int) -> Record:
    """Return the k-th oldest arrival in the ring buffer."""
    index = user.queue_start + k
    return queue[index - len(queue) if index >= len(queue) else index]


@inlined
def _finished_packets(arrival: Record) -> int:
    """Return how many of an arrival's packets are delivered whole. They fill one after another."""
    packets: int = arrival.delivered_bits * arrival.packets // arrival.bits
    return packets


@inlined
def _count_delivery(cell: Cell, user: Record, arrival: Record, bits: int) -> None:
    """Count delivered bits by their age, and count the packets and files that they finish.

    A file's throughput is its size over the time from its arrival to the end of this step. 3GPP calls that
    the user-perceived throughput (UPT).
    """
    age = cell.state.clock - arrival.step
    cell.bits_by_age[age] += bits
    finished_before = _finished_packets(arrival)
    arrival.delivered_bits += bits
    finished = _finished_packets(arrival) - finished_before
    cell.state.tally.packets_finished += finished
    if user.sends_files:
        file_mbit = 1e-6 * arrival.bits / arrival.packets
        user.files += finished
        user.file_throughput_sum_mbps += finished * file_mbit / ((age + 1) * STEP_S)


@inlined
def _close_bits(state: Record, user: Record, arrival: Record, bits: int, delivered: bool) -> None:
    """Count bits that leave the queue. Once an arrival's last have left, its unfinished packets are late."""
    outcome = user_outcome(user, state.clock)
    if delivered:
        outcome.delivered_bits += bits
    else:
        outcome.dropped_bits += bits
    user.backlog_bits -= bits
    arrival.open_bits -= bits
    if not arrival.open_bits:
        late = arrival.packets - _finished_packets(arrival)
        outcome.late_packets += late
        user.files += late * user.sends_files


@inlined
def _pop_closed(user: Record, queue: Array) -> None:
    """Remove the oldest arrivals while they have no open bits, and note the next deadline."""
    while user.queue_length and not queue[user.queue_start].open_bits:
        user.queue_start = user.queue_start + 1 if user.queue_start + 1 < len(queue) else 0
        user.queue_length -= 1
    user.last_chance = queue[user.queue_start].step + user.deadline_steps - 1 if user.queue_length else NEVER
