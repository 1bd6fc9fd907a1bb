"""A trained policy as plain arrays, run on NumPy alone."""

import copy
from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from switchenv.agents.family import context_of
from switchenv.base.archive import read_archive, write_archive
from switchenv.base.arrays import Array, Floats
from switchenv.baselines.policy import Policy
from switchenv.envs.codec import Levels, action_space, head_sizes
from switchenv.envs.family import observations_of
from switchenv.errors import InputError
from switchenv.scenario import AnyScenario
from switchenv.scenario.ids import SINGLE_LINK
from switchenv.scenario.ranges import Ranges, outside, training_command


class Told(NamedTuple):
    """A scenario's constants as further inputs of the first layer, which are folded into its bias."""

    keys: tuple[str, ...]
    values: Floats  # those that the bias holds
    weights: Floats  # (values, outputs)


class Agent(Policy):
    """A trained policy, as `load_agent` gives it. Call `predict` to play it.

    This class is a multilayer perceptron with tanh between its layers, and the observation's normalisation in
    the first. A subclass runs the structured network. The arguments `layers`, `origin`, `ranges` and `told`
    are kept as attributes.

    Args:
        names: The names of the observation's entries.
        kind: The kind of its actions: "multidiscrete", "discrete" or "continuous".
        levels: The modes and each lever's levels, which give the actions their meaning.
        layers: For each layer, the weights of shape (inputs, outputs) and the bias.
        deviations: The standard deviations of continuous actions when they are sampled. For other kinds it is
            empty.
        origin: How it was made: its `env`, `seed`, `steps`, `warm_start` and `command`.
        family: "single_link", "cell" or "network".
        ranges: What it was trained on, by scenario key, if that is known.
        told: The scenario's constants that it takes as further inputs, if there are any.
    """

    _FORMAT = 1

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
        for (weights, bias), shape in zip(layers, self._layer_shapes(layers), strict=True):
            if (weights.shape, bias.shape) != (shape, shape[1:]) or not np.isfinite(weights + bias).all():
                raise ValueError("its layers do not fit together, or are not finite")
        if told and not np.isfinite(told.values @ told.weights + layers[0][1]).all():
            raise ValueError("what it is told is not finite")
        self.layers = layers
        self.origin = origin
        self.ranges = ranges or {}
        self.told = told
        self._deviations = deviations
        self._rng = np.random.default_rng(0)

    def check_scenario(self, scenario: AnyScenario) -> None:
        Policy.check_scenario(self._widened(scenario), scenario)

    def for_scenario(self, scenario: AnyScenario) -> Self:
        agent = self._widened(scenario)
        return agent._with_context(np.array(context_of(scenario, self.told.keys))) if self.told else agent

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
        contexts = [context_of(each, self.told.keys) for each in scenarios]
        return self._with_context(np.repeat(contexts, size, axis=0))

    def _widened(self, scenario: AnyScenario) -> Self:
        """Return the agent for a family that observes more after its own entries, which it then ignores."""
        names = observations_of(scenario).names
        if scenario.family == self.family or names[: len(self.observation_names)] != self.observation_names:
            return self
        agent = copy.copy(self)
        Policy.__init__(
            agent, names, self.action_kind, self.action_levels, self.action_space, scenario.family
        )
        weights, bias = self.layers[0]
        new_inputs = agent._layer_shapes(self.layers)[0][0] - len(weights)
        agent.layers = [(np.pad(weights, ((0, new_inputs), (0, 0))), bias), *self.layers[1:]]
        return agent

    def _with_context(self, values: Floats) -> Self:
        """Return a copy whose first bias holds these values of the further inputs."""
        assert self.told
        weights, bias = self.layers[0]
        bias = (bias + (values - self.told.values) @ self.told.weights).astype(np.float32)
        agent = copy.copy(self)
        agent.layers = [(weights, bias), *self.layers[1:]]
        agent.told = self.told._replace(values=values)
        return agent

    def outside_training(
        self, env_id: str, scenario: AnyScenario, sources: Collection[str] = ()
    ) -> dict[str, Any] | None:
        if not (found := outside(self.ranges, scenario, sources)):
            return None
        command = training_command(env_id, scenario, self.action_kind)
        message = f"{'; '.join(found.values())}. To train for this scenario: {command}"
        return {"keys": list(found), "command": command, "message": message}

    def _outputs(self, observations: Any) -> Any:
        """Return the last layer's outputs for a batch, which may also be a symbol of an ONNX graph."""
        values = observations
        for weights, bias in self.layers[:-1]:
            values = np.tanh(values @ weights + bias)
        return values @ self.layers[-1][0] + self.layers[-1][1]

    def _choices(self, observations: Any, noise: bool = False) -> list[Any]:
        """Return the likeliest level of each part of the action, or with `noise` a sampled one."""
        logits = self._outputs(observations)
        if noise:
            logits = logits + self._rng.gumbel(size=logits.shape)
        edges = accumulate(head_sizes(self.action_kind, self.action_levels), initial=0)
        return [logits[:, start:stop].argmax(1) for start, stop in pairwise(edges)]

    def _act(self, observations: Floats, deterministic: bool) -> Array:
        if self.action_kind == "continuous":
            means = self._outputs(observations)
            noise = 0 if deterministic else self._deviations * self._rng.standard_normal(means.shape)
            return np.asarray((means + noise).clip(-1, 1), np.float32)
        choices = np.stack(self._choices(observations, noise=not deterministic), axis=1)
        return choices[:, 0] if self.action_kind == "discrete" else choices

    def _layer_shapes(self, layers: list[tuple[Floats, Floats]]) -> list[tuple[int, int]]:
        """Return the shapes that the weights must have, given the widths of the hidden layers."""
        hidden = [len(bias) for _, bias in layers[:-1]]
        outputs = sum(head_sizes(self.action_kind, self.action_levels))
        return list(pairwise([len(self.observation_names), *hidden, outputs]))

    def _further_arrays(self) -> dict[str, Array]:
        """Return what is stored beside the layers."""
        return {}

    def save(self, path: Path) -> None:
        """Store the agent.

        Args:
            path: The `.npz` file to write.
        """
        header = {
            "format": self._FORMAT,
            "family": self.family,
            "observation_names": self.observation_names,
            "actions": self.action_kind,
            "levels": self.action_levels,
            "layers": len(self.layers),
            "origin": self.origin,
            "ranges": self.ranges,
            "told": self.told.keys if self.told else [],
        }
        arrays = {"deviations": self._deviations, **self._further_arrays()}
        if self.told:
            arrays |= {"told_values": self.told.values, "told_weights": self.told.weights}
        for i, (weights, bias) in enumerate(self.layers):
            arrays |= {f"weights_{i}": weights, f"bias_{i}": bias}
        write_archive(path, "agent", header, arrays)

    @classmethod
    def load(cls, path: Path) -> "Agent":
        """Read a stored agent.

        Args:
            path: A file that `save` wrote, such as a run's `policy.npz`.

        Returns:
            The agent.
        """
        from switchenv.agents.structured import StructuredAgent, stored_timing

        header, arrays = read_archive(path, "agent")
        try:
            spaces = tuple(header["observation_names"]), header["actions"], header["levels"]
            layers = [(arrays[f"weights_{i}"], arrays[f"bias_{i}"]) for i in range(header["layers"])]
            keys = tuple(header.get("told", ()))
            told = Told(keys, arrays["told_values"], arrays["told_weights"]) if keys else None
            history = (
                dict(header["origin"]),
                header.get("family", SINGLE_LINK),
                dict(header.get("ranges", {})),
            )
            arguments = *spaces, layers, arrays["deviations"], *history, told
            if header["format"] == StructuredAgent._FORMAT:
                return StructuredAgent(*arguments, timing=stored_timing(arrays))
            return cls(*arguments)
        except (KeyError, TypeError, ValueError, AssertionError, ImportError) as error:
            raise InputError(f"{path} is damaged: {error!r:.100}") from None
