"""The users of an episode: each is served by its strongest cell, which keeps the first that it attracts."""

from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Complexes, Floats
from switchenv.base.text import file_error
from switchenv.network.scenario import NetworkScenario
from switchenv.network.scenario.gains import read_gains_db
from switchenv.network.world.grid import draw_places, ways_from_sites
from switchenv.network.world.urban_macro import azimuths_deg, draw_gains_db


class Users(NamedTuple):
    """The users of one network, as (cells, users). A file of gains tells no places and no azimuths."""

    gain_db: Floats  # with a last axis for the sender
    place: Complexes | None = None
    azimuth_deg: Floats | None = None  # from the direction of the user's own sector


class GridUsers:
    """Users who are dropped over the hexagonal grid."""

    def __init__(self, scenario: NetworkScenario) -> None:
        self._scenario = scenario

    def draw(self, rng: np.random.Generator) -> Users:
        """Drop users until each cell has attracted enough."""
        table = self._scenario.network
        cells = self._scenario.rows_per_env
        users = self._scenario.cell.users
        places = np.empty(0, complex)
        gains_db = np.empty((0, cells))
        azimuths = np.empty((0, cells))
        while _attracted(gains_db).min() < users:
            more = draw_places(table.sites, table.distance_m, rng, cells * (users + 10))
            ways = ways_from_sites(table.sites, table.distance_m, more)
            carrier_ghz = self._scenario.radio.carrier_ghz
            more_db = draw_gains_db(ways, carrier_ghz, table.elements, table.high_loss_share, rng)
            places = np.append(places, more)
            gains_db = np.vstack([gains_db, more_db])
            azimuths = np.vstack([azimuths, azimuths_deg(ways).reshape(-1, cells)])
        kept = _first_attracted(gains_db.argmax(axis=1), cells, users)
        return Users(gains_db[kept], places[kept], azimuths[kept, np.arange(cells)[:, None]])


class FileUsers:
    """Users who are drawn from the rows of `network.gains`, each at most once in an episode."""

    def __init__(self, path: str, users: int) -> None:
        self._gains_db = read_gains_db(path)
        self._users = users
        attracted = _attracted(self._gains_db)
        if attracted.min() < users:
            fewer = f"set cell.users={attracted.min()}" if attracted.min() else "leave that column out"
            cause = f"column {attracted.argmin()} is the strongest in {attracted.min()} of its rows"
            raise file_error(path, f"{cause}, and each cell needs {users} users; give more rows, or {fewer}")
        serving = self._gains_db.argmax(axis=1)
        self._rows_by_cell = [np.flatnonzero(serving == cell) for cell in range(len(attracted))]

    def draw(self, rng: np.random.Generator) -> Users:
        """Draw each cell's users from the rows in which it is the strongest."""
        kept = np.array([rng.choice(rows, self._users, replace=False) for rows in self._rows_by_cell])
        return Users(self._gains_db[kept])


def _attracted(gains_db: Floats) -> Array:
    """Return in how many rows each cell is the strongest."""
    return np.bincount(gains_db.argmax(axis=1), minlength=gains_db.shape[1])


def _first_attracted(serving: Array, cells: int, users: int) -> Array:
    """Return the indices of the first so many users of each cell, as (cells, users)."""
    return np.array([np.flatnonzero(serving == cell)[:users] for cell in range(cells)])
