"""The strongest rule that we could write for the cell.

A step has a price: staying awake, the backlog's delay and the pressure of the deadlines. A user's bits are
worth what they would cost to send later at that price, but no more than it costs to drop them. The rule
takes the action that earns the most. Whether to send at all is decided by `tuned_windows`, or by
`tuned_sleep` in a radio that never has to listen.
"""

from collections.abc import Sequence

import numpy as np

from switchenv.base.arrays import Array, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.base.records import record
from switchenv.baselines.cell.best_step import best_action
from switchenv.baselines.cell.bit_costs import bit_cost, bit_costs
from switchenv.baselines.cell.deadlines import late_worth, shortest_deadline_ms, slack_steps
from switchenv.baselines.cell.deep_sleep import CALL_STEPS, is_quiet, note_quiet
from switchenv.baselines.cell.frame import Frame, make_frame
from switchenv.baselines.cell.giving_up import give_up, unsent_j_per_mbit
from switchenv.baselines.cell.rate_table import Levers, RateTable, with_radiated_price
from switchenv.baselines.cell.rule import CellRule
from switchenv.baselines.cell.tuned_sleep import awake_j, choose_sleep, gathering_j
from switchenv.baselines.cell.tuned_windows import BACKLOG, choose_window, pace
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.baselines import CellBaselines
from switchenv.cell.spaces.actions import CellActionCodec
from switchenv.cell.step.modes import DEEP_SLEEP, LIGHT_SLEEP, MICRO_SLEEP

_KEYS = tuple(name for name, field in CellBaselines.model_fields.items() if field.annotation is float)
_TABLE = record(*((name, "f8") for name in _KEYS))


class TunedRule(CellRule):
    """The rule `tuned`, whose parameters are the scenario's `baselines` table.

    It counts each watt that it radiates as `radiated_price` watts of further cost.
    """

    def __init__(self, scenario: CellScenario, codec: CellActionCodec, radiated_price: float = 0.0) -> None:
        table = scenario.baselines
        super().__init__(scenario, codec, Levers(table.muting, table.backoff, table.sharing, table.dft))
        self._rates = with_radiated_price(self._rates, radiated_price)
        self._costs = bit_costs(self._rates)
        if not (table.sleep and table.deep_sleep):
            denied = DEEP_SLEEP if table.sleep else LIGHT_SLEEP
            self._radio["wake_steps"][0, denied:] = scenario.cell.sync_period_ms  # so that it never fits
            self._frame = make_frame(scenario, self._radio[0])
        self._plans_windows = plans_windows(scenario)
        self._has_calls = shortest_deadline_ms(scenario) <= scenario.sleep.deep_wake_ms + CALL_STEPS
        self._backlog = np.zeros(1, BACKLOG)
        self.take_turns([table])

    def take_turns(self, tables: Sequence[CellBaselines]) -> None:
        """Let the rows of a batch use the numbers of these tables in turn, to try them all at once."""
        self._tables = np.array([tuple(getattr(table, key) for key in _KEYS) for table in tables], _TABLE)

    def _decide(self, views: Array, decisions: Array) -> None:
        knowledge = self._radio, self._rates, self._costs, self._tables
        if self._plans_windows:
            scratch = self._backlog, self._scratch
            _decide_by_windows(*knowledge, self._frame, self._has_calls, views, *scratch, decisions)
        else:
            _decide(*knowledge, views, self._scratch, decisions)


def plans_windows(scenario: CellScenario) -> bool:
    """Return whether `tuned_windows` decides on sleep in this scenario, and not `tuned_sleep`."""
    return scenario.observes_timetable or not scenario.sleep.deep_from_light


@bare_kernel
def _decide(
    radios: Array,
    rates: RateTable,
    costs: Array,
    tables: Array,
    views: Array,
    scratch: Array,
    decisions: Array,
) -> None:
    """Price a step, decide whether to sleep, and otherwise decide on the step that earns the most."""
    radio = radios[0]
    for env in range(len(views)):
        view = views[env]
        table = tables[env % len(tables)]
        decision = decisions[env]
        if view.ignores_action:
            continue
        step_j = table.awake_weight * awake_j(radio)
        give_up(radio, costs, view, step_j)
        sharers, work_steps, sharing_j = _weigh_backlog(costs, table, view, step_j)
        decision.mode = choose_sleep(radio, table, view, work_steps, sharing_j)
        if decision.mode == MICRO_SLEEP and not view.asleep:
            step_j += _pressure_j(table, view) - _spare_j(radio, table, view, work_steps)
            _price_bits(radio, costs, table, view, sharers, step_j)
            best_action(radio, rates, view, _switch_share(table, rates), scratch, decision)


