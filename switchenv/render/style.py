"""One look for every picture: the colours of modes, waveforms and policies, and how a figure is made."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

MODE_COLOURS = {
    "simo-cp": "#E69F00",
    "simo-dft": "#0072B2",
    "mimo-cp": "#D55E00",
    "cp": "#E69F00",
    "dft": "#0072B2",
    "sync": "#8FD3D0",
    "micro-sleep": "#D0D0D0",
    "light-sleep": "#8C8C8C",
    "deep-sleep": "#3A3A3A",
}
WAVEFORM_COLOURS = {"cp": MODE_COLOURS["cp"], "dft": MODE_COLOURS["dft"]}
WAVEFORM_LABELS = {"cp": "CP-OFDM", "dft": "DFT-s-OFDM"}
POLICY_COLOURS = {  # none is a mode's, since a timeline shows both
    "ppo": "#009E73",
    "switch-dft": "#882255",
    "switch-cp": "#999933",
    "full-mimo": "#7F93B8",
    "full-simo": "#F4806B",
    "crossover": "#56B4E9",
    "rush-to-sleep": "#332288",
    "rush-to-mute": "#17BECF",
    "max-weight": "#8C510A",
    "tuned": "#CC79A7",
    "tuned-polite": "#A020F0",
    "random": "#A9A089",
    "bound": "#000000",
}
ENERGY_COLOURS = {
    "amplifier": "#5B3F8C",
    "circuits": "#B3A2D4",
    "sleep": "#C4C4C4",
    "transitions": "#222222",
    "sync": MODE_COLOURS["sync"],
    "uplink": "#2E8B57",
}

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "savefig.dpi": 160,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # users' names stay text
}


@contextmanager
def figure(width_in: float, height_in: float) -> Iterator[Figure]:
    """Yield a figure in the project's style, to draw and save inside the block. It needs no display."""
    with matplotlib.rc_context(_STYLE):
        yield Figure(figsize=(width_in, height_in), layout="constrained")
