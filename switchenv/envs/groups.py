"""A batch of environments in equal groups, each of which plays its own scenario."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.envs.base_simulator import Outputs
from switchenv.envs.family import make_masks, make_simulator
from switchenv.envs.masks import MaskTable
from switchenv.scenario import AnyScenario


def group_count(worlds: int, most: int) -> int:
    """Return the largest number of equal groups, up to `most`, that the worlds can be split into."""
    return max(count for count in range(1, min(worlds, most) + 1) if worlds % count == 0)


class Groups:
    """A batch of one simulator for each scenario, which a rollout resets and steps as if it were one."""

    def __init__(self, scenarios: Sequence[AnyScenario], envs: int, actions: str, **sources: Any) -> None:
        self.scenarios = scenarios
        self.envs = envs
        self.size = envs // len(scenarios)
        with warnings.catch_warnings(action="ignore"):  # a mix may reach into overload on purpose
            self._simulators = [make_simulator(each, self.size, actions, **sources) for each in scenarios]

    @property
    def slots_left(self) -> int:
        """The number of steps until the episodes end."""
        return self._simulators[0].slots_left

    def reset(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """Start an episode in each environment. Each group takes an equal share of the generators."""
        each = len(rngs) // len(self._simulators)
        parts = [
            simulator.reset(rngs[i * each : (i + 1) * each]) for i, simulator in enumerate(self._simulators)
        ]
        return np.concatenate(parts)

    def step(self, actions: Array) -> Outputs:
        """Play one step in every group, and return the outputs of all in one batch."""
        parts = [simulator.step(actions[self._rows(i)]) for i, simulator in enumerate(self._simulators)]
        observations, rewards, outcomes = zip(*parts, strict=True)
        records = np.frombuffer(bytearray().join(outcomes), outcomes[0].dtype)  # concatenate is slow on these
        return np.concatenate(observations), np.concatenate(rewards), records

    def action_masks(self, observations: Floats) -> Array:
        """Return the mask of each observation, by the scenario of its group."""
        return np.concatenate(
            [table.look_up(observations[self._rows(i)]) for i, table in enumerate(self._masks)]
        )

    @cached_property
    def _masks(self) -> list[MaskTable]:
        return [make_masks(simulator.scenario, simulator.codec) for simulator in self._simulators]

    def _rows(self, group: int) -> slice:
        """Return the rows of the batch that belong to a group."""
        return slice(group * self.size, (group + 1) * self.size)
