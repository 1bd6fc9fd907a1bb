"""The search for the baselines' parameters, on episodes that evaluation never plays."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
from cmaes import CMA

from switchenv.base.arrays import Floats
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.fairness import fingerprint
from switchenv.baselines.registry import STRONGEST, build_baseline, rules
from switchenv.envs.family import make_codec, make_simulator
from switchenv.envs.rollout import BATCH_ENVS, play, steps
from switchenv.errors import unknown
from switchenv.metrics.episodes import Episodes
from switchenv.scenario import AnyScenario
from switchenv.scenario.load import with_values

_INITIAL_SIGMA = 0.12  # the first step size of CMA-ES, as a share of each parameter's range
_CHECK_FACTOR = 4  # final choices are made on so many times the episodes of a generation


def tune(
    scenario: AnyScenario,
    *,
    generations: int,
    episodes: int | None = None,
    seed: int = 0,
    keep: Collection[str] = (),
    report: Callable[[str], None] = lambda _: None,
) -> Any:
    """Search the baselines' parameters for a scenario, on episodes that evaluation never plays.

    Args:
        scenario: A scenario from `load_scenario`. The search starts from its `baselines` table.
        generations: How many rounds the search for the rule `tuned` runs. With 0, only the other rules are
            fitted.
        episodes: How many episodes each candidate plays. None means 128, 64 in a cell and 3 in a network.
        seed: It chooses the episodes and the candidates.
        keep: The names of parameters to leave as they are.
        report: A function that is called with each line of progress.

    Returns:
        The new `baselines` table. Use it as in `load_scenario(env_id, scenario, {"baselines": table})`.
    """
    episodes = rules(scenario).tuning_episodes if episodes is None else episodes
    names = [name for name in rules(scenario).searched(scenario) if name not in keep]
    known = dict(scenario.baselines)
    for name in keep:
        if name not in known:
            raise unknown("parameter to keep", name, known)
    seeds = episode_seeds("tuning", seed, (_CHECK_FACTOR + generations) * episodes)
    check_seeds = seeds[: _CHECK_FACTOR * episodes]
    search_seeds = seeds[_CHECK_FACTOR * episodes :]
    values: dict[str, Any] = rules(scenario).fit_others(partial(_play, scenario, check_seeds), keep, report)
    if names and generations:
        batches = [search_seeds[g * episodes : (g + 1) * episodes] for g in range(generations)]
        found = _search_rule(scenario, names, batches, seed, report)
        before, after = _mean_rewards(scenario, [{}, found], check_seeds)
        report(f"tuned: mean reward {before:.4f} before the search, {after:.4f} after")
        if after > before:
            values |= found
        values["tuned_on"] = fingerprint(scenario)
    return scenario.baselines.model_copy(update=values)


def _play(scenario: AnyScenario, seeds: range, name: str, values: dict[str, float]) -> Episodes:
    """Play the named baseline on these seeds, with `values` in its `baselines` table."""
    scenario = with_values(scenario, baselines=values)
    policy = build_baseline(name, scenario, make_codec(scenario, "continuous"))
    return play(policy, "continuous", scenario, seeds)


def _mean_rewards(scenario: AnyScenario, candidates: list[dict[str, float]], seeds: range) -> Floats:
    """Return the strongest rule's mean reward per step with each candidate's parameters.

    A rule that has `take_turns` plays all candidates side by side, in worlds that they share.
    """
    rule = build_baseline(STRONGEST, scenario, make_codec(scenario, "continuous"))
    if not hasattr(rule, "take_turns"):
        means = [_play(scenario, seeds, STRONGEST, values).reward.mean() for values in candidates]
        return np.asarray(np.divide(means, scenario.episode.slots))
    rule.take_turns([with_values(scenario, baselines=values).baselines for values in candidates])
    sums = np.zeros(len(candidates))
    rows = len(candidates) * scenario.rows_per_env  # in each world
    worlds = max(BATCH_ENVS // rows, 1)
    for first in range(0, len(seeds), worlds):
        batch = seeds[first : first + worlds]
        simulator = make_simulator(scenario, len(batch) * rows, "continuous")
        for _, rewards, _ in steps(rule, simulator, batch):
            sums += rewards.reshape(len(batch), len(candidates), -1).mean(axis=2).sum(axis=0)
    return sums / (len(seeds) * scenario.episode.slots)


def _search_rule(
    scenario: AnyScenario, names: list[str], batches: list[range], seed: int, report: Callable[[str], None]
) -> dict[str, float]:
    """Search the strongest rule's parameters with CMA-ES, and return them by name.

    Each of the `batches` holds the seeds of one generation, whose candidates all play the same episodes.
    """
    limits = [scenario.baselines.model_json_schema()["properties"][name] for name in names]
    low, high = np.array([(limit["minimum"], limit["maximum"]) for limit in limits]).T

    def values(point: Floats) -> dict[str, float]:
        """Return the parameters at a point of the unit cube."""
        scaled = low + (high - low) * point[: len(names)].clip(0, 1)
        return dict(zip(names, scaled.round(3).tolist(), strict=True))

    start = (np.array([getattr(scenario.baselines, name) for name in names]) - low) / (high - low)
    start = np.resize(start, max(len(names), 2))  # CMA-ES needs two dimensions
    search = CMA(start, _INITIAL_SIGMA, seed=seed % 2**32)
    means = []
    for generation, seeds in enumerate(batches, 1):
        points = [search.ask() for _ in range(search.population_size)]
        rewards = _mean_rewards(scenario, [values(point) for point in points], seeds)
        squared_overshoot = np.array([np.sum((point - point.clip(0, 1)) ** 2) for point in points])
        losses = 10 * rewards.std() * squared_overshoot - rewards  # the penalty keeps the search in range
        search.tell(list(zip(points, losses, strict=True)))
        means.append(search.mean.copy())
        report(f"tuned: generation {generation} of {len(batches)}, best mean reward {rewards.max():.4f}")
    last_fifth = means[-max(len(means) // 5, 1) :]
    return values(np.mean(last_fifth, axis=0))  # averaging removes the search's noise
