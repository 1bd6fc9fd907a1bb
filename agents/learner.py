"""PPO's training loop, from a run folder's configuration or checkpoint to its finished agent."""

import copy
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import configure
from stable_baselines3.common.utils import ConstantSchedule

from switchenv.agents.agent import Agent
from switchenv.agents.anchor import tether
from switchenv.agents.archive import stamp
from switchenv.agents.checkpoint import Curve, load_checkpoint, save_checkpoint
from switchenv.agents.cloning import clone
from switchenv.agents.network import build_model, save_plain, to_agent, whitening
from switchenv.agents.run_folder import RunFolder
from switchenv.agents.settings import RunConfig
from switchenv.agents.twins import TwinEnv
from switchenv.base.arrays import Array, Floats
from switchenv.base.progress import meter
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.policy import Policy, Rule
from switchenv.baselines.registry import REFERENCE, build_baseline
from switchenv.envs.rollout import play
from switchenv.envs.single_link.actions import ActionCodec
from switchenv.envs.single_link.simulator import Simulator
from switchenv.scenario import Scenario
from switchenv.scenario.load import with_values

_ROUND_SLOTS = 1000  # at most so many slots lie between checkpoints, and are played in a sample
_CURVE_EPISODES = 32
_CURVE_POINTS = 10  # at least, where there are that many rollouts
_SAMPLE_EPISODES = 128
_SAMPLE_SEEDS = 2**31  # where, among a run's seeds, those of its samples start


