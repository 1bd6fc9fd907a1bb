"""What a traffic or channel source must do. The built-in ones and users' own follow the same protocols.

Each environment works on its own deep copy of a source. `reset` starts an episode, and `generate` is then
called for one block of slots after another. All randomness should come from the generator given to `reset`.
"""

from typing import NamedTuple, Protocol

import numpy as np

from switchenv.base.arrays import Complexes, Floats

REFERENCE_POWER_W = 9.2
"""The power at which the reference SNR ρ is taken. A constant, so that all radios meet the same traffic."""


class ChannelBlock(NamedTuple):
    """The channel over consecutive slots."""

    gain_db: Floats  # (slots,) large-scale gain G: minus the path loss, shadowing included
    speed_kmh: float  # over this block; it sets the Doppler shift
    fading: Complexes | None = None  # (slots, subbands, rx, tx) of unit mean power; None simulates the TDL


class ChannelSource(Protocol):
    def reset(self, rng: np.random.Generator) -> None:
        """Start an episode."""

    def generate(self, slots: int) -> ChannelBlock:
        """The next `slots` slots. An episode's first `channel.report_delay_slots` precede its first step."""


class TrafficSource(Protocol):
    def reset(self, rng: np.random.Generator) -> None:
        """Start an episode."""

    def generate(self, reference_snr: Floats) -> Floats:
        """For the next slots, whose linear ρ is given: the bits that arrive, or the demand in bit/s/Hz."""
