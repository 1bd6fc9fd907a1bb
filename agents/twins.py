"""Variance reduction by common random numbers.

No action changes the channel or the traffic, so several environments can play the same episode with their own
actions. Most of an advantage is then luck that these twins share, such as a burst that arrived. Subtracting
the other twins' mean removes it, and biases nothing, since their actions do not depend on this one's.
"""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from switchenv.agents.family import recipe
from switchenv.agents.sb3 import SwitchVecEnv
from switchenv.agents.settings import RunConfig
from switchenv.base.arrays import Array, Floats
from switchenv.base.seeds import episode_seeds
from switchenv.scenario import AnyScenario


class TwinEnv(SwitchVecEnv):
    """The training environment: neighbours are twins, episodes are numbered, and rewards are rescaled."""

    def __init__(self, config: RunConfig, scenario: AnyScenario, **sources: Any) -> None:
        self._recipe = recipe(scenario)
        scenario = self._recipe.training_scenario(scenario, config.ppo.drop_weight)
        super().__init__(
            config.env, config.ppo.envs, actions=config.actions, scenario=scenario, infos=False, **sources
        )
        self._config = config
        self.episode = 0
        """The number of the episode being played. With the run's seed, it decides the worlds."""
        self.reward_offset, self.reward_scale = 0.0, 1.0

    def has_a_say(self, observations: Floats) -> Array:
        return self._recipe.has_a_say(self.observation_names, observations)

    def _step(self, actions: object) -> tuple[Floats, Floats, Array, bool]:
        observations, rewards, outcomes, ended = super()._step(actions)
        if self._recipe.credit:
            rewards += self._recipe.credit(self.scenario, outcomes)
        return observations, rewards, outcomes, ended

    def step_wait(self) -> VecEnvStepReturn:
        self.episode += self._simulator.slots_left == 1
        observations, rewards, dones, infos = super().step_wait()
        if dones[0] and not self._config.ppo.gamma:  # SB3 would ask the critic about each, and multiply by 0
            infos = [{} for _ in infos]
        return observations, (rewards - self.reward_offset) * self.reward_scale, dones, infos

    def _begin(self) -> Floats:
        twins = self._config.ppo.twins
        worlds = self.num_envs // twins
        seeds = episode_seeds("training", self._config.seed, (self.episode + 1) * worlds)[-worlds:]
        self._rngs = [np.random.default_rng(seed) for seed in seeds]  # one for each group of twins
        return super()._begin()


class TwinBuffer(RolloutBuffer):
    """Advantages relative to those of an environment's twins in the same slot, at unit variance."""

    gamma: float
    gae_lambda: float

    def __init__(self, *args: Any, twins: int, decay: float | None = None, **kwargs: Any) -> None:
        """With `decay`, an advantage is the sum of undiscounted TD errors, weighted by its powers.

        A discount makes sending later look cheaper. A critic with hardly any errs the other way: it takes a
        long queue for a sign of a high load, and blames the queue for that load's cost.
        """
        super().__init__(*args, **kwargs)
        self._twins, self._decay = twins, decay

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: Array) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        if self._decay is not None:
            critics = self.gamma, self.gae_lambda, self.returns
            self.gamma, self.gae_lambda = 1.0, self._decay
            super().compute_returns_and_advantage(last_values, dones)
            self.gamma, self.gae_lambda, self.returns = critics
        if self._twins > 1:
            groups = self.advantages.reshape(self.buffer_size, -1, self._twins)
            groups -= (groups.sum(axis=2, keepdims=True) - groups) / (self._twins - 1)
        # Over the whole rollout: a minibatch that holds a rare, costly drop must not count for less.
        self.advantages = (self.advantages - self.advantages.mean()) / (self.advantages.std() + 1e-8)
