"""One step of a network: all cells plan, and then all receive, so that no cell goes first."""

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.cell.step.planning import plan_step
from switchenv.cell.step.play import enter_step
from switchenv.cell.step.reception import receive_step
from switchenv.cell.step.state import Cell
from switchenv.cell.step.transmission import WorldStep
from switchenv.cell.world.fading import ChannelCache
from switchenv.network.step.interference import charge_harm, interfere
from switchenv.network.step.state import BLANK_OUTCOME


@bare_kernel
def advance(
    radios: Array,
    scratches: Array,
    plans: Array,
    cells: Cell,
    messages: Array,
    met_db: Floats,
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

    The arguments are those of a lone cell's `advance`, but `plans` has a record for each cell of a network.
    `met_db` keeps the interference that each user's last transmission met.
    """
    radio = radios[0]
    scratch = scratches[0]
    size = len(plans)
    states, users, queues, bits_by_age = cells
    for first in range(start, stop, size):
        first_world = world_of(first, size, len(states), len(user_steps))
        own = slice(first, first + size)
        if row >= 0:
            for k in range(size):
                env = first + k
                index = first_world + k
                cell = Cell(states[env], users[env], queues[env], bits_by_age[env])
                world = WorldStep(user_steps[index, row], fading[index], cache, index)
                outcomes[env] = BLANK_OUTCOME[0]
                plan_step(radio, scratch, cell, world, decisions[env], plans[k], outcomes[env])
                _note_radiation(plans[k], cell.state, outcomes[env], messages[env])
            for k in range(size):
                env = first + k
                index = first_world + k
                cell = Cell(states[env], users[env], queues[env], bits_by_age[env])
                played = user_steps[index, row]
                interfere(plans, k, cell.users, inr_per_w[index], met_db[env])
                rewards[env] = receive_step(radio, scratch, cell, played, plans[k], outcomes[env])
                charge_harm(radio, plans, k, cell.users, inr_per_w[index], outcomes[own])
            _share_rewards(rewards[own], team_share)
        for k in range(size):
            env = first + k
            cell = Cell(states[env], users[env], queues[env], bits_by_age[env])
            enter_step(cell, user_steps[first_world + k, row + 1])


@inlined
def world_of(first: int, size: int, cells: int, worlds: int) -> int:
    """Return the world of the cell `first`, with which a network of `size` cells starts.

    A batch has fewer `worlds` than `cells` if several networks in a row play the same episode.
    """
    network = first // size
    networks_per_episode = cells // worlds
    return network // networks_per_episode * size


@inlined
def _note_radiation(plan: Record, state: Record, outcome: Record, messages: Array) -> None:
    """Write a plan's mean radiated power into the outcome, and into the cell's message of this step."""
    outcome.radiated_w = plan.radiated_w * plan.symbols / max(outcome.downlink_symbols, 1)
    messages[state.clock % len(messages)].radiated_w = outcome.radiated_w


@inlined
def _share_rewards(rewards: Floats, team_share: float) -> None:
    """Mix each reward of one network with their mean, which stays the same."""
    mean = 0.0
    for reward in rewards:
        mean += reward / len(rewards)
    for k in range(len(rewards)):
        rewards[k] += team_share * (mean - rewards[k])
