"""Drift plus penalty: the step that most reduces the weighted queues, less its energy.

See Neely, "Stochastic Network Optimization with Application to Communication and Queueing Systems", 2010.
"""

import math

from switchenv.base.arrays import Array
from switchenv.base.compiler import bare_kernel
from switchenv.baselines.cell.best_step import best_action
from switchenv.baselines.cell.bit_costs import bit_cost, bit_costs
from switchenv.baselines.cell.deadlines import late_worth, slack_steps
from switchenv.baselines.cell.giving_up import give_up, unsent_j_per_mbit
from switchenv.baselines.cell.rate_table import Levers, RateTable
from switchenv.baselines.cell.rule import CellRule, mute
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.spaces.actions import CellActionCodec


class MaxWeight(CellRule):
    """The rule `max-weight`. It has micro sleep only, since one step cannot pay for entering a deeper one.

    A queue's weight grows with its length and with the root of the price of delay. It starts from a floor, as
    with Neely's place-holder backlog, and rises near its deadline; else a short queue would never be served.
    It never exceeds what it would cost to drop the bits. The floor is a multiple of a bit's least energy,
    which includes the listening that queued bits cause.
    """

    def __init__(self, scenario: CellScenario, codec: CellActionCodec) -> None:
        super().__init__(scenario, codec, Levers())
        self._costs = bit_costs(self._rates)

    def _decide(self, views: Array, decisions: Array) -> None:
        table = self._scenario.baselines
        _decide(
            self._radio,
            self._rates,
            self._costs,
            table.queue_weight,
            table.queue_floor,
            self._frame.listening_j,
            views,
            self._scratch,
            decisions,
        )


@bare_kernel
def _decide(
    radios: Array,
    rates: RateTable,
    costs: Array,
    weight: float,
    floor: float,
    listening_j: float,
    views: Array,
    scratch: Array,
    decisions: Array,
) -> None:
    """Weigh each user's bits, and decide on the step that earns the most."""
    radio = radios[0]
    for env in range(len(views)):
        view = views[env]
        decision = decisions[env]
        if view.ignores_action or not view.ready:
            mute(radio, rates, decision)
            continue
        give_up(radio, costs, view, listening_j)
        for user in view.users[: view.ready]:
            least_j, steps = bit_cost(costs, user.fresh_link, 1.0, listening_j)
            slack = slack_steps(radio, view, user, user.backlog_mbit * steps)
            user.worth_j_per_mbit = (
                floor * least_j + weight * math.sqrt(view.delay_j / STEP_S) * user.backlog_mbit
            )
            user.worth_j_per_mbit += late_worth(radio, user, slack, radio.harq_delay_steps)
            user.worth_j_per_mbit = min(user.worth_j_per_mbit, unsent_j_per_mbit(radio, view, user))
        best_action(radio, rates, view, rates.switch_share, scratch, decision)
