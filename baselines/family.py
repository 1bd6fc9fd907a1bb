"""The baselines of any scenario, by name."""

from collections.abc import Callable
from typing import Any, NamedTuple

from switchenv.base.families import family_part
from switchenv.baselines.policy import Policy, RandomPolicy
from switchenv.envs.codec import Codec
from switchenv.errors import InputError, unknown
from switchenv.scenario import AnyScenario

REFERENCE = "switch-dft"
STRONGEST = "tuned"


class Rules(NamedTuple):
    """A family's baselines. Each function takes one of its scenarios."""

    names: Callable[[Any], tuple[str, ...]]  # of those that can play it, but for random
    build: Callable[[Any, str, Any], Policy]  # by name, for a codec
    searched: Callable[[Any], list[str]]  # the strongest rule's keys in the `baselines` table
    fit_others: Callable[..., dict[str, float]]  # the other rules' keys, as `tune` calls it
    tuning_episodes: int = 128  # for each candidate, so that `tune` takes about ten minutes


def rules(scenario: AnyScenario) -> Rules:
    found: Rules = family_part("baselines", scenario.family)
    return found


def baselines_for(scenario: AnyScenario) -> tuple[str, ...]:
    """The names of those that can play `scenario`."""
    return (*rules(scenario).names(scenario), "random")


def rivals(scenario: AnyScenario) -> list[str]:
    """The baselines that an agent is drawn beside."""
    return [name for name in (REFERENCE, STRONGEST) if name in baselines_for(scenario)]


def build_baseline(name: str, scenario: AnyScenario, codec: Codec, seed: int = 0) -> Policy:
    if name == "random":
        return RandomPolicy(scenario, codec, seed)
    if name == "bound":
        raise InputError("bound is a function of a whole episode, not a policy; evaluate() reports it")
    if name not in (*baselines_for(scenario), STRONGEST):  # the family says why it has no strongest rule
        raise unknown("baseline", name, baselines_for(scenario))
    return rules(scenario).build(scenario, name, codec)
