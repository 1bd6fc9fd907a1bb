"""Which of the cell's actions are legal and distinct."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats, Record
from switchenv.cell.scenario import CellScenario
from switchenv.cell.spaces.actions import CellActionCodec
from switchenv.cell.spaces.observations import observation_names, observed_chains
from switchenv.cell.step.modes import CP, DEEP_SLEEP, DFT, LIGHT_SLEEP, MICRO_SLEEP, MODES
from switchenv.cell.step.parameters import radio_parameters
from switchenv.cell.step.transmitter import top_mcs
from switchenv.envs.masks import Above, MaskTable, tabulate
from switchenv.envs.scales import TIME_UNIT_MS


class _Choices(NamedTuple):
    """What is open to an agent in one situation."""

    modes: tuple[int, ...]
    ready_users: int  # the observed users who could be sent to now


class _Levers(NamedTuple):
    """What is the same in every situation."""

    codec: CellActionCodec
    legal: Array  # (modes, backoff levels)
    waveforms: tuple[int, ...]  # those that have a legal backoff
    played_db: Floats  # for each level of backoff; the field radio raises those below its least
    observed_users: int
    deep_from_light: bool


def mask_table(scenario: CellScenario, codec: CellActionCodec) -> MaskTable:
    """Return the masks of a scenario in a multidiscrete or discrete action space."""
    radio = radio_parameters(scenario)[0]
    observed_users = scenario.cell.observed_users
    played_db = np.maximum(codec.backoff_db, radio.least_backoff_db)
    legal = np.ones((len(MODES), len(played_db)), bool)
    for waveform in CP, DFT:
        legal[waveform] = [top_mcs(radio, waveform, backoff_db) >= 0 for backoff_db in played_db]
    waveforms = tuple(waveform for waveform in (CP, DFT) if legal[waveform].any())
    levers = _Levers(codec, legal, waveforms, played_db, observed_users, scenario.sleep.deep_from_light)

    @cache
    def mask(choices: _Choices, chains_level: int) -> Array:
        """Return the mask of these choices, which many situations share."""
        if codec.kind == "discrete":
            return _listed_mask(choices, levers, codec.chains[chains_level])
        return _mask_by_part(choices, levers)

    def allowed(chains_level: int = 0, **situation: int) -> Array:
        """Return the mask of one situation."""
        return mask(_choices(levers, **situation), chains_level)

    return tabulate(observation_names(scenario), _facts(scenario, radio, codec), allowed, legal)


def _facts(scenario: CellScenario, radio: Record, codec: CellActionCodec) -> dict[str, list[Above]]:
    """Return the tests of each fact that can matter in this scenario."""
    wakes = radio.wake_steps[[LIGHT_SLEEP, DEEP_SLEEP]]
    facts = {
        "ssb_room": [_later_than("burst_in_ms", steps) for steps in (0, *wakes)],
        "waking": [Above("wake_left_ms", 0)],
        "light": [Above("light_sleep", 0)],
        "deep": [Above("deep_sleep", 0)],
        "ready_users": [Above(f"user_{k}_ready_bits", 0) for k in range(scenario.cell.observed_users)],
    }
    if scenario.observes_timetable:
        facts["access_room"] = [_later_than("access_in_ms", steps) for steps in wakes]
        facts["ack_owed"] = [Above("ack_owed", 0)]
    if not all(scenario.downlink_symbols):
        facts["has_downlink"] = [Above("downlink_symbols", 0)]
    if codec.kind == "discrete":
        facts["chains_level"] = [
            Above("chains", observed_chains(1.5 * chains)) for chains in codec.chains[:-1]
        ]
    return facts


def _later_than(entry: str, steps: int) -> Above:
    """Return the test whether an observed time is more than so many steps."""
    return Above(entry, math.log1p((steps + 0.5) / TIME_UNIT_MS))


def _choices(
    levers: _Levers,
    *,
    ssb_room: int,
    waking: int,
    light: int,
    deep: int,
    ready_users: int,
    access_room: int = 2,
    ack_owed: int = 0,
    has_downlink: int = 1,
) -> _Choices:
    """Return the modes that differ in a situation. Micro sleep also stands for any ignored action.

    `access_room` counts the sleeps, light and deep, that fit before the next occasion. `ssb_room` is 0 during
    an SSB, and otherwise one more than the sleeps that fit before the next.
    """
    if waking or not ssb_room:
        return _Choices((MICRO_SLEEP,), 0)
    deepest = MICRO_SLEEP if ack_owed else MICRO_SLEEP + min(ssb_room - 1, access_room)
    sleeps: tuple[int, ...] = (MICRO_SLEEP,)
    if deepest >= LIGHT_SLEEP and not deep:
        sleeps += (LIGHT_SLEEP,)
    if deepest == DEEP_SLEEP and (levers.deep_from_light or not light):
        sleeps += (DEEP_SLEEP,)
    if light or deep:
        return _Choices(sleeps, 0)
    if ready_users and has_downlink:
        return _Choices(levers.waveforms + sleeps, ready_users)
    can_mute = len(levers.codec.chains) > 1
    return _Choices((CP, *sleeps) if can_mute else sleeps, 0)  # with nothing to send, `cp` sets the chains


def _mask_by_part(choices: _Choices, levers: _Levers) -> Array:
    """Return a multidiscrete mask. A lever without effect is left at its default."""
    codec = levers.codec
    modes = np.isin(range(len(MODES)), choices.modes)
    chains = modes[:MICRO_SLEEP].any() | (codec.chains == codec.chains[-1])
    users = codec.users <= _most_users(choices, levers)
    if choices.ready_users:
        distinct = np.append(np.diff(levers.played_db) > 0, True)
        backoffs = distinct & (levers.legal[CP] | levers.legal[DFT])
    else:
        backoffs = codec.backoff_db == codec.default_backoff_db
    first = codec.first < max(choices.ready_users, 1)
    return np.concatenate([modes, chains, users, backoffs, first])


def _listed_mask(choices: _Choices, levers: _Levers, active_chains: int) -> Array:
    """Return a discrete mask. Of the listed decisions that do the same, it keeps the first."""
    codec = levers.codec
    most_users = _most_users(choices, levers)
    first_rows: dict[tuple[float, ...], int] = {}
    for row, (mode, chains, users, backoff_db, _) in enumerate(codec.table.tolist()):
        if mode not in choices.modes:
            continue
        level = codec.backoff_db.searchsorted(backoff_db)
        if not choices.ready_users:
            if (mode, chains) != (CP, active_chains):  # that is micro sleep
                first_rows.setdefault((mode, chains), row)
        elif levers.legal[mode, level]:
            first_rows.setdefault((mode, chains, min(users, most_users), levers.played_db[level]), row)
    return np.isin(range(len(codec.table)), list(first_rows.values()))


def _most_users(choices: _Choices, levers: _Levers) -> int:
    """Return how many users could share a transmission. More may be ready than the observation shows."""
    codec = levers.codec
    ready_users = codec.users[-1] if choices.ready_users == levers.observed_users else choices.ready_users
    return int(np.clip(ready_users, 1, codec.chains[-1]))
