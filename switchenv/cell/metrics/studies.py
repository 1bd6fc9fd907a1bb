"""The cell's policies compared again at other loads, and at fixed prices of delay."""

from collections.abc import Iterator

from switchenv.cell.metrics.summary import FULL_MIMO
from switchenv.cell.scenario import CellScenario
from switchenv.envs.family import Compare, Study
from switchenv.errors import InputError
from switchenv.metrics.columns import MEAN_DELAY, Column, Results
from switchenv.scenario.load import with_values

LOADS = {"low": (0.5, 0.0, 0.15), "light": (1.8, 0.15, 0.3), "medium": (3.5, 0.3, 0.5)}
"""TR 38.864's levels: the `traffic.load` to try first, and the share of the resources that full-mimo uses."""
PRICES_W_PER_MBIT = (1.0, 3.0, 10.0, 30.0, 100.0)
_MOST_LOAD_TRIES = 4


def _by_load(scenario: CellScenario, compare: Compare) -> Iterator[Results]:
    """Yield a comparison at each level of load, whose `traffic.load` is searched with full-mimo."""
    if scenario.traffic.trace or not scenario.traffic.mix.ftp3:
        raise InputError("the table by load varies traffic.load, which needs ftp3 users and no traffic.trace")
    for level, (load, least, most) in LOADS.items():
        for _ in range(_MOST_LOAD_TRIES):
            used = compare(with_values(scenario, traffic={"load": load}), False)[FULL_MIMO]["resource_share"]
            if least <= used <= most:
                break
            load = float(f"{min(load * (least + most) / 2 / max(used, 0.01), 100):.2g}")
        policies = compare(with_values(scenario, traffic={"load": load}), True)
        used = policies[FULL_MIMO]["resource_share"]
        outside = "" if least <= used <= most else f", outside {100 * least:g} to {100 * most:g} %"
        usage = f"full-mimo uses {100 * used:.0f} % of the symbols{outside}"
        title = f"{level.title()} load: traffic.load = {load:g}, {usage}"
        yield {"title": title, "level": level, "load": load, "policies": policies}


def _by_price(scenario: CellScenario, compare: Compare) -> Iterator[Results]:
    """Yield a comparison at each of the fixed prices of delay."""
    for price in PRICES_W_PER_MBIT:
        policies = compare(with_values(scenario, reward={"delay_price_w_per_mbit": price}), True)
        title = f"At a price of {price:g} W for each queued Mbit"
        yield {"title": title, "delay_price_w_per_mbit": price, "policies": policies}


POWER = Column("mean_power_w", "power, W")
SAVINGS = (
    Column("energy_saved_vs_full_mimo", "saved against full-mimo, %", factor=100),
    Column("energy_saved_vs_rush_to_sleep", "saved against rush-to-sleep, %", factor=100),
)
THROUGHPUT = Column("file_throughput_mbps", "file throughput, Mbit/s", ".0f")
LATE = Column("late_packet_rate", "late packets, %", ".2f", 100)
KEPT_THROUGHPUT = Column("file_throughput_vs_full_mimo", "file throughput, % of full-mimo", factor=100)

STUDIES = {
    "loads": Study(_by_load, [POWER, *SAVINGS, KEPT_THROUGHPUT, LATE]),
    "frontier": Study(_by_price, [POWER, THROUGHPUT, MEAN_DELAY, LATE]),
}
