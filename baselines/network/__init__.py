"""The network's baselines: each of the cell's rules in every cell, and `tuned-polite`."""

from functools import partial

from switchenv.baselines import cell
from switchenv.baselines.cell.fitting import GRIDS, fit_others
from switchenv.baselines.network.tuned import NetworkTunedRule, PoliteRule
from switchenv.baselines.policy import Policy
from switchenv.baselines.registry import POLITE, REFERENCE, STRONGEST, Rules
from switchenv.cell.spaces.actions import CellActionCodec
from switchenv.network.scenario import NetworkScenario

_GRIDS = GRIDS | {
    "headroom": (REFERENCE, (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)),  # haste pays less among neighbours
    "radiated_price": (POLITE, (0.0, 1.5, 3.0, 5.0, 7.0, 10.0, 15.0)),
}


def _names(scenario: NetworkScenario) -> tuple[str, ...]:
    """Return the names of the rules, all of which can play any network."""
    return POLITE, *cell.FAMILY.names(scenario)


def _build(scenario: NetworkScenario, name: str, codec: CellActionCodec) -> Policy:
    """Build the rule called `name`, for the action space of `codec`."""
    if name == POLITE:
        return PoliteRule(scenario, codec)
    if name == STRONGEST:
        return NetworkTunedRule(scenario, codec)
    return cell.FAMILY.build(scenario, name, codec)


def _searched(scenario: NetworkScenario) -> list[str]:
    """Return the keys of the rule `tuned` that have an effect in this scenario."""
    return [key for key in cell.FAMILY.searched(scenario) if key not in _GRIDS]


FAMILY = Rules(_names, _build, _searched, partial(fit_others, grids=_GRIDS), tuning_episodes=3)
