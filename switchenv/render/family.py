"""What rendering asks of a family."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from switchenv.base.arrays import Array
from switchenv.base.families import family_part

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class History(NamedTuple):
    """What a frame shows of one environment."""

    env_id: str
    scenario: Any
    outcomes: Array  # of its latest steps
    first_slot: int  # the number of the first of them
    users: dict[str, Array]  # their figures of the last step, where there are several


class Frames(NamedTuple):
    text: Callable[[History], str]
    draw: Callable[["Figure", History, int], None]  # on a time axis of so many steps


def frames(history: History) -> Frames:
    found: Frames = family_part("render", history.scenario.family)
    return found
