"""The Gymnasium environment of any family."""

import warnings
from operator import itemgetter
from typing import Any

import gymnasium
import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.envs.mixin import EnvMixin
from switchenv.envs.time_limit import outer_limits
from switchenv.envs.viewer import RENDER_FPS, RENDER_MODES
from switchenv.scenario import ScenarioLike
from switchenv.scenario.ids import DEFAULT_ENV


class BaseEnv(EnvMixin, gymnasium.Env[Floats, Any]):
    """One environment of any id. Each family's subclass specifies its actions, observations and rewards."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        env_id: str = DEFAULT_ENV,
        *,
        actions: str = "multidiscrete",
        scenario: ScenarioLike = None,
        reward: str | None = None,
        render_mode: str | None = None,
        channel_source: Any = None,
        traffic_source: Any = None,
    ) -> None:
        sources = {"channel_source": channel_source, "traffic_source": traffic_source}
        super().__init__(env_id, 1, actions, scenario, reward, render_mode, None, **sources)
        simulator = self._simulator
        self.observation_space, self.action_space = self._env_spaces()
        fields = simulator.outcome.names or ()
        self._info_values = itemgetter(*(fields.index(key) for key in simulator.info_keys))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start a new episode.

        Args:
            seed: It fixes the channel and the traffic of this episode and of those after it. With None, the
                environment goes on with its own random generator.
            options: Ignored. Gymnasium's interface has it.

        Returns:
            The first observation, and an `info` whose values are all 0.
        """
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        if "backlog_cost_j" in self._simulator.info_keys:
            self._follow_time_limits()
        observations, outcomes = self._restart([self.np_random])
        return self._by_env(observations)[0], self._info(outcomes)

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Play one step, which lasts 1 ms by default.

        Args:
            action: An element of `action_space`. `encode_action` builds one from a decision.

        Returns:
            The next observation, the reward, `terminated` (always False), `truncated` (True in the episode's
                last step), and an `info` that describes the step just played.

        Raises:
            InputError: The action is not valid. Nothing is played then.
        """
        simulator = self._simulator
        observations, rewards, outcomes = simulator.step_alone(action)
        if self._viewer.mode:
            self._viewer.record(outcomes)
        truncated = not simulator.slots_left
        return observations[0].copy(), rewards.item(), False, truncated, self._info(outcomes)

    def render(self) -> Any:
        """Show the latest steps, as `render_mode` asks.

        Returns:
            An RGB picture of shape (height, width, 3) for "rgb_array", text for "ansi", and otherwise None.
        """
        frames = self._viewer.frames()
        return frames[0] if frames else None

    def close(self) -> None:
        """Close the window, if there is one."""
        self._viewer.close()

    def _follow_time_limits(self) -> None:
        """Move the charge for the backlog to the step at which a wrapper will truncate the episode."""
        steps = self.max_episode_steps
        for limit, counts_our_steps in outer_limits(self):
            if counts_our_steps:
                steps = min(steps, limit)
            elif limit < self.max_episode_steps:
                warnings.warn(
                    f"a TimeLimit of {limit} steps may end episodes before the reward has charged for the "
                    "bits still queued; set the scenario's episode.slots instead",
                    stacklevel=1,
                )
        self._simulator.truncate_after(steps)

    def _info(self, outcomes: Array) -> dict[str, Any]:
        """Return the `info` dict of a batch of one outcome."""
        values = self._info_values(outcomes.item())
        return dict(zip(self._simulator.info_keys, values))  # noqa: B905 (strict costs 5 % of a step)
