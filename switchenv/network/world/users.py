"""The drop of an episode's users. Each is associated with its strongest cell, until that has enough."""

from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Complexes, Floats
from switchenv.base.text import file_error
from switchenv.network.scenario import NetworkScenario
from switchenv.network.scenario.gains import read_gains_db
from switchenv.network.world.grid import draw_positions, vectors_from_sites
from switchenv.network.world.urban_macro import azimuths_deg, draw_gains_db


class Users(NamedTuple):
    """The users of one network, as (cells, users). A file of gains tells no positions and no azimuths."""

    gain_db: Floats  # with a last axis for the sender
    position: Complexes | None = None
    azimuth_deg: Floats | None = None  # from the direction of the user's own sector


class GridUsers:
    """Users who are dropped over the hexagonal grid."""

    def __init__(self, scenario: NetworkScenario) -> None:
        self._scenario = scenario

    def draw(self, rng: np.random.Generator) -> Users:
        """Drop users until each cell is the strongest for enough of them, and keep the first of those."""
        table = self._scenario.network
        cells = self._scenario.rows_per_env
        users = self._scenario.cell.users
        carrier_ghz = self._scenario.radio.carrier_ghz
        positions = np.empty(0, complex)
        gains_db = np.empty((0, cells))
        azimuths = np.empty((0, cells))
        while min(map(len, _rows_by_cell(gains_db))) < users:
            more = draw_positions(table.sites, table.distance_m, rng, cells * (users + 10))
            vectors = vectors_from_sites(table.sites, table.distance_m, more)
            more_db = draw_gains_db(vectors, carrier_ghz, table.elements, table.high_loss_share, rng)
            positions = np.append(positions, more)
            gains_db = np.vstack([gains_db, more_db])
            azimuths = np.vstack([azimuths, azimuths_deg(vectors).reshape(-1, cells)])
        kept = np.array([rows[:users] for rows in _rows_by_cell(gains_db)])
        return Users(gains_db[kept], positions[kept], azimuths[kept, np.arange(cells)[:, None]])


class FileUsers:
    """Users who are drawn from the rows of `network.gains`, each at most once in an episode."""

    def __init__(self, path: str, users: int) -> None:
        self._gains_db = read_gains_db(path)
        self._users = users
        self._rows_by_cell = _rows_by_cell(self._gains_db)
        counts = [len(rows) for rows in self._rows_by_cell]
        fewest = min(counts)
        if fewest < users:
            remedy = f"set cell.users={fewest}" if fewest else "leave that column out"
            cause = f"column {counts.index(fewest)} is the strongest in {fewest} of its rows"
            raise file_error(path, f"{cause}, and each cell needs {users} users; give more rows, or {remedy}")

    def draw(self, rng: np.random.Generator) -> Users:
        """Draw each cell's users from the rows in which it is the strongest."""
        kept = np.array([rng.choice(rows, self._users, replace=False) for rows in self._rows_by_cell])
        return Users(self._gains_db[kept])


def _rows_by_cell(gains_db: Floats) -> list[Array]:
    """Return, for each cell, the indices of the rows in which it is the strongest."""
    serving = gains_db.argmax(axis=1)
    return [np.flatnonzero(serving == cell) for cell in range(gains_db.shape[1])]
