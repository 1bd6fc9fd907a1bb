"""Power against file throughput, as the price of delay varies."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from switchenv.base.storage import atomic_path
from switchenv.render.style import POLICY_COLOURS, figure

_STILL = 0.01  # a policy whose throughput varies by less than this share ignores the price


def draw_frontier(frontier: Sequence[Mapping[str, Any]], empty_cell_w: float, path: Path) -> None:
    """A line for each policy that follows the price of delay, and a point for each that does not."""
    prices = [entry["delay_price_w_per_mbit"] for entry in frontier]
    with figure(6.4, 3.8) as picture:
        ax = picture.subplots()
        for name in frontier[0]["policies"]:
            if name == "random":  # its late files would push all others into a corner
                continue
            figures = [entry["policies"][name] for entry in frontier]
            rates, powers = np.array(
                [(f["file_throughput_mbps"], f["mean_power_w"]) for f in figures], float
            ).T
            style: dict[str, Any] = {"color": POLICY_COLOURS.get(name), "label": name}
            if not np.ptp(rates) > _STILL * rates.mean():
                ax.plot(rates[0], powers[0], "s", fillstyle="none", markeredgewidth=1.5, **style)
                continue
            [line] = ax.plot(rates, powers, "o-", markersize=4, **style)
            if name == next(iter(frontier[0]["policies"])):
                text: dict[str, Any] = {"ha": "center", "size": 8, "color": line.get_color()}
                for price, point in zip(prices, zip(rates, powers, strict=True), strict=True):
                    ax.annotate(f"{price:g}", point, (0, 6), textcoords="offset points", **text)
        ax.axhline(empty_cell_w, color="#222222", ls=":", lw=1, label="empty cell")
        ax.set(xlabel="File throughput (Mbit/s)", ylabel="Mean power (W)", xlim=(0, None))
        ax.set_title("The numbers are the price of delay, in W for each queued Mbit", loc="left", size=8)
        picture.legend(loc="outside right upper")
        with atomic_path(path) as scratch:
            picture.savefig(scratch)
