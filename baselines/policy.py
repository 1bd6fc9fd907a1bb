"""What the project's own policies share: SB3's `predict`, and knowledge of the spaces that they suit."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from switchenv.base.arrays import Array, Floats
from switchenv.envs.codec import Codec, Levels, head_sizes
from switchenv.envs.family import make_codec, named_observations, observations_of
from switchenv.errors import InputError
from switchenv.scenario import AnyScenario
from switchenv.scenario.ids import SINGLE_LINK


class Policy(ABC):
    """A policy for one layout of observations and one action space."""

    def __init__(
        self, names: tuple[str, ...], kind: str, levels: Levels, action_space: Any, family: str = SINGLE_LINK
    ) -> None:
        self.family = family
        self.observations = named_observations(family, names)
        self.observation_names = names
        self.observation_space = self.observations.space()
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
        """Choose actions. The signature is that of a Stable-Baselines3 model.

        Args:
            observation: One observation, or a batch with one in each row, or a batch of networks.
            state: Ignored, since the policy has no memory.
            episode_start: Ignored, for the same reason.
            deterministic: With False, a trained agent samples its action in place of taking the likeliest.

        Returns:
            The action, or one for each row, and None for the state.
        """
        actions = self._act(self.observations.as_batch(observation), deterministic)
        if np.ndim(observation) == 1:
            return actions[0], None
        return actions.reshape(np.shape(observation)[:-1] + actions.shape[1:]), None

    def check_env(self, env: Any) -> None:
        """Refuse an environment in which the observations or the actions would mean something else.

        Args:
            env: A single or vector environment of this package. It may be wrapped.

        Raises:
            InputError: The policy does not suit it.
        """
        scenario, codec = describe(env)
        if codec.kind != self.action_kind:
            raise InputError(f"the policy needs actions={self.action_kind!r}, not {codec.kind!r}")
        self.check_scenario(scenario)

    def check_scenario(self, scenario: AnyScenario) -> None:
        """Refuse a scenario in which the observations or the actions would mean something else.

        Args:
            scenario: A scenario from `load_scenario`.

        Raises:
            InputError: The policy does not suit it.
        """
        names = observations_of(scenario).names
        if names != self.observation_names:
            raise InputError(_other_observations(self.observation_names, names))
        for name, levels in make_codec(scenario, self.action_kind).levels().items():
            if levels != self.action_levels.get(name):
                raise InputError(
                    f"the policy was made for the action levels {name} = {self.action_levels.get(name)}, but "
                    f"this environment has {levels}; train one for it, or set actions.{name} to the policy's"
                )

    def for_scenario(self, scenario: AnyScenario) -> Self:
        """Tell the policy those of a scenario's constants that it can use.

        Args:
            scenario: A scenario from `load_scenario`.

        Returns:
            The policy for that scenario. This one is not changed.
        """
        return self

    def outside_training(
        self, env_id: str, scenario: AnyScenario, sources: Collection[str] = ()
    ) -> dict[str, Any] | None:
        """Find out whether the policy was trained for a scenario.

        Args:
            env_id: The id that the scenario belongs to.
            scenario: A scenario from `load_scenario`.
            sources: Which of "channel_source" and "traffic_source" are your own.

        Returns:
            None if it was, or if the policy is a rule. Otherwise a dict with the `keys` that lie outside its
                training, the `command` that trains for them, and a `message` that says both.
        """
        return None

    @abstractmethod
    def _act(self, observations: Floats, deterministic: bool) -> Array:
        """Return an action for each row of a batch of observations."""


class Baseline(Policy):
    """A policy that is made for a scenario, in the action space of a codec."""

    def __init__(self, scenario: AnyScenario, codec: Codec) -> None:
        names = observations_of(scenario).names
        super().__init__(names, codec.kind, codec.levels(), codec.space(), scenario.family)


class RandomPolicy(Baseline):
    """A policy that draws its actions uniformly from the action space."""

    def __init__(self, scenario: AnyScenario, codec: Codec, seed: int) -> None:
        super().__init__(scenario, codec)
        self._rng = np.random.default_rng(seed)

    def _act(self, observations: Floats, deterministic: bool) -> Array:
        shape = (len(observations), *(self.action_space.shape or ()))
        if self.action_kind == "continuous":
            return self._rng.uniform(-1, 1, shape).astype(np.float32)
        sizes = head_sizes(self.action_kind, self.action_levels)
        return self._rng.integers(sizes[0] if self.action_kind == "discrete" else sizes, size=shape)


class InEveryRow(Baseline):
    """A lone cell's policy in every cell of a network. It reads the first part of each observation."""

    def __init__(self, policy: Policy, scenario: AnyScenario) -> None:
        policy.check_scenario(scenario.of_one_row)
        super().__init__(scenario, make_codec(scenario, policy.action_kind))
        self.policy = policy.for_scenario(scenario.of_one_row)

    def _act(self, observations: Floats, deterministic: bool) -> Array:
        return self.policy._act(observations[:, : len(self.policy.observation_names)], deterministic)


def fitted(policy: Policy, scenario: AnyScenario) -> Policy:
    """Return the policy as it plays a scenario, or raise if it does not suit it."""
    if policy.family != scenario.family and policy.family == scenario.of_one_row.family:
        return InEveryRow(policy, scenario)
    policy.check_scenario(scenario)
    return policy.for_scenario(scenario)


def _other_observations(wanted: tuple[str, ...], given: tuple[str, ...]) -> str:
    """Return a message that names the entries in which two observations differ."""
    lacking = ", ".join(name for name in wanted if name not in given) or "nothing"
    added = ", ".join(name for name in given if name not in wanted) or "nothing"
    cause = "the policy was made for the observations of another environment"
    return f"{cause}: this one lacks {lacking}, and adds {added}"


class OnePerGroup(NamedTuple):
    """Policies without a memory, each of which plays one equal group of a batch's rows."""

    policies: list[Policy]

    def predict(self, observations: Floats, *options: Any) -> tuple[Array, None]:
        parts = zip(self.policies, np.split(observations, len(self.policies)), strict=True)
        return np.concatenate([policy.predict(part, *options)[0] for policy, part in parts]), None


def describe(env: Any) -> tuple[AnyScenario, Codec]:
    """Return the scenario and action codec of a switchenv environment, however wrapped or vectorised."""
    core = getattr(env, "unwrapped", env)
    if hasattr(core, "action_codec"):
        return core.scenario, core.action_codec
    if hasattr(core, "get_attr"):
        return core.get_attr("scenario")[0], core.get_attr("action_codec")[0]
    raise InputError(f"env must be a switchenv environment, as gymnasium.make gives, not {env!r:.80}")
