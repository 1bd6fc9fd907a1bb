"""The stages of one run. `resume` goes through them from top to bottom."""

import math
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import asdict
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import configure
from stable_baselines3.common.utils import ConstantSchedule

from switchenv.agents.agent import Agent
from switchenv.agents.run_folder import RunFolder
from switchenv.agents.settings import warn_of_retired_settings
from switchenv.agents.training.checkpoint import Curve, load_checkpoint, save_checkpoint
from switchenv.agents.training.cloning import Sample, clone
from switchenv.agents.training.models import build_model, copy_actor, save_model, to_agent
from switchenv.agents.training.plain_ppo import Whitening
from switchenv.agents.training.start import starting_agent
from switchenv.agents.training.structured_ppo import StructuredPpo
from switchenv.agents.training.twins import TwinEnv
from switchenv.base.archive import stamp
from switchenv.base.progress import meter
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.policy import OnePerGroup
from switchenv.baselines.registry import REFERENCE, build_baseline, rivals
from switchenv.envs.family import make_codec
from switchenv.envs.groups import Groups, group_count
from switchenv.envs.mix import Mix
from switchenv.envs.rollout import steps
from switchenv.scenario.load import with_values

_EPISODE_SLOTS = 1000  # training cuts a longer episode short, and so sees more users and channels
_CURVE_EPISODES = 32
_CURVE_POINTS = 10
_SAMPLE_EPISODES = 128
_SAMPLE_SEEDS = 2**31  # where, among a run's seeds, those of its samples start


