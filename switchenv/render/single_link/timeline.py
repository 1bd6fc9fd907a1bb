"""An episode over time: channel, traffic, mode and power. `render` and the run report both draw this.

`outcomes` is a one-dimensional array of OUTCOME records, one for each slot from slot `first_slot` on.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from switchenv.base.arrays import Array, Floats
from switchenv.radio.modes import MODES, TRANSMIT_MODES
from switchenv.render.style import MODE_COLOURS
from switchenv.scenario import Scenario

PANEL_HEIGHTS = (3, 3, 0.7, 3)
"""Height ratios that suit the four axes of `draw_timeline`."""

_INK, _FAINT, _ALARM = "#222222", "#909090", "#C00030"
_LINE_WIDTH = 1.1


def draw_timeline(axes: Sequence[Axes], outcomes: Array, scenario: Scenario, first_slot: int = 0) -> None:
    """Draw the channel, the demand or backlog, the mode and the power on four axes that share their x."""
    edges_ms = slot_edges_ms(scenario, len(outcomes), first_slot)
    channel, traffic, modes, power = axes
    draw_channel(channel, outcomes, edges_ms)
    (draw_backlog if scenario.traffic.queued else draw_demand)(traffic, outcomes, edges_ms)
    draw_modes(modes, outcomes, edges_ms, MODES if scenario.sleep.enabled else TRANSMIT_MODES)
    draw_power(power, outcomes, edges_ms)
    power.set_xlabel("Time (ms)")


def slot_edges_ms(scenario: Scenario, slots: int, first_slot: int = 0) -> Floats:
    """When each slot starts, and the last one ends."""
    return (first_slot + np.arange(slots + 1.0)) * (scenario.radio.slot_s * 1e3)


def draw_channel(ax: Axes, outcomes: Array, edges_ms: Floats) -> None:
    """The wideband gains."""
    for key, label, colour in (
        ("gain_simo", "SIMO", _INK),
        ("gain_mimo_0", "MIMO, strong layer", "#7B5EA7"),
        ("gain_mimo_1", "MIMO, weak layer", "#BFAEDB"),
    ):
        ax.plot(_middles(edges_ms), 10 * np.log10(outcomes[key]), color=colour, lw=_LINE_WIDTH, label=label)
    ax.set_ylabel("SNR at 1 W (dB)")
    _legend(ax)


def draw_demand(ax: Axes, outcomes: Array, edges_ms: Floats) -> None:
    """The demand, the spectral efficiency sent, and the slots that fell short."""
    _steps(ax, edges_ms, outcomes["demand_se"], _FAINT, "demand", fill=True)
    _steps(ax, edges_ms, outcomes["spectral_efficiency"], _INK, "sent")
    _marks(ax, edges_ms, outcomes["demand_se"], outcomes["missed"] > 0, "missed")
    ax.set_ylabel("Rate (bit/s/Hz)")
    _legend(ax)


def draw_backlog(ax: Axes, outcomes: Array, edges_ms: Floats) -> None:
    """The backlog that each slot leaves, the bits that it delivered, and the slots that dropped some."""
    backlog_kbit = outcomes["backlog_bits"] / 1e3
    _steps(ax, edges_ms, backlog_kbit, _FAINT, "backlog", fill=True)
    _steps(ax, edges_ms, outcomes["delivered_bits"] / 1e3, _INK, "delivered")
    _marks(ax, edges_ms, backlog_kbit, outcomes["dropped_bits"] > 0, "bits dropped")
    ax.set_ylabel("Data (kbit)")
    _legend(ax)


def draw_modes(ax: Axes, outcomes: Array, edges_ms: Floats, legend: Sequence[str] = ()) -> None:
    """A strip in the modes' colours, with a key to the modes named in `legend`."""
    colours = np.array([to_rgb(MODE_COLOURS[mode]) for mode in MODES])
    if len(outcomes):
        extent = (edges_ms[0], edges_ms[-1], 0, 1)
        ax.imshow(colours[outcomes["mode"]][None], extent=extent, aspect="auto", interpolation="nearest")
    ax.set(ylabel="Mode", yticks=[])
    ax.grid(visible=False)
    if legend:
        _legend(ax, handles=[Patch(color=MODE_COLOURS[mode], label=mode) for mode in legend])


def draw_power(ax: Axes, outcomes: Array, edges_ms: Floats) -> None:
    """What the radio unit draws, and what each chain radiates while it sends."""
    _steps(ax, edges_ms, outcomes["ru_power_w"], _INK, "radio unit")
    _steps(ax, edges_ms, outcomes["tx_power_w"], _FAINT, "transmitted, per chain", fill=True)
    ax.set_ylabel("Power (W)")
    _legend(ax)


def _middles(edges_ms: Floats) -> Floats:
    return (edges_ms[:-1] + edges_ms[1:]) / 2


def _steps(ax: Axes, edges_ms: Floats, values: Floats, colour: str, label: str, fill: bool = False) -> None:
    times_ms, levels = np.repeat(edges_ms, 2)[1:-1], np.repeat(values, 2)
    if fill:
        ax.fill_between(times_ms, levels, color=colour, alpha=0.45, lw=0, label=label)
    else:
        ax.plot(times_ms, levels, color=colour, lw=_LINE_WIDTH, label=label)


def _marks(ax: Axes, edges_ms: Floats, values: Floats, where: Array, label: str) -> None:
    ax.plot(_middles(edges_ms)[where], values[where], "x", color=_ALARM, markersize=4, label=label)


def _legend(ax: Axes, **entries: Any) -> None:
    """One row above the axes, where it covers no data."""
    spacing = {"borderaxespad": 0, "borderpad": 0.2, "handlelength": 1.2, "columnspacing": 1.2}
    ax.legend(**entries, **spacing, loc="lower left", bbox_to_anchor=(0, 1), ncols=6, fontsize=8)
