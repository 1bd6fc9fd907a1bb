"""What training asks of a family."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from switchenv.agents.edges import Edge
from switchenv.base.arrays import Array, Floats
from switchenv.base.families import family_part
from switchenv.scenario import AnyScenario


class Defaults(NamedTuple):
    steps: int
    warm_start: str | None
    ppo: dict[str, Any]
    from_scratch: dict[str, Any]  # what changes in `ppo` if the warm start is turned off


class Lesson(NamedTuple):
    """What a teacher says of some observations."""

    labels: Array  # its actions
    stakes: Array | None = None  # of a mistake in each row; 0 where it sends nothing
    regrets: Array | None = None  # for each row in which it sends, what other levers would lose


class Recipe(NamedTuple):
    """How PPO is trained on a family's scenarios."""

    defaults: Callable[[Any], Defaults]
    training_scenario: Callable[[Any, float], AnyScenario]  # with `drop_weight` times the cost of drops
    labels: Callable[
        [Any, Any, Floats, np.random.Generator], Array
    ]  # a teacher's, for a codec and observations
    has_a_say: Callable[[tuple[str, ...], Floats], Array]  # at which observations an action has any effect
    credit: Callable[[Any, Array], Floats] | None = None  # added to the rewards, from a scenario and outcomes
    potential: Callable[[Any, Floats], Floats] | None = None
    """Of a scenario's observations, and 0 at a reset. Its growth is added to the rewards."""
    sending_modes: int | None = None  # if set, PPO is told that the levers matter only in the first so many
    mixes: Callable[[Any], Mapping[str, Mapping[str, Any]]] = lambda scenario: {}  # by name
    mix_defaults: Callable[[Any], Defaults] | None = None  # in place of `defaults`, for a run on a mix
    told: Mapping[str, Callable[[Any], Sequence[float]]] = {}
    """The network's further inputs for each key that a mix varies. Stored agents rely on their meaning."""
    edges: Callable[[Any], Sequence[Edge]] = lambda scenario: ()
    focused_lesson: Callable[[Any, Any, Floats, np.random.Generator], Lesson] | None = None
    """In place of `labels` with PPO's `clone_focus`."""
    expected_regret: Callable[[Sequence[Any], Any], Any] | None = None  # of the heads' chances and regrets


def recipe(scenario: AnyScenario) -> Recipe:
    found: Recipe = family_part("agents", scenario.family)
    return found


def constants(scenario: AnyScenario, keys: Iterable[str]) -> list[float]:
    """What an agent that is told these keys learns of the scenario."""
    return [float(number) for key in keys for number in recipe(scenario).told[key](scenario)]
