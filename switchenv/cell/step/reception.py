"""The second half of a step: which blocks arrive, which bits are dropped, and what the step is worth."""

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.cell.step.harq import combine, forget_bits, keep_block, take_block
from switchenv.cell.step.link_adaptation import bits_per_symbol, distortion, update_offset
from switchenv.cell.step.queue import expire, settle, user_outcome
from switchenv.cell.step.receiver import chain_snr, despread_and_distort, write_sinrs
from switchenv.cell.step.reward import reward
from switchenv.cell.step.state import Cell
from switchenv.cell.world.bands import LANES, get, mean_log
from switchenv.phy.block_errors import block_error_probability
from switchenv.phy.decibels import DB_PER_LOG, TINY_RATIO, from_db, to_db
from switchenv.phy.eesm import effective_sinr
from switchenv.phy.mcs import MCS_BETA


@bare_kernel
def receive_step(
    radio: Record, scratch: Record, cell: Cell, user_steps: Array, plan: Record, outcome: Record
) -> float:
    """Receive each grant at its `interference_db`, complete the `outcome`, and return the reward.

    This uses the plan up, and moves the cell's clock on.
    """
    for k in range(plan.granted):
        _receive_grant(radio, scratch, cell, user_steps[plan.grants[k].user], plan, k)
    _close_queues(cell, user_steps, outcome)
    value = reward(radio, cell.state, outcome)
    cell.state.clock += 1
    return value


@bare_kernel
def _receive_grant(
    radio: Record, scratch: Record, cell: Cell, user_step: Record, plan: Record, k: int
) -> None:
    """Decode the block of the plan's grant `k`, and deliver it, keep it for HARQ or give it up."""
    grant = plan.grants[k]
    user = cell.users[grant.user]
    clock = cell.state.clock
    grant.snr = chain_snr(radio, plan.backoff_db, user_step.gain_db, grant.interference_db)
    sinrs = scratch.sinrs[: grant.layers * LANES]
    write_sinrs(grant, plan.effective_channels[k], sinrs)
    despread_and_distort(plan.waveform, distortion(radio, plan, grant, grant.mcs), sinrs)

    block = scratch.block
    capacity_bits = grant.symbols * bits_per_symbol(radio, grant.layers, grant.mcs)
    take_block(user, clock, capacity_bits, block)
    if not block.tries:
        block.error_draw = user_step.error_draw
    sinr = effective_sinr(sinrs, MCS_BETA[grant.mcs]) * from_db(-radio.loss_db)
    combined_db = to_db(combine(block, grant.mcs, sinr, capacity_bits))
    failed = block.error_draw < block_error_probability(block.mcs, combined_db)

    _note_try(grant, sinrs, block, failed, user_outcome(user, clock))
    if block.tries == 1 and not grant.mcs_lowered:
        update_offset(radio, user, grant.mcs, plan.top_mcs, failed)
    if failed and block.tries < radio.harq_tries:
        keep_block(user, block, clock + radio.harq_delay_steps)
    else:
        settle(cell, grant.user, block, not failed)


@inlined
def _note_try(grant: Record, sinrs: Floats, block: Record, failed: bool, outcome: Record) -> None:
    """Describe one try of a block in the user's outcome."""
    outcome.active_symbols = grant.symbols
    outcome.layers = grant.layers
    outcome.mcs = grant.mcs
    outcome.mcs_lowered = grant.mcs_lowered
    for layer in range(grant.layers):
        outcome.sinr_db += DB_PER_LOG * mean_log(get(sinrs[layer * LANES :]) + TINY_RATIO) / grant.layers
    if block.tries == 1:
        outcome.blocks = 1
        outcome.block_errors = failed
    else:
        outcome.retransmissions = 1


@inlined
def _close_queues(cell: Cell, user_steps: Array, outcome: Record) -> None:
    """Drop the bits whose last chance this step was, and add up the outcomes of the users in line."""
    state = cell.state
    for place in range(state.waiting):
        index = state.line[place]
        user = cell.users[index]
        if user.last_chance <= state.clock:
            queue = cell.queues[index]
            forget_bits(user, queue[user.queue_start].end)
            expire(state, user, queue)
        outcome.offered_bits += user_steps[index].bits
        outcome.backlog_bits += user.backlog_bits
        state.tally.files_offered += user_steps[index].packets * user.sends_files
        own = user.outcome
        if own.step == state.clock:
            outcome.delivered_bits += own.delivered_bits
            outcome.dropped_bits += own.dropped_bits
            outcome.late_packets += own.late_packets
            outcome.served_users += own.layers > 0
            outcome.layers += own.layers
            outcome.blocks += own.blocks
            outcome.block_errors += own.block_errors
            outcome.retransmissions += own.retransmissions
            outcome.sinr_db += own.sinr_db * own.layers
    outcome.sinr_db /= max(outcome.layers, 1)
