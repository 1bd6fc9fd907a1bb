"""What a mode and a backoff mean for the amplifier, and the rate that a power then gives."""

import math
from typing import NamedTuple

from switchenv.base.arrays import Floats, Record
from switchenv.base.compiler import scalar
from switchenv.phy.characterisation import BACKOFF_DB, BACKOFF_STEP_DB, EDGE_ROUNDING_DB
from switchenv.radio.capacity import spectral_efficiency
from switchenv.radio.link import link_se
from switchenv.radio.modes import MIMO_CP, MODULATION_SE, waveform

_LAST_SEGMENT = len(BACKOFF_DB) - 2
_MODULATIONS = len(MODULATION_SE)
_ROUNDING_DB = 1e-9
_EDGE = EDGE_ROUNDING_DB / BACKOFF_STEP_DB


class OperatingPoint(NamedTuple):
    mode: int
    legal: bool  # whether an EVM limit and any ACLR limit are met; if not, nothing is delivered
    evm_db: float
    efficiency: float
    cap_w: float  # P_sat·10^(−b/10)
    layer_cap: float  # the link model's highest spectral efficiency per layer


@scalar
def from_db(decibels: float) -> float:
    return math.exp(decibels * (math.log(10) / 10))


@scalar
def operating_point(radio: Record, mode: int, backoff_db: float) -> OperatingPoint:
    """Read the amplifier's curves. The link model uses the highest modulation whose EVM limit is met."""
    position = backoff_db / BACKOFF_STEP_DB
    i, w = min(int(position), _LAST_SEGMENT), waveform(mode)
    share = position - i
    m = _MODULATIONS - 1 if radio.lmmse else radio.modulation
    while True:
        below_db, above_db = radio.evm_db[w, m, i], radio.evm_db[w, m, i + 1]
        evm_db = below_db + share * (above_db - below_db)
        legal = evm_db <= (radio.modulation_evm_db[m] if radio.lmmse else radio.evm_limit_db) + _ROUNDING_DB
        if (below_db == 0 and share < 1 - _EDGE) or (above_db == 0 and share > _EDGE):
            legal = False  # an EVM of 0 marks an illegal backoff, and is no value to interpolate from
        if legal or m == 0 or not radio.lmmse:
            break
        m -= 1
    low, high = radio.log_efficiency[w, m, i], radio.log_efficiency[w, m, i + 1]
    efficiency = math.exp(low + share * (high - low))
    cap_w = radio.saturation_w * from_db(-backoff_db)
    return OperatingPoint(mode, legal, evm_db, efficiency, cap_w, radio.modulation_se[m])


@scalar
def better_antenna(report: Record) -> int:
    return 1 if report.antenna_1 > report.antenna_0 else 0


@scalar
def wideband_gains(mode: int, slot: Record, antenna: int) -> tuple[float, float]:
    """The mode's (c_0, c_1) for the closed forms."""
    if mode == MIMO_CP:
        return slot.mimo_0, slot.mimo_1
    return (slot.antenna_1 if antenna else slot.antenna_0), 0.0


@scalar
def achieved_se(
    radio: Record, point: OperatingPoint, power_w: float, slot: Record, subbands: Floats, antenna: int
) -> float:
    """The spectral efficiency on this slot's true channel, under the scenario's rate model."""
    if not point.legal:
        return 0.0
    if not radio.lmmse:
        gain_0, gain_1 = wideband_gains(point.mode, slot, antenna)
        return spectral_efficiency(power_w, gain_0, gain_1)
    distortion = from_db(point.evm_db) + radio.leakage_per_kmh2 * slot.speed_kmh**2
    return link_se(point.mode, antenna, power_w * slot.gain, subbands, distortion, radio.gap, point.layer_cap)
