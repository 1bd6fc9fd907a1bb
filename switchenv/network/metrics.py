"""A policy's metrics in a network: the cell's, as means over the cells, and those of the worst-off users."""

from collections.abc import Iterator, Mapping

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.cell.metrics.summary import avoidable_cost_j
from switchenv.cell.metrics.tables import CellMetrics
from switchenv.cell.scenario import CellScenario
from switchenv.metrics.columns import Column, Results
from switchenv.metrics.episodes import Episodes
from switchenv.metrics.summary import WORST_SHARE, Summary, ratio

WORST_THROUGHPUT = Column("worst_file_throughput_mbps", "that of the worst 5 % of users, Mbit/s", ".0f")
_POLITE = "tuned-polite"
_COST_VS_POLITE = Column(
    "cost_above_empty_vs_tuned_polite", f"cost above the empty cell, % of {_POLITE}", factor=100
)
_RESAMPLES = 400


class NetworkMetrics(CellMetrics):
    """The network's metrics. The episodes that it is given have a row for each cell."""

    episodes = 12
    service_columns = (CellMetrics.service_columns[0], WORST_THROUGHPUT, *CellMetrics.service_columns[1:])
    yardsticks = (*CellMetrics.yardsticks, _POLITE)

    def summarise(
        self,
        episodes: Episodes,
        reference: Episodes,
        scenario: CellScenario,
        yardsticks: Mapping[str, Episodes],
    ) -> Summary:
        cells = scenario.rows_per_env
        networks = mean_over_cells(episodes, cells)
        by_name = {name: mean_over_cells(played, cells) for name, played in yardsticks.items()}
        summary = super().summarise(networks, mean_over_cells(reference, cells), scenario, by_name)
        cost_j = avoidable_cost_j(networks, scenario)
        summary |= ratio(_COST_VS_POLITE.key, [cost_j], [avoidable_cost_j(by_name[_POLITE], scenario)])
        return summary | _worst_throughput(episodes.sums.reshape(-1, cells))

    def facts(self, scenario: CellScenario) -> Results:
        return super().facts(scenario) | {"cells": scenario.rows_per_env}

    def headline(self, results: Results) -> list[Column]:
        columns = super().headline(results)
        return columns if results["reward"] == "ee" else [_COST_VS_POLITE, *columns]

    def notes(self, results: Results) -> Iterator[str]:
        yield f"An episode is a whole network, and each number is a mean over its {results['cells']} cells."
        yield from super().notes(results)


def mean_over_cells(episodes: Episodes, cells: int) -> Episodes:
    """Return one row for each network, so that intervals are over whole networks and not over their cells."""

    def mean(rows: Array) -> Floats:
        return np.asarray(rows.reshape(-1, cells, *rows.shape[1:]).mean(axis=1))

    sums = np.zeros(len(episodes.sums) // cells, episodes.sums.dtype)
    for name in sums.dtype.names or ():
        sums[name] = mean(episodes.sums[name])
    return Episodes(*(sums if part is episodes.sums else mean(part) for part in episodes))


def _worst_throughput(sums: Array) -> Summary:
    """Return the 5th percentile of the users' mean file throughputs, and its bootstrap interval.

    `sums` is (networks, cells), and whole networks are resampled. A user counts once one of its files is
    finished or late.
    """
    key = WORST_THROUGHPUT.key
    networks = [
        rates[files > 0] / files[files > 0]
        for rates, files in zip(sums["user_throughput_sum_mbps"], sums["user_files"], strict=True)
        if files.any()
    ]
    if not networks:
        return {key: None, f"{key}_ci95": None}
    picks = np.random.default_rng(0).integers(len(networks), size=(_RESAMPLES, len(networks)))
    resampled = [np.quantile(np.concatenate([networks[i] for i in pick]), WORST_SHARE) for pick in picks]
    interval = np.percentile(resampled, [2.5, 97.5]).tolist() if len(networks) > 1 else None
    return {key: float(np.quantile(np.concatenate(networks), WORST_SHARE)), f"{key}_ci95": interval}
