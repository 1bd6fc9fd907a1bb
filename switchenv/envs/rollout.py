"""A policy played through whole episodes, and what it adds up to in each."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.progress import Meter
from switchenv.envs.single_link.simulator import Simulator
from switchenv.radio.modes import MICRO_SLEEP, MODES
from switchenv.radio.state import OUTCOME
from switchenv.scenario import Scenario

BATCH_ENVS = 256
_SUMS = np.dtype([(name, "f8") for name in (OUTCOME.names or ())[1:]])


class Episodes(NamedTuple):
    """One row per episode."""

    reward: Floats  # the sum
    sums: Array  # of each OUTCOME field but the mode
    final_backlog_bits: Floats
    mode_slots: Array  # (episodes, modes); a slot with nothing to send counts as micro sleep
    bits_by_age: Floats  # (episodes, deadline slots)


def play(
    policy: Any,
    kind: str,
    scenario: Scenario,
    seeds: Sequence[int],
    meter: Meter | None = None,
    **sources: Any,
) -> Episodes:
    """Play the episode that `reset(seed=s)` gives for each seed, in the action space `kind`."""
    parts = [
        play_batch(policy, Simulator(scenario, len(batch), kind, **sources), batch, meter)
        for batch in batches(policy, seeds)
    ]
    return Episodes(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def batches(policy: Any, seeds: Sequence[int]) -> list[Sequence[int]]:
    """The seeds in the groups that the policy can play side by side."""
    size = 1 if getattr(policy, "one_at_a_time", False) else BATCH_ENVS
    return [seeds[first : first + size] for first in range(0, len(seeds), size)]


def steps(policy: Any, simulator: Simulator, seeds: Sequence[int]) -> Iterator[tuple[Floats, Floats, Array]]:
    """One episode in each environment: what the policy saw before each step, its rewards and its outcomes."""
    observations = simulator.reset([np.random.default_rng(seed) for seed in seeds])
    state, first = None, True
    while simulator.slots_left:
        actions, state = policy.predict(observations, state, np.full(simulator.envs, first))
        following, rewards, outcomes = simulator.step(actions)
        yield observations, rewards, outcomes
        observations, first = following, False


def play_batch(
    policy: Any, simulator: Simulator, seeds: Sequence[int], meter: Meter | None = None
) -> Episodes:
    """One episode in each of the simulator's environments. The meter counts their steps."""
    envs = np.arange(simulator.envs)
    reward, sums = np.zeros(len(envs)), np.zeros((len(envs), len(_SUMS.names or ())))
    mode_slots = np.zeros((len(envs), len(MODES)), np.int64)
    for _, rewards, outcomes in steps(policy, simulator, seeds):
        reward += rewards
        sums += outcomes.view(float).reshape(len(envs), -1)[:, 1:]
        modes = outcomes["mode"]
        mode_slots[envs, np.where(outcomes["energy_circuits_j"] > 0, modes, modes.clip(MICRO_SLEEP))] += 1
        if meter:
            meter.advance(len(envs))
    backlog_bits = outcomes["backlog_bits"].copy()
    return Episodes(reward, sums.view(_SUMS)[:, 0], backlog_bits, mode_slots, simulator.bits_by_age.copy())
