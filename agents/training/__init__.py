"""Training from top to bottom: make the run, learn, score the agent, and save the results."""

import importlib
import os
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

from switchenv.agents.run_folder import RunFolder
from switchenv.agents.settings import configure
from switchenv.agents.training.start import starting_agent
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.registry import baselines_for
from switchenv.envs.family import make_simulator
from switchenv.envs.groups import Groups
from switchenv.envs.mix import Mix, MixLike
from switchenv.errors import InputError, missing_extra
from switchenv.evaluation.paired import BOUND_EPISODES, EPISODES, check_count, evaluate, evaluation_scenario
from switchenv.scenario import ScenarioLike, load_scenario
from switchenv.scenario.ids import DEFAULT_ENV, canonical_id

__all__ = ["resume", "train"]


def train(
    env_id: str = DEFAULT_ENV,
    scenario: ScenarioLike = None,
    *,
    out: str | os.PathLike[str],
    actions: str = "multidiscrete",
    steps: int | None = None,
    seed: int = 0,
    warm_start: str | None = None,
    start_from: str | os.PathLike[str] | None = None,
    ppo: Mapping[str, Any] | None = None,
    mix: MixLike = None,
    episodes: int = EPISODES,
    episode_seed: int = 0,
    progress: bool = False,
    command: str | None = None,
    channel_source: Any = None,
    traffic_source: Any = None,
) -> dict[str, Any]:
    """Train an agent with PPO, and evaluate it beside the baselines.

    Args:
        env_id: The environment, such as "SwitchDFT-Traffic-v0".
        scenario: Overrides of its defaults, as a dict, the path of a TOML file or a scenario.
        out: The folder for the run. It must be new or empty.
        actions: The kind of action space: "multidiscrete", "discrete" or "continuous".
        steps: How many environment steps to train for. None takes the default for this kind of scenario.
        seed: It fixes the first weights and the training episodes.
        warm_start: The name of a baseline to imitate first, or "none". None takes the default for this kind
            of scenario.
        start_from: A stored agent to start from, as `load_agent` takes it, or "none". With None, the network
            starts from the lone cell's shipped agent, and every other environment from nothing.
        ppo: Overrides of PPO's settings, such as `{"learning_rate": 0.003}`.
        mix: Ranges of scenario keys to draw the episodes from, as a dict, the path of a TOML file or "wide".
        episodes: How many held-out episodes the evaluation at the end plays.
        episode_seed: It chooses those episodes.
        progress: Whether to show on standard error how far the work has come.
        command: A command line to record with the run.
        channel_source: Your own channel, in place of the scenario's.
        traffic_source: Your own traffic, in place of the scenario's.

    Returns:
        What the run's results.json holds, which is what `evaluate` gives for the agent and the baselines.
    """
    resolved = load_scenario(env_id, scenario)
    options: dict[str, Any] = {"actions": actions, "steps": steps, "seed": seed, "warm_start": warm_start}
    configured = partial(configure, canonical_id(env_id), resolved, ppo=ppo or {}, mix=mix, **options)
    config = configured(start_from=os.fspath(start_from) if start_from else None)
    try:
        starting_agent(config, resolved)
    except InputError as error:
        if start_from:
            raise
        warnings.warn(f"{error}. So this run starts from nothing", stacklevel=1)
        config = configured(start_from="none")
    sources: dict[str, Any] = {"channel_source": channel_source, "traffic_source": traffic_source}
    check_count("episodes", episodes, 1)
    episode_seeds("evaluation", episode_seed, 1)
    folder = RunFolder(out)
    folder.check_free()
    _require_extra()
    for part in resolved, evaluation_scenario(env_id, resolved):  # fail before any file is written
        make_simulator(part, part.rows_per_env, actions, **sources)
    if config.mix:
        for corner in Mix(config.env, resolved, config.mix).corners():
            Groups([corner], corner.rows_per_env, actions, **sources)
    facts = {"command": command, "episodes": episodes, "episode_seed": episode_seed}
    folder.create(config, resolved, **facts, sources=_given(sources))
    return resume(out, progress=progress, **sources)


def resume(
    run: str | os.PathLike[str],
    *,
    progress: bool = False,
    channel_source: Any = None,
    traffic_source: Any = None,
) -> dict[str, Any]:
    """Finish a stopped run from its last checkpoint.

    Args:
        run: The run's folder.
        progress: Whether to show on standard error how far the work has come.
        channel_source: Your own channel, if the run was started with one. A run does not store it.
        traffic_source: Your own traffic, if the run was started with it. A run does not store it.

    Returns:
        What the run's results.json holds, which is what `evaluate` gives for the agent and the baselines.
    """
    folder = RunFolder(run)
    config = folder.config()
    scenario = folder.scenario()
    sources: dict[str, Any] = {"channel_source": channel_source, "traffic_source": traffic_source}
    episodes, episode_seed = folder.evaluation()
    check_count(f"episodes in {folder.config_file}", episodes, 1)
    if folder.policy_file.exists() and folder.results_file.exists():
        folder.agent()
        return folder.results()
    if _given(sources) != folder.sources():
        wanted = " and ".join(folder.sources()) or "no source of your own"
        raise InputError(f"{folder.path} was started with {wanted}; call resume() in Python with the same")
    if not folder.policy_file.exists():
        _require_extra()
        from switchenv.agents.training.learner import Learner, own_torch

        with own_torch():
            learner = Learner(folder, sources, progress)
            if folder.checkpoint_file.exists():
                learner.restore()
            else:
                learner.prepare()
            learner.learn()
            learner.save()
    agent = folder.agent()
    policies = {"ppo": agent} | {name: name for name in baselines_for(scenario)}
    options = {"bound_episodes": BOUND_EPISODES, "progress": progress, **sources}
    results = evaluate(policies, config.env, scenario, episodes, episode_seed, **options)
    results["agent"] = agent.origin
    folder.write_json(folder.results_file, results)
    return results


def _given(sources: dict[str, Any]) -> list[str]:
    return [name for name, source in sources.items() if source is not None]


def _require_extra() -> None:
    for name in "torch", "stable_baselines3", "tensorboard":
        try:
            importlib.import_module(name)
        except ImportError:
            raise missing_extra("training", name, "train") from None
