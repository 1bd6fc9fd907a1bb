"""A policy's metrics in a cell."""

from collections.abc import Mapping

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.cell.scenario import CellScenario
from switchenv.cell.step.empty_cell import empty_cell_w
from switchenv.cell.step.modes import PLAYED_MODES
from switchenv.cell.step.state import energy_parts
from switchenv.metrics import summary
from switchenv.metrics.episodes import Episodes
from switchenv.metrics.summary import Summary, ratio, share

FULL_MIMO = "full-mimo"
RUSH_TO_SLEEP = "rush-to-sleep"
TUNED = "tuned"


def summarise(
    episodes: Episodes, reference: Episodes, scenario: CellScenario, yardsticks: Mapping[str, Episodes]
) -> Summary:
    """Return a policy's metrics. The reference and the yardsticks have played the same episodes."""
    sums = episodes.sums
    full = yardsticks[FULL_MIMO].sums
    steps = episodes.mode_slots.sum()
    cost_j = avoidable_cost_j(episodes, scenario)
    tuned_j = avoidable_cost_j(yardsticks[TUNED], scenario)
    rates = sums["file_throughput_sum_mbps"]
    full_rates = full["file_throughput_sum_mbps"]
    chain_steps = sums["chain_steps"]
    return {
        **summary.total_metrics(episodes, scenario),
        **summary.miss_metrics(sums["dropped_bits"], sums["offered_bits"]),
        **summary.paired_metrics(episodes, reference, scenario),
        **summary.queue_metrics(episodes, scenario),
        **_saving("energy_saved_vs_full_mimo", episodes, yardsticks[FULL_MIMO]),
        **_saving("energy_saved_vs_rush_to_sleep", episodes, yardsticks[RUSH_TO_SLEEP]),
        "cost_above_empty_w": float(cost_j.sum() / (steps * scenario.step_s)),
        **ratio("cost_above_empty_vs_tuned", [cost_j], [tuned_j]),
        "file_throughput_mbps": share(rates, sums["files"]) if sums["files"].any() else None,
        **ratio("file_throughput_vs_full_mimo", [rates, full["files"]], [sums["files"], full_rates]),
        "unfinished_file_rate": share(sums["files_unfinished"], sums["files_unfinished"] + sums["files"]),
        "late_packet_rate": share(sums["late_packets"], sums["late_packets"] + sums["packets_finished"]),
        "block_error_rate": share(sums["block_errors"], sums["blocks"]),
        "resource_share": share(sums["active_symbols"], sums["downlink_symbols"]),
        "chain_share": {str(2**k): share(column, chain_steps) for k, column in enumerate(chain_steps.T)},
        **summary.part_metrics(episodes, scenario, PLAYED_MODES, energy_parts(scenario)),
    }


def _saving(name: str, episodes: Episodes, baseline: Episodes) -> Summary:
    """Return the share of a baseline's energy that the policy saves, and its interval."""
    baseline_j = baseline.sums["energy_j"]
    return ratio(name, [baseline_j - episodes.sums["energy_j"]], [baseline_j])


def avoidable_cost_j(episodes: Episodes, scenario: CellScenario) -> Floats:
    """Return each episode's energy and costs of delay and drops, less what the empty cell would draw."""
    parts = [episodes.sums[key] for key in ("energy_j", "delay_cost_j", "drop_cost_j", "backlog_cost_j")]
    empty_j = empty_cell_w(scenario) * scenario.step_s * episodes.mode_slots.sum(axis=1)
    return np.asarray(np.sum(parts, axis=0) - empty_j).round(6)  # so that an idle episode costs exactly 0
