"""Print the tables of docs/cell-results.md, and draw its frontier. Each part takes a few minutes."""

import argparse
import warnings
from pathlib import Path

import numpy as np

import switchenv
from switchenv.agents import load_agent
from switchenv.baselines.family import baselines_for, rules
from switchenv.baselines.tuning import tune
from switchenv.cell.modes import CP, DFT
from switchenv.envs.family import make_codec
from switchenv.evaluation.cell import FAMILY
from switchenv.evaluation.cell.studies import STUDIES, THROUGHPUT
from switchenv.evaluation.family import Column
from switchenv.evaluation.presentation import text_table
from switchenv.evaluation.studies import study
from switchenv.figures.frontier import draw_frontier
from switchenv.figures.recording import record
from switchenv.scenario.ids import CELL_ENV

EPISODES, FEWER_EPISODES = 256, 64
SEARCH = {"generations": 8, "episodes": 24}  # from the default parameters, which are already near
LEVERS = {
    "muting": "muting",
    "backoff": "backoff",
    "sleep": "sleep",
    "sharing": "several users",
    "dft": "DFT-s-OFDM",
}
RADIOS = {"The field radio": {"radio.model": "field"}, "Bursts every 160 ms": {"cell.sync_period_ms": 160}}
COLUMNS = [*FAMILY.headline({"reward": "energy"}), THROUGHPUT, Column("mean_delay_ms", "mean delay, ms")]
FRONTIER_FILE = Path(__file__).parents[1] / "docs" / "images" / "frontier.png"


def show(title: str, policies: dict, columns: list[Column], first: str = "policy") -> None:
    _, (_, *header), rows = text_table(title, policies, columns)
    lines = [[heading[0].upper() + heading[1:] for heading in (first, *header)], ["---"] * (1 + len(header))]
    lines += [[f"`{name}`" if first == "policy" else name, *row] for name, *row in rows]
    print(f"{title}\n", *(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)


def everyone(*without: str) -> dict:
    names = [name for name in baselines_for(switchenv.load_scenario(CELL_ENV)) if name not in without]
    return {"ppo": load_agent(CELL_ENV)} | {name: name for name in names}


def retuned(keys: dict, rule_only: bool):
    scenario = switchenv.load_scenario(CELL_ENV, keys)
    searched = rules(scenario).searched(scenario)
    keep = [name for name, _ in scenario.baselines if rule_only and name not in searched]
    return scenario.model_copy(update={"baselines": tune(scenario, keep=keep, **SEARCH)})


def default(runs: list[Path]) -> None:
    policies = everyone() | {run.name: load_agent(run) for run in runs}
    results = switchenv.evaluate(policies, CELL_ENV, episodes=EPISODES)
    show(f"The default cell; empty, it draws {results['empty_cell_w']:.1f} W", results["policies"], COLUMNS)


def loads(runs: list[Path]) -> None:
    policies = everyone("random", "switch-cp", "rush-to-mute", "max-weight")
    for entry in study("loads", policies, CELL_ENV, episodes=FEWER_EPISODES):
        show(entry["title"], entry["policies"], STUDIES["loads"].columns)


def frontier(runs: list[Path]) -> None:
    entries = study("frontier", everyone("random", "switch-cp"), CELL_ENV, episodes=32)
    draw_frontier(entries, FAMILY.facts(switchenv.load_scenario(CELL_ENV))["empty_cell_w"], FRONTIER_FILE)


def levers(runs: list[Path]) -> None:
    """Each ablated rule plays the default scenario, so that it is paired with the whole one."""
    codec = make_codec(switchenv.load_scenario(CELL_ENV), "continuous")
    policies: dict = {"nothing": "tuned"}
    for lever, name in LEVERS.items():
        scenario = retuned({f"baselines.{lever}": False}, rule_only=True)
        policies[name] = rules(scenario).build(scenario, "tuned", codec)
    found = switchenv.evaluate(policies, CELL_ENV, episodes=2 * FEWER_EPISODES, reference="tuned")["policies"]
    show("Without one lever", {name: found[name] for name in policies}, COLUMNS, "taken from `tuned`")


def radios(runs: list[Path]) -> None:
    for title, keys in RADIOS.items():
        policies, scenario = everyone("random", "switch-cp"), retuned(keys, rule_only=False)
        results = switchenv.evaluate(policies, CELL_ENV, scenario, FEWER_EPISODES)
        show(f"{title}; empty, it draws {results['empty_cell_w']:.1f} W", results["policies"], COLUMNS)


def waveforms(runs: list[Path]) -> None:
    """The share of `tuned`'s sending steps on DFT-s-OFDM, by the bits that wait and by the chains."""
    played = record("tuned", switchenv.load_scenario(CELL_ENV))
    modes, small = played.outcomes["mode"], played.seen["backlog_bits"] < 2e5
    print("| Share of DFT-s-OFDM | 1 or 2 chains | 4 or 8 | 16 or more |\n|---|---|---|---|")
    for name, rows in ("Under 0.2 Mbit queued", small), ("More", ~small):
        groups = np.digitize(played.outcomes["chains"], [4, 16])
        counts = [[np.sum(rows & (groups == k) & (modes == mode)) for mode in (DFT, CP)] for k in range(3)]
        shares = (f"{100 * dft / max(dft + cp, 1):.0f} % of {dft + cp:,} steps" for dft, cp in counts)
        print(f"| {name} | {' | '.join(shares)} |")


PARTS = {part.__name__: part for part in (default, loads, frontier, levers, radios, waveforms)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=[*PARTS])
    parser.add_argument("--runs", nargs="*", type=Path, default=[], help="run folders for the default table")
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # the shipped agent has not seen the field radio, which the page says
    for name in options.parts:
        PARTS[name](options.runs)
