"""Agents on fresh scenarios from the ranges of `wide`: python benchmarks/ranges.py [ID or RUN ...].

A loss is the share of the best rule's reward, or cost, by which the agent is behind it on the same episodes.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import switchenv
from switchenv.agents import load_agent
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.registry import rivals

CELLS = "SwitchDFT-Cell-v0", "SwitchDFT-Cell-v1"
IDS = "SwitchDFT-v0", "SwitchDFT-Traffic-v0", "SwitchDFT-Sleep-v0", *CELLS
SPECIALISTS = Path(__file__).parents[1] / "tests" / "data" / "release-1"  # trained on the default alone
SCENARIOS, EPISODES, CELL_EPISODES = 24, 128, 16
MODELS = "bursts", "ftp3", "bursts", "xr", "bursts", "voip"


def scenarios(env_id: str) -> Iterator[dict[str, Any]]:
    """Each has one value of every key, so that no easy episode hides a hard one."""
    rng = np.random.default_rng([episode_seeds("evaluation", 0, 1)[0], IDS.index(env_id)])

    def log_uniform(low: float, high: float) -> float:
        return float(low * (high / low) ** rng.random())

    for number in range(SCENARIOS):
        if env_id in CELLS:
            cell: dict[str, Any] = {"cell.users": round(log_uniform(1, 40))}
            cell["traffic.load"] = round(log_uniform(0.05, 4), 2)
            period_ms = log_uniform(20, 160)
            cell["cell.sync_period_ms"] = round(period_ms)
            if env_id == CELLS[1]:
                cell["cell.sync_period_ms"] = 5 * round(period_ms / 5)  # whole TDD patterns
                cell["radio.model"] = "tr38864" if number % 4 else "field"
            yield cell
            continue
        drawn: dict[str, Any] = {"channel.path_loss_db": round(rng.uniform(90, 140))}
        drawn["channel.speed_kmh"] = round(rng.uniform(0, 120))
        if env_id != IDS[0]:
            model = MODELS[number % len(MODELS)]
            drawn |= {"traffic.model": model, "traffic.deadline_ms": round(log_uniform(5, 300))}
            if model == "bursts":
                drawn["traffic.burst_kbit"] = round(log_uniform(20, 400))
                drawn["traffic.load"] = round(rng.uniform(0.02, 1.1), 2)
            if model == "voip":
                drawn["traffic.voip_calls"] = round(log_uniform(5, 100))
        yield drawn


def losses_percent(agents: dict, rivals: dict, env_id: str, *episodes: Any) -> list[float]:
    """Return each agent's loss against the best rival, on a scenario, a number of episodes and a seed."""
    found = switchenv.evaluate(agents | rivals, env_id, *episodes)
    rewards = {name: metrics["mean_reward"] for name, metrics in found["policies"].items()}
    best = max(rewards[name] for name in rivals)
    return [float(100 * (best - rewards[name]) / abs(best)) for name in agents]


def measure(env_id: str, agents: dict) -> None:
    rules = {name: name for name in rivals(switchenv.load_scenario(env_id))}
    episodes = CELL_EPISODES if env_id in CELLS else EPISODES
    losses = []
    for seed, scenario in enumerate(scenarios(env_id), 1):
        losses.append(losses_percent(agents, rules, env_id, scenario, episodes, seed))
        values = ", ".join(f"{key.split('.')[1]}={value}" for key, value in scenario.items())
        print(*(f"{loss:6.2f} %" for loss in losses[-1]), values, flush=True)
    for name, column in zip(agents, np.transpose(losses), strict=True):
        print(f"{name}: mean loss {column.mean():.2f} %, worst {column.max():.2f} %")
    if (specialist := SPECIALISTS / f"{env_id}.npz").exists():
        default = losses_percent(agents, {"specialist": load_agent(specialist)}, env_id, None, 256, 0)
        print(
            "On the default scenario, behind the agent that was trained on it alone:",
            np.round(default, 2),
            "%",
        )


if __name__ == "__main__":
    by_env: dict[str, dict] = {}
    for source in sys.argv[1:] or IDS:
        agent = load_agent(source)
        by_env.setdefault(agent.origin["env"], {})[source] = agent
    for env_id, agents in by_env.items():
        measure(env_id, agents)
