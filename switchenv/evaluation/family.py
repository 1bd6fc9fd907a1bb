"""What evaluation asks of a family."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from switchenv.base.families import family_part
from switchenv.envs.rollout import Episodes


class Column(NamedTuple):
    """A figure of each policy, as tables show it. A key with a dot is a part of a figure."""

    key: str
    heading: str
    spec: str = ".1f"
    factor: float = 1.0


class Study(NamedTuple):
    """Tables that `evaluate` adds on request."""

    run: Callable[[Any, Any], Iterator[dict[str, Any]]]  # entries with a `title` and `policies`
    columns: list[Column]


class Metrics(NamedTuple):
    """A family's figures."""

    episodes: int  # that the commands play, unless they are told
    summarise: Callable[[Episodes, Episodes, Any, Any], dict[str, Any]]  # beside the reference and yardsticks
    facts: Callable[[Any], dict[str, Any]]  # of a scenario, for the head of the results
    headline: Callable[[dict[str, Any]], list[Column]]  # of results: the first table,
    service: list[Column]  # the table of what the users get,
    notes: Callable[[dict[str, Any]], Iterator[str]]  # and what a reader must know
    sacrifices: list[Column]  # what a saving may cost the users; it stands beside each saving
    has_bound: Callable[[Any], bool] = lambda scenario: False
    yardsticks: tuple[str, ...] = ()  # baselines that figures refer to, so that they always play
    studies: Mapping[str, Study] = {}


def metrics(family: str) -> Metrics:
    found: Metrics = family_part("evaluation", family)
    return found
