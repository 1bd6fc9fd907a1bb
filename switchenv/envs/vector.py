"""The native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from switchenv.base.arrays import Array, Floats
from switchenv.envs.mixin import EnvMixin
from switchenv.envs.viewer import RENDER_FPS, RENDER_MODES
from switchenv.errors import InputError, unknown
from switchenv.scenario import ScenarioLike
from switchenv.scenario.ids import DEFAULT_ENV


class SwitchVectorEnv(EnvMixin, VectorEnv[Floats, Any, Array]):
    """Many environments of one id in one compiled loop, with the results that `SyncVectorEnv` would give.

    `gymnasium.make_vec` makes it. The environments share a clock, so they are reset together and truncate
    together. `SwitchEnv`, `CellEnv` and `NetworkEnv` specify the actions, observations and rewards.

    Args:
        env_id: The id whose defaults the scenario overrides. Gymnasium passes it.
        num_envs: The number of environments.
        actions: The kind of action space: "multidiscrete", "discrete" or "continuous".
        scenario: Overrides of the defaults, as a dict, the path of a TOML file or a `Scenario`.
        reward: "ee" or "energy". None keeps the scenario's.
        render_mode: "rgb_array" for a picture, "human" for a window, "ansi" for text, or None.
        channel_source: Your own channel, in place of the scenario's. Each environment gets a deep copy.
        traffic_source: Your own traffic, in place of the scenario's. Each environment gets a deep copy.
        autoreset_mode: When new episodes start, as Gymnasium's `AutoresetMode` or its value.
        threads: How many threads share the work. The results are the same with any number.
        max_episode_steps: Truncate after this many steps, if that is before the scenario's end. None or −1
            sets no such limit.
    """

    metadata = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
    }

    def __init__(
        self,
        env_id: str = DEFAULT_ENV,
        *,
        num_envs: int = 1,
        actions: str = "multidiscrete",
        scenario: ScenarioLike = None,
        reward: str | None = None,
        render_mode: str | None = None,
        channel_source: Any = None,
        traffic_source: Any = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int = 1,
        max_episode_steps: int | None = None,
    ) -> None:
        options = {"channel_source": channel_source, "traffic_source": traffic_source, "threads": threads}
        super().__init__(
            env_id, num_envs, actions, scenario, reward, render_mode, max_episode_steps, **options
        )
        simulator = self._simulator
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            raise unknown("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode]) from None
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.num_envs = num_envs
        self.single_observation_space, self.single_action_space = self._env_spaces()
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self._rngs: list[np.random.Generator] = []
        self._mask_keys = [f"_{key}" for key in simulator.info_keys]
        self._info_masks = np.ones((len(self._mask_keys), self.num_envs), bool)
        self._ended = False

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start a new episode in every environment.

        Args:
            seed: With a number, environment i gets `seed + i`. With a list it gets `seed[i]`. With None it
                goes on with its own random generator.
            options: A `reset_mask` in it must select all the environments. Other keys are ignored.

        Returns:
            The observations, one in each row, and an `info` whose values are arrays of zeros.
        """
        if options and not np.all(options.get("reset_mask", True)):
            raise InputError(
                "the native vector environment resets all its environments together; "
                "for a partial reset_mask use make_vec(..., vectorization_mode='sync')"
            )
        if seed is None or isinstance(seed, int | np.integer):
            super().reset(seed=None if seed is None else int(seed))
            seed = [None if seed is None else int(seed) + i for i in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"a list of seeds must have num_envs = {self.num_envs} entries, not {len(seed)}")
        self._rngs = [self._generator(env, env_seed) for env, env_seed in enumerate(seed)]
        return self._begin()

    def step(self, actions: Any) -> tuple[Floats, Array, Array, Array, dict[str, Any]]:
        """Play one step in every environment. After an episode's end, `autoreset_mode` applies.

        Args:
            actions: One action for each environment, along the first axis.

        Returns:
            The observations, rewards, terminations (always False), truncations and `info`. Each array has one
                row for each environment.

        Raises:
            InputError: An action is not valid. No environment is stepped then.
        """
        envs = self.num_envs
        if self._ended:
            if self.autoreset_mode is AutoresetMode.DISABLED:
                raise ResetNeeded("call reset() after an episode is truncated")
            observations, info = self._begin()
            return observations, np.zeros(envs), np.zeros(envs, bool), np.zeros(envs, bool), info
        observations, rewards, outcomes, ended = self._step_whole_envs(actions)
        info = self._info(outcomes)
        self._ended = ended
        if ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            final = {"final_obs": np.fromiter(observations, object, envs), "final_info": info}
            observations, info = self._begin()
            info |= final | {"_final_obs": np.ones(envs, bool), "_final_info": np.ones(envs, bool)}
        truncations = np.ones(envs, bool) if ended else np.zeros(envs, bool)
        return observations, rewards, np.zeros(envs, bool), truncations, info

    def render(self) -> tuple[Any, ...] | None:
        """Show the latest steps. The mode `human` shows the first environment alone.

        Returns:
            A frame for each environment, as `SwitchEnv.render` gives it, or None.
        """
        return self._viewer.frames()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Read an attribute or call a method, as Gymnasium's own vector environments do.

        Args:
            name: The name of the attribute or method.
            *args: The method's positional arguments.
            **kwargs: The method's keyword arguments.

        Returns:
            The value or the result, once for each environment.
        """
        if name in ("reset", "step", "close"):
            raise InputError(f"the environments share a clock; use the vector environment's own {name}()")
        if name == "render":
            return self.render() or (None,) * self.num_envs
        if name == "user_info":
            return tuple(self._user_info_by_env())
        if name == "action_masks":
            return tuple(self.action_masks())
        found = getattr(self, f"single_{name}" if name.endswith("_space") else name)
        result = found(*args, **kwargs) if callable(found) else found
        return (result,) * self.num_envs

    get_attr = call

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_viewer"):  # Gymnasium 1.2 also closes an environment whose constructor raised
            self._viewer.close()

    def _generator(self, env: int, seed: int | None) -> np.random.Generator:
        """Return a generator for `seed`. Without a seed, an environment keeps the one that it has."""
        if seed is None and self._rngs:
            return self._rngs[env]
        return seeding.np_random(None if seed is None else int(seed))[0]

    def _begin(self) -> tuple[Floats, dict[str, Any]]:
        """Start a new episode in every environment, and return the first observations and `info`."""
        self._ended = False
        observations, outcomes = self._restart(self._rngs)
        return self._by_env(observations), self._info(self._by_env(outcomes))

    def _step_whole_envs(self, actions: Any) -> tuple[Floats, Floats, Array, bool]:
        """Play one step, with an entry for each environment. A network's reward is the mean of its cells'."""
        if self._simulator.rows_per_env == 1:
            return self._step(actions)
        values = self.action_codec.numbers(actions)
        if values.shape != self.action_space.shape:
            raise InputError(f"actions must have shape {self.action_space.shape}, not {values.shape}")
        observations, rewards, outcomes, ended = self._step(values.reshape(-1, *values.shape[2:]))
        return self._by_env(observations), self._by_env(rewards).mean(axis=1), self._by_env(outcomes), ended

    def _info(self, outcomes: Array) -> dict[str, Any]:
        """Return the outcomes as a vector `info`, in which Gymnasium expects a mask `_key` for each key."""
        info = {key: outcomes[key] for key in self._simulator.info_keys}
        info.update(zip(self._mask_keys, self._info_masks.copy(), strict=True))
        return info
