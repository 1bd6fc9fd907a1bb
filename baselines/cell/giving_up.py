"""Which users a rule that minimises the cost gives up: those whose bits cost more to send than to drop."""

from switchenv.base.arrays import Array, Record
from switchenv.base.compiler import inlined
from switchenv.baselines.cell.bit_costs import MOST_J_PER_MBIT, bit_cost
from switchenv.baselines.cell.deadlines import drop_j_per_mbit

_WORTH_MARGIN = 1.25  # the rates that a rule expects leave out what HARQ saves of a failed block


@inlined
def unsent_j_per_mbit(radio: Record, view: Record, user: Record) -> float:
    """Return the most that the user's bits are worth: their cost if they wait until they are dropped."""
    cost: float = drop_j_per_mbit(radio, user) + view.delay_j * user.time_left
    return _WORTH_MARGIN * cost


@inlined
def give_up(radio: Record, costs: Array, view: Record, step_j: float) -> None:
    """Mark the users who are not worth serving at `step_j` a step, and take their bits out of the backlog.

    They keep their places in line, as they do in the cell.
    """
    for user in view.users[: view.waiting]:
        least_j = bit_cost(costs, user.fresh_link, 1.0, step_j)[0]
        user.given_up = least_j >= min(unsent_j_per_mbit(radio, view, user), MOST_J_PER_MBIT)
        if user.given_up:
            view.backlog_mbit = max(view.backlog_mbit - user.backlog_mbit, 0.0)


@inlined
def wants_any(view: Record, places: int) -> bool:
    """Return whether one of the first `places` users in line is worth serving."""
    wanted = 0
    for user in view.users[:places]:
        wanted += not user.given_up
    return wanted > 0
