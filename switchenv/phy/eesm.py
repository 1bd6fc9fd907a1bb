"""Exponential effective SINR mapping (EESM): the flat channel on which a block would fail as often."""

import math

from switchenv.base.arrays import Floats
from switchenv.base.compiler import scalar


@scalar
def effective_sinr(sinrs: Floats, beta: float) -> float:
    """−β·ln(mean(exp(−γ/β))) over the linear SINRs γ of a block, a 1-D array. `beta` is from `MCS_BETA`.

    The least SINR is taken out of the sum, which would otherwise underflow on a strong link.
    """
    least: float = sinrs[0]
    for i in range(1, len(sinrs)):
        least = min(least, sinrs[i])
    total = 0.0
    for i in range(len(sinrs)):
        total += math.exp((least - sinrs[i]) / beta)
    return least - beta * math.log(total / len(sinrs))
