"""One step of a network: all cells plan, and then all receive, so that no cell goes first."""

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.cell.step.planning import plan_step
from switchenv.cell.step.play import enter_step
from switchenv.cell.step.reception import receive_step
from switchenv.cell.step.state import Cell
from switchenv.cell.step.transmission import WorldStep
from switchenv.cell.world.fading import ChannelCache
from switchenv.network.step.interference import charge_harm, interfere, list_senders
from switchenv.network.step.state import BLANK_OUTCOME, Air


@bare_kernel
def advance(
    radios: Array,
    scratches: Array,
    plans: Array,
    sender_records: Array,
    cells: Cell,
    air: Air,
    user_steps: Array,
    fading: Array,
    cache: ChannelCache,
    inr_per_w: Floats,
    team_share: float,
    row: int,
    start: int,
    stop: int,
    decisions: Array,
    rewards: Floats,
    outcomes: Array,
) -> None:
    """Play a step in the whole networks whose cells run from `start` to `stop`, and enter the next.

    The arguments are those of a lone cell's `advance`, but `plans` and `sender_records` have a record for
    each cell of a network.
    """
    radio = radios[0]
    scratch = scratches[0]
    size = len(plans)
    states, users, queues, bits_by_age = cells
    for first in range(start, stop, size):
        first_world = world_of(first, size, len(states), len(user_steps))
        own_outcomes = outcomes[first : first + size]
        for k in range(size if row >= 0 else 0):
            env = first + k
            index = first_world + k
            cell = Cell(states[env], users[env], queues[env], bits_by_age[env])
            world = WorldStep(user_steps[index, row], fading[index], cache, index)
            outcomes[env] = BLANK_OUTCOME[0]
            plan_step(radio, scratch, cell, world, decisions[env], plans[k], outcomes[env])
            _note_radiation(plans[k], cell.state, outcomes[env], air.news[env])
        senders = sender_records[: list_senders(plans, sender_records)]
        for k in range(size):
            env = first + k
            index = first_world + k
            cell = Cell(states[env], users[env], queues[env], bits_by_age[env])
            if row >= 0:
                interfere(plans[k], cell.users, inr_per_w[index], senders, air.interference_db[env])
                played = user_steps[index, row]
                rewards[env] = receive_step(radio, scratch, cell, played, plans[k], outcomes[env])
                charge_harm(radio, plans[k], cell.users, inr_per_w[index], senders, k, own_outcomes)
            enter_step(cell, user_steps[index, row + 1])
        if row >= 0:
            _share_rewards(rewards[first : first + size], team_share)


@inlined
def world_of(first: int, size: int, cells: int, worlds: int) -> int:
    """Return the world of a network's first cell. Neighbouring networks of `size` cells may share worlds."""
    return first // size // (cells // worlds) * size


@inlined
def _note_radiation(plan: Record, state: Record, outcome: Record, news: Array) -> None:
    """Write a plan's mean radiated power into the outcome, and into the cell's news of this step."""
    outcome.radiated_w = plan.radiated_w * plan.symbols / max(outcome.downlink_symbols, 1)
    news[state.clock % len(news)].radiated_w = outcome.radiated_w


@inlined
def _share_rewards(rewards: Floats, team_share: float) -> None:
    """Mix each reward of one network with their mean, which stays the same."""
    mean = 0.0
    for reward in rewards:
        mean += reward / len(rewards)
    for k in range(len(rewards)):
        rewards[k] += team_share * (mean - rewards[k])
