"""The built-in large-scale channel."""

import math

import numpy as np

from switchenv.scenario import Scenario
from switchenv.scenario.fields import draw
from switchenv.world.autoregression import Autoregression
from switchenv.world.single_link.sources import ChannelBlock


class ShadowedChannel:
    """A path loss and a speed for each episode, and log-normal shadowing that decays with distance moved."""

    def __init__(self, scenario: Scenario) -> None:
        self._table = scenario.channel
        self._slot_s = scenario.radio.slot_s

    def reset(self, rng: np.random.Generator) -> None:
        self._path_loss_db = draw(self._table.path_loss_db, rng)
        self._speed_kmh = draw(self._table.speed_kmh, rng)
        step_m = self._speed_kmh / 3.6 * self._slot_s
        self._shadowing = Autoregression(rng, math.exp(-step_m / self._table.decorrelation_m))

    def generate(self, slots: int) -> ChannelBlock:
        gain_db = self._shadowing.generate(slots, -self._path_loss_db, self._table.shadowing_db, most=0.0)
        return ChannelBlock(gain_db, self._speed_kmh)
