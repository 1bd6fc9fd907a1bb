"""The network behind PettingZoo's parallel API, with an agent for each cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from switchenv.base.arrays import Floats
from switchenv.envs.codec import Codec
from switchenv.errors import InputError, unknown
from switchenv.network.env import NetworkEnv

_SHARED = (
    "scenario",
    "observation_names",
    "action_codec",
    "max_episode_steps",
    "encode_action",
    "decode_action",
    "decode_observation",
    "action_masks",
    "user_info",
    "gain_db",
)


class NetworkParallelEnv(ParallelEnv):  # type: ignore[misc]
    """A network whose cells are the agents `cell_0`, `cell_1` and so on. `switchenv.parallel_env` makes it.

    An agent's observation, action and `info` are its row of `NetworkEnv`'s, and its reward is its cell's.
    With `actions="discrete"`, its `info` also holds the next step's `action_mask`.

    It has that environment's `scenario`, `observation_names`, `gain_db`, `encode_action`, `decode_action`,
    `decode_observation`, `action_masks` and `user_info`, whose rows are in the order of `possible_agents`.

    Args:
        env: The Gymnasium environment that it plays.
    """

    def __init__(self, env: NetworkEnv) -> None:
        self._env = env
        self.metadata = {**env.metadata, "name": env.env_id, "is_parallelizable": True}
        self.render_mode = env.render_mode
        self.possible_agents = [f"cell_{index}" for index in range(env.scenario.rows_per_env)]
        self.agents: list[str] = []
        rows = env.observation_space
        assert isinstance(rows, spaces.Box)
        self.observation_spaces = {
            agent: spaces.Box(rows.low[0], rows.high[0]) for agent in self.possible_agents
        }
        codec: Codec = env.action_codec
        self.action_spaces = {agent: codec.space() for agent in self.possible_agents}
        self.state_space = spaces.flatten_space(rows)
        self._state: Floats | None = None

    def __getattr__(self, name: str) -> Any:
        if name in _SHARED:
            return getattr(self._env, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats], dict[str, dict[str, Any]]]:
        """Start a new episode, which is the one that the Gymnasium environment has for the same seed.

        Args:
            seed: It fixes this episode and those after it. With None, the environment goes on with its own
                random generator.
            options: Ignored. PettingZoo's interface has it.

        Returns:
            Each agent's first observation, and its `info`.
        """
        observations, info = self._env.reset(seed=seed)
        self.agents = list(self.possible_agents)
        self._state = observations.flatten()
        return self._by_agent(observations), self._infos(info)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Floats], dict[str, float], dict[str, bool], dict[str, bool], dict[str, Any]]:
        """Play one millisecond in all cells. All agents are truncated together, and none terminates.

        Args:
            actions: An action for each agent.

        Returns:
            The observations, rewards, terminations, truncations and infos, each by agent.

        Raises:
            InputError: An agent's action is missing or not valid. Nothing is played then.
        """
        if not self.agents:
            raise ResetNeeded("call reset() before step(), and again after an episode is truncated")
        observations, rewards, truncated, info = self._env.step_cells(self._as_rows(actions))
        self._state = observations.flatten()
        terminations = dict.fromkeys(self.agents, False)
        truncations = dict.fromkeys(self.agents, truncated)
        if truncated:
            self.agents = []
        return (
            self._by_agent(observations),
            self._by_agent(rewards.tolist()),
            terminations,
            truncations,
            self._infos(info),
        )

    def state(self) -> Floats:
        """Return what a central critic may see.

        Returns:
            All agents' latest observations, end to end. They lie in `state_space`.
        """
        if self._state is None:
            raise ResetNeeded("call reset() before state()")
        return self._state.copy()

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _as_rows(self, actions: Mapping[str, Any]) -> list[Any]:
        """Return the actions in the order of the cells, or raise unless there is one for each agent."""
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dict by agent, not {type(actions).__name__}")
        for agent in actions.keys() - self.action_spaces.keys():
            raise unknown("agent", agent, self.agents)
        if len(actions) < len(self.agents):
            missing = ", ".join(agent for agent in self.agents if agent not in actions)
            raise InputError(f"every cell acts in every step, but there is no action for {missing}")
        return [actions[agent] for agent in self.agents]

    def _by_agent(self, rows: Any) -> dict[str, Any]:
        """Return the cells' rows by the names of their agents."""
        return dict(zip(self.possible_agents, rows, strict=True))

    def _infos(self, info: dict[str, Any]) -> dict[str, dict[str, Any]]:
        """Return each agent's entries of the Gymnasium environment's `info`."""
        columns = {key: values.tolist() for key, values in info.items()}
        if self._env.action_codec.kind == "discrete":
            columns["action_mask"] = self._env.action_masks().astype(np.int8)
        return self._by_agent(
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        )
