"""The baselines of any scenario, by name."""

from collections.abc import Callable, Collection
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from switchenv.base.families import family_part
from switchenv.baselines.policy import Policy, RandomPolicy
from switchenv.envs.codec import Codec
from switchenv.errors import InputError, unknown
from switchenv.metrics.episodes import Episodes
from switchenv.scenario import AnyScenario

REFERENCE = "switch-dft"
STRONGEST = "tuned"
POLITE = "tuned-polite"  # only a network has it, and there it is stronger still


S = TypeVar("S", bound=AnyScenario)
C = TypeVar("C", bound=Codec)

Play: TypeAlias = Callable[[str, dict[str, float]], Episodes]
"""It plays the baseline of that name, with these values in the `baselines` table."""


class FitOthers(Protocol):
    """A function that tunes all rules but the strongest."""

    def __call__(self, play: Play, keep: Collection[str], report: Callable[[str], None]) -> dict[str, float]:
        """Return the best value of each of their keys, except those to `keep`."""


class Rules(NamedTuple, Generic[S, C]):
    """The baselines of a family whose scenarios are S and whose codecs are C."""

    names: Callable[[S], tuple[str, ...]]  # of those that can play a scenario, but for random
    build: Callable[[S, str, C], Policy]  # by name
    searched: Callable[[S], list[str]]  # the strongest rule's keys in the `baselines` table
    fit_others: FitOthers
    tuning_episodes: int = 128  # for each candidate, so that `tune` takes about ten minutes


def rules(scenario: AnyScenario) -> Rules[Any, Any]:
    """Return the baselines of the scenario's family."""
    found: Rules[Any, Any] = family_part("baselines", scenario.family)
    return found


def baselines_for(scenario: AnyScenario) -> tuple[str, ...]:
    """Return the names of the baselines that can play `scenario`."""
    return (*rules(scenario).names(scenario), "random")


def rivals(scenario: AnyScenario) -> list[str]:
    """Return the names of the baselines that pictures show beside an agent."""
    return [name for name in (REFERENCE, STRONGEST, POLITE) if name in baselines_for(scenario)]


def build_baseline(name: str, scenario: AnyScenario, codec: Codec, seed: int = 0) -> Policy:
    """Return the baseline of this name, which plays `scenario` in the codec's action space."""
    if name == "random":
        return RandomPolicy(scenario, codec, seed)
    if name == "bound":
        raise InputError("bound is a function of a whole episode, not a policy; evaluate() reports it")
    if name not in (*baselines_for(scenario), STRONGEST):  # the family says why it has no strongest rule
        raise unknown("baseline", name, baselines_for(scenario))
    return rules(scenario).build(scenario, name, codec)
