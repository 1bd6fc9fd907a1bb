"""Every number that a network adds to those of its cells."""

from switchenv.network.scenario.tables import NetworkScenario

__all__ = ["NetworkScenario"]
