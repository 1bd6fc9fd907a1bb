"""One episode of a cell under several policies."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from switchenv.base.arrays import Array
from switchenv.cell.pictures.timeline import chain_axis, draw_modes, strip_keys
from switchenv.cell.scenario import CellScenario
from switchenv.cell.step.modes import PLAYED_MODES, played_modes
from switchenv.render.marks import LINE_WIDTH, crosses, middles
from switchenv.render.style import POLICY_COLOURS


def draw_episode(picture: Figure, episodes: Mapping[str, Array], scenario: CellScenario) -> None:
    """Draw the backlogs, each policy's chains and modes, and the energy, from each policy's outcomes."""
    steps = np.concatenate(list(episodes.values()))
    edges_ms = np.arange(len(steps) // len(episodes) + 1.0)
    heights = [2.4, *[1.5, 0.5] * len(episodes), 2.4]
    backlog, *axes, energy = picture.subplots(len(heights), sharex=True, height_ratios=heights)
    for order, (name, outcomes) in enumerate(episodes.items()):
        colour = POLICY_COLOURS[name]
        chains, modes = axes[2 * order : 2 * order + 2]
        backlog_mbit = outcomes["backlog_bits"] / 1e6
        sent = outcomes["active_symbols"] > 0
        backlog.stairs(backlog_mbit, edges_ms, baseline=None, color=colour, lw=LINE_WIDTH, zorder=9 - order)
        crosses(backlog, edges_ms, backlog_mbit, outcomes["late_packets"] > 0, "late packet")
        chains.plot(middles(edges_ms)[sent], outcomes["chains"][sent], ".", color=colour, markersize=3)
        chain_axis(chains, scenario.cell.chains)
        chains.set_ylabel("Chains")
        chains.set_title(name, loc="right", color=colour, fontweight="bold", pad=3)
        draw_modes(modes, outcomes, edges_ms)
        spent_j = np.r_[0, outcomes["energy_j"].cumsum()]
        sent_mbit = outcomes["delivered_bits"].sum() / 1e6
        label = f"{name}: {sent_mbit:.3g} Mbit, {spent_j[-1]:.3g} J"
        energy.plot(edges_ms, spent_j, color=colour, label=label, zorder=9 - order)
    backlog.set(ylabel="Backlog (Mbit)", ylim=(0, None))
    if steps["late_packets"].any():
        backlog.legend(handles=backlog.lines[:1], loc="upper left", fontsize=8, borderaxespad=0.2)
    energy.set(xlabel="Time (ms)", ylabel="Energy (J)", xlim=edges_ms[[0, -1]], ylim=(0, None))
    energy.legend(loc="upper left", fontsize=8, borderaxespad=0.2, labelspacing=0.2)
    keys = strip_keys([PLAYED_MODES[mode] for mode in np.unique(played_modes(steps))], scenario)
    picture.legend(handles=keys, loc="outside upper center", ncols=len(keys), columnspacing=1.2)
    picture.align_ylabels()
