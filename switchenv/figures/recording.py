"""Policies played slot by slot on the same held-out episodes, for the pictures of their behaviour."""

from itertools import islice
from typing import Any

import numpy as np

from switchenv.base.seeds import episode_seeds
from switchenv.envs.family import make_simulator
from switchenv.envs.rollout import batches, steps
from switchenv.evaluation.policies import prepare
from switchenv.metrics.episodes import Recording, typical_episode
from switchenv.scenario import AnyScenario

__all__ = ["Recording", "record", "typical_episode"]

_MOST_EPISODES = 256
_TOTAL_SLOTS = 64_000
_EPISODE_SLOTS = 1000  # of a longer episode, only the start


def record(policy: Any, scenario: AnyScenario, seed: int = 0, **sources: Any) -> Recording:
    """Record the first episodes that `evaluate(..., seed=seed)` plays, under any policy that it takes."""
    player, kind = prepare(policy, scenario, seed)
    slots = min(scenario.episode.slots, _EPISODE_SLOTS)
    rows = scenario.rows_per_env
    seeds = episode_seeds("evaluation", seed, max(min(_TOTAL_SLOTS // slots, _MOST_EPISODES) // rows, 1))
    parts = []
    for batch in batches(player, seeds, rows):
        simulator = make_simulator(scenario, len(batch) * rows, kind, **sources)
        played = islice(steps(player, simulator, batch), slots)
        parts.append([np.stack(column) for column in zip(*played, strict=True)])
    seen, rewards, outcomes = (np.concatenate(column, axis=1) for column in zip(*parts, strict=True))
    outcomes["mode"] = simulator.modes_played(outcomes)
    return Recording(simulator.observations.physical(seen), outcomes, rewards)
