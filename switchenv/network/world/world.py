"""The worlds of a batch of networks. Each cell has a lone cell's world, whose users the network draws."""

from collections.abc import Sequence

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.cell.scenario import CellScenario
from switchenv.cell.world.sources import CellChannelBlock, CellChannelSource, CellTrafficSource
from switchenv.cell.world.traffic import MixedTraffic
from switchenv.cell.world.world import CellWorld
from switchenv.errors import InputError
from switchenv.network.scenario import NetworkScenario
from switchenv.network.world.coupling import coupling_of
from switchenv.network.world.users import FileUsers, GridUsers, Users
from switchenv.scenario.fields import draw

_LOAD_FACTORS = 0.5, 2.0  # a cell's load over the network's is log-uniform between these (assumed)


class _StandingUsers:
    """The channel source of a cell whose users' gains the network has drawn."""

    gain_db: Floats

    def __init__(self, scenario: CellScenario) -> None:
        self._table = scenario.channel

    def reset(self, rng: np.random.Generator, users: int) -> None:
        """Draw the speeds, which set only the Doppler shift."""
        self._speeds_kmh = [draw(self._table.speed_kmh, rng) for _ in range(users)]

    def generate(self, steps: int) -> CellChannelBlock:
        """Return the same gains for each of the next steps."""
        return CellChannelBlock(np.broadcast_to(self.gain_db, (steps, len(self.gain_db))), self._speeds_kmh)


class _LoadedTraffic(MixedTraffic):
    """The built-in traffic of a cell whose load the network has drawn."""

    def fix_load(self, load: float) -> None:
        """Set the load of the next episode."""
        self._table = self._table.model_copy(update={"load": load})


class NetworkWorld(CellWorld):
    """The worlds of so many `cells`, which make up whole networks, one after another.

    Attributes:
        users: Each network's users.
        coupling: How the cells reach each other's users.
    """

    _scenario: NetworkScenario

    def __init__(
        self,
        scenario: NetworkScenario,
        cells: int,
        *,
        channel_source: CellChannelSource | None = None,
        traffic_source: CellTrafficSource | None = None,
    ) -> None:
        if channel_source is not None:
            raise InputError("a network takes no channel_source; give your own gains as network.gains")
        path = scenario.network.gains
        self._population = FileUsers(path, scenario.cell.users) if path else GridUsers(scenario)
        self._size = scenario.rows_per_env
        traffic = _LoadedTraffic(scenario) if traffic_source is None else traffic_source
        super().__init__(scenario, cells, channel_source=_StandingUsers(scenario), traffic_source=traffic)

    def reset(self, rngs: Sequence[np.random.Generator]) -> None:
        """Start the next episodes. There is a generator for each cell, and a network's cells share one."""
        size = self._size
        self.users = [self._draw_network(first, rngs[first]) for first in range(0, len(rngs), size)]
        gain_db = np.array([users.gain_db for users in self.users])
        self.coupling = coupling_of(gain_db, self._scenario.radio.noise_dbw)
        super().reset(rngs)
        self.delay_price_w_per_mbit[:] = self.delay_price_w_per_mbit[::size].repeat(size)
        azimuths_deg = [users.azimuth_deg for users in self.users if users.azimuth_deg is not None]
        if azimuths_deg:
            self.fading["steering"] = np.exp(1j * np.pi * np.sin(np.radians(np.concatenate(azimuths_deg))))

    def _draw_network(self, first: int, rng: np.random.Generator) -> Users:
        """Draw the users and loads of the network whose cells start at `first`, and tell their sources."""
        users_rng, load_rng = np.random.default_rng(rng.bit_generator.random_raw(2)).spawn(2)
        users = self._population.draw(users_rng)
        load = draw(self._scenario.traffic.load, load_rng, log=True)
        for cell, (channel, traffic) in enumerate(self._sources[first : first + self._size]):
            assert isinstance(channel, _StandingUsers)
            channel.gain_db = users.gain_db[cell, :, cell]
            if isinstance(traffic, _LoadedTraffic):
                traffic.fix_load(load * draw(_LOAD_FACTORS, load_rng, log=True))
        return users
