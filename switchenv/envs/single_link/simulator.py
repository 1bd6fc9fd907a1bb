"""The slot kernel looped over a batch. The environments and the SB3 adapter are shells around this."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral

import numpy as np
from gymnasium.error import ResetNeeded

from switchenv.base.arrays import Array, Floats
from switchenv.base.compiler import bare_kernel, machine_code
from switchenv.envs.single_link.actions import ActionCodec, decode_action, is_valid_action
from switchenv.envs.single_link.observations import SEEN, observation_columns, observation_names, observe
from switchenv.errors import InputError
from switchenv.radio.parameters import radio_parameters
from switchenv.radio.queue import admit
from switchenv.radio.slot import play_slot
from switchenv.radio.state import BATCH, OUTCOME, STATE, info_keys
from switchenv.scenario import Scenario
from switchenv.world.single_link.sources import ChannelSource, TrafficSource
from switchenv.world.single_link.world import World, bytes_per_env

MAX_ENVS = 65_536
MAX_BYTES = 16 * 2**30
MAX_THREADS = 64
_BLANK = np.zeros(1, OUTCOME)

Outputs = tuple[Floats, Floats, Array]
"""The observations, the rewards and the OUTCOME records of a batch."""


class Simulator:
    """A batch of radios in their worlds. All episodes are equally long, so the batch shares one clock."""

    def __init__(
        self,
        scenario: Scenario,
        envs: int,
        actions: str,
        *,
        channel_source: ChannelSource | None = None,
        traffic_source: TrafficSource | None = None,
        threads: int = 1,
    ) -> None:
        _check_size(scenario, envs, threads)
        self.scenario, self.envs = scenario, envs
        self.codec = ActionCodec(scenario, actions)
        self.observation_names = observation_names(scenario)
        self.info_keys = info_keys(scenario.traffic.queued)
        self._new_world = partial(
            World, scenario, channel_source=channel_source, traffic_source=traffic_source, threads=threads
        )
        self.world = self._new_world(envs)
        self.bits_by_age = np.zeros((envs, scenario.deadline_slots))
        """This episode's delivered bits, by the number of slots that they waited."""
        self.slots_left = 0
        self._clock = 0
        self._radio, self._layout = radio_parameters(scenario), self.codec.layout()
        self._columns = observation_columns(self.observation_names)
        self._seen = np.zeros(1, SEEN)
        self._states = np.zeros(envs, STATE)
        self._queues = np.zeros((envs, scenario.deadline_slots), BATCH)
        self._action_shape = self.codec.space().shape or ()
        self._reused = self._outputs()
        self._advance: Callable[..., int] | None = None
        channel, traffic = self.world.traces
        if traffic and (channel or channel_source is None):  # a user's own channel cannot be foreseen
            from switchenv.radio.overload import overload_warning

            if message := overload_warning(scenario, channel, traffic):
                warnings.warn(message, stacklevel=1)

    def reset(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """Start an episode in each environment, drawn from its generator, and return the observations.

        With one generator for every k environments, k neighbours play the same episode, which is made once.
        """
        self.slots_left = 0
        if self.envs % len(rngs):
            raise InputError(f"{self.envs} environments cannot share {len(rngs)} generators evenly")
        if len(rngs) != self.world.block.slots.shape[1]:
            self.world = self._new_world(len(rngs))
        self.world.reset(rngs)
        self._states[:] = np.zeros(1, STATE)
        self._states["chains"] = 1
        self.bits_by_age[:] = 0
        self._clock, self.slots_left = 0, self.scenario.episode.slots
        outputs = self._outputs()
        self._run(np.empty((self.envs, 0)), 0, outputs)
        return outputs[0]

    def step(self, actions: object) -> Outputs:
        """Play one slot. Returns new arrays."""
        values, outputs = self._numbers(actions), self._outputs()
        shape = (self.envs, *self._action_shape)
        if values.shape != shape and (self._action_shape or values.shape != (self.envs, 1)):
            raise InputError(f"actions must have shape {shape}, not {values.shape}")
        self._run(values.reshape(self.envs, -1), 1, outputs)
        return outputs

    def step_alone(self, action: object) -> Outputs:
        """`step` for a batch of one and its one action. The next call overwrites the arrays returned."""
        values = self._numbers(action)
        if values.shape != self._action_shape and (self._action_shape or values.size != 1):
            raise self.codec.invalid(action)
        self._run(values.reshape(1, -1), 1, self._reused)
        return self._reused

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_advance": None}

    def _numbers(self, actions: object) -> Floats:
        if not self.slots_left:
            raise ResetNeeded("call reset() before step(), and again after an episode is truncated")
        try:
            return np.array(actions, dtype=float, order="C")
        except (TypeError, ValueError, OverflowError):
            raise self.codec.invalid(actions) from None

    def _outputs(self) -> Outputs:
        observations = np.empty((self.envs, len(self._columns)), np.float32)
        return observations, np.empty(self.envs), np.empty(self.envs, OUTCOME)

    def _run(self, actions: Floats, played: int, outputs: Outputs) -> None:
        """Play `played` slots, which is one or none, and observe the next."""
        world = self.world
        if played and self._clock == world.stop:
            world.advance()
        slots, subbands = world.block
        observations, rewards, outcomes = outputs
        arguments = (
            self._radio,
            self._layout,
            self._columns,
            self._seen,
            self._states,
            self._queues,
            self.bits_by_age,
            slots,
            subbands,
            self._clock - world.start if played else -1,
            actions,
            observations,
            rewards,
            outcomes,
        )
        self._advance = self._advance or machine_code(_advance, *arguments)
        invalid = self._advance(*arguments)
        if invalid >= 0:
            raise self.codec.invalid(actions[invalid])
        self._clock += played
        self.slots_left -= played


def _check_size(scenario: Scenario, envs: int, threads: int) -> None:
    for name, value, most in ("num_envs", envs, MAX_ENVS), ("threads", threads, MAX_THREADS):
        if not isinstance(value, Integral) or not 1 <= value <= most:
            raise InputError(f"{name} must be a whole number from 1 to {most}, not {value!r}")
    needed = envs * (bytes_per_env(scenario, threads) + scenario.deadline_slots * (BATCH.itemsize + 8))
    if needed > MAX_BYTES:
        raise InputError(
            f"{envs} environments would take {needed / 2**30:.0f} GiB; the limit is {MAX_BYTES // 2**30}, "
            "so lower num_envs, channel.subbands or traffic.deadline_ms"
        )


@bare_kernel
def _advance(
    radios: Array,
    layouts: Array,
    columns: Array,
    seen: Array,
    states: Array,
    queues: Array,
    bits_by_age: Floats,
    slots: Array,
    subbands: Floats,
    row: int,
    actions: Floats,
    observations: Floats,
    rewards: Floats,
    outcomes: Array,
) -> int:
    """Play the block's slot `row` (none if −1), and enter the next. Returns the first bad action, or −1."""
    radio, layout = radios[0], layouts[0]
    now, sharers = row + radio.report_delay_slots, len(states) // slots.shape[1]
    if row >= 0:
        for env in range(len(states)):
            if not is_valid_action(layout, actions[env]):
                return env
    for env in range(len(states)):
        state, queue, world = states[env], queues[env], env // sharers
        if row >= 0:
            outcomes[env] = _BLANK[0]
            decision = decode_action(layout, actions[env])
            slot, report = slots[now, world], slots[row, world]
            rewards[env] = play_slot(
                radio,
                state,
                queue,
                bits_by_age[env],
                decision,
                slot,
                report,
                subbands[now, world],
                outcomes[env],
            )
        if radio.queued:
            admit(radio, state, queue, slots[now + 1, world].traffic)
        observe(radio, state, queue, slots[now + 1, world], slots[row + 1, world], seen[0])
        for i in range(len(columns)):
            observations[env, i] = seen[0].entries[columns[i]]
    return -1
