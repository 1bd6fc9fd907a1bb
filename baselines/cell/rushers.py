"""Rules that send at full power: on all chains, with or without sleep, or on as few as keep up.

The two rushes are those of Peschiera et al., arXiv 2505.15445.
"""

from switchenv.base.arrays import Array, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.baselines.cell.best_step import best_step
from switchenv.baselines.cell.deadlines import demand_mbit, latest_start, shortest_deadline_ms
from switchenv.baselines.cell.rate_table import Levers, RateTable
from switchenv.baselines.cell.rule import CellRule, mute
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.spaces.actions import CellActionCodec
from switchenv.cell.step.modes import DEEP_SLEEP, LIGHT_SLEEP, MICRO_SLEEP

_SPEED_J_PER_MBIT = 100.0  # so much that energy only decides between steps that send everything
_RELIABLE = 0.8  # the least chance of success at which a point counts as keeping up


class FullMimo(CellRule):
    """The rule `full-mimo`, which sends on all chains at 7 dB of backoff and has micro sleep only.

    It serves as many users at once as is fastest.
    """

    def __init__(self, scenario: CellScenario, codec: CellActionCodec) -> None:
        super().__init__(scenario, codec, Levers(muting=False, backoff=False, dft=False))

    def _decide(self, views: Array, decisions: Array) -> None:
        _rush(self._radio, self._rates, 0.0, views, self._scratch, decisions)


class RushToSleep(FullMimo):
    """The rule `rush-to-sleep`: `full-mimo` until the queues are empty, and then the cheapest sleep.

    It takes no sleep whose wake-up outlasts the shortest deadline. It wakes for a deadline, or once the delay
    of its backlog costs `baselines.rush_wake_w`.
    """

    def __init__(self, scenario: CellScenario, codec: CellActionCodec) -> None:
        super().__init__(scenario, codec)
        wake_steps = self._radio["wake_steps"][0]
        wake_steps[wake_steps >= shortest_deadline_ms(scenario)] = scenario.cell.sync_period_ms  # never fits

    def _decide(self, views: Array, decisions: Array) -> None:
        super()._decide(views, decisions)
        wake_j = self._scenario.baselines.rush_wake_w * STEP_S
        _sleep(self._radio, self._rates, self._frame.steps, wake_j, views, decisions)


class RushToMute(CellRule):
    """The rule `rush-to-mute`: the fewest chains that carry the demand at 7 dB, and micro sleep only."""

    def __init__(self, scenario: CellScenario, codec: CellActionCodec) -> None:
        super().__init__(scenario, codec, Levers(backoff=False, dft=False))

    def _decide(self, views: Array, decisions: Array) -> None:
        _rush(
            self._radio, self._rates, self._scenario.baselines.mute_headroom, views, self._scratch, decisions
        )


@bare_kernel
def _rush(
    radios: Array, rates: RateTable, headroom: float, views: Array, scratch: Array, decisions: Array
) -> None:
    """Send as fast as possible on the fewest chains that carry `headroom` times the demand.

    The rate table must have one point for each number of chains.
    """
    for env in range(len(views)):
        view = views[env]
        if not view.ready:
            mute(radios[0], rates, decisions[env])
            continue
        link = view.users[0].link
        wanted_mbit = headroom * demand_mbit(view)
        point = 0
        while point < rates.cp_points - 1 and not _keeps_up(rates, link, point, wanted_mbit):
            point += 1
        for user in view.users[: view.ready]:
            user.worth_j_per_mbit = _SPEED_J_PER_MBIT
        best_step(rates, view, point, point + 1, 1, 0.0, 0.0, scratch, decisions[env])


@inlined
def _keeps_up(rates: RateTable, link: int, point: int, wanted_mbit: float) -> bool:
    """Return whether a point reliably carries `wanted_mbit` a step on a link."""
    success = rates.success[link, 0, point]
    return bool(success >= _RELIABLE and rates.rate[link, 0, point] * success >= wanted_mbit)


@bare_kernel
def _sleep(
    radios: Array, rates: RateTable, frame: Array, wake_j: float, views: Array, decisions: Array
) -> None:
    """Sleep where the queues are empty, and sleep on until a deadline or a delay cost of `wake_j` a step."""
    radio = radios[0]
    for env in range(len(views)):
        view = views[env]
        if not view.waiting:
            decisions[env].mode = max(view.asleep, _cheapest_sleep(radio, frame[view.now].gap))
        elif view.asleep and view.delay_j * view.backlog_mbit < wake_j:
            for user in view.users[: view.waiting]:
                user.work_steps = user.backlog_mbit / rates.rate[user.link, 0, 0]
            if latest_start(radio, view, radio.harq_delay_steps) >= radio.wake_steps[view.asleep] + 1:
                decisions[env].mode = view.asleep


@inlined
def _cheapest_sleep(radio: Record, gap: int) -> int:
    """Return the sleep that takes the least energy in a gap of so many steps, among those that fit."""
    mode = MICRO_SLEEP
    least_j = radio.static_w * STEP_S * gap
    for sleep in range(LIGHT_SLEEP, DEEP_SLEEP + 1):
        cost_j = radio.entry_j[sleep] + radio.sleep_w[sleep] * STEP_S * gap
        if radio.wake_steps[sleep] < gap and cost_j < least_j:
            mode = sleep
            least_j = cost_j
    return mode
