"""A trained structured network, run on NumPy alone."""

import copy
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from switchenv.agents.agent import Agent
from switchenv.agents.architecture import Actor, Features, Tensor, actor_shapes
from switchenv.agents.family import recipe
from switchenv.base.arrays import Array, Floats
from switchenv.envs.family import make_codec, make_masks
from switchenv.envs.masks import MaskTable
from switchenv.scenario import AnyScenario


class Timing(NamedTuple):
    """What the network must know of the radio beside its observations."""

    wakes_ms: Sequence[float]  # from light and from deep sleep, in training
    masks: Sequence[MaskTable]  # one for each equal group of a batch's rows


class StructuredAgent(Agent):
    """An agent whose `layers` are those of `architecture.Actor`. It keeps to the action masks."""

    _FORMAT = 2

    def __init__(self, *arguments: Any, timing: Timing) -> None:
        self.timing = timing
        super().__init__(*arguments)

    def for_scenario(self, scenario: AnyScenario) -> Self:
        return super().for_scenario(scenario)._with_masks([scenario])

    def for_groups(self, scenarios: Sequence[AnyScenario], size: int) -> Self:
        return super().for_groups(scenarios, size)._with_masks(scenarios)

    def _choices(self, observations: Tensor, noise: bool = False) -> list[Tensor]:
        xp = getattr(observations, "graph", np)
        chosen = {}

        def choose(part: str, logits: Tensor) -> Tensor:
            chosen[part] = (logits + self._rng.gumbel(size=logits.shape) if noise else logits).argmax(1)
            return chosen[part]

        layers = {name: partial(_linear, *self.layers[i]) for i, name in enumerate(self._shapes)}
        actor = Actor(xp, layers, self.action_levels, self.timing.masks[0].legal_backoffs)
        actor.decide(self._features(observations), self._masks(xp, observations), choose)
        return [chosen[part] for part in self.action_levels]

    def _masks(self, xp: Any, observations: Tensor) -> Tensor:
        """Return 1 for each choice that is left, or else 0."""
        tables = self.timing.masks
        if xp is not np:
            return tables[0]._replace(masks=xp.asarray(tables[0].masks)).look_up(observations)
        groups = np.split(observations, len(tables))
        return np.concatenate(list(map(MaskTable.look_up, tables, groups)), dtype=np.float32)

    def _features(self, observations: Tensor) -> Features:
        return recipe(self.family).features(observations, self.observation_names, self.timing.wakes_ms)

    def _layer_shapes(self, layers: list[tuple[Floats, Floats]]) -> list[tuple[int, int]]:
        example = self._features(np.zeros((1, len(self.observation_names)), np.float32))
        self._shapes = actor_shapes(example, len(layers[0][1]), self.action_levels)
        return list(self._shapes.values())

    def _with_masks(self, scenarios: Sequence[AnyScenario]) -> Self:
        agent = copy.copy(self)
        masks = [make_masks(each, make_codec(each, self.action_kind)) for each in scenarios]
        agent.timing = self.timing._replace(masks=masks)
        return agent

    def _further_arrays(self) -> dict[str, Array]:
        return {"wakes_ms": np.array(self.timing.wakes_ms), **self.timing.masks[0]._asdict()}


def stored_timing(arrays: dict[str, Array]) -> Timing:
    """Return what `StructuredAgent.save` has stored beside the layers."""
    return Timing(arrays["wakes_ms"].tolist(), [MaskTable(*(arrays[name] for name in MaskTable._fields))])


def _linear(weights: Floats, bias: Floats, inputs: Tensor) -> Tensor:
    if isinstance(inputs, np.ndarray) and inputs.ndim == 3:  # one product is faster than one for each row
        return (inputs.reshape(-1, len(weights)) @ weights + bias).reshape(*inputs.shape[:2], len(bias))
    return inputs @ weights + bias
