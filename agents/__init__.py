"""Trained agents. Loading and running one needs NumPy alone; training needs the `train` extra."""

import os
from pathlib import Path
from typing import Any

from switchenv.agents.agent import Agent
from switchenv.agents.run_folder import RunFolder
from switchenv.baselines.policy import describe
from switchenv.scenario.ids import ENV_DEFAULTS, canonical_id

__all__ = ["Agent", "load_agent"]


def load_agent(source: str | os.PathLike[str], env: Any = None) -> Agent:
    """The agent of a run folder or a `policy.npz`, or the shipped one of an environment id.

    With `env` it refuses an environment whose observations or action levels are not the agent's, and
    tells the agent that scenario's constants. Without, the agent plays as in the scenario of its run.
    """
    path = shipped_file(env_id) if (env_id := shipped_id(source)) else Path(source)
    agent = Agent.load(path) if path.is_file() else RunFolder(path).agent()
    if env is None:
        return agent
    agent.check_env(env)
    return agent.for_scenario(describe(env)[0])


def shipped_id(source: str | os.PathLike[str]) -> str | None:
    """The id that `source` names, or None for a path. A folder with an id's name is written ./NAME."""
    name = os.fspath(source).removeprefix("switchenv:")
    misspelt = name.startswith("SwitchDFT") and not os.path.exists(source)
    return canonical_id(name) if isinstance(source, str) and (name in ENV_DEFAULTS or misspelt) else None


def shipped_file(env_id: str) -> Path:
    return Path(__file__).with_name("shipped") / f"{env_id}.npz"