class Learner:
    """A model, its environments and its learning curve. Make it and use it inside `own_torch`."""

    def __init__(self, folder: RunFolder, sources: dict[str, Any], progress: bool) -> None:
        self._started = time.monotonic()
        self._folder = folder
        self._config = config = folder.config()
        self._sources = sources
        self._progress = progress
        scenario = folder.scenario()
        deadline = max(corner.deadline_slots for corner in Mix(config.env, scenario, config.mix).corners())
        slots = min(scenario.episode.slots, max(_EPISODE_SLOTS, 2 * deadline))
        scenario = with_values(scenario, episode={"slots": slots})
        in_halves = config.ppo.learner == "structured" and config.ppo.envs % (2 * config.ppo.twins) == 0
        parts = 2 if in_halves else 1
        self._envs = [TwinEnv(config, scenario, sources, part, parts) for part in range(parts)]
        self._env = self._envs[0]
        self._seed(0)
        self._model = build_model(config, self._envs)

    def restore(self) -> None:
        """Go back to the run's last checkpoint."""
        self._curve = load_checkpoint(self._folder.checkpoint_file, self._config, self._model, self._envs)
        self._started -= self._curve.seconds[-1]

    def prepare(self) -> None:
        """Score the baselines, and give the network its start: an agent's weights, scales or a teacher."""
        config = self._config
        self._curve = Curve({name: self._mean_reward(name) for name in rivals(self._env.scenario)})
        if agent := starting_agent(config, self._env.scenario):
            copy_actor(agent, self._model, self._env)
        if config.ppo.learner == "structured" and not config.warm_start:
            return
        sample = self._sample(config.warm_start or REFERENCE, 0)
        if isinstance(whitening := self._model.policy.features_extractor, Whitening):
            whitening.fit(np.concatenate(sample.inputs))
            horizon_share = math.sqrt(max(1 - config.ppo.gamma, 1 / _EPISODE_SLOTS))
            self._env.reward_offset = float(sample.rewards.mean())
            self._env.reward_scale = 0.3 * horizon_share / (float(sample.rewards.std()) or 1.0)
        if config.warm_start:
            clone(self._model, self._env, config, sample, self._sample, self._progress)

    def learn(self) -> None:
        """Run PPO to the last step, with a checkpoint after each episode."""
        model = self._model
        curve = self._curve
        total = self._config.steps
        episode_steps = sum(env.num_envs for env in self._envs) * self._env.scenario.episode.slots
        if model.num_timesteps < total:
            warn_of_retired_settings(self._config)
        model.set_logger(configure(str(self._folder.tensorboard_folder), ["tensorboard"]))
        with closing(model.logger), meter(total - model.num_timesteps, self._progress) as counter:
            if not curve.steps:
                self._record()
                self._save_checkpoint()
            while model.num_timesteps < total:
                self._seed(1 + model.num_timesteps)
                end = min(model.num_timesteps + episode_steps, total)
                while (before := model.num_timesteps) < end:
                    self._learn_rollout(holds_actor=before < min(episode_steps, total / 10))
                    if model.num_timesteps >= min(curve.steps[-1] + total // _CURVE_POINTS, total):
                        self._record()
                    counter.remark = f"mean reward {curve.mean_reward[-1]:.4g} at step {curve.steps[-1]:,}"
                    counter.advance(model.num_timesteps - before)
                self._save_checkpoint()

    def save(self) -> None:
        """Write the model, the curve, and last the agent, which marks the training as done."""
        save_model(self._model, self._config, self._env, self._folder.model_file)
        self._folder.write_json(self._folder.curve_file, stamp("curve") | asdict(self._curve))
        self._agent().save(self._folder.policy_file)

    def _learn_rollout(self, holds_actor: bool) -> None:
        """Play one rollout and learn from it. A trained actor waits at first for its critic to catch up."""
        model = self._model
        left = 1 - model.num_timesteps / self._config.steps
        model.lr_schedule = ConstantSchedule(self._config.ppo.learning_rate * left)
        model.ent_coef = 0.0 if self._config.warm_start else self._config.ppo.entropy * left
        if isinstance(model, StructuredPpo):
            began_trained = self._config.warm_start or self._config.start_from
            model.share_left = 0.0 if self._config.warm_start else left
            model.trains_actor = not (began_trained and holds_actor)
        elif self._config.warm_start:
            for name, parameter in model.policy.named_parameters():
                parameter.requires_grad_("value_net" in name or not holds_actor)
        model.learn(1, reset_num_timesteps=False)

    def _record(self) -> None:
        """Add a point to the learning curve."""
        curve = self._curve
        curve.steps.append(self._model.num_timesteps)
        curve.seconds.append(round(time.monotonic() - self._started, 2))
        curve.mean_reward.append(self._mean_reward(self._agent()))
        for name, reward in {"ppo": curve.mean_reward[-1], **curve.baselines}.items():
            self._model.logger.record(f"mean_reward/{name}", reward)
        self._model.logger.dump(self._model.num_timesteps)

    def _save_checkpoint(self) -> None:
        save_checkpoint(self._folder.checkpoint_file, self._config, self._model, self._env, self._curve)

    def _agent(self) -> Agent:
        origin = self._config.model_dump(include={"env", "seed", "steps", "warm_start"})
        origin["command"] = self._folder.command()
        origin |= self._config.model_dump(include={"mix", "start_from"}, exclude_none=True)
        return to_agent(self._model, self._env, origin, self._folder.ranges())

    def _mean_reward(self, policy: Agent | str) -> float:
        """Return the mean reward of an agent or a baseline on the learning curve's episodes."""
        seeds = episode_seeds("tuning", 0, self._whole_envs(_CURVE_EPISODES))
        kind = "continuous" if isinstance(policy, str) else self._config.actions
        return float(self._play(policy, kind, seeds, self._config.ppo.scenarios, True).rewards.mean())

    def _sample(self, policy: Agent | str, number: int) -> Sample:
        """Play the `number`-th batch of the episodes that are set aside for the scales and for cloning."""
        config = self._config
        envs = min(self._whole_envs(_SAMPLE_EPISODES), max(config.ppo.envs, 16))
        seeds = episode_seeds("training", config.seed, _SAMPLE_SEEDS + (number + 1) * envs)[-envs:]
        return self._play(policy, config.actions, seeds, 2 * config.ppo.scenarios, False)

    def _play(self, policy: Agent | str, kind: str, seeds: range, most: int, deterministic: bool) -> Sample:
        """Play episodes on at most so many scenarios of the mix, which the seeds decide too."""
        scenarios = self._env.mix.draw(group_count(len(seeds), most), seeds[0])
        groups: Any = Groups(scenarios, len(seeds) * scenarios[0].rows_per_env, kind, **self._sources)
        player: Any
        if isinstance(policy, str):
            player = OnePerGroup([build_baseline(policy, each, make_codec(each, kind)) for each in scenarios])
        else:
            player = policy.for_groups(scenarios, groups.size)
        played = [step[:2] for step in steps(player, groups, seeds, deterministic)]
        observations, rewards = map(np.stack, zip(*played, strict=True))
        by_scenario = [np.concatenate(part) for part in np.split(observations, len(scenarios), axis=1)]
        contexts = self._env.context(scenarios)
        inputs = [
            np.hstack([rows, np.tile(contexts[i], (len(rows), 1))]) for i, rows in enumerate(by_scenario)
        ]
        return Sample(scenarios, inputs, rewards.ravel())

    def _whole_envs(self, rows: int) -> int:
        """Return how many environments it takes to fill so many rows. A network has one for each cell."""
        return math.ceil(rows / self._env.scenario.rows_per_env)

    def _seed(self, moment: int) -> None:
        """Seed the generators afresh, so that a resumed run draws what an unbroken one does."""
        seed = int(np.random.SeedSequence([self._config.seed, moment]).generate_state(1)[0])
        np.random.seed(seed)  # noqa: NPY002 (SB3 shuffles with it)
        torch.default_generator.manual_seed(seed)  # `torch.manual_seed` would reseed every GPU too


@contextmanager
def own_torch() -> Iterator[None]:
    """Set torch up as training needs it, and give the caller's settings and generators back afterwards.

    Each operation runs on one thread, so that its rounding is repeatable.
    """
    threads = torch.get_num_threads()
    dtype = torch.get_default_dtype()
    numpy_state = np.random.get_state()  # noqa: NPY002
    torch_state = torch.get_rng_state()
    torch.set_num_threads(1)
    torch.set_default_dtype(torch.float32)
    try:
        on_cpu = nullcontext() if torch.empty(0).is_cpu else torch.device("cpu")
        with on_cpu, torch.inference_mode(False), torch.enable_grad():
            yield
    finally:
        torch.set_num_threads(threads)
        torch.set_default_dtype(dtype)
        np.random.set_state(numpy_state)  # noqa: NPY002
        torch.set_rng_state(torch_state)
