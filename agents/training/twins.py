"""The training environment, in which several *twins* play each episode with their own actions.

No action changes the channel or the traffic, so most of an advantage is luck that twins share, such as a file
that arrived. Subtracting the other twins' advantage removes it and biases nothing (common random numbers).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvStepReturn

from switchenv.agents.family import context_of, recipe
from switchenv.agents.settings import RunConfig
from switchenv.base.arrays import Array, Floats
from switchenv.base.seeds import episode_seeds
from switchenv.envs.codec import head_sizes
from switchenv.envs.family import make_codec, observations_of
from switchenv.envs.groups import Groups, group_count
from switchenv.envs.mix import Mix
from switchenv.scenario import AnyScenario

_LEAST_SIZE = 0.05  # of an episode's rewards, as a share of the batch's


class TwinEnv(VecEnv):
    """A run's environments, or one of several equal `parts` of them. Neighbours are twins.

    With a mix, each episode has its own scenarios, and their context follows the observation. In a network
    each cell is a row, and its twins are the same cell in the networks that play the same episode.
    """

    def __init__(
        self, config: RunConfig, scenario: AnyScenario, sources: dict[str, Any], part: int = 0, parts: int = 1
    ) -> None:
        self.scenario = scenario
        self.codec = make_codec(scenario, config.actions)
        self.mix = Mix(config.env, scenario, config.mix)
        self.context_keys = tuple(filter(self.mix.varies, recipe(scenario.family).context(scenario)))
        self.context_values = np.array(context_of(scenario, self.context_keys))
        self.observation_names = observations_of(scenario).names
        self.input_names = (
            *self.observation_names,
            *(f"context:{i}" for i in range(len(self.context_values))),
        )
        self.episode = 0
        """The number of the episode to be played. With the run's seed, it decides the worlds."""
        self.reward_offset = 0.0
        self.reward_scale = 1.0
        self._config = config
        self.sources = sources
        self._part = slice(part, None, parts)
        self._groups: Groups | None = None
        inputs = spaces.Box(-np.inf, np.inf, (len(self.input_names),), np.float32)
        super().__init__(config.ppo.envs // parts * scenario.rows_per_env, inputs, self.codec.space())
        by_twin = np.arange(self.num_envs).reshape(-1, config.ppo.twins, scenario.rows_per_env)
        self._order = by_twin.swapaxes(1, 2).ravel()  # the simulator's row for each of ours
        self._simulator_order = self._order.argsort()

    @property
    def steps_left(self) -> int:
        return self._groups.slots_left if self._groups else 0

    def context(self, scenarios: Sequence[AnyScenario]) -> Floats:
        """Return the further inputs for each scenario. They are zero for the run's own."""
        values = [context_of(each, self.context_keys) for each in scenarios] - self.context_values
        return np.asarray(values, np.float32)

    def reset(self) -> Floats:
        config = self._config
        worlds = config.ppo.envs // config.ppo.twins
        seeds = episode_seeds("training", config.seed, (self.episode + 1) * worlds)[-worlds:][self._part]
        most_groups = max(config.ppo.scenarios * len(seeds) // worlds, 1)
        drawn = self.mix.draw(group_count(len(seeds), most_groups), seeds[0])
        if not self._groups or self._groups.scenarios != drawn:
            self._groups = Groups(drawn, self.num_envs, config.actions, **self.sources)
        self._context = self.context(drawn).repeat(self._groups.size, axis=0)
        self._reward_sizes = np.zeros(self.num_envs // config.ppo.twins)
        observations = self._groups.reset([np.random.default_rng(seed) for seed in seeds])
        self._inputs = np.hstack([observations[self._order], self._context])
        return self._inputs

    def next_observations(self) -> Floats:
        """Return what the next step is played on, which starts new episodes if the last ones have ended."""
        return self._inputs if self.steps_left else self.reset()

    def play(self, actions: Array) -> tuple[Floats, Floats]:
        """Play one step, and return the next observations and the rewards."""
        assert self._groups
        observations, rewards, outcomes = self._groups.step(actions[self._simulator_order])
        self._reward_sizes += np.abs(rewards[self._order]).reshape(len(self._reward_sizes), -1).sum(axis=1)
        costs = (outcomes.dtype.names or ()) if self.scenario.reward.kind == "energy" else ()
        if "backlog_cost_j" in costs:
            rewards += outcomes["backlog_cost_j"]  # the critic values what is left at an episode's end
        if "harm_j" in costs:
            rewards -= self._config.ppo.harm_weight * outcomes["harm_j"]
        self.episode += not self.steps_left
        self._inputs = np.hstack([observations[self._order], self._context])
        return self._inputs, rewards[self._order].astype(np.float32)

    def action_masks(self) -> Array:
        assert self._groups
        return self._groups.action_masks(self._inputs)

    def split_masks(self, masks: Array) -> list[Array]:
        """Return the masks of each part of a multidiscrete action."""
        return np.split(masks, np.cumsum(head_sizes("multidiscrete", self.codec.levels()))[:-1], axis=1)

    def episode_weights(self) -> Floats:
        """Return factors for the next step's advantages, so that a per cent counts alike across a mix.

        They follow from each episode's earlier rewards, and so do not depend on the action that they weigh.
        """
        typical = self._reward_sizes.mean()
        if not (self._config.mix and typical):
            return np.ones(self.num_envs, np.float32)
        weights = 1 / (self._reward_sizes / typical + _LEAST_SIZE)
        return np.asarray(weights.repeat(self._config.ppo.twins), np.float32)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        self.last_weights = self.episode_weights()
        observations, rewards = self.play(self._actions)
        ended = not self.steps_left
        infos: list[dict[str, Any]] = [{} for _ in observations]
        if ended and self._config.ppo.gamma:  # otherwise SB3 would ask the critic of each, and multiply by 0
            infos = [{"terminal_observation": last, "TimeLimit.truncated": True} for last in observations]
        scaled = (rewards - self.reward_offset) * self.reward_scale
        return self.next_observations(), scaled, np.full(self.num_envs, ended), infos

    def get_attr(self, *unused: Any, **also_unused: Any) -> list[Any]:
        """Answer nothing. Of the rest of `VecEnv`, Stable-Baselines3 asks only for the render mode."""
        return [None] * self.num_envs

    set_attr = env_method = env_is_wrapped = close = get_attr  # type: ignore[assignment]
