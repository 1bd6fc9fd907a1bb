"""A batch of environments in equal groups, each of which plays its own scenario."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.baselines.policy import Policy
from switchenv.envs.base_simulator import Outputs
from switchenv.envs.family import make_simulator
from switchenv.scenario import AnyScenario


def group_count(worlds: int, most: int) -> int:
    return max(count for count in range(1, min(worlds, most) + 1) if worlds % count == 0)


class Groups:
    """As much of a simulator as a rollout needs."""

    def __init__(self, scenarios: Sequence[AnyScenario], envs: int, actions: str, **sources: Any) -> None:
        self.scenarios, self.envs, self.size = scenarios, envs, envs // len(scenarios)
        with warnings.catch_warnings(action="ignore"):  # a mix may reach into overload on purpose
            self._simulators = [make_simulator(each, self.size, actions, **sources) for each in scenarios]
        self.outcome = self._simulators[0].outcome

    @property
    def slots_left(self) -> int:
        return self._simulators[0].slots_left

    def reset(self, rngs: Sequence[np.random.Generator]) -> Floats:
        each = len(rngs) // len(self._simulators)
        return np.concatenate(
            [s.reset(rngs[i * each : (i + 1) * each]) for i, s in enumerate(self._simulators)]
        )

    def step(self, actions: Array) -> Outputs:
        parts = (s.step(actions[i * self.size : (i + 1) * self.size]) for i, s in enumerate(self._simulators))
        observations, rewards, outcomes = zip(*parts, strict=True)
        records = np.frombuffer(bytearray().join(outcomes), self.outcome)  # concatenate is slow on these
        return np.concatenate(observations), np.concatenate(rewards), records


class OnePerGroup:
    """Policies without a memory, each of which plays its own group."""

    def __init__(self, policies: Sequence[Policy]) -> None:
        self._policies = policies

    def predict(self, observations: Floats, *options: Any) -> tuple[Array, None]:
        parts = zip(self._policies, np.split(observations, len(self._policies)), strict=True)
        return np.concatenate([policy.predict(part, *options)[0] for policy, part in parts]), None
