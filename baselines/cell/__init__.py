"""The cell's baselines.

`rule.py` reads the observation, and `rate_table.py` lists the transmissions to choose from. The rules are in
`rushers.py`, `switchers.py`, `max_weight.py` and `tuned.py`. `frame.py` lets them look ahead in the
timetable, and `best_step.py` finds the action that earns the most once a rule has priced each user's bits.
"""

from collections.abc import Callable
from functools import partial

from switchenv.baselines.cell.fitting import fit_others, searched_keys
from switchenv.baselines.cell.max_weight import MaxWeight
from switchenv.baselines.cell.rule import CellRule
from switchenv.baselines.cell.rushers import FullMimo, RushToMute, RushToSleep
from switchenv.baselines.cell.switchers import EeSwitcher
from switchenv.baselines.cell.tuned import TunedRule
from switchenv.baselines.registry import REFERENCE, STRONGEST, Rules
from switchenv.cell.scenario import CellScenario
from switchenv.cell.spaces.actions import CellActionCodec

_RULES: dict[str, Callable[[CellScenario, CellActionCodec], CellRule]] = {
    STRONGEST: TunedRule,
    REFERENCE: EeSwitcher,
    "switch-cp": partial(EeSwitcher, dft=False),
    "full-mimo": FullMimo,
    "rush-to-sleep": RushToSleep,
    "rush-to-mute": RushToMute,
    "max-weight": MaxWeight,
}


def _names(scenario: CellScenario) -> tuple[str, ...]:
    """Return the names of the rules, all of which can play any cell."""
    return tuple(_RULES)


def _build(scenario: CellScenario, name: str, codec: CellActionCodec) -> CellRule:
    """Build the rule called `name`, for the action space of `codec`."""
    return _RULES[name](scenario, codec)


FAMILY = Rules(_names, _build, searched_keys, fit_others, tuning_episodes=64)
