"""What an agent sees of a cell."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import MAX_CHAINS, MAX_USERS
from switchenv.cell.step.harq import ready_bits, retransmission_due
from switchenv.cell.step.listening import report_age
from switchenv.cell.step.modes import DEEP_SLEEP, LIGHT_SLEEP
from switchenv.cell.step.receiver import snr_per_watt_db
from switchenv.cell.step.timetable import (
    cell_time,
    downlink_symbols,
    steps_to_occasion,
    steps_to_ssb,
    steps_to_uplink,
)
from switchenv.envs.scales import FLAG, LOG_LIMIT, TIME_UNIT_MS, Observations, Scale

_BITS_UNIT = 1e3
_BITS_SPREAD = 4.0  # so a voice packet is observed as 0.07, and a file as 2.07
_CHAINS_SPREAD = 4.0
_PRICE_SPREAD = 2.0
_SPEED_UNIT_KMH = 30.0
_OFFSET_UNIT_DB = 3.0
_SYMBOLS_UNIT = 28.0

_TIME = Scale(0, LOG_LIMIT, lambda x: np.rint(TIME_UNIT_MS * np.expm1(x)))
_BITS = Scale(0, LOG_LIMIT, lambda x: _BITS_UNIT * np.expm1(_BITS_SPREAD * x))
_USERS = Scale(0, math.ceil(math.log1p(MAX_USERS)), lambda x: np.rint(np.expm1(x)))

CELL_ENTRIES = {
    "burst_in_ms": _TIME,  # until the next SSB
    "light_sleep": FLAG,
    "deep_sleep": FLAG,
    "wake_left_ms": _TIME,
    "chains": Scale(
        0, math.ceil(math.log(MAX_CHAINS) / _CHAINS_SPREAD), lambda x: np.rint(np.exp(_CHAINS_SPREAD * x))
    ),
    "delay_price_w_per_mbit": Scale(0, LOG_LIMIT, lambda x: np.expm1(_PRICE_SPREAD * x)),
    "backlog_bits": _BITS,
    "waiting_users": _USERS,
    "arrival_bits_per_ms": _BITS,
}
USER_ENTRIES = {
    "backlog_bits": _BITS,
    "ready_bits": _BITS,
    "time_left_ms": _TIME,
    "gain_db": Scale(-LOG_LIMIT, LOG_LIMIT, lambda x: 10 * x),
    "speed_kmh": Scale(0, 2 * LOG_LIMIT, lambda x: _SPEED_UNIT_KMH * x),
    "offset_db": Scale(-LOG_LIMIT, LOG_LIMIT, lambda x: _OFFSET_UNIT_DB * x),
    "retransmission": FLAG,
}
"""The row of the user at place k in line has the names `user_k_…`. Without such a user it is zeros."""
TIMETABLE_ENTRIES = {
    "report_age_ms": _TIME,
    "downlink_symbols": Scale(0, 4, lambda x: np.rint(_SYMBOLS_UNIT * x)),
    "uplink_in_ms": _TIME,
    "access_in_ms": _TIME,
    "ack_owed": FLAG,
    "sync_period_ms": _TIME,
    "users": _USERS,
}
"""These follow the users' rows if the scenario `observes_timetable`."""
_TIMETABLE_WIDTH = len(TIMETABLE_ENTRIES)
_CELL_WIDTH = len(CELL_ENTRIES)
_USER_WIDTH = len(USER_ENTRIES)


def observation_names(scenario: CellScenario) -> tuple[str, ...]:
    """Return the name of each entry: the cell's, those of each observed user, and any of the timetable."""
    places = range(scenario.cell.observed_users)
    users = (f"user_{place}_{name}" for place in places for name in USER_ENTRIES)
    return (*CELL_ENTRIES, *users, *(TIMETABLE_ENTRIES if scenario.observes_timetable else ()))


