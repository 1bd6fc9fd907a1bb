"""How agents see the cell, and how they are trained on it."""

import math

from switchenv.agents.cell.features import features
from switchenv.agents.family import PLAIN_WITH_QUEUE, STRUCTURED, Defaults, Recipe
from switchenv.cell.scenario import CellScenario
from switchenv.envs.scales import TIME_UNIT_MS

_CALL_INTERVAL_MS = 20
_STRUCTURED = STRUCTURED | {
    "steps": 32_768_000,
    "twins": 4,
    "rollout_slots": 125,
    "entropy": 0.012,
    "gae_lambda": 0.995,
    "advantage_decay": 0.96,
    "hidden": (48,),
    "critic_hidden": (32,),
    "scenarios": 8,
}
_PLAIN = PLAIN_WITH_QUEUE | {"steps": 4_096_000, "twins": 8, "hidden": (128, 128), "scenarios": 8}
_WIDE = {
    "cell.users": {"log": [1, 40]},
    "traffic.load": [0.05, 4],
    "cell.sync_period_ms": {"choice": [20, 20, 20, 30, 40, 60, 80, 120, 160]},
}
_WIDE_WITH_TIMETABLE = _WIDE | {
    "cell.users": {"choice": [1, 2, 3, 5, 7, 10, 10, 10, 14, 20, 28, 40]},
    "cell.sync_period_ms": {"choice": [20] * 5 + [40, 60, 80, 120, 160]},
    "radio.model": {"choice": ["tr38864"] * 7 + ["field"]},
}


def _context(scenario: CellScenario) -> dict[str, list[float]]:
    """Return the constants that an agent cannot observe, by their keys."""
    if scenario.observes_timetable:
        return {"radio.model": [3.0 * (scenario.radio.model == "field")]}
    cell = scenario.cell
    rest_ms = max(cell.sync_period_ms - cell.sync_ms - _CALL_INTERVAL_MS, 0)  # once a call had time to show
    return {
        "cell.users": [math.log(cell.users)],
        "cell.sync_period_ms": [math.log(cell.sync_period_ms), math.log1p(rest_ms / TIME_UNIT_MS)],
    }


def _defaults(scenario: CellScenario, mixed: bool) -> Defaults:
    """Return settings that take under ten minutes on two cores. A TDD radio's steps are dearer."""
    structured = _STRUCTURED | ({"steps": 26_624_000} if scenario.observes_timetable else {})
    return Defaults({"structured": structured, "plain": _PLAIN}, ("plain",))


FAMILY = Recipe[CellScenario](
    features=features,
    context=_context,
    wide_mix=lambda scenario: _WIDE_WITH_TIMETABLE if scenario.observes_timetable else _WIDE,
    defaults=_defaults,
)
