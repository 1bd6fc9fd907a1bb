"""What a run's report asks of a family."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from matplotlib.figure import Figure

from switchenv.base.families import family_part
from switchenv.figures.recording import Recording
from switchenv.scenario import AnyScenario


class Panel(NamedTuple):
    name: str  # of its files
    heading: str
    caption: str
    height_in: float
    draw: Callable[[Figure], None]


def behaviour_panels(
    played: Mapping[str, Recording], reference: str, scenario: AnyScenario
) -> Iterable[Panel]:
    """The family's pictures of what the agent, `played["ppo"]`, and its rivals did."""
    panels: Iterable[Panel] = family_part("figures", scenario.family)(played, reference, scenario)
    return panels
