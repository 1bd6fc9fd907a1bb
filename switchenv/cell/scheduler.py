"""Who is served when: earliest deadline first, but for the one user whom an action puts in front."""

from switchenv.base.arrays import Array, Record
from switchenv.base.compiler import scalar
from switchenv.cell.harq import ready_bits
from switchenv.cell.state import NEVER


@scalar
def _rank(user: Record, clock: int) -> int:
    """Users who only wait for a retransmission to fall due come after all others."""
    rank: int = user.last_chance + (0 if ready_bits(user, clock) else NEVER)
    return rank


@scalar
def join_line(state: Record, users: Array, who: int) -> None:
    """Put a user who has a backlog in line, behind those of the same rank."""
    rank, place = _rank(users[who], state.clock), state.waiting
    while place and _rank(users[state.line[place - 1]], state.clock) > rank:
        state.line[place] = state.line[place - 1]
        place -= 1
    state.line[place] = who
    state.waiting += 1
    state.ready += rank < NEVER


@scalar
def put_first(state: Record, place: int) -> None:
    """Move the user at `place` to the front, if there is one who has something to send."""
    if place < state.ready:
        for k in range(place, 0, -1):
            state.line[k], state.line[k - 1] = state.line[k - 1], state.line[k]
