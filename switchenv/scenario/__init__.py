"""The validated description of an environment."""

from switchenv.scenario.cell import CellScenario
from switchenv.scenario.ids import AnyScenario
from switchenv.scenario.load import ScenarioLike, load_scenario
from switchenv.scenario.single_link import Scenario

__all__ = ["AnyScenario", "CellScenario", "Scenario", "ScenarioLike", "load_scenario"]
