"""A cell's observation in a network: a lone cell's, then its neighbours, and the harm that it does."""

import math

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.cell.spaces import observations as lone
from switchenv.cell.spaces.observations import CELL_ENTRIES, observe
from switchenv.cell.step.state import Cell
from switchenv.envs.scales import FLAG, LOG_LIMIT, Scale
from switchenv.network.scenario import NetworkScenario
from switchenv.network.scenario.gains import MAX_CELLS
from switchenv.network.step.play import world_of
from switchenv.network.step.state import BACKHAUL_DELAY_STEPS
from switchenv.network.world.coupling import NEIGHBOURS, Coupling

_POWER_SPREAD = 4.0
_BUSY_BITS = 1e6  # a cell with a smaller backlog counts as that share of a busy one

_NEIGHBOUR_ENTRIES = {
    "backlog_bits": CELL_ENTRIES["backlog_bits"],
    "asleep": FLAG,
    "radiated_w": Scale(0, LOG_LIMIT, lambda x: np.expm1(_POWER_SPREAD * x)),
}
ENTRIES = {
    **{
        f"neighbour_{k}_{name}": entry
        for k in range(NEIGHBOURS)
        for name, entry in _NEIGHBOUR_ENTRIES.items()
    },
    "harm": Scale(0, math.ceil(math.log(MAX_CELLS)), np.expm1),
}
"""The entries that follow a lone cell's."""
_WIDTH = len(ENTRIES)
_NEIGHBOUR_WIDTH = len(_NEIGHBOUR_ENTRIES)
_BACKLOG_COLUMN = list(CELL_ENTRIES).index("backlog_bits")


def observation_names(scenario: NetworkScenario) -> tuple[str, ...]:
    """Return the name of each entry of one cell's observation."""
    return (*lone.observation_names(scenario), *ENTRIES)


def scale(name: str) -> Scale:
    """Return the bounds and the scaling of the entry `name`."""
    return ENTRIES.get(name) or lone.scale(name)


@bare_kernel
def observe_networks(
    radios: Array,
    cells: Cell,
    messages: Array,
    user_steps: Array,
    fading: Array,
    coupling: Coupling,
    row: int,
    observations: Floats,
) -> None:
    """Describe the step that each cell is about to play, and write what the cells tell each other of it."""
    size = coupling.rate_loss.shape[2]
    clock = cells.state[0].clock
    newest = messages[:, clock % messages.shape[1]]
    arrived = messages[:, (clock - BACKHAUL_DELAY_STEPS) % messages.shape[1]]
    for first in range(0, len(observations), size):
        first_world = world_of(first, size, len(observations), len(user_steps))
        own = slice(first, first + size)
        worlds = slice(first_world, first_world + size)
        states = cells.state[own]
        users = cells.users[own]
        observe(radios, states, users, user_steps[worlds], fading[worlds], row, observations[own, :-_WIDTH])
        _write_messages(states, users, coupling.rate_loss[worlds], observations[own], newest[own])
        for k in range(size):
            neighbours = coupling.neighbours[first_world + k]
            _read_messages(arrived[own], k, neighbours, observations[first + k, -_WIDTH:])


@inlined
def _write_messages(
    states: Array, users: Array, rate_loss: Floats, observations: Floats, messages: Array
) -> None:
    """Write the messages of one network's cells, but for the power that they have yet to radiate.

    A cell's harm is the share of its rate that each other cell would lose to it, added up. A waiting user
    counts by its part of its cell's backlog.
    """
    for k in range(len(messages)):
        messages[k].backlog = observations[k, _BACKLOG_COLUMN]
        messages[k].asleep = states[k].asleep > 0
        messages[k].harm = 0.0
    for victim in range(len(messages)):
        state = states[victim]
        for place in range(state.waiting):
            user = state.line[place]
            weight = users[victim, user].backlog_bits / max(state.backlog_bits, _BUSY_BITS)
            for k in range(len(messages)):
                messages[k].harm += weight * rate_loss[victim, user, k]


@inlined
def _read_messages(messages: Array, cell: int, neighbours: Array, entries: Floats) -> None:
    """Write one cell's `ENTRIES` from its network's messages. A neighbour that it does not have is zeros."""
    entries[:] = 0
    for k in range(len(neighbours)):
        message = messages[neighbours[k]]
        entries[k * _NEIGHBOUR_WIDTH] = message.backlog
        entries[k * _NEIGHBOUR_WIDTH + 1] = message.asleep
        if message.radiated_w:
            entries[k * _NEIGHBOUR_WIDTH + 2] = math.log(1 + message.radiated_w) / _POWER_SPREAD
    entries[-1] = math.log(1 + messages[cell].harm)
