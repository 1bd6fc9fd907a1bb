"""Print the tables of docs/cell-results.md, and draw its frontier. All parts take about a quarter of an hour.

With `--store`, whatever has been tuned or played is kept, so that a new agent costs only its own rows.
"""

import argparse
import hashlib
import pickle
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import switchenv
from switchenv.agents import load_agent, shipped_file
from switchenv.agents.run_folder import RunFolder
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.registry import baselines_for, rules
from switchenv.baselines.tuning import tune
from switchenv.cell.family import FAMILY
from switchenv.cell.metrics.studies import (
    KEPT_THROUGHPUT,
    LATE,
    POWER,
    PRICES_W_PER_MBIT,
    SAVINGS,
    THROUGHPUT,
)
from switchenv.cell.metrics.summary import FULL_MIMO, RUSH_TO_SLEEP, TUNED, summarise
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.ids import CELL_ENV, CELL_V1
from switchenv.cell.step.empty_cell import empty_cell_w
from switchenv.envs.rollout import play
from switchenv.evaluation.policies import prepare
from switchenv.evaluation.presentation import text_table
from switchenv.figures.frontier import draw_frontier
from switchenv.metrics.columns import MEAN_DELAY, Column
from switchenv.metrics.episodes import Episodes

HELD_OUT = episode_seeds("evaluation", 0, 256)
FOR_CHOOSING = episode_seeds("tuning", 100, 256)
SEARCH = {"generations": 8, "episodes": 24}  # from the default parameters, which are already near
PRICE = "reward.delay_price_w_per_mbit"
LEAST_THROUGHPUT = 0.9  # as a share of full-mimo's

LEVERS = {
    "sleep": "sleep",
    "muting": "muting",
    "sharing": "several users",
    "backoff": "backoff",
    "dft": "DFT-s-OFDM",
}
TIMETABLES = {
    "an occasion in mid-period": {"cell.access_offset_ms": 10},
    "an occasion every 10 ms": {"cell.access_period_ms": 10},
    "an occasion every 5 ms": {"cell.access_period_ms": 5},
    "SSBs of 1 ms": {"cell.sync_ms": 1, "cell.sync_symbols": 24},
    "SSBs of 4 ms": {"cell.sync_ms": 4, "cell.sync_symbols": 94},
}
RADIOS = {
    # Of the default's full load of 1641 W, micro sleep takes 5.5 parts in 32, and listening 6.5.
    "category 2": {
        "sleep.micro_w": 282,
        "sleep.listen_w": 333,
        "radio.chain_w": 7.84,
        "sleep.light_wake_ms": 640,
        "sleep.deep_wake_ms": 10_000,
    },
    "the field radio": {"radio.model": "field"},
}
FAST_SETTINGS = {  # a rule, the keys that it keeps, and a key whose values make it ever faster
    "`tuned` without sleep": (TUNED, {"baselines.sleep": False}, PRICE, (50, 70, 100, 140, 200, 280, 400)),
    "`tuned`": (TUNED, {}, PRICE, (100, 1000, 10_000)),
    "`rush-to-mute`": ("rush-to-mute", {}, "baselines.mute_headroom", (70, 100, 150, 200, 300, 500, 1000)),
}
IGNORE_THE_PRICE = "switch-dft", FULL_MIMO, "rush-to-mute"
COST = Column("cost_above_empty_vs_tuned", "cost, % of tuned", factor=100)
COLUMNS = [POWER, *SAVINGS, Column("cost_above_empty_w", "cost, W"), COST, LATE, THROUGHPUT, MEAN_DELAY]
FRONTIER_FILE = Path(__file__).parents[1] / "docs" / "images" / "frontier.png"

Policy = str | Path  # a baseline's name, or an agent's file


