"""The search for the baselines' parameters, on episodes that evaluation never plays."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from cmaes import CMA

from switchenv.base.arrays import Floats
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.registry import REFERENCE, build_baseline
from switchenv.envs.rollout import Episodes, play
from switchenv.envs.single_link.actions import ActionCodec
from switchenv.errors import InputError, unknown
from switchenv.evaluation.fairness import fingerprint
from switchenv.scenario import Scenario
from switchenv.scenario.load import with_values
from switchenv.scenario.single_link_baselines import Baselines

MISS_LIMIT = 0.005
_HEADROOMS = (1.0, 1.05, 1.1, 1.15, 1.2, 1.25, 1.3, 1.4, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0, 6.0, 10.0)
_SLEEP_KEYS = ("wake_", "nap_", "patience")
_FIRST_STEP = 0.12  # of each parameter's range
_CHECK_FACTOR = 4  # final choices are made on so many times the episodes of a generation


def tune(
    scenario: Scenario,
    *,
    generations: int,
    episodes: int,
    seed: int = 0,
    keep: Collection[str] = (),
    report: Callable[[str], None] = lambda _: None,
) -> Baselines:
    """The scenario's `baselines` table with FP's headroom and the tuned rule's parameters searched."""
    if not scenario.traffic.queued:
        raise InputError(
            "there is nothing to tune without a queue; use --env SwitchDFT-Traffic-v0 or -Sleep-v0"
        )
    for name in keep:
        if name not in Baselines.model_fields:
            raise unknown("parameter to keep", name, Baselines.model_fields)
    seeds = episode_seeds("tuning", seed, (_CHECK_FACTOR + generations) * episodes)
    check, fresh = seeds[: _CHECK_FACTOR * episodes], seeds[_CHECK_FACTOR * episodes :]
    values: dict[str, Any] = (
        {} if "headroom" in keep else {"headroom": _best_headroom(scenario, check, report)}
    )
    names = [
        name
        for name in Baselines.model_fields
        if name not in ("headroom", "tuned_on", *keep)
        and (scenario.sleep.enabled or not name.startswith(_SLEEP_KEYS))
    ]
    if names and generations:
        batches = [fresh[g * episodes : (g + 1) * episodes] for g in range(generations)]
        found = _search_rule(scenario, names, batches, seed, report)
        before, after = (_mean_reward(scenario, tried, check) for tried in ({}, found))
        report(f"tuned: mean reward {before:.4f} before the search, {after:.4f} after")
        values |= (found if after > before else {}) | {"tuned_on": fingerprint(scenario)}
    return scenario.baselines.model_copy(update=values)


def _play(name: str, scenario: Scenario, values: dict[str, float], seeds: range) -> Episodes:
    scenario = with_values(scenario, baselines=values)
    policy = build_baseline(name, scenario, ActionCodec(scenario, "continuous"))
    return play(policy, "continuous", scenario, seeds)


def _mean_reward(scenario: Scenario, values: dict[str, float], seeds: range) -> float:
    return float(_play("tuned", scenario, values, seeds).reward.mean()) / scenario.episode.slots


def _best_headroom(scenario: Scenario, seeds: range, report: Callable[[str], None]) -> float:
    """The one of highest EE whose miss rate is two standard errors below the limit; else of fewest misses."""
    scores = {}
    for headroom in _HEADROOMS:
        sums = _play(REFERENCE, scenario, {"headroom": headroom}, seeds).sums
        offered, dropped = max(sums["offered_bits"].sum(), 1.0), sums["dropped_bits"]
        miss, ee = dropped.sum() / offered, 1e-6 * sums["delivered_bits"].sum() / sums["energy_j"].sum()
        error = np.linalg.norm(dropped - miss * sums["offered_bits"]) / offered
        scores[headroom] = ee if miss + 2 * error < MISS_LIMIT else -miss
        report(f"{REFERENCE}: headroom {headroom:g} gives {ee:.4f} Mbit/J and misses {miss:.3%}")
    return max(scores, key=lambda headroom: scores[headroom])


def _search_rule(
    scenario: Scenario, names: list[str], batches: list[range], seed: int, report: Callable[[str], None]
) -> dict[str, float]:
    """CMA-ES. A generation's candidates share their episodes, and each generation has new ones."""
    limits = [Baselines.model_json_schema()["properties"][name] for name in names]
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
