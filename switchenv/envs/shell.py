"""What the single and the vector environment have in common."""

import math
from dataclasses import replace
from numbers import Integral, Real
from operator import attrgetter
from typing import Any

from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike

from switchenv.base.arrays import Floats
from switchenv.envs.single_link.actions import ActionCodec
from switchenv.envs.single_link.observations import as_batch, physical
from switchenv.envs.single_link.simulator import Simulator
from switchenv.errors import InputError, unknown
from switchenv.render.viewer import Viewer
from switchenv.scenario import Scenario, ScenarioLike, load_scenario


def resolve(env_id: str, scenario: ScenarioLike, reward: str | None) -> Scenario:
    """The scenario that an environment's arguments describe."""
    return load_scenario(env_id, scenario, {"reward.kind": reward} if reward is not None else None)


def _fixed(name: str) -> Any:
    """An attribute that the simulator was built from, so that a new value would change nothing."""

    def set_once(shell: "Shell", value: object) -> None:
        if hasattr(shell, f"_{name}"):
            raise InputError(f"{name} is fixed when an environment is made; make a new one to change it")
        setattr(shell, f"_{name}", value)

    return property(attrgetter(f"_{name}"), set_once)


class Shell:
    """The horizon, rendering, and the names and translations of observations and actions."""

    env_id: str = _fixed("env_id")
    scenario: Scenario = _fixed("scenario")
    observation_names: tuple[str, ...] = _fixed("observation_names")
    action_codec: ActionCodec = _fixed("action_codec")
    max_episode_steps: int = _fixed("max_episode_steps")
    _spec: EnvSpec | None = None

    def __init__(
        self, env_id: str, simulator: Simulator, render_mode: str | None, max_episode_steps: int | None = None
    ) -> None:
        slots = simulator.scenario.episode.slots
        limit = slots if max_episode_steps is None or max_episode_steps == -1 else max_episode_steps
        if not isinstance(limit, Integral) or limit < 1:
            raise InputError(f"max_episode_steps must be at least 1 and whole, or -1, not {limit!r}")
        self.env_id = env_id
        self.scenario = simulator.scenario
        self.observation_names = simulator.observation_names
        self.action_codec = simulator.codec
        self.max_episode_steps = min(int(limit), slots)
        self._spare_slots: int = slots - self.max_episode_steps
        self._simulator: Simulator = simulator
        self._viewer: Viewer = Viewer(env_id, simulator, render_mode)

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's spec, with this scenario's horizon. One in the registry would cut longer ones."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(spec, max_episode_steps=self.max_episode_steps)

    @property
    def render_mode(self) -> str | None:
        return self._viewer.mode

    @render_mode.setter
    def render_mode(self, render_mode: str | None) -> None:
        self._viewer.choose(render_mode)

    def encode_action(
        self, mode: str, backoff_db: float | None = None, power_reduction_db: float = 0.0
    ) -> Any:
        """The action for a decision. Between levels it takes more backoff and no less power, where it can.

        Without `backoff_db` the largest is used, which meets every EVM limit; sleep modes ignore it.
        """
        codec = self.action_codec
        if mode not in codec.modes:
            raise unknown("mode", mode, codec.modes)
        levels = codec.levels()
        if backoff_db is None:
            backoff_db = levels["backoff_db"][-1]
        for name, value in ("backoff_db", backoff_db), ("power_reduction_db", power_reduction_db):
            if not isinstance(value, Real) or math.isnan(value) or not 0 <= float(value) <= levels[name][-1]:
                raise InputError(
                    f"{name} must be from 0 to {levels[name][-1]:g} in this action space, not {value!r}"
                )
        return codec.encode(codec.modes.index(mode), backoff_db, power_reduction_db)[()]

    def decode_action(self, action: ArrayLike) -> tuple[str, float, float]:
        """The mode, the backoff in dB and the power reduction in dB that one action stands for."""
        mode, backoff_db, power_reduction_db = self.action_codec.decode(action)
        if mode.size != 1:
            raise self.action_codec.invalid(action)
        return self.action_codec.modes[mode.item()], backoff_db.item(), power_reduction_db.item()

    def decode_observation(self, observation: ArrayLike) -> dict[str, Floats]:
        """One observation or a batch by name, in physical units; gains are SNR per watt."""
        as_batch(self.observation_names, observation)
        return physical(self.observation_names, observation)
