"""Comparisons that are made on request, over several values of a scenario's key."""

from collections.abc import Mapping
from typing import Any

from switchenv.envs.family import load_family
from switchenv.errors import InputError
from switchenv.evaluation.paired import evaluate
from switchenv.scenario import ScenarioLike, load_scenario


def study(
    name: str,
    policies: Mapping[str, Any],
    env_id: str,
    scenario: ScenarioLike = None,
    episodes: int = 32,
    seed: int = 0,
    *,
    progress: bool = False,
) -> list[dict[str, Any]]:
    """Compare policies in the cell at several loads, or at several prices of delay.

    Args:
        name: "loads" for low, light and medium load, or "frontier" for five fixed prices of delay.
        policies: The policies by name, as `evaluate` takes them. The baselines that the metrics refer to are
            listed too.
        env_id: The environment. The single link has no studies.
        scenario: Overrides of its defaults, as a dict, the path of a TOML file or a scenario.
        episodes: How many episodes each policy plays at each load or price.
        seed: It chooses the held-out episodes.
        progress: Whether to show on standard error how far the work has come, if it takes long.

    Returns:
        A dict for each load or price, whose `policies` holds the metrics as `evaluate` gives them.
    """
    resolved = load_scenario(env_id, scenario)
    family = load_family(resolved.family).metrics
    if name not in family.studies:
        raise InputError(f"{env_id} has no table {name!r}; SwitchDFT-Cell-v1 has 'loads' and 'frontier'")

    def compare(changed: Any, everyone: bool) -> dict[str, Any]:
        """Return the metrics in a changed scenario of the yardsticks and, with `everyone`, the policies."""
        players: dict[str, Any] = {name: name for name in family.yardsticks}
        if everyone:
            players |= policies
        listing_order = (*policies, *players)
        players = {name: players[name] for name in listing_order if name in players}
        return dict(evaluate(players, env_id, changed, episodes, seed, progress=progress)["policies"])

    return list(family.studies[name].run(resolved, compare))