class Bench:
    """What the parts share: it tunes and plays each thing once, and remembers that in the store."""

    def __init__(self, store: Path | None, runs: list[Path]) -> None:
        self.runs = {run.name: RunFolder(run).policy_file for run in runs}
        self._store = store
        self._known: dict[str, Any] = {}

    def retuned(self, keys: dict[str, Any]) -> CellScenario:
        """Return a changed scenario, for which `tuned` and `rush-to-sleep` have been tuned again."""
        scenario = cell(keys)
        searched = *rules(scenario).searched(scenario), "rush_wake_w"
        keep = [key for key, _ in scenario.baselines if key not in searched]
        table = self._once(scenario, SEARCH, lambda: tune(scenario, keep=keep, **SEARCH).model_dump())
        return switchenv.load_scenario(CELL_V1, keys, {"baselines": table})

    def played(self, policy: Policy, scenario: CellScenario, seeds: range = HELD_OUT) -> Episodes:
        """Return the totals of a policy's episodes."""
        is_rule = isinstance(policy, str)

        def compute() -> Episodes:
            return play(*prepare(policy if is_rule else load_agent(policy), scenario, 0), scenario, seeds)

        return self._once(scenario, (policy if is_rule else policy.read_bytes(), seeds), compute)

    def metrics(
        self,
        policy: Policy,
        scenario: CellScenario,
        beside: CellScenario | None = None,
        seeds: range = HELD_OUT,
    ) -> dict[str, Any]:
        """Return a policy's metrics. The yardsticks play the scenario `beside`, or else the same one."""
        episodes = self.played(policy, scenario, seeds)
        yardsticks = {
            name: self.played(name, beside or scenario, seeds) for name in FAMILY.metrics.yardsticks
        }
        assert (episodes.sums["offered_bits"] == yardsticks[TUNED].sums["offered_bits"]).all(), "not paired"
        return summarise(episodes, yardsticks[TUNED], scenario, yardsticks)

    def _once(self, scenario: CellScenario, inputs: object, compute: Callable[[], Any]) -> Any:
        """Return what `compute` returns, or what it returned for the same scenario and inputs before."""
        key = hashlib.sha256(repr((scenario.model_dump(exclude_defaults=True), inputs)).encode()).hexdigest()[
            :16
        ]
        path = self._store and self._store / f"{key}.pickle"
        if key not in self._known:
            self._known[key] = pickle.loads(path.read_bytes()) if path and path.exists() else compute()
        if path and not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(pickle.dumps(self._known[key]))
        return self._known[key]


def bench_parser(description: str) -> argparse.ArgumentParser:
    """Return a parser of the options that a `Bench` takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", nargs="*", type=Path, default=[], help="run folders to list as well")
    parser.add_argument(
        "--store",
        type=Path,
        metavar="FOLDER",
        help="a folder of your own that keeps the results for later runs; empty it if the code changes",
    )
    return parser


def cell(keys: dict[str, Any] | None = None) -> CellScenario:
    return switchenv.load_scenario(CELL_V1, keys)


def with_agent(names: Iterable[str], env_id: str = CELL_V1) -> dict[str, Policy]:
    """Return the named rules, after the id's shipped agent if it has one."""
    agent = {"ppo": shipped_file(env_id)} if shipped_file(env_id).exists() else {}
    return agent | {name: name for name in names}


def show(title: str, first: str, rows: dict[str, Any], columns: list[Column]) -> None:
    _, (_, *header), entries = text_table(title, rows, columns)
    lines = [[heading[0].upper() + heading[1:] for heading in (first, *header)], *entries]
    table = [f"| {' | '.join(line)} |" for line in lines]
    print(f"{title}\n", table[0], "|---" * len(lines[0]) + "|", *table[1:], "", sep="\n", flush=True)


def main_table(bench: Bench, env_id: str, others: dict[str, Path]) -> dict[str, Any]:
    scenario = switchenv.load_scenario(env_id)
    policies = with_agent(baselines_for(scenario), env_id) | others
    rows = {f"`{name}`": bench.metrics(policy, scenario) for name, policy in policies.items()}
    show(f"{env_id}; empty, it draws {empty_cell_w(scenario):.1f} W", "policy", rows, COLUMNS)
    return rows


