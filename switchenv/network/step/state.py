"""What a network adds to a step's outcome, and the messages that its cells exchange."""

import numpy as np

from switchenv.base.records import record
from switchenv.cell.step.state import OUTCOME as CELL_OUTCOME

ADDED_KEYS = ("radiated_w", "harm_j")
_MODE, *_CELL_FIELDS = CELL_OUTCOME.descr
# With the added fields last, Numba would take this for a subtype of the cell's record, and warn of that.
OUTCOME = record(_MODE, *((key, "f8") for key in ADDED_KEYS), *_CELL_FIELDS)
"""What happened to one cell in one step. `NetworkEnv` explains the added fields."""
BLANK_OUTCOME = np.zeros(1, OUTCOME)

BACKHAUL_DELAY_STEPS = 2
MESSAGE = record(
    ("backlog", "f4"),  # as the cell itself observed it before the step, on the observation's scale
    ("asleep", "f4"),
    ("radiated_w", "f8"),  # in the step, as a mean over its downlink symbols
    ("harm", "f8"),  # that the cell's usual power would do to the others' users who were waiting
)
"""What a cell tells the others of one step, over the backhaul between the sites.

A cell keeps its last `BACKHAUL_DELAY_STEPS` + 1 messages in a ring buffer, which the step's number indexes.
"""