@bare_kernel
def _decide_by_windows(
    radios: Array,
    rates: RateTable,
    costs: Array,
    tables: Array,
    frame: Frame,
    has_calls: bool,
    views: Array,
    backlogs: Array,
    scratch: Array,
    decisions: Array,
) -> None:
    """Decide as `_decide` does, but take the sleep and the price of a step from the cheapest window.

    `has_calls` says whether the scenario has packets whose deadline is too short for deep sleep.
    """
    radio = radios[0]
    backlog = backlogs[0]
    for env in range(len(views)):
        view = views[env]
        table = tables[env % len(tables)]
        decision = decisions[env]
        if view.ignores_action:
            continue
        step_j = table.awake_weight * (frame.awake_j + frame.listening_j)
        give_up(radio, costs, view, step_j)
        sharers, backlog.work_steps, sharing_j = _weigh_backlog(costs, table, view, step_j)
        backlog.step_j = step_j + _mean_delay_j(table, view)
        backlog.delay_j = table.impatience * view.delay_j * view.backlog_mbit
        backlog.gain_j = gathering_j(table, view, sharing_j) + table.patience_j
        backlog.stale_loss = table.stale_weight * _stale_loss(costs, view, sharers, backlog.step_j)
        may_go_deep = not has_calls or is_quiet(radio, rates, frame, table, view)
        decision.mode = choose_window(radio, frame.steps, table, view, backlog, may_go_deep)
        if decision.mode == MICRO_SLEEP and not view.asleep:
            step_j = max(step_j + backlog.step_j * (pace(frame.steps, table, view, backlog) - 1), 0.0)
            _price_bits(radio, costs, table, view, sharers, step_j + _pressure_j(table, view))
            best_action(radio, rates, view, _switch_share(table, rates), scratch, decision)
        note_quiet(radio, rates, frame, view, decision)


@inlined
def _mean_delay_j(table: Record, view: Record) -> float:
    """Return what the backlog's delay adds to the price of a step, on average until it is sent."""
    return float(table.delay_weight * view.delay_j / view.mean_share * view.backlog_mbit / 2)


@inlined
def _stale_loss(costs: Array, view: Record, sharers: float, step_j: float) -> float:
    """Return by what share the price of a step must fall for a stale report to be as cheap as a fresh one."""
    lost_j = 0.0
    time_j = 1e-12
    for user in view.users[: view.waiting]:
        if not user.given_up:
            joules, steps = bit_cost(costs, user.stale_link, sharers, step_j)
            lost_j += user.backlog_mbit * (joules - bit_cost(costs, user.fresh_link, sharers, step_j)[0])
            time_j += user.backlog_mbit * steps * step_j
    return lost_j / time_j


@inlined
def _switch_share(table: Record, rates: RateTable) -> float:
    """Return the share of a step that the rule expects a change of chains to take."""
    return float(min(table.switch_weight * rates.switch_share, 0.9))


@inlined
def _weigh_backlog(costs: Array, table: Record, view: Record, step_j: float) -> tuple[float, float, float]:
    """Return how many users can share, the steps that they take, and the J/Mbit that one more would save.

    One who needs less than a step counts as that part of a user. Each user's `work_steps` is written too.
    """
    step_j += _mean_delay_j(table, view)
    sharers = work_steps = saved_j = 0.0
    for user in view.users[: view.waiting]:
        if not user.given_up:
            sharers += min(user.backlog_mbit * bit_cost(costs, user.fresh_link, 1.0, step_j)[1], 1.0)
    for user in view.users[: view.waiting]:
        if user.given_up:
            user.work_steps = 0.0
            continue
        joules, steps = bit_cost(costs, user.fresh_link, sharers, step_j)
        user.work_steps = user.backlog_mbit * steps
        work_steps += user.work_steps
        with_one_more_j = bit_cost(costs, user.fresh_link, max(sharers, 1.0) + 1, step_j)[0]
        saved_j += user.backlog_mbit * (joules - with_one_more_j)
    return sharers, work_steps, max(saved_j, 0.0) * min(sharers, 1.0) / max(view.backlog_mbit, 1e-9)


@inlined
def _pressure_j(table: Record, view: Record) -> float:
    """Return what a step's price gains as the backlog comes to need all the time before a deadline."""
    ahead_steps = pressure = 0.0
    for user in view.users[: view.ready]:
        ahead_steps += user.work_steps
        pressure = max(pressure, ahead_steps / user.usable_steps)
    return float(table.pressure_j * min(pressure, 2.0) ** 2)


@inlined
def _spare_j(radio: Record, table: Record, view: Record, work_steps: float) -> float:
    """Return what a step's price loses where no sleep fits before the SSB, and the backlog leaves time."""
    if view.ssb_in > radio.wake_steps[LIGHT_SLEEP] or work_steps >= view.ssb_in:
        return 0.0
    return float(table.awake_weight * awake_j(radio) * (1 - (work_steps / view.ssb_in) ** table.spare_power))


@inlined
def _price_bits(
    radio: Record, costs: Array, table: Record, view: Record, sharers: float, step_j: float
) -> None:
    """Write each ready user's worth, which is what its bits would cost to send later.

    If the fastest go first, a bit that is put off waits for the faster users, and holds up the others.
    """
    sharers = 1 + table.company * max(sharers - 1, 0.0)
    delay_j = view.delay_j / view.mean_share  # of a Mbit, for each whole step
    for user in view.users[: view.ready]:
        behind_mbit = wait_steps = 0.0
        for other in view.users[: view.waiting]:
            if other.given_up:
                continue
            if other.work_steps * user.backlog_mbit < user.work_steps * other.backlog_mbit:
                wait_steps += other.work_steps
            else:
                behind_mbit += other.backlog_mbit
        slack = slack_steps(radio, view, user, user.work_steps)
        later_j = (
            bit_cost(costs, user.fresh_link, sharers, step_j + table.delay_weight * delay_j * behind_mbit)[0]
            + wait_steps * delay_j
            + table.finish_j / user.backlog_mbit
            + late_worth(radio, user, slack, table.risk_ms)
        )
        margin = 1.0 if user.retransmits else table.rate_margin
        user.worth_j_per_mbit = min(later_j, unsent_j_per_mbit(radio, view, user)) * margin
        user.needed_mbit = user.ready_mbit * (table.retry_share if user.retransmits else table.rate_margin)
