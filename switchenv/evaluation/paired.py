"""Paired evaluation, in which every policy plays the same held-out episodes."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from typing import Any

from switchenv.base.progress import Meter, meter
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.fairness import baselines_untuned
from switchenv.baselines.registry import REFERENCE, STRONGEST
from switchenv.envs.family import load_family
from switchenv.envs.rollout import play
from switchenv.errors import InputError
from switchenv.evaluation.policies import outside_training, prepare
from switchenv.metrics.episodes import Episodes
from switchenv.metrics.summary import ratio
from switchenv.scenario import AnyScenario, ScenarioLike, load_scenario
from switchenv.scenario.ids import DEFAULT_ENV, canonical_id
from switchenv.scenario.load import with_part

FORMAT = 1
EPISODES = 256
BOUND_EPISODES = 8
MAX_EPISODES = 100_000


def evaluate(
    policies: Mapping[str, Any],
    env_id: str = DEFAULT_ENV,
    scenario: ScenarioLike = None,
    episodes: int = EPISODES,
    seed: int = 0,
    *,
    reference: str = REFERENCE,
    bound_episodes: int = 0,
    channel_source: Any = None,
    traffic_source: Any = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Compare policies by playing each on the same held-out episodes.

    Args:
        policies: The policies, by the names to list them under. Each is an object with `predict` and
            `action_space`, which is played in that space; a baseline's name, played in the continuous space;
            a function from one observation to a multidiscrete action; or what `as_policy` gives.
        env_id: The environment, such as "SwitchDFT-Traffic-v0".
        scenario: Overrides of its defaults, as a dict, the path of a TOML file or a scenario. Of a trace, the
            evaluation part is played.
        episodes: How many episodes each policy plays.
        seed: It chooses the episodes. They never occur in training, whatever the seed there.
        reference: The baseline that ratios refer to. It is listed too, unless its name is taken.
        bound_episodes: On how many of the first episodes to solve the upper bound, where there is one.
        channel_source: Your own channel, in place of the scenario's.
        traffic_source: Your own traffic, in place of the scenario's.
        progress: Whether to show on standard error how far the work has come, if it takes long.

    Returns:
        What a run's results.json holds. `results["policies"][name]` has each policy's metrics, such as
            `mean_reward`, `ee_mbit_per_j`, `mean_power_w` and `miss_rate`. A key that ends in `_ci95` is a 95
            % confidence interval.
    """
    resolved = evaluation_scenario(env_id, scenario)
    check_count("episodes", episodes, 1)
    check_count("bound_episodes", bound_episodes, 0)
    seeds = episode_seeds("evaluation", seed, episodes)
    sources: dict[str, Any] = {"channel_source": channel_source, "traffic_source": traffic_source}

    def player(policy: Any, kind: str, counter: Meter) -> Episodes:
        return play(policy, kind, resolved, seeds, counter, **sources)

    steps = episodes * resolved.rows_per_env * resolved.episode.slots
    played, yardsticks = play_all(policies, reference, resolved, seed, player, steps, progress)
    own_sources = [name for name, source in sources.items() if source is not None]
    results = results_header(env_id, resolved, episodes, seed, reference, bool(own_sources))
    results["outside_training"] = outside_training(policies, results["env"], resolved, own_sources)
    metrics = load_family(resolved.family).metrics
    results["policies"] = {
        name: metrics.summarise(totals, yardsticks[reference], resolved, yardsticks)
        for name, totals in played.items()
    }
    if STRONGEST not in metrics.yardsticks and resolved.reward.kind == "energy":
        _add_cost_vs_tuned(results, played, policies)
    if bound_episodes and metrics.has_bound(resolved):
        _add_bound(results, played, resolved, seeds[:bound_episodes], sources, progress)
    return results


def check_count(name: str, count: int, least: int) -> None:
    """Refuse a count of episodes or windows that is not a whole number in the allowed range."""
    if isinstance(count, bool) or not isinstance(count, Integral) or not least <= count <= MAX_EPISODES:
        raise InputError(f"{name} must be a whole number from {least} to {MAX_EPISODES}, not {count!r}")


