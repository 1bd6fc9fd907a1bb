"""A cell's episode over time. `render` and the run report both draw these, from one OUTCOME for each step."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from switchenv.base.arrays import Array, Floats
from switchenv.cell.scenario import CellScenario
from switchenv.cell.step.modes import PLAYED_MODES, played_modes
from switchenv.render.marks import AREA, INK, crosses, legend_above, mode_keys, mode_strip, steps
from switchenv.render.style import ENERGY_COLOURS

_LISTENING_COLOUR = ENERGY_COLOURS["uplink"]
_LISTENING_HEIGHT = 0.4  # as a share of the strip's


def draw_backlog(ax: Axes, outcomes: Array, edges_ms: Floats) -> None:
    """Draw the backlog that each step leaves, the bits that it delivered, and any late packets."""
    backlog_mbit = outcomes["backlog_bits"] / 1e6
    steps(ax, edges_ms, backlog_mbit, AREA, "backlog", fill=True)
    steps(ax, edges_ms, outcomes["delivered_bits"] / 1e6, INK, "delivered")
    crosses(ax, edges_ms, backlog_mbit, outcomes["late_packets"] > 0, "late packet")
    ax.set_ylabel("Data (Mbit)")
    legend_above(ax)


def draw_modes(ax: Axes, outcomes: Array, edges_ms: Floats) -> None:
    """Draw a strip in the colour of each step's mode, with a mark at its foot where the radio listened."""
    mode_strip(ax, edges_ms, played_modes(outcomes), PLAYED_MODES)
    if outcomes["listened"].any():
        steps(ax, edges_ms, _LISTENING_HEIGHT * outcomes["listened"], _LISTENING_COLOUR, "", fill=True)
        ax.set_ylim(0, 1)


def strip_keys(modes: Sequence[str], scenario: CellScenario) -> list[Patch]:
    """Return the legend of `draw_modes`: these modes, and the listening of a radio with an uplink."""
    listening = [Patch(color=_LISTENING_COLOUR, label="listening")] if scenario.radio.has_uplink else []
    return [*mode_keys(modes), *listening]


def chain_axis(ax: Axes, chains: int) -> None:
    """Make the y axis one of active chains, with a step for each doubling."""
    ax.set_yscale("log", base=2)
    ticks = [chains >> halvings for halvings in range(0, chains.bit_length(), 1 + (chains > 8))]
    ax.set_yticks(ticks, map(str, ticks))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set(ylabel="Active chains", ylim=(0.7, 1.4 * chains))
