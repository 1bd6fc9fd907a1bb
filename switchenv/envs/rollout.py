"""Rollouts: playing a policy through whole episodes, and adding up what happened in each."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.progress import Meter
from switchenv.envs.base_simulator import BaseSimulator
from switchenv.envs.family import make_simulator
from switchenv.metrics.episodes import Episodes
from switchenv.scenario import AnyScenario

BATCH_ENVS = 256
_SUMMED_STEPS = 50  # outcomes are summed this many steps at a time, which saves calls of NumPy


def play(
    policy: Any,
    kind: str,
    scenario: AnyScenario,
    seeds: Sequence[int],
    meter: Meter | None = None,
    warm_up: int = 0,
    **sources: Any,
) -> Episodes:
    """Play the episode that `reset(seed=s)` gives for each seed, in the action space `kind`.

    The totals have the simulator's rows, so a network's have one for each of its cells.
    """
    parts = []
    for batch in batches(policy, seeds, scenario.rows_per_env):
        simulator = make_simulator(scenario, len(batch) * scenario.rows_per_env, kind, **sources)
        parts.append(play_batch(policy, simulator, batch, meter, warm_up))
    return Episodes(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def batches(policy: Any, seeds: Sequence[int], rows_per_env: int) -> list[Sequence[int]]:
    """Split the seeds into batches that the policy can play side by side."""
    size = 1 if getattr(policy, "one_at_a_time", False) else max(BATCH_ENVS // rows_per_env, 1)
    return [seeds[first : first + size] for first in range(0, len(seeds), size)]


def steps(
    policy: Any, simulator: BaseSimulator, seeds: Sequence[int], deterministic: bool = True
) -> Iterator[tuple[Floats, Floats, Array]]:
    """Play one episode in each environment, and yield each step's observations, rewards and outcomes.

    The observations are those that the policy saw before the step.
    """
    observations = simulator.reset([np.random.default_rng(seed) for seed in seeds])
    state = None
    is_first_step = True
    while simulator.slots_left:
        episode_starts = np.full(simulator.envs, is_first_step)
        actions, state = policy.predict(observations, state, episode_starts, deterministic)
        next_observations, rewards, outcomes = simulator.step(actions)
        yield observations, rewards, outcomes
        observations = next_observations
        is_first_step = False


def play_batch(
    policy: Any, simulator: BaseSimulator, seeds: Sequence[int], meter: Meter | None = None, warm_up: int = 0
) -> Episodes:
    """Play one episode in each environment, and return the totals. The meter counts the steps.

    The first `warm_up` steps are played, but left out of the totals.
    """
    envs = simulator.envs
    names = (simulator.outcome.names or ())[1:]  # all but the mode
    tally_fields = [(name, "f8", counts.shape[1:]) for name, counts in simulator.tallies().items()]
    sums = np.zeros(envs, [(name, "f8") for name in names] + tally_fields)
    reward = np.zeros(envs)
    mode_slots = np.zeros((envs, len(simulator.modes)), np.int64)
    recent = np.empty((_SUMMED_STEPS, envs), simulator.outcome)
    rollout = steps(policy, simulator, seeds)
    for _ in islice(rollout, warm_up):
        if meter:
            meter.advance(envs)
    at_warm_up = {}
    if warm_up:
        at_warm_up = simulator.tallies() | {"bits_by_age": simulator.bits_by_age.copy()}
    for step, (_, rewards, outcomes) in enumerate(rollout):
        reward += rewards
        row = step % _SUMMED_STEPS
        recent[row] = outcomes
        if row == _SUMMED_STEPS - 1 or not simulator.slots_left:
            filled = recent[: row + 1]
            for name in names:
                sums[name] += filled[name].sum(axis=0)
            np.add.at(mode_slots, (np.arange(envs), simulator.modes_played(filled)), 1)
        if meter:
            meter.advance(envs)
    for name, counts in simulator.tallies().items():
        sums[name] = counts - at_warm_up.get(name, 0)
    backlog_bits = outcomes["backlog_bits"].copy()
    bits_by_age = simulator.bits_by_age - at_warm_up.get("bits_by_age", 0)
    return Episodes(reward, sums, backlog_bits, mode_slots, bits_by_age)
