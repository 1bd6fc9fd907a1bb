"""The marks that timelines are drawn with.

Throughout, `edges_ms` holds the start of each step, and then the end of the last.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from switchenv.base.arrays import Array, Floats
from switchenv.render.style import MODE_COLOURS

INK = "#222222"
FAINT = "#909090"
ALARM = "#C00030"
AREA = "#DDD3B4"  # not grey, which means sleep
LINE_WIDTH = 1.1


def time_unit(duration_s: float) -> tuple[str, float]:
    """Return the name and the seconds of the largest unit that fits five times into a time axis."""
    for name, unit_s in ("h", 3600.0), ("min", 60.0):
        if duration_s >= 5 * unit_s:
            return name, unit_s
    return "s", 1.0


def middles(edges_ms: Floats) -> Floats:
    """Return the time at the middle of each step."""
    return (edges_ms[:-1] + edges_ms[1:]) / 2


def steps(ax: Axes, edges_ms: Floats, values: Floats, colour: str, label: str, fill: bool = False) -> None:
    """Draw one value for each step as a staircase, or as the area below it."""
    times_ms = np.repeat(edges_ms, 2)[1:-1]
    levels = np.repeat(values, 2)
    if fill:
        ax.fill_between(times_ms, levels, color=colour, lw=0, label=label)
    else:
        ax.plot(times_ms, levels, color=colour, lw=LINE_WIDTH, label=label)


def crosses(ax: Axes, edges_ms: Floats, values: Floats, where: Array, label: str) -> None:
    """Draw a red cross on the value of each step that `where` selects."""
    ax.plot(middles(edges_ms)[where], values[where], "x", color=ALARM, markersize=4, label=label)


def mode_strip(ax: Axes, edges_ms: Floats, played: Array, modes: Sequence[str]) -> None:
    """Draw a strip with the colour of each step's mode. `played` holds indices into `modes`."""
    colours = np.array([to_rgb(MODE_COLOURS[mode]) for mode in modes])
    if len(played):
        extent = (edges_ms[0], edges_ms[-1], 0, 1)
        ax.imshow(colours[played][None], extent=extent, aspect="auto", interpolation="nearest")
    ax.set(ylabel="Mode", yticks=[])
    ax.grid(visible=False)


def mode_keys(modes: Sequence[str]) -> list[Patch]:
    """Return a legend entry for each mode, in its colour."""
    return [Patch(color=MODE_COLOURS[mode], label=mode) for mode in modes]


def legend_above(ax: Axes, **entries: Any) -> None:
    """Draw the legend as one row above the axes, where it covers no data."""
    spacing = {"borderaxespad": 0, "borderpad": 0.2, "handlelength": 1.2, "columnspacing": 1.2}
    ax.legend(**spacing | entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=7, fontsize=8)
