"""How observations are scaled. The scales are constants, so an agent can be tried on any scenario."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from switchenv.base.arrays import Floats
from switchenv.errors import InputError


class Scale(NamedTuple):
    """The bounds of an observation's entry, and the function that returns its physical value."""

    low: float
    high: float
    physical: Callable[[Floats], Floats]


FLAG = Scale(0, 1, np.positive)
LOG_LIMIT = 20.0
"""The bound of an entry that is a logarithm."""
TIME_UNIT_MS = 10.0
"""A time t is observed as ln(1 + t/TIME_UNIT_MS)."""


class Observations(NamedTuple):
    """The names of an observation's entries, and the function that returns each one's scale."""

    names: tuple[str, ...]
    scale: Callable[[str], Scale]

    def space(self) -> spaces.Space[Any]:
        """Return the Gymnasium observation space."""
        scales = [self.scale(name) for name in self.names]
        low = np.array([scale.low for scale in scales], np.float32)
        high = np.array([scale.high for scale in scales], np.float32)
        return spaces.Box(low, high, dtype=np.float32)

    def as_batch(self, observation: ArrayLike) -> Floats:
        """Check one observation, a batch or a batch of networks, and return it as (rows, entries)."""
        names = self.names
        values = np.asarray(observation, dtype=np.float32)
        if values.ndim not in (1, 2, 3) or values.shape[-1] != len(names):
            raise InputError(
                f"an observation has {len(names)} entries ({', '.join(names)}); got shape {values.shape}"
            )
        if not np.isfinite(values).all():
            raise InputError("an observation must be finite; got NaN or infinity")
        return values.reshape(-1, len(names))

    def physical(self, observation: ArrayLike) -> dict[str, Floats]:
        """Return the entries of one observation or a batch by name, in the units that the names state."""
        values = np.asarray(observation, dtype=float)
        return {name: self.scale(name).physical(values[..., i]) for i, name in enumerate(self.names)}
