"""Training from top to bottom: make the run, clone a rule, learn, score the agent, and save the results."""

import importlib
import os
from collections.abc import Mapping
from typing import Any

from switchenv.agents.groups import Groups
from switchenv.agents.mix import Mix, MixLike
from switchenv.agents.run_folder import RunFolder
from switchenv.agents.settings import configure
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.family import baselines_for
from switchenv.envs.family import make_simulator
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
    ppo: Mapping[str, Any] | None = None,
    mix: MixLike = None,
    episodes: int = EPISODES,
    episode_seed: int = 0,
    progress: bool = False,
    command: str | None = None,
    channel_source: Any = None,
    traffic_source: Any = None,
) -> dict[str, Any]:
    """Train PPO into the new or empty folder `out`, and return what its results.json holds.

    Args:
        steps, warm_start: None takes the default for this kind of scenario. A warm start is a baseline's name
            or "none".
        ppo: overrides of PPO's settings, as docs/training.md lists them.
        mix: ranges of the scenario's keys to draw the episodes from: a dict, a TOML file or "wide".
        episodes, episode_seed: how many held-out episodes the evaluation at the end plays, and which.
        progress: show on standard error how far the work has come.
        command: a command line to record with the run.
    """
    resolved = load_scenario(env_id, scenario)
    options: dict[str, Any] = {"actions": actions, "steps": steps, "seed": seed, "warm_start": warm_start}
    config = configure(canonical_id(env_id), resolved, ppo=ppo or {}, mix=mix, **options)
    sources: dict[str, Any] = {"channel_source": channel_source, "traffic_source": traffic_source}
    check_count("episodes", episodes, 1)
    episode_seeds("evaluation", episode_seed, 1)
    folder = RunFolder(out)
    folder.check_free()
    _require_extra()
    for part in resolved, evaluation_scenario(env_id, resolved):  # fail before any file is written
        make_simulator(part, 1, actions, **sources)
    if config.mix:
        for corner in Mix(config.env, resolved, config.mix).corners():
            Groups([corner], 1, actions, **sources)
    folder.create(
        config,
        resolved,
        command=command,
        episodes=episodes,
        episode_seed=episode_seed,
        sources=_given(sources),
    )
    return resume(out, progress=progress, **sources)


def resume(
    run: str | os.PathLike[str],
    *,
    progress: bool = False,
    channel_source: Any = None,
    traffic_source: Any = None,
) -> dict[str, Any]:
    """Finish a run from its last checkpoint. Your own sources are not stored, so give them again."""
    folder = RunFolder(run)
    config, scenario = folder.config(), folder.scenario()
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
        from switchenv.agents.learner import Learner, own_torch

        with own_torch():
            learner = Learner(folder, sources, progress)
            if folder.checkpoint_file.exists():
                learner.restore()
            else:
                learner.clone()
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
