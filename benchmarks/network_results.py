"""Print the tables of docs/network.md. That takes about ten minutes.

With `--store`, whatever has been played is kept, so that a new agent costs only its own rows.
"""

from typing import Any

import numpy as np
from cell_results import COST, Bench, Policy, bench_parser, show, with_agent

import switchenv
from switchenv.base.seeds import episode_seeds
from switchenv.cell.metrics.studies import LATE, POWER, THROUGHPUT
from switchenv.cell.scenario.ids import CELL_V1
from switchenv.envs.rollout import batches, play_batch
from switchenv.evaluation.policies import prepare
from switchenv.metrics.columns import Column
from switchenv.metrics.episodes import Episodes
from switchenv.network.family import FAMILY
from switchenv.network.metrics import WORST_THROUGHPUT
from switchenv.network.scenario import NetworkScenario
from switchenv.network.scenario.ids import NETWORK_ENV
from switchenv.network.simulator import NetworkSimulator

HELD_OUT = episode_seeds("evaluation", 0, 60)
RULES = "tuned-polite", "tuned", "rush-to-sleep", "max-weight", "rush-to-mute", "switch-dft", "full-mimo"
STAGGERED = {"network.sync_offsets_ms": [0, 5, 10]}
THIRDS = "light", "middle", "heavy"
COLUMNS = [POWER, Column("cost_above_empty_w", "cost, W"), COST, LATE, THROUGHPUT, WORST_THROUGHPUT]


class DeafNetworks(NetworkSimulator):
    """The same users and traffic, but nobody hears another cell."""

    def _clear_cells(self) -> None:
        super()._clear_cells()
        self.world.coupling.inr_per_w[:] = 0


class NetworkBench(Bench):
    """It plays the held-out networks, and compares all with the rules in the default scenario."""

    def networks(self, policy: Policy, keys: dict[str, Any] | None = None) -> Episodes:
        return self.played(policy, network(keys), HELD_OUT)

    def without_interference(self) -> Episodes:
        """Return the episodes of `tuned`, with the lone cell's parameters, if no cell hears another."""
        lone_table = switchenv.load_scenario(CELL_V1).baselines.model_dump()
        scenario = network({"channel.interference_db": 0, "baselines": lone_table})
        cells = scenario.rows_per_env

        def compute() -> Episodes:
            policy, kind = prepare("tuned", scenario, 0)
            parts = [
                play_batch(policy, DeafNetworks(scenario, len(seeds) * cells, kind), seeds)
                for seeds in batches(policy, HELD_OUT, cells)
            ]
            return Episodes(*map(np.concatenate, zip(*parts, strict=True)))

        return self._once(scenario, ("deaf", HELD_OUT), compute)

    def summary(self, episodes: Episodes, rows: np.ndarray | slice = slice(None)) -> dict[str, Any]:
        """Return the metrics of the networks whose cells `rows` selects."""

        def selected(whole: Episodes) -> Episodes:
            return Episodes(*(part[rows] for part in whole))

        yardsticks = {name: selected(self.networks(name)) for name in FAMILY.metrics.yardsticks}
        chosen = selected(episodes)
        assert (chosen.sums["offered_bits"] == yardsticks["tuned"].sums["offered_bits"]).all(), "not paired"
        return FAMILY.metrics.summarise(chosen, yardsticks["tuned"], network(), yardsticks)


def network(keys: dict[str, Any] | None = None) -> NetworkScenario:
    return switchenv.load_scenario(NETWORK_ENV, keys)


def policies(bench: NetworkBench) -> None:
    played = with_agent(RULES, NETWORK_ENV) | bench.runs
    rows = {f"`{name}`": bench.summary(bench.networks(policy)) for name, policy in played.items()}
    show(f"{len(HELD_OUT)} held-out networks", "policy", rows, COLUMNS)
    polite = COST._replace(key="cost_above_empty_vs_tuned_polite", heading="cost, % of tuned-polite")
    show("Against the strongest rule", "policy", rows, [polite])


def interference(bench: NetworkBench) -> None:
    """Compare the remedies over all networks, and over each third of them by their offered traffic."""
    played = {"`tuned` with no interference": bench.without_interference()}
    for name, policy in (with_agent(RULES[:2], NETWORK_ENV) | bench.runs).items():
        played[f"`{name}`"] = bench.networks(policy)
        played[f"`{name}`, staggered"] = bench.networks(policy, STAGGERED)
    scenario = network()
    cells = scenario.rows_per_env
    offered_bits = played["`tuned`"].sums["offered_bits"].reshape(-1, cells).mean(axis=1)
    offered_mbps = 1e-6 * offered_bits / (scenario.episode.slots * scenario.step_s)
    thirds = offered_mbps.argsort().argsort() * len(THIRDS) // len(offered_mbps)

    rows = {name: bench.summary(episodes) for name, episodes in played.items()}
    columns = [COST]
    for index, third in enumerate(THIRDS):
        columns.append(Column(third, f"at {offered_mbps[thirds == index].mean():.0f} Mbit/s", factor=100))
        for name, episodes in played.items():
            rows[name][third] = bench.summary(episodes, (thirds == index).repeat(cells))[COST.key]
    show("Interference, and what is won back", "policy", rows, [*columns, LATE, WORST_THROUGHPUT])


if __name__ == "__main__":
    arguments = bench_parser(__doc__).parse_args()
    shared = NetworkBench(arguments.store, arguments.runs)
    policies(shared)
    interference(shared)
