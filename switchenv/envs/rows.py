"""From a simulator's rows to whole environments. A network has a row for each cell, and any other has one."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from switchenv.base.arrays import Array


def by_env(rows: Array, rows_per_env: int) -> Array:
    """Return the rows with the environment as the first axis. Only a network gets a second, for its cells."""
    return rows if rows_per_env == 1 else rows.reshape(-1, rows_per_env, *rows.shape[1:])


def env_space(row_space: spaces.Space[Any], rows_per_env: int) -> spaces.Space[Any]:
    """Return the space of a whole environment, given that of one of its rows."""
    if rows_per_env == 1:
        return row_space
    if isinstance(row_space, spaces.MultiDiscrete):  # of which `batch_space` would make a Box
        return spaces.MultiDiscrete(np.tile(row_space.nvec, (rows_per_env, 1)))
    return batch_space(row_space, rows_per_env)
