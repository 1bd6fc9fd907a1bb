"""What the cell's rules share: the cell as they see it, and the way from observations to actions."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.base.records import record
from switchenv.baselines.cell.frame import Frame, make_frame, step_now, whole_steps
from switchenv.baselines.cell.rate_table import (
    FRESH_STEPS,
    STALE_STEPS,
    Levers,
    RateTable,
    link_of,
    make_rate_table,
)
from switchenv.baselines.policy import Baseline
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import MAX_SHARERS, STEP_S
from switchenv.cell.spaces.actions import CellActionCodec
from switchenv.cell.spaces.observations import (
    CELL_ENTRIES,
    TIMETABLE_ENTRIES,
    USER_ENTRIES,
    observation_names,
    physical_parts,
)
from switchenv.cell.step.modes import DECISION, DEEP_SLEEP, LIGHT_SLEEP, MICRO_SLEEP
from switchenv.cell.step.parameters import radio_parameters

_PLACES = MAX_SHARERS + 1
_OBSERVED_CELL = record(*((name, "f8") for name in CELL_ENTRIES | TIMETABLE_ENTRIES))
_OBSERVED_USER = record(*((name, "f8") for name in USER_ENTRIES))

USER_VIEW = record(
    ("backlog_mbit", "f8"),
    ("ready_mbit", "f8"),  # what it would send now
    ("time_left", "f8"),  # steps until its next deadline, this one included
    ("retransmits", "i8"),
    ("last_step", "i8"),  # the index in the frame of the last of those
    ("usable_steps", "f8"),  # the whole steps that this time is worth, without SSBs and the uplink
    ("link", "i8"),  # its row of the rate table
    ("fresh_link", "i8"),  # the same with a fresh report, as later steps will have
    ("stale_link", "i8"),  # the same after a sleep
    # The rule fills in the rest, for `best_step`.
    ("given_up", "i8"),  # whether its bits cost more to send than to drop
    ("worth_j_per_mbit", "f8"),  # of its bits that arrive
    ("needed_mbit", "f8"),  # what must be sent to earn the worth of all that is ready
    ("work_steps", "f8"),  # the whole steps that its backlog takes
)
"""One user in line, as a rule sees it."""

VIEW = record(
    ("now", "i8"),  # the index of this step in the frame
    ("share", "f8"),  # the share of its symbols that are downlink
    ("mean_share", "f8"),  # the same over all steps
    ("ssb_in", "i8"),  # steps
    ("report_age", "i8"),  # steps
    ("ack_owed", "i8"),
    ("asleep", "i8"),  # LIGHT_SLEEP, DEEP_SLEEP or 0
    ("ignores_action", "i8"),  # during an SSB, or while waking
    ("chains", "i8"),
    ("delay_j", "f8"),  # the price of one Mbit that waits for one step
    ("backlog_mbit", "f8"),
    ("arrival_mbit", "f8"),  # the recent mean per step
    ("waiting", "i8"),  # how many of `users` have a backlog
    ("ready", "i8"),  # how many of them, the first, can send now
    ("observed", "i8"),  # how many of those an action can put first
    ("users", USER_VIEW, _PLACES),
)
"""One cell as a rule sees it. Users whom the observation leaves out are taken to be like the last in it."""


class Decisions(NamedTuple):
    """The mode indices and the levers' values of a batch."""

    mode: Array
    chains: Array
    users: Array
    backoff_db: Floats
    first: Array


class CellRule(Baseline):
    """A policy that decides in physical units, from the observation and the scenario alone."""

    def __init__(self, scenario: CellScenario, codec: CellActionCodec, levers: Levers) -> None:
        super().__init__(scenario, codec)
        self._scenario = scenario
        self._codec = codec
        self._radio = radio_parameters(scenario)
        self._rates = make_rate_table(scenario, codec.kind, levers)
        self._entries = len(observation_names(scenario))  # a network's cells observe more after these
        self._frame = make_frame(scenario, self._radio[0])
        self._scratch = np.zeros((3, len(self._rates.mode)), np.float32)

    def decisions(self, observations: Floats) -> Decisions:
        """Return the rule's decisions for a batch of observations."""
        _, decisions = self._views_and_decisions(observations)
        return Decisions(*(decisions[name] for name in Decisions._fields))

    def _act(self, observations: Floats, deterministic: bool) -> Array:
        """Return the rule's decisions as actions."""
        return self._codec.encode(*self.decisions(observations))

    def _views_and_decisions(self, observations: Floats) -> tuple[Array, Array]:
        """Return a VIEW and a DECISION record for each observation."""
        cells, users = physical_parts(observations[:, : self._entries], self._scenario.observes_timetable)
        views = np.empty(len(observations), VIEW)
        decisions = np.empty(len(observations), DECISION)
        observed = _as_records(cells, _OBSERVED_CELL), _as_records(users, _OBSERVED_USER)
        _read_observations(self._rates, self._frame, *observed, len(self._codec.first), views, decisions)
        self._decide(views, decisions)
        return views, decisions

    @abstractmethod
    def _decide(self, views: Array, decisions: Array) -> None:
        """Change each DECISION, which starts as micro sleep."""


