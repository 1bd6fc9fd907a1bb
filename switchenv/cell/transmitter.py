"""What a waveform and a backoff mean for the amplifier: the MCSs allowed, distortion and efficiency."""

import math

from switchenv.base.arrays import Record
from switchenv.base.compiler import scalar
from switchenv.phy.characterisation import BACKOFF_DB, BACKOFF_STEP_DB, EDGE_ROUNDING_DB
from switchenv.phy.mcs import MCS_MODULATION

_LAST = len(BACKOFF_DB) - 1


@scalar
def _index(backoff_db: float) -> int:
    """The point of the curves at or below the backoff."""
    return min(int((backoff_db + EDGE_ROUNDING_DB) / BACKOFF_STEP_DB), _LAST)


@scalar
def top_mcs(radio: Record, waveform: int, backoff_db: float) -> int:
    """The highest MCS whose EVM limit is met, or −1 if the backoff is not legal at all."""
    above = min(math.ceil((backoff_db - EDGE_ROUNDING_DB) / BACKOFF_STEP_DB), _LAST)
    mcs: int = min(radio.top_mcs[waveform, _index(backoff_db)], radio.top_mcs[waveform, above])
    return mcs


@scalar
def evm_squared(radio: Record, waveform: int, mcs: int, backoff_db: float) -> float:
    distortion: float = radio.evm_squared[waveform, MCS_MODULATION[mcs], _index(backoff_db)]
    return distortion


@scalar
def efficiency(radio: Record, waveform: int, mcs: int, backoff_db: float) -> float:
    """The paper's η(b)."""
    curve, i = radio.efficiency[waveform, MCS_MODULATION[mcs]], _index(backoff_db)
    eta: float = curve[i] + (backoff_db / BACKOFF_STEP_DB - i) * (curve[min(i + 1, _LAST)] - curve[i])
    return eta