def evaluation_scenario(env_id: str, scenario: ScenarioLike) -> AnyScenario:
    """Return the resolved scenario, set to play the part of its traces that training leaves out."""
    resolved: AnyScenario = load_scenario(env_id, scenario)
    return with_part(resolved, "evaluation") if resolved.channel.trace or resolved.traffic.trace else resolved


def results_header(
    env_id: str, scenario: AnyScenario, episodes: int, seed: int, reference: str, own_sources: bool = False
) -> dict[str, Any]:
    """Return the keys with which all results begin."""
    return {
        "format": FORMAT,
        "env": canonical_id(env_id),
        "episodes": int(episodes),
        "seed": int(seed),
        "reward": scenario.reward.kind,
        "reference": reference,
        "baselines_untuned": baselines_untuned(env_id, scenario, own_sources),
        **load_family(scenario.family).metrics.facts(scenario),
    }


def play_all(
    policies: Mapping[str, Any],
    reference: str,
    scenario: AnyScenario,
    seed: int,
    player: Callable[[Any, str, Meter], Episodes],
    steps: int,
    progress: bool,
) -> tuple[dict[str, Episodes], dict[str, Episodes]]:
    """Play each policy once through `player`, which takes `steps` steps. All are checked before any plays.

    Returns:
        The episodes of the listed policies, among them the reference, and the episodes of the yardsticks.
            The yardsticks are the baselines that metrics refer to. Both are dicts by name.
    """
    if not isinstance(policies, Mapping):
        raise InputError("policies must be a dict from names to policies, such as {'mine': model}")
    yardstick_names = (reference, *load_family(scenario.family).metrics.yardsticks)
    yardsticks = {name: prepare(name, scenario, seed) for name in yardstick_names}
    others = {}
    for name, source in policies.items():
        if not (isinstance(source, str) and source in yardsticks):
            with _errors_naming(name):
                others[name] = prepare(source, scenario, seed)

    def play_each(prepared: dict[str, tuple[Any, str]], counter: Meter) -> dict[str, Episodes]:
        episodes = {}
        for name, (policy, action_kind) in prepared.items():
            counter.remark = f"playing {name}"
            with _errors_naming(name):
                episodes[name] = player(policy, action_kind, counter)
        return episodes

    with meter((len(yardsticks) + len(others)) * steps, progress) as counter:
        of_yardsticks = play_each(yardsticks, counter)
        of_others = play_each(others, counter)
    played = {
        name: of_others[name] if name in others else of_yardsticks[source]
        for name, source in policies.items()
    }
    played.setdefault(reference, of_yardsticks[reference])
    return played, of_yardsticks


@contextmanager
def _errors_naming(name: str) -> Iterator[None]:
    """Put the policy's name in front of any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        raise InputError(f"policy {name!r}: {error}") from None


def _add_cost_vs_tuned(
    results: dict[str, Any], played: dict[str, Episodes], policies: Mapping[str, Any]
) -> None:
    """Add to `results` each policy's cost as a share of that of tuned, if that rule is among the policies."""
    listed = [name for name, source in policies.items() if isinstance(source, str) and source == STRONGEST]
    if not listed:
        return
    for name, totals in played.items():
        results["policies"][name] |= ratio("cost_vs_tuned", [totals.reward], [played[listed[0]].reward])


def _add_bound(
    results: dict[str, Any],
    played: dict[str, Episodes],
    scenario: Any,
    seeds: range,
    sources: dict[str, Any],
    progress: bool,
) -> None:
    """Add to `results` the upper bound on the reward of these episodes, and each policy's gap to it.

    The gap is the share of a policy's cost that the bound does not rule out saving.
    """
    from switchenv.baselines.single_link.bound import episode_bounds

    try:
        with meter(len(seeds), progress, "solving the bound") as counter:
            bound = float(episode_bounds(scenario, seeds, meter=counter, **sources).sum())
    except InputError as error:
        results["bound"] = {"episodes": 0, "mean_reward": None, "skipped": str(error)}
        return
    results["bound"] = {"episodes": len(seeds), "mean_reward": bound / (len(seeds) * scenario.episode.slots)}
    for name, totals in played.items():
        results["policies"][name]["gap_to_bound"] = float(1 - bound / totals.reward[: len(seeds)].sum())