@inlined
def send(rates: RateTable, point: int, users: int, first: int, decision: Record) -> None:
    """Decide to send at a point of the rate table."""
    decision.mode = rates.mode[point]
    decision.chains = rates.chains[point]
    decision.backoff_db = rates.backoff_db[point]
    decision.users = users
    decision.first = first


@inlined
def mute(radio: Record, rates: RateTable, decision: Record) -> None:
    """Decide on the fewest chains for a step with nothing to send, if idle chains draw power."""
    if radio.awake_w:
        send(rates, 0, 1, 0, decision)


def _as_records(entries: dict[str, Floats], dtype: np.dtype[np.void]) -> Array:
    """Return equally shaped arrays as one array of records, whose other fields are zero."""
    records = np.zeros(next(iter(entries.values())).shape, dtype)
    for name, values in entries.items():
        records[name] = values
    return records


@bare_kernel
def _read_observations(
    rates: RateTable, frame: Frame, cells: Array, users: Array, firsts: int, views: Array, decisions: Array
) -> None:
    """Write each cell's view, and start its decision as micro sleep. `first` has `firsts` levels."""
    observed_users = min(users.shape[1], _PLACES - 1)
    for env in range(len(views)):
        view = views[env]
        cell = cells[env]
        view.now = step_now(frame, cell.burst_in_ms, cell.access_in_ms)
        view.share = frame.steps[view.now].downlink_share
        view.mean_share = frame.mean_share
        view.ssb_in = cell.burst_in_ms
        view.report_age = cell.report_age_ms
        view.ack_owed = cell.ack_owed > 0
        view.asleep = max(LIGHT_SLEEP * (cell.light_sleep > 0), DEEP_SLEEP * (cell.deep_sleep > 0))
        view.ignores_action = cell.burst_in_ms == 0 or cell.wake_left_ms > 0
        view.chains = cell.chains
        view.delay_j = cell.delay_price_w_per_mbit * STEP_S
        view.backlog_mbit = 1e-6 * cell.backlog_bits
        view.arrival_mbit = 1e-6 * cell.arrival_bits_per_ms
        view.waiting = min(int(cell.waiting_users), _PLACES)
        _read_line(rates, frame.steps, users[env, :observed_users], view)
        view.observed = min(view.ready, observed_users, firsts)
        send(rates, rates.cp_points - 1, 1, 0, decisions[env])
        decisions[env].mode = MICRO_SLEEP


@inlined
def _read_line(rates: RateTable, frame: Array, observed: Array, view: Record) -> None:
    """Write the view's users. Those who are not `observed` share the rest of the backlog equally."""
    view.ready = 0
    unseen_mbit = view.backlog_mbit
    for place in range(view.waiting):
        user = view.users[place]
        seen = observed[min(place, len(observed) - 1)]
        user.time_left = max(seen.time_left_ms, 1)
        user.last_step = min(view.now + user.time_left - 1, len(frame) - 2)
        user.usable_steps = whole_steps(frame, view.now, user.last_step) or 1.0
        gain_db = seen.gain_db + seen.offset_db
        user.link = link_of(rates, gain_db, seen.speed_kmh, view.report_age)
        user.fresh_link = link_of(rates, gain_db, seen.speed_kmh, FRESH_STEPS)
        user.stale_link = link_of(rates, gain_db, seen.speed_kmh, STALE_STEPS)
        if place < len(observed):
            user.backlog_mbit = 1e-6 * seen.backlog_bits
            user.ready_mbit = 1e-6 * seen.ready_bits
            user.retransmits = seen.retransmission > 0
        else:
            user.backlog_mbit = max(unseen_mbit / (view.waiting - place), 1e-6)
            user.ready_mbit = user.backlog_mbit * (seen.ready_bits > 0)
            user.retransmits = False
        user.needed_mbit = user.ready_mbit
        user.given_up = False
        unseen_mbit -= user.backlog_mbit
        view.ready += user.ready_mbit > 0 and view.ready == place