class Learner:
    """One run. After each round of rollouts it writes a checkpoint."""

    def __init__(
        self, folder: RunFolder, config: RunConfig, scenario: Scenario, sources: dict[str, Any]
    ) -> None:
        self._folder, self._config, self._sources = folder, config, sources
        self._env = TwinEnv(config, scenario, **sources)
        slots = min(scenario.episode.slots, max(_ROUND_SLOTS, 2 * scenario.deadline_slots))
        self._short = with_values(scenario, episode={"slots": slots})
        self._rollout_steps = config.ppo.envs * config.ppo.rollout_slots
        self._round_steps = self._rollout_steps * math.ceil(slots / config.ppo.rollout_slots)

    def run(self, progress: bool) -> Agent:
        """Train to the end."""
        config, folder, started = self._config, self._folder, time.monotonic()
        with _own_torch():
            self._seed(0)
            self._model = model = build_model(config, self._env)
            self._anchor = anchor = copy.deepcopy(model.policy)
            if folder.checkpoint_file.exists():
                curve = load_checkpoint(folder.checkpoint_file, config, model, anchor, self._env)
                started -= curve.seconds[-1]
            else:
                curve = self._start(progress)
                anchor.load_state_dict(model.policy.state_dict())
            if config.warm_start:
                tether(model.policy, anchor)
            model.set_logger(configure(str(folder.tensorboard_folder), ["tensorboard"]))
            try:
                self._learn(curve, started, progress)
            finally:
                model.logger.close()
            save_plain(model, config, folder.model_file)
        folder.write_json(folder.curve_file, stamp("curve") | asdict(curve))
        agent = self._agent()
        agent.save(folder.policy_file)
        return agent

    def _start(self, progress: bool) -> Curve:
        """Fix the normalisation from a baseline's episodes, and clone that baseline if asked to."""
        config, env = self._config, self._env
        teacher = build_baseline(config.warm_start or REFERENCE, self._short, env.action_codec)
        observations, rewards = self._sample(lambda batch: teacher.predict(batch)[0], 0)
        whitening(self._model).fit(observations)
        env.reward_offset = float(rewards.mean())
        env.reward_scale = math.sqrt(1 - config.ppo.gamma) / (float(rewards.std()) or 1.0) * 0.3
        if config.warm_start:
            assert isinstance(teacher, Rule)
            clone(
                self._model,
                env,
                teacher,
                config,
                observations,
                lambda act, stage: self._sample(act, stage)[0],
                progress,
            )
        names = [REFERENCE, "tuned"] if self._short.traffic.queued else [REFERENCE]
        codec = ActionCodec(self._short, "continuous")
        return Curve({name: self._mean_reward(build_baseline(name, self._short, codec)) for name in names})

    def _learn(self, curve: Curve, started: float, progress: bool) -> None:
        model, total = self._model, self._config.steps
        if not curve.steps:
            self._record(curve, time.monotonic() - started)
            self._save(curve)
        with meter(total - model.num_timesteps, progress) as counter:
            while model.num_timesteps < total:
                self._seed(1 + model.num_timesteps)
                end = min(model.num_timesteps + self._round_steps, total)
                while model.num_timesteps < end:
                    self._learn_rollout()
                    done = model.num_timesteps
                    if done >= end or (done - curve.steps[-1] + self._rollout_steps) * _CURVE_POINTS > total:
                        self._record(curve, time.monotonic() - started)
                    counter.remark = (
                        f"mean reward {curve.mean_reward[-1]:.4g} after {curve.steps[-1]:,} steps"
                    )
                    counter.advance(self._rollout_steps)
                self._save(curve)

    def _learn_rollout(self) -> None:
        model, settings = self._model, self._config.ppo
        left = 1 - model.num_timesteps / self._config.steps
        model.lr_schedule = ConstantSchedule(settings.learning_rate * left)
        model.ent_coef = (settings.anchor if self._config.warm_start else settings.entropy) * left
        # A cloned policy is held still at first: an untrained critic's advice would undo the cloning.
        still = bool(self._config.warm_start) and model.num_timesteps < min(
            self._round_steps, self._config.steps / 10
        )
        for name, parameter in model.policy.named_parameters():
            parameter.requires_grad_("value_net" in name or not still)
        model.learn(self._rollout_steps, reset_num_timesteps=False)

    def _record(self, curve: Curve, seconds: float) -> None:
        model = self._model
        curve.steps.append(model.num_timesteps)
        curve.seconds.append(round(seconds, 2))
        curve.mean_reward.append(self._mean_reward(self._agent()))
        for name, reward in {"ppo": curve.mean_reward[-1], **curve.baselines}.items():
            model.logger.record(f"mean_reward/{name}", reward)
        model.logger.dump(model.num_timesteps)

    def _save(self, curve: Curve) -> None:
        file = self._folder.checkpoint_file
        save_checkpoint(file, self._config, self._model, self._anchor, self._env, curve)

    def _agent(self) -> Agent:
        origin = self._config.model_dump(include={"env", "seed", "steps", "warm_start"})
        return to_agent(self._model, self._env, origin | {"command": self._folder.command()})

    def _mean_reward(self, policy: Policy) -> float:
        seeds = episode_seeds("tuning", 0, _CURVE_EPISODES)
        episodes = play(policy, policy.action_kind, self._short, seeds, **self._sources)
        return float(episodes.reward.mean()) / self._short.episode.slots

    def _sample(self, act: Callable[[Floats], Array], number: int) -> tuple[Floats, Floats]:
        """The observations and rewards of the `number`-th batch of episodes that is set aside for this."""
        envs = min(_SAMPLE_EPISODES, max(self._config.ppo.envs, 16))
        seeds = episode_seeds("training", self._config.seed, _SAMPLE_SEEDS + (number + 1) * envs)[-envs:]
        simulator = Simulator(self._short, envs, self._config.actions, **self._sources)
        seen, rewards = [simulator.reset([np.random.default_rng(seed) for seed in seeds])], []
        while simulator.slots_left:
            observations, reward, _ = simulator.step(act(seen[-1]))
            seen.append(observations)
            rewards.append(reward)
        return np.concatenate(seen), np.concatenate(rewards)

    def _seed(self, moment: int) -> None:
        """Seeded afresh each round, a resumed run draws what an unbroken one does."""
        seed = int(np.random.SeedSequence([self._config.seed, moment]).generate_state(1)[0])
        np.random.seed(seed)  # noqa: NPY002 (SB3 shuffles with it)
        torch.default_generator.manual_seed(seed)  # `torch.manual_seed` would reseed every GPU too


@contextmanager
def _own_torch() -> Iterator[None]:
    """Torch as training needs it, whatever the caller has set; the caller's settings and generators return.

    One thread is also repeatable. The checks of distributions' arguments are slow.
    """
    distribution = torch.distributions.Distribution
    threads, validate, dtype = torch.get_num_threads(), distribution._validate_args, torch.get_default_dtype()
    states = np.random.get_state(), torch.get_rng_state()  # noqa: NPY002
    torch.set_num_threads(1)
    distribution.set_default_validate_args(False)
    torch.set_default_dtype(torch.float32)
    try:
        on_cpu = nullcontext() if torch.empty(0).is_cpu else torch.device("cpu")
        with on_cpu, torch.inference_mode(False), torch.enable_grad():
            yield
    finally:
        torch.set_num_threads(threads)
        distribution.set_default_validate_args(validate)
        torch.set_default_dtype(dtype)
        np.random.set_state(states[0])  # noqa: NPY002
        torch.set_rng_state(states[1])
