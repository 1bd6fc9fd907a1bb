"""A trained policy as plain arrays, run on NumPy alone."""

import copy
from collections.abc import Collection, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from switchenv.agents.archive import read_archive, write_archive
from switchenv.agents.family import constants
from switchenv.agents.ranges import Ranges, outside, training_command
from switchenv.base.arrays import Array, Floats
from switchenv.baselines.policy import Policy
from switchenv.envs.codec import Levels, action_space, head_sizes
from switchenv.errors import InputError
from switchenv.scenario import AnyScenario
from switchenv.scenario.ids import SINGLE_LINK


class Told(NamedTuple):
    """A scenario's constants as further inputs of the first layer, which are folded into its bias."""

    keys: tuple[str, ...]
    values: Floats  # those that the bias holds
    weights: Floats  # (values, outputs)


class Agent(Policy):
    """A trained policy, as `load_agent` gives it. Call `predict` to play it.

    It is a multilayer perceptron with tanh between its layers. The observation's normalisation is in the
    first. The arguments `layers`, `origin`, `ranges` and `told` are kept as attributes.

    Args:
        names: The names of the observation's entries.
        kind: The kind of its actions: "multidiscrete", "discrete" or "continuous".
        levels: The modes and each lever's levels, which give the actions their meaning.
        layers: For each layer, the weights of shape (inputs, outputs) and the bias.
        deviations: The standard deviations of continuous actions when they are sampled. For other kinds it is
            empty.
        origin: How it was made: its `env`, `seed`, `steps`, `warm_start` and `command`.
        family: "single_link" or "cell".
        ranges: What it was trained on, by scenario key, if that is known.
        told: The scenario's constants that it takes as further inputs, if there are any.
    """

    def __init__(
        self,
        names: tuple[str, ...],
        kind: str,
        levels: Levels,
        layers: list[tuple[Floats, Floats]],
        deviations: Floats,
        origin: dict[str, Any],
        family: str = SINGLE_LINK,
        ranges: Ranges | None = None,
        told: Told | None = None,
    ) -> None:
        super().__init__(names, kind, levels, action_space(kind, levels), family)
        heads = head_sizes(kind, levels)
        widths = [len(names), *(len(bias) for _, bias in layers[:-1]), sum(heads)]
        for (weights, bias), shape in zip(layers, pairwise(widths), strict=True):
            if (weights.shape, bias.shape) != (shape, shape[1:]) or not np.isfinite(weights + bias).all():
                raise ValueError("its layers do not fit together, or are not finite")
        if told and not np.isfinite(told.values @ told.weights + layers[0][1]).all():
            raise ValueError("what it is told is not finite")
        self.layers, self.origin, self.ranges, self.told = layers, origin, ranges or {}, told
        self._deviations, self._heads = deviations, list(pairwise(np.cumsum([0, *heads])))
        self._rng = np.random.default_rng(0)

    def for_scenario(self, scenario: AnyScenario) -> Self:
        return self._telling(np.array(constants(scenario, self.told.keys))) if self.told else self

    def for_groups(self, scenarios: Sequence[AnyScenario], size: int) -> Self:
        """Tell the agent the constants of several scenarios that are played in one batch.

        Args:
            scenarios: The scenarios, in the order of their rows.
            size: How many rows belong to each scenario.

        Returns:
            The agent for such batches. This one is not changed.
        """
        if not self.told:
            return self
        return self._telling(np.repeat([constants(each, self.told.keys) for each in scenarios], size, axis=0))

    def _telling(self, values: Floats) -> Self:
        assert self.told
        agent, (weights, bias) = copy.copy(self), self.layers[0]
        bias = (bias + (values - self.told.values) @ self.told.weights).astype(np.float32)
        agent.layers, agent.told = [(weights, bias), *self.layers[1:]], self.told._replace(values=values)
        return agent

    def outside_training(
        self, env_id: str, scenario: AnyScenario, sources: Collection[str] = ()
    ) -> dict[str, Any] | None:
        if not (found := outside(self.ranges, scenario, sources)):
            return None
        command = training_command(env_id, scenario, self.action_kind)
        message = f"{'; '.join(found.values())}. To train for this scenario: {command}"
        return {"keys": list(found), "command": command, "message": message}

    def _act(self, observations: Floats, deterministic: bool) -> Array:
        values = observations
        for weights, bias in self.layers[:-1]:
            values = np.tanh(values @ weights + bias)
        values = values @ self.layers[-1][0] + self.layers[-1][1]
        if self.action_kind == "continuous":
            noise = 0 if deterministic else self._deviations * self._rng.standard_normal(values.shape)
            return (values + noise).clip(-1, 1).astype(np.float32)
        if not deterministic:
            values = values + self._rng.gumbel(size=values.shape)
        choices = np.stack([values[:, start:stop].argmax(axis=1) for start, stop in self._heads], axis=1)
        return choices[:, 0] if self.action_kind == "discrete" else choices

    def save(self, path: Path) -> None:
        """Store the agent.

        Args:
            path: The `.npz` file to write.
        """
        header = {
            "family": self.family,
            "observation_names": self.observation_names,
            "actions": self.action_kind,
            "levels": self.action_levels,
            "layers": len(self.layers),
            "origin": self.origin,
            "ranges": self.ranges,
            "told": self.told.keys if self.told else [],
        }
        arrays = {"deviations": self._deviations}
        if self.told:
            arrays |= {"told_values": self.told.values, "told_weights": self.told.weights}
        for i, (weights, bias) in enumerate(self.layers):
            arrays |= {f"weights_{i}": weights, f"bias_{i}": bias}
        write_archive(path, "agent", header, arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a stored agent.

        Args:
            path: A file that `save` wrote, such as a run's `policy.npz`.

        Returns:
            The agent.
        """
        header, arrays = read_archive(path, "agent")
        try:
            layers = [(arrays[f"weights_{i}"], arrays[f"bias_{i}"]) for i in range(header["layers"])]
            spaces_ = tuple(header["observation_names"]), header["actions"], header["levels"]
            family = header.get("family", SINGLE_LINK)
            keys, ranges = tuple(header.get("told", ())), dict(header.get("ranges", {}))
            told = Told(keys, arrays["told_values"], arrays["told_weights"]) if keys else None
            return cls(*spaces_, layers, arrays["deviations"], dict(header["origin"]), family, ranges, told)
        except (KeyError, TypeError, ValueError, AssertionError, ImportError) as error:
            raise InputError(f"{path} is damaged: {error!r:.100}") from None
