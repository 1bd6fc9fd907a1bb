"""The simulator as a Stable-Baselines3 `VecEnv`."""

import warnings
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from switchenv.base.arrays import Array, Floats
from switchenv.envs.mixin import EnvMixin
from switchenv.envs.viewer import RENDER_FPS, RENDER_MODES
from switchenv.errors import InputError
from switchenv.scenario import ScenarioLike
from switchenv.scenario.ids import DEFAULT_ENV

__all__ = ["SwitchVecEnv"]

_TRANSLATIONS = ("encode_action", "decode_action", "decode_observation")
_CONSTRUCTOR_ONLY = ("actions", "reward", "infos", "channel_source", "traffic_source", "threads")


class SwitchVecEnv(EnvMixin, VecEnv):
    """Many environments in one compiled loop, as a Stable-Baselines3 `VecEnv`.

    The results are those that `DummyVecEnv` would give. The environments are one object, so what would
    change only some of them is refused. In a network each cell is a row with its own reward, so that one
    policy learns from all: two networks of 21 cells make a `VecEnv` of 42.

    Args:
        env_id: The environment, such as "SwitchDFT-Traffic-v0".
        num_envs: The number of environments, or of whole networks.
        actions: The kind of action space: "multidiscrete", "discrete" or "continuous".
        scenario: Overrides of the defaults, as a dict, the path of a TOML file or a scenario.
        reward: "ee" or "energy". None keeps the scenario's.
        infos: With False, the dicts of a step hold only what Stable-Baselines3 needs at an episode's end.
            That makes a step about three times as fast.
        channel_source: Your own channel, in place of the scenario's. Each environment gets a deep copy.
        traffic_source: Your own traffic, in place of the scenario's. Each environment gets a deep copy.
        threads: How many threads share the work. The results are the same with any number.
        render_mode: "rgb_array" for pictures, "human" for a window, "ansi" for text, or None.
        max_episode_steps: Truncate after this many steps, if that is before the scenario's end. None or −1
            sets no such limit.
    """

    def __init__(
        self,
        env_id: str = DEFAULT_ENV,
        num_envs: int = 256,
        *,
        actions: str = "multidiscrete",
        scenario: ScenarioLike = None,
        reward: str | None = None,
        infos: bool = True,
        channel_source: Any = None,
        traffic_source: Any = None,
        threads: int = 1,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
    ) -> None:
        options = {"channel_source": channel_source, "traffic_source": traffic_source, "threads": threads}
        EnvMixin.__init__(
            self, env_id, num_envs, actions, scenario, reward, render_mode, max_episode_steps, **options
        )
        simulator = self._simulator
        self.num_envs = simulator.envs
        VecEnv.__init__(self, self.num_envs, simulator.observations.space(), simulator.codec.space())
        self.metadata: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}
        self._info_keys = simulator.info_keys if infos else ()
        self._rngs = [np.random.default_rng() for _ in range(num_envs)]
        self._actions: Array = np.empty(0)

    def reset(self) -> Floats:
        for i, seed in enumerate(self._seeds[: len(self._rngs)]):
            if seed is not None:
                self._rngs[i] = seeding.np_random(int(seed))[0]
        self._reset_seeds()
        self._reset_options()
        return self._begin()

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, outcomes, ended = self._step(self._actions)
        infos = self._infos(outcomes)
        if ended or self._info_keys:
            for info in infos:
                info["TimeLimit.truncated"] = ended
        if ended:
            for info, observation in zip(infos, observations, strict=True):
                info["terminal_observation"] = observation
            observations = self._begin()
        return observations, rewards.astype(np.float32), np.full(self.num_envs, ended), infos

    def _begin(self) -> Floats:
        """Start a new episode in every environment, and return the first observations."""
        observations, outcomes = self._restart(self._rngs)
        self.reset_infos = self._infos(outcomes)
        return observations

    def _by_env(self, rows: Array) -> Array:
        """Return the rows as they are, since each is an environment to Stable-Baselines3."""
        return rows

    def _infos(self, outcomes: Array) -> list[dict[str, Any]]:
        """Return an `info` dict for each environment."""
        if not self._info_keys:
            return [{} for _ in range(self.num_envs)]
        return [
            dict(zip(self._info_keys, row, strict=True)) for row in outcomes[list(self._info_keys)].tolist()
        ]

    def close(self) -> None:
        self._viewer.close()

    def get_images(self) -> list[Any]:
        if self.render_mode == "rgb_array":
            return list(self._viewer.frames() or ())
        warnings.warn(f"images need render_mode='rgb_array', not {self.render_mode!r}", stacklevel=2)
        return [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if attr_name in _CONSTRUCTOR_ONLY:
            raise InputError(f"{attr_name} is fixed when an environment is made; make a new one to change it")
        self._require_all(f"set {attr_name}", indices)
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call a method.

        `reset`, `render`, `user_info` and `action_masks` answer for each environment. Others run once.

        Args:
            method_name: The method's name.
            *args: Its positional arguments.
            indices: The environments to answer for. None means all.
            **kwargs: Its keyword arguments.

        Returns:
            A result for each of those environments.
        """
        if method_name.startswith("step"):
            raise InputError("the environments share a clock; use the vector environment's own step()")
        if method_name not in ("render", "user_info", "action_masks", *_TRANSLATIONS):
            self._require_all(f"call {method_name}", indices)
        results: Sequence[Any]
        if method_name == "render":
            frames = self._viewer.frames() or [None] * len(self._rngs)
            results = [frame for frame in frames for _ in range(self._simulator.rows_per_env)]
        elif method_name == "user_info":
            results = self._user_info_by_env()
        elif method_name == "action_masks":
            results = list(self.action_masks())
        elif method_name == "reset":
            self._seeds = [kwargs.get("seed")] * self.num_envs
            results = list(zip(self.reset(), self.reset_infos, strict=True))
        else:
            results = [getattr(self, method_name)(*args, **kwargs)] * self.num_envs
        return [results[i] for i in self._get_indices(indices)]

    def _require_all(self, job: str, indices: VecEnvIndices) -> None:
        """Raise unless `indices` select every environment."""
        selected = {range(self.num_envs)[i] for i in self._get_indices(indices)}  # resolves negative indices
        if len(selected) < self.num_envs:
            raise InputError(f"SwitchVecEnv cannot {job} for only some environments; DummyVecEnv can")

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
