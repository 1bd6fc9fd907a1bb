"""A frame of the cell: its latest steps on the left, and its array and queues on the right."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from switchenv.base.arrays import Array
from switchenv.cell.pictures.text import caption
from switchenv.cell.pictures.timeline import chain_axis, draw_backlog, draw_modes, strip_keys
from switchenv.cell.scenario import CellScenario
from switchenv.cell.step.modes import PLAYED_MODES, played_modes
from switchenv.render.history import History
from switchenv.render.marks import AREA, FAINT, INK, legend_above, steps
from switchenv.render.style import MODE_COLOURS

_CHAINS_IN_A_ROW = 8


def draw_frame(picture: Figure, history: History[CellScenario], span_steps: int) -> None:
    """Draw the latest steps on a time axis of `span_steps`, and the array and the queues as they are now."""
    outcomes = history.outcomes
    chains = history.scenario.cell.chains
    edges_ms = history.first_slot + np.arange(len(outcomes) + 1.0)
    margins = {"left": 0.09, "right": 0.69, "top": 0.89, "bottom": 0.08, "hspace": 0.32}
    axes = picture.subplots(4, sharex=True, height_ratios=(3, 2.4, 0.7, 3), gridspec_kw=margins)
    backlog, active, modes, power = axes
    draw_backlog(backlog, outcomes, edges_ms)
    steps(active, edges_ms, outcomes["chains"], INK, "active")
    chain_axis(active, chains)
    draw_modes(modes, outcomes, edges_ms)
    keys = strip_keys(PLAYED_MODES, history.scenario)
    legend_above(modes, handles=keys, columnspacing=0.6, handlelength=0.8, handletextpad=0.3)
    steps(power, edges_ms, outcomes["ru_power_w"], INK, "radio unit")
    power.set(xlabel="Time (ms)", ylabel="Power (W)", xlim=(edges_ms[0], edges_ms[0] + span_steps))
    for ax in backlog, power:
        ax.set_ylim(0, ax.get_ylim()[1] if len(outcomes) and ax.dataLim.y1 > 0 else 1)
    picture.align_ylabels(axes)

    _draw_array(picture.add_axes((0.78, 0.6, 0.2, 0.28)), outcomes, chains)
    _draw_queues(picture.add_axes((0.78, 0.08, 0.2, 0.42)), history.users["backlog_bits"] / 1e6)
    picture.text(0.09, 0.955, caption(history), fontsize=10)


def _draw_array(ax: Axes, outcomes: Array, chains: int) -> None:
    """Draw a dot for each chain, in the colour of the last step's mode, or hollow if it is muted."""
    active = chains
    colour = MODE_COLOURS["micro-sleep"]
    if len(outcomes):
        active = outcomes["chains"][-1]
        colour = MODE_COLOURS[PLAYED_MODES[played_modes(outcomes)[-1]]]
    rows, columns = np.divmod(np.arange(chains), _CHAINS_IN_A_ROW)
    side = max(rows[-1] + 1, _CHAINS_IN_A_ROW)
    faces = [colour] * active + ["white"] * (chains - active)
    ax.scatter(columns - columns[-1] / 2, rows, (80 / side) ** 2, faces, edgecolors=FAINT, linewidths=0.6)
    ax.set(xlim=(-side / 2, side / 2), ylim=(side - 0.5, -0.5), title=f"Active chains: {active} of {chains}")
    ax.set_axis_off()


def _draw_queues(ax: Axes, queues_mbit: Array) -> None:
    """Draw a bar for each user's backlog."""
    users = len(queues_mbit)
    ax.barh(np.arange(users), queues_mbit, color=AREA)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(title="Queues now", xlabel="Backlog (Mbit)", ylabel="User", ylim=(users - 0.4, -0.6))
    ax.set_xlim(0, max(1.05 * queues_mbit.max(), 0.25))
    ax.locator_params(axis="x", nbins=3)
    ax.grid(visible=False, axis="y")
