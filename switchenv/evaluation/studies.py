"""Comparisons that are made on request, over several values of a scenario's key."""

from collections.abc import Mapping
from typing import Any

from switchenv.errors import InputError
from switchenv.evaluation.family import metrics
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
    """An entry for each value, with the figures of `policies` there. The cell has "loads" and "frontier".

    The other arguments are those of `evaluate`. The baselines that the figures refer to are listed too.
    """
    resolved = load_scenario(env_id, scenario)
    family = metrics(resolved.family)
    if name not in family.studies:
        raise InputError(f"{env_id} has no table {name!r}; SwitchDFT-Cell-v0 has 'loads' and 'frontier'")

    def compare(changed: Any, everyone: bool) -> dict[str, Any]:
        players = {name: name for name in family.yardsticks} | (dict(policies) if everyone else {})
        players = {name: players[name] for name in (*policies, *players) if name in players}
        found: dict[str, Any] = evaluate(players, env_id, changed, episodes, seed, progress=progress)[
            "policies"
        ]
        return found

    return list(family.studies[name].run(resolved, compare))
