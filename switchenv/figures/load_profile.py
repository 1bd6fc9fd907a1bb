"""A replay's load, and each policy's power, over the day or over the time played."""

import io
from collections.abc import Collection
from typing import Any

import numpy as np

from switchenv.evaluation.replays.timeline import DAY_S
from switchenv.render.marks import AREA, INK, middles, time_unit
from switchenv.render.style import POLICY_COLOURS, figure


def profile_png(
    profile: dict[str, Any], lossy: Collection[str], measured_w: list[float | None] | None
) -> bytes:
    """Draw the load above each policy's power and any measured one, and return the PNG.

    The policies in `lossy` are dotted.
    """
    png = io.BytesIO()
    span_s = profile["span_s"]
    load_mbps = profile["load_mbps"]
    unit, unit_s = time_unit(span_s)

    def steps(values: list[float | None]) -> tuple[Any, Any]:
        """Return the heights and the edges of equal steps across the span."""
        return np.array(values, float), np.linspace(0, span_s / unit_s, len(values) + 1)

    with figure(5.4, 4.9 if load_mbps else 3.6) as picture:  # small, so that a phone can show its text
        heights = [1, 2.2] if load_mbps else [1]
        axes = picture.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        if load_mbps:
            axes[0].stairs(*steps(load_mbps), fill=True, color=AREA)
            axes[0].set_ylabel("Load (Mbit/s)")
        for name, power_w in profile["power_w"].items():
            style = {"color": POLICY_COLOURS.get(name), "linestyle": ":" if name in lossy else "-"}
            axes[-1].stairs(*steps(power_w), baseline=None, label=name, linewidth=1.3, **style)
        if measured_w:
            power_w, edges = steps(measured_w)
            axes[-1].plot(middles(edges), power_w, "o", color=INK, markersize=3, label="measured")
        axes[-1].set(xlabel=f"{profile['axis'].capitalize()} ({unit})", xlim=(0, span_s / unit_s))
        axes[-1].set(ylabel="Power (W)", ylim=(0, None))
        if span_s == DAY_S:
            axes[-1].set_xticks(range(0, 25, 3))
        picture.legend(loc="outside lower center", ncols=3)
        picture.savefig(png, format="png", dpi=240)
    return png.getvalue()
