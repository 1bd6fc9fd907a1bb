"""What the project's own policies share: SB3's `predict`, and knowledge of the spaces that they suit."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from switchenv.base.arrays import Array, Floats
from switchenv.envs.single_link.actions import ActionCodec
from switchenv.envs.single_link.observations import as_batch, observation_names, observation_space, physical
from switchenv.errors import InputError
from switchenv.scenario import Scenario


class Policy(ABC):
    """A policy for one layout of observations and one action space."""

    def __init__(
        self, names: tuple[str, ...], kind: str, levels: dict[str, list[Any]], action_space: spaces.Space[Any]
    ) -> None:
        self.observation_names = names
        self.observation_space = observation_space(names)
        self.action_kind = kind
        self.action_levels = levels
        self.action_space = action_space

    def predict(
        self,
        observation: ArrayLike,
        state: object = None,
        episode_start: object = None,
        deterministic: bool = True,
    ) -> tuple[Array, None]:
        """The action for one observation, or the actions for a batch, and no state."""
        actions = self._act(as_batch(self.observation_names, observation), deterministic)
        return (actions if np.ndim(observation) == 2 else actions[0]), None

    def check_env(self, env: Any) -> None:
        """Refuse an environment in which the observations or the actions would mean something else."""
        scenario, codec = describe(env)
        if codec.kind != self.action_kind:
            raise InputError(f"the policy needs actions={self.action_kind!r}, not {codec.kind!r}")
        self.check_scenario(scenario)

    def check_scenario(self, scenario: Scenario) -> None:
        """The same for a scenario, played in the policy's own kind of actions."""
        names = observation_names(scenario)
        if names != self.observation_names:
            raise InputError(
                f"the policy was made for the observations {', '.join(self.observation_names)}, "
                f"but this environment gives {', '.join(names)}"
            )
        for name, levels in ActionCodec(scenario, self.action_kind).levels().items():
            if levels != self.action_levels[name]:
                raise InputError(
                    f"the policy was made for the action levels {name} = {self.action_levels[name]}, but "
                    f"this environment has {levels}; train one for it, or set actions.{name} to the policy's"
                )

    @abstractmethod
    def _act(self, observations: Floats, deterministic: bool) -> Array:
        """The actions for a batch."""


class Rule(Policy):
    """A policy that decides in physical units, from the observation and the scenario alone."""

    def __init__(self, scenario: Scenario, codec: ActionCodec) -> None:
        super().__init__(observation_names(scenario), codec.kind, codec.levels(), codec.space())
        self._scenario, self._codec = scenario, codec

    def _act(self, observations: Floats, deterministic: bool) -> Array:
        return self._codec.encode(*self.decisions(observations))

    def decisions(self, observations: Floats) -> tuple[Array, Floats, Floats]:
        """Mode indices, backoffs and power reductions in dB for a batch, before the power is rounded."""
        mode, backoff_db, power_w = self._decide(physical(self.observation_names, observations))
        reduction_db = 10 * np.log10(self._scenario.amplifier.saturation_w / power_w.clip(1e-30)) - backoff_db
        return mode, backoff_db, reduction_db

    @abstractmethod
    def _decide(self, seen: dict[str, Floats]) -> tuple[Array, Floats, Floats]:
        """Mode indices, backoffs in dB and powers per chain in W."""


def describe(env: Any) -> tuple[Scenario, ActionCodec]:
    """The scenario and the actions of a switchenv environment, however it is wrapped or vectorised."""
    core = getattr(env, "unwrapped", env)
    if hasattr(core, "action_codec"):
        return core.scenario, core.action_codec
    if hasattr(core, "get_attr"):
        return core.get_attr("scenario")[0], core.get_attr("action_codec")[0]
    raise InputError(f"env must be a switchenv environment, as gymnasium.make gives, not {env!r:.80}")
