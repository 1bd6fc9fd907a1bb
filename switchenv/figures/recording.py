"""Policies played slot by slot on the same held-out episodes, for the pictures of their behaviour."""

from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.seeds import episode_seeds
from switchenv.envs.rollout import batches, steps
from switchenv.envs.single_link.observations import observation_names, physical
from switchenv.envs.single_link.simulator import Simulator
from switchenv.evaluation.policies import prepare
from switchenv.radio.modes import MICRO_SLEEP
from switchenv.scenario import Scenario

_MOST_EPISODES = 256
_TOTAL_SLOTS = 64_000
_EPISODE_SLOTS = 1000  # of a longer episode, only the start


class Recording(NamedTuple):
    """Every array is (slots, episodes)."""

    seen: dict[str, Floats]  # the observation before each slot, in physical units
    outcomes: Array  # OUTCOME records; as in the tables, a slot with nothing to send counts as micro sleep
    rewards: Floats


def record(policy: Any, scenario: Scenario, seed: int = 0, **sources: Any) -> Recording:
    """Play the first episodes of `evaluate(..., seed=seed)`. `policy` is anything that it takes."""
    player, kind = prepare(policy, scenario, seed)
    slots = min(scenario.episode.slots, _EPISODE_SLOTS)
    seeds = episode_seeds("evaluation", seed, min(_TOTAL_SLOTS // slots, _MOST_EPISODES))
    parts = []
    for batch in batches(player, seeds):
        played = steps(player, Simulator(scenario, len(batch), kind, **sources), batch)
        parts.append([np.stack(column) for column in zip(*islice(played, slots), strict=True)])
    seen, rewards, outcomes = (np.concatenate(column, axis=1) for column in zip(*parts, strict=True))
    idle = outcomes["energy_circuits_j"] == 0
    outcomes["mode"][idle] = outcomes["mode"][idle].clip(MICRO_SLEEP)
    return Recording(physical(observation_names(scenario), seen), outcomes, rewards)


def typical_episode(policy: Recording, reference: Recording, slots: int) -> int:
    """The episode in whose first `slots` the policy's lead in reward is the median one."""
    leads = (policy.rewards - reference.rewards)[:slots].sum(axis=0)
    return int(np.argsort(leads, kind="stable")[(len(leads) - 1) // 2])
