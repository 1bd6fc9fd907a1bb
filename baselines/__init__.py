"""The policies to compare with, and the paper's optimiser on its own."""

from typing import Any

from switchenv.baselines.family import build_baseline
from switchenv.baselines.policy import Policy, describe
from switchenv.baselines.single_link import BASELINES
from switchenv.baselines.single_link.crossover import Crossover, crossover_point
from switchenv.baselines.single_link.fractional import FpSolution, solve_fp
from switchenv.baselines.single_link.power_model import PowerModel

__all__ = [
    "BASELINES",
    "Crossover",
    "FpSolution",
    "PowerModel",
    "crossover_point",
    "make_baseline",
    "solve_fp",
]


def make_baseline(name: str, env: Any, *, seed: int = 0) -> Policy:
    """The baseline `name` in the action space of a single or vector `env`. `seed` is that of random."""
    return build_baseline(name, *describe(env), seed)
