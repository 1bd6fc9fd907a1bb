"""What timelines are drawn with. `edges_ms` are the starts of the steps, and the end of the last."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from switchenv.base.arrays import Array, Floats
from switchenv.render.style import MODE_COLOURS

INK, FAINT, ALARM = "#222222", "#909090", "#C00030"
AREA = "#DDD3B4"  # not grey, which means sleep
LINE_WIDTH = 1.1


def middles(edges_ms: Floats) -> Floats:
    return (edges_ms[:-1] + edges_ms[1:]) / 2


def steps(ax: Axes, edges_ms: Floats, values: Floats, colour: str, label: str, fill: bool = False) -> None:
    times_ms, levels = np.repeat(edges_ms, 2)[1:-1], np.repeat(values, 2)
    if fill:
        ax.fill_between(times_ms, levels, color=colour, lw=0, label=label)
    else:
        ax.plot(times_ms, levels, color=colour, lw=LINE_WIDTH, label=label)


def crosses(ax: Axes, edges_ms: Floats, values: Floats, where: Array, label: str) -> None:
    ax.plot(middles(edges_ms)[where], values[where], "x", color=ALARM, markersize=4, label=label)


def mode_strip(ax: Axes, edges_ms: Floats, played: Array, modes: Sequence[str]) -> None:
    """A strip in the colours of the `modes` that `played` indexes."""
    colours = np.array([to_rgb(MODE_COLOURS[mode]) for mode in modes])
    if len(played):
        extent = (edges_ms[0], edges_ms[-1], 0, 1)
        ax.imshow(colours[played][None], extent=extent, aspect="auto", interpolation="nearest")
    ax.set(ylabel="Mode", yticks=[])
    ax.grid(visible=False)


def mode_keys(modes: Sequence[str]) -> list[Patch]:
    return [Patch(color=MODE_COLOURS[mode], label=mode) for mode in modes]


def legend_above(ax: Axes, **entries: Any) -> None:
    """One row above the axes, where it covers no data."""
    spacing = {"borderaxespad": 0, "borderpad": 0.2, "handlelength": 1.2, "columnspacing": 1.2}
    ax.legend(**spacing | entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=6, fontsize=8)
