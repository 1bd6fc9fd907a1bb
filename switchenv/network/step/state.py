"""What a network remembers beside its cells' own states, and what it adds to a step's outcome."""

from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.records import record
from switchenv.cell.step.state import OUTCOME as CELL_OUTCOME

ADDED_KEYS = ("radiated_w", "harm_j")
_MODE, *_CELL_FIELDS = CELL_OUTCOME.descr
# With the added fields last, Numba would take this for a subtype of the cell's record, and warn of that.
OUTCOME = record(_MODE, *((key, "f8") for key in ADDED_KEYS), *_CELL_FIELDS)
"""What happened to one cell in one step. `NetworkEnv` explains the added fields."""
BLANK_OUTCOME = np.zeros(1, OUTCOME)

SENDER = record(
    ("cell", "i8"),  # within its network
    ("first_symbol", "i8"),
    ("end_symbol", "i8"),  # the first in which it is silent again
    ("radiated_w", "f8"),
)
"""A cell that radiates in this step."""

NEWS_AGE_STEPS = 2
NEWS = record(
    ("backlog", "f4"),  # as the cell itself observed it before the step, on the observation's scale
    ("asleep", "f4"),
    ("radiated_w", "f8"),  # in the step, as a mean over its downlink symbols
    ("harm", "f8"),  # that the cell's usual power would do to the others' users who were waiting
)
"""What cells tell each other of one step. It takes `NEWS_AGE_STEPS` to arrive."""


class Air(NamedTuple):
    """What has passed between the cells of a batch."""

    news: Array  # NEWS (cells, NEWS_AGE_STEPS + 1), by the step modulo the second size
    interference_db: Floats  # (cells, users): that each user's last transmission met
