"""Sharp steps in an agent's inputs, which its network is given and need not learn.

A rule acts at exact times, such as six steps before a deadline. On the observation's logarithmic scale,
gradient descent takes very long to grow weights that tell one step from the next.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from switchenv.base.arrays import Floats
from switchenv.envs.scales import TIME_UNIT_MS


class Edge(NamedTuple):
    """tanh((the weighted sum of some inputs − `at`) / `width`). A told constant's name is "key:index"."""

    inputs: dict[str, float]
    at: float
    width: float


def ladder(name: str, values: ArrayLike) -> list[Edge]:
    """An edge between each two neighbouring values of one input."""
    return [Edge({name: 1.0}, (low + high) / 2, (high - low) / 2) for low, high in pairwise(np.ravel(values))]


def as_observed(times_ms: ArrayLike) -> Floats:
    return np.asarray(np.log1p(np.asarray(times_ms) / TIME_UNIT_MS))


def edge_layer(edges: Sequence[Edge], names: Sequence[str]) -> tuple[Floats, Floats]:
    """The weights and the bias. An input that is not among the `names` counts as zero."""
    weights = [[edge.inputs.get(name, 0.0) / edge.width for edge in edges] for name in names]
    return np.array(weights), np.array([-edge.at / edge.width for edge in edges])
