"""The picture of a fitted line: the power against the load, and over time."""

from pathlib import Path

import numpy as np

from switchenv.base.storage import atomic_path
from switchenv.base.text import file_error
from switchenv.calibration.line import Line
from switchenv.render.marks import INK, time_unit
from switchenv.render.style import figure

_FITTED_COLOUR = "#0072B2"
_HELD_OUT_COLOUR = "#E69F00"
_LEFT_OUT_COLOUR = "#A0A0A0"


def draw_fit(line: Line, name: str, out: Path) -> None:
    """Draw each row's power with the line, against the load and against the time, into the file `out`."""
    factor, label = (100, "Resource blocks in use (%)") if line.against_load else (1e-6, "Traffic (Mbit/s)")
    unit, unit_s = time_unit(float(line.times_s[-1]))
    tested = line.held_out & ~line.shut_down
    groups = {
        "Fitted": (line.fitted, _FITTED_COLOUR),
        f"Not seen: missed by {100 * line.held_out_error:.1f} %": (tested, _HELD_OUT_COLOUR),
        "Left out": (~line.fitted & ~tested, _LEFT_OUT_COLOUR),
    }
    with figure(9, 3.8) as picture:
        by_load, by_time = picture.subplots(1, 2, sharey=True, width_ratios=(2, 3))
        for legend, (rows, colour) in groups.items():
            if rows.any():
                style = {"s": 7, "color": colour, "linewidths": 0, "alpha": 0.7}
                by_load.scatter(factor * line.demand[rows], line.power_w[rows], label=legend, **style)
                by_time.scatter(line.times_s[rows] / unit_s, line.power_w[rows], **style)
        ends = np.array([0, line.demand.max()])
        by_load.plot(
            factor * ends, line.at(ends), color=INK, label=f"The line: {line.idle_w:,.0f} W while idle"
        )
        by_time.plot(line.times_s / unit_s, line.at(line.demand), color=INK, linewidth=0.5)
        by_load.set(xlabel=label, ylabel="The radio's power (W)", ylim=(0, None))
        by_load.set_title(name, loc="left")
        by_time.set_xlabel(f"Time ({unit})")
        picture.legend(loc="outside lower center", ncols=4, markerscale=2)
        try:
            with atomic_path(out) as scratch:
                picture.savefig(scratch)
        except OSError as error:
            raise file_error(out, f"cannot be written: {error.strerror}") from None
