"""How often a block of 5G's LDPC code fails."""

import math

from switchenv.base.compiler import scalar
from switchenv.phy.mcs import MCS_S10_DB

_HALF_BELOW_S10_DB = 0.22  # half of the blocks fail this far below the SINR at which a tenth do
_SPREAD_DB = 0.17


@scalar
def block_error_probability(mcs: int, sinr_db: float) -> float:
    """Φ((S10 − 0.22 − SINR)/0.17) for one code block, at a flat channel's or an effective SINR in dB."""
    margin_db = sinr_db - (MCS_S10_DB[mcs] - _HALF_BELOW_S10_DB)
    return 0.5 * math.erfc(margin_db / (_SPREAD_DB * math.sqrt(2)))
