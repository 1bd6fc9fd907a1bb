"""The network's step, looped over a batch that has one row for each cell."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.cell.scenario import CellScenario
from switchenv.cell.simulator import CellSimulator
from switchenv.envs.base_simulator import Outputs, check_size
from switchenv.envs.family import SimulatorOptions
from switchenv.network.scenario import NetworkScenario
from switchenv.network.spaces.observations import observe_networks
from switchenv.network.step.play import advance
from switchenv.network.step.state import ADDED_KEYS, BACKHAUL_DELAY_STEPS, MESSAGE, OUTCOME
from switchenv.network.world.world import NetworkWorld

_BYTES_PER_GAIN = 80  # the gain, what `Coupling` makes of it, and the arrays in between


class NetworkSimulator(CellSimulator):
    """A batch of `envs` cells, which make up whole networks, one after another."""

    outcome = OUTCOME
    world_class = NetworkWorld
    world: NetworkWorld

    def __init__(
        self, scenario: NetworkScenario, envs: int, actions: str, **options: Unpack[SimulatorOptions]
    ) -> None:
        super().__init__(scenario, envs, actions, **options)
        self.info_keys += ADDED_KEYS
        self._messages = np.zeros((envs, BACKHAUL_DELAY_STEPS + 1), MESSAGE)
        self._met_db = np.zeros((envs, scenario.cell.users))  # the interference in a user's last transmission

    @property
    def gain_db(self) -> Floats:
        """The coupling gains of the episode, as (rows, users, senders in the row's network)."""
        return self._by_env(np.concatenate([users.gain_db for users in self.world.users]))

    def tallies(self) -> dict[str, Array]:
        """Return a lone cell's counts, and each user's `user_files` and `user_throughput_sum_mbps`."""
        users = self._cells.users
        return super().tallies() | {
            "user_files": users["files"].copy(),
            "user_throughput_sum_mbps": users["file_throughput_sum_mbps"].copy(),
        }

    def user_info(self) -> dict[str, Array]:
        """Return a lone cell's metrics with the true `interference_db`, and on the grid the users' positions.

        For a user who was not served, the interference is the mean over the step's downlink symbols.
        """
        info = super().user_info()
        size = self.rows_per_env
        radiated_w = self._messages["radiated_w"][:, (self._clock - 1) % (BACKHAUL_DELAY_STEPS + 1)]
        heard_w = radiated_w.reshape(-1, size).repeat(size, axis=0)
        inr = np.einsum("cus,cs->cu", self._by_env(self.world.coupling.inr_per_w), heard_w)
        info["interference_db"] = np.where(info["layers"], self._met_db, 10 * np.log10(1 + inr))
        info["expected_interference_db"] = self._cells.users["expected_interference_db"].copy()
        positions = [users.position for users in self.world.users if users.position is not None]
        if positions:
            position = self._by_env(np.concatenate(positions))
            info |= {"x_m": position.real, "y_m": position.imag}
        return info

    def _check_size(self, scenario: CellScenario, envs: int, threads: int, bytes_per_cell: int) -> None:
        """Raise unless the rows are whole networks that fit into memory."""
        size = scenario.rows_per_env
        bytes_per_cell += scenario.cell.users * size * _BYTES_PER_GAIN
        check_size(envs, threads, bytes_per_cell, "network.sites, cell.users or the deadlines", size)

    def _start(self, rngs: Sequence[np.random.Generator], outputs: Outputs) -> None:
        """Draw a network from each generator, and write the first observations."""
        super()._start([rng for rng in rngs for _ in range(self.rows_per_env)], outputs)

    def _clear_cells(self) -> None:
        """Clear the cells, and give them their SSB offsets and the interference that they first expect."""
        super()._clear_cells()
        offsets_ms = np.resize(self.scenario.network.sync_offsets_ms, self.rows_per_env)
        self._cells.state["sync_offset"] = np.resize(offsets_ms, self.envs)
        first_db = self.world.block["interference_db"][:, 0]
        self._cells.users["expected_interference_db"] = self._by_env(first_db)
        self._messages[:] = 0

    def _advance(self, thread: int, start: int, stop: int, row: int, outputs: Outputs) -> None:
        world = self.world
        memory = self._radio, self._scratch[thread], self._plans[thread]
        state = self._cells, self._messages, self._met_db
        inputs = world.block, world.fading, world.cache, world.coupling.inr_per_w
        share = self.scenario.network.team_share
        self._call(advance, *memory, *state, *inputs, share, row, start, stop, self._decisions, *outputs[1:])

    def _observe(self, row: int, observations: Floats) -> None:
        world = self.world
        inputs = self._cells, self._messages, world.block, world.fading, world.coupling
        self._call(observe_networks, self._radio, *inputs, row, observations)
