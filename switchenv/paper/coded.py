"""The link with real modulation and coding: what each mode delivers when its MCS suits the channel."""

import math

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.compiler import kernel, scalar
from switchenv.phy.block_errors import block_error_probability
from switchenv.phy.eesm import effective_sinr
from switchenv.phy.mcs import MCS_BETA, MCS_MODULATION, MCS_S10_DB, MCS_SE
from switchenv.radio.link import dft_sinr, distorted_sinr, mimo_sinr
from switchenv.radio.modes import MIMO_CP, SIMO_CP, SIMO_DFT

BEAM_CP = MIMO_CP + 1
"""One CP-OFDM layer on both chains. The paper and the environments have no such mode."""

_HOPELESS_DB = 1.0  # this far below its S10, a block always fails
_COPIES = (1, 2, 4, 8)  # NR's slot aggregation
_SCHEME = np.dtype([("mcs", "i8"), ("copies", "i8"), ("se", "f8"), ("hopeless_sinr", "f8")])


def schemes_of(modulation: int) -> Array:
    """The ways to send with this modulation, from the fastest to the slowest.

    A QPSK block may be sent several times, and the SINRs of its copies add. Without that, a link just below
    the lowest MCS would carry nothing, and any waveform with a little more power would seem far better.
    """
    rows = [
        (mcs, copies, MCS_SE[mcs] / copies, 10 ** ((MCS_S10_DB[mcs] - _HOPELESS_DB) / 10) / copies)
        for mcs in np.flatnonzero(modulation == MCS_MODULATION)
        for copies in (_COPIES if modulation == 0 else _COPIES[:1])
    ]
    return np.sort(np.array(rows, _SCHEME), order="se")[::-1].copy()


@scalar
def beam_gain(own: float, other: float, determinant: float) -> float:
    """‖h_0 + h_1·exp(jφ)‖² at the best φ. The beam turns only the phase, so each chain keeps its backoff."""
    return own + other + 2 * math.sqrt(max(own * other - determinant, 0.0))


@scalar
def _block_sinrs(mode: int, snr: float, subbands: Floats, antenna: int, sinrs: Floats) -> int:
    """Write the SINRs before distortion that one block meets, and count them. Two layers share a block."""
    count: int = subbands.shape[1]
    if mode == SIMO_DFT:
        sinrs[0] = dft_sinr(snr, subbands, antenna)
        return 1
    for s in range(count):
        first, second, determinant = subbands[0, s], subbands[1, s], subbands[2, s]
        if mode == SIMO_CP:
            sinrs[s] = snr * subbands[antenna, s]
        elif mode == BEAM_CP:
            sinrs[s] = snr * beam_gain(first, second, determinant)
        else:
            sinrs[s] = mimo_sinr(snr, first, second, determinant)
            sinrs[count + s] = mimo_sinr(snr, second, first, determinant)
    return 2 * count if mode == MIMO_CP else count


@scalar
def _best_goodput(sinrs: Floats, mean: float, schemes: Array) -> float:
    """The most of SE·(1 − block errors) over the schemes. No effective SINR is above the `mean`."""
    best = 0.0
    for scheme in schemes:
        if scheme.se <= best:
            break
        if mean > scheme.hopeless_sinr:
            combined = scheme.copies * effective_sinr(sinrs, MCS_BETA[scheme.mcs] / scheme.copies)
            best = max(best, scheme.se * (1 - block_error_probability(scheme.mcs, 10 * math.log10(combined))))
    return best


@kernel
def goodputs(
    mode: int, schemes: Array, distortion: float, snrs: Floats, subbands: Floats, antennas: Array
) -> Floats:
    """Delivered bits per resource element, over all layers, as (channel draw, SNR).

    `snrs` are those of one chain, and rise. `distortion` is EVM² as a power ratio.
    """
    found, sinrs = np.empty((len(subbands), len(snrs))), np.empty(2 * subbands.shape[2])
    for k in range(len(subbands)):
        goodput, gain = 0.0, math.inf  # the mean SINR over the SNR, which only falls
        for i in range(len(snrs)):
            if gain * snrs[i] > schemes[-1].hopeless_sinr and goodput < 0.9999 * schemes[0].se:
                count, total = _block_sinrs(mode, snrs[i], subbands[k], antennas[k], sinrs), 0.0
                for s in range(count):
                    sinrs[s] = distorted_sinr(sinrs[s], distortion)
                    total += sinrs[s]
                goodput, gain = _best_goodput(sinrs[:count], total / count, schemes), total / count / snrs[i]
            found[k, i] = goodput * (2 if mode == MIMO_CP else 1)
    return found
