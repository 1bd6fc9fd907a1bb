"""The Gymnasium environment."""

from operator import itemgetter
from typing import Any

import gymnasium
import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.envs.shell import Shell
from switchenv.render.viewer import RENDER_FPS, RENDER_MODES
from switchenv.scenario import ScenarioLike
from switchenv.scenario.ids import DEFAULT_ENV


class SwitchEnv(Shell, gymnasium.Env[Floats, Any]):
    """A radio unit that chooses its mode, amplifier backoff and power in every slot.

    The single link's ids are this class with three scenarios; docs/environments.md specifies them in full.

    Action: a mode (`simo-cp`, `simo-dft`, `mimo-cp`, and the sleeps where enabled), an output backoff, and a
        power reduction below the cap that the backoff leaves. `encode_action` builds one.
    Observation: float32 entries named by `observation_names`: the reported channel, then the demand or the
        queue, then the sleep state. `decode_observation` gives their physical values.
    Reward: `ee` is the slot's Mbit/J, or a value from −1 to 0 where a demand is missed; `energy` is minus the
        cost of the slot's joules and dropped bits.
    Start: a new channel and new traffic, an empty queue, awake, on one chain.
    End: truncated after `episode.slots` steps, never terminated.

    Args:
        env_id: whose defaults the scenario overrides; Gymnasium passes it.
        actions: "multidiscrete", "discrete" or "continuous".
        scenario: overrides, as a dict, a TOML path or a `Scenario`.
        reward: "ee" or "energy"; None keeps the scenario's.
        render_mode: "rgb_array", "human", "ansi" or None.
        channel_source, traffic_source: your own models, in place of the scenario's.
    """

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
        self.action_space, self.observation_space = simulator.codec.space(), simulator.observations.space()
        self._info_values = itemgetter(*map((simulator.outcome.names or ()).index, simulator.info_keys))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start a new episode. A seed fixes it and those after it; `options` are ignored."""
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        observations, outcomes = self._restart([self.np_random])
        return observations[0], self._info(outcomes)

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Play one step. An invalid action raises `InputError` and changes nothing."""
        simulator = self._simulator
        observations, rewards, outcomes = simulator.step_alone(action)
        if self._viewer.mode:
            self._viewer.record(outcomes)
        return observations[0].copy(), rewards.item(), False, not simulator.slots_left, self._info(outcomes)

    def render(self) -> Any:
        """The latest steps as a picture or as text, as `render_mode` asks."""
        frames = self._viewer.frames()
        return frames[0] if frames else None

    def close(self) -> None:
        self._viewer.close()

    def _info(self, outcomes: Array) -> dict[str, Any]:
        values = self._info_values(outcomes.item())
        return dict(zip(self._simulator.info_keys, values))  # noqa: B905 (strict costs 5 % of a step)
