"""The cell's step, looped over a batch. The environments and the SB3 adapter only wrap this."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.background import Background
from switchenv.base.compiler import machine_code
from switchenv.base.records import aligned_zeros
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.warnings import warn_of_idle_deadline
from switchenv.cell.spaces.actions import CellActionCodec, decode_actions
from switchenv.cell.spaces.observations import observe
from switchenv.cell.step.modes import DECISION, PLAYED_MODES, played_modes
from switchenv.cell.step.parameters import radio_parameters
from switchenv.cell.step.plan import PLAN, SCRATCH
from switchenv.cell.step.play import advance
from switchenv.cell.step.state import (
    ARRIVAL,
    NEVER,
    OUTCOME,
    STATE,
    TALLY,
    USER,
    USER_OUTCOME,
    Cell,
    info_keys,
)
from switchenv.cell.world.overload import warn_of_overload
from switchenv.cell.world.sources import CellChannelSource, CellTrafficSource
from switchenv.cell.world.world import CellWorld, bytes_per_world, longest_deadline_steps
from switchenv.envs.base_simulator import BaseSimulator, Outputs, check_size
from switchenv.envs.family import observations_of


class CellSimulator(BaseSimulator):
    """A batch of lone cells, each in its world."""

    outcome = OUTCOME
    modes = PLAYED_MODES
    world_class: ClassVar[Callable[..., CellWorld]] = CellWorld

    def __init__(
        self,
        scenario: CellScenario,
        envs: int,
        actions: str,
        *,
        channel_source: CellChannelSource | None = None,
        traffic_source: CellTrafficSource | None = None,
        threads: int = 1,
    ) -> None:
        if scenario.channel.trace or scenario.traffic.trace:
            from switchenv.cell.world.traces import with_traced_users

            scenario = with_traced_users(scenario)
        users = scenario.cell.users
        deadline = longest_deadline_steps(scenario, traffic_source)
        queue_bytes = users * (USER.itemsize + deadline * ARRIVAL.itemsize) + 8 * deadline
        self._check_size(scenario, envs, threads, bytes_per_world(scenario) + queue_bytes)
        self._new_world = partial(
            type(self).world_class, scenario, channel_source=channel_source, traffic_source=traffic_source
        )
        self.world = self._new_world(envs)
        codec = CellActionCodec(scenario, actions)
        super().__init__(scenario, envs, codec, observations_of(scenario), deadline)
        self.info_keys = info_keys(scenario)
        self._layout = codec.layout
        self._clock = 0
        self._cells = Cell(
            np.zeros(envs, STATE),
            np.zeros((envs, users), USER),
            np.zeros((envs, users, deadline), ARRIVAL),
            self.bits_by_age,
        )
        self._decisions = np.zeros(envs, DECISION)
        self._threads = threads
        self._background = Background(threads - 1)
        self._radio = radio_parameters(scenario)
        self._build_unpickled()
        self._warn_of_traffic(channel_source is not None, traffic_source is not None)

    def truncate_after(self, steps: int) -> None:
        """Note that episodes are cut off after `steps`, so that the last of those pays for the backlog."""
        self._radio["episode_steps"] = steps

    def modes_played(self, outcomes: Array) -> Array:
        """Return the mode under which each step is counted, as an index into `modes`."""
        return played_modes(outcomes)

    def tallies(self) -> dict[str, Array]:
        """Return counts over the episode so far, with one row for each environment.

        - `chain_steps`: steps that sent data, by `codec.chains`.
        - `packets_finished`: those that were delivered whole and in time.
        - `files`: those that are finished or late; `file_throughput_sum_mbps` over them, in which a late one
          counts as zero; and `files_unfinished`.
        """
        tally = self._cells.state["tally"]
        counts = {name: tally[name].copy() for name in TALLY.names or ()}
        counts |= {
            name: self._cells.users[name].sum(axis=1) for name in ("files", "file_throughput_sum_mbps")
        }
        counts["chain_steps"] = counts["chain_steps"][:, : self.scenario.cell.chains.bit_length()]
        counts["files_unfinished"] = counts.pop("files_offered") - counts["files"]
        return counts

    def user_info(self) -> dict[str, Array]:
        """Return what happened to each user in the last step, as (envs, users) arrays.

        Beside the users' parts of the outcome, there are the `mcs` and `mcs_lowered`, the outer loop's
        `offset_db`, the large-scale `gain_db`, `interference_db`, `speed_kmh` and the `traffic_class`. After
        a reset the counts are zero.
        """
        world = self.world
        users = self._cells.users
        next_row = self._clock - world.start
        played = self._by_env(world.block[:, max(next_row - 1, 0)])
        entered = self._by_env(world.block[:, next_row])
        outcomes = users["outcome"]
        is_fresh = outcomes["step"] == self._clock - 1
        names = [name for name in USER_OUTCOME.names or () if name != "step"]
        return {
            "offered_bits": played["bits"] * (self._clock > 0),
            "backlog_bits": users["backlog_bits"] - entered["bits"],
            **{name: np.where(is_fresh, outcomes[name], 0) for name in names},
            "offset_db": users["offset_db"].copy(),
            "gain_db": played["gain_db"].astype(float),
            "interference_db": played["interference_db"].astype(float),
            "speed_kmh": self._by_env(world.fading["speed_kmh"]),
            "traffic_class": self._by_env(world.classes),
        }

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_scratch": None, "_plans": None, "_machine_code": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        self._build_unpickled()

    def _check_size(self, scenario: CellScenario, envs: int, threads: int, bytes_per_cell: int) -> None:
        """Raise if the batch would be too large."""
        check_size(envs, threads, bytes_per_cell, "cell.users, cell.chains or the deadlines")

    def _build_unpickled(self) -> None:
        """Build each thread's working memory, and the table of compiled code. Neither is pickled."""
        self._scratch = [aligned_zeros((1,), SCRATCH) for _ in range(self._threads)]
        self._plans = [aligned_zeros((self.rows_per_env,), PLAN) for _ in range(self._threads)]
        self._machine_code: dict[Callable[..., Any], Callable[..., Any]] = {}

    def _warn_of_traffic(self, has_own_channel: bool, has_own_traffic: bool) -> None:
        """Warn of traffic that the cell cannot carry. What a user's own source will do cannot be foreseen."""
        channel, traffic = self.world.traces
        if traffic and (channel or not has_own_channel):
            from switchenv.cell.world.trace_overload import overload_warning

            if message := overload_warning(self.scenario, channel, traffic):
                warnings.warn(message, stacklevel=1)
        if not (has_own_traffic or traffic):
            warn_of_overload(self.scenario)
            warn_of_idle_deadline(self.scenario)

    def _start(self, rngs: Sequence[np.random.Generator], outputs: Outputs) -> None:
        """Draw the worlds, clear the cells, and write the first observations."""
        self._clock = 0
        if len(rngs) != len(self.world.block):
            self.world = self._new_world(len(rngs))
        self.world.reset(rngs)
        self._clear_cells()
        self._advance_and_observe(-1, outputs)

    def _clear_cells(self) -> None:
        """Put each cell into the state in which its world's episode starts."""
        world = self.world
        states = self._cells.state
        states.view(np.uint8)[:] = 0
        states["chains"] = self.scenario.cell.chains
        states["listened_step"] = -1
        states["delay_price_w_per_mbit"] = self._by_env(world.delay_price_w_per_mbit)
        states["tie_seed"] = self._by_env(world.tie_seed)
        users = self._cells.users
        users.view(np.uint8)[:] = 0
        users["last_chance"] = NEVER
        users["deadline_steps"] = self._by_env(world.deadline_steps)
        users["sends_files"] = self._by_env(world.sends_files)

    def _play(self, actions: Floats, outputs: Outputs) -> None:
        """Play an action in each cell. If one is not valid, raise before anything changes."""
        invalid_row = self._call(decode_actions, *self._layout, actions, self._decisions)
        if invalid_row >= 0:
            raise self.codec.invalid(actions[invalid_row])
        if self._clock == self.world.stop:
            self._load_next_block(self.world)
        self._advance_and_observe(self._clock - self.world.start, outputs)
        self._clock += 1

    def _advance_and_observe(self, row: int, outputs: Outputs) -> None:
        """Play the step in that row of the world's block, or none if it is −1, and observe the next."""
        if self._threads == 1 or row < 0:
            self._advance(0, 0, self.envs, row, outputs)
        else:  # environments that share a world share its cached channels, and so a thread
            worlds = len(self.world.block) // self.rows_per_env
            edges = [i * worlds // self._threads * (self.envs // worlds) for i in range(self._threads + 1)]
            for thread, (start, stop) in enumerate(pairwise(edges)):
                self._background.submit(partial(self._advance, thread, start, stop, row, outputs))
            self._background.wait()
        self._observe(row + 1, outputs[0])

    def _advance(self, thread: int, start: int, stop: int, row: int, outputs: Outputs) -> None:
        """Play that row of the block in the cells from `start` to `stop`, with one thread's memory."""
        world = self.world
        memory = self._radio, self._scratch[thread], self._plans[thread]
        inputs = self._cells, world.block, world.fading, world.cache
        self._call(advance, *memory, *inputs, row, start, stop, self._decisions, *outputs[1:])

    def _observe(self, row: int, observations: Floats) -> None:
        """Describe the step in that row of the block, which the cells are about to play."""
        cells = self._cells
        world = self.world
        self._call(
            observe, self._radio, cells.state, cells.users, world.block, world.fading, row, observations
        )

    def _by_env(self, by_world: Array) -> Array:
        """Repeat each world's rows for the environments that play that world."""
        whole = by_world.reshape(-1, self.rows_per_env, *by_world.shape[1:])
        return whole.repeat(self.envs // len(by_world), axis=0).reshape(self.envs, *by_world.shape[1:])

    def _call(self, kernel: Callable[..., Any], *arguments: object) -> Any:
        """Call a kernel's machine code, which skips Numba's check of the arguments' types."""
        if kernel not in self._machine_code:
            self._machine_code[kernel] = machine_code(kernel, *arguments)
        return self._machine_code[kernel](*arguments)