def default(bench: Bench) -> None:
    rows = main_table(bench, CELL_V1, bench.runs)
    parts = [Column(f"power_breakdown_w.{part}", part) for part in rows["`tuned`"]["power_breakdown_w"]]
    show("Mean power, W", "policy", rows, parts)
    modes = [Column(f"mode_share.{mode}", mode, factor=100) for mode in rows["`tuned`"]["mode_share"]]
    show("Share of the steps, %", "policy", rows, modes)


def v0(bench: Bench) -> None:
    main_table(bench, CELL_ENV, {})


def frontier(bench: Bench) -> None:
    """Draw the episodes of the main table at each fixed price. A rule that ignores it has one point."""
    policies = with_agent(name for name in baselines_for(cell()) if name not in ("random", "switch-cp"))
    entries = []
    for price in PRICES_W_PER_MBIT:
        points = {
            name: bench.metrics(policy, cell(None if name in IGNORE_THE_PRICE else {PRICE: price}), cell())
            for name, policy in policies.items()
        }
        entries.append({"delay_price_w_per_mbit": price, "policies": points})
    draw_frontier(entries, empty_cell_w(cell()), FRONTIER_FILE)


def throughput(bench: Bench) -> None:
    """Show each rule at its first setting that surely keeps the throughput in tuning, or its last."""
    rows = {}
    for name, (rule, keys, key, values) in FAST_SETTINGS.items():
        for value in values:
            scenario = cell(keys | {key: value})
            kept = bench.metrics(rule, scenario, cell(), FOR_CHOOSING)[f"{KEPT_THROUGHPUT.key}_ci95"]
            if kept[0] >= LEAST_THROUGHPUT:
                break
        rows[f"{name}, {key} = {value}"] = bench.metrics(rule, scenario, cell())
    show("At most 10 % less file throughput", "rule", rows, [POWER, *SAVINGS, KEPT_THROUGHPUT])


def levers(bench: Bench) -> None:
    rows = {"nothing": bench.metrics(TUNED, cell())}
    for lever, name in LEVERS.items():
        keys = {f"baselines.{lever}": False}
        rows[name] = bench.metrics(TUNED, bench.retuned(keys) if lever == "sleep" else cell(keys), cell())
    show("Without one lever", "taken from `tuned`", rows, [POWER, *SAVINGS, COST, LATE])


def assumptions(bench: Bench) -> None:
    scenarios = {"none": cell()} | {name: cell(keys) for name, keys in TIMETABLES.items()}
    scenarios |= {name: bench.retuned(keys) for name, keys in RADIOS.items()}
    for policy_name, policy in with_agent([TUNED]).items():
        rows = {
            name: bench.metrics(policy, scenario) | {"empty_cell_w": empty_cell_w(scenario)}
            for name, scenario in scenarios.items()
        }
        columns = [Column("empty_cell_w", "empty cell, W"), POWER, *SAVINGS, LATE]
        show(f"{policy_name} by assumption", "change", rows, columns if policy == TUNED else [*columns, COST])


def rare_ssbs(bench: Bench) -> None:
    keys = {"cell.sync_period_ms": 160}
    scenario = bench.retuned(keys)
    rows = {f"`{name}`": bench.metrics(policy, scenario) for name, policy in with_agent([TUNED]).items()}
    denied = bench.retuned(keys | {"baselines.deep_sleep": False})
    rows["`tuned` without deep sleep"] = bench.metrics(TUNED, denied, scenario)
    rows |= {f"`{name}`": bench.metrics(name, scenario) for name in (RUSH_TO_SLEEP, FULL_MIMO)}
    title = f"SSBs every 160 ms; empty, the cell draws {empty_cell_w(scenario):.1f} W"
    show(title, "policy", rows, [POWER, *SAVINGS, COST, LATE, THROUGHPUT])


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (default, frontier, throughput, levers, assumptions, rare_ssbs, v0)
}

if __name__ == "__main__":
    parser = bench_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=[*PARTS])
    arguments = parser.parse_args()
    warnings.simplefilter(
        "ignore"
    )  # some changes leave keys without effect, or lie outside an agent's training
    shared = Bench(arguments.store, arguments.runs)
    for part_name in arguments.parts:
        PARTS[part_name](shared)
