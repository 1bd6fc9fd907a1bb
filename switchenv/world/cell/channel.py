"""The users' built-in large-scale channel."""

import math

import numpy as np

from switchenv.scenario.cell import STEP_S, CellScenario
from switchenv.scenario.fields import draw
from switchenv.world.autoregression import Autoregression
from switchenv.world.cell.sources import CellChannelBlock


class ShadowedUsers:
    """A path loss and a speed for each user, and log-normal shadowing that decays with distance moved."""

    def __init__(self, scenario: CellScenario) -> None:
        self._table = scenario.channel

    def reset(self, rng: np.random.Generator, users: int) -> None:
        self._path_loss_db = [draw(self._table.path_loss_db, rng) for _ in range(users)]
        self._speed_kmh = [draw(self._table.speed_kmh, rng) for _ in range(users)]
        memories = [math.exp(-v / 3.6 * STEP_S / self._table.decorrelation_m) for v in self._speed_kmh]
        self._shadowing = [Autoregression(rng, memory) for memory in memories]

    def generate(self, steps: int) -> CellChannelBlock:
        gain_db = [
            shadowing.generate(steps, -path_loss_db, self._table.shadowing_db, most=0.0)
            for shadowing, path_loss_db in zip(self._shadowing, self._path_loss_db, strict=True)
        ]
        return CellChannelBlock(np.array(gain_db).T, self._speed_kmh)
