"""Whether the traffic asks for more than the cell can carry, judged before anything is simulated."""

import warnings

from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import STEP_S
from switchenv.phy.mcs import MCS_SE
from switchenv.scenario.fields import extent


def data_elements_per_s(scenario: CellScenario) -> float:
    """Return the resource elements that one layer has for data each second, between the SSBs."""
    symbols = sum(scenario.downlink_symbols[scenario.cell.sync_ms :])
    return scenario.radio.elements_per_symbol * symbols / (scenario.cell.sync_period_ms * STEP_S)


def peak_rate_mbps(scenario: CellScenario) -> float:
    """Return the cell's rate with the most layers at the highest MCS."""
    users = min(scenario.cell.users, scenario.actions.max_users)
    layers = min(2 * users, scenario.cell.chains)
    return float(1e-6 * layers * MCS_SE[-1] * data_elements_per_s(scenario))


def offered_mbps(scenario: CellScenario, load: float) -> float:
    """Return the mean rate of the built-in traffic. A voice call is too small to count."""
    table = scenario.traffic
    mix = table.mix
    files = mix.ftp3 * load * table.ftp_file_mbyte / table.ftp_interval_ms
    messages = mix.im * table.im_file_mbyte / table.im_interval_ms
    user_mbps = (8e3 * (files + messages) + mix.xr * table.xr_rate_mbps) / sum(share for _, share in mix)
    return float(scenario.cell.users * user_mbps)


def warn_of_overload(scenario: CellScenario) -> None:
    """Warn if even the lightest load is more than the best channel could carry."""
    load, _ = extent(scenario.traffic.load)
    offered = offered_mbps(scenario, load)
    peak = peak_rate_mbps(scenario)
    if offered > peak:
        warnings.warn(
            f"overload: at traffic.load = {load:g} the users ask for about {offered:,.0f} Mbit/s, and the "
            f"cell carries at most {peak:,.0f}; the rest will be dropped",
            stacklevel=1,
        )
