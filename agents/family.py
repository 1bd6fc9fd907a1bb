"""What agents and their training need to know of a family of environments."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from switchenv.agents.architecture import Features
from switchenv.base.families import family_part
from switchenv.scenario import AnyScenario

ScenarioT = TypeVar("ScenarioT")

STRUCTURED = {"envs": 1024, "batch_size": 2048, "epochs": 1, "learning_rate": 2e-3, "gamma": 1.0}
"""The structured learner's settings that suit every family."""
PLAIN_WITH_QUEUE: dict[str, Any] = {
    "steps": 10_240_000,
    "envs": 256,
    "rollout_slots": 50,
    "batch_size": 2560,
    "learning_rate": 3e-3,
    "entropy": 0.02,
    "mode_entropy": True,
    "gamma": 0.985,
    "advantage_decay": 0.98,
    "critic_hidden": (64, 64),
}


class Defaults(NamedTuple):
    """How a scenario is trained unless the user says otherwise."""

    learners: dict[str, dict[str, Any]]  # for each that can be used, its `steps` and its PpoSettings
    needs_teacher: tuple[str, ...] = ()  # the learners that start from a clone of the strongest rule
    start_from: str | None = None  # the id whose shipped agent the structured learner goes on from


class Recipe(NamedTuple, Generic[ScenarioT]):
    """How agents see a family's scenarios, and how they are trained on them."""

    features: Callable[..., Features]
    """It takes the network's inputs, their `names`, and `wakes_ms`, the times to wake from each sleep."""
    context: Callable[[ScenarioT], Mapping[str, Sequence[float]]]
    """It gives the network's further inputs for each key that the observation does not show. A run takes
    those of the keys that its mix varies. Stored agents rely on their meaning."""
    wide_mix: Callable[[ScenarioT], dict[str, Any]]
    defaults: Callable[[ScenarioT, bool], Defaults]  # for a scenario, and whether a mix varies it


def recipe(family: str) -> Recipe[Any]:
    """Return a family's recipe, which the module of its name holds."""
    found: Recipe[Any] = family_part("agents", family)
    return found


def context_of(scenario: AnyScenario, keys: Iterable[str]) -> list[float]:
    """Return the further inputs of an agent that is told these keys of the scenario."""
    context = recipe(scenario.family).context(scenario)
    return [float(number) for key in keys for number in context[key]]
