"""The network's baselines: each of the cell's rules in every cell."""

from switchenv.baselines import cell
from switchenv.baselines.policy import InEveryRow, Policy
from switchenv.cell.scenario import CellScenario
from switchenv.cell.spaces.actions import CellActionCodec
from switchenv.network.scenario import NetworkScenario


def _build(scenario: CellScenario, name: str, codec: CellActionCodec) -> Policy:
    """Build the rule called `name`, for the action space of `codec`."""
    assert isinstance(scenario, NetworkScenario)
    return InEveryRow(cell.FAMILY.build(scenario.of_one_row, name, codec), scenario)


FAMILY = cell.FAMILY._replace(build=_build, tuning_episodes=3)
