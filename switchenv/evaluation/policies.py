"""Adapters that let `evaluate` play a baseline's name, a plain function or another library's model."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gymnasium import spaces

from switchenv.base.arrays import Array, Floats
from switchenv.baselines.policy import Policy, fitted
from switchenv.baselines.registry import build_baseline
from switchenv.envs.codec import ACTION_KINDS
from switchenv.envs.family import make_codec, observations_of
from switchenv.errors import InputError, unknown
from switchenv.evaluation.frame_stack import FrameStack
from switchenv.scenario import AnyScenario

_ACTION_KIND_OF_SPACE = {
    spaces.MultiDiscrete: "multidiscrete",
    spaces.Discrete: "discrete",
    spaces.Box: "continuous",
}


@dataclass
class _Adapter:
    """A function or a model behind Stable-Baselines3's `predict`, with its preprocessing."""

    source: Any
    action_kind: str | None
    normalize: Callable[[Floats], Floats] | None
    batched: bool
    stack: FrameStack | None = None
    normalize_stack: Callable[[Floats], Floats] | None = None

    def __post_init__(self) -> None:
        self.action_space = getattr(self.source, "action_space", None)
        # A function of one observation may remember the last, so its episodes must not be interleaved.
        self.one_at_a_time = not (self.batched or hasattr(self.source, "predict"))
        self._takes_starts = _takes_argument(getattr(self.source, "predict", None), "episode_start")

    def predict(
        self, observation: Floats, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        """Normalise and stack the observations, and return the source's actions and recurrent state."""
        if self.normalize is not None:
            observation = self.normalize(observation)
        if self.stack:
            observation = self.stack.push(observation, episode_start)
        if self.normalize_stack is not None:
            observation = self.normalize_stack(observation)
        if hasattr(self.source, "predict"):
            memory = {} if state is None else {"state": state}
            if self._takes_starts:
                memory["episode_start"] = episode_start
            actions, state = self.source.predict(observation, deterministic=deterministic, **memory)
            return actions, state
        if self.batched or np.ndim(observation) == 1:
            return self.source(observation), None
        return np.array([self.source(row) for row in observation]), None


def as_policy(
    source: Any, *, actions: str | None = None, normalize: Any = None, batched: bool = False
) -> Any:
    """Make a policy for `evaluate` from a plain function, or from a model and its normalisation.

    Args:
        source: A function from an observation to an action, or a model with Stable-Baselines3's `predict`. If
            the model's `observation_space` is a stack of frames, it is given such stacks.
        actions: The kind of its actions: "multidiscrete", "discrete" or "continuous". With None, a model's
            `action_space` tells, and a function's are multidiscrete.
        normalize: What is applied to the observations first: a function of a batch, or Stable-Baselines3's
            `VecNormalize`.
        batched: Whether the function takes a batch with one observation of each episode, which is much
            faster.

    Returns:
        An object to put among the `policies` of `evaluate`.
    """
    if not (hasattr(source, "predict") or callable(source)):
        raise InputError(f"a policy is a baseline's name, a function or has predict(); got {source!r:.80}")
    if actions is not None and actions not in ACTION_KINDS:
        raise unknown("kind of actions", actions, ACTION_KINDS)
    function = getattr(normalize, "normalize_obs", normalize)
    if function is not None and not callable(function):
        raise InputError(f"normalize is a function of a batch or a VecNormalize, not {normalize!r:.80}")
    return _Adapter(source, actions, function, batched)


def prepare(source: Any, scenario: AnyScenario, seed: int) -> tuple[Any, str]:
    """Return an object with `predict` that is checked against `scenario`, and its kind of actions."""
    if isinstance(source, str):
        return build_baseline(source, scenario, make_codec(scenario, "continuous"), seed), "continuous"
    policy = source if isinstance(source, _Adapter) else as_policy(source)
    if isinstance(policy.source, Policy):
        policy = replace(policy, source=fitted(policy.source, scenario))
    kind = _action_kind(policy, scenario)
    return _with_frame_stack(policy, scenario), kind


def _action_kind(policy: _Adapter, scenario: AnyScenario) -> str:
    """Return the policy's kind of actions. Refuse an action space that is not the scenario's."""
    space = policy.action_space
    matches = (kind for space_type, kind in _ACTION_KIND_OF_SPACE.items() if isinstance(space, space_type))
    kind = policy.action_kind or next(matches, ACTION_KINDS[0])
    if space is not None:
        expected = make_codec(scenario, kind).space()
        if space != expected:
            raise InputError(f"its action space is {space}, but this environment's is {expected}")
    return kind


def _with_frame_stack(policy: _Adapter, scenario: AnyScenario) -> _Adapter:
    """Return the policy with the frame stacking that its observation space asks for, if any."""
    model_space = getattr(policy.source, "observation_space", None)
    frame_space = observations_of(scenario).space()
    if getattr(model_space, "shape", None) is None:
        return policy
    if policy.normalize is None:
        return replace(policy, stack=FrameStack.between(frame_space, model_space))
    # A VecNormalize may lie above or below a VecFrameStack, and its own space tells which.
    normalizer = getattr(policy.normalize, "__self__", None)
    normalizer_space = getattr(normalizer, "observation_space", None)
    if normalizer_space is not None and normalizer_space.shape != frame_space.shape:
        stack = FrameStack.between(frame_space, normalizer_space)
        return replace(policy, normalize=None, stack=stack, normalize_stack=policy.normalize)
    return replace(policy, stack=FrameStack(model_space, frame_space))


def outside_training(
    policies: Mapping[str, Any], env_id: str, scenario: AnyScenario, sources: Collection[str] = ()
) -> dict[str, Any]:
    """Return, by name, what `Policy.outside_training` says of each agent not trained for `scenario`."""
    outside = {}
    for name, entry in policies.items():
        policy = entry.source if isinstance(entry, _Adapter) else entry
        if isinstance(policy, Policy):
            mismatch = policy.outside_training(env_id, scenario, sources)
            if mismatch:
                outside[name] = mismatch
    return outside


def _takes_argument(function: Any, name: str) -> bool:
    """Return whether `function` accepts a keyword argument of this name."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False
    return name in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())
