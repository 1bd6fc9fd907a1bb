"""How agents are trained on a network. One policy serves every cell, and sees it as a lone cell's does."""

from switchenv.agents import cell
from switchenv.agents.family import Defaults
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.ids import CELL_V1

_STRUCTURED = {"steps": 20_160_000, "harm_weight": 3.0, "horizon_growth": 4.0, "advantage_decay": 0.97}


def _defaults(scenario: CellScenario, mixed: bool) -> Defaults:
    """Return the lone cell's settings, with whole networks for its environments."""
    lone = cell.FAMILY.defaults(scenario, mixed)
    learners = {}
    for name, settings in lone.learners.items():
        both_halves = 2 * settings["twins"]
        networks = both_halves * max(round(settings["envs"] / scenario.rows_per_env / both_halves), 1)
        learners[name] = settings | {"envs": networks}
    learners["structured"] |= _STRUCTURED
    return lone._replace(learners=learners, start_from=CELL_V1)


FAMILY = cell.FAMILY._replace(defaults=_defaults)


def __getattr__(name: str) -> object:
    """Find the class that a stored model.zip of release f73f41e names under this module's path."""
    if name != "Whitening":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from switchenv.agents.training.plain_ppo import Whitening

    return Whitening
