"""The base class of the simulators, which the environments, the SB3 adapter and the rollout all drive."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded

from switchenv.base.arrays import Array, Floats
from switchenv.envs.codec import Codec
from switchenv.envs.scales import Observations
from switchenv.errors import InputError

MAX_ENVS = 65_536
MAX_BYTES = 16 * 2**30
MAX_THREADS = 64

Outputs = tuple[Floats, Floats, Array]
"""The observations, the rewards and the outcome records of a batch."""


class BaseSimulator(ABC):
    """A simulator of a batch of environments. Their episodes are equally long, so they share one clock.

    Its arrays have `envs` rows. An environment is `rows_per_env` consecutive rows, which is one but for a
    network, where each cell is a row.
    """

    outcome: ClassVar[np.dtype[Any]]  # the record of one step: its `mode`, then numbers that add up
    modes: ClassVar[tuple[str, ...]]  # the names that an outcome's `mode` indexes
    info_keys: tuple[str, ...]  # the fields of an outcome that `info` holds

    def __init__(
        self, scenario: Any, envs: int, codec: Codec, observations: Observations, deadline: int
    ) -> None:
        self.scenario = scenario
        self.envs = envs
        self.rows_per_env: int = scenario.rows_per_env
        self.codec = codec
        self.observations = observations
        self.bits_by_age = np.zeros((envs, deadline))
        """This episode's delivered bits, by the number of steps that they waited."""
        self.slots_left = 0
        self._action_shape = codec.space().shape or ()
        self._reused_outputs = self._new_outputs()

    @property
    def latest_observations(self) -> Floats:
        """The observations that the last reset or step gave. The next step overwrites them."""
        return self._reused_outputs[0]

    def reset(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """Start an episode in each environment, drawn from its generator, and return the observations.

        With one generator for every k environments, k neighbours play the same episode, which is made once.
        """
        self.slots_left = 0
        self.bits_by_age[:] = 0
        outputs = self._new_outputs()
        whole_envs = self.envs // self.rows_per_env
        if not len(rngs) or whole_envs % len(rngs):
            raise InputError(f"{whole_envs} environments cannot share {len(rngs)} generators evenly")
        self._start(rngs, outputs)
        self.slots_left = self.scenario.episode.slots
        self.latest_observations[:] = outputs[0]
        return outputs[0]

    def step(self, actions: object) -> Outputs:
        """Play one step in every environment, and return the outputs as new arrays."""
        values = self._action_numbers(actions)
        outputs = self._new_outputs()
        shape = (self.envs, *self._action_shape)
        # Discrete actions, which are scalars, may also come as a column.
        if values.shape != shape and (self._action_shape or values.shape != (self.envs, 1)):
            raise InputError(f"actions must have shape {shape}, not {values.shape}")
        self._play(values.reshape(self.envs, -1), outputs)
        self.slots_left -= 1
        self.latest_observations[:] = outputs[0]
        return outputs

    def step_alone(self, action: object) -> Outputs:
        """Play one action in a batch of one row. The next call overwrites the arrays returned."""
        values = self._action_numbers(action)
        if values.shape != self._action_shape and (self._action_shape or values.size != 1):
            raise self.codec.invalid(action)
        self._play(values.reshape(1, -1), self._reused_outputs)
        self.slots_left -= 1
        return self._reused_outputs

    def truncate_after(self, steps: int) -> None:  # noqa: B027
        """Note that episodes end after `steps`, so that the last reward includes any end-of-episode cost."""

    def modes_played(self, outcomes: Array) -> Array:
        """Return the mode under which the metrics count each step."""
        return outcomes["mode"]

    def tallies(self) -> dict[str, Array]:
        """Return the episode's counts that are not sums of outcomes, with a row for each environment."""
        return {}

    def user_info(self) -> dict[str, Array]:
        """Return each user's metrics of the last step as (envs, users) arrays. A single link has none."""
        return {}

    @abstractmethod
    def _start(self, rngs: Sequence[np.random.Generator], outputs: Outputs) -> None:
        """Draw the worlds, and write the first observations."""

    @abstractmethod
    def _play(self, actions: Floats, outputs: Outputs) -> None:
        """Play one row of `actions` in each environment. An invalid action raises before any is played."""

    def _load_next_block(self, world: Any) -> None:
        """Advance the world to its next block. If a source raises, end the episode, as it cannot go on."""
        slots_left = self.slots_left
        self.slots_left = 0
        world.advance()
        self.slots_left = slots_left

    def _action_numbers(self, actions: object) -> Floats:
        """Return the actions as floats, or raise if no episode is under way."""
        if not self.slots_left:
            raise ResetNeeded(
                "call reset() before step(), and again after an episode is truncated or a source has raised"
            )
        return self.codec.numbers(actions)

    def _new_outputs(self) -> Outputs:
        """Return unfilled arrays for the observations, rewards and outcomes of one step."""
        observations = np.empty((self.envs, len(self.observations.names)), np.float32)
        return observations, np.empty(self.envs), np.empty(self.envs, self.outcome)


def check_size(rows: int, threads: int, bytes_per_row: int, keys: str, rows_per_env: int = 1) -> None:
    """Raise if a batch would be too large. The message suggests lowering the scenario keys in `keys`."""
    if isinstance(rows, Integral) and rows % rows_per_env:
        raise InputError(f"{rows} rows do not make up whole networks of {rows_per_env} cells")
    envs = rows // rows_per_env if isinstance(rows, Integral) else rows
    for name, value, most in ("num_envs", envs, MAX_ENVS // rows_per_env), ("threads", threads, MAX_THREADS):
        if not isinstance(value, Integral) or not 1 <= value <= most:
            raise InputError(f"{name} must be a whole number from 1 to {most}, not {value!r}")
    needed_bytes = int(rows) * bytes_per_row
    if needed_bytes > MAX_BYTES:
        raise InputError(
            f"{envs} environments would take {needed_bytes / 2**30:.0f} GiB; "
            f"the limit is {MAX_BYTES // 2**30}, so lower num_envs, {keys}"
        )
