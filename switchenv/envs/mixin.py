"""The methods and attributes that the single environment and the vector environments share."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from operator import attrgetter
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from switchenv.base.arrays import Array, Floats
from switchenv.envs.base_simulator import BaseSimulator
from switchenv.envs.codec import Codec, levers
from switchenv.envs.family import make_masks, make_simulator
from switchenv.envs.masks import MaskTable
from switchenv.envs.rows import by_env, env_space
from switchenv.envs.viewer import Viewer
from switchenv.errors import InputError, unknown
from switchenv.scenario import ScenarioLike, load_scenario
from switchenv.scenario.ids import canonical_id


def _write_once(name: str) -> Any:
    """Return a property that can be set only once, since the simulator would ignore a later value."""

    def set_once(env: "EnvMixin", value: object) -> None:
        if hasattr(env, f"_{name}"):
            raise InputError(f"{name} is fixed when an environment is made; make a new one to change it")
        setattr(env, f"_{name}", value)

    return property(attrgetter(f"_{name}"), set_once)


class EnvMixin:
    """A mixin that builds the simulator, renders it, and translates its observations and actions."""

    env_id: str = _write_once("env_id")
    scenario: Any = _write_once("scenario")
    observation_names: tuple[str, ...] = _write_once("observation_names")
    action_codec: Any = _write_once("action_codec")
    max_episode_steps: int = _write_once("max_episode_steps")
    num_envs: int  # only a vector environment has it
    _spec: EnvSpec | None = None

    def __init__(
        self,
        env_id: str,
        envs: int,
        actions: str,
        scenario: ScenarioLike,
        reward: str | None,
        render_mode: str | None,
        max_episode_steps: int | None,
        **options: Any,
    ) -> None:
        """Load the scenario and build its simulator, passing `options` on to `make_simulator`."""
        resolved = load_scenario(env_id, scenario, None if reward is None else {"reward.kind": reward})
        # A count that is no whole number is passed on as it is, for the simulator to refuse.
        rows = envs * resolved.rows_per_env if isinstance(envs, Integral) else envs
        simulator = make_simulator(resolved, rows, actions, **options)
        slots = resolved.episode.slots
        limit = slots if max_episode_steps is None or max_episode_steps == -1 else max_episode_steps
        if not isinstance(limit, Integral) or limit < 1:
            raise InputError(f"max_episode_steps must be at least 1 and whole, or -1, not {limit!r}")
        self.env_id = canonical_id(env_id)
        self.scenario = simulator.scenario
        self.observation_names = simulator.observations.names
        self.action_codec = simulator.codec
        self.max_episode_steps = min(int(limit), slots)
        self._slots_after_limit: int = slots - self.max_episode_steps
        simulator.truncate_after(self.max_episode_steps)
        self._simulator: BaseSimulator = simulator
        self._viewer: Viewer = Viewer(self.env_id, simulator, render_mode)

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's spec, with this scenario's episode length, which the registry cannot know."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(spec, max_episode_steps=self.max_episode_steps)

    @property
    def render_mode(self) -> str | None:
        """How `render` shows the environment. It may be changed at any time."""
        return self._viewer.mode

    @render_mode.setter
    def render_mode(self, render_mode: str | None) -> None:
        self._viewer.choose(render_mode)

    def encode_action(
        self, mode: str, backoff_db: float | None = None, power_reduction_db: float = 0.0, **others: Any
    ) -> Any:
        """Return the action that stands for a decision, in this environment's action space.

        Between the levels of a grid it takes more backoff and no less power, where it can. The sleep modes
        ignore all but the mode. The cell's `discrete` space takes the nearest decision on its list, which
        `decode_action` shows. Give the cell's levers by name: the second argument is always the backoff.

        Args:
            mode: The name of a mode, such as "simo-dft", or "cp" in the cell.
            backoff_db: The amplifier's output backoff in dB. With None, one is used that meets every limit.
            power_reduction_db: How far the power lies below the most that this backoff allows, in dB. The
                cell has no such lever.
            **others: The cell's other levers, which are the active `chains` (by default all), the most
                `users` in one transmission (1), and the place in line of the user who goes `first` (0).

        Returns:
            One action, for `step`.
        """
        codec = self.action_codec
        if mode not in codec.modes:
            raise unknown("mode", mode, codec.modes)
        chosen = dict(others)
        if backoff_db is not None:
            chosen["backoff_db"] = backoff_db
        if power_reduction_db != 0:
            chosen["power_reduction_db"] = power_reduction_db
        known = levers(codec.levels())
        for name in chosen:
            if name not in known:
                raise unknown("lever", name, known)
        return codec.action(mode, **chosen)

    def decode_action(self, action: ArrayLike) -> tuple[Any, ...]:
        """Return the decision that an action stands for.

        Args:
            action: One action of this environment's action space.

        Returns:
            A named tuple of the `mode`'s name, `backoff_db` and `power_reduction_db`. In the cell it has
                `mode`, `chains`, `users`, `backoff_db` and `first`, which is not the order of
                `encode_action`'s arguments. `encode_action(**decision._asdict())` is the way back.
        """
        mode, *values = self.action_codec.decode(action)
        if mode.size != 1:
            raise self.action_codec.invalid(action)
        codec: Codec = self.action_codec
        return codec.decision(codec.modes[mode.item()], *(value.item() for value in values))

    def decode_observation(self, observation: ArrayLike) -> dict[str, Floats]:
        """Return the physical values of an observation, which the agent sees scaled.

        Args:
            observation: One observation, or a batch with one in each row.

        Returns:
            Each entry by its name, in the unit that the name ends in. The single link's gains are linear SNRs
                per watt.
        """
        self._simulator.observations.as_batch(observation)  # raises if it is malformed
        return self._simulator.observations.physical(observation)

    def action_masks(self) -> Array:
        """Return which choices are legal and distinct in the next step, as `MaskablePPO` expects them.

        For `multidiscrete` actions, the masks of the parts follow each other, and a level is masked only if
        it is illegal or redundant whatever the other parts are. In a step in which no action has an effect,
        one choice is left. A masked action is still a valid one for `step`.

        Returns:
            Booleans that are True for the choices left. A vector environment gives a row for each of its
                environments, and a network one for each of its cells.

        Raises:
            InputError: The actions are continuous.
        """
        table = self._mask_table
        if not self._viewer.started:
            raise ResetNeeded("call reset() before action_masks()")
        masks = self._by_env(table.look_up(self._simulator.latest_observations))
        return masks if hasattr(self, "num_envs") else masks[0]

    @cached_property
    def _mask_table(self) -> MaskTable:
        return make_masks(self.scenario, self.action_codec)

    def user_info(self) -> dict[str, Array]:
        """Return each user's metrics of the last step in a cell. On the single link the dict is empty.

        The arrays have the shape (users,), and in a vector environment (environments, users). A network
        has an axis of cells before that of the users. A user keeps its index for an episode. After a reset,
        also an automatic one, they describe the new episode.

        | Key                                        | Meaning                                          |
        |--------------------------------------------|--------------------------------------------------|
        | offered_bits, delivered_bits, dropped_bits | The user's part of the same key in `info`        |
        | backlog_bits, late_packets, layers         | The same                                         |
        | blocks, block_errors, retransmissions      | The same                                         |
        | active_symbols, mcs, sinr_db               | Of its transmission; 0 if it was not served      |
        | mcs_lowered                                | 1 if its block fitted into a lower MCS           |
        | offset_db                                  | Link adaptation's correction of its SINR         |
        | gain_db                                    | Minus its path loss, shadowing included          |
        | interference_db                            | How far other cells raise its noise              |
        | speed_kmh, traffic_class                   | The class is empty for traffic of your own       |

        Returns:
            An array for each key of the table.
        """
        metrics = self._user_metrics()
        return metrics if hasattr(self, "num_envs") else {name: rows[0] for name, rows in metrics.items()}

    def _user_metrics(self) -> dict[str, Array]:
        if not self._viewer.started:
            raise ResetNeeded("call reset() before user_info()")
        return {name: self._by_env(rows) for name, rows in self._simulator.user_info().items()}

    def _user_info_by_env(self) -> list[dict[str, Array]]:
        """Return a `user_info` dict for each environment."""
        metrics = self._user_metrics()
        return [{name: rows[env] for name, rows in metrics.items()} for env in range(self.num_envs)]

    def _by_env(self, rows: Array) -> Array:
        """Return a simulator's rows with an entry for each environment."""
        return by_env(rows, self._simulator.rows_per_env)

    def _env_spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """Return the observation space and the action space of one whole environment."""
        simulator = self._simulator
        rows = simulator.rows_per_env
        return env_space(simulator.observations.space(), rows), env_space(simulator.codec.space(), rows)

    def _restart(self, rngs: Sequence[np.random.Generator]) -> tuple[Floats, Array]:
        """Start new episodes, and return their first observations and outcomes that are all 0."""
        observations = self._simulator.reset(rngs)
        self._viewer.restart()
        return observations, np.zeros(len(observations), self._simulator.outcome)

    def _step(self, actions: object) -> tuple[Floats, Floats, Array, bool]:
        """Play one step, and return the simulator's outputs and whether the episodes have ended."""
        observations, rewards, outcomes = self._simulator.step(actions)
        if self._viewer.mode:
            self._viewer.record(outcomes)
        return observations, rewards, outcomes, self._simulator.slots_left <= self._slots_after_limit