def physical_parts(
    observation: ArrayLike, timetable: bool = False
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Return the cell's entries and the users' in physical units. The users' last axis is their place.

    `timetable` says whether the observation ends with the timetable's entries, which then join the cell's.
    """
    values = np.asarray(observation, dtype=float)
    users_end = values.shape[-1] - timetable * _TIMETABLE_WIDTH
    places = (users_end - _CELL_WIDTH) // _USER_WIDTH  # -1 would not do for an empty batch
    rows = values[..., _CELL_WIDTH:users_end].reshape(*values.shape[:-1], places, _USER_WIDTH)
    users = {name: entry.physical(rows[..., i]) for i, (name, entry) in enumerate(USER_ENTRIES.items())}
    cell = Observations(tuple(CELL_ENTRIES), scale).physical(values)
    if timetable:
        cell |= Observations(tuple(TIMETABLE_ENTRIES), scale).physical(values[..., users_end:])
    return cell, users


@cache
def scale(name: str) -> Scale:
    """Return the bounds and the scaling of the entry `name`."""
    return CELL_ENTRIES.get(name) or TIMETABLE_ENTRIES.get(name) or USER_ENTRIES[name.split("_", 2)[2]]


@inlined
def observed_chains(chains: float) -> float:
    """Return a number of chains on the observation's scale."""
    return math.log(chains) / _CHAINS_SPREAD


@inlined
def _log1p(value: float) -> float:
    """Return ln(1 + value). The common case of zero takes no logarithm."""
    return math.log(1 + value) if value else 0.0


@inlined
def _observed_time(steps: int) -> float:
    """Return a time on the observation's scale."""
    return _log1p(steps / TIME_UNIT_MS)


@inlined
def _observed_bits(bits: float) -> float:
    """Return a number of bits on the observation's scale."""
    return _log1p(bits / _BITS_UNIT) / _BITS_SPREAD


@bare_kernel
def observe(
    radios: Array,
    states: Array,
    users: Array,
    user_steps: Array,
    fading: Array,
    row: int,
    observations: Floats,
) -> None:
    """Describe the step that each cell is about to play, which is the row `row` of its `user_steps`."""
    radio = radios[0]
    cells_per_world = len(states) // len(user_steps)
    users_end = observations.shape[1] - radio.observes_timetable * _TIMETABLE_WIDTH
    for env in range(len(states)):
        state = states[env]
        observation = observations[env]
        world = env // cells_per_world
        _observe_cell(radio, state, observation)
        places = min(state.waiting, (users_end - _CELL_WIDTH) // _USER_WIDTH)
        for place in range(places):
            index = state.line[place]
            gain_db = user_steps[world, row, index].gain_db
            entries = observation[_CELL_WIDTH + place * _USER_WIDTH :]
            _observe_user(radio, state.clock, users[env, index], gain_db, fading[world, index], entries)
        for i in range(_CELL_WIDTH + places * _USER_WIDTH, users_end):
            observation[i] = 0
        if radio.observes_timetable:
            _observe_timetable(radio, state, users.shape[1], observation[users_end:])


@inlined
def _observe_cell(radio: Record, state: Record, entries: Floats) -> None:
    """Write the cell's own entries, in the order of `CELL_ENTRIES`."""
    entries[0] = _observed_time(steps_to_ssb(radio, cell_time(state)))
    entries[1] = state.asleep == LIGHT_SLEEP
    entries[2] = state.asleep == DEEP_SLEEP
    entries[3] = _observed_time(state.wake_left)
    entries[4] = observed_chains(state.chains)
    entries[5] = _log1p(state.delay_price_w_per_mbit) / _PRICE_SPREAD
    entries[6] = _observed_bits(state.backlog_bits)
    entries[7] = _log1p(state.waiting)
    entries[8] = _observed_bits(state.arrival_bits)


@inlined
def _observe_timetable(radio: Record, state: Record, users: int, entries: Floats) -> None:
    """Write the timetable's entries, in the order of `TIMETABLE_ENTRIES`."""
    time = cell_time(state)
    entries[0] = _observed_time(report_age(radio, state))
    entries[1] = downlink_symbols(radio, time) / _SYMBOLS_UNIT
    entries[2] = _observed_time(steps_to_uplink(radio, time))
    entries[3] = _observed_time(steps_to_occasion(radio, time))
    entries[4] = state.ack_owed
    entries[5] = _observed_time(radio.sync_period_steps)
    entries[6] = _log1p(users)


@inlined
def _observe_user(
    radio: Record, clock: int, user: Record, gain_db: float, fading: Record, entries: Floats
) -> None:
    """Write one user's entries, in the order of `USER_ENTRIES`."""
    snr_db = snr_per_watt_db(radio, gain_db, user.expected_interference_db)
    entries[0] = _observed_bits(user.backlog_bits)
    entries[1] = _observed_bits(ready_bits(user, clock))
    entries[2] = _observed_time(user.last_chance - clock + 1)
    entries[3] = min(max(snr_db / 10, -LOG_LIMIT), LOG_LIMIT)
    entries[4] = fading.speed_kmh / _SPEED_UNIT_KMH
    entries[5] = user.offset_db / _OFFSET_UNIT_DB
    entries[6] = retransmission_due(user, clock)
