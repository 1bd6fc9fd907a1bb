"""A frame of the network: its map on the left, and the cells' latest steps on the right."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import RegularPolygon, Wedge
from matplotlib.ticker import MaxNLocator

from switchenv.base.arrays import Array, Floats
from switchenv.cell.step.modes import PLAYED_MODES, played_modes
from switchenv.network.pictures.text import caption
from switchenv.network.scenario import NetworkScenario
from switchenv.network.world.grid import SECTORS_DEG, site_positions
from switchenv.render.history import History
from switchenv.render.marks import FAINT, INK, mode_keys, steps
from switchenv.render.style import MODE_COLOURS

_COLOURS = np.array([to_rgb(MODE_COLOURS[mode]) for mode in PLAYED_MODES])
_MOST_INTERFERENCE_DB = 30.0
_WHOLE_SECTOR_W = 2000.0  # the power at which a sector's wedge is largest


def draw_frame(picture: Figure, history: History[NetworkScenario], span_steps: int) -> None:
    """Draw the cells and the users as they are now, and the latest steps on a time axis of `span_steps`."""
    left = picture.add_axes((0.09, 0.2, 0.48, 0.68))
    dots = _draw_map(left, history) if "x_m" in history.users else _draw_list(left, history)
    scale = picture.add_axes((0.13, 0.08, 0.4, 0.02))
    picture.colorbar(dots, scale, orientation="horizontal", label="A user's interference, 1 + I/N (dB)")

    margins = {"left": 0.67, "right": 0.98, "top": 0.88, "bottom": 0.08, "hspace": 0.1}
    modes, power = picture.subplots(2, sharex=True, height_ratios=(2, 1), gridspec_kw=margins)
    outcomes = history.outcomes
    cells = len(history.users["gain_db"])
    edges_ms = history.first_slot + np.arange(len(outcomes) + 1.0)
    if len(outcomes):
        extent = (edges_ms[0], edges_ms[-1], cells - 0.5, -0.5)
        modes.imshow(
            _COLOURS[played_modes(outcomes).T], extent=extent, aspect="auto", interpolation="nearest"
        )
        steps(power, edges_ms, outcomes["ru_power_w"].mean(axis=1), INK, "mean")
    _cell_axis(modes, cells)
    power.set(xlabel="Time (ms)", ylabel="Mean power (W)", xlim=(edges_ms[0], edges_ms[0] + span_steps))
    power.set_ylim(bottom=0)
    picture.align_ylabels([modes, power])
    picture.legend(handles=mode_keys(PLAYED_MODES), loc="lower left", bbox_to_anchor=(0.07, 0.88), ncols=6)
    picture.text(0.09, 0.955, caption(history), fontsize=10)


def _draw_map(ax: Axes, history: History[NetworkScenario]) -> PathCollection:
    """Draw each cell as a wedge in its mode's colour, whose area is its power, and each user as a dot."""
    table = history.scenario.network
    sites = site_positions(table.sites, table.distance_m)
    corner_m = table.distance_m / np.sqrt(3)
    for site in sites:
        ax.add_patch(
            RegularPolygon((site.real, site.imag), 6, radius=corner_m, fill=False, color=FAINT, lw=0.5)
        )
    for last in history.outcomes[-1:]:
        radii_m = 0.5 * table.distance_m * np.sqrt(np.minimum(last["ru_power_w"] / _WHOLE_SECTOR_W, 1))
        for cell, colour in enumerate(_COLOURS[played_modes(last)]):
            site, sector = divmod(cell, len(SECTORS_DEG))
            angles = SECTORS_DEG[sector] - 56, SECTORS_DEG[sector] + 56
            ax.add_patch(
                Wedge((sites[site].real, sites[site].imag), radii_m[cell], *angles, color=colour, lw=0)
            )
    reach_m = np.abs(sites).max() + corner_m
    ax.set(xlabel="x (m)", ylabel="y (m)", xlim=(-reach_m, reach_m), ylim=(-reach_m, reach_m), aspect="equal")
    ax.text(0.02, 0.99, "A wedge's area is its cell's power", transform=ax.transAxes, va="top", fontsize=8)
    ax.grid(visible=False)
    return _draw_users(ax, history.users["x_m"], history.users["y_m"], history.users)


def _draw_list(ax: Axes, history: History[NetworkScenario]) -> PathCollection:
    """Draw a row of dots for each cell's users, since a file of gains tells no positions."""
    gain_db = history.users["gain_db"]
    _cell_axis(ax, len(gain_db))
    ax.set_xlabel("A user's gain from its own cell (dB)")
    return _draw_users(ax, gain_db, np.indices(gain_db.shape)[0], history.users)


def _draw_users(ax: Axes, x: Floats, y: Floats, users: dict[str, Array]) -> PathCollection:
    """Draw a dot for each user, in the colour of its interference."""
    dots = ax.scatter(x, y, 12, users["interference_db"], cmap="Reds", edgecolors=INK, lw=0.3, zorder=3)
    dots.set_clim(0, _MOST_INTERFERENCE_DB)
    return dots


def _cell_axis(ax: Axes, cells: int) -> None:
    """Make the y axis one of cells, from the top down."""
    ax.set(ylabel="Cell", ylim=(cells - 0.5, -0.5))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(visible=False)
