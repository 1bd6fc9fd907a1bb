"""The search for the baselines' parameters, on episodes that evaluation never plays."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
from cmaes import CMA

from switchenv.base.arrays import Floats
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.fairness import fingerprint
from switchenv.baselines.family import STRONGEST, build_baseline, rules
from switchenv.envs.family import make_codec
from switchenv.envs.rollout import Episodes, play
from switchenv.errors import unknown
from switchenv.scenario import AnyScenario
from switchenv.scenario.load import with_values

_FIRST_STEP = 0.12  # of each parameter's range
_CHECK_FACTOR = 4  # final choices are made on so many times the episodes of a generation


def tune(
    scenario: AnyScenario,
    *,
    generations: int,
    episodes: int,
    seed: int = 0,
    keep: Collection[str] = (),
    report: Callable[[str], None] = lambda _: None,
) -> Any:
    """The scenario's `baselines` table, with all parameters but those to `keep` searched."""
    names = [name for name in rules(scenario).searched(scenario) if name not in keep]
    for name in keep:
        if name not in (known := dict(scenario.baselines)):
            raise unknown("parameter to keep", name, known)
    seeds = episode_seeds("tuning", seed, (_CHECK_FACTOR + generations) * episodes)
    check, fresh = seeds[: _CHECK_FACTOR * episodes], seeds[_CHECK_FACTOR * episodes :]
    values: dict[str, Any] = rules(scenario).fit_others(partial(_play, scenario, check), keep, report)
    if names and generations:
        batches = [fresh[g * episodes : (g + 1) * episodes] for g in range(generations)]
        found = _search_rule(scenario, names, batches, seed, report)
        before, after = (_mean_reward(scenario, tried, check) for tried in ({}, found))
        report(f"tuned: mean reward {before:.4f} before the search, {after:.4f} after")
        values |= (found if after > before else {}) | {"tuned_on": fingerprint(scenario)}
    return scenario.baselines.model_copy(update=values)


def _play(scenario: AnyScenario, seeds: range, name: str, values: dict[str, float]) -> Episodes:
    scenario = with_values(scenario, baselines=values)
    policy = build_baseline(name, scenario, make_codec(scenario, "continuous"))
    return play(policy, "continuous", scenario, seeds)


def _mean_reward(scenario: AnyScenario, values: dict[str, float], seeds: range) -> float:
    return float(_play(scenario, seeds, STRONGEST, values).reward.mean()) / scenario.episode.slots


def _search_rule(
    scenario: AnyScenario, names: list[str], batches: list[range], seed: int, report: Callable[[str], None]
) -> dict[str, float]:
    """CMA-ES. A generation's candidates share their episodes, and each generation has new ones."""
    limits = [scenario.baselines.model_json_schema()["properties"][name] for name in names]
    low, high = np.array([(limit["minimum"], limit["maximum"]) for limit in limits]).T

    def values(point: Floats) -> dict[str, float]:
        scaled = low + (high - low) * point[: len(names)].clip(0, 1)
        return dict(zip(names, scaled.round(3).tolist(), strict=True))

    start = (np.array([getattr(scenario.baselines, name) for name in names]) - low) / (high - low)
    start = np.resize(start, max(len(names), 2))  # CMA-ES needs two dimensions
    search = CMA(start, _FIRST_STEP, seed=seed % 2**32)
    means = []
    for generation, seeds in enumerate(batches, 1):
        points = [search.ask() for _ in range(search.population_size)]
        rewards = np.array([_mean_reward(scenario, values(point), seeds) for point in points])
        outside = np.array([np.sum((point - point.clip(0, 1)) ** 2) for point in points])
        search.tell(list(zip(points, 10 * rewards.std() * outside - rewards, strict=True)))
        means.append(search.mean.copy())
        report(f"tuned: generation {generation} of {len(batches)}, best mean reward {rewards.max():.4f}")
    return values(np.mean(means[-max(len(means) // 5, 1) :], axis=0))  # averaging removes the search's noise
